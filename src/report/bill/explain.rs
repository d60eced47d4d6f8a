//! A bill for `--explain`: each line with the steps of its calculation.

use std::io::{self, Write};

use super::table::{footer, places, write_heading, write_packs};
use crate::base::text::printable;
use crate::engine::{Bill, Line};
use crate::report::numbers::padded;

pub fn write_explained(out: &mut dyn Write, bill: &Bill) -> io::Result<()> {
    write_heading(out, bill)?;
    let places = places(bill);
    for line in bill.lines.all() {
        let amount = || format!("{} {}", padded(&line.amount.into(), places), bill.currency);
        write_line(out, bill, &line, &if line.is_billed { amount() } else { "does not apply".into() })?;
    }
    writeln!(out, "Total: {} {}", padded(&bill.total.into(), places), bill.currency)?;
    writeln!(out, "{}", footer(bill))?;
    write_packs(out, bill)
}

fn write_line(out: &mut dyn Write, bill: &Bill, line: &Line, outcome: &str) -> io::Result<()> {
    writeln!(out, "{}: {outcome}", printable(&line.heading(&bill.calendar)))?;
    line.explanation.iter().try_for_each(|step| writeln!(out, "  {}", printable(&step.to_string())))?;
    writeln!(out)
}
