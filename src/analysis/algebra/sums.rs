//! Charges that are shares of earlier ones, written out as weighted sums of independent parts.
//!
//! Beside a part `c`, a discount of 10% is `-0.1 c` and a tax of 20% on both is `0.18 c`. That shows the tax and the
//! total never to be negative, which the limits of the three charges alone cannot.

use std::collections::BTreeMap;

use hashbrown::HashMap;

use super::{Interval, Limits};
use crate::base::num::Num;
use crate::base::text::Name;
use crate::lang::interpret::holds;
use crate::lang::ir::{Arithmetic, Charge, ChargeKind, Expr, Kind, LinesFrom, Reads};

/// An amount as charges times factors, plus a rest. No factor depends on a charge, and neither does the rest.
#[derive(Debug, Clone)]
pub struct Linear {
    pub terms: BTreeMap<Name, Interval>,
    pub rest: Interval,
}

impl Linear {
    /// What a charge adds to the bill, if it reads other charges and is linear in them.
    pub fn of_charge(charge: &Charge, limits: &Limits) -> Option<Linear> {
        if charge.earlier.is_empty() || charge.when.as_ref().is_some_and(|when| when.reads.any(Reads::CHARGE))
        {
            return None;
        }
        let sign = Num::int(if charge.kind == ChargeKind::Discount { -1 } else { 1 });
        let is_certain = charge.when.is_none()
            && match charge.lines {
                LinesFrom::Meters => false,
                LinesFrom::EveryPeriod | LinesFrom::Others => true,
            };
        let factor = Interval::point(sign);
        let linear = Linear::of(&charge.bill, limits)?.scaled(&if is_certain {
            factor
        } else {
            factor.hull(&Interval::ZERO)
        });
        // Its rest is due once for each line, and so depends on which lines the others have.
        let follows_lines = matches!(charge.lines, LinesFrom::Others) && linear.rest != Interval::ZERO;
        (!follows_lines).then(|| Linear { rest: linear.rest.summed(), ..linear })
    }

    fn of(expr: &Expr, limits: &Limits) -> Option<Linear> {
        let (reads, of) = (|part: &Expr| part.reads.any(Reads::CHARGE), |part| Linear::of(part, limits));
        let minus = Interval::point(Num::int(-1));
        Some(match &expr.kind {
            _ if !reads(expr) => Linear { terms: BTreeMap::new(), rest: limits.of(expr) },
            Kind::Charge(charge) => Linear {
                terms: [(charge.name.clone(), Interval::point(Num::ONE))].into(),
                rest: Interval::ZERO,
            },
            Kind::Named { body, .. } => of(body)?,
            Kind::Negate(inner) => of(inner)?.scaled(&minus),
            Kind::Arithmetic(Arithmetic::Add, a, b) => of(a)?.merged(&of(b)?, Interval::plus),
            Kind::Arithmetic(Arithmetic::Subtract, a, b) => {
                of(a)?.merged(&of(b)?.scaled(&minus), Interval::plus)
            }
            Kind::Arithmetic(Arithmetic::Multiply | Arithmetic::For, own, factor)
            | Kind::Arithmetic(Arithmetic::Multiply | Arithmetic::For, factor, own)
            | Kind::AtRate { quantity: own, rate: factor, .. }
                if !reads(factor) =>
            {
                of(own)?.scaled(&limits.of(factor))
            }
            Kind::Arithmetic(Arithmetic::Divide, own, divisor) if !reads(divisor) => {
                of(own)?.scaled(&limits.of(divisor).inverse())
            }
            Kind::AtPrice { quantity, price, climb: None, .. }
                if let table = &price.table
                    && (table.model, &table.fee_unit, &table.block_unit) == (None, &None, &None)
                    && !table.moving.iter().chain(price.keys.iter().map(|key| &key.expr)).any(reads) =>
            {
                of(quantity)?.scaled(&limits.prices(price)[0])
            }
            Kind::If(branches, otherwise) if !branches.iter().any(|(test, _)| reads(test)) => branches
                .iter()
                .rev()
                .try_fold(of(otherwise)?, |rest, (test, value)| match holds(test, limits.scope) {
                    Ok(true) => of(value),
                    Ok(false) => Some(rest),
                    Err(_) => Some(rest.merged(&of(value)?, Interval::hull)),
                })?,
            _ => return None,
        })
    }

    fn scaled(&self, factor: &Interval) -> Linear {
        let terms = self.terms.iter().map(|(name, own)| (name.clone(), own.times(factor))).collect();
        Linear { terms, rest: self.rest.times(factor) }
    }

    fn merged(&self, other: &Linear, combine: fn(&Interval, &Interval) -> Interval) -> Linear {
        let term = |name: &Name| {
            let [a, b] = [self, other].map(|own| own.terms.get(name).cloned().unwrap_or(Interval::ZERO));
            (name.clone(), combine(&a, &b))
        };
        let terms = self.terms.keys().chain(other.terms.keys()).map(term).collect();
        Linear { terms, rest: combine(&self.rest, &other.rest) }
    }
}

/// The factor of each part in a sum, by the part's index.
pub type Weights = BTreeMap<usize, Interval>;

pub fn add_weights(sum: &mut Weights, more: &Weights, factor: &Interval) {
    for (part, weight) in more {
        let own = sum.entry(*part).or_insert(Interval::ZERO);
        *own = own.plus(&weight.times(factor));
    }
}

#[derive(Debug, Default)]
pub struct Sums {
    /// The sign of each part.
    pub parts: Vec<Interval>,
    pub charges: HashMap<Name, Weights>,
}

impl Sums {
    /// The sums of a version's charges. One that `is_opaque` is a part of its own, whatever it reads.
    pub fn of<'c>(
        charges: impl IntoIterator<Item = &'c Charge>,
        limits: &Limits,
        is_opaque: impl Fn(&Charge) -> bool,
    ) -> Sums {
        let mut sums = Sums::default();
        for charge in charges {
            let weights = match Linear::of_charge(charge, limits).filter(|_| !is_opaque(charge)) {
                Some(linear) => sums.expand(&linear),
                None => {
                    let amount = limits.with(&sums).of(&charge.bill).summed();
                    sums.add_part(if charge.kind == ChargeKind::Discount { amount.negated() } else { amount })
                }
            };
            sums.charges.insert(charge.name.clone(), weights);
        }
        sums
    }

    /// A new part, as a sum of itself.
    pub fn add_part(&mut self, sign: Interval) -> Weights {
        self.parts.push(sign);
        [(self.parts.len() - 1, Interval::point(Num::ONE))].into()
    }

    /// A linear amount as a sum of parts, of which its rest becomes one.
    pub fn expand(&mut self, linear: &Linear) -> Weights {
        let mut weights = self.weights_of(linear);
        weights.extend(self.add_part(linear.rest.clone()));
        weights
    }

    /// A charge that is not among the sums has no lines.
    fn weights_of(&self, linear: &Linear) -> Weights {
        let mut weights = Weights::new();
        for (name, factor) in &linear.terms {
            self.charges.get(name).into_iter().for_each(|own| add_weights(&mut weights, own, factor));
        }
        weights
    }

    pub fn sign_of(&self, weights: &Weights) -> Interval {
        weights.iter().fold(Interval::ZERO, |sum, (part, weight)| sum.plus(&self.parts[*part].times(weight)))
    }

    pub fn sign_of_charge(&self, name: &Name) -> Interval {
        self.charges.get(name).map_or(Interval::ZERO, |weights| self.sign_of(weights))
    }

    /// The limits of an expression that is linear in the charges.
    pub(super) fn limits_of(&self, expr: &Expr, limits: &Limits) -> Option<Interval> {
        let linear = Linear::of(expr, limits)?;
        Some(self.sign_of(&self.weights_of(&linear)).plus(&linear.rest))
    }
}
