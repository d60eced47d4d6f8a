//! A bill as JSON.

use std::io::{self, Write};

use serde::{Serialize, Serializer};

use super::grouping::{Grouping, LineGroup};
use super::packs::{DrawJson, PackJson, draws_json, packs_json};
use crate::engine::{Bill, ExplanationStep, Line, RowCounts};
use crate::report::diagnostics::DiagnosticJson;
use crate::report::json::{JsonArray, JsonObject, JsonString, versioned, write_document_with_list};

/// What became of the rows of usage.
#[derive(Serialize)]
pub struct RowsJson {
    read: u64,
    used: u64,
    unused: u64,
    outside: u64,
    duplicate: u64,
    rejected: u64,
}

impl From<RowCounts> for RowsJson {
    fn from(RowCounts { read, used, unused, outside, duplicate, rejected }: RowCounts) -> RowsJson {
        RowsJson { read, used, unused, outside, duplicate, rejected }
    }
}

#[derive(Serialize)]
struct StepJson<'a> {
    step: &'a str,
    text: &'a str,
    at: Option<&'a str>,
}

fn steps<S: Serializer>(steps: &[ExplanationStep], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(steps.iter().map(|step| StepJson {
        step: if step.topic == "=" { "arithmetic" } else { step.topic },
        text: &step.text,
        at: step.at.as_deref(),
    }))
}

fn line<'a>(bill: &Bill, line: Line<'a>) -> impl Serialize + use<'a> {
    #[derive(Serialize)]
    struct LineJson<'a, Keys, Number> {
        account: Option<&'a str>,
        charge: &'a str,
        kind: &'a str,
        title: Option<&'a str>,
        keys: Keys,
        period_start: &'a str,
        period_end: &'a str,
        #[serde(skip_serializing_if = "Option::is_none")]
        part_start: Option<&'a str>,
        #[serde(skip_serializing_if = "Option::is_none")]
        part_end: Option<&'a str>,
        partial: bool,
        quantity: Option<Number>,
        unit: Option<&'a str>,
        amount: Option<Number>,
        #[serde(skip_serializing_if = "Vec::is_empty")]
        prepaid: Vec<DrawJson<'a>>,
        #[serde(serialize_with = "steps", skip_serializing_if = "<[ExplanationStep]>::is_empty")]
        explanation: &'a [ExplanationStep],
    }
    LineJson {
        account: line.account(),
        charge: line.charge(),
        kind: line.charge.kind.word(),
        title: line.charge.title.as_deref(),
        keys: JsonObject(move || line.keys()),
        period_start: line.period_start(),
        period_end: line.period_end(),
        part_start: line.part.map(|part| &*part.start),
        part_end: line.part.map(|part| &*part.end),
        partial: line.period.is_partial,
        quantity: line.quantity().map(JsonString),
        unit: line.unit(),
        amount: line.is_billed.then(|| JsonString(line.amount())),
        prepaid: draws_json(bill, line),
        explanation: line.explanation,
    }
}

fn group<'a>(grouping: &'a Grouping, group: &'a LineGroup) -> impl Serialize {
    #[derive(Serialize)]
    struct GroupJson<'a, By, Number> {
        by: By,
        quantity: Option<Number>,
        unit: Option<&'a str>,
        amount: Number,
    }
    GroupJson {
        by: JsonObject(|| {
            grouping
                .dimensions
                .iter()
                .zip(&group.labels)
                .map(|(dimension, label)| (dimension.name(), label.value.as_deref()))
        }),
        quantity: group.quantity.as_ref().map(|(quantity, _)| JsonString(quantity)),
        unit: group.quantity.as_ref().map(|(_, unit)| &**unit).filter(|unit| !unit.is_empty()),
        amount: JsonString(&group.amount),
    }
}

/// The bill as a JSON document. `is_explained` adds the lines whose conditions do not hold, as `not_applied`.
pub fn document(bill: &Bill, grouping: Option<&Grouping>, is_explained: bool) -> impl Serialize {
    document_with(
        bill,
        grouping,
        is_explained,
        JsonArray(move || bill.lines().map(move |own| line(bill, own))),
    )
}

/// Writes [`document`], with its lines serialised on the bill's threads.
pub fn write_json(
    out: &mut dyn Write,
    bill: &Bill,
    grouping: Option<&Grouping>,
    is_explained: bool,
) -> io::Result<()> {
    let without_lines = document_with(bill, grouping, is_explained, [(); 0]);
    let billed = |stack| bill.lines.in_chunks(stack).filter(|own| own.is_billed).map(|own| line(bill, own));
    write_document_with_list(out, &without_lines, ("lines", bill.lines.chunk_groups()), bill.threads, billed)
}

/// The groups of a bill, which serialise as a list.
struct GroupsJson<'a>(&'a Grouping, Vec<LineGroup>);

impl Serialize for GroupsJson<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.1.iter().map(|one| group(self.0, one)))
    }
}

fn document_with(
    bill: &Bill,
    grouping: Option<&Grouping>,
    is_explained: bool,
    lines: impl Serialize,
) -> impl Serialize {
    #[derive(Serialize)]
    struct BillJson<'a, Lines, Groups, Skipped> {
        tariff: &'a str,
        currency: &'a str,
        total: String,
        partial: bool,
        rows: RowsJson,
        lines: Lines,
        #[serde(skip_serializing_if = "Vec::is_empty")]
        packs: Vec<PackJson<'a>>,
        #[serde(skip_serializing_if = "Option::is_none")]
        groups: Option<Groups>,
        #[serde(skip_serializing_if = "Option::is_none")]
        not_applied: Option<Skipped>,
        diagnostics: Vec<DiagnosticJson<'a>>,
    }

    versioned(BillJson {
        tariff: &bill.title,
        currency: bill.currency(),
        total: bill.total().to_string(),
        partial: bill.is_partial(),
        rows: bill.rows.into(),
        packs: packs_json(bill),
        lines,
        groups: grouping.map(|grouping| GroupsJson(grouping, grouping.groups(bill))),
        not_applied: is_explained.then_some(JsonArray(move || {
            bill.lines.all().filter(|own| !own.is_billed).map(move |own| line(bill, own))
        })),
        diagnostics: bill.diagnostics().iter().map(DiagnosticJson::from).collect(),
    })
}
