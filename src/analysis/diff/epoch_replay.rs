//! Replays usage at the prices of other epochs, so that last month's usage shows what next year's version will cost.
//!
//! The rows *meet* an epoch if a charge that changes in the epoch bills some of them in it. For each epoch that they
//! do not meet, both sides are pinned to their versions of that epoch, and the rows are rated again with their own
//! dates.

use hashbrown::{HashMap, HashSet};

use super::replay::{Replay, replay};
use super::{Diff, Epoch};
use crate::base::diag::{Code, Diagnostic, Error, Severity};
use crate::base::num::Num;
use crate::base::text::{Name, join, quoted_list};
use crate::base::time::Period;
use crate::base::units::Unit;
use crate::driver::{RatingPlan, Source};
use crate::engine::Bill;
use crate::lang::ir::{CalendarProperty, Expr, Kind, LinesFrom, Tariff};

const WITHOUT_USAGE: &str = "also run the gate without `--usage`";

/// The rows at the prices of an epoch that they do not meet.
pub struct EpochReplay {
    pub period: Period,
    /// The replay, or why the rows have no bill at those prices.
    pub replay: Result<Replay, String>,
}

/// Rates the rows under both sides at their own time, and at the prices of each changed epoch that they do not meet.
///
/// With a `limit`, it also warns where the gate would pass only because of the rows' dates.
pub fn replay_all(
    diff: &Diff,
    plans: [RatingPlan; 2],
    sources: Vec<Source>,
    limit: Option<&Num>,
) -> Result<(Replay, Vec<EpochReplay>), Error> {
    let tariffs = plans.each_ref().map(|plan| plan.job.tariff);
    // Where one side has no prices yet, there are no two totals to compare.
    let others = diff.epochs.iter().filter(|epoch| epoch.period != Period::ALWAYS).filter_map(|epoch| {
        let [old, new] = tariffs.map(|tariff| tariff.version_at(epoch.period.start));
        Some((epoch, [old?, new?]))
    });
    let others: Vec<_> = others.collect();
    let (mut own, replays) = match others.is_empty() {
        true => (replay(&plans, sources)?.0, Vec::new()),
        false => replay_with(diff, &others, plans, sources, limit)?,
    };
    if limit.is_some_and(|limit| !own.rises_above(limit)) {
        let is_replayed = |epoch: &&Epoch| replays.iter().any(|other| other.period == epoch.period);
        own.diagnostics.extend(date_warning(diff.epochs.iter().filter(|own| !is_replayed(own)), tariffs));
    }
    Ok((own, replays))
}

/// Replays the rows at their own time, and again for those of `others` that need it. `others` are the changed epochs,
/// each with the index of each side's version.
fn replay_with(
    diff: &Diff,
    others: &[(&Epoch, [usize; 2])],
    plans: [RatingPlan; 2],
    sources: Vec<Source>,
    limit: Option<&Num>,
) -> Result<(Replay, Vec<EpochReplay>), Error> {
    let kept = sources.into_iter().map(Source::into_repeatable).collect::<Result<Vec<_>, _>>()?;
    let again = || kept.iter().cloned().map(Source::Retained).collect();
    let (mut own, times) = replay(&plans, again()).map(|(own, bills)| (own, times(&bills)))?;
    let limit = limit.filter(|limit| !own.rises_above(limit));
    // An epoch that only some rows meet is not reported. It is still replayed for the gate, which must warn of a rise
    // that the other rows hide.
    let needed = others.iter().filter_map(|(epoch, versions)| {
        let is_inside = |time: &Period| time.overlap(epoch.period) == *time;
        let is_whole = !times.is_empty() && times.iter().all(|(time, _)| is_inside(time));
        let is_met = times.iter().any(|(time, charge)| is_inside(time) && epoch.may_affect(charge));
        let pinned = || [0, 1].map(|side| plans[side].job.tariff.with_only_version(versions[side]));
        (!is_whole && (!is_met || limit.is_some()))
            .then(|| (epoch.period, pinned(), limit.filter(|_| is_met)))
    });
    let needed: Vec<_> = needed.collect();
    let (mut plans, mut replays): ([RatingPlan; 2], _) = (plans, Vec::new());
    for (period, tariffs, limit) in &needed {
        plans.iter_mut().zip(tariffs).for_each(|(RatingPlan { job, .. }, tariff)| job.tariff = tariff);
        let replay = replay(&plans, again())
            .map(|(replay, _)| replay)
            .map_err(|error| join(error.diagnostics().iter().take(1).map(Diagnostic::one_line), ""));
        let when = format!("at the prices {}", diff.during(*period));
        if let Some(limit) = limit {
            own.diagnostics.extend(hidden_breach(&own, &replay, limit, &when));
            continue;
        }
        own.diagnostics.extend(epoch_warnings(&own, replay.as_ref().ok(), tariffs, &when));
        replays.push(EpochReplay { period: *period, replay });
    }
    Ok((own, replays))
}

/// The period and the charge of each metered line, or of each other line if no line is metered.
fn times(bills: &[Bill]) -> HashSet<(Period, Name)> {
    let of = |is_metered: bool| -> HashSet<_> {
        let lines = bills.iter().flat_map(Bill::lines);
        let lines = lines.filter(|line| matches!(line.charge.lines, LinesFrom::Meters) == is_metered);
        let distinct: HashMap<_, _> = lines
            .map(|line| {
                (
                    (line.part.unwrap_or(line.period).period, std::ptr::from_ref(line.charge)),
                    &line.charge.name,
                )
            })
            .collect();
        distinct.into_iter().map(|((time, _), name)| (time, name.clone())).collect()
    };
    Some(of(true)).filter(|times| !times.is_empty()).unwrap_or_else(|| of(false))
}

/// The warning for an epoch that only some rows meet, if the gate would fail with all rows at its prices.
fn hidden_breach(own: &Replay, all: &Result<Replay, String>, limit: &Num, when: &str) -> Option<Diagnostic> {
    let outcome = match all {
        Ok(all) if all.rises_above(limit) => "their total would rise above the limit".into(),
        Ok(all) => {
            let cause = all.excluded[1].unpriced.first().filter(|_| own.excluded[1].unpriced.is_empty())?;
            format!("the new side cannot price others: {}", cause.reason)
        }
        Err(cause) => format!("the others have no bill: {cause}"),
    };
    Some(
        Diagnostic::new(Code::Unchecked, format!("only some rows are billed {when}, at which {outcome}"))
            .with_help(
                "give rows from one side of that change alone, and the gate judges them all at those prices",
            ),
    )
}

/// Whether an expression is the start or the end of a calendar period.
fn is_own_date(part: &Expr) -> bool {
    matches!(part.kind, Kind::Calendar(_, CalendarProperty::Start | CalendarProperty::End))
}

/// The warning for changed charges that test the date. Such a charge can start a new price without a new version.
fn date_warning<'a>(epochs: impl Iterator<Item = &'a Epoch>, tariffs: [&Tariff; 2]) -> Option<Diagnostic> {
    let tests_date = |part: &Expr| match &part.kind {
        Kind::Compare(_, a, b) if a.unit().is_some_and(Unit::is_date) => {
            [a, b].into_iter().flat_map(Expr::all_parts).any(is_own_date)
        }
        _ => false,
    };
    let changed = epochs.flat_map(|epoch| {
        let versions =
            tariffs.into_iter().filter_map(|own| Some(&own.versions[own.version_at(epoch.period.start)?]));
        versions.flat_map(|version| &version.charges).filter(|charge| epoch.lists_charge(&charge.name))
    });
    let dated = changed.filter(|charge| charge.all_parts().into_iter().any(tests_date));
    let names = crate::base::lists::distinct(dated.map(|charge| &charge.name));
    (!names.is_empty()).then(|| {
        let names = quoted_list(names, "and");
        let message = format!("the change to {names} depends on the date, and the rows keep their own dates");
        Diagnostic::new(Code::Unchecked, message)
            .with_help(format!("a rise may start at another date: {WITHOUT_USAGE}"))
    })
}

/// The warnings of the replay at another epoch's prices that the replay at the rows' own time does not have.
fn epoch_warnings(
    own: &Replay,
    other: Option<&Replay>,
    tariffs: &[Tariff; 2],
    when: &str,
) -> Vec<Diagnostic> {
    // A pinned version holds for all time, so any usage would seem to have a short history.
    let is_new = |note: &&Diagnostic| {
        note.severity() == Severity::Warning
            && note.kind() != Code::ShortHistory
            && own.diagnostics.iter().all(|known| known.kind() != note.kind())
    };
    let warnings = other
        .iter()
        .flat_map(|replay| &replay.diagnostics)
        .filter(is_new)
        .map(|note| note.clone().under(when));
    let charges = tariffs.iter().flat_map(|tariff| &tariff.versions).flat_map(|version| &version.charges);
    let dated = charges.flat_map(|charge| charge.all_parts()).any(is_own_date).then(|| {
        Diagnostic::new(
            Code::Unchecked,
            format!("the rows keep their own dates {when}, and the tariff reads dates"),
        )
        .with_help(format!("a promotion or a term may have ended by then: {WITHOUT_USAGE}"))
    });
    warnings.chain(dated).collect()
}
