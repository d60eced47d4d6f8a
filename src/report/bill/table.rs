//! A bill for the terminal.

use std::collections::BTreeSet;
use std::io::{self, Write};

use super::grouping::{Dimension, Group, Grouping};
use crate::eval::Bill;
use crate::num::Num;
use crate::report::grid::{Align, Grid};
use crate::text::{capitalised, count, join, list, printable, with_thousands};

/// An amount with thousands marks, and with at least the places that prices usually have.
pub fn money(amount: &Num, places: usize) -> String {
    let text = amount.to_string();
    let own = text.split_once('.').map_or(0, |(_, fraction)| fraction.len());
    let point = if own == 0 && places > 0 { "." } else { "" };
    with_thousands(&format!("{text}{point}{}", "0".repeat(places.saturating_sub(own))))
}

pub fn places(bill: &Bill) -> usize {
    bill.lines
        .iter()
        .map(|line| line.amount.scale() as usize)
        .max()
        .map_or(0, |most| if most > 0 { 2 } else { 0 })
}

pub fn write_heading(out: &mut dyn Write, bill: &Bill) -> io::Result<()> {
    writeln!(out, "{}", printable(&bill.title))?;
    let starts = || bill.lines.iter().map(|line| line.period.period.start);
    if let (Some(first), Some(last)) = (starts().min(), starts().max()) {
        let (calendar, through) =
            (&bill.calendar, (last > first).then(|| format!(" to {}", bill.calendar.label(last))));
        writeln!(
            out,
            "{}{}, billed {} in {}",
            calendar.label(first),
            through.unwrap_or_default(),
            calendar.cadence.adverb(),
            calendar.zone
        )?;
    }
    writeln!(out)
}

pub fn write_footer(out: &mut dyn Write, bill: &Bill) -> io::Result<()> {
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
    writeln!(out, "{} read{}.{partial}", count(rows.read, "row"), others.collect::<String>())
}

pub fn write_table(out: &mut dyn Write, bill: &Bill, chosen: Option<&Grouping>) -> io::Result<()> {
    write_heading(out, bill)?;
    let mut grouping = chosen.cloned().unwrap_or_else(|| Grouping::fitting(bill));
    let starts: BTreeSet<_> = bill.lines.iter().map(|line| line.period.period.start).collect();
    grouping.dimensions.retain(|dimension| match dimension {
        Dimension::Account => bill.lines.iter().any(|line| line.account.is_some()),
        // The heading names a single period.
        Dimension::Time(_) => chosen.is_some() || starts.len() > 1,
        Dimension::Keys => bill.lines.iter().any(|line| !line.keys.is_empty()),
        _ => true,
    });
    if grouping.dimensions.is_empty() {
        grouping.dimensions.push(Dimension::Account);
    }
    let groups = grouping.groups(bill);
    grid(bill, &grouping, &groups).write(out, "")?;
    writeln!(out)?;
    if chosen.is_none() && groups.len() < bill.lines.len() {
        let names =
            list(grouping.dimensions.iter().map(|dimension| title(bill, dimension).to_lowercase()), "and");
        writeln!(out, "{} added up by {names}. `--by line` shows each.", count(bill.lines.len(), "line"))?;
    }
    write_footer(out, bill)
}

fn title(bill: &Bill, dimension: &Dimension) -> String {
    if *dimension != Dimension::Keys {
        return capitalised(dimension.name());
    }
    let mut names: Vec<&str> = Vec::new();
    for key in bill.lines.iter().flat_map(|line| &line.keys) {
        names.extend(Some(&*key.name).filter(|name| !names.contains(name)));
    }
    capitalised(&join(names, "/"))
}

fn grid(bill: &Bill, grouping: &Grouping, groups: &[Group]) -> Grid {
    let (width, places) = (grouping.dimensions.len(), places(bill));
    let labels = grouping.dimensions.iter().map(|dimension| (title(bill, dimension), Align::Left));
    let numbers = [
        ("Quantity".into(), Align::Decimal),
        (String::new(), Align::Left),
        (format!("Amount ({})", bill.currency), Align::Decimal),
    ];
    let mut grid = Grid::new(labels.chain(numbers));
    let sum_row = |grid: &mut Grid, column: usize, word: &str, amount: &Num| {
        let mut cells = vec![String::new(); width + 3];
        (cells[column], cells[width + 2]) = (word.into(), money(amount, places));
        grid.row(cells);
    };
    let sections: Vec<&[Group]> = groups.chunk_by(|a, b| a.labels[0].value == b.labels[0].value).collect();
    let has_subtotals = width > 1 && sections.len() > 1 && sections.len() < groups.len();
    for (number, section) in sections.into_iter().enumerate() {
        if has_subtotals && number > 0 {
            grid.blank();
        }
        for (index, group) in section.iter().enumerate() {
            let above = index.checked_sub(1).map_or(&[][..], |above| &section[above].labels);
            let repeated =
                group.labels.iter().zip(above).take_while(|(own, above)| own.value == above.value).count();
            let label = |(column, label): (usize, &super::grouping::Label)| match &label.value {
                _ if column < repeated => String::new(),
                None if column == 0 => "(none)".into(),
                _ => label.title.to_string(),
            };
            let (quantity, unit) = group
                .quantity
                .as_ref()
                .map(|(quantity, unit)| (money(quantity, 0), unit.to_string()))
                .unwrap_or_default();
            grid.row(group.labels.iter().enumerate().map(label).chain([
                quantity,
                unit,
                money(&group.amount, places),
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
