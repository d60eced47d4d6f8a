//! A replay: real usage rated under both sides, with the difference by account, charge and region.

use std::collections::{BTreeMap, BTreeSet};

use hashbrown::HashMap;

use super::exchange::{CurrencyConverter, Exchange};
use super::side::match_charges;
use crate::base::diag::{Diagnostic, Error};
use crate::base::lists::{UnionFind, distinct};
use crate::base::num::{Num, SHOWN_PLACES};
use crate::base::text::{Name, count, join};
use crate::driver::{RatingPlan, RowCoverage, Source, UnpricedCause, rate_together};
use crate::engine::{Bill, Line};
use crate::lang::ir::{Key, LinesFrom, Tariff};

/// The same usage, rated under both sides.
pub struct Replay {
    /// Each side's total in the common currency, for the rows that both sides price.
    pub totals: [Num; 2],
    /// The number of rows that both sides price.
    pub rows: u64,
    /// The amounts by account, charge and region, largest change first. They add up to the totals.
    pub parts: Vec<ReplayPart>,
    /// For each side, the rows that it cannot price. They are in neither total.
    pub excluded: [ExcludedRows; 2],
    pub diagnostics: Vec<Diagnostic>,
    /// Whether no charge of either side read a row, although a side bills usage.
    pub measures_nothing: bool,
}

/// The rows that one side cannot price.
pub struct ExcludedRows {
    pub unpriced: Vec<UnpricedCause>,
    /// What these rows alone cost on the other side, if it has a bill for them.
    pub amount: Option<Num>,
}

/// An account, a charge or a region: its name for programs, and its title for readers.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ReplayLabel {
    pub name: Option<Name>,
    pub title: Name,
}

/// The old and the new amount of one account, charge and region.
#[derive(Debug, Clone, Default)]
pub struct ReplayPart {
    /// The account, the charge and the region.
    pub labels: [ReplayLabel; 3],
    pub amounts: [Num; 2],
}

impl ReplayPart {
    pub fn change(&self) -> Num {
        &self.amounts[1] - &self.amounts[0]
    }
}

/// The change as a share of the old amount. A change from zero has none.
pub fn relative_change(amounts: &[Num; 2]) -> Option<Num> {
    (&amounts[1] - &amounts[0]).checked_div(&amounts[0].abs())
}

fn largest_first(mut parts: Vec<ReplayPart>) -> Vec<ReplayPart> {
    parts.sort_by_cached_key(|part| (std::cmp::Reverse(part.change().abs()), part.labels.clone()));
    parts
}

impl Replay {
    pub const DIMENSIONS: [&str; 3] = ["account", "charge", "region"];

    /// Whether the total rises by more than the share `limit`. Any rise from zero does.
    pub fn rises_above(&self, limit: &Num) -> bool {
        relative_change(&self.totals).map_or(self.totals[1] > self.totals[0], |share| share > *limit)
    }

    /// The parts added up by one dimension, which is an index into `DIMENSIONS`.
    pub fn by(&self, dimension: usize) -> Vec<ReplayPart> {
        let mut sums: BTreeMap<&ReplayLabel, ReplayPart> = BTreeMap::new();
        for part in &self.parts {
            let sum = sums.entry(&part.labels[dimension]).or_default();
            sum.labels[dimension] = part.labels[dimension].clone();
            (0..2).for_each(|side| sum.amounts[side] += &part.amounts[side]);
        }
        largest_first(sums.into_values().collect())
    }
}

/// A line's amount in the common currency.
pub fn converted(converter: &CurrencyConverter, line: Line) -> Num {
    let rate = converter.rate(line.period.period.start);
    if *rate == Num::ONE {
        line.amount().into()
    } else {
        (&Num::from(line.amount()) * rate).round_places(SHOWN_PLACES)
    }
}

/// Why a tariff has no bill: the message of the error's last diagnostic, which follows any warnings.
pub fn failure_reason(error: &Error) -> String {
    match error.diagnostics().last() {
        Some(cause) => cause.message().to_owned(),
        None => Diagnostic::internal("an error has a cause").message().to_owned(),
    }
}

/// The diagnostics of several named bills, each once. A diagnostic that only some bills have is prefixed with its
/// bill's name.
pub fn merged_diagnostics(bills: &[(&str, &[Diagnostic])]) -> Vec<Diagnostic> {
    let mut seen = BTreeSet::new();
    let own = bills
        .iter()
        .flat_map(|(name, diagnostics)| diagnostics.iter().map(move |diagnostic| (name, diagnostic)));
    let is_common = |diagnostic: &Diagnostic| {
        bills.iter().all(|(_, all)| all.iter().any(|other| other.message() == diagnostic.message()))
    };
    let tagged =
        own.map(
            |(name, diagnostic)| {
                if is_common(diagnostic) { diagnostic.clone() } else { diagnostic.clone().under(name) }
            },
        );
    tagged.filter(|diagnostic| seen.insert(diagnostic.one_line())).collect()
}

/// Rates the rows under both sides at their own time. Also returns the two bills.
pub(super) fn replay(plans: &[RatingPlan; 2], sources: Vec<Source>) -> Result<(Replay, Vec<Bill>), Error> {
    let tariffs = plans.each_ref().map(|plan| plan.job.tariff);
    let exchange = Exchange::between(&tariffs)?;
    let mut outcomes = rate_together(plans, RowCoverage::CommonRows, sources)?;
    let mut excluded = [0, 1].map(|side| {
        let lines = outcomes[1 - side]
            .apart
            .as_ref()
            .map(|bill| bill.lines().filter(|line| !matches!(line.charge.lines, LinesFrom::EveryPeriod)));
        let amount = lines.map(|lines| {
            lines.fold(Num::ZERO, |sum, line| &sum + &converted(&exchange.converters[1 - side], line))
        });
        ExcludedRows { unpriced: Vec::new(), amount }
    });
    excluded
        .iter_mut()
        .zip(&mut outcomes)
        .for_each(|(excluded, outcome)| excluded.unpriced = std::mem::take(&mut outcome.unpriced));
    let bills = outcomes
        .into_iter()
        .zip(["the old side", "the new side"])
        .map(|(outcome, name)| outcome.bill.map_err(|error| error.under(name)));
    let bills: Vec<Bill> = bills.collect::<Result<_, _>>()?;
    let parts = parts(tariffs, &bills, &exchange);
    let replay = Replay {
        totals: [0, 1].map(|side| parts.iter().map(|part| &part.amounts[side]).sum()),
        rows: bills[1].rows().read,
        parts,
        excluded,
        measures_nothing: bills.iter().all(|bill| bill.rows().used == 0)
            && tariffs.iter().any(|tariff| !tariff.requirements.fields.is_empty()),
        diagnostics: merged_diagnostics(&[
            ("the old side", bills[0].diagnostics()),
            ("the new side", bills[1].diagnostics()),
        ]),
    };
    Ok((replay, bills))
}

/// A charge under its new name, and one of its regions if it has any.
type ChargeRegion = (Name, Option<Name>);

/// Adds up both bills by account, charge and region.
fn parts(tariffs: [&Tariff; 2], bills: &[Bill], exchange: &Exchange) -> Vec<ReplayPart> {
    let latest = tariffs.map(|tariff| &tariff.versions[tariff.versions.len() - 1]);
    let renamed: HashMap<Name, Name> = match_charges(latest[0], latest[1])
        .iter()
        .filter_map(|[old, new]| Some(((*old)?.name.clone(), (*new)?.name.clone())))
        .collect();
    let cell = |side: usize, line: Line| -> ChargeRegion {
        (
            renamed.get(&line.charge.name).filter(|_| side == 0).unwrap_or(&line.charge.name).clone(),
            line.find_key(Key::is_geographic).map(|key| key.value.clone()),
        )
    };
    // For each charge and region, the region's title on each side that bills it.
    let mut cells: BTreeMap<ChargeRegion, [Option<Name>; 2]> = BTreeMap::new();
    let mut charges: HashMap<Name, Name> = HashMap::new();
    // A bill can have millions of lines, so they are first added up by the addresses of their charge and keys, which
    // hash quickly.
    let mut sums: Vec<(usize, Line, Num)> = Vec::new();
    for (side, bill) in bills.iter().enumerate() {
        let mut places: HashMap<_, usize> = HashMap::new();
        for line in bill.lines() {
            if sums.last().is_some_and(|(_, last, _)| last.account != line.account) {
                places.clear();
            }
            let place =
                *places.entry((std::ptr::from_ref(line.charge), line.keys.as_ptr())).or_insert_with(|| {
                    sums.push((side, line, Num::ZERO));
                    sums.len() - 1
                });
            sums[place].2 += &converted(&exchange.converters[side], line);
        }
    }
    for (side, line, _) in &sums {
        let cell = cell(*side, *line);
        charges.entry(cell.0.clone()).or_insert_with(|| line.charge.label().into());
        cells.entry(cell).or_default()[*side].get_or_insert_with(|| {
            line.find_key(Key::is_geographic).map(|key| key.title.clone()).unwrap_or_default()
        });
    }
    let regions = region_labels(tariffs, &cells);
    let mut parts: HashMap<[ReplayLabel; 3], [Num; 2]> = HashMap::new();
    for (side, line, amount) in sums {
        let cell = cell(side, line);
        let account =
            ReplayLabel { name: line.account.clone(), title: line.account.clone().unwrap_or_default() };
        let charge = ReplayLabel { name: Some(cell.0.clone()), title: charges[&cell.0].clone() };
        parts.entry([account, charge, regions[&cell].clone()]).or_default()[side] += &amount;
    }
    largest_first(parts.into_iter().map(|(labels, amounts)| ReplayPart { labels, amounts }).collect())
}

/// The label of each charge's region. A region that only one side bills gets one label with the other side's regions
/// that share places with it. A pool and the regions that replace it are then one row, not a large fall and several
/// large rises.
fn region_labels(
    tariffs: [&Tariff; 2],
    cells: &BTreeMap<ChargeRegion, [Option<Name>; 2]>,
) -> HashMap<ChargeRegion, ReplayLabel> {
    let places = |side: usize, region: &Option<Name>| -> Option<BTreeSet<Name>> {
        let (locations, name) = (&tariffs[side].schema.locations, region.as_ref()?);
        let areas = locations.areas.iter().filter(|area| area.name == *name).flat_map(|area| &area.places);
        Some(areas.map(|id| locations.gazetteer.get(*id).name.clone()).chain([name.clone()]).collect())
    };
    let only = |side: usize| -> Vec<_> {
        cells
            .iter()
            .filter(|(_, titles)| titles[1 - side].is_none())
            .map(|(cell, _)| (cell, places(side, &cell.1)))
            .collect()
    };
    let (mut unions, new_only) = (UnionFind::default(), only(1));
    for (old, old_places) in only(0) {
        let meets = |places: &Option<BTreeSet<Name>>| {
            old_places.as_ref().zip(places.as_ref()).is_none_or(|(a, b)| !a.is_disjoint(b))
        };
        new_only
            .iter()
            .filter(|(new, places)| new.0 == old.0 && meets(places))
            .for_each(|(new, _)| unions.join(old, new));
    }
    let mut groups: BTreeMap<ChargeRegion, Vec<&ChargeRegion>> = BTreeMap::new();
    cells.keys().for_each(|cell| groups.entry(unions.representative(cell)).or_default().push(cell));
    let label = |group: &[&ChargeRegion]| {
        let names = |side: usize| {
            join(
                group.iter().filter(|cell| cells[**cell][side].is_some()).filter_map(|cell| cell.1.as_ref()),
                ", ",
            )
        };
        let name = join(distinct((0..2).map(names).filter(|text| !text.is_empty())), " → ");
        let side = |side: usize| match group
            .iter()
            .filter_map(|cell| cells[*cell][side].as_ref())
            .collect::<Vec<_>>()
            .as_slice()
        {
            few @ ([] | [_] | [_, _]) => join(few, ", "),
            many => count(many.len(), "region"),
        };
        let title = join(distinct((0..2).map(side).filter(|text| !text.is_empty())), " → ").into();
        ReplayLabel { name: (!name.is_empty()).then(|| name.into()), title }
    };
    groups.values().flat_map(|group| group.iter().map(|cell| ((*cell).clone(), label(group)))).collect()
}
