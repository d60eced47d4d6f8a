//! A bill, and the rows that it leaves out, as flat tables: CSV and workbooks.

use std::io::{self, Write};

use super::cells::{Cell, Csv, Sink, write_rows};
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

pub fn write_csv(
    out: &mut dyn Write,
    tariff: &Tariff,
    bill: &Bill,
    grouping: Option<&Grouping>,
) -> io::Result<()> {
    if let Some(grouping) = grouping {
        return write_rows(out, |csv| groups(csv, bill, grouping));
    }
    let columns = Columns::of(tariff);
    write_rows(out, |csv| csv.titles(columns.titles()))?;
    let write = |stack, text: &mut Vec<u8>| {
        let mut lines = bill.lines.of(stack).filter(|line| line.is_billed);
        lines.try_for_each(|line| columns.row(&mut Csv(text), bill, line))
    };
    write_parts(bill.lines.stacks(), bill.threads, write, |text| out.write_all(text))
}

/// The columns after the fixed ones follow the tariff, not the usage, so that every run has the same header.
pub struct Columns<'a> {
    keys: Vec<&'a str>,
    has_parts: bool,
    has_packs: bool,
}

impl Columns<'_> {
    pub fn of(tariff: &Tariff) -> Columns<'_> {
        Columns {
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

    pub fn row(&self, sink: &mut impl Sink, bill: &Bill, line: Line) -> io::Result<()> {
        sink.extend(&[
            Cell::Text(line.account().unwrap_or_default()),
            Cell::Word(line.period_start()),
            Cell::Word(line.period_end()),
            Cell::Word(line.charge()),
            Cell::Word(line.charge.kind.word()),
            Cell::number(line.quantity().as_ref()),
            Cell::Word(line.unit().unwrap_or_default()),
            Cell::Number(&line.amount()),
            Cell::Word(bill.currency()),
            Cell::Flag(line.period.is_partial || bill.rows.rejected > 0),
        ])?;
        for key in &self.keys {
            sink.push(Cell::Text(line.keys().find(|(name, _)| name == key).map_or("", |(_, value)| value)))?;
        }
        if self.has_parts {
            let part = line.part.unwrap_or(line.period);
            sink.extend(&[Cell::Word(&part.start), Cell::Word(&part.end)])?;
        }
        if self.has_packs {
            sink.extend(&super::packs::covered_parts(line).each_ref().map(|own| Cell::Number(own)))?;
        }
        sink.end_row()
    }
}

pub fn groups(sink: &mut impl Sink, bill: &Bill, grouping: &Grouping) -> io::Result<()> {
    let dimensions = grouping.dimensions.iter().map(|dimension| dimension.name());
    sink.titles(dimensions.chain(["quantity", "unit", "amount", "currency"]))?;
    for group in grouping.groups(bill) {
        for label in &group.labels {
            sink.push(Cell::Text(label.value.as_deref().unwrap_or_default()))?;
        }
        sink.extend(&[
            Cell::number(group.quantity.as_ref().map(|(quantity, _)| quantity)),
            Cell::Word(group.quantity.as_ref().map_or("", |(_, unit)| unit)),
            Cell::Number(&group.amount),
            Cell::Word(bill.currency()),
        ])?;
        sink.end_row()?;
    }
    Ok(())
}

pub fn write_rejects(out: &mut dyn Write, bill: &Bill) -> io::Result<()> {
    write_rows(out, |csv| rejects(csv, bill))
}

pub fn rejects(sink: &mut impl Sink, bill: &Bill) -> io::Result<()> {
    sink.titles(["file", "line", "column", "code", "reason", "row"])?;
    bill.rejected.iter().try_for_each(|(reason, row)| {
        sink.extend(&[
            Cell::Text(reason.file().unwrap_or_default()),
            Cell::number(reason.line().as_ref()),
            Cell::number(reason.column().as_ref()),
            Cell::Word(reason.code()),
            Cell::Text(reason.message()),
            Cell::Text(row),
        ])?;
        sink.end_row()
    })
}
