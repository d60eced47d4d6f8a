//! FOCUS as CSV or as a workbook, in which an empty cell is null.

use std::io::{self, Write};

use super::{Column, Export};
use crate::base::time::Zone;
use crate::engine::{Bill, Line};
use crate::report::bill::cells::{Cell, Csv, Sink, write_rows};
use crate::report::parallel::write_parts;

pub struct Table<'a> {
    export: &'a Export<'a>,
    columns: Vec<(String, Column)>,
    keys: Vec<&'a str>,
    utc: Zone,
}

impl<'a> Table<'a> {
    pub fn of(export: &'a Export<'a>) -> Table<'a> {
        Table { export, columns: export.columns(), keys: export.tariff.key_names(), utc: Zone::utc() }
    }

    pub fn titles(&self, sink: &mut impl Sink) -> io::Result<()> {
        sink.titles(self.columns.iter().map(|(name, _)| name))
    }

    pub fn rows(&self, sink: &mut impl Sink, line: Line<'a>) -> io::Result<()> {
        for row in self.export.rows(line) {
            for (_, column) in &self.columns {
                match column {
                    Column::Text(own) => sink.push(Cell::Text(&own(&row).unwrap_or_default())),
                    Column::Key(key) => {
                        sink.push(Cell::Text(&row.key_named(self.keys[*key]).unwrap_or_default()))
                    }
                    // With a point, so that no reader takes the column for one of integers.
                    Column::Number(own) => {
                        let text = own(&row).map(|number| crate::report::numbers::plain(&number.reduced()));
                        let text = text.map(|text| if text.contains('.') { text } else { text + ".0" });
                        sink.push(Cell::number(text.as_ref()))
                    }
                    Column::Time(own) => {
                        sink.push(Cell::Word(&self.utc.rfc3339(own(&row)).replace("+00:00", "Z")))
                    }
                }?;
            }
            sink.end_row()?;
        }
        Ok(())
    }
}

pub fn write_csv(out: &mut dyn Write, export: &Export, bill: &Bill) -> io::Result<()> {
    let table = Table::of(export);
    write_rows(out, |csv| table.titles(csv))?;
    let write = |stack, text: &mut Vec<u8>| {
        let mut lines = bill.lines.of(stack).filter(|line| line.is_billed);
        lines.try_for_each(|line| table.rows(&mut Csv(text), line))
    };
    write_parts(bill.lines.stacks(), bill.threads, write, |text| out.write_all(text))
}
