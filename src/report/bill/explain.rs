//! A bill with the working of each line.

use std::io::{self, Write};

use super::table::{footer, places, write_heading};
use crate::eval::{Bill, Line};
use crate::report::numbers::padded;
use crate::text::{join, printable};

pub fn write_explained(out: &mut dyn Write, bill: &Bill) -> io::Result<()> {
    write_heading(out, bill)?;
    let places = places(bill);
    let mut skipped = bill.skipped.iter().peekable();
    for position in 0..=bill.lines.len() {
        while let Some(entry) = skipped.next_if(|entry| entry.position == position) {
            write_line(out, bill, &entry.line, "does not apply")?;
        }
        if let Some(line) = bill.lines.get(position) {
            write_line(
                out,
                bill,
                line,
                &format!("{} {}", padded(&line.amount.into(), places), bill.currency),
            )?;
        }
    }
    writeln!(out, "Total: {} {}", padded(&bill.total.into(), places), bill.currency)?;
    writeln!(out, "{}", footer(bill))
}

fn write_line(out: &mut dyn Write, bill: &Bill, line: &Line, outcome: &str) -> io::Result<()> {
    let when_and_what = [bill.calendar.label(line.period.period.start), line.charge.label()];
    let keys = line.keys.iter().map(|key| key.title.to_string());
    let heading = join(line.account().map(String::from).into_iter().chain(when_and_what).chain(keys), " · ");
    writeln!(out, "{}: {outcome}", printable(&heading))?;
    for step in &line.explanation {
        let at = step.at.as_ref().map(|at| format!("  [{at}]")).unwrap_or_default();
        let topic = if step.topic == "=" { "" } else { step.topic };
        writeln!(out, "  {topic:<8} {}", printable(&format!("{}{at}", step.text)))?;
    }
    writeln!(out)
}
