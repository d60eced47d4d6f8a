//! What a source says outside the columns that are read, where that could change an amount.

mod clash;
mod customers;
mod ids;
mod labels;
mod names;
mod quantities;
mod remarks;
mod stamps;

use hashbrown::HashMap;

pub use clash::Reading;
pub use customers::Customers;
pub use ids::EventIds;
pub use names::{Kind, kind_of};

use super::Cells;
use crate::base::diag::{Code, Diagnostic};
use crate::base::text::quote;
use crate::lang::schema::Slot;
use clash::Verdict;

/// A column with more distinct values than this holds no units, currencies or zones.
const MOST_VALUES: usize = 64;

/// A value is tried on so many rows of a block, in search of one that it applies to.
const MOST_TRIES: u8 = 16;

/// A column that is not read, and that the sample of its source has not shown to be harmless.
#[derive(Debug, Clone, Copy)]
pub struct Suspect {
    pub column: usize,
    pub kind: Kind,
    /// Its title says what it is. Otherwise only its values do.
    is_named: bool,
}

/// The suspects of one source, as one tariff reads it.
#[derive(Default)]
pub struct Suspects {
    pub qualifiers: Vec<Suspect>,
    pub id: Option<Suspect>,
    /// A column of customers, where no column gives the account.
    pub customer: Option<usize>,
}

/// A warning, and the row and the column that it is about.
pub struct Finding {
    pub row: usize,
    pub column: Option<usize>,
    pub warning: Diagnostic,
}

/// The first distinct values of a column.
fn values(cells: &dyn Cells, column: usize) -> Vec<String> {
    let mut values: Vec<&[u8]> = Vec::new();
    for cell in (0..cells.len()).map(|row| filled(cells, row, column)) {
        if values.len() <= MOST_VALUES && !cell.is_empty() && !values.contains(&cell) {
            values.push(cell);
        }
    }
    values.into_iter().map(|own| String::from_utf8_lossy(own).into()).collect()
}

/// `9:05`, `09:05:00` or `09:05 - 09:20`.
fn is_clock(text: &str) -> bool {
    let is_figures = |own: &str| (1..=2).contains(&own.len()) && own.bytes().all(|c| c.is_ascii_digit());
    let clock = text.split([' ', '-']).next().unwrap_or_default();
    clock.contains(':') && clock.split(':').all(is_figures)
}

/// A cell, which is empty if it says that nothing was measured.
fn filled<C: Cells + ?Sized>(cells: &C, row: usize, column: usize) -> &[u8] {
    let cell = cells.cell(row, column);
    let cell = cell.strip_prefix(super::cells::REPEAT).unwrap_or(cell).trim_ascii();
    if super::is_null(cell) { b"" } else { cell }
}

impl Reading<'_> {
    /// Judges some columns that are not read, by their titles and a sample of the rows.
    pub fn suspects(&self, columns: &[usize], sample: &dyn Cells) -> Suspects {
        let judged = columns.iter().filter_map(|column| self.suspect(*column, &values(sample, *column)));
        let (ids, qualifiers): (Vec<_>, Vec<_>) = judged
            .filter(|own| self.is_open(own.kind) && (own.kind != Kind::Zone || self.has_local_times(sample)))
            .partition(|own| matches!(own.kind, Kind::EventId | Kind::OtherId));
        let is_settled = self.layout.feeds(Slot::Account)
            || self.reshape.mapping.renames.iter().any(|(slot, _)| *slot == Slot::Account);
        let customer =
            columns.iter().copied().find(|own| !is_settled && names::names_customer(&self.titles[*own]));
        Suspects { qualifiers, id: ids::likeliest(self, &ids, sample), customer }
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
        let subject = names::subject(title);
        let is_about = |column: &usize| {
            let words = names::words(&self.titles[*column]);
            let rest = words.strip_prefix(subject.as_slice()).filter(|_| !subject.is_empty());
            rest.is_some_and(|rest| rest.is_empty() || rest == ["amount"])
        };
        (0..self.titles.len()).filter(is_about).any(|column| !self.is_read(column))
    }

    fn may_be_for_a_field(&self, title: &str) -> bool {
        let read =
            self.layout.bindings.iter().filter_map(|own| self.titles.get(own.column)).map(String::as_str);
        let known: Vec<String> =
            read.chain(self.schema.fields.iter().map(|own| &*own.name)).flat_map(names::words).collect();
        names::subject(title).iter().all(|word| names::is_any_quantity(word) || known.contains(word))
    }

    fn suspect(&self, column: usize, values: &[String]) -> Option<Suspect> {
        let title = &self.titles[column];
        let most = |test: &dyn Fn(&str) -> bool| {
            let mut misses = values.iter().filter(|own| !test(own));
            !values.is_empty() && misses.nth((values.len() / 2).min(3)).is_none()
        };
        let is_count = |text: &str| crate::base::num::Num::parse(text).is_ok();
        if matches!(kind_of(title), Some(Kind::Unit | Kind::Currency)) && self.is_for_unread(title) {
            return None;
        }
        // The unit of a temperature, say, is a suspect only if its values could be that of a field.
        let named = kind_of(title).filter(|kind| *kind != Kind::Unit || self.may_be_for_a_field(title));
        let (kind, is_named) = match named {
            // `Units` is also a word for a quantity.
            Some(Kind::Unit) if most(&is_count) && crate::base::text::fold(title).ends_with("units") => {
                return None;
            }
            Some(kind) => (kind, true),
            None if most(&is_clock) && !names::names_length(title) => (Kind::Clock, false),
            None if names::is_lookalike(title) => return None,
            None if most(&ids::is_uuid) && !names::names_entity(title) => (Kind::OtherId, false),
            None if names::names_event(title) && most(&|own| own.contains(|c: char| c.is_ascii_digit())) => {
                (Kind::OtherId, false)
            }
            None if values.len() > MOST_VALUES => return None,
            None if most(&|own| self.is_unit(own)) => (Kind::Unit, false),
            None if most(&clash::is_currency) => (Kind::Currency, false),
            None if most(&clash::is_zone) => (Kind::Zone, false),
            None => return None,
        };
        Some(Suspect { column, kind, is_named })
    }

    /// Whether a column of some kind could matter here, and the user has not said where it is.
    fn is_open(&self, kind: Kind) -> bool {
        let mapping = &self.reshape.mapping;
        match kind {
            Kind::Unit | Kind::Scale => !mapping.roles.contains(&("unit", String::new())),
            Kind::Currency => !mapping.settles("currency") && self.has_money(),
            Kind::Clock => true,
            Kind::Zone => !mapping.settles("timezone"),
            Kind::EventId | Kind::OtherId => {
                !self.layout.feeds(Slot::Id) && mapping.renames.iter().all(|(slot, _)| *slot != Slot::Id)
            }
        }
    }

    /// The first row in which a suspect contradicts how that row is read. Each distinct value is judged once.
    pub fn contradiction<C: Cells>(&self, suspect: &Suspect, cells: &C, skipped: &[bool]) -> Option<Finding> {
        let (mut tries, mut settled): (HashMap<&[u8], u8>, &[u8]) = Default::default();
        let title = &self.titles[suspect.column];
        for row in (0..cells.len()).filter(|row| !skipped[*row]) {
            let cell = cells.cell(row, suspect.column);
            if cell == settled {
                continue;
            }
            let (has_room, value) = (tries.len() <= MOST_VALUES, filled(cells, row, suspect.column));
            let tried = tries.entry(cell).or_default();
            if *tried == MOST_TRIES || value.is_empty() {
                settled = cell;
                continue;
            }
            let value = String::from_utf8_lossy(value);
            let value = super::cells::Unknown::shown(&value);
            match self.verdict((suspect.kind, suspect.is_named), title, value, &self.row(cells, row)) {
                Verdict::Clashes { how, help } => {
                    let name = if title.is_empty() { "without a title".into() } else { quote(title) };
                    let message = format!("the column {name} says {} and is not read: {how}", quote(value));
                    let help = format!("{help}{}", self.remedy(suspect.kind, title));
                    let warning = Diagnostic::new(Code::UnknownColumn, message).with_help(help);
                    return Some(Finding { row, column: Some(suspect.column), warning });
                }
                _ if !has_room => return None,
                Verdict::Agrees => *tried = MOST_TRIES,
                Verdict::DoesNotApply => *tried += 1,
            }
        }
        None
    }

    /// How to say that a column means something else. The files beside the usage have no flags for that.
    fn remedy(&self, kind: Kind, title: &str) -> String {
        let role = match kind {
            Kind::Unit | Kind::Scale => "unit",
            Kind::Currency => "currency",
            Kind::Zone => "timezone",
            Kind::Clock => return String::new(),
            Kind::EventId | Kind::OtherId => "id",
        };
        match self.is_usage {
            true => format!(". If the column means something else, say so with `--map {role}=`"),
            false => format!(". If {} means something else, remove it", quote(title)),
        }
    }
}
