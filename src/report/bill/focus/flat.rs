//! FOCUS as a flat table and as CSV. An empty cell is null.

use std::io::{self, Write};

use super::{FocusColumn, FocusExport};
use crate::base::time::Zone;
use crate::engine::{Bill, Line};
use crate::report::bill::cells::{CellSink, CsvSink, FlatCell, write_rows};
use crate::report::parallel::write_parts;

pub struct FocusTable<'a> {
    export: &'a FocusExport<'a>,
    columns: Vec<(String, FocusColumn)>,
    keys: Vec<&'a str>,
    utc: Zone,
}

impl<'a> FocusTable<'a> {
    pub fn of(export: &'a FocusExport<'a>) -> FocusTable<'a> {
        FocusTable { export, columns: export.columns(), keys: export.tariff.key_names(), utc: Zone::utc() }
    }

    pub fn titles(&self, sink: &mut impl CellSink) -> io::Result<()> {
        sink.titles(self.columns.iter().map(|(name, _)| name))
    }

    pub fn rows(&self, sink: &mut impl CellSink, line: Line<'a>) -> io::Result<()> {
        for row in self.export.rows(line) {
            for (_, column) in &self.columns {
                match column {
                    FocusColumn::Text(own) => sink.push(FlatCell::Text(&own(&row).unwrap_or_default())),
                    FocusColumn::Key(key) => {
                        sink.push(FlatCell::Text(&row.key_named(self.keys[*key]).unwrap_or_default()))
                    }
                    // A number always has a decimal point, so that no reader infers a column of integers.
                    FocusColumn::Number(own) => {
                        let text = own(&row).map(|number| crate::report::numbers::plain(&number.reduced()));
                        let text = text.map(|text| if text.contains('.') { text } else { text + ".0" });
                        sink.push(FlatCell::number(text.as_ref()))
                    }
                    FocusColumn::Time(own) => {
                        sink.push(FlatCell::Word(&self.utc.rfc3339(own(&row)).replace("+00:00", "Z")))
                    }
                }?;
            }
            sink.end_row()?;
        }
        Ok(())
    }
}

pub fn write_csv(out: &mut dyn Write, export: &FocusExport, bill: &Bill) -> io::Result<()> {
    let table = FocusTable::of(export);
    write_rows(out, |csv| table.titles(csv))?;
    let write = |stack, text: &mut Vec<u8>| {
        let mut lines = bill.lines.in_chunks(stack).filter(|line| line.is_billed);
        lines.try_for_each(|line| table.rows(&mut CsvSink(text), line))
    };
    write_parts(bill.lines.chunk_groups(), bill.threads, write, |text| out.write_all(text))
}
