//! FOCUS as CSV, in which an empty cell is null.

use std::io::{self, Write};

use super::{Column, Export};
use crate::eval::Bill;
use crate::report::write_parts;
use crate::text::{csv_cell, join};
use crate::time::Zone;

/// Texts stay as they are, without a guard against spreadsheets: programs match on them.
pub fn write_csv(out: &mut dyn Write, export: &Export, bill: &Bill) -> io::Result<()> {
    let (columns, keys, utc) = (export.columns(), export.tariff.key_names(), Zone::utc());
    writeln!(out, "{}", join(columns.iter().map(|(name, _)| name), ","))?;
    let write = |stack, text: &mut Vec<u8>| {
        for row in bill.lines.of(stack).filter(|line| line.is_billed).flat_map(|line| export.rows(line)) {
            for (index, (_, column)) in columns.iter().enumerate() {
                let cell = match column {
                    Column::Text(own) => own(&row),
                    Column::Key(key) => row.key_named(keys[*key]),
                    // With a point, so that no reader takes the column for one of integers.
                    Column::Number(own) => own(&row).map(|number| {
                        let text = crate::report::numbers::plain(&number.reduced());
                        if text.contains('.') { text } else { text + ".0" }.into()
                    }),
                    Column::Time(own) => Some(utc.rfc3339(own(&row)).replace("+00:00", "Z").into()),
                };
                text.extend_from_slice(csv_cell(&cell.unwrap_or_default()).as_bytes());
                text.push(if index + 1 < columns.len() { b',' } else { b'\n' });
            }
        }
        Ok(())
    };
    write_parts(bill.lines.stacks(), bill.threads, write, |text| out.write_all(text))
}
