//! The gate of `--fail-above`: whether a change raises costs by more than a limit.
//!
//! The gate passes only what it has measured or proved. With usage, [`breach_with_usage`] compares the totals of the
//! replays. Without usage, [`breach`] must prove the limit for all usage, contracts and purchases, in three layers:
//!
//! 1. `line` bounds the rise of one charge's lines, while the charges that it reads stay the same. It uses the lines'
//!    curves, or `ratio` where there are none.
//! 2. `total` carries those bounds through the charges that read other charges, and into the total of a period.
//! 3. [`breach`] runs that proof for each epoch, and again for each billing period that spans several epochs.
//!
//! A rise is a share of the old amount: 0.05 is 5%. Whatever a layer cannot bound fails the gate.

mod line;
mod ratio;
mod total;

use super::epoch_replay::EpochReplay;
use super::exchange::{CurrencyConverter, Exchange};
use super::replay::{Replay, relative_change};
use super::side::{TariffPair, between_versions};
use super::{Diff, Epoch};
use crate::analysis::algebra::Trend;
use crate::base::diag::Diagnostic;
use crate::base::num::Num;
use crate::base::time::Period;
use crate::engine::Profile;
use crate::lang::ir::Tariff;
use total::RiseBounds;

/// Why the gate fails.
pub enum Breach {
    /// What rises above the limit, and by what share. The share is `None` for a rise from zero, or one without a
    /// bound.
    Rise(String, Option<Num>),
    /// Why no bound is known. A gate that passed such a change could pass any rise.
    Unbounded(String),
}

fn unbounded(cause: impl std::fmt::Display) -> Breach {
    Breach::Unbounded(format!("{cause}; add `--usage` to measure it"))
}

/// Checks the total of real usage: at its own time (`replay`), and at the prices of each other epoch that changes.
pub fn breach_with_usage(
    diff: &Diff,
    replay: &Replay,
    other_epochs: &[EpochReplay],
    limit: &Num,
) -> Option<Breach> {
    let judge = |replay: &Replay, when: &str| {
        if replay.measures_nothing && !diff.epochs.is_empty() {
            return Some(Breach::Unbounded(format!(
                "no row is billed on both sides{when}, so nothing was measured"
            )));
        }
        let (share, is_above) = (relative_change(&replay.totals), replay.rises_above(limit));
        let unpriced = replay.excluded[1].unpriced.first().map(|cause| {
            Breach::Unbounded(format!("the new side cannot price some rows{when}: {}", cause.reason))
        });
        is_above.then(|| Breach::Rise(format!("the total{when}"), share)).or(unpriced)
    };
    judge(replay, "").or_else(|| {
        other_epochs.iter().find_map(|other| {
            let when = format!(" at the prices {}", diff.during(other.period));
            match &other.replay {
                Ok(replay) => judge(replay, &when),
                Err(cause) => Some(Breach::Unbounded(format!("the rows have no bill{when}: {cause}"))),
            }
        })
    })
}

/// Checks the most that any line, and the total of any period, can rise for any usage, contract and purchase.
pub fn breach(
    diff: &Diff,
    tariffs: [&Tariff; 2],
    settings: &[Profile; 2],
    limit: &Num,
) -> Result<Option<Breach>, Diagnostic> {
    if limit.is_negative() {
        return Ok(Some(unbounded("no change lowers a bill of zero, so a limit below zero cannot hold")));
    }
    let exchange = Exchange::between(&tariffs)?;
    let prove = |sides: [&CurrencyConverter; 2], period: Period, beside: &RiseBounds| {
        let pair = || TariffPair::new(sides, settings, period);
        total::prove(&pair(), &pair().on_common_charges(), beside, limit)
    };
    let epochs = || diff.epochs.iter();
    let prove_all = || -> Result<(), Breach> {
        let each =
            epochs().map(|own| Ok((own.period, prove(exchange.sides(), own.period, &RiseBounds::new())?)));
        let moves = each.collect::<Result<Vec<_>, Breach>>()?;
        // A period that a change cuts has lines from several epochs. Each epoch's proof is repeated with the rises of
        // the others.
        for (period, sides) in all_epochs(diff, exchange.sides()) {
            let mut beside = RiseBounds::new();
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
        .find_map(|epoch| reported_rise(epoch, limit))
        .or_else(|| epochs().find_map(declaration_breach))
        .or_else(|| prove_all().err()))
}

/// All times between versions, each with the tariffs to prove it for. Where nothing changes, the old side stands for
/// both.
fn all_epochs<'a>(
    diff: &Diff,
    sides: [&'a CurrencyConverter<'a>; 2],
) -> Vec<(Period, [&'a CurrencyConverter<'a>; 2])> {
    let tariffs = sides.map(|side| side.tariff);
    let same = between_versions(tariffs).into_iter().filter(|own| {
        own.start >= tariffs[0].start() && !diff.epochs.iter().any(|epoch| epoch.period.contains(own.start))
    });
    let same = same.map(|period| (period, [sides[0]; 2]));
    diff.epochs.iter().map(|epoch| (epoch.period, sides)).chain(same).collect()
}

/// Whether one billing period can have a part in each of two epochs. Periods that differ by account can lie anywhere.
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

/// A rise above the limit that the diff has already found. It is checked first, since it says more than a failed
/// proof.
fn reported_rise(epoch: &Epoch, limit: &Num) -> Option<Breach> {
    epoch.charges.iter().filter(|charge| !charge.is_discount).find_map(|charge| {
        let share = charge.largest(Trend::Dearer)?.2.value.clone();
        share.as_ref().is_none_or(|share| share > limit).then(|| Breach::Rise(charge.label.clone(), share))
    })
}

/// A change to a declaration that may raise a bill, or a clause that was not compared. The proof covers only charges.
fn declaration_breach(epoch: &Epoch) -> Option<Breach> {
    let changes = epoch.changes.iter().filter(|change| change.charge.is_none() && change.may_raise);
    let text = changes.map(|change| &change.text).chain(&epoch.unknown).next()?;
    Some(Breach::Unbounded(format!("this has no bound, so add `--usage` to measure it: {text}")))
}
