//! Warns of times that seem to mark the ends of their intervals, and are read as the starts.

use super::titles::names_end;
use super::{Interpretation, UnreadWarning};
use crate::base::diag::{Code, Diagnostic};
use crate::base::num::Num;
use crate::base::text::quote;
use crate::base::time::Instant;
use crate::input::{CellGrid, Cells};
use crate::lang::schema::Slot;

impl Interpretation<'_> {
    /// Warns if the time column's title says "end", or if evenly spaced clocks run up to `24:00`. Read as starts, such
    /// times would put the last row of a period into the next period.
    pub fn stamps_at_ends(&self, sample: &CellGrid) -> Option<UnreadWarning> {
        let layout = self.layout;
        let is_stamped = layout.interval.as_ref().is_some_and(|own| own.is_at_end.is_some());
        let time = layout.bindings.iter().find(|own| own.slot == Slot::Time)?;
        let column =
            self.reshape.origins()[time.column].filter(|_| !is_stamped && !layout.feeds(Slot::End))?;
        let title = &self.reshape.titles[time.column];
        if names_end(title).is_some_and(|is_of_interval| is_of_interval || layout.interval.is_some())
            && sample.len() > 0
        {
            let message =
                format!("{} seems to give the end of each row, and is read as its start", quote(title));
            let help = "say which with `--interval LENGTH` and `--stamped end` or `--stamped start`";
            let warning = Diagnostic::new(Code::DoubtfulFile, message).with_help(help);
            return Some(UnreadWarning { row: 0, column: Some(column), warning });
        }
        let is_midnight = |row: &usize| {
            let clock =
                sample.cell(*row, column).rsplit(|byte| b" T".contains(byte)).next().unwrap_or_default();
            clock.starts_with(b"24:00")
        };
        let row = (0..sample.len()).find(is_midnight)?;
        let (_, times) = self.sampled_times(sample)?;
        let (_, midnight) = *times.iter().find(|(own, _)| *own == row)?;
        let all: Vec<Instant> = times.into_iter().map(|(_, time)| time).collect();
        let step = all.iter().filter(|own| **own < midnight).max()?.seconds_until(midnight);
        let is_even = [midnight.plus(&step), Some(midnight.earlier(&step).earlier(&step))]
            .iter()
            .flatten()
            .any(|own| all.contains(own));
        let length = step.per(&Num::int(60));
        let warning = Diagnostic::new(
            Code::DoubtfulFile,
            "the clock runs to `24:00`, so each time may be the end of its row, and this row is billed on the next day",
        );
        let help =
            format!("say which with `--interval {length}min` and `--stamped end` or `--stamped start`");
        (is_even && length <= Num::int(60)).then(|| UnreadWarning {
            row,
            column: Some(column),
            warning: warning.with_help(help),
        })
    }
}
