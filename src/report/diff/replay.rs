//! The totals and tables of a replay.

use super::ListLimit;
use crate::analysis::diff::Diff;
use crate::analysis::diff::epoch_replay::EpochReplay;
use crate::analysis::diff::replay::{Replay, ReplayPart, relative_change};
use crate::base::diag::reworded;
use crate::base::num::Num;
use crate::base::text::{capitalised, count, join};
use crate::report::numbers::{money, percent, signed};
use crate::report::page::{Align, ListItem, PageBlock, ReportTable, charts};

fn totals(replay: &Replay, currency: &str) -> String {
    let [old, new] = &replay.totals;
    let change = join(
        [signed(&(new - old))]
            .into_iter()
            .chain(relative_change(&replay.totals).map(|share| percent(&share))),
        ", ",
    );
    format!("{} → {} {currency} ({change}) for {}", money(old), money(new), count(replay.rows, "row"))
}

/// The totals at the prices of other epochs.
pub fn stretches(stretches: &[EpochReplay], diff: &Diff, limit: ListLimit) -> Vec<PageBlock> {
    let item = |stretch: &EpochReplay| {
        let when = capitalised(&diff.during(stretch.period));
        match &stretch.replay {
            Ok(replay) => ListItem {
                text: format!("{when}: {}", totals(replay, &diff.currency)),
                details: left_out(replay, &diff.currency, limit).into_iter().map(|item| item.text).collect(),
            },
            Err(cause) => {
                ListItem { text: format!("{when}: no bill"), details: vec![reworded(cause).into()] }
            }
        }
    };
    if stretches.is_empty() {
        return Vec::new();
    }
    let heading = PageBlock::Heading("Your usage at the prices of other times".into());
    let items = PageBlock::Items(limit.cut(stretches).iter().map(item).collect());
    [heading, items].into_iter().chain(limit.note(stretches.len(), "time")).collect()
}

/// The total, the rows that it leaves out, a chart of the largest changes, and the tables by account and by charge.
pub fn blocks(replay: &Replay, currency: &str, limit: ListLimit) -> Vec<PageBlock> {
    let total = format!("{}.", totals(replay, currency));
    let mut blocks = vec![PageBlock::Heading("Your usage".into()), PageBlock::Text(total)];
    blocks.extend(
        Some(left_out(replay, currency, limit)).filter(|items| !items.is_empty()).map(PageBlock::Items),
    );
    let accounts = replay.by(0);
    let bar = |part: &ReplayPart| {
        (
            join(
                part.labels
                    .iter()
                    .filter(|label| !label.title.is_empty())
                    .map(|label| crate::base::text::printable(&label.title)),
                " · ",
            ),
            part.change(),
            signed(&part.change()),
        )
    };
    let moved: Vec<_> =
        replay.parts.iter().filter(|part| !part.change().is_zero()).take(12).map(bar).collect();
    blocks.push(PageBlock::Figure(charts::bars(&moved, true)));
    for parts in [
        Some(&accounts).filter(|accounts| accounts.len() > 1 && accounts.len() < replay.parts.len()),
        Some(&replay.parts),
    ]
    .into_iter()
    .flatten()
    {
        blocks.push(PageBlock::Table(table(parts, &replay.totals, limit)));
    }
    blocks
}

/// The table of some parts. Those beyond the limit are added up in one row, so that the table still adds up to its
/// total.
fn table(parts: &[ReplayPart], totals: &[Num; 2], limit: ListLimit) -> ReportTable {
    let labels = Replay::DIMENSIONS.map(|name| (capitalised(name), Align::Left));
    let numbers =
        [("Old", Align::Decimal), ("New", Align::Decimal), ("Change", Align::Change), ("%", Align::Change)];
    let mut grid =
        ReportTable::new(labels.into_iter().chain(numbers.map(|(title, align)| (title.into(), align))));
    let first =
        (0..3).find(|column| parts.iter().any(|part| !part.labels[*column].title.is_empty())).unwrap_or(1);
    let row = |grid: &mut ReportTable, labels: [String; 3], amounts: &[Num; 2]| {
        let share = relative_change(amounts)
            .filter(|share| !share.is_zero())
            .map(|share| percent(&share))
            .unwrap_or_default();
        grid.row(labels.into_iter().chain([
            money(&amounts[0]),
            money(&amounts[1]),
            signed(&(&amounts[1] - &amounts[0])),
            share,
        ]));
    };
    let alone =
        |text: String| [0, 1, 2].map(|column| if column == first { text.clone() } else { String::new() });
    let (shown, rest) = parts.split_at(limit.cut(parts).len());
    shown.iter().for_each(|part| {
        row(&mut grid, part.labels.each_ref().map(|label| label.title.to_string()), &part.amounts)
    });
    if !rest.is_empty() {
        row(
            &mut grid,
            alone(format!("{} more", rest.len())),
            &[0, 1].map(|side| rest.iter().map(|part| &part.amounts[side]).sum()),
        );
    }
    grid.rule();
    row(&mut grid, alone("Total".into()), totals);
    grid
}

/// For each side, the rows that it cannot price.
fn left_out(replay: &Replay, currency: &str, limit: ListLimit) -> Vec<ListItem> {
    let sides = replay
        .excluded
        .iter()
        .zip([("old", "new"), ("new", "old")])
        .filter(|(excluded, _)| !excluded.unpriced.is_empty());
    sides
        .map(|(excluded, (own, other))| {
            let rows = count(excluded.unpriced.iter().map(|cause| cause.rows).sum::<u64>(), "row");
            let cost = excluded.amount.as_ref().map(|amount| {
                format!(" On their own they cost {} {currency} on the {other} side.", money(amount))
            });
            ListItem {
                text: format!(
                    "Left out of both totals: {rows} that the {own} side cannot price.{}",
                    cost.unwrap_or_default()
                ),
                details: limit
                    .cut(&excluded.unpriced)
                    .iter()
                    .map(|cause| {
                        format!(
                            "{}, first at {}: {}",
                            count(cause.rows, "row"),
                            cause.first,
                            reworded(&cause.reason)
                        )
                    })
                    .collect(),
            }
        })
        .collect()
}
