//! Decodes the columns `time`, `start` and `end`, and combines them into each row's instant or span.

use hashbrown::HashMap;

use super::{RowErrors, packed, text_of};
use crate::base::diag::Code;
use crate::base::time::{DateStyle, Instant, Period, TimeError, WrittenSpan, WrittenTime, Zone};
use crate::engine::batch::Batch;
use crate::input::cells::{Cells, NativeColumn};
use crate::input::notation::{is_null, written_time};
use crate::lang::schema::{Fault, RowInterval, Slot};

/// The value of one cell.
#[derive(Debug, Clone, Copy, PartialEq)]
enum TimeCell {
    /// `MIN` for an empty cell, and `MAX` for an open end.
    At(Instant),
    Span(Period),
}

/// Holds the decoded time columns of one batch until `finish` combines them.
#[derive(Default)]
pub struct TimeDecoder {
    /// `time`, `start` and `end`, where `MIN` stands for an empty cell.
    columns: [Vec<Instant>; 3],
    /// The end of each row whose `time` is a span. Empty if none is.
    own_ends: Vec<Instant>,
    /// Which instant to take for a local time that occurs twice: 0 or 1. `None` refuses such a time.
    pub occurrence: Option<usize>,
    /// The rows with a local time that occurs twice.
    pub repeated: Vec<usize>,
}

/// The index of a slot in `TimeDecoder::columns`.
fn place(slot: Slot) -> usize {
    usize::from(slot != Slot::Time) + usize::from(slot == Slot::End)
}

impl TimeDecoder {
    pub fn clear(&mut self) {
        self.columns.iter_mut().for_each(Vec::clear);
        self.own_ends.clear();
        self.repeated.clear();
    }

    pub fn read<C: Cells>(
        &mut self,
        cells: &C,
        column: usize,
        (slot, style, zone): (Slot, DateStyle, &Zone),
        refuse: &mut dyn FnMut(usize, Fault),
    ) {
        let TimeDecoder { columns, own_ends, occurrence, repeated } = self;
        // Gives the time, the end if the cell is a span, and whether the result may be reused for a next row with the
        // same text.
        let mut slow_path = |row| {
            let mut is_repeated = false;
            let read = time(cells.cell(row, column), (slot, style, zone), *occurrence, &mut is_repeated);
            repeated.extend(is_repeated.then_some(row));
            match read.map_err(|fault| refuse(row, fault)).ok()? {
                TimeCell::At(time) => Some((time, Instant::MIN, !is_repeated)),
                TimeCell::Span(span) => Some((span.start, span.end, true)),
            }
        };
        let times = &mut columns[place(slot)];
        if let Some(NativeColumn::Times(counts, step, is_utc)) = cells.typed(column) {
            let mut last = (NativeColumn::NULL, Instant::MIN);
            return times.extend(counts.iter().enumerate().map(|(row, count)| {
                if *count != last.0 {
                    let own = count.checked_mul(step).and_then(Instant::from_nanoseconds);
                    let own = own.and_then(|own| {
                        if is_utc { Some(own) } else { WrittenTime::local(own).in_zone(zone).ok() }
                    });
                    let Some(own) = own else { return slow_path(row).map_or(Instant::MIN, |own| own.0) };
                    last = (*count, own);
                }
                last.1
            }));
        }
        // Sorted rows often repeat the time of the row before, so the last text is cached: its packed halves, its
        // length and its instant.
        let (mut last, mut last_end, mut days) =
            ((0, 0, 0, Instant::MIN), Instant::MIN, MidnightCache::new());
        times.resize(cells.len(), Instant::MIN);
        for (row, own) in times.iter_mut().enumerate() {
            let (tail, length) = cells.tail(row, column);
            let (first, second) = (
                packed::load(tail, length),
                packed::load(tail.get(16..).unwrap_or_default(), length.saturating_sub(16)),
            );
            if (first, second, length) != (last.0, last.1, last.2) || length > 32 {
                let quick = parse_fast(tail, length, zone, &mut days).map(|time| (time, Instant::MIN, true));
                let Some((time, end, is_cacheable)) = quick.or_else(|| slow_path(row)) else { continue };
                (last, last_end) =
                    ((first, second, if is_cacheable { length } else { usize::MAX }, time), end);
            }
            *own = last.3;
            if last_end != Instant::MIN {
                own_ends.resize(cells.len(), Instant::MIN);
                own_ends[row] = last_end;
            }
        }
    }

    /// Gives all rows the time of a `--default`. A text that is no time leaves them without one, which `finish`
    /// refuses.
    pub fn fill(&mut self, slot: Slot, text: &str, zone: &Zone, rows: usize) {
        let read = time(text.as_bytes(), (slot, DateStyle::default(), zone), None, &mut false);
        self.columns[place(slot)] = match read {
            Ok(TimeCell::At(time)) => vec![time; rows],
            Ok(TimeCell::Span(span)) => {
                self.own_ends = vec![span.end; rows];
                vec![span.start; rows]
            }
            Err(_) => vec![Instant::MIN; rows],
        };
    }

    /// Writes the start and the end of each row into `batch`. A row has a span if it has a start and an end, or if
    /// there is an `interval`. Any other row is an instant.
    pub fn finish(
        &mut self,
        interval: Option<(&RowInterval, &Zone)>,
        has_resources: bool,
        batch: &mut Batch,
        problems: &mut RowErrors,
    ) {
        let TimeDecoder { columns: [times, starts, ends], own_ends, occurrence, .. } = self;
        let has_ends = !ends.is_empty() || !own_ends.is_empty() || interval.is_some();
        if !has_ends && starts.is_empty() && !times.contains(&Instant::MIN) {
            return std::mem::swap(&mut batch.starts, times);
        }
        let mut last = (Instant::MIN, (Instant::MIN, Instant::MIN));
        let mut around = |time: Instant, is_at_end: bool, (interval, zone): (&RowInterval, &Zone)| {
            if time != last.0 {
                let RowInterval { length, .. } = interval;
                last = (
                    time,
                    if is_at_end {
                        (length.before(time, zone), time)
                    } else {
                        (time, length.after(time, zone))
                    },
                );
            }
            last.1
        };
        for row in 0..batch.len() {
            let at = |column: &[Instant]| column.get(row).copied().filter(|time| *time != Instant::MIN);
            let mut refuse = |slot, message: &str, help: &str| {
                problems.push((row, Some(slot), Fault::new(Code::BadTime, message, help)))
            };
            let (start, end) = match (at(times), at(starts), at(ends).or(at(own_ends)), interval) {
                (_, Some(start), Some(end), _) => (start, end),
                (Some(start), None, Some(end), _) if starts.is_empty() || at(ends).is_none() => (start, end),
                (None, None, Some(time), Some(own))
                | (_, Some(time), None, Some(own))
                | (Some(time), None, None, Some(own)) => {
                    let span = around(time, !ends.is_empty() || own.0.is_at_end == Some(true), own);
                    if span.0 == Instant::MIN || span.1 == Instant::MAX {
                        refuse(Slot::Time, "this row's interval is out of range", "check its year");
                    }
                    span
                }
                (_, Some(start), None, _) if !ends.is_empty() && has_resources => (start, Instant::MAX),
                (Some(time), _, None, _) | (None, Some(time), None, _) => (time, Instant::MIN),
                (_, None, ..) => {
                    let (slot, name) =
                        if starts.is_empty() { (Slot::Time, "time") } else { (Slot::Start, "start") };
                    refuse(
                        slot,
                        &format!("this row has no `{name}`"),
                        "every row says when it happened; a closing row of totals is skipped if it says `Total`",
                    );
                    (Instant::MIN, Instant::MIN)
                }
            };
            // For times that occur twice, the caller that chose the occurrence checks the order.
            if end != Instant::MIN && end < start && occurrence.is_none() {
                refuse(
                    Slot::End,
                    "this row ends before it starts",
                    "check the order of `start` and `end`, and their offsets",
                );
            }
            batch.starts.push(start);
            if has_ends {
                batch.ends.push(end);
            }
        }
    }
}

/// The instant of midnight for each packed date and UTC offset. `None` for an invalid date, and for a day on which the
/// clocks change.
type MidnightCache = HashMap<(u128, u64), Option<Instant>>;

/// The fast path, for Unix seconds or milliseconds, and for `2022-01-04 20:05` with optional seconds,
/// fraction and offset. It adds the clock to the cached midnight of the date. `None` leaves the cell to the
/// slow path, the function `time`.
#[inline]
fn parse_fast(tail: &[u8], length: usize, zone: &Zone, days: &mut MidnightCache) -> Option<Instant> {
    if length < 16 {
        let (count, _) = packed::decimal(tail, length, b'0')
            .filter(|_| (length == 10 || length == 13) && tail[0] == b'1')?;
        return Instant::from_nanoseconds(count * if length == 10 { 1_000_000_000 } else { 1_000_000 });
    }
    let (clock, mut end) = match u64::from_le_bytes(*tail.get(11..)?.first_chunk()?) {
        bytes if length >= 19 && tail[16] == b':' => (packed::clock(bytes)?, 19),
        bytes => (packed::clock(bytes << 24 >> 24 | u64::from_le_bytes(*b"\0\0\0\0\0:00"))?, 16),
    };
    let mut nanoseconds = clock * 1_000_000_000;
    if end == 19 && length > 20 && tail[19] == b'.' {
        let digits = tail[20..length].iter().take_while(|byte| byte.is_ascii_digit()).count();
        let (fraction, _) = packed::decimal(&tail[20..], digits, b'0').filter(|_| digits <= 9)?;
        (nanoseconds, end) = (nanoseconds + fraction * 10i64.pow(9 - digits as u32), 20 + digits);
    }
    let offset = tail.get(end..length).filter(|own| own.len() < 8 && !own.starts_with(b"."))?;
    let key = (
        packed::load(tail, 11),
        packed::load(&tail[end..], offset.len()) as u64 | (offset.len() as u64) << 56,
    );
    days.entry(key)
        .or_insert_with(|| midnight(&tail[..11], offset, zone))
        .map(|midnight| midnight.after(nanoseconds))
}

#[inline(never)]
fn midnight(date: &[u8], offset: &[u8], zone: &Zone) -> Option<Instant> {
    let at = |clock: &[u8]| WrittenTime::parse(&[date, clock, offset].concat()).ok()?.in_zone(zone).ok();
    let first = at(b"00:00:00").filter(|_| date.ends_with(b" ") || date.ends_with(b"T"))?;
    (at(b"23:59:59")? == first.after(86_399_000_000_000)).then_some(first)
}

/// The slow path, for any notation. Sets `is_repeated` if the cell is a local time that occurs twice.
fn time(
    cell: &[u8],
    (slot, style, zone): (Slot, DateStyle, &Zone),
    occurrence: Option<usize>,
    is_repeated: &mut bool,
) -> Result<TimeCell, Fault> {
    let fault = |error: TimeError| {
        Fault::explained(Code::BadTime, error.explain(String::from_utf8_lossy(cell).trim()))
    };
    let written = match WrittenTime::parse(cell) {
        Ok(written) => written,
        Err(_) => match text_of(cell)? {
            text if text.is_empty() || text == "NaT" || is_null(text.as_bytes()) => {
                return Ok(TimeCell::At(Instant::MIN));
            }
            text => match (WrittenTime::parse_loosely(text, style), slot) {
                (Ok(written), _) => written,
                (Err(TimeError::Endless), Slot::End) => return Ok(TimeCell::At(Instant::MAX)),
                _ => match (WrittenSpan::parse(text), slot) {
                    (Ok(span), Slot::Time) => return span.in_zone(zone).map(TimeCell::Span).map_err(fault),
                    (Ok(span), Slot::Start) if span.is_named() => {
                        return span.in_zone(zone).map(|own| TimeCell::At(own.start)).map_err(fault);
                    }
                    (Err(TimeError::LastDay), _) => return Err(fault(TimeError::LastDay)),
                    _ => written_time(text, style)?,
                },
            },
        },
    };
    written.in_zone(zone).map(TimeCell::At).or_else(|error| {
        let both = written.twice_in(zone);
        *is_repeated = both.is_some();
        both.zip(occurrence).map(|(both, which)| TimeCell::At(both[which])).ok_or_else(|| fault(error))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fast_path_agrees_with_the_slow_one() {
        let (zone, mut days, mut random, mut quick) = (
            Zone::parse("Europe/Paris").unwrap(),
            MidnightCache::new(),
            fastrand::Rng::with_seed(crate::seed::seed(3)),
            0,
        );
        for _ in 0..50_000 {
            let mut pick =
                |choices: &str| random.choice(choices.split('|').collect::<Vec<_>>()).unwrap().to_owned();
            let date = pick(
                "2023-03-26 |2023-10-29T|2024-02-29 |2023-02-29 |2023/07/01 |2023-7-1 0|1641297900|1641297900123|01.02.2023 ",
            );
            let text = date
                + &pick("00:00|02:30|23:59|24:00|12:60|")
                + &pick("||:00|:59|:60|:07.5|:07.123456789|:07.1234567891|.5")
                + &pick("||Z|+05:30|-0800| PM| UTC|\r|5");
            if let Some(found) =
                parse_fast(format!("{text}:11,22222").as_bytes(), text.len(), &zone, &mut days)
            {
                let slow = time(text.as_bytes(), (Slot::Time, DateStyle::default(), &zone), None, &mut false);
                assert_eq!(Ok(TimeCell::At(found)), slow, "{text}");
                quick += 1;
            }
        }
        assert!(quick > 2000);
    }
}
