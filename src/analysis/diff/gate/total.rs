//! Proves that no line, and no period's total, rises by more than a limit.
//!
//! Each charge is written as a weighted sum of parts, with the same weights on both sides. Each part rises by at most
//! some share of its old size. A sum then rises by at most the largest of those shares, provided that no part which
//! moves has a negative weight and, if anything rises at all, that nothing in the sum is negative.

use std::collections::BTreeMap;

use super::{Breach, line, unbounded};
use crate::analysis::algebra::{Interval, Linear, Sums, Weights, add_weights};
use crate::analysis::diff::side::{ChargePair, Pair};
use crate::base::num::Num;
use crate::base::text::Name;
use crate::lang::ir::{Charge, ChargeKind};

/// The charges whose lines may differ, each with the share by which its own formula can rise.
pub type Moves = BTreeMap<Name, Num>;

/// `common` is the same pair without the charges that only one side has. `beside` is what moves in the other parts of
/// a period that a change cuts.
pub fn prove(pair: &Pair, common: &Pair, beside: &Moves, limit: &Num) -> Result<Moves, Breach> {
    let signs = pair.sides.each_ref().map(|side| {
        let charges = side.version.charges.iter().map(|charge| &**charge);
        Sums::of(charges, &side.limits(side), |charge| side.cover(&charge.name).is_any())
    });
    // A charge that was removed reads nothing that could move, and others may read it.
    let (removed, kept): (Vec<&ChargePair>, Vec<_>) = pair.charges.iter().partition(|[_, new]| new.is_none());
    let mut rises = Vec::new();
    for charges in removed.into_iter().chain(kept) {
        let Some(charge) = charges[1].or(charges[0]) else { continue };
        // A share of `subtotal` is the same share when a charge comes or goes above it.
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
    if moves(&|_| true) && pair.sides.iter().any(|side| side.tariff.needs.reads_past_lines) {
        return Err(unbounded("later lines depend on those that change"));
    }
    let frees_money = moves(&|charges| pair.cover(charges).in_money);
    let mut proof = Proof { pair, signs: &signs, sums: Sums::default(), parts: Vec::new() };
    let (mut total, mut moved) = (Weights::new(), Moves::new());
    // The lines of the other parts are in the same total, and a charge here can read them.
    for (name, rise) in beside {
        let weights = proof.sums.add_part(Interval::FROM_ZERO);
        proof.parts.push(Part { label: name.to_string(), rise: Some(rise.clone()) });
        add_weights(&mut total, &weights, &Interval::point(Num::ONE));
        if pair.charges.iter().flatten().flatten().all(|own| own.name != *name) {
            proof.sums.charges.insert(name.clone(), weights);
        }
    }
    for (charges, charge, rise) in rises {
        // What one line no longer draws from a pack in money lowers the others.
        let rise = rise.or((frees_money && pair.cover(charges).in_money).then_some(Num::ZERO));
        let names = || charges.into_iter().flatten().map(|own| &own.name);
        let in_period = names().filter_map(|name| beside.get(name)).chain(&rise).max().cloned();
        let weights = proof.weigh(charges, charge, rise.is_none(), in_period, limit)?;
        let follows = weights.keys().any(|part| proof.parts[*part].rise.is_some());
        if follows || names().any(|name| *name != charge.name) {
            moved.extend(names().map(|name| (name.clone(), rise.clone().unwrap_or(Num::ZERO))));
        }
        add_weights(&mut total, &weights, &Interval::point(Num::ONE));
        proof.sums.charges.insert(charge.name.clone(), weights);
    }
    proof.rise_of(&total, "the total").map(|_| moved)
}

/// The old formula of a charge as shares of others, by their new names. It also has the new one's shares of new charges,
/// which were zero before.
fn shares_of(pair: &Pair, charges: ChargePair) -> Option<Linear> {
    let linear = |at: usize| Linear::of_charge(charges[at]?, &pair.sides[at].limits(&pair.sides[at]));
    let (old, new) = (linear(0).filter(|_| !pair.cover(charges).is_any())?, linear(1)?);
    let names = &pair.sides[0].charge_names;
    let terms = old.terms.into_iter().filter(|(name, _)| !pair.sides[0].ignored.contains(name));
    let terms = terms.map(|(name, own)| (names.get(&name).cloned().unwrap_or(name), own));
    let added = new.terms.into_iter().filter(|(name, _)| !names.values().any(|own| own == name));
    Some(Linear { terms: added.chain(terms).collect(), rest: old.rest })
}

struct Part {
    /// The charge that it is, or is the rest of.
    label: String,
    /// `None` if it does not move.
    rise: Option<Num>,
}

struct Proof<'a> {
    pair: &'a Pair<'a>,
    signs: &'a [Sums; 2],
    /// By the new names of the charges, with the signs that the parts had on the old side.
    sums: Sums,
    parts: Vec<Part>,
}

impl Proof<'_> {
    fn new_name<'n>(&'n self, old: &'n Name) -> &'n Name {
        self.pair.sides[0].charge_names.get(old).unwrap_or(old)
    }

    /// A charge as a sum of parts, if its own lines keep to the limit. `own` is its rise on unchanged inputs.
    fn weigh(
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
                // The two rises compound. Past 100%, a lower amount could end up above a higher one.
                let inputs = self.rise_of(&weights, &label)?;
                let compound = inputs.map_or(Some(own.clone()), |inputs| {
                    let both = &(&Num::ONE + &own) * &(&Num::ONE + &inputs);
                    (own <= Num::ONE).then(|| &both - &Num::ONE)
                });
                (Weights::new(), Some(compound.ok_or_else(|| follows(&label))?))
            }
            (Some(weights), own) => {
                let is_credit = charge.kind == ChargeKind::Discount
                    || self.signs[1].sign_of_charge(&charge.name).is_never_positive();
                // A share that is taken off shrinks with its charges, and is judged in the total.
                if !is_credit || !sign.is_never_positive() {
                    self.rise_of(&weights, &label)?;
                }
                (weights, own)
            }
            (None, _) if self.reads_a_change(charges) => return Err(follows(&label)),
            (None, own) => (Weights::new(), own),
        };
        if let Some(rise) = rise.as_ref().filter(|rise| *rise > limit) {
            return Err(Breach::Rise(label, Some(rise.clone())));
        }
        // Beside its shares, a charge has only what its own cut takes off, which was zero before.
        weights.extend(self.sums.add_part(if weights.is_empty() { sign } else { Interval::ZERO }));
        self.parts.push(Part { label, rise });
        Ok(weights)
    }

    /// The old formula of a charge that both sides have, as a sum of the parts so far.
    fn shares(&mut self, charges: ChargePair, label: &str, is_same: bool) -> Option<Weights> {
        let mut linear =
            shares_of(self.pair, charges).filter(|_| charges[0].is_some_and(|old| !self.reads_ahead(old)))?;
        // The bound of a formula that changes already covers what it newly reads.
        let (old, names) = (charges[0]?, &self.pair.sides[0].charge_names);
        linear
            .terms
            .retain(|name, _| is_same || old.earlier.iter().any(|own| names.get(own).unwrap_or(own) == name));
        self.parts.push(Part { label: label.into(), rise: None });
        Some(self.sums.expand(&linear))
    }

    /// Whether an old charge reads one that the new side puts after it.
    fn reads_ahead(&self, old: &Charge) -> bool {
        let names = &self.pair.sides[0].charge_names;
        old.earlier
            .iter()
            .filter_map(|name| names.get(name))
            .any(|name| !self.sums.charges.contains_key(name))
    }

    fn reads_a_change(&self, charges: ChargePair) -> bool {
        let [Some(old), Some(new)] = charges else { return false };
        let read = old.earlier.iter().map(|name| self.new_name(name)).chain(&new.earlier);
        let mut parts = read.filter_map(|name| self.sums.charges.get(name)).flat_map(Weights::keys);
        self.reads_ahead(old) || parts.any(|part| self.parts[*part].rise.is_some())
    }

    /// The bound of a sum, which is `None` if nothing in it moves.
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

fn follows(label: &str) -> Breach {
    unbounded(format_args!("{label} depends on a charge that changes, and is no plain share of it"))
}
