//! The slip that would explain a mismatch. One is named only if it gives the billed amount.

use std::collections::BTreeMap;

use super::pricer::{Claim, Pricer};
use super::slips::Slip;
use crate::base::num::{Num, RoundMode};
use crate::base::text::{count, with_thousands};
use crate::engine::Terms;

#[derive(Clone)]
pub struct Cause {
    /// For programs.
    pub kind: &'static str,
    pub text: String,
}

pub fn cause(kind: &'static str, text: impl Into<String>) -> Cause {
    Cause { kind, text: text.into() }
}

/// Of so many lines in one mismatch, a single one may have slipped.
pub const MOST_SUSPECTS: usize = 62;
const NEAREST_VERSIONS: usize = 8;

pub struct Case<'a> {
    pub billed: &'a Num,
    pub expected: &'a Num,
    pub tolerance: &'a Num,
}

impl Case<'_> {
    /// Whether a change of the expected amount explains the difference. A wide tolerance would let anything fit.
    pub fn fits(&self, change: &Num) -> bool {
        let difference = self.billed - self.expected;
        let miss = (&difference - change).abs();
        miss <= *self.tolerance && &miss * &Num::int(50) <= difference.abs()
    }

    fn fits_any(&self, changes: &[Num]) -> bool {
        self.fits(&changes.iter().sum())
            || (changes.len() <= MOST_SUSPECTS && changes.iter().any(|change| self.fits(change)))
    }

    fn rounding(&self) -> Option<Cause> {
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

    /// What needs no knowledge of prices.
    pub fn plain(&self) -> Option<Cause> {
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

/// How the size of a KB, MB, GB or TB differs between the bases, either way.
fn base_ratios() -> impl Iterator<Item = Num> {
    [1, -1, 2, -2, 3, -3, 4, -4].into_iter().map(|power| Num::fraction(128, 125).pow(power))
}

fn other_base() -> Cause {
    cause("unit_base", "1000 for 1024, or the reverse")
}

/// For a row's own arithmetic.
pub fn of_product(billed: &Num, expected: &Num, tolerance: &Num) -> Option<Cause> {
    let case = Case { billed, expected, tolerance };
    let base = base_ratios().any(|ratio| case.fits(&(&(expected * &ratio) - expected)));
    base.then(other_base).or_else(|| case.plain())
}

/// For amounts that come from a tariff's prices.
pub fn of_claims(case: &Case, claims: &[Claim], pricer: &Pricer) -> Option<Cause> {
    let priced = |claim| {
        let terms = pricer.terms(claim).ok()?[0];
        Some((claim, terms, pricer.price(claim, terms, &Slip::None).ok()?))
    };
    let priced: Vec<(&Claim, Terms, Num)> = claims.iter().filter_map(priced).collect();
    let fits = |slip: Slip| {
        let changes = priced
            .iter()
            .filter_map(|(claim, terms, amount)| Some(&pricer.price(claim, *terms, &slip).ok()? - amount));
        case.fits_any(&changes.collect::<Vec<_>>())
    };
    let slips = [
        (Slip::Tier(-1), "neighbouring_tier", "the price of the tier below"),
        (Slip::Tier(1), "neighbouring_tier", "the price of the tier above"),
        (Slip::Model, "tier_model", "volume tiers for graduated ones, or the reverse"),
    ];
    other_version(case, &priced, pricer)
        .or_else(|| {
            slips.into_iter().find(|(slip, ..)| fits(slip.clone())).map(|(_, kind, text)| cause(kind, text))
        })
        .or_else(|| {
            base_ratios()
                .any(|ratio| fits(Slip::Quantity(ratio.clone())) || fits(Slip::Bounds(ratio)))
                .then(other_base)
        })
        .or_else(|| case.plain())
        .or_else(|| fits(Slip::Whole).then(|| cause("rounding", "the quantity rounded up to a whole number")))
}

/// Lines are pooled as the other version would pool them.
fn other_version(case: &Case, priced: &[(&Claim, Terms, Num)], pricer: &Pricer) -> Option<Cause> {
    let (tariff, own) = (pricer.job.tariff, priced.first()?.1.version);
    let mut versions: Vec<u32> = (0..tariff.versions.len() as u32).collect();
    versions.sort_by_key(|version| version.abs_diff(own));
    let fits = |version: &u32| {
        let mut pools: BTreeMap<_, (Claim, Terms, Num)> = BTreeMap::new();
        for (claim, terms, amount) in priced.iter().filter(|(_, terms, _)| terms.version != *version) {
            let terms = Terms { version: *version, ..*terms };
            let Ok(keys) = pricer.keys_under(claim, terms) else { continue };
            let empty = || (Claim { quantity: None, ..(*claim).clone() }, terms, Num::ZERO);
            let pool = pools.entry((&claim.account, claim.span, &claim.charge, keys)).or_insert_with(empty);
            pool.0.add(claim.quantity.as_ref());
            pool.2 += amount;
        }
        let changes = pools.values().filter_map(|(claim, terms, amount)| {
            Some(&pricer.price(claim, *terms, &Slip::None).ok()? - amount)
        });
        case.fits_any(&changes.collect::<Vec<_>>())
    };
    let version = &tariff.versions[versions.into_iter().take(NEAREST_VERSIONS + 1).find(fits)? as usize];
    Some(cause(
        "other_version",
        format!("the price of another version: {}", tariff.describe_version(version)),
    ))
}
