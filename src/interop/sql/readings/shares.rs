//! Computes what a reading adds to each meter that reads its rows.

use std::cell::Cell;

use super::MOST_VALUES;
use super::record::{Record, damaged};
use super::rows::Row;
use crate::base::diag::Code;
use crate::base::num::{Num, RoundMode};
use crate::base::time::Instant;
use crate::engine::{Addition, Prefolded};
use crate::interop::sql::format::column;
use crate::interop::sql::plan::{Gauge, Plan, Ranking, Way};
use crate::lang::ir::{Feed, Fingerprint, Fold, FoldState, Rank, RankSelection};
use crate::lang::schema::Fault;

/// Whether an aggregate is a mean in windows. Readings give that as a sum and a count, where `eval` would keep each
/// row.
fn is_mean_in_windows(gauge: &Gauge) -> bool {
    gauge.way == Way::Sum
        && gauge.feed.meter.fold.state() == FoldState::SumAndCount
        && gauge.feed.slot.is_some()
}

/// The site of a mean in windows. It has no path, since the mean is the same wherever the charge reads it.
fn site_of_mean(feed: &Feed) -> (Option<Fingerprint>, Fingerprint) {
    (None, feed.meter.fingerprint)
}

/// The folds that the query has finished, so that pricing only adds up their parts.
pub fn prefolded(plan: &Plan) -> Vec<Prefolded> {
    let means = plan.gauges.iter().filter(|gauge| is_mean_in_windows(gauge));
    let means = means.map(|gauge| Prefolded {
        site: site_of_mean(gauge.feed),
        feed: gauge.feed.clone(),
        is_quotient: true,
    });
    let ranked = |own: &Ranking| Prefolded {
        site: (Some(own.site.0), own.site.1),
        feed: own.feed.clone(),
        is_quotient: false,
    };
    plan.rankings.iter().map(ranked).chain(means).collect()
}

/// What a reading adds to one aggregate. `value` is the meter's value for the reading's average row. `values` counts
/// the values that pricing must rank.
pub fn share(
    plan: &Plan,
    record: &Record,
    row: &Row,
    feed: &Feed,
    value: Num,
    values: &Cell<u64>,
) -> Result<Vec<Addition>, Fault> {
    // A spec that is not in the plan belongs to a charge that is off for every account.
    let Some(gauge) = plan.gauge(feed).filter(|gauge| row.pass.is_none_or(|pass| pass == gauge.pass)) else {
        return Ok(Vec::new());
    };
    let (first, count, result) = (row.extent.start, Num::int(row.count.into()), column::result(gauge.column));
    let own = |at: Instant, value: Num| Addition { side: None, at, value, times: 1 };
    let aside = |side: Fingerprint, value: Num| Addition { side: Some(side), ..own(first, value) };
    let number = |name: &str| Record::needed(name, record.number(name, &result)?);
    let mut all = match gauge.way {
        Way::Sum if is_mean_in_windows(gauge) => {
            let [sum, rows] = Prefolded::sides(site_of_mean(feed), feed);
            vec![aside(sum, (&value * &count).reduced()), aside(rows, count), own(first, value)]
        }
        Way::Sum => vec![own(first, (&value * &count).reduced())],
        Way::Extreme(_) => vec![own(first, number(&result)?)],
        Way::Latest => vec![
            own(row.last_start, number(&result)?),
            own(row.last_start, number(&column::rival(gauge.column))?),
        ],
        Way::PeakTotal | Way::LatestTotal => {
            let name = column::moment(gauge.column);
            let at = Record::needed(&name, record.time(&name)?)?;
            if at < first || at > row.latest.after(1000) {
                return Err(damaged(format!("the `{name}` of this reading lies outside its time")));
            }
            vec![own(at, number(&result)?)]
        }
        Way::Alike if feed.meter.ranks() => {
            values.set(values.get().saturating_add(row.count));
            if values.get() > MOST_VALUES {
                let message = format!("`{}` ranks more rows than can be held here", feed.meter);
                return Err(Fault::new(Code::Limit, message, "meter some accounts at a time"));
            }
            vec![Addition { times: row.count, ..own(row.last_start, value) }]
        }
        Way::Alike | Way::Ranked => vec![own(row.last_start, value)],
    };
    for ranking in plan.rankings.iter().filter(|ranking| ranking.feed.id() == feed.id()) {
        let [side, _] = Prefolded::sides((Some(ranking.site.0), ranking.site.1), feed);
        all.extend(part(ranking, record)?.map(|value| aside(side, value)));
    }
    Ok(all)
}

/// What a reading adds to a ranking's result. `None` if it holds none of the wanted ranks.
fn part(ranking: &Ranking, record: &Record) -> Result<Option<Num>, Fault> {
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
