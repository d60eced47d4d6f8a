//! The stored format of readings. Users keep readings, so the format must not change. docs/warehouses.md describes
//! it.

mod checksum;
mod heading;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

pub use checksum::{CHECKSUM_DIGITS, checksum, is_decimal};
pub use heading::{Heading, QueryFlags, decoded};

use super::plan::QueryPlan;
use crate::lang::schema::{FieldId, Schema};

pub const FORMAT: &str = "1";

/// The cell of a numeric field that the rows have, when only the reading's sums hold its values.
pub const GIVEN: &str = "given";

/// The titles of the columns of readings.
pub mod column {
    pub const READING: &str = "reading";
    pub const READINGS: &str = "readings";
    pub const RUN: &str = "run";
    pub const CHECKSUM: &str = "checksum";
    pub const METERING: &str = "metering";
    pub const ACCOUNT: &str = "account";
    /// The first start of the reading's rows. `LAST` is their last start, and `UNTIL` their last end.
    pub const FIRST: &str = "first_at";
    pub const LAST: &str = "last_at";
    pub const UNTIL: &str = "until_at";
    pub const OFFSET: &str = "utc_offset";
    pub const ROLE: &str = "piece_role";
    pub const PASS: &str = "pass_id";
    /// The shortest duration of the reading's rows. `YOUNGEST` is their lowest `age`.
    pub const SHORTEST: &str = "shortest";
    pub const YOUNGEST: &str = "youngest";
    /// A span that is cut becomes several pieces. `PIECES` counts each, and `ROWS` only the first piece of a row.
    pub const PIECES: &str = "piece_count";
    pub const ROWS: &str = "row_count";
    pub const DUPLICATES: &str = "duplicates";
    pub const PROBLEM: &str = "problem";
    pub const EXAMPLE: &str = "example";
    pub const OPEN: &str = "open_count";
    pub const OPEN_RESOURCE: &str = "open_resource";

    pub fn value(stem: &str) -> String {
        format!("{stem}_value")
    }

    /// The column with the choice or the place that the query took a cell to mean.
    pub fn meaning(stem: &str) -> String {
        format!("{stem}_meaning")
    }

    macro_rules! numbered {
        ($($name:ident)*) => {
            $(pub fn $name(number: usize) -> String {
                format!("{}_{number}", stringify!($name))
            })*
        };
    }

    numbered!(band test sum result rival moment ranked above size);
}

/// The words in the column `piece_role`, which say what the pieces in a reading stand for.
pub struct PieceRole;

impl PieceRole {
    /// The piece has an end.
    pub const SPAN: &str = "span";
    /// The piece is where its row begins.
    pub const BEGINS: &str = "begins";
    /// The piece's levels, such as a disk's size, count for its time.
    pub const HOLDS: &str = "holds";
    /// The piece is not its whole row.
    pub const PART: &str = "part";
    /// The piece has its row's whole amounts, although the row goes on.
    pub const UNCUT: &str = "uncut";
    /// The piece is the state between two changes of a resource, and no row of the table.
    pub const STATE: &str = "state";
    /// The piece only closes a resource.
    pub const QUIET: &str = "quiet";
}

/// The stem of each field, which starts the names of its columns. It is the field's name if that is a plain and
/// unique SQL name.
pub fn stems(plan: &QueryPlan) -> BTreeMap<FieldId, String> {
    let mut taken: BTreeSet<String> = Schema::BUILT_IN.into_iter().map(String::from).collect();
    let stem = |(number, id): (usize, &FieldId)| {
        let name = plan.job.tariff.schema.fields[*id].name.to_lowercase();
        let is_plain = name.starts_with(|c: char| c.is_ascii_alphabetic())
            && name.bytes().all(|c| c.is_ascii_alphanumeric() || c == b'_');
        (*id, if is_plain && taken.insert(name.clone()) { name } else { format!("_field{number}") })
    };
    (1..).zip(&plan.fields).map(stem).collect()
}

/// What the query finds wrong with a row of the table. `readings/faults.rs` has the message for each.
#[derive(Clone, PartialEq, Eq)]
pub enum RowProblem {
    /// The cell of the column with this stem cannot be read exactly.
    Cell(String),
    /// Two changes of a resource at one instant disagree about the column with this stem.
    Conflict(String),
    NoTime,
    Backwards,
    Span,
    Id,
    NoResource,
    Owner,
    Mixed,
    Overlap,
}

impl RowProblem {
    const WORDS: [(RowProblem, &str); 8] = [
        (RowProblem::NoTime, "no time"),
        (RowProblem::Backwards, "ends first"),
        (RowProblem::Span, "has a span"),
        (RowProblem::Id, "id differs"),
        (RowProblem::NoResource, "no resource"),
        (RowProblem::Owner, "no account"),
        (RowProblem::Mixed, "spans and changes"),
        (RowProblem::Overlap, "overlap"),
    ];

    pub fn parse(text: &str) -> Option<RowProblem> {
        match text.split_once(' ') {
            Some(("bad", stem)) => Some(RowProblem::Cell(stem.into())),
            Some(("conflicting", stem)) => Some(RowProblem::Conflict(stem.into())),
            _ => RowProblem::WORDS.into_iter().find(|(_, words)| *words == text).map(|(problem, _)| problem),
        }
    }
}

impl fmt::Display for RowProblem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            RowProblem::Cell(stem) => write!(f, "bad {stem}"),
            RowProblem::Conflict(stem) => write!(f, "conflicting {stem}"),
            _ => RowProblem::WORDS
                .iter()
                .filter(|(own, _)| own == self)
                .try_for_each(|(_, words)| f.write_str(words)),
        }
    }
}
