//! Columns of times.

use hashbrown::HashMap;

use super::{Problems, packed, text_of};
use crate::diag::Code;
use crate::input::cells::{Cells, Typed};
use crate::input::conventions::{is_null, written_time};
use crate::time::{DateStyle, Instant, WrittenTime, Zone};
use crate::usage::{Batch, Fault, Slot};

pub fn read<C: Cells>(
    cells: &C,
    column: usize,
    (style, zone): (DateStyle, &Zone),
    times: &mut Vec<Instant>,
    refuse: &mut dyn FnMut(usize, Fault),
) {
    let mut slowly =
        |row| time(cells.cell(row, column), style, zone).map_err(|fault| refuse(row, fault)).ok();
    if let Some(Typed::Times(counts, step, is_utc)) = cells.typed(column) {
        let mut last = (Typed::NULL, Instant::DAWN);
        return times.extend(counts.iter().enumerate().map(|(row, count)| {
            if *count != last.0 {
                let own = count.checked_mul(step).and_then(Instant::from_nanoseconds);
                let own =
                    own.and_then(
                        |own| if is_utc { Some(own) } else { WrittenTime::local(own).in_zone(zone).ok() },
                    );
                let Some(own) = own.or_else(|| slowly(row)) else { return Instant::DAWN };
                last = (*count, own);
            }
            last.1
        }));
    }
    // Rows in order of time repeat the one before.
    let (mut last, mut days) = ((0, 0, 0, Instant::DAWN), Days::new());
    times.resize(cells.len(), Instant::DAWN);
    for (row, own) in times.iter_mut().enumerate() {
        let (tail, length) = cells.tail(row, column);
        let (first, second) = (
            packed::load(tail, length),
            packed::load(tail.get(16..).unwrap_or_default(), length.saturating_sub(16)),
        );
        if (first, second, length) != (last.0, last.1, last.2) || length > 32 {
            let Some(time) = quickly(tail, length, zone, &mut days).or_else(|| slowly(row)) else { continue };
            last = (first, second, length, time);
        }
        *own = last.3;
    }
}

/// The midnight of each date with what follows its clock, unless the clocks change on that day.
type Days = HashMap<(u128, u64), Option<Instant>>;

/// For Unix seconds and milliseconds, and `2022-01-04 20:05` with perhaps seconds, their fraction and an offset.
#[inline]
fn quickly(tail: &[u8], length: usize, zone: &Zone, days: &mut Days) -> Option<Instant> {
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

/// `DAWN` for an empty cell.
fn time(cell: &[u8], style: DateStyle, zone: &Zone) -> Result<Instant, Fault> {
    let written = match WrittenTime::parse(cell) {
        Ok(written) => written,
        Err(_) => match text_of(cell)? {
            text if text.is_empty() || is_null(text.as_bytes()) => return Ok(Instant::DAWN),
            text => written_time(text, style)?,
        },
    };
    written
        .in_zone(zone)
        .map_err(|error| Fault::explained(Code::BadTime, error.explain(String::from_utf8_lossy(cell).trim())))
}

/// A row has a span if it has a start and an end, and otherwise happens at its time.
pub fn settle(
    [times, starts, ends]: &mut [Vec<Instant>; 3],
    has_resources: bool,
    batch: &mut Batch,
    problems: &mut Problems,
) {
    if ends.is_empty() && starts.is_empty() && !times.contains(&Instant::DAWN) {
        return std::mem::swap(&mut batch.starts, times);
    }
    for row in 0..batch.len() {
        let at = |column: &[Instant]| column.get(row).copied().filter(|time| *time != Instant::DAWN);
        let mut refuse = |slot, message: &str, help: &str| {
            problems.push((row, Some(slot), Fault::new(Code::BadTime, message, help)))
        };
        let (start, end) = match (at(times), at(starts), at(ends)) {
            (_, Some(start), Some(end)) => (start, end),
            (Some(start), None, Some(end)) if starts.is_empty() => (start, end),
            (_, Some(start), None) if !ends.is_empty() && has_resources => (start, Instant::NEVER),
            (Some(time), _, None) | (None, Some(time), None) => (time, Instant::DAWN),
            (_, None, _) => {
                let (slot, name) =
                    if starts.is_empty() { (Slot::Time, "time") } else { (Slot::Start, "start") };
                refuse(
                    slot,
                    &format!("this row has no `{name}`"),
                    "every row says when it happened; a closing row of totals is skipped if it says `Total`",
                );
                (Instant::DAWN, Instant::DAWN)
            }
        };
        if end != Instant::DAWN && end < start {
            refuse(
                Slot::End,
                "this row ends before it starts",
                "check the order of `start` and `end`, and their offsets",
            );
        }
        batch.starts.push(start);
        if !ends.is_empty() {
            batch.ends.push(end);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quick_way_agrees_with_the_slow_one() {
        let (zone, mut days, mut random, mut quick) =
            (Zone::parse("Europe/Paris").unwrap(), Days::new(), fastrand::Rng::with_seed(3), 0);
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
            if let Some(found) = quickly(format!("{text}:11,22222").as_bytes(), text.len(), &zone, &mut days)
            {
                assert_eq!(Ok(found), time(text.as_bytes(), DateStyle::default(), &zone), "{text}");
                quick += 1;
            }
        }
        assert!(quick > 2000);
    }
}
