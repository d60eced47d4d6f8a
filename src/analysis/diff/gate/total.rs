//! Proves that no line, and no period's total, rises by more than a limit.
//!
//! Each charge is written as a weighted sum of parts, with the same weights on both sides. A charge on usage is a
//! part of its own. A 20% tax on that charge is 0.2 times that part. Each part rises by at most some share of its old
//! size, which `line` bounds. A sum then rises by at most the largest of those shares, on two conditions. No part
//! that moves has a negative weight. And if anything rises, no term of the sum is negative: beside a credit of 90, a
//! rise of 4% on 100 takes the total from 10 to 14.

use std::collections::BTreeMap;

use super::{Breach, line, unbounded};
use crate::analysis::algebra::{ChargeSums, Interval, LinearAmount, Weights, add_weights};
use crate::analysis::diff::side::{ChargePair, TariffPair};
use crate::base::num::Num;
use crate::base::text::Name;
use crate::lang::ir::{Charge, ChargeKind};

/// The charges whose lines may differ, each with the share by which its own formula can rise.
pub type RiseBounds = BTreeMap<Name, Num>;

/// Proves the limit for one epoch, and returns the charges that move in it.
///
/// `common` is the same pair, with the charges that only one side has read as zero. `beside` has the charges that
/// move in the other parts of a period that a change cuts.
pub fn prove(
    pair: &TariffPair,
    common: &TariffPair,
    beside: &RiseBounds,
    limit: &Num,
) -> Result<RiseBounds, Breach> {
    let signs = pair.sides.each_ref().map(|side| {
        let charges = side.version.charges.iter().map(|charge| &**charge);
        ChargeSums::of(charges, &side.limits(side), |charge| side.cover(&charge.name).is_any())
    });
    // Removed charges come first: other charges may read them, and their fall to zero depends on nothing.
    let (removed, kept): (Vec<&ChargePair>, Vec<_>) = pair.charges.iter().partition(|[_, new]| new.is_none());
    let mut rises = Vec::new();
    for charges in removed.into_iter().chain(kept) {
        let Some(charge) = charges[1].or(charges[0]) else { continue };
        // When a charge is added or removed, a later `subtotal` reads a different set of charges. A share of
        // that `subtotal` is still the same share.
        let is_same_share = || {
            let reads_others =
                charges[0].zip(charges[1]).is_some_and(|(old, new)| old.earlier != new.earlier);
            reads_others
                && shares_of(pair, *charges).is_some()
                && line::rise(common, *charges, &signs) == Ok(None)
        };
        let rise = if is_same_share() { Ok(None) } else { line::rise(pair, *charges, &signs) };
        let rise =
            rise.map_err(|cause| unbounded(format_args!("the change to {} {cause}", charge.label())))?;
        rises.push((*charges, &**charge, rise));
    }
    let moves = |is_wanted: &dyn Fn(ChargePair) -> bool| {
        rises.iter().any(|(charges, _, rise)| rise.is_some() && is_wanted(*charges))
    };
    if moves(&|_| true) && pair.sides.iter().any(|side| side.tariff.requirements.reads_past_lines) {
        return Err(unbounded("later lines depend on those that change"));
    }
    let frees_money = moves(&|charges| pair.cover(charges).in_money);
    let mut proof = TotalProof { pair, signs: &signs, sums: ChargeSums::default(), parts: Vec::new() };
    let (mut total, mut moved) = (Weights::new(), RiseBounds::new());
    // The lines of the period's other parts are in the same total, and a charge of this epoch can read them.
    for (name, rise) in beside {
        let weights = proof.sums.add_part(Interval::FROM_ZERO);
        proof.parts.push(SumPart { label: name.to_string(), rise: Some(rise.clone()) });
        add_weights(&mut total, &weights, &Interval::point(Num::ONE));
        if pair.charges.iter().flatten().flatten().all(|own| own.name != *name) {
            proof.sums.charges.insert(name.clone(), weights);
        }
    }
    for (charges, charge, rise) in rises {
        // If one line draws less from a pack in money, more is left for the other lines that it covers, so they may
        // fall.
        let rise = rise.or((frees_money && pair.cover(charges).in_money).then_some(Num::ZERO));
        let names = || charges.into_iter().flatten().map(|own| &own.name);
        let in_period = names().filter_map(|name| beside.get(name)).chain(&rise).max().cloned();
        let weights = proof.add_charge(charges, charge, rise.is_none(), in_period, limit)?;
        let follows = weights.keys().any(|part| proof.parts[*part].rise.is_some());
        if follows || names().any(|name| *name != charge.name) {
            moved.extend(names().map(|name| (name.clone(), rise.clone().unwrap_or(Num::ZERO))));
        }
        add_weights(&mut total, &weights, &Interval::point(Num::ONE));
        proof.sums.charges.insert(charge.name.clone(), weights);
    }
    proof.rise_of(&total, "the total").map(|_| moved)
}

/// A charge's old formula as shares of other charges, under their new names. The new formula's shares of new charges
/// are included, since those charges were zero before. `None` unless both formulas are linear and no pack covers the
/// charge.
fn shares_of(pair: &TariffPair, charges: ChargePair) -> Option<LinearAmount> {
    let linear = |at: usize| LinearAmount::of_charge(charges[at]?, &pair.sides[at].limits(&pair.sides[at]));
    let (old, new) = (linear(0).filter(|_| !pair.cover(charges).is_any())?, linear(1)?);
    let names = &pair.sides[0].charge_names;
    let terms = old.terms.into_iter().filter(|(name, _)| !pair.sides[0].zeroed_charges.contains(name));
    let terms = terms.map(|(name, own)| (names.get(&name).cloned().unwrap_or(name), own));
    let added = new.terms.into_iter().filter(|(name, _)| !names.values().any(|own| own == name));
    Some(LinearAmount { terms: added.chain(terms).collect(), rest: old.rest })
}

/// One of the independent parts of which all charges are weighted sums.
struct SumPart {
    /// The charge that the part belongs to.
    label: String,
    /// The share by which the part can rise. `None` if it does not move.
    rise: Option<Num>,
}

/// The charges so far, as weighted sums of parts.
struct TotalProof<'a> {
    pair: &'a TariffPair<'a>,
    /// Gives the sign of each charge on each side.
    signs: &'a [ChargeSums; 2],
    /// The weights of each charge under its new name, and the sign that each part had on the old side.
    sums: ChargeSums,
    parts: Vec<SumPart>,
}

impl TotalProof<'_> {
    fn new_name<'n>(&'n self, old: &'n Name) -> &'n Name {
        self.pair.sides[0].charge_names.get(old).unwrap_or(old)
    }

    /// Writes a charge as a sum of parts, and fails if its own lines can rise above the limit. `own` bounds
    /// the rise of its formula while its inputs stay the same, and `is_same` says that the formula does not
    /// change.
    fn add_charge(
        &mut self,
        charges: ChargePair,
        charge: &Charge,
        is_same: bool,
        own: Option<Num>,
        limit: &Num,
    ) -> Result<Weights, Breach> {
        let label = charge.label();
        let sign = charges[0].map_or(Interval::ZERO, |old| self.signs[0].sign_of_charge(&old.name));
        let (mut weights, rise) = match (self.shares(charges, &label, is_same), own) {
            (Some(weights), Some(own)) if own.is_positive() => {
                // The formula's rise and its inputs' rise compound. The product is a bound only up to a rise of 100%:
                // beyond that, a lower input could give a higher amount.
                let inputs = self.rise_of(&weights, &label)?;
                let compound = inputs.map_or(Some(own.clone()), |inputs| {
                    let both = &(&Num::ONE + &own) * &(&Num::ONE + &inputs);
                    (own <= Num::ONE).then(|| &both - &Num::ONE)
                });
                (Weights::new(), Some(compound.ok_or_else(|| unbounded_dependency(&label))?))
            }
            (Some(weights), own) => {
                let is_credit = charge.kind == ChargeKind::Discount
                    || self.signs[1].sign_of_charge(&charge.name).is_never_positive();
                // A discount shrinks when its charges fall. That is no rise of its own, and is judged in the total.
                if !is_credit || !sign.is_never_positive() {
                    self.rise_of(&weights, &label)?;
                }
                (weights, own)
            }
            (None, _) if self.reads_a_change(charges) => return Err(unbounded_dependency(&label)),
            (None, own) => (Weights::new(), own),
        };
        if let Some(rise) = rise.as_ref().filter(|rise| *rise > limit) {
            return Err(Breach::Rise(label, Some(rise.clone())));
        }
        // A charge that is made of shares gets one more part for the change of its own formula. That part was zero
        // before.
        weights.extend(self.sums.add_part(if weights.is_empty() { sign } else { Interval::ZERO }));
        self.parts.push(SumPart { label, rise });
        Ok(weights)
    }

    /// The old formula of a charge that both sides have, as a sum of the parts so far. `None` unless it is made of
    /// shares.
    fn shares(&mut self, charges: ChargePair, label: &str, is_same: bool) -> Option<Weights> {
        let mut linear =
            shares_of(self.pair, charges).filter(|_| charges[0].is_some_and(|old| !self.reads_ahead(old)))?;
        // If the formula changed, its own bound already covers the charges that it newly reads, so their terms are
        // dropped.
        let (old, names) = (charges[0]?, &self.pair.sides[0].charge_names);
        linear
            .terms
            .retain(|name, _| is_same || old.earlier.iter().any(|own| names.get(own).unwrap_or(own) == name));
        self.parts.push(SumPart { label: label.into(), rise: None });
        Some(self.sums.expand(&linear))
    }

    /// Whether an old charge reads another that the new side puts after it.
    fn reads_ahead(&self, old: &Charge) -> bool {
        let names = &self.pair.sides[0].charge_names;
        old.earlier
            .iter()
            .filter_map(|name| names.get(name))
            .any(|name| !self.sums.charges.contains_key(name))
    }

    /// Whether a charge that both sides have reads a charge that may move.
    fn reads_a_change(&self, charges: ChargePair) -> bool {
        let [Some(old), Some(new)] = charges else { return false };
        let read = old.earlier.iter().map(|name| self.new_name(name)).chain(&new.earlier);
        let mut parts = read.filter_map(|name| self.sums.charges.get(name)).flat_map(Weights::keys);
        self.reads_ahead(old) || parts.any(|part| self.parts[*part].rise.is_some())
    }

    /// The share by which a sum can rise, or `None` if no part of it moves. Fails if the conditions in the module's
    /// comment do not hold. `what` names the sum in the message.
    fn rise_of(&self, weights: &Weights, what: &str) -> Result<Option<Num>, Breach> {
        let parts = || {
            let weighed = weights.iter().filter(|(_, weight)| **weight != Interval::ZERO);
            weighed.map(|(at, weight)| (&self.parts[*at], weight, &self.sums.parts[*at]))
        };
        if let Some((part, ..)) =
            parts().find(|(part, weight, _)| part.rise.is_some() && !weight.is_never_negative())
        {
            let cause = format!(
                "more than all of {} may be taken off, so {what} can rise when that falls",
                part.label
            );
            return Err(unbounded(cause));
        }
        let rise = parts().filter_map(|(part, ..)| part.rise.clone()).max();
        let negative = parts().find(|(_, weight, sign)| !sign.times(weight).is_never_negative());
        match negative.filter(|_| rise.as_ref().is_some_and(Num::is_positive)) {
            Some((part, ..)) => Err(unbounded(format_args!(
                "{} can be negative, so {what} can rise by a larger share than any charge does",
                part.label
            ))),
            None => Ok(rise),
        }
    }
}

/// The failure for a charge that reads a changed charge, and is no plain share of it.
fn unbounded_dependency(label: &str) -> Breach {
    unbounded(format_args!("{label} depends on a charge that changes, and is no plain share of it"))
}
