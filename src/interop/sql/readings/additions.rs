//! Computes what a reading adds to each meter that reads its rows.

use std::cell::Cell;

use super::MAX_RANKED_VALUES;
use super::decode::DecodedReading;
use super::record::{ReadingRecord, damaged};
use crate::base::diag::Code;
use crate::base::num::{Num, RoundMode};
use crate::base::time::Instant;
use crate::engine::{Addition, Prefolded};
use crate::interop::sql::format::column;
use crate::interop::sql::plan::{PushedAggregate, QueryPlan, Ranking, Strategy};
use crate::lang::ir::{AggregateSpec, Fingerprint, Fold, FoldState, Rank, RankSelection};
use crate::lang::schema::Fault;

/// Whether an aggregate is a mean in windows. Readings give that as a sum and a count, where `eval` would keep each
/// row.
fn is_mean_in_windows(aggregate: &PushedAggregate) -> bool {
    aggregate.strategy == Strategy::Sum
        && aggregate.spec.meter.fold.state() == FoldState::SumAndCount
        && aggregate.spec.slot.is_some()
}

/// The `Prefolded::site` of a mean in windows. It has no path, since the mean is the same wherever the charge
/// reads it.
fn site_of_mean(spec: &AggregateSpec) -> (Option<Fingerprint>, Fingerprint) {
    (None, spec.meter.fingerprint)
}

/// The folds that the query has finished, so that pricing only adds up their parts.
pub fn prefolded(plan: &QueryPlan) -> Vec<Prefolded> {
    let means = plan.aggregates.iter().filter(|aggregate| is_mean_in_windows(aggregate));
    let means = means.map(|aggregate| Prefolded {
        site: site_of_mean(aggregate.spec),
        feed: aggregate.spec.clone(),
        is_quotient: true,
    });
    let ranked = |own: &Ranking| Prefolded {
        site: (Some(own.site.0), own.site.1),
        feed: own.spec.clone(),
        is_quotient: false,
    };
    plan.rankings.iter().map(ranked).chain(means).collect()
}

/// What a reading adds to one aggregate. `value` is the meter's value for the reading's average row. `values` counts
/// the values that pricing must rank.
pub fn additions(
    plan: &QueryPlan,
    record: &ReadingRecord,
    row: &DecodedReading,
    spec: &AggregateSpec,
    value: Num,
    values: &Cell<u64>,
) -> Result<Vec<Addition>, Fault> {
    // A spec that is not in the plan belongs to a charge that is off for every account.
    let Some(aggregate) =
        plan.aggregate(spec).filter(|aggregate| row.pass.is_none_or(|pass| pass == aggregate.pass))
    else {
        return Ok(Vec::new());
    };
    let (first, count, result) =
        (row.extent.start, Num::int(row.count.into()), column::result(aggregate.column));
    let own = |at: Instant, value: Num| Addition { side: None, at, value, times: 1 };
    let aside = |side: Fingerprint, value: Num| Addition { side: Some(side), ..own(first, value) };
    let number = |name: &str| ReadingRecord::needed(name, record.number(name, &result)?);
    let mut all = match aggregate.strategy {
        Strategy::Sum if is_mean_in_windows(aggregate) => {
            let [sum, rows] = Prefolded::sides(site_of_mean(spec), spec);
            vec![aside(sum, (&value * &count).reduced()), aside(rows, count), own(first, value)]
        }
        Strategy::Sum => vec![own(first, (&value * &count).reduced())],
        Strategy::Extreme(_) => vec![own(first, number(&result)?)],
        Strategy::Latest => vec![
            own(row.last_start, number(&result)?),
            own(row.last_start, number(&column::rival(aggregate.column))?),
        ],
        Strategy::PeakTotal | Strategy::LatestTotal => {
            let name = column::moment(aggregate.column);
            let at = ReadingRecord::needed(&name, record.time(&name)?)?;
            if at < first || at > row.latest.after(1000) {
                return Err(damaged(format!("the `{name}` of this reading lies outside its time")));
            }
            vec![own(at, number(&result)?)]
        }
        Strategy::Uniform if spec.meter.ranks() => {
            values.set(values.get().saturating_add(row.count));
            if values.get() > MAX_RANKED_VALUES {
                let message = format!("`{}` ranks more rows than can be held here", spec.meter);
                return Err(Fault::new(Code::Limit, message, "meter some accounts at a time"));
            }
            vec![Addition { times: row.count, ..own(row.last_start, value) }]
        }
        Strategy::Uniform | Strategy::Ranked => vec![own(row.last_start, value)],
    };
    for ranking in plan.rankings.iter().filter(|ranking| ranking.spec.id() == spec.id()) {
        let [side, _] = Prefolded::sides((Some(ranking.site.0), ranking.site.1), spec);
        all.extend(part(ranking, record)?.map(|value| aside(side, value)));
    }
    Ok(all)
}

/// What a reading adds to a ranking's result. `None` if it holds none of the wanted ranks.
fn part(ranking: &Ranking, record: &ReadingRecord) -> Result<Option<Num>, Fault> {
    let name = column::ranked(ranking.column);
    let (picked, size) =
        (record.number(&name, &name)?, Num::int(record.count(&column::size(ranking.column))?.into()));
    let part = match ranking.selection {
        RankSelection::Mean => picked.and_then(|sum| sum.checked_div(&size)),
        RankSelection::Percentile { millionths, rank: Rank::Interpolated } => {
            let place = &Fold::share(millionths) * &(&size - &Num::ONE);
            let rise = &place - &place.round_to(&Num::ONE, RoundMode::Down);
            let above = record.number(&column::above(ranking.column), &name)?.map(|above| &above * &rise);
            picked.map(|below| &below * &(&Num::ONE - &rise)).into_iter().chain(above).reduce(|a, b| &a + &b)
        }
        RankSelection::Sum
        | RankSelection::Lowest
        | RankSelection::Highest
        | RankSelection::Nth(_)
        | RankSelection::Percentile { rank: Rank::Rounded(_), .. } => picked,
    };
    Ok(part.map(|part| (&part * &ranking.factor).reduced()))
}
