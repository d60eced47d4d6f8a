//! A diff of two tariffs, for readers and for programs.

mod figures;
mod json;
mod prices;
mod replay;
mod summary;

pub use json::{document, write_json};

use super::page::{ListItem, Medium, PageBlock, ReportPage};
use crate::analysis::diff::epoch_replay::EpochReplay;
use crate::analysis::diff::gate::Breach;
use crate::analysis::diff::replay::Replay;
use crate::analysis::diff::{Diff, Epoch};
use crate::base::diag::reworded;
use crate::base::text::count;
use prices::KeyGroup;

/// A diff with its replays.
pub struct DiffReport<'a> {
    /// What the user called the two sides.
    pub names: [&'a str; 2],
    pub diff: &'a Diff,
    /// The user's usage at its own time, if there is usage.
    pub replay: Option<&'a Replay>,
    /// The same usage at the prices of other epochs.
    pub stretches: &'a [EpochReplay],
}

impl DiffReport<'_> {
    /// Whether the diff or the replay shows any difference.
    pub fn has_changes(&self) -> bool {
        let differs = |replay: &Replay| {
            replay.parts.iter().any(|part| !part.change().is_zero())
                || replay.excluded.iter().any(|excluded| !excluded.unpriced.is_empty())
        };
        !self.diff.epochs.is_empty() || self.replay.is_some_and(differs)
    }
}

/// Why the gate failed, for a reader.
pub fn breach_in_words(breach: &Breach) -> String {
    let words = match breach {
        Breach::Rise(what, Some(share)) => format!("{what} changes by {}", super::numbers::percent(share)),
        Breach::Rise(what, None) => format!("{what} rises from zero, or from next to nothing"),
        Breach::Unbounded(reason) => reason.clone(),
    };
    crate::base::text::printable(&reworded(&words)).into_owned()
}

/// How many items of a long list are shown.
#[derive(Clone, Copy)]
pub struct ListLimit(usize);

impl ListLimit {
    pub fn new(shows_all: bool) -> ListLimit {
        ListLimit(if shows_all { usize::MAX } else { 50 })
    }

    /// The items that are shown.
    pub fn cut<T>(self, items: &[T]) -> &[T] {
        &items[..items.len().min(self.0)]
    }

    /// The note under a list of `all` items, if some are not shown.
    pub fn note(self, all: usize, noun: &str) -> Option<PageBlock> {
        (all > self.0).then(|| {
            PageBlock::Text(
                reworded(&format!(
                    "{} not shown; `--all` shows everything.",
                    count(all - self.0, &format!("more {noun}"))
                ))
                .into_owned(),
            )
        })
    }
}

pub fn page(report: &DiffReport, medium: Medium, limit: ListLimit) -> ReportPage {
    let DiffReport { names, diff, replay, stretches } = report;
    let title = crate::base::text::join(crate::base::lists::distinct(&diff.titles), " → ");
    let mut page =
        ReportPage { title, subtitle: vec![format!("{} → {}", names[0], names[1])], blocks: Vec::new() };
    let is_timeless =
        matches!(diff.epochs.as_slice(), [only] if only.period == crate::base::time::Period::ALWAYS);
    page.subtitle.extend(diff.epochs.first().filter(|_| is_timeless).and_then(versions));
    if !report.has_changes() {
        page.blocks.push(PageBlock::Text("No change: every bill is the same.".into()));
    }
    page.blocks.extend(replay.iter().flat_map(|replay| replay::blocks(replay, &diff.currency, limit)));
    page.blocks.extend(replay::stretches(stretches, diff, limit));
    for epoch in &diff.epochs {
        let when = if is_timeless { String::new() } else { format!(", {}", diff.during(epoch.period)) };
        let groups: Vec<Vec<KeyGroup>> = epoch.charges.iter().map(prices::groups).collect();
        page.blocks.push(PageBlock::Heading(format!("What changes{when}")));
        page.blocks.extend(versions(epoch).filter(|_| !is_timeless).map(PageBlock::Text));
        let changes = limit.cut(&epoch.changes).iter().map(|change| summary::change(change, &diff.currency));
        let charges = limit
            .cut(&epoch.charges)
            .iter()
            .zip(&groups)
            .filter(|(charge, _)| charge.is_paired && medium != Medium::Html)
            .map(|(charge, groups)| summary::charge(charge, groups, &diff.currency));
        let unknown = epoch
            .unknown
            .iter()
            .map(|text| ListItem { text: format!("Not compared. {text}"), details: Vec::new() });
        page.blocks.push(PageBlock::Items(
            summary::headlines(&epoch.charges)
                .into_iter()
                .chain(changes)
                .chain(charges)
                .chain(unknown)
                .collect(),
        ));
        page.blocks.extend(
            limit
                .note(epoch.changes.len(), "change")
                .into_iter()
                .chain(limit.note(epoch.charges.len(), "charge")),
        );
        for (charge, groups) in limit.cut(&epoch.charges).iter().zip(&groups) {
            page.blocks.push(PageBlock::Heading(format!("{}{when}", charge.label)));
            if medium == Medium::Html {
                let lines = if charge.is_paired {
                    summary::charge(charge, groups, &diff.currency).details
                } else {
                    Vec::new()
                };
                page.blocks.push(PageBlock::Items(
                    lines.into_iter().map(|text| ListItem { text, details: Vec::new() }).collect(),
                ));
                page.blocks.extend(figures::blocks(limit.cut(groups)));
            }
            page.blocks.extend(prices::blocks(limit.cut(groups), charge));
            page.blocks.extend(limit.note(groups.len(), "key"));
        }
    }
    page
}

/// The old and the new version of an epoch, if they differ.
fn versions(epoch: &Epoch) -> Option<String> {
    let [old, new] = epoch.versions.each_ref().map(|version| version.as_deref().unwrap_or("undated prices"));
    (old != new).then(|| format!("{old} → {new}"))
}
