//! Warns of an unread column of customers in usage without accounts, where all customers would share one bill and its
//! tiers.

use super::filled;
use crate::base::diag::{Code, Diagnostic};
use crate::base::text::{quote, quoted_list};
use crate::engine::batch::{RowId, RowOrigin};
use crate::input::Cells;

/// The first two distinct customers that each thread has seen: the row, the name, and the column with its title.
#[derive(Default)]
pub struct Customers(Vec<(RowOrigin, String, (usize, String))>);

impl Customers {
    pub fn add<C: Cells>(
        &mut self,
        (column, title): (usize, &str),
        cells: &C,
        (rows, skipped): (&[RowId], &[bool]),
    ) {
        for row in (0..cells.len()).filter(|row| !skipped[*row]) {
            if self.0.len() > 1 {
                return;
            }
            let name = filled(cells, row, column);
            if !name.is_empty() && self.0.iter().all(|(_, known, _)| known.as_bytes() != name) {
                let origin = RowOrigin { row: rows[row], text: cells.text(row) };
                self.0.push((origin, String::from_utf8_lossy(name).into(), (column, title.into())));
            }
        }
    }

    /// Merges another thread's customers, in the order of their rows.
    pub fn merge(&mut self, other: Customers) {
        self.0.extend(other.0);
        self.0.sort();
    }

    /// The warning if there are two customers, with the row and the column of the second.
    pub fn warning(self) -> Option<(RowOrigin, usize, Diagnostic)> {
        let mut all = self.0.into_iter();
        let (_, first, _) = all.next()?;
        let (origin, second, (column, title)) = all.find(|(_, name, _)| *name != first)?;
        let message = format!(
            "the column {} is not read, so {} are billed as one account",
            quote(&title),
            quoted_list([first, second], "and")
        );
        let help = format!(
            "bill them apart with `--map 'account={title}'`, or say that they are one account with `--map account=`"
        );
        Some((origin, column, Diagnostic::new(Code::UnknownColumn, message).with_help(help)))
    }
}
