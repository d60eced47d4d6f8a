//! A bill as a page, with its amounts drawn over time.

use std::collections::BTreeMap;

use super::grouping::Grouping;
use super::table::{footer, lines_table, subtitle};
use crate::base::lists::distinct;
use crate::base::num::Num;
use crate::base::text::printable;
use crate::base::time::{Cadence, Calendar, Period};
use crate::engine::Bill;
use crate::report::numbers::money;
use crate::report::page::{ListItem, PageBlock, ReportPage, charts};

/// With more periods than this, a column of the chart stands for a day or a month.
const MAX_COLUMNS: usize = 200;

pub fn page(bill: &Bill, grouping: Option<&Grouping>) -> ReportPage {
    let (grid, note) = lines_table(bill, grouping);
    let total = format!("Total: {} {}", money(&bill.total.into()), bill.currency);
    let mut blocks = vec![PageBlock::Heading(total)];
    blocks.extend(over_time(bill).map(PageBlock::Figure));
    blocks.push(PageBlock::Table(grid));
    blocks.extend(note.map(PageBlock::Text));
    blocks.extend(super::packs::blocks(bill));
    blocks.push(PageBlock::Text(footer(bill)));
    blocks.extend(notes(bill));
    ReportPage { title: bill.title.to_string(), subtitle: subtitle(bill).into_iter().collect(), blocks }
}

/// The bill's diagnostics as a list, if it has any.
pub fn notes(bill: &Bill) -> Option<PageBlock> {
    let notes = bill.diagnostics.iter().map(|note| ListItem {
        text: format!("{}: {note}", note.severity()),
        details: note.help().map(String::from).into_iter().collect(),
    });
    (!bill.diagnostics.is_empty()).then(|| PageBlock::Items(notes.collect()))
}

/// A column chart of the amounts by period and charge.
fn over_time(bill: &Bill) -> Option<maud::Markup> {
    let span = bill.lines.periods().map(|own| own.period).reduce(Period::hull)?;
    let own = bill.calendar.cadence;
    let cadences = own.and_longer().filter(|cadence| *cadence == own || *cadence != Cadence::Weekly);
    let mut calendars = cadences.map(|cadence| bill.calendar.by(cadence));
    let fits = |calendar: &Calendar| {
        calendar.cadence >= Cadence::Weekly || calendar.periods_over(span).nth(MAX_COLUMNS).is_none()
    };
    let calendar = calendars.find(fits)?;
    let mut charges = distinct(bill.lines().map(|line| &line.charge.name));
    let label = |name: &crate::base::text::Name| {
        bill.lines()
            .find(|line| line.charge.name == *name)
            .map(|line| printable(&line.charge.label()).into_owned())
    };
    let mut sums: BTreeMap<_, Vec<Num>> =
        calendar.periods_over(span).map(|period| (period.start, vec![Num::ZERO; charges.len()])).collect();
    for line in bill.lines() {
        let (_, sum) = sums.range_mut(..=line.period.period.start).next_back()?;
        sum[charges.iter().position(|name| **name == line.charge.name)?] += &line.amount.into();
    }
    let times: Vec<_> = sums.into_iter().map(|(start, sums)| (calendar.label(start), sums)).collect();
    let series: Vec<String> = charges.drain(..).filter_map(label).collect();
    Some(charts::columns(&series, &times, &|amount| format!("{} {}", money(amount), bill.currency)))
}
