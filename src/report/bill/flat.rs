//! A bill, and the rows that it rejects, as flat tables and as CSV.

use std::io::{self, Write};

use super::cells::{CellSink, CsvSink, FlatCell, write_rows};
use super::grouping::Grouping;
use crate::engine::{Bill, Line};
use crate::lang::ir::Tariff;
use crate::report::parallel::write_parts;

const LINE_COLUMNS: [&str; 10] = [
    "account",
    "period_start",
    "period_end",
    "charge",
    "kind",
    "quantity",
    "unit",
    "amount",
    "currency",
    "partial",
];

/// Writes a row for each line, or for each group if there is a grouping.
pub fn write_csv(
    out: &mut dyn Write,
    tariff: &Tariff,
    bill: &Bill,
    grouping: Option<&Grouping>,
) -> io::Result<()> {
    if let Some(grouping) = grouping {
        return write_rows(out, |csv| groups(csv, bill, grouping));
    }
    let columns = LineColumns::of(tariff);
    write_rows(out, |csv| csv.titles(columns.titles()))?;
    let write = |stack, text: &mut Vec<u8>| {
        let mut lines = bill.lines.in_chunks(stack).filter(|line| line.is_billed);
        lines.try_for_each(|line| columns.row(&mut CsvSink(text), bill, line))
    };
    write_parts(bill.lines.chunk_groups(), bill.threads, write, |text| out.write_all(text))
}

/// The columns of a bill's lines. The optional ones depend on the tariff and not on the usage, so that every run of a
/// tariff has the same header.
pub struct LineColumns<'a> {
    keys: Vec<&'a str>,
    has_parts: bool,
    has_packs: bool,
}

impl LineColumns<'_> {
    pub fn of(tariff: &Tariff) -> LineColumns<'_> {
        LineColumns {
            keys: tariff.key_names(),
            has_parts: tariff.changes_at_once(),
            has_packs: !tariff.packs().is_empty(),
        }
    }

    pub fn titles(&self) -> Vec<String> {
        let key = |key: &&str| if LINE_COLUMNS.contains(key) { format!("key_{key}") } else { (*key).into() };
        let parts = ["part_start", "part_end"].into_iter().filter(|_| self.has_parts);
        let packs = ["prepaid_quantity", "prepaid_amount"].into_iter().filter(|_| self.has_packs);
        let fixed = LINE_COLUMNS.into_iter().map(String::from);
        fixed.chain(self.keys.iter().map(key)).chain(parts.chain(packs).map(String::from)).collect()
    }

    pub fn row(&self, sink: &mut impl CellSink, bill: &Bill, line: Line) -> io::Result<()> {
        sink.extend(&[
            FlatCell::Text(line.account().unwrap_or_default()),
            FlatCell::Word(line.period_start()),
            FlatCell::Word(line.period_end()),
            FlatCell::Word(line.charge()),
            FlatCell::Word(line.charge.kind.word()),
            FlatCell::number(line.quantity().as_ref()),
            FlatCell::Word(line.unit().unwrap_or_default()),
            FlatCell::Number(&line.amount()),
            FlatCell::Word(bill.currency()),
            FlatCell::Flag(line.period.is_partial || bill.rows.rejected > 0),
        ])?;
        for key in &self.keys {
            sink.push(FlatCell::Text(
                line.keys().find(|(name, _)| name == key).map_or("", |(_, value)| value),
            ))?;
        }
        if self.has_parts {
            let part = line.part.unwrap_or(line.period);
            sink.extend(&[FlatCell::Word(&part.start), FlatCell::Word(&part.end)])?;
        }
        if self.has_packs {
            sink.extend(&super::packs::covered_parts(line).each_ref().map(|own| FlatCell::Number(own)))?;
        }
        sink.end_row()
    }
}

/// Writes the header, and a row for each group.
pub fn groups(sink: &mut impl CellSink, bill: &Bill, grouping: &Grouping) -> io::Result<()> {
    let dimensions = grouping.dimensions.iter().map(|dimension| dimension.name());
    sink.titles(dimensions.chain(["quantity", "unit", "amount", "currency"]))?;
    for group in grouping.groups(bill) {
        for label in &group.labels {
            sink.push(FlatCell::Text(label.value.as_deref().unwrap_or_default()))?;
        }
        sink.extend(&[
            FlatCell::number(group.quantity.as_ref().map(|(quantity, _)| quantity)),
            FlatCell::Word(group.quantity.as_ref().map_or("", |(_, unit)| unit)),
            FlatCell::Number(&group.amount),
            FlatCell::Word(bill.currency()),
        ])?;
        sink.end_row()?;
    }
    Ok(())
}

pub fn write_rejects(out: &mut dyn Write, bill: &Bill) -> io::Result<()> {
    write_rows(out, |csv| rejects(csv, bill))
}

/// Writes the header, and a row for each rejected row of usage with the reason.
pub fn rejects(sink: &mut impl CellSink, bill: &Bill) -> io::Result<()> {
    sink.titles(["file", "line", "column", "code", "reason", "row"])?;
    bill.rejected.iter().try_for_each(|(reason, row)| {
        sink.extend(&[
            FlatCell::Text(reason.file().unwrap_or_default()),
            FlatCell::number(reason.line().as_ref()),
            FlatCell::number(reason.column().as_ref()),
            FlatCell::Word(reason.code()),
            FlatCell::Text(reason.message()),
            FlatCell::Text(row),
        ])?;
        sink.end_row()
    })
}
