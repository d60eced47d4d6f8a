//! Reads the cells of one reading as texts, numbers and times.

use hashbrown::HashMap;

use crate::base::diag::Code;
use crate::base::num::Num;
use crate::base::text::quote;
use crate::base::time::{Instant, Zone};
use crate::engine::batch::RowId;
use crate::interop::sql::format::{Heading, decoded};
use crate::lang::schema::Fault;

pub struct ReadingRecord<'a> {
    pub id: RowId,
    pub titles: &'a HashMap<String, usize>,
    pub cells: &'a [String],
    pub heading: &'a Heading,
}

/// The fault for readings that no query can have written.
pub fn damaged(message: String) -> Fault {
    Fault::new(Code::BadReadings, message, "save the whole result of the query, and change nothing in it")
}

impl ReadingRecord<'_> {
    /// A cell's text, or `None` if the cell is empty.
    pub fn cell(&self, column: &str) -> Result<Option<&str>, Fault> {
        let cell = self.titles.get(column).and_then(|index| self.cells.get(*index));
        let cell = cell.ok_or_else(|| damaged(format!("the readings have no column `{column}`")))?;
        Ok(Some(cell.as_str()).filter(|cell| !cell.is_empty()))
    }

    pub fn parsed<T>(&self, column: &str, parse: impl Fn(&str) -> Option<T>) -> Result<Option<T>, Fault> {
        let read = |cell| {
            parse(cell)
                .ok_or_else(|| damaged(format!("{} cannot be the `{column}` of a reading", quote(cell))))
        };
        self.cell(column)?.map(read).transpose()
    }

    pub fn needed<T>(column: &str, value: Option<T>) -> Result<T, Fault> {
        value.ok_or_else(|| damaged(format!("this reading lacks its `{column}`")))
    }

    pub fn text(&self, column: &str) -> Result<Option<String>, Fault> {
        self.parsed(column, decoded)
    }

    pub fn integer(&self, column: &str) -> Result<Option<i64>, Fault> {
        self.parsed(column, |cell| cell.parse().ok())
    }

    /// A count. Its limit keeps sums of counts far from overflowing.
    pub fn count(&self, column: &str) -> Result<u64, Fault> {
        ReadingRecord::needed(
            column,
            self.parsed(column, |cell| cell.parse().ok().filter(|count| *count < 1 << 44))?,
        )
    }

    pub fn time(&self, column: &str) -> Result<Option<Instant>, Fault> {
        self.parsed(column, |cell| Zone::utc().read(cell).ok())
    }

    /// A number in base units. The cell counts in the step that the heading gives for the column `like`.
    pub fn number(&self, column: &str, like: &str) -> Result<Option<Num>, Fault> {
        self.parsed(column, |cell| Some((&Num::parse(cell).ok()? * self.heading.steps.get(like)?).reduced()))
    }
}
