//! Warns of columns of numbers that seem to measure something other than the field that they feed.

use super::{Interpretation, UnreadWarning, filled, values};
use crate::base::diag::{Code, Diagnostic};
use crate::base::num::Num;
use crate::base::text::{quote, quoted_list};
use crate::base::units::Unit;
use crate::input::{CellGrid, Cells};
use crate::lang::schema::{Binding, Slot, recognise};

impl Interpretation<'_> {
    /// Warns of an unread column whose values name several numeric fields, while only one such field is fed. The table
    /// is then probably in long format.
    pub fn unread_metrics(&self, columns: &[usize], sample: &CellGrid) -> Option<UnreadWarning> {
        let mut fed = self.layout.bindings.iter().filter(|own| own.slot.is_number(self.schema));
        let (only, None) = (fed.next()?, fed.next()) else { return None };
        columns.iter().filter(|_| !self.reshape.mapping.has_role("metric")).find_map(|column| {
            let mut names = values(sample, *column);
            names.retain(|name| recognise(self.schema, name).is_some_and(|(slot, _)| slot.is_number(self.schema)));
            let (title, quantity) = (&self.titles[*column], &self.reshape.titles[only.column]);
            let message = format!(
                "the column {} names {} and is not read: every row counts as `{}`",
                quote(title),
                quoted_list(&names, "and"),
                only.slot.name(self.schema)
            );
            let help = format!(
                "read one measure a row with `--map 'metric={title}' --map 'quantity={quantity}'` alone, or say \
                 that the column means something else with `--map metric=`"
            );
            let warning = Diagnostic::new(Code::UnknownColumn, message).with_help(help);
            (names.len() > 1).then_some(UnreadWarning { row: 0, column: Some(*column), warning })
        })
    }

    /// Warns of durations that look like milliseconds and are read in a larger unit. pandas writes both times and
    /// durations to JSON as bare milliseconds.
    pub fn unstated_milliseconds(&self, sample: &CellGrid) -> Option<UnreadWarning> {
        const MIN_ROWS: usize = 3;
        let own_columns = || self.layout.bindings.iter().filter(|own| own.column < self.reshape.width);
        let cells = |column: usize| (0..sample.len()).map(move |row| filled(sample, row, column));
        let is_digits = |cell: &[u8]| cell.iter().all(u8::is_ascii_digit);
        let time = own_columns().find(|own| own.slot.is_time())?;
        cells(time.column).all(|cell| cell.len() == 13 && is_digits(cell)).then_some(())?;
        own_columns().filter(|own| own.unit.is_none()).find_map(|Binding { slot, column, .. }| {
            let Slot::Field(id) = slot else { return None };
            let (name, unit) = (&self.schema.fields[*id].name, &self.schema.fields[*id].number()?.unit);
            let lengths = || cells(*column).filter(|cell| !cell.is_empty() && *cell != b"0");
            let are_thousands = (unit.dimension() == Unit::hour().dimension() && *unit.size() >= Num::ONE)
                && lengths().all(|cell| is_digits(cell) && cell.ends_with(b"000"))
                && lengths().count() >= MIN_ROWS;
            let title = &self.titles[*column];
            let message =
                format!("{} looks like milliseconds, as the times are, and is read in {unit}", quote(title));
            let help =
                format!("say which: `--map '{name}={title} (ms)'` or `--map '{name}={title} ({unit})'`");
            let warning = Diagnostic::new(Code::DoubtfulFile, message).with_help(help);
            are_thousands.then_some(UnreadWarning { row: 0, column: Some(*column), warning })
        })
    }
}
