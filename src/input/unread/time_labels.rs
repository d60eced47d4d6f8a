//! Warns of times that seem to label a whole day, month or interval, and are read as another stretch of time.

use super::{Interpretation, UnreadWarning};
use crate::base::diag::{Code, Diagnostic};
use crate::base::time::{Anchor, Cadence, Calendar, Instant, Length, Period, Window, WrittenTime};
use crate::input::{CellGrid, Cells};
use crate::lang::schema::Slot;

impl Interpretation<'_> {
    /// The file's column for `time`, and the index and the instant of each sampled row whose time can be read. `None`
    /// if rows also have an `end`.
    pub(super) fn sampled_times(&self, sample: &CellGrid) -> Option<(usize, Vec<(usize, Instant)>)> {
        let time = self.layout.bindings.iter().find(|own| own.slot == Slot::Time)?;
        let column = self.reshape.origins()[time.column].filter(|_| !self.layout.feeds(Slot::End))?;
        let mut added = CellGrid::default();
        let (cells, at) = match time.column.checked_sub(self.reshape.width) {
            Some(at) => {
                self.reshape.apply(self.schema, sample, &mut added);
                (&added, at)
            }
            None => (sample, column),
        };
        let read = |row| {
            let written =
                WrittenTime::parse_loosely(&String::from_utf8_lossy(cells.cell(row, at)), time.dates);
            Some((row, written.ok()?.in_zone(time.zone.as_ref().unwrap_or(self.zone)).ok()?))
        };
        Some((column, (0..sample.len()).filter_map(read).collect()))
    }

    /// Warns of days without clocks under time-of-day prices, of months that are labelled by their last day, and of a
    /// day's last interval that ends at `00:00`. `has_bands` says whether the tariff's prices change within a given
    /// day, and is `None` if they never do.
    pub fn mislabelled_times(
        &self,
        sample: &CellGrid,
        has_bands: Option<&dyn Fn(Period) -> bool>,
    ) -> Option<UnreadWarning> {
        let interval = self.layout.interval.as_ref();
        if interval.is_none() && has_bands.is_none() {
            return None;
        }
        let (column, times) = self.sampled_times(sample)?;
        let calendar = Calendar { zone: self.zone.clone(), cadence: Cadence::Daily, anchor: Anchor::Usual };
        let (day, month) = (|at| calendar.period_of(at), |at| calendar.window_of(Window::Month, at));
        let &(first_row, first) = times.first()?;
        let are_midnights = times.iter().all(|(_, at)| day(*at).start == *at);
        let (row, message, help) = match interval {
            None => {
                let are_days = are_midnights && times.iter().any(|(_, at)| *at != first);
                let (row, _) =
                    times.iter().find(|(_, at)| are_days && has_bands.is_some_and(|own| own(day(*at))))?;
                (
                    *row,
                    "the rows have days and no clocks, so each is priced in the band of its midnight",
                    "give rows for the parts of a day, or share each day out evenly with `--interval '1 day' --spread`",
                )
            }
            Some(interval) if are_midnights => {
                let is_monthly = interval.length.after(month(first).start, self.zone) >= month(first).end;
                (is_monthly && times.iter().all(|(_, at)| day(*at).end == month(*at).end)).then_some((
                    first_row,
                    "each time is the last day of a month, and its interval starts or ends when that day starts",
                    "if each row is for a calendar month, leave out `--interval`, or write the month as `2026-03`",
                ))?
            }
            Some(interval) => {
                // The midnight that ends a day is often written `00:00`, beside the date of that day.
                let falls_back = |pair: &&[(usize, Instant)]| {
                    let expected = interval.length.after(pair[0].1, self.zone);
                    day(pair[0].1).start == pair[1].1
                        && Length::Days(1).after(pair[1].1, self.zone) == expected
                };
                let may_fall = interval.is_at_end == Some(true) && day(first).start != first;
                (
                    times.windows(2).filter(|_| may_fall).find(falls_back)?[1].0,
                    "this `00:00` follows the last row of its own day, and is read as the midnight a day earlier",
                    "write it as `24:00`, or read the start of each row and leave out `--stamped end`",
                )
            }
        };
        let warning = Diagnostic::new(Code::DoubtfulFile, message).with_help(help);
        Some(UnreadWarning { row, column: Some(column), warning })
    }
}
