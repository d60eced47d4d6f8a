//! Checks a bill's unit where the tariff's price is for a plain number, so that no conversion can catch a
//! wrong unit.

use hashbrown::HashMap;

use super::anomalies::Anomaly;
use super::pricer::{BilledUsage, Pricer};
use super::result::Reconciliation;
use super::row::BillRow;
use crate::base::num::Num;
use crate::base::source::Sources;
use crate::base::text::{Name, quote};
use crate::base::units::{Unit, UnitBase, Units};
use crate::lang::interpret::PricedStep;
use crate::lang::ir::{Kind, TierSchedule};

/// Limits the work on a long cell that is no unit at all.
const MAX_WORDS: usize = 16;

/// A version, a charge, its keys, a rate code and a row's unit.
type CacheKey = (u32, Name, Vec<(Name, Name)>, Option<Name>, String);

/// Caches, for each combination that was seen, how the units differ, if they do.
#[derive(Default)]
pub struct UnitCheck(HashMap<CacheKey, Option<String>>);

impl UnitCheck {
    /// Records an anomaly if the unit of `row` may not be the one that the price of `usage` is for.
    pub fn check(
        &mut self,
        row: &BillRow,
        usage: &BilledUsage,
        pricer: &Pricer,
        result: &mut Reconciliation,
    ) {
        let Some((quantity, unit)) = &row.quantity else { return };
        if unit.is_empty() || quantity.is_zero() {
            return;
        }
        let Some(terms) = pricer.terms(usage).ok().and_then(|mut all| all.pop()) else { return };
        let key =
            (terms.version, usage.charge.clone(), usage.keys.clone(), usage.code.clone(), (*unit).into());
        let found = self.0.entry(key).or_insert_with(|| {
            pricer.with_step(usage, terms, |step, schedule| {
                difference(unit, step, schedule, &pricer.job.tariff.sources)
            })
        });
        if let Some(detail) = found {
            result.record_anomaly(Anomaly::OtherUnit, row, &Num::ZERO, || detail.clone());
        }
    }
}

/// Says how the bill's `unit` differs from what the price of `step` is for, if it does.
fn difference(
    unit: &str,
    step: &PricedStep,
    schedule: Option<&TierSchedule>,
    sources: &Sources,
) -> Option<String> {
    if !step.per.is_none() {
        return None;
    }
    let billed = BlockUnit::of(unit);
    if let Some(listed) = schedule.and_then(|schedule| listed_unit(schedule, sources)) {
        let detail = format!("the bill has {}, and the price is per {}", quote(unit), quote(listed));
        return (!billed.is(&BlockUnit::of(listed))).then_some(detail);
    }
    // A field such as `hours` or `egress_gb` has its unit in its name.
    let is_named = step
        .quantity
        .all_parts()
        .iter()
        .any(|part| matches!(&part.kind, Kind::Field { name, .. } if billed.is(&BlockUnit::of(name))));
    (!is_named && !billed.is(&BlockUnit::of("")))
        .then(|| format!("the bill has {}, and the price is for a plain number", quote(unit)))
}

/// The `10K` of the comment `# per 10K: Operations`, which `tariff import` writes beside a first tier.
fn listed_unit<'s>(schedule: &TierSchedule, sources: &'s Sources) -> Option<&'s str> {
    let span = schedule.tiers.first()?.span;
    let rest = sources.file(span.file).text.get(span.end..)?.lines().next()?;
    Some(rest.split_once("# per ")?.1.split_once(':')?.0)
}

/// A block size and a built-in unit, such as 10 and GB. The names of counted things are dropped, since price
/// lists and bills spell them differently.
struct BlockUnit {
    block: Num,
    unit: Unit,
}

impl BlockUnit {
    fn of(text: &str) -> BlockUnit {
        // GB is read as GiB, since a provider's price list may say one where its bill says the other.
        let units = Units { base: Some(UnitBase::Binary), ..Units::default() };
        let (mut block, mut unit) = (Num::ONE, Unit::none());
        for word in text.replace(',', "").split([' ', '-', '_', '/', '*']).take(MAX_WORDS) {
            let number = Num::parse_prefix(word).ok();
            block = number.iter().fold(block, |block, (count, _)| &block * count);
            for name in number.as_ref().map_or(word, |(_, rest)| *rest).split('.') {
                let power = match name.to_lowercase().trim_end_matches('s') {
                    "hundred" => 2,
                    "thousand" => 3,
                    "million" => 6,
                    "billion" => 9,
                    _ => ["K", "M", "B"]
                        .into_iter()
                        .zip([3, 6, 9])
                        .find(|(letter, _)| {
                            letter.eq_ignore_ascii_case(name) && (*letter != "B" || number.is_some())
                        })
                        .map_or(0, |(_, power)| power),
                };
                let name = match name {
                    "mo" | "Mo" => "month",
                    "d" => "day",
                    _ if name.ends_with("By") => name.trim_end_matches('y'),
                    _ => name,
                };
                match units.parse_loosely(name, true) {
                    Ok(parsed) if power == 0 => unit = unit.times(&parsed, 1),
                    _ => block = &block * &Num::int(10).pow(power),
                }
            }
        }
        BlockUnit { block, unit }
    }

    fn is(&self, other: &BlockUnit) -> bool {
        self.unit.dimension() == other.unit.dimension()
            && &self.block * self.unit.size() == &other.block * other.unit.size()
    }
}
