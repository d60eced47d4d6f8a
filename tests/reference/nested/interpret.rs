//! Every fold by going through all rows again, tick by tick.

use std::collections::BTreeMap;
use std::ops::Range;

use num_traits::{ToPrimitive, Zero};

use super::model::{DAY, DAYS, Groups, Measure, OfRows, Pick, Pricing, Reach, Row, Tariff, block_of};
use crate::interpret::{exact, ratio, round};
use crate::model::{Bill, Q, Rounding, ZONES};

/// The rows that a fold sees. `None` stands for all.
#[derive(Clone)]
struct Extent<'a> {
    tariff: &'a Tariff,
    rows: &'a [Row],
    account: Option<usize>,
    zone: Option<usize>,
    user: Option<usize>,
    ticks: Range<i64>,
}

fn is_busy(tick: i64) -> bool {
    let (day, within) = (tick.div_euclid(DAY), tick.rem_euclid(DAY));
    (day.rem_euclid(7) < 3 && (1..5).contains(&within)) || (day == 3 && !(1..70).contains(&within))
}

fn pick(pick: Pick, top: Option<usize>, mut values: Vec<Q>) -> Q {
    values.sort();
    let values = &values[values.len().saturating_sub(top.unwrap_or(usize::MAX))..];
    let (size, sum) = (values.len() as i64, values.iter().sum::<Q>());
    let at = |rank: &Q| values[rank.to_usize().unwrap().max(1) - 1].clone();
    match pick {
        _ if values.is_empty() => Q::zero(),
        Pick::Sum => sum,
        Pick::Mean => sum / ratio(size, 1),
        Pick::Min => values[0].clone(),
        Pick::Max => values[values.len() - 1].clone(),
        Pick::Highest(k) => values.iter().rev().nth(k - 1).cloned().unwrap_or_default(),
        Pick::Percentile(share, Some(mode)) => at(&round(&ratio(share * size, 100), mode, &ratio(1, 1))),
        Pick::Percentile(share, None) => {
            let rank = ratio(100 + share * (size - 1), 100);
            at(&rank.floor()) + (at(&rank.ceil()) - at(&rank.floor())) * rank.fract()
        }
    }
}

impl Extent<'_> {
    /// The values that a fold over rows takes, each with its tick.
    fn facts(&self, fold: OfRows, only_busy: bool) -> Vec<(i64, &Row)> {
        let is_own = |row: &&Row| {
            [(self.account, row.account), (self.zone, row.zone), (self.user, row.user)]
                .iter()
                .all(|(wanted, own)| wanted.is_none_or(|wanted| wanted == *own))
        };
        let length = |row: &Row| match fold {
            OfRows::Count | OfRows::Users => 1,
            OfRows::Traffic(..) => i64::from(row.ticks.is_none()),
            _ => row.ticks.unwrap_or(i64::from(!self.tariff.has_spans)),
        };
        let all = self
            .rows
            .iter()
            .filter(is_own)
            .flat_map(|row| (0..length(row)).map(move |step| (row.start + step, row)));
        all.filter(|(tick, _)| self.ticks.contains(tick) && (!only_busy || is_busy(*tick))).collect()
    }

    fn has_rows(&self, measure: &Measure) -> bool {
        match measure {
            Measure::Rows(fold, only_busy) => !self.facts(*fold, *only_busy).is_empty(),
            Measure::Groups(groups) => operands(groups).any(|operand| self.has_rows(operand)),
            Measure::Reach(..) => false,
            Measure::Larger(both) => both.iter().any(|own| self.has_rows(own)),
        }
    }

    fn value(&self, measure: &Measure) -> Q {
        match measure {
            Measure::Rows(fold, only_busy) => self.of_rows(*fold, &self.facts(*fold, *only_busy)),
            Measure::Groups(groups) => self.of_groups(groups),
            Measure::Reach(reach, inner) => self.beyond(*reach).value(inner),
            Measure::Larger(both) => self.value(&both[0]).max(self.value(&both[1])),
        }
    }

    fn of_rows(&self, fold: OfRows, facts: &[(i64, &Row)]) -> Q {
        let mut totals: BTreeMap<i64, Q> = BTreeMap::new();
        facts.iter().for_each(|(tick, row)| *totals.entry(*tick).or_default() += exact(row.value));
        match fold {
            OfRows::Traffic(own, top) => {
                pick(own, top, facts.iter().map(|(_, row)| exact(row.value)).collect())
            }
            OfRows::Count => ratio(facts.len() as i64, 1),
            OfRows::Users => {
                ratio((0..3).filter(|user| facts.iter().any(|(_, row)| row.user == *user)).count() as i64, 1)
            }
            OfRows::Peak => totals.into_values().max().unwrap_or_default(),
            OfRows::LatestSize => totals.into_values().next_back().unwrap_or_default(),
            OfRows::SizeHours => totals.into_values().sum::<Q>() / ratio(3, 1),
        }
    }

    fn of_groups(&self, groups: &Groups) -> Q {
        let has_rows = |extent: &Extent| operands(groups).any(|operand| extent.has_rows(operand));
        let users: Vec<Extent> = match groups.by_user {
            true => (0..3).map(|user| Extent { user: Some(user), ..self.clone() }).filter(has_rows).collect(),
            false => vec![self.clone()],
        };
        let ticks: Vec<i64> = self.ticks.clone().collect();
        let windows: Vec<Range<i64>> = match groups.window {
            Some(length) => ticks
                .chunk_by(|a, b| a.div_euclid(length) == b.div_euclid(length))
                .map(|own| own[0]..own[own.len() - 1] + 1)
                .collect(),
            None => vec![self.ticks.clone()],
        };
        let all = users
            .iter()
            .flat_map(|user| windows.iter().map(|ticks| Extent { ticks: ticks.clone(), ..user.clone() }));
        let passes = |group: &Extent| {
            groups.filter.as_ref().is_none_or(|(measure, bound)| group.value(measure) > exact(*bound))
        };
        let counted = all.filter(|group| (groups.fills_gaps || has_rows(group)) && passes(group));
        match groups.pick {
            Some(own) => pick(own, groups.top, counted.map(|group| group.value(&groups.value)).collect()),
            None => ratio(counted.count() as i64, 1),
        }
    }

    fn beyond(&self, reach: Reach) -> Self {
        let Range { start, end } = self.ticks;
        let floor = |tick: i64, length: i64| tick.div_euclid(length) * length;
        let week = floor(start - DAY, 7 * DAY) + DAY;
        let ticks = match reach {
            Reach::Zones => return Extent { zone: None, ..self.clone() },
            Reach::Accounts => return Extent { account: None, ..self.clone() },
            Reach::WholeDay => floor(start, DAY)..floor(start, DAY) + DAY,
            Reach::WholeWeek => week..week + 7 * DAY,
            Reach::WeekToDate => week..end,
            Reach::EarlierThisWeek => week..start,
            Reach::LastDays(days) => floor((end - 1).max(start), DAY) - (days - 1) * DAY..end,
            Reach::PreviousHours(hours) => floor(start, 3) - hours * 3..floor(start, 3),
        };
        Extent { ticks, ..self.clone() }
    }

    /// What a quantity costs when `position` picks the tier.
    fn cost(&self, quantity: &Q, position: &Q) -> Q {
        let (prices, tiers) = (&self.tariff.prices, &self.tariff.prices.ladders[0]);
        let lower = |index: usize| match &self.tariff.pricing {
            Pricing::Moving(more) if index + 1 == tiers.len() => exact(tiers[index].0) + self.value(more),
            _ => exact(tiers[index].0),
        };
        let is_reached = |index: &usize| {
            *index == 0 || *position > lower(*index) || (*position == lower(*index) && !prices.up_to)
        };
        let reached: Vec<usize> = (0..tiers.len()).filter(is_reached).collect();
        let slice = |index: usize| {
            let upper = if reached.contains(&(index + 1)) { lower(index + 1) } else { quantity.clone() };
            let mut paid = if prices.graduated { upper - lower(index) } else { upper };
            if matches!(self.tariff.pricing, Pricing::Blocks) {
                paid = (paid / exact(block_of(index))).ceil();
            }
            paid * exact(tiers[index].1) + exact(tiers[index].2)
        };
        reached[if prices.graduated { 0 } else { reached.len() - 1 }..]
            .iter()
            .map(|index| slice(*index))
            .sum()
    }

    fn amount(&self) -> Q {
        let quantity = self.value(&self.tariff.measure);
        let exact = match &self.tariff.pricing {
            Pricing::Climbing(other) if !self.tariff.prices.graduated => {
                self.cost(&quantity, &self.value(other))
            }
            Pricing::Climbing(_) if quantity.is_zero() => Q::zero(),
            Pricing::Climbing(other) => {
                let (start, end) = (self.value(other), self.value(other) + &quantity);
                self.cost(&end, &end) - if start.is_zero() { Q::zero() } else { self.cost(&start, &start) }
            }
            _ => self.cost(&quantity, &quantity),
        };
        round(&exact, Rounding::HalfUp, &ratio(1, 100))
    }
}

fn operands(groups: &Groups) -> impl Iterator<Item = &Measure> {
    groups.pick.map(|_| &groups.value).into_iter().chain(groups.filter.iter().map(|(measure, _)| measure))
}

/// Cent by cent, each to the line that is furthest below its exact share.
fn shares(lines: &[Extent]) -> Vec<Q> {
    let Some(first) = lines.first() else { return Vec::new() };
    let weight = |line: &Extent| {
        [OfRows::Traffic(Pick::Sum, None), OfRows::Count]
            .map(|fold| line.value(&Measure::Rows(fold, false)))
            .iter()
            .sum::<Q>()
    };
    let (total, all) = (first.beyond(Reach::Accounts).amount(), lines.iter().map(weight).sum::<Q>());
    let exact: Vec<Q> = lines.iter().map(|line| &total * weight(line) / &all).collect();
    let mut shares: Vec<Q> = exact.iter().map(|share| round(share, Rounding::Down, &ratio(1, 100))).collect();
    while shares.iter().sum::<Q>() < total {
        let furthest = (0..lines.len()).rev().max_by_key(|index| &exact[*index] - &shares[*index]).unwrap();
        shares[furthest] += ratio(1, 100);
    }
    shares
}

pub fn bill(tariff: &Tariff, rows: &[Row]) -> Bill {
    let zones = if tariff.by_zone { (0..3).map(Some).collect() } else { vec![None] };
    let mut bill = Bill::new();
    for (day, zone) in (0..DAYS).flat_map(|day| zones.iter().map(move |zone| (day, *zone))) {
        let line = |account| Extent {
            tariff,
            rows,
            account: Some(account),
            zone,
            user: None,
            ticks: day * DAY..(day + 1) * DAY,
        };
        let lines: Vec<Extent> =
            (0..3).map(line).filter(|line| line.has_rows(&Measure::Rows(OfRows::Count, false))).collect();
        let amounts = if matches!(tariff.pricing, Pricing::Shared) {
            shares(&lines)
        } else {
            lines.iter().map(Extent::amount).collect()
        };
        for (line, amount) in lines.iter().zip(amounts) {
            let (start, keys) = (
                crate::render::time(day * DAY)[..13].into(),
                zone.map(|zone| ZONES[zone].into()).into_iter().collect(),
            );
            bill.insert((format!("a{}", line.account.unwrap()), start, "c".into(), keys), amount);
        }
    }
    bill
}
