//! A bill for the terminal.

use std::io::{self, Write};

use super::grouping::{GroupDimension, Grouping, LineGroup};
use crate::base::diag::reworded;
use crate::base::lists::distinct;
use crate::base::num::Num;
use crate::base::text::{capitalised, count, join, list, printable, with_thousands};
use crate::engine::Bill;
use crate::report::numbers::padded;
use crate::report::page::{Align, ReportTable};

/// The least number of decimal places for the bill's amounts: none if all are whole.
pub fn places(bill: &Bill) -> usize {
    if bill.lines().any(|line| line.amount.scale() > 0) { 2 } else { 0 }
}

/// The periods that the bill covers.
pub fn subtitle(bill: &Bill) -> Option<String> {
    let (calendar, starts) = (&bill.calendar, || bill.lines.periods().map(|own| own.period.start));
    let periods = join(
        distinct([starts().min()?, starts().max()?]).into_iter().map(|start| calendar.label(start)),
        " to ",
    );
    Some(format!("{periods}, billed {} in {}", calendar.cadence.adverb(), calendar.zone))
}

pub fn write_heading(out: &mut dyn Write, bill: &Bill) -> io::Result<()> {
    writeln!(out, "{}\n", join([printable(&bill.title).into_owned()].into_iter().chain(subtitle(bill)), "\n"))
}

/// What became of the rows of usage, in a sentence.
pub fn footer(bill: &Bill) -> String {
    let rows = bill.rows;
    let kinds = [
        (rows.unused - rows.outside, "unused"),
        (rows.outside, "outside the dates"),
        (rows.duplicate, "repeated"),
        (rows.rejected, "rejected"),
    ];
    let others = kinds
        .iter()
        .filter(|(rows, _)| *rows > 0)
        .map(|(rows, kind)| format!(", {} {kind}", with_thousands(&rows.to_string())));
    let partial = if bill.is_partial() { " This bill is partial." } else { "" };
    format!("{} read{}.{partial}", count(rows.read, "row"), others.collect::<String>())
}

pub fn write_table(out: &mut dyn Write, bill: &Bill, chosen: Option<&Grouping>) -> io::Result<()> {
    let (grid, note) = lines_table(bill, chosen);
    write_heading(out, bill)?;
    grid.write(out, "")?;
    write_packs(out, bill)?;
    writeln!(out, "\n{}", join(note.into_iter().chain([footer(bill)]), "\n"))
}

pub fn write_packs(out: &mut dyn Write, bill: &Bill) -> io::Result<()> {
    crate::report::page::write_blocks(out, &super::packs::blocks(bill))
}

/// The table of a bill's lines, and a note if they were added up although the user chose no grouping.
pub fn lines_table(bill: &Bill, chosen: Option<&Grouping>) -> (ReportTable, Option<String>) {
    let mut grouping = chosen.cloned().unwrap_or_else(|| Grouping::fitting(bill));
    grouping.dimensions.retain(|dimension| match dimension {
        GroupDimension::Account => bill.lines().any(|line| line.account.is_some()),
        // A bill of a single period needs no column for it, since the heading names the period.
        GroupDimension::Time(_) => {
            let periods = || bill.lines.periods().map(|own| own.period);
            chosen.is_some() || periods().min() != periods().max()
        }
        GroupDimension::Keys => bill.lines().any(|line| !line.keys.is_empty()),
        _ => true,
    });
    if grouping.dimensions.is_empty() {
        grouping.dimensions.push(GroupDimension::Account);
    }
    let groups = grouping.groups(bill);
    let note = (chosen.is_none() && groups.len() < bill.lines.count()).then(|| {
        let names =
            list(grouping.dimensions.iter().map(|dimension| title(bill, dimension).to_lowercase()), "and");
        reworded(&format!(
            "{} added up by {names}. `--by line` shows each.",
            count(bill.lines.count(), "line")
        ))
        .into_owned()
    });
    (grid(bill, &grouping, &groups), note)
}

fn title(bill: &Bill, dimension: &GroupDimension) -> String {
    if *dimension != GroupDimension::Keys {
        return capitalised(dimension.name());
    }
    capitalised(&join(distinct(bill.lines().flat_map(|line| line.keys).map(|key| &key.name)), "/"))
}

/// The table of the groups. A label that repeats the one above it is left out, and the first dimension has subtotals.
fn grid(bill: &Bill, grouping: &Grouping, groups: &[LineGroup]) -> ReportTable {
    let (width, places) = (grouping.dimensions.len(), places(bill));
    let labels = grouping.dimensions.iter().map(|dimension| (title(bill, dimension), Align::Left));
    let numbers = [
        ("Quantity".into(), Align::Decimal),
        (String::new(), Align::Left),
        (format!("Amount ({})", bill.currency), Align::Decimal),
    ];
    let mut grid = ReportTable::new(labels.chain(numbers));
    let sum_row = |grid: &mut ReportTable, column: usize, word: &str, amount: &Num| {
        let mut cells = vec![String::new(); width + 3];
        (cells[column], cells[width + 2]) = (word.into(), padded(amount, places));
        grid.row(cells);
    };
    let sections: Vec<&[LineGroup]> =
        groups.chunk_by(|a, b| a.labels[0].value == b.labels[0].value).collect();
    let has_subtotals = width > 1 && sections.len() > 1 && sections.len() < groups.len();
    for (number, section) in sections.into_iter().enumerate() {
        if has_subtotals && number > 0 {
            grid.blank();
        }
        for (index, group) in section.iter().enumerate() {
            let above = index.checked_sub(1).map_or(&[][..], |above| &section[above].labels);
            let repeated =
                group.labels.iter().zip(above).take_while(|(own, above)| own.value == above.value).count();
            let label = |(column, label): (usize, &super::grouping::GroupLabel)| match &label.value {
                _ if column < repeated => String::new(),
                None if column == 0 => "(none)".into(),
                _ => label.title.to_string(),
            };
            let (quantity, unit) = group
                .quantity
                .as_ref()
                .map(|(quantity, unit)| (padded(quantity, 0), unit.to_string()))
                .unwrap_or_default();
            grid.row(group.labels.iter().enumerate().map(label).chain([
                quantity,
                unit,
                padded(&group.amount, places),
            ]));
        }
        if has_subtotals && section.len() > 1 {
            sum_row(&mut grid, 1, "Subtotal", &section.iter().map(|group| &group.amount).sum());
        }
    }
    if !groups.is_empty() {
        grid.rule();
    }
    sum_row(&mut grid, 0, "Total", &bill.total.into());
    grid
}
