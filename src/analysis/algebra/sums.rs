//! Writes charges on earlier charges as weighted sums of independent parts, to find their signs.
//!
//! On a charge `c`, a discount of 10% is `-0.1 c`, and a tax of 20% on both is `0.18 c`. That shows that the tax and
//! the total are never negative, which the ranges of the three charges alone cannot show.

use std::collections::BTreeMap;

use hashbrown::HashMap;

use super::{Interval, RangeAnalysis};
use crate::base::num::Num;
use crate::base::text::Name;
use crate::lang::interpret::holds;
use crate::lang::ir::{Arithmetic, Charge, ChargeKind, Expr, Kind, LinesFrom, Reads};

/// An amount as a sum of charges times factors, plus a rest. Neither the factors nor the rest depend on a charge.
#[derive(Debug, Clone)]
pub struct LinearAmount {
    pub terms: BTreeMap<Name, Interval>,
    pub rest: Interval,
}

impl LinearAmount {
    /// What a charge adds to the bill, if it reads other charges and is linear in them.
    pub fn of_charge(charge: &Charge, limits: &RangeAnalysis) -> Option<LinearAmount> {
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
        let linear = LinearAmount::of(&charge.bill, limits)?.scaled(&if is_certain {
            factor
        } else {
            factor.hull(&Interval::ZERO)
        });
        // The rest is due once for each line. If the lines follow those of other charges, the rest depends on those
        // charges.
        let follows_lines = matches!(charge.lines, LinesFrom::Others) && linear.rest != Interval::ZERO;
        (!follows_lines).then(|| LinearAmount { rest: linear.rest.summed(), ..linear })
    }

    fn of(expr: &Expr, limits: &RangeAnalysis) -> Option<LinearAmount> {
        let (reads, of) =
            (|part: &Expr| part.reads.any(Reads::CHARGE), |part| LinearAmount::of(part, limits));
        let minus = Interval::point(Num::int(-1));
        Some(match &expr.kind {
            _ if !reads(expr) => LinearAmount { terms: BTreeMap::new(), rest: limits.of(expr) },
            Kind::Charge(charge) => LinearAmount {
                terms: [(charge.name.clone(), Interval::point(Num::ONE))].into(),
                rest: Interval::ZERO,
            },
            Kind::Named { body, .. } => of(body)?,
            Kind::Negate(inner) => of(inner)?.scaled(&minus),
            Kind::Arithmetic(Arithmetic::Add, a, b) => of(a)?.merged(&of(b)?, Interval::plus),
            Kind::Arithmetic(Arithmetic::Subtract, a, b) => {
                of(a)?.merged(&of(b)?.scaled(&minus), Interval::plus)
            }
            Kind::Arithmetic(operator, a, b) if operator.is_product() && !reads(b) => {
                of(a)?.scaled(&limits.of(b))
            }
            Kind::Arithmetic(operator, a, b) if operator.is_product() && !reads(a) => {
                of(b)?.scaled(&limits.of(a))
            }
            Kind::AtRate { quantity, rate, .. } if !reads(rate) => of(quantity)?.scaled(&limits.of(rate)),
            Kind::Arithmetic(Arithmetic::Divide, own, divisor) if !reads(divisor) => {
                of(own)?.scaled(&limits.of(divisor).inverse())
            }
            Kind::AtPrice { quantity, price, climb: None, .. }
                if let table = &price.table
                    && (table.model, &table.fee_unit, &table.block_unit) == (None, &None, &None)
                    && !table
                        .dynamic_cells
                        .iter()
                        .chain(price.keys.iter().map(|key| &key.expr))
                        .any(reads) =>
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

    fn scaled(&self, factor: &Interval) -> LinearAmount {
        let terms = self.terms.iter().map(|(name, own)| (name.clone(), own.times(factor))).collect();
        LinearAmount { terms, rest: self.rest.times(factor) }
    }

    fn merged(&self, other: &LinearAmount, combine: fn(&Interval, &Interval) -> Interval) -> LinearAmount {
        let term = |name: &Name| {
            let [a, b] = [self, other].map(|own| own.terms.get(name).cloned().unwrap_or(Interval::ZERO));
            (name.clone(), combine(&a, &b))
        };
        let terms = self.terms.keys().chain(other.terms.keys()).map(term).collect();
        LinearAmount { terms, rest: combine(&self.rest, &other.rest) }
    }
}

/// The factor of each part in a sum, by the part's index.
pub type Weights = BTreeMap<usize, Interval>;

/// `sum += more * factor`
pub fn add_weights(sum: &mut Weights, more: &Weights, factor: &Interval) {
    for (part, weight) in more {
        let own = sum.entry(*part).or_insert(Interval::ZERO);
        *own = own.plus(&weight.times(factor));
    }
}

/// Each charge of a version as a weighted sum of parts. A part is an amount that is not linear in other charges.
#[derive(Debug, Default)]
pub struct ChargeSums {
    /// The range of each part, of which only the sign is known.
    pub parts: Vec<Interval>,
    pub charges: HashMap<Name, Weights>,
}

impl ChargeSums {
    /// The sums of a version's charges, in their order. A charge that `is_opaque` becomes a part of its own, whatever
    /// it reads.
    pub fn of<'c>(
        charges: impl IntoIterator<Item = &'c Charge>,
        limits: &RangeAnalysis,
        is_opaque: impl Fn(&Charge) -> bool,
    ) -> ChargeSums {
        let mut sums = ChargeSums::default();
        for charge in charges {
            let weights = match LinearAmount::of_charge(charge, limits).filter(|_| !is_opaque(charge)) {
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

    /// Adds a part, and returns the sum that holds only that part.
    pub fn add_part(&mut self, sign: Interval) -> Weights {
        self.parts.push(sign);
        [(self.parts.len() - 1, Interval::point(Num::ONE))].into()
    }

    /// A linear amount as a sum of parts. Its rest becomes a new part.
    pub fn expand(&mut self, linear: &LinearAmount) -> Weights {
        let mut weights = self.weights_of(linear);
        weights.extend(self.add_part(linear.rest.clone()));
        weights
    }

    /// The charges of a linear amount as a sum of parts. An unknown charge has no lines, and so counts as zero.
    fn weights_of(&self, linear: &LinearAmount) -> Weights {
        let mut weights = Weights::new();
        for (name, factor) in &linear.terms {
            self.charges.get(name).into_iter().for_each(|own| add_weights(&mut weights, own, factor));
        }
        weights
    }

    fn sign_of(&self, weights: &Weights) -> Interval {
        weights.iter().fold(Interval::ZERO, |sum, (part, weight)| sum.plus(&self.parts[*part].times(weight)))
    }

    pub fn sign_of_charge(&self, name: &Name) -> Interval {
        self.charges.get(name).map_or(Interval::ZERO, |weights| self.sign_of(weights))
    }

    /// The range of an expression, if it is linear in the charges.
    pub(super) fn limits_of(&self, expr: &Expr, limits: &RangeAnalysis) -> Option<Interval> {
        let linear = LinearAmount::of(expr, limits)?;
        Some(self.sign_of(&self.weights_of(&linear)).plus(&linear.rest))
    }
}
