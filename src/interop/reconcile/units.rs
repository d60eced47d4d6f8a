//! Holds a bill's unit against a price for a plain number, to which nothing converts.

use hashbrown::HashMap;

use super::doubts::Doubt;
use super::pricer::{Claim, Pricer};
use super::rows::Row;
use super::tally::Reconciliation;
use crate::base::num::Num;
use crate::base::source::Sources;
use crate::base::text::{Name, quote};
use crate::base::units::{Unit, UnitBase, Units};
use crate::lang::interpret::PricedStep;
use crate::lang::ir::{Kind, Ladder};

/// Bounds the work on a cell that is no unit at all.
const MOST_WORDS: usize = 16;

/// A version, a charge, its keys, a rate code and a row's unit.
type Subject = (u32, Name, Vec<(Name, Name)>, Option<Name>, String);

/// How the units differ for each subject, if they do.
#[derive(Default)]
pub struct UnitCheck(HashMap<Subject, Option<String>>);

impl UnitCheck {
    pub fn check(&mut self, row: &Row, claim: &Claim, pricer: &Pricer, result: &mut Reconciliation) {
        let Some((quantity, unit)) = &row.quantity else { return };
        if unit.is_empty() || quantity.is_zero() {
            return;
        }
        let Some(terms) = pricer.terms(claim).ok().and_then(|mut all| all.pop()) else { return };
        let subject =
            (terms.version, claim.charge.clone(), claim.keys.clone(), claim.code.clone(), (*unit).into());
        let found = self.0.entry(subject).or_insert_with(|| {
            pricer.with_step(claim, terms, |step, ladder| {
                difference(unit, step, ladder, &pricer.job.tariff.sources)
            })
        });
        if let Some(detail) = found {
            result.doubt(Doubt::OtherUnit, row, &Num::ZERO, || detail.clone());
        }
    }
}

fn difference(unit: &str, step: &PricedStep, ladder: Option<&Ladder>, sources: &Sources) -> Option<String> {
    if !step.per.is_none() {
        return None;
    }
    let billed = Measure::of(unit);
    if let Some(listed) = ladder.and_then(|ladder| listed_unit(ladder, sources)) {
        let detail = format!("the bill has {}, and the price is per {}", quote(unit), quote(listed));
        return (!billed.is(&Measure::of(listed))).then_some(detail);
    }
    // A field such as `hours` or `egress_gb` has its unit in its name.
    let is_named = step
        .quantity
        .all_parts()
        .iter()
        .any(|part| matches!(&part.kind, Kind::Field { name, .. } if billed.is(&Measure::of(name))));
    (!is_named && !billed.is(&Measure::of("")))
        .then(|| format!("the bill has {}, and the price is for a plain number", quote(unit)))
}

/// The `10K` of `# per 10K: Operations`, which `import` writes beside a first tier.
fn listed_unit<'s>(ladder: &Ladder, sources: &'s Sources) -> Option<&'s str> {
    let span = ladder.tiers.first()?.span;
    let rest = sources.file(span.file).text.get(span.end..)?.lines().next()?;
    Some(rest.split_once("# per ")?.1.split_once(':')?.0)
}

/// A unit without the names of what it counts, which lists and bills spell in their own ways.
struct Measure {
    block: Num,
    unit: Unit,
}

impl Measure {
    fn of(text: &str) -> Measure {
        // One provider's list may say GB where its bill says GiB.
        let units = Units { base: Some(UnitBase::Binary), ..Units::default() };
        let (mut block, mut unit) = (Num::ONE, Unit::none());
        for word in text.replace(',', "").split([' ', '-', '_', '/', '*']).take(MOST_WORDS) {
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
                        .find(|(own, _)| own.eq_ignore_ascii_case(name) && (*own != "B" || number.is_some()))
                        .map_or(0, |(_, power)| power),
                };
                let name = match name {
                    "mo" | "Mo" => "month",
                    "d" => "day",
                    _ if name.ends_with("By") => name.trim_end_matches('y'),
                    _ => name,
                };
                match units.parse_loosely(name, true) {
                    Ok(own) if power == 0 => unit = unit.times(&own, 1),
                    _ => block = &block * &Num::int(10).pow(power),
                }
            }
        }
        Measure { block, unit }
    }

    fn is(&self, other: &Measure) -> bool {
        self.unit.dimension() == other.unit.dimension()
            && &self.block * self.unit.size() == &other.block * other.unit.size()
    }
}
