//! Reports the bad rows of the source table, counted by cause.

use std::collections::BTreeMap;

use super::record::ReadingRecord;
use crate::base::diag::{Code, Diagnostic, Error};
use crate::base::text::{count, quote};
use crate::base::time::{Instant, Zone};
use crate::engine::CiteRow;
use crate::engine::batch::{Faults, RowId};
use crate::interop::sql::format::{PieceRole, RowProblem, column};
use crate::lang::schema::{Fault, Field, Schema};

/// The time, the account and the reading of the first row with some fault.
type First = (Option<Instant>, Option<String>, RowId);

#[derive(Default)]
pub struct BadRows {
    causes: BTreeMap<Fault, (u64, First)>,
    rows: u64,
}

impl BadRows {
    /// Counts a reading's rows under a fault. A fault in the readings themselves, and not in the table, is returned
    /// instead.
    pub fn add(&mut self, fault: Fault, record: &ReadingRecord) -> Result<(), Fault> {
        if fault.code() == Code::BadReadings {
            return Err(fault);
        }
        let is_state =
            record.cell(column::ROLE).ok().flatten().is_some_and(|role| role.contains(PieceRole::STATE));
        // A state inherits the problem of the change that began it, and that change is already counted.
        let rows = if is_state && record.cell(column::PROBLEM)?.is_some() {
            0
        } else {
            record.count(column::ROWS)?
        };
        let own = (record.time(column::FIRST)?, record.text(column::ACCOUNT)?, record.id);
        let (all, first) = self.causes.entry(fault).or_insert((0, own.clone()));
        (*all, *first, self.rows) =
            (all.saturating_add(rows), own.min(first.clone()), self.rows.saturating_add(rows));
        Ok(())
    }

    pub fn check(self, zone: &Zone, cite: CiteRow) -> Result<(), Error> {
        let mut causes: Vec<_> = self.causes.into_iter().collect();
        causes.sort_by(|(_, a), (_, b)| b.0.cmp(&a.0).then_with(|| a.1.cmp(&b.1)));
        let diagnostic = |(fault, (rows, (at, account, reading))): &(Fault, (u64, First))| {
            let at = at.map(|at| format!(" at {}", zone.short(at))).unwrap_or_default();
            let account =
                account.as_ref().map(|name| format!(" of account {}", quote(name))).unwrap_or_default();
            let rows = count((*rows).max(1), "row");
            let first = if at.is_empty() && account.is_empty() { "" } else { ", the first" };
            let place = format!("the table has {rows} like this{first}{account}{at} ({})", cite(*reading));
            Diagnostic::new(fault.code(), fault.message()).with_help(format!("{}\n{place}", fault.help()))
        };
        let mut errors: Vec<Diagnostic> = causes.iter().take(Faults::MAX_SHOWN).map(diagnostic).collect();
        if causes.len() > 1 {
            let message = format!(
                "{} in all, for {}",
                count(self.rows.max(causes.len() as u64), "bad row"),
                count(causes.len(), "cause")
            );
            errors.push(
                Diagnostic::new(Code::TooManyErrors, message)
                    .with_help("correct them, or leave them out in a view"),
            );
        }
        if errors.is_empty() { Ok(()) } else { Err(Error::new(errors)) }
    }
}

/// The fault for a problem that the query found, in the words of `eval` where that would refuse the row too. `field`
/// is the field that the problem names.
pub fn of_problem(problem: &RowProblem, example: &str, field: Option<&Field>, schema: &Schema) -> Fault {
    let name = quote(example);
    let (code, message, help) = match (problem, field) {
        (RowProblem::Cell(_), Some(field)) => match field.read(example.trim(), None, &schema.locations) {
            Err(fault) => return fault,
            Ok(_) => (
                Code::NoSql,
                format!("the query cannot hold this `{}` exactly: {name}", field.name),
                "it takes plain numbers of the type that its first lines give. Ask for more places with `tariff sql --places`, or clean or round the column in a view",
            ),
        },
        (RowProblem::Cell(stem), None) => (
            Code::BadTime,
            format!("the query cannot read this `{stem}`: {name}"),
            "it takes timestamps and ISO 8601 text from 1970 to 2199, in whole microseconds. A local time that the clocks skip or repeat needs its offset",
        ),
        (RowProblem::Conflict(_), field) => (
            Code::Conflict,
            format!(
                "two changes of {name} at one instant disagree about `{}`",
                field.map_or("", |own| &own.name)
            ),
            "a log has no order but time: give them different times, or remove one",
        ),
        (RowProblem::NoTime, _) => (
            Code::BadTime,
            "this row has no `time`".into(),
            "every row says when it happened; name its column with `tariff sql --map time=COLUMN`",
        ),
        (RowProblem::Backwards, _) => (
            Code::BadTime,
            "this row ends before it starts".into(),
            "check the order of `start` and `end`, and their offsets",
        ),
        (RowProblem::Span, _) => (
            Code::NoSql,
            "this row has an `end`, and the query reads no spans".into(),
            "make it again with `--map end=end`, or with `--map end=` if the column means something else",
        ),
        (RowProblem::Id, _) => (
            Code::Conflict,
            format!("two rows with the id {name} differ"),
            "an id names one event; if this column names something else, say `tariff sql --map id=`",
        ),
        (RowProblem::NoResource, _) => (
            Code::MissingValue,
            "this row names no `resource`".into(),
            "every row says which resource it is about",
        ),
        (RowProblem::Owner, _) => (
            Code::MissingValue,
            format!("this row has no account, and several have a resource {name}"),
            "fill in its account",
        ),
        (RowProblem::Mixed, _) => (
            Code::Overlap,
            format!("{name} has both spans and changes"),
            "give all its rows a `start` and an `end`, or all a `time`",
        ),
        (RowProblem::Overlap, _) => (
            Code::Overlap,
            format!("two spans of {name} overlap"),
            "a resource is in one state at a time; a span's `end` is the next one's `start`",
        ),
    };
    Fault::new(code, message, help)
}
