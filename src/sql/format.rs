//! The form of readings. Users keep them, so it is promised; docs/warehouses.md describes it.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use super::plan::Plan;
use crate::num::Num;
use crate::text::join;
use crate::time::{Instant, Period, Zone};
use crate::usage::{FieldId, Schema};

pub const FORMAT: &str = "1";

/// Stands for a number whose value is in the sums.
pub const GIVEN: &str = "given";

pub mod column {
    pub const READING: &str = "reading";
    pub const READINGS: &str = "readings";
    pub const RUN: &str = "run";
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

/// Spark encodes a space as a plus.
pub fn decoded(text: &str) -> Option<String> {
    Some(percent_decode_str(&text.replace('+', " ")).decode_utf8().ok()?.into_owned())
}

/// What the first reading says of all others.
#[derive(Clone)]
pub struct Heading {
    pub fingerprint: String,
    pub has_spans: bool,
    /// `--from` and `--to`.
    pub window: Period,
    /// The column that `--map` gave each field, which is empty for none.
    pub mapped: BTreeMap<String, String>,
    /// All columns of the table. The engine fills them in.
    pub columns: Vec<String>,
    /// What one is worth in base units, in each column of numbers.
    pub steps: BTreeMap<String, Num>,
}

impl Heading {
    pub fn of(plan: &Plan) -> Heading {
        let (mapped, columns, steps) = Default::default();
        Heading {
            fingerprint: plan.fingerprint(),
            has_spans: plan.has_spans,
            window: plan.job.window,
            mapped,
            columns,
            steps,
        }
    }

    /// `None` unless it is whole, and of this format.
    pub fn parse(text: &str) -> Option<Heading> {
        let mut pairs: BTreeMap<&str, &str> =
            text.split(' ').map(|pair| pair.split_once('=')).collect::<Option<_>>()?;
        pairs.remove("format").filter(|format| *format == FORMAT)?;
        let mut edge = |name, open| pairs.remove(name).map_or(Some(open), |text| Zone::utc().read(text).ok());
        let step = |(name, text): (&str, &str)| {
            Some((name.into(), Num::from_exact_text(text).filter(Num::is_positive)?))
        };
        let map =
            |text: &str| text.split_once(':').and_then(|(name, column)| decoded(name).zip(decoded(column)));
        Some(Heading {
            window: Period { start: edge("from", Instant::DAWN)?, end: edge("to", Instant::NEVER)? },
            fingerprint: pairs.remove("fingerprint")?.into(),
            has_spans: pairs.remove("spans")?.parse().ok()?,
            mapped: pairs.remove("mapped")?.split_terminator('/').map(map).collect::<Option<_>>()?,
            columns: pairs.remove("columns")?.split_terminator('/').map(decoded).collect::<Option<_>>()?,
            steps: pairs.into_iter().map(step).collect::<Option<_>>()?,
        })
    }
}

impl fmt::Display for Heading {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let encoded = |text| utf8_percent_encode(text, NON_ALPHANUMERIC);
        let mapped =
            self.mapped.iter().map(|(name, column)| format!("{}:{}", encoded(name), encoded(column)));
        write!(
            f,
            "format={FORMAT} fingerprint={} spans={} mapped={}",
            self.fingerprint,
            self.has_spans,
            join(mapped, "/")
        )?;
        for (name, at) in [("from", self.window.start), ("to", self.window.end)] {
            if ![Instant::DAWN, Instant::NEVER].contains(&at) {
                write!(f, " {name}={}", Zone::utc().rfc3339(at))?;
            }
        }
        self.steps.iter().try_for_each(|(name, step)| write!(f, " {name}={}", step.to_exact_text()))?;
        write!(f, " columns={}", join(self.columns.iter().map(|column| encoded(column)), "/"))
    }
}
