//! Bounds a rise by structural induction over two formulas of the same shape.
//!
//! The two expressions are walked together, to find a factor `k` such that the new one is at most `k` times the old
//! one. Where no part is negative, a sum has the largest factor of its terms, and a product has the product of its
//! operands' factors. This bounds lines that have no curve: those with several quantities, open options, or a price
//! on each row.

use std::collections::BTreeSet;

use crate::analysis::algebra::{ChargeSums, Curve, Effect, Normalizer, Trend};
use crate::analysis::diff::charge::ChargeCase;
use crate::base::num::Num;
use crate::lang::interpret::{find_schedule, holds, number};
use crate::lang::ir::{Arithmetic, ChargeKind, Expr, Kind, Price, Reach, Reads, Tier, TierSchedule};

/// The state of the walk over two formulas.
#[derive(Clone, Copy)]
pub struct RatioBound<'a, 'c> {
    case: &'a ChargeCase<'c>,
    sums: &'a [ChargeSums; 2],
    /// The forms of the first and the second expression. For a discount the first is the new side's.
    forms: [Normalizer<'a>; 2],
}

impl RatioBound<'_, '_> {
    /// The largest share by which the case's line can rise.
    pub fn of_bills(case: &ChargeCase, sums: &[ChargeSums; 2]) -> Option<Num> {
        let [old, new] = [case.active(0)?, case.active(1)?];
        let exchange = case.factor(1).checked_div(&case.factor(0)).filter(Num::is_positive)?;
        case.with_forms(0, false, |before| {
            case.with_forms(1, false, |after| {
                let ratio = RatioBound { case, sums, forms: [before, after] };
                // Both sides must read the same rows: even a meter that adds nothing gives its rows a line, which may
                // have a fee.
                let rows = |at: usize| -> BTreeSet<_> {
                    [old, new][at].meters().map(|meter| ratio.forms[at].rows(meter)).collect()
                };
                if rows(0) != rows(1) {
                    return None;
                }
                if old.kind == ChargeKind::Discount {
                    // A discount raises no bill if the old discount is at most the new one, so the sides are swapped.
                    let back = RatioBound { forms: [after, before], ..ratio }
                        .between([&new.bill, &old.bill], [1, 0])?;
                    return (back <= exchange).then_some(Num::ZERO);
                }
                let factor = &ratio.between([&old.bill, &new.bill], [0, 1])? * &exchange;
                Some((&factor - &Num::ONE).max(Num::ZERO))
            })
        })
    }

    /// A factor `k` such that `exprs[1]` is at most `k` times `exprs[0]`, and neither is negative. `sides` has the
    /// side of each expression.
    fn between<'e>(&self, exprs: [&'e Expr; 2], sides: [usize; 2]) -> Option<Num> {
        let [old, new] = [0, 1].map(|at| self.taken_branch(exprs[at], at));
        let of = |a, b| self.between([a, b], sides);
        let is_same = |a, b| self.forms[0].of(a) == self.forms[1].of(b);
        let is_never_negative = |at: usize, expr: &Expr| {
            let limits = self.case.pair.sides[sides[at]].limits(self.forms[at].scope);
            limits.with(&self.sums[sides[at]]).of(expr).is_never_negative()
        };
        // A case describes one row. Two operands that both read meters may read different rows, so one of them must
        // be unchanged.
        let product = |a: &'e Expr, b: &'e Expr, c, d| {
            let has_one_meter =
                [(a, c), (b, d)].into_iter().any(|(x, y)| !x.reads.any(Reads::METER) || is_same(x, y));
            Some(&of(a, c).filter(|_| has_one_meter)? * &of(b, d)?)
        };
        let is_sound = || is_never_negative(0, old) && is_never_negative(1, new);
        if let (Ok(a), Ok(b)) = (number(old, self.forms[0].scope), number(new, self.forms[1].scope)) {
            return of_numbers(&a, &b);
        }
        // Two equal forms can still differ in the quantity that a pack covers, so the walk goes on into a covered
        // step.
        let is_covered = self.case.pair.cover(self.case.charges).in_units && !old.pricing_steps().is_empty();
        if is_same(old, new) && !is_covered {
            return is_sound().then_some(Num::ONE);
        }
        match (&old.kind, &new.kind) {
            (Kind::AtRate { quantity: a, rate: b, .. }, Kind::AtRate { quantity: c, rate: d, .. }) => {
                product(a, b, c, d)
            }
            (
                Kind::AtPrice { quantity: a, price: p, climb: x, .. },
                Kind::AtPrice { quantity: b, price: q, climb: y, .. },
            ) => {
                let climb = |at: usize, own: &Option<(_, Expr)>| {
                    own.as_ref().map(|(how, by)| (*how, self.forms[at].of(by)))
                };
                let is_alike = is_same(a, b) && climb(0, x) == climb(1, y) && is_sound();
                is_alike.then(|| self.of_tables([p, q], x.is_none(), sides))?
            }
            (Kind::Arithmetic(operator, a, b), Kind::Arithmetic(other, c, d)) if operator == other => {
                match operator {
                    Arithmetic::Add | Arithmetic::AtLeast | Arithmetic::AtMost => {
                        Some(of(a, c)?.max(of(b, d)?))
                    }
                    Arithmetic::Multiply | Arithmetic::For => product(a, b, c, d),
                    Arithmetic::Divide => of(a, c).filter(|_| is_same(b, d) && is_never_negative(0, b)),
                    // These operators are monotonic but not proportional, so they carry a bound only if the operand
                    // does not rise.
                    Arithmetic::Beyond | Arithmetic::Rounded(_) => {
                        (is_same(b, d) && of(a, c)? <= Num::ONE).then_some(Num::ONE)
                    }
                    Arithmetic::Subtract | Arithmetic::AddMonths => None,
                }
            }
            (Kind::If(these, a), Kind::If(those, b)) if these.len() == those.len() => {
                these.iter().zip(those).try_fold(of(a, b)?, |most, ((x, a), (y, b))| {
                    Some(most.max(of(a, b).filter(|_| is_same(x, y))?))
                })
            }
            (Kind::Meter(a), Kind::Meter(b))
                if a.fold.properties().scales && self.forms[0].rows(a) == self.forms[1].rows(b) =>
            {
                // A meter's value is evaluated for one row, so the fields have the values of the context.
                let views = sides.map(|side| self.case.view(side, true, false));
                let forms = [0, 1].map(|at| Normalizer { scope: &views[at], ..self.forms[at] });
                RatioBound { forms, ..*self }.between([&a.value, &b.value], sides)
            }
            (Kind::Aggregate(a), Kind::Aggregate(b))
                if a.fold.properties().scales && self.forms[0].groups(a) == self.forms[1].groups(b) =>
            {
                let rows = |at: usize, value: &Expr| -> Vec<_> {
                    value.meters().iter().map(|meter| self.forms[at].rows(meter)).collect()
                };
                of(&a.value, &b.value).filter(|_| rows(0, &a.value) == rows(1, &b.value))
            }
            (Kind::Reach(Reach::Time(x, v), a), Kind::Reach(Reach::Time(y, w), b)) if (x, v) == (y, w) => {
                of(a, b)
            }
            _ => None,
        }
    }

    /// An expression without the names around it, and with each `if` whose branch is known replaced by that branch.
    fn taken_branch<'e>(&self, expr: &'e Expr, at: usize) -> &'e Expr {
        let expr = expr.unnamed();
        let Kind::If(branches, otherwise) = &expr.kind else { return expr };
        for (test, value) in branches {
            match holds(test, self.forms[at].scope) {
                Ok(true) => return self.taken_branch(value, at),
                Ok(false) => {}
                Err(_) => return expr,
            }
        }
        self.taken_branch(otherwise, at)
    }

    /// The factor between what two tables charge for the same quantity. `is_plain` says that this quantity picks the
    /// tier.
    fn of_tables(&self, prices: [&Price; 2], is_plain: bool, sides: [usize; 2]) -> Option<Num> {
        let schedule =
            |at: usize| find_schedule(prices[at], self.forms[at].scope).map(|(_, schedule)| schedule);
        let schedules = match (schedule(0), schedule(1)) {
            (Ok(old), Ok(new)) => [old, new],
            // Usage that the old side cannot price has no old bill to rise from.
            (Err(crate::lang::interpret::EvalError::Failed(_)), _) if sides[0] == 0 => return Some(Num::ONE),
            _ => return None,
        };
        let curve = |at: usize| Curve::of_price(prices[at], schedules[at], self.forms[at].scope);
        match (curve(0), curve(1)) {
            (Some(old), Some(new)) if is_plain => {
                let effect = Effect::between(&old, &new);
                let lost = if sides[0] == 0 { Trend::Lost } else { Trend::Gained };
                Some(&effect.largest_share().filter(|_| !effect.has(lost))? + &Num::ONE)
            }
            _ if prices[0].table.model == prices[1].table.model => self.tier_by_tier(schedules, sides),
            _ => None,
        }
    }

    /// The largest factor between the prices and fees of two schedules with the same tiers.
    fn tier_by_tier(&self, [old, new]: [&TierSchedule; 2], sides: [usize; 2]) -> Option<Num> {
        let layout = |at: usize, tier: &Tier| {
            let bound = tier.dynamic_lower.as_ref().map(|bound| self.forms[at].of(bound));
            (tier.lower.clone(), bound, tier.rate.as_ref().map(|rate| rate.block.clone()))
        };
        let is_alike = old.edge == new.edge
            && old.tiers.iter().map(|tier| layout(0, tier)).eq(new.tiers.iter().map(|tier| layout(1, tier)));
        old.tiers.iter().zip(&new.tiers).try_fold(is_alike.then_some(Num::ZERO)?, |most, (a, b)| {
            let Some((x, y)) = a.rate.as_ref().zip(b.rate.as_ref()) else { return Some(most) };
            let price = match (&a.dynamic_price, &b.dynamic_price) {
                (Some(a), Some(b)) => self.between([a, b], sides)?,
                (None, None) => of_numbers(&x.price, &y.price)?,
                _ => return None,
            };
            Some(most.max(price).max(of_numbers(&x.fee, &y.fee)?))
        })
    }
}

/// The factor `new / old`. `None` for a rise from zero, and if either number is negative.
fn of_numbers(old: &Num, new: &Num) -> Option<Num> {
    let ratio = if new.is_zero() { Some(Num::ZERO) } else { new.checked_div(old) };
    ratio.filter(|_| !old.is_negative() && !new.is_negative())
}
