//! Writes the SQL for a row's window and band, from the local time. Pricing checks each reading against its own
//! calendar.

use super::QueryWriter;
use super::dialect::{Dialect, case, when};
use crate::base::text::join;
use crate::base::time::{Anchor, Calendar, Instant, Occasion, Window, Zone};
use crate::lang::ir::Times;

pub const MINUTE: i64 = 60_000_000;
pub const DAY: i64 = 1440 * MINUTE;

/// The SQL for a time plus some seconds.
pub fn shifted(at: &str, seconds: i32) -> String {
    match i64::from(seconds) * 1_000_000 {
        0 => at.into(),
        by => format!("({at} {} {})", if by < 0 { '-' } else { '+' }, by.abs()),
    }
}

/// The SQL for an instant (`at`) and for its local time (`wall`), both in microseconds.
pub struct Clock<'a> {
    pub dialect: Dialect,
    pub calendar: &'a Calendar,
    pub at: String,
    pub wall: String,
}

impl Clock<'_> {
    pub fn wall_at(dialect: Dialect, zone: &Zone, at: &str) -> String {
        zone.fixed_offset()
            .map_or_else(|| dialect.wall_clock(at, &zone.to_string()), |offset| shifted(at, offset))
    }

    /// The number of the local day since 1970, for days that start `from_minute` minutes after midnight.
    fn day(&self, from_minute: u32) -> String {
        self.dialect.quotient(shifted(&self.wall, -60 * from_minute as i32), DAY)
    }

    pub fn date(&self, from_minute: u32) -> String {
        format!("date_add(DATE '1970-01-01', CAST({} AS INT))", self.day(from_minute))
    }

    /// A number that identifies the window of this kind that holds the instant.
    pub fn window(&self, window: Window) -> String {
        let anchor = if let Anchor::On(day) = self.calendar.anchor { Some(day) } else { None };
        let ((month, day), date) = (anchor.map_or((1, 1), |day| day.in_year()), self.date(0));
        let months = match window.resolve(self.calendar.cadence) {
            Window::Minutes(minutes) => {
                return format!("({} - {} % {})", self.at, self.wall, i64::from(minutes) * MINUTE);
            }
            Window::Week => {
                let first = anchor.map_or(4, |day| day.number().rem_euclid(7));
                return self.dialect.quotient(format!("({} + {})", self.day(0), 7 - first), 7);
            }
            Window::Month => 1,
            Window::Quarter => 3,
            Window::Year => 12,
            _ => return self.day(0),
        };
        let is_early = format!("day({date}) < least({day}, day(last_day({date})))");
        let early = if day > 1 { format!(" - {}", case([(is_early, 1)], Some("0"))) } else { String::new() };
        let number = format!("(year({date}) * 12 + month({date}) - {month}{early})");
        if months == 1 { number } else { self.dialect.quotient(number, months) }
    }

    /// The name of the band that holds the instant.
    pub fn band(&self, times: &Times) -> String {
        let (table, mut names) =
            (&times.timetable, times.choices.names().map(|name| self.dialect.text(name)));
        let own_wall = table.own_zone().map(|zone| Clock::wall_at(self.dialect, zone, &self.at));
        let clock =
            Clock { at: self.at.clone(), wall: own_wall.unwrap_or_else(|| self.wall.clone()), ..*self };
        let holds = |band: &Vec<Occasion>| {
            join(band.iter().map(|own| clock.occasion(own, table.day_start())), "\n  OR ")
        };
        let branches: Vec<_> = table.bands().iter().map(holds).zip(names.by_ref()).collect();
        case(branches, names.next().as_deref())
    }

    fn occasion(&self, occasion: &Occasion, from_minute: u32) -> String {
        let (day, date) = (self.day(from_minute), self.date(from_minute));
        let within = |value: String, first: i64, last: i64| match first <= last {
            true => format!("{value} BETWEEN {first} AND {last}"),
            false => format!("{value} NOT BETWEEN {} AND {}", last + 1, first - 1),
        };
        let in_year = |(month, day): (u32, u32)| i64::from(month * 100 + day);
        let minute = format!("{} % 1440", self.dialect.quotient(&self.wall, MINUTE));
        let parts = [
            occasion.weekdays.map(|bits| {
                format!("({day} + 3) % 7 IN ({})", join((0..7).filter(|own| bits >> own & 1 == 1), ", "))
            }),
            occasion.ordinal.map(|nth| match i64::from(nth) {
                0 => format!("day({date}) + 7 > day(last_day({date}))"),
                nth => within(format!("day({date})"), nth * 7 - 6, nth * 7),
            }),
            occasion.dates.map(|[first, last]| within(day.clone(), first.number(), last.number())),
            occasion.yearly.map(|[first, last]| {
                within(format!("month({date}) * 100 + day({date})"), in_year(first), in_year(last))
            }),
            occasion.hours.map(|[first, end]| within(minute, first.into(), i64::from(end) - 1)),
        ];
        Some(join(parts.into_iter().flatten(), "\n    AND "))
            .filter(|all| !all.is_empty())
            .unwrap_or("TRUE".into())
    }
}

impl<'p> QueryWriter<'p> {
    pub(super) fn clock(&self) -> Clock<'p> {
        Clock {
            dialect: self.dialect,
            calendar: &self.plan.calendar,
            at: self.start.clone(),
            wall: "wall_clock".into(),
        }
    }

    pub(super) fn band_column(&self, times: &Times) -> String {
        crate::interop::sql::format::column::band(
            1 + self.plan.times.iter().take_while(|own| own.fingerprint != times.fingerprint).count(),
        )
    }

    /// The number of `edges` at or before a row's start.
    pub(super) fn part(&self, edges: &[Instant]) -> String {
        let before = edges
            .iter()
            .enumerate()
            .map(|(index, edge)| (format!("{} < {}", self.start, edge.microseconds()), index));
        case(before, Some(&edges.len().to_string()))
    }

    /// Adds the steps with each row's period, window and bands.
    pub(super) fn read_clock(&mut self) {
        let (plan, start, clock) = (self.plan, self.start.clone(), self.clock());
        let inside = format!(
            "{start} BETWEEN {} AND {}",
            plan.read.start.microseconds().max(0),
            plan.read.end.microseconds() - 1
        );
        self.column("wall_clock", when(inside, Clock::wall_at(self.dialect, &plan.calendar.zone, &start)));
        self.end_step(
            "walls",
            &format!(
                "The wall clock in {}, for the rows that are billed or looked back at.",
                plan.calendar.zone
            ),
        );
        self.column("period_id", clock.window(Window::Period));
        self.column("part_id", self.part(&plan.breaks()));
        self.comment_column("Versions, terms and the dates of the run cut periods into parts.");
        if let Some(grain) = plan.grain {
            self.column("window_id", clock.window(grain));
            self.comment_column(&format!("each {grain}"));
        }
        for times in &plan.times {
            self.column(self.band_column(times), when("wall_clock IS NOT NULL", clock.band(times)));
            self.comment_column(&times.name);
        }
        self.column("utc_offset", format!("wall_clock - {start}"));
        self.end_step("clocked", "");
    }
}
