//! Finds the `at` steps that make up an amount, so that a bill can show quantities and unit prices.

use super::expr::outside_domain;
use super::{EvalResult, Scope, holds, number};
use crate::base::num::Num;
use crate::base::units::Unit;
use crate::lang::ir::{Arithmetic, ArithmeticClass, Expr, Kind};

/// One `quantity at price` inside a bill.
pub struct PricedStep<'e> {
    pub expr: &'e Expr,
    pub quantity: &'e Expr,
    pub per: &'e Unit,
    /// What the bill multiplies this step's amount by.
    pub factor: Num,
    /// The part of `factor` that follows `for`, with its unit.
    pub term: Option<(Num, &'e Unit)>,
}

pub struct PricedSteps<'e> {
    pub all: Vec<PricedStep<'e>>,
    /// The bill is exactly the sum of the steps, with no floor, cap or fixed part.
    pub is_whole_bill: bool,
}

impl<'e> PricedSteps<'e> {
    /// The steps of a bill, in the branches that evaluation takes in this scope.
    pub fn of(bill: &'e Expr, scope: &dyn Scope) -> EvalResult<PricedSteps<'e>> {
        let mut steps = PricedSteps { all: Vec::new(), is_whole_bill: true };
        steps.gather(bill, scope).map(|()| steps)
    }

    fn gather(&mut self, expr: &'e Expr, scope: &dyn Scope) -> EvalResult<()> {
        let is_priced = |part: &Expr| !part.pricing_steps().is_empty();
        match &expr.kind {
            Kind::Named { body, .. } => self.gather(body, scope)?,
            Kind::AtRate { quantity, per, .. } | Kind::AtPrice { quantity, per, .. } => {
                self.all.push(PricedStep { expr, quantity, per, factor: Num::ONE, term: None })
            }
            Kind::If(branches, otherwise) => {
                for (condition, value) in branches {
                    if holds(condition, scope)? {
                        return self.gather(value, scope);
                    }
                }
                self.gather(otherwise, scope)?
            }
            Kind::Arithmetic(Arithmetic::Add, a, b) => {
                [a, b].into_iter().try_for_each(|part| self.gather(part, scope))?
            }
            Kind::Arithmetic(operator, a, b) if operator.is_product() && is_priced(a) != is_priced(b) => {
                let (priced, other) = if is_priced(a) { (a, b) } else { (b, a) };
                let (first, factor) = (self.all.len(), number(other, scope)?);
                self.gather(priced, scope)?;
                for step in &mut self.all[first..] {
                    let term = other
                        .unit()
                        .filter(|unit| *operator == Arithmetic::For && !unit.is_none() && !factor.is_zero());
                    step.term = step.term.take().or(term.map(|unit| (factor.clone(), unit)));
                    step.factor = &step.factor * &factor;
                }
            }
            Kind::Arithmetic(Arithmetic::Divide, a, b) if is_priced(a) && !is_priced(b) => {
                let (first, divisor) = (self.all.len(), number(b, scope)?);
                self.gather(a, scope)?;
                for step in &mut self.all[first..] {
                    step.factor = step
                        .factor
                        .checked_div(&divisor)
                        .ok_or_else(|| outside_domain(Arithmetic::Divide, b))?;
                }
            }
            Kind::Arithmetic(operator, a, _)
                if !operator.is_product() && operator.class() != ArithmeticClass::Quotient =>
            {
                self.is_whole_bill = false;
                self.gather(a, scope)?
            }
            _ => self.is_whole_bill = false,
        }
        Ok(())
    }
}
