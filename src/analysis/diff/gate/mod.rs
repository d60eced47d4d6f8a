//! Whether a change raises costs by more than a limit. It passes only what it has measured or proved.

mod line;
mod ratio;
mod total;

use std::collections::BTreeSet;

use super::replay::{Replay, share};
use super::side::Pair;
use super::stretches::Stretch;
use super::{Diff, Epoch, Exchange};
use crate::analysis::algebra::Trend;
use crate::base::diag::Diagnostic;
use crate::base::num::Num;
use crate::base::time::{Instant, Period};
use crate::engine::Profile;
use crate::lang::ir::Tariff;
use total::Moves;

pub enum Breach {
    /// What rises, and by what share if it was not zero before.
    Rise(String, Option<Num>),
    /// Something whose cost has no known bound. A gate that passed it could pass any rise.
    Unbounded(String),
}

fn unbounded(cause: impl std::fmt::Display) -> Breach {
    Breach::Unbounded(format!("{cause}; add `--usage` to measure it"))
}

/// Judges the total of some usage, at its own time and under the prices of each other stretch that changes.
pub fn breach_with_usage(diff: &Diff, replay: &Replay, stretches: &[Stretch], limit: &Num) -> Option<Breach> {
    let judge = |replay: &Replay, when: &str| {
        if replay.measures_nothing && !diff.epochs.is_empty() {
            return Some(Breach::Unbounded(format!(
                "no row is billed on both sides{when}, so nothing was measured"
            )));
        }
        let (share, is_above) = (share(&replay.totals), replay.rises_above(limit));
        let unpriced = replay.apart[1].unpriced.first().map(|cause| {
            Breach::Unbounded(format!("the new side cannot price some rows{when}: {}", cause.reason))
        });
        is_above.then(|| Breach::Rise(format!("the total{when}"), share)).or(unpriced)
    };
    judge(replay, "").or_else(|| {
        stretches.iter().find_map(|stretch| {
            let when = format!(" at the prices {}", diff.during(stretch.period));
            match &stretch.replay {
                Ok(replay) => judge(replay, &when),
                Err(cause) => Some(Breach::Unbounded(format!("the rows have no bill{when}: {cause}"))),
            }
        })
    })
}

/// Judges the worst that any usage, contract and purchase can do to a line or to the total of a period.
pub fn breach(
    diff: &Diff,
    tariffs: [&Tariff; 2],
    settings: &[Profile; 2],
    limit: &Num,
) -> Result<Option<Breach>, Diagnostic> {
    if limit.is_negative() {
        return Ok(Some(unbounded("no change lowers a bill of zero, so a limit below zero cannot hold")));
    }
    let exchange = Exchange::between(tariffs)?;
    let prove = |tariffs: [&Tariff; 2], period: Period, beside: &Moves| {
        let pair = || Pair::new(tariffs, settings, &exchange, period);
        total::prove(&pair(), &pair().on_common_charges(), beside, limit)
    };
    let epochs = || diff.epochs.iter();
    let prove_all = || -> Result<(), Breach> {
        let each = epochs().map(|own| Ok((own.period, prove(tariffs, own.period, &Moves::new())?)));
        let moves = each.collect::<Result<Vec<_>, Breach>>()?;
        // A period that a change cuts has lines of several stretches, so each must hold beside what moves in the others.
        for (period, sides) in stretches(diff, tariffs) {
            let mut beside = Moves::new();
            let others = moves.iter().filter(|(other, _)| share_a_period(tariffs, period, *other));
            for (name, rise) in others.flat_map(|(_, moves)| moves) {
                let most = beside.entry(name.clone()).or_insert(Num::ZERO);
                *most = rise.max(most).clone();
            }
            if !beside.is_empty() {
                prove(sides, period, &beside).map_err(in_a_cut_period)?;
            }
        }
        Ok(())
    };
    Ok(epochs()
        .find_map(|epoch| shown_rise(epoch, limit))
        .or_else(|| epochs().find_map(beside_charges))
        .or_else(|| prove_all().err()))
}

/// Each stretch between versions, with its two sides. Where nothing changes, the old side stands for both.
fn stretches<'a>(diff: &Diff, tariffs: [&'a Tariff; 2]) -> Vec<(Period, [&'a Tariff; 2])> {
    let starts: BTreeSet<Instant> =
        tariffs.iter().flat_map(|own| &own.versions).map(|own| own.from).collect();
    let ends = starts.iter().skip(1).chain([&Instant::NEVER]);
    let same = starts.iter().zip(ends).filter(|(start, _)| {
        **start >= tariffs[0].start() && !diff.epochs.iter().any(|epoch| epoch.period.contains(**start))
    });
    let same = same.map(|(start, end)| (Period { start: *start, end: *end }, [tariffs[0]; 2]));
    diff.epochs.iter().map(|epoch| (epoch.period, tariffs)).chain(same).collect()
}

/// Whether a period can have a part in each of two stretches. Periods that differ by account can lie anywhere.
fn share_a_period(tariffs: [&Tariff; 2], a: Period, b: Period) -> bool {
    let (earlier, later) = if a.start < b.start { (a, b) } else { (b, a) };
    let spans =
        |own: &&Tariff| own.anchor.is_some() || own.calendar.period_of(later.start).start < earlier.end;
    a != b && tariffs.iter().filter(|own| own.changes_at_once()).any(spans)
}

fn in_a_cut_period(breach: Breach) -> Breach {
    const WHERE: &str = "in a period that a change cuts";
    match breach {
        Breach::Rise(what, share) => Breach::Rise(format!("{WHERE}, {what}"), share),
        Breach::Unbounded(cause) => Breach::Unbounded(format!("{WHERE}, {cause}")),
    }
}

/// A rise that the report shows, which says more than a failed proof would.
fn shown_rise(epoch: &Epoch, limit: &Num) -> Option<Breach> {
    epoch.charges.iter().filter(|charge| !charge.is_discount).find_map(|charge| {
        let share = charge.largest(Trend::Dearer)?.2.value.clone();
        share.as_ref().is_none_or(|share| share > limit).then(|| Breach::Rise(charge.label.clone(), share))
    })
}

/// A change to the header, the fields, the places or the packs, of which the proof knows nothing.
fn beside_charges(epoch: &Epoch) -> Option<Breach> {
    let changes = epoch.changes.iter().filter(|change| change.charge.is_none() && change.may_raise);
    let text = changes.map(|change| &change.text).chain(&epoch.unknown).next()?;
    Some(Breach::Unbounded(format!("this has no bound, so add `--usage` to measure it: {text}")))
}
