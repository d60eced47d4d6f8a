//! A column of customers in usage that has no accounts, so that all customers climb the same tiers.

use super::filled;
use crate::base::diag::{Code, Diagnostic};
use crate::base::text::{quote, quoted_list};
use crate::engine::batch::{Origin, RowId};
use crate::input::Cells;

/// The first two distinct customers, each with its first row and the title of its column.
#[derive(Default)]
pub struct Customers(Vec<(Origin, String, (usize, String))>);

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
                let origin = Origin { row: rows[row], text: cells.text(row) };
                self.0.push((origin, String::from_utf8_lossy(name).into(), (column, title.into())));
            }
        }
    }

    pub fn absorb(&mut self, other: Customers) {
        self.0.extend(other.0);
        self.0.sort();
    }

    /// The warning, with the row and the column of the second customer.
    pub fn warning(self) -> Option<(Origin, usize, Diagnostic)> {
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
