//! The form of readings. Users keep them, so it is promised; docs/warehouses.md describes it.

mod checksum;
mod heading;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

pub use checksum::{CHECKSUM_DIGITS, checksum, is_decimal};
pub use heading::{Flags, Heading, decoded};

use super::plan::Plan;
use crate::lang::schema::{FieldId, Schema};

pub const FORMAT: &str = "1";

/// Stands for a number whose value is in the sums.
pub const GIVEN: &str = "given";

pub mod column {
    pub const READING: &str = "reading";
    pub const READINGS: &str = "readings";
    pub const RUN: &str = "run";
    pub const CHECKSUM: &str = "checksum";
    pub const METERING: &str = "metering";
    pub const ACCOUNT: &str = "account";
    /// The first and the last start, and the last end.
    pub const FIRST: &str = "first_at";
    pub const LAST: &str = "last_at";
    pub const UNTIL: &str = "until_at";
    pub const OFFSET: &str = "utc_offset";
    pub const ROLE: &str = "piece_role";
    pub const PASS: &str = "pass_id";
    pub const SHORTEST: &str = "shortest";
    pub const YOUNGEST: &str = "youngest";
    /// A row that is cut is several pieces, and counts with its first.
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

    /// What the query took a choice or a place for.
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

/// The words that say what a piece of a row is.
pub struct Role;

impl Role {
    pub const SPAN: &str = "span";
    pub const BEGINS: &str = "begins";
    pub const HOLDS: &str = "holds";
    pub const PART: &str = "part";
    pub const UNCUT: &str = "uncut";
    pub const STATE: &str = "state";
    pub const QUIET: &str = "quiet";
}

/// What the columns of each field start with: its name, where that is plain and no other's.
pub fn stems(plan: &Plan) -> BTreeMap<FieldId, String> {
    let mut taken: BTreeSet<String> = Schema::BUILT_IN.into_iter().map(String::from).collect();
    let stem = |(number, id): (usize, &FieldId)| {
        let name = plan.job.tariff.schema.fields[*id].name.to_lowercase();
        let is_plain = name.starts_with(|c: char| c.is_ascii_alphabetic())
            && name.bytes().all(|c| c.is_ascii_alphanumeric() || c == b'_');
        (*id, if is_plain && taken.insert(name.clone()) { name } else { format!("_field{number}") })
    };
    (1..).zip(&plan.fields).map(stem).collect()
}

/// What only the query can see to be wrong with a row. A text is the stem of a column.
#[derive(Clone, PartialEq, Eq)]
pub enum Problem {
    Cell(String),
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

impl Problem {
    const WORDS: [(Problem, &str); 8] = [
        (Problem::NoTime, "no time"),
        (Problem::Backwards, "ends first"),
        (Problem::Span, "has a span"),
        (Problem::Id, "id differs"),
        (Problem::NoResource, "no resource"),
        (Problem::Owner, "no account"),
        (Problem::Mixed, "spans and changes"),
        (Problem::Overlap, "overlap"),
    ];

    pub fn parse(text: &str) -> Option<Problem> {
        match text.split_once(' ') {
            Some(("bad", stem)) => Some(Problem::Cell(stem.into())),
            Some(("conflicting", stem)) => Some(Problem::Conflict(stem.into())),
            _ => Problem::WORDS.into_iter().find(|(_, words)| *words == text).map(|(problem, _)| problem),
        }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Problem::Cell(stem) => write!(f, "bad {stem}"),
            Problem::Conflict(stem) => write!(f, "conflicting {stem}"),
            _ => Problem::WORDS
                .iter()
                .filter(|(own, _)| own == self)
                .try_for_each(|(_, words)| f.write_str(words)),
        }
    }
}
