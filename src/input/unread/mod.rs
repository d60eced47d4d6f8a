//! Warns of what a source says outside the columns that are read, where that could change an amount.
//!
//! A sample of the source selects the *suspects*: unread columns whose title or values look like a unit, a scale, a
//! currency, a zone, a clock or an event's id. Only those columns are watched while all rows are read. A suspect gets a
//! warning only if one of its values conflicts with how its row is read, so a column of `GB` beside numbers that are
//! read in GB gets none.

mod conflicts;
mod customers;
mod end_stamps;
mod ids;
mod quantities;
mod remarks;
mod time_labels;
mod titles;

use hashbrown::HashMap;

pub use customers::Customers;
pub use ids::EventIds;
pub use titles::{UnreadKind, kind_of};

use super::{Cells, Reshape};
use crate::base::diag::{Code, Diagnostic};
use crate::base::text::quote;
use crate::base::time::Zone;
use crate::base::units::Unit;
use crate::lang::schema::{Layout, Schema, Slot};
use conflicts::Agreement;

/// A column with more distinct values than this holds no units, currencies or zones.
const MAX_DISTINCT_VALUES: usize = 64;

/// A distinct value is tried on at most this many rows of a block, in search of a row that it applies to.
const MAX_TRIES: u8 = 16;

/// How one tariff reads one source. The checks of this module are its methods.
pub struct Interpretation<'a> {
    pub schema: &'a Schema,
    pub layout: &'a Layout,
    pub reshape: &'a Reshape,
    /// The titles as the file has them, before any reshaping.
    pub titles: &'a [String],
    /// The zone of times without an offset, unless their title names another.
    pub zone: &'a Zone,
    /// The tariff's currency.
    pub currency: &'a Unit,
    /// Whether the source is usage. Help can suggest flags only then, since no flag maps a side file's columns.
    pub is_usage: bool,
}

/// A column that is not read, and that the sample of its source has not shown to be harmless.
#[derive(Debug, Clone, Copy)]
pub struct SuspectColumn {
    pub column: usize,
    pub kind: UnreadKind,
    /// Whether the title shows the kind. Otherwise only the values do.
    is_named: bool,
}

/// The suspects of one source, as one tariff reads it.
#[derive(Default)]
pub struct SuspectColumns {
    /// Columns that may hold a unit, a scale, a currency, a zone or a clock.
    pub qualifiers: Vec<SuspectColumn>,
    /// The column that most likely identifies events.
    pub id: Option<SuspectColumn>,
    /// A column of customers, where no column gives the account.
    pub customer: Option<usize>,
}

/// A warning, and the row and the column that it is about.
pub struct UnreadWarning {
    pub row: usize,
    pub column: Option<usize>,
    pub warning: Diagnostic,
}

/// The first distinct values of a column: at most one more than `MAX_DISTINCT_VALUES`.
fn values(cells: &dyn Cells, column: usize) -> Vec<String> {
    let mut values: Vec<&[u8]> = Vec::new();
    for cell in (0..cells.len()).map(|row| filled(cells, row, column)) {
        if values.len() <= MAX_DISTINCT_VALUES && !cell.is_empty() && !values.contains(&cell) {
            values.push(cell);
        }
    }
    values.into_iter().map(|own| String::from_utf8_lossy(own).into()).collect()
}

/// Whether a text is like `9:05`, `09:05:00` or `09:05 - 09:20`.
fn is_clock(text: &str) -> bool {
    let is_figures = |own: &str| (1..=2).contains(&own.len()) && own.bytes().all(|c| c.is_ascii_digit());
    let clock = text.split([' ', '-']).next().unwrap_or_default();
    clock.contains(':') && clock.split(':').all(is_figures)
}

/// A trimmed cell, which is empty for a null.
fn filled<C: Cells + ?Sized>(cells: &C, row: usize, column: usize) -> &[u8] {
    let cell = cells.cell(row, column);
    let cell = cell.strip_prefix(super::cells::MERGED_MARK).unwrap_or(cell).trim_ascii();
    if super::is_null(cell) { b"" } else { cell }
}

impl Interpretation<'_> {
    /// Selects the suspects among some unread columns, by their titles and a sample of the rows.
    pub fn suspects(&self, columns: &[usize], sample: &dyn Cells) -> SuspectColumns {
        let judged = columns.iter().filter_map(|column| self.suspect(*column, &values(sample, *column)));
        let (ids, qualifiers): (Vec<_>, Vec<_>) = judged
            .filter(|own| {
                self.could_matter(own.kind) && (own.kind != UnreadKind::Zone || self.has_local_times(sample))
            })
            .partition(|own| matches!(own.kind, UnreadKind::EventId | UnreadKind::OtherId));
        let is_settled = self.layout.feeds(Slot::Account)
            || self.reshape.mapping.renames.iter().any(|(slot, _)| *slot == Slot::Account);
        let customer =
            columns.iter().copied().find(|own| !is_settled && titles::names_customer(&self.titles[*own]));
        SuspectColumns { qualifiers, id: ids::likeliest(self, &ids, sample), customer }
    }

    fn is_read(&self, column: usize) -> bool {
        self.layout
            .bindings
            .iter()
            .map(|own| own.column)
            .chain(self.reshape.columns())
            .any(|own| own == column)
    }

    /// Whether a title is like `wait_unit`, beside a column `wait` that is not read either.
    fn is_for_unread(&self, title: &str) -> bool {
        let subject = titles::subject(title);
        let is_about = |column: &usize| {
            let words = titles::words(&self.titles[*column]);
            let rest = words.strip_prefix(subject.as_slice()).filter(|_| !subject.is_empty());
            rest.is_some_and(|rest| rest.is_empty() || rest == ["amount"])
        };
        (0..self.titles.len()).filter(is_about).any(|column| !self.is_read(column))
    }

    /// Whether the title of a unit column names no other quantity than one that is read.
    fn may_be_for_a_field(&self, title: &str) -> bool {
        let read =
            self.layout.bindings.iter().filter_map(|own| self.titles.get(own.column)).map(String::as_str);
        let known: Vec<String> =
            read.chain(self.schema.fields.iter().map(|own| &*own.name)).flat_map(titles::words).collect();
        titles::subject(title).iter().all(|word| titles::is_any_quantity(word) || known.contains(word))
    }

    fn suspect(&self, column: usize, values: &[String]) -> Option<SuspectColumn> {
        let title = &self.titles[column];
        let most = |test: &dyn Fn(&str) -> bool| {
            let mut misses = values.iter().filter(|own| !test(own));
            !values.is_empty() && misses.nth((values.len() / 2).min(3)).is_none()
        };
        let is_count = |text: &str| crate::base::num::Num::parse(text).is_ok();
        if matches!(kind_of(title), Some(UnreadKind::Unit | UnreadKind::Currency))
            && self.is_for_unread(title)
        {
            return None;
        }
        // The unit of a temperature, say, is a suspect only if its values could be that of a field.
        let named = kind_of(title).filter(|kind| *kind != UnreadKind::Unit || self.may_be_for_a_field(title));
        let (kind, is_named) = match named {
            // A column of numbers titled `Units` is a quantity, not a unit.
            Some(UnreadKind::Unit)
                if most(&is_count) && crate::base::text::normalize_name(title).ends_with("units") =>
            {
                return None;
            }
            Some(kind) => (kind, true),
            None if most(&is_clock) && !titles::names_length(title) => (UnreadKind::Clock, false),
            None if titles::is_lookalike(title) => return None,
            None if most(&ids::is_uuid) && !titles::names_entity(title) => (UnreadKind::OtherId, false),
            None if titles::names_event(title) && most(&|own| own.contains(|c: char| c.is_ascii_digit())) => {
                (UnreadKind::OtherId, false)
            }
            None if values.len() > MAX_DISTINCT_VALUES => return None,
            None if most(&|own| self.is_unit(own)) => (UnreadKind::Unit, false),
            None if most(&conflicts::is_currency) => (UnreadKind::Currency, false),
            None if most(&conflicts::is_zone) => (UnreadKind::Zone, false),
            None => return None,
        };
        Some(SuspectColumn { column, kind, is_named })
    }

    /// Whether an unread column of this kind could change the bill, and the user's mapping has not settled that kind.
    fn could_matter(&self, kind: UnreadKind) -> bool {
        let mapping = &self.reshape.mapping;
        match kind {
            UnreadKind::Unit | UnreadKind::Scale => !mapping.roles.contains(&("unit", String::new())),
            UnreadKind::Currency => !mapping.has_role("currency") && self.has_money(),
            UnreadKind::Clock => true,
            UnreadKind::Zone => !mapping.has_role("timezone"),
            UnreadKind::EventId | UnreadKind::OtherId => {
                !self.layout.feeds(Slot::Id) && mapping.renames.iter().all(|(slot, _)| *slot != Slot::Id)
            }
        }
    }

    /// A warning for the first row of a block in which a suspect conflicts with how that row is read. A distinct value
    /// that has agreed once is not judged again.
    pub fn contradiction<C: Cells>(
        &self,
        suspect: &SuspectColumn,
        cells: &C,
        skipped: &[bool],
    ) -> Option<UnreadWarning> {
        let (mut tries, mut settled): (HashMap<&[u8], u8>, &[u8]) = Default::default();
        let title = &self.titles[suspect.column];
        for row in (0..cells.len()).filter(|row| !skipped[*row]) {
            let cell = cells.cell(row, suspect.column);
            if cell == settled {
                continue;
            }
            let (has_room, value) = (tries.len() <= MAX_DISTINCT_VALUES, filled(cells, row, suspect.column));
            let tried = tries.entry(cell).or_default();
            if *tried == MAX_TRIES || value.is_empty() {
                settled = cell;
                continue;
            }
            let value = String::from_utf8_lossy(value);
            let value = super::cells::UnusableCell::shown(&value);
            match self.agreement((suspect.kind, suspect.is_named), title, value, &self.row(cells, row)) {
                Agreement::Conflicts { how, help } => {
                    let name = if title.is_empty() { "without a title".into() } else { quote(title) };
                    let message = format!("the column {name} says {} and is not read: {how}", quote(value));
                    let help = format!("{help}{}", self.remedy(suspect.kind, title));
                    let warning = Diagnostic::new(Code::UnknownColumn, message).with_help(help);
                    return Some(UnreadWarning { row, column: Some(suspect.column), warning });
                }
                _ if !has_room => return None,
                Agreement::Agrees => *tried = MAX_TRIES,
                Agreement::DoesNotApply => *tried += 1,
            }
        }
        None
    }

    /// The end of a warning's help: how to say that the column means something else.
    fn remedy(&self, kind: UnreadKind, title: &str) -> String {
        let role = match kind {
            UnreadKind::Unit | UnreadKind::Scale => "unit",
            UnreadKind::Currency => "currency",
            UnreadKind::Zone => "timezone",
            UnreadKind::Clock => return String::new(),
            UnreadKind::EventId | UnreadKind::OtherId => "id",
        };
        match self.is_usage {
            true => format!(". If the column means something else, say so with `--map {role}=`"),
            false => format!(". If {} means something else, remove it", quote(title)),
        }
    }
}
