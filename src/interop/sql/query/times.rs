//! Writes the steps that read cells as instants.

use super::QueryWriter;
use super::cells::Checks;
use super::clock::{DAY, shifted};
use super::dialect::{Dialect, case, when};
use super::source::InputColumn;
use crate::interop::sql::format::RowProblem;

const ISO_TIME: &str = concat!(
    "^[0-9]{4}-[0-9]{2}-[0-9]{2}([T ][0-9]{2}:[0-9]{2}(:[0-9]{2}([.][0-9]{1,6}0*)?)?",
    " *([Zz]|UTC|GMT|[+-]([01]?[0-9]|2[0-3])(:[0-5][0-9])?|[+-]([01][0-9]|2[0-3])[0-5][0-9])?)?$"
);

/// The start of the year 2200, in microseconds.
const LATEST: i64 = 7_258_118_400_000_000;

impl QueryWriter<'_> {
    /// Adds the steps that read times. There are several, since DuckDB copies a column's whole expression to each use
    /// in the same step.
    pub(super) fn read_times(&mut self, inputs: &[&InputColumn]) -> Checks {
        inputs.iter().for_each(|input| self.written_time(input));
        self.end_step("read", "Numbers, and times as if those without an offset were in UTC.");
        inputs.iter().for_each(|input| self.guess_offsets(input));
        self.end_step("guessed", "A local time by the offsets of the day before and the day after.");
        inputs.iter().for_each(|input| self.instant(input));
        self.end_step("instants", "");
        inputs
            .iter()
            .map(|InputColumn { stem, .. }| QueryWriter::unread(stem, &format!("{stem}_at")))
            .collect()
    }

    /// Adds a cell's time as if one without an offset were in UTC, and whether it is such a local time.
    fn written_time(&mut self, InputColumn { stem, .. }: &InputColumn) {
        let (dialect, raw, cell) = (self.dialect, format!("{stem}_raw"), format!("{stem}_cell"));
        let clock = self.column(
            format!("{stem}_clock"),
            format!("regexp_extract({cell}, '^(.{{10}}([T ][0-9:.]+)?)', 1)"),
        );
        let offset =
            self.column(format!("{stem}_offset"), format!("ltrim(substr({cell}, length({clock}) + 1))"));
        // Engines differ in which forms of an offset they read, and all read `+09:00`.
        let usual = format!(
            "substr({offset}, 1, 1) || lpad(regexp_extract({offset}, '([0-9]{{1,2}})', 1), 2, '0')\n  || ':' || lpad(regexp_extract({offset}, '[0-9]{{1,2}}:?([0-9]{{2}})$', 1), 2, '0')"
        );
        let zone = case([(format!("substr({offset}, 1, 1) IN ('+', '-')"), usual)], Some("'Z'"));
        let full = format!("{clock} || substr('0000-00-00 00:00:00', length({clock}) + 1) || {zone}");
        let is_plain = format!("typeof({raw}) = 'TIMESTAMP'");
        let plain = (dialect == Dialect::DuckDb)
            .then(|| (is_plain.clone(), format!("epoch_us(TRY_CAST({raw} AS TIMESTAMP))")));
        let ways = [
            (format!("{stem}_is_typed"), dialect.microseconds(&raw)),
            (
                dialect.matches(&cell, "^1[0-9]{9}([0-9]{3})?$"),
                format!("TRY_CAST(rpad({cell}, 16, '0') AS BIGINT)"),
            ),
            (dialect.matches(&cell, ISO_TIME), dialect.microseconds(&full)),
        ];
        self.column(format!("{stem}_written"), case(plain.into_iter().chain(ways), None));
        let is_local = format!("{cell} LIKE '____-%' AND {offset} = ''");
        self.column(format!("{stem}_is_local"), dialect.pick(format!("{is_plain} OR {is_local}"), is_local));
    }

    /// Adds two candidates for a local time's instant: by the zone's offset a day earlier, and by that a day later.
    fn guess_offsets(&mut self, InputColumn { stem, zone, .. }: &InputColumn) {
        let sides = [("early", '-'), ("late", '+')];
        for (side, sign) in sides.into_iter().filter(|_| zone.fixed_offset().is_none()) {
            let near = format!("{stem}_written {sign} {DAY}");
            let offset = format!("{} - ({near})", self.dialect.wall_clock(&near, &zone.to_string()));
            self.column(
                format!("{stem}_{side}"),
                when(format!("{stem}_is_local"), format!("{stem}_written - ({offset})")),
            );
        }
    }

    /// Adds the instant of a cell. It is NULL for a local time that a clock change skips or repeats.
    fn instant(&mut self, InputColumn { stem, zone, .. }: &InputColumn) {
        let [written, early, late] = ["written", "early", "late"].map(|what| format!("{stem}_{what}"));
        let fits = |at: &str| format!("{} = {written}", self.dialect.wall_clock(at, &zone.to_string()));
        let choices = [
            (format!("{early} = {late}"), &*early),
            (format!("{} AND {}", fits(&early), fits(&late)), "NULL"),
            (fits(&early), &early),
            (fits(&late), &late),
        ];
        let local =
            zone.fixed_offset().map_or_else(|| case(choices, None), |offset| shifted(&written, -offset));
        let at = match zone.fixed_offset() {
            Some(0) => written,
            _ => self.column(
                format!("{stem}_instant"),
                case([(format!("{stem}_is_local"), local)], Some(&written)),
            ),
        };
        self.column(format!("{stem}_at"), when(format!("{at} BETWEEN 0 AND {}", LATEST - 1), &at));
    }

    /// Adds each row's start and end, and returns their checks.
    pub(super) fn add_start_and_end(&mut self) -> Checks {
        let (none, mut checks) = (|| "NULL".to_owned(), Checks::new());
        if self.plan.has_spans {
            self.column("starts_at", "coalesce(start_at, time_at)");
            self.column("ends_at", "end_at");
            checks.push(("ends_at < starts_at".into(), RowProblem::Backwards, none()));
        } else {
            self.column("starts_at", "time_at");
            checks.push(("end_cell IS NOT NULL".into(), RowProblem::Span, none()));
        }
        checks.push(("starts_at IS NULL".into(), RowProblem::NoTime, none()));
        checks
    }
}
