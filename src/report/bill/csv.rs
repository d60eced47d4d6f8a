//! A bill, and the rows that it leaves out, as CSV.

use std::io::{self, Write};

use super::grouping::Grouping;
use crate::eval::Bill;
use crate::ir::Tariff;
use crate::report::csv_text;
use crate::text::join;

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
    match grouping {
        Some(grouping) => write_groups(out, bill, grouping),
        None => write_lines(out, tariff, bill),
    }
}

/// The key columns come last and follow the tariff, not the usage, so that every run has the same header.
fn write_lines(out: &mut dyn Write, tariff: &Tariff, bill: &Bill) -> io::Result<()> {
    let keys = tariff.key_names();
    let key_title =
        |key: &&str| if LINE_COLUMNS.contains(key) { format!(",key_{key}") } else { format!(",{key}") };
    let parts = if tariff.changes_at_once() { ",part_start,part_end" } else { "" };
    let packs = if tariff.packs().is_empty() { "" } else { ",prepaid_quantity,prepaid_amount" };
    writeln!(
        out,
        "{}{}{parts}{packs}",
        LINE_COLUMNS.join(","),
        keys.iter().map(key_title).collect::<String>()
    )?;
    let write = |stack, text: &mut Vec<u8>| {
        for line in bill.lines.of(stack).filter(|line| line.is_billed) {
            let cells = |text: &mut Vec<u8>, cells: &[&str]| {
                cells.iter().for_each(|cell| {
                    text.push(b',');
                    text.extend_from_slice(cell.as_bytes())
                })
            };
            text.extend_from_slice(csv_text(line.account().unwrap_or_default()).as_bytes());
            cells(
                text,
                &[line.period_start(), line.period_end(), line.charge(), line.charge.kind.word(), ""],
            );
            line.quantity().iter().try_for_each(|quantity| write!(text, "{quantity}"))?;
            cells(text, &[line.unit().unwrap_or_default(), ""]);
            write!(text, "{}", line.amount())?;
            let is_partial = line.period.is_partial || bill.rows.rejected > 0;
            cells(text, &[bill.currency(), if is_partial { "true" } else { "false" }]);
            for key in &keys {
                cells(
                    text,
                    &[&csv_text(line.keys().find(|(name, _)| name == key).map_or("", |(_, value)| value))],
                );
            }
            if !parts.is_empty() {
                let part = line.part.unwrap_or(line.period);
                cells(text, &[&part.start, &part.end]);
            }
            if !packs.is_empty() {
                cells(text, &super::packs::covered_parts(line).each_ref().map(String::as_str));
            }
            text.push(b'\n');
        }
        Ok(())
    };
    crate::report::write_parts(bill.lines.stacks(), bill.threads, write, |text| out.write_all(text))
}

fn write_groups(out: &mut dyn Write, bill: &Bill, grouping: &Grouping) -> io::Result<()> {
    writeln!(
        out,
        "{},quantity,unit,amount,currency",
        join(grouping.dimensions.iter().map(|dimension| dimension.name()), ",")
    )?;
    grouping.groups(bill).iter().try_for_each(|group| {
        let labels =
            join(group.labels.iter().map(|label| csv_text(label.value.as_deref().unwrap_or_default())), ",");
        let quantity =
            group.quantity.as_ref().map_or(",".into(), |(quantity, unit)| format!("{quantity},{unit}"));
        writeln!(out, "{labels},{quantity},{},{}", group.amount, bill.currency())
    })
}

pub fn write_rejects(out: &mut dyn Write, bill: &Bill) -> io::Result<()> {
    writeln!(out, "file,line,column,code,reason,row")?;
    bill.rejected.iter().try_for_each(|(reason, row)| {
        let (file, line, column) =
            (csv_text(reason.file().unwrap_or_default()), join(reason.line(), ""), join(reason.column(), ""));
        writeln!(
            out,
            "{file},{line},{column},{},{},{}",
            reason.code(),
            csv_text(reason.message()),
            csv_text(row)
        )
    })
}
