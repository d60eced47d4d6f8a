//! Columns of times.

use super::{Problems, text_of};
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
    let mut last: (&[u8], _) = (b"", Instant::DAWN);
    times.extend((0..cells.len()).map(|row| {
        let cell = cells.cell(row, column);
        if cell != last.0 {
            let Some(own) = slowly(row) else { return Instant::DAWN };
            last = (cell, own);
        }
        last.1
    }));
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
