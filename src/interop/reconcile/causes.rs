//! Finds the likely cause of a mismatch.
//!
//! Each common billing error is tried in turn: the price of another version or tier, the other tier model,
//! 1000 for 1024, a power of ten, doubling and rounding. An error is named only if it reproduces the billed
//! amount.

use std::collections::BTreeMap;

use super::hypotheses::ErrorHypothesis;
use super::pricer::{BilledUsage, Pricer};
use crate::base::num::{Num, RoundMode};
use crate::base::text::{count, with_thousands};
use crate::engine::PricingTerms;

/// The billing error that would explain a mismatch.
#[derive(Clone)]
pub struct MismatchCause {
    /// A stable identifier for the JSON output, such as `rounding`.
    pub kind: &'static str,
    /// The explanation for people.
    pub text: String,
}

pub fn cause(kind: &'static str, text: impl Into<String>) -> MismatchCause {
    MismatchCause { kind, text: text.into() }
}

/// An error in a single line is looked for only in a mismatch of at most this many lines.
pub const MAX_SUSPECT_LINES: usize = 62;
/// How many other versions are tried, nearest first.
const NEAREST_VERSIONS: usize = 8;

/// The amounts of one mismatch, which a cause must explain.
pub struct Discrepancy<'a> {
    pub billed: &'a Num,
    pub expected: &'a Num,
    pub tolerance: &'a Num,
}

impl Discrepancy<'_> {
    /// Whether adding `change` to the expected amount gives the billed one. It must also be within 2% of the
    /// difference, since a wide tolerance would let anything fit.
    pub fn fits(&self, change: &Num) -> bool {
        let difference = self.billed - self.expected;
        let miss = (&difference - change).abs();
        miss <= *self.tolerance && &miss * &Num::int(50) <= difference.abs()
    }

    /// Whether all `changes` together fit, or a single one does.
    fn fits_any(&self, changes: &[Num]) -> bool {
        self.fits(&changes.iter().sum())
            || (changes.len() <= MAX_SUSPECT_LINES && changes.iter().any(|change| self.fits(change)))
    }

    /// The finest rounding of the expected amount that gives the billed one.
    fn rounding(&self) -> Option<MismatchCause> {
        let modes = [(RoundMode::HalfUp, ""), (RoundMode::Up, " up"), (RoundMode::Down, " down")];
        let ways = (0..=10u32)
            .rev()
            .flat_map(|places| modes.map(|mode| (places, mode)))
            .filter(|(places, _)| *places >= 2 || !self.billed.is_zero());
        let mut fitting = ways.filter(|(places, (mode, _))| {
            self.expected.round_to(&Num::fraction(1, 10i128.pow(*places)), *mode) == *self.billed
        });
        fitting.next().map(|(places, (_, way))| {
            cause("rounding", format!("rounded{way} to {}", count(places, "place")))
        })
    }

    /// A cause that the two amounts show by themselves: a power of ten, doubling or rounding.
    pub fn plain(&self) -> Option<MismatchCause> {
        let times = |factor: &Num| self.fits(&(&(self.expected * factor) - self.expected));
        let power = (1..=6)
            .flat_map(|power| [power, -power])
            .find(|power| times(&Num::int(10).pow(*power)))
            .map(|power| {
                let size = with_thousands(&Num::int(10).pow(power.abs()).to_string());
                cause(
                    "block_size",
                    format!(
                        "{size} times too {}: a block size or a slipped decimal point",
                        if power > 0 { "much" } else { "little" }
                    ),
                )
            });
        let doubled = times(&Num::int(2)).then(|| cause("doubled", "billed twice"));
        power.or(doubled).or_else(|| self.rounding())
    }
}

/// The ratios between the binary and the decimal KB, MB, GB and TB, in both directions.
fn base_ratios() -> impl Iterator<Item = Num> {
    [1, -1, 2, -2, 3, -3, 4, -4].into_iter().map(|power| Num::fraction(128, 125).pow(power))
}

fn other_base() -> MismatchCause {
    cause("unit_base", "1000 for 1024, or the reverse")
}

/// The cause of a cost that is not its row's quantity times its unit price.
pub fn of_product(billed: &Num, expected: &Num, tolerance: &Num) -> Option<MismatchCause> {
    let discrepancy = Discrepancy { billed, expected, tolerance };
    let base = base_ratios().any(|ratio| discrepancy.fits(&(&(expected * &ratio) - expected)));
    base.then(other_base).or_else(|| discrepancy.plain())
}

/// The cause of a mismatch whose expected amount is that of `usages` at the tariff's prices.
pub fn of_usages(
    discrepancy: &Discrepancy,
    usages: &[BilledUsage],
    pricer: &Pricer,
) -> Option<MismatchCause> {
    let priced = |usage| {
        let terms = pricer.terms(usage).ok()?[0];
        Some((usage, terms, pricer.price(usage, terms, &ErrorHypothesis::None).ok()?))
    };
    let priced: Vec<(&BilledUsage, PricingTerms, Num)> = usages.iter().filter_map(priced).collect();
    let fits = |hypothesis: ErrorHypothesis| {
        let changes = priced.iter().filter_map(|(usage, terms, amount)| {
            Some(&pricer.price(usage, *terms, &hypothesis).ok()? - amount)
        });
        discrepancy.fits_any(&changes.collect::<Vec<_>>())
    };
    let hypotheses = [
        (ErrorHypothesis::Tier(-1), "neighbouring_tier", "the price of the tier below"),
        (ErrorHypothesis::Tier(1), "neighbouring_tier", "the price of the tier above"),
        (ErrorHypothesis::Model, "tier_model", "volume tiers for graduated ones, or the reverse"),
    ];
    other_version(discrepancy, &priced, pricer)
        .or_else(|| {
            hypotheses
                .into_iter()
                .find(|(hypothesis, ..)| fits(hypothesis.clone()))
                .map(|(_, kind, text)| cause(kind, text))
        })
        .or_else(|| {
            base_ratios()
                .any(|ratio| {
                    fits(ErrorHypothesis::Quantity(ratio.clone())) || fits(ErrorHypothesis::Bounds(ratio))
                })
                .then(other_base)
        })
        .or_else(|| discrepancy.plain())
        .or_else(|| {
            fits(ErrorHypothesis::WholeUnits)
                .then(|| cause("rounding", "the quantity rounded up to a whole number"))
        })
}

/// The cause if the prices of another version give the billed amount. Usage is regrouped by the keys that it
/// has in that version, since those decide which quantities share tiers.
fn other_version(
    discrepancy: &Discrepancy,
    priced: &[(&BilledUsage, PricingTerms, Num)],
    pricer: &Pricer,
) -> Option<MismatchCause> {
    let (tariff, current) = (pricer.job.tariff, priced.first()?.1.version);
    let mut versions: Vec<u32> = (0..tariff.versions.len() as u32).collect();
    versions.sort_by_key(|version| version.abs_diff(current));
    let fits = |version: &u32| {
        let mut pools: BTreeMap<_, (BilledUsage, PricingTerms, Num)> = BTreeMap::new();
        for (usage, terms, amount) in priced.iter().filter(|(_, terms, _)| terms.version != *version) {
            let terms = PricingTerms { version: *version, ..*terms };
            let Ok(keys) = pricer.keys_under(usage, terms) else { continue };
            let empty = || (BilledUsage { quantity: None, ..(*usage).clone() }, terms, Num::ZERO);
            let pool = pools.entry((&usage.account, usage.span, &usage.charge, keys)).or_insert_with(empty);
            pool.0.add(usage.quantity.as_ref());
            pool.2 += amount;
        }
        let changes = pools.values().filter_map(|(usage, terms, amount)| {
            Some(&pricer.price(usage, *terms, &ErrorHypothesis::None).ok()? - amount)
        });
        discrepancy.fits_any(&changes.collect::<Vec<_>>())
    };
    let version = &tariff.versions[versions.into_iter().take(NEAREST_VERSIONS + 1).find(fits)? as usize];
    Some(cause(
        "other_version",
        format!("the price of another version: {}", tariff.describe_version(version)),
    ))
}
