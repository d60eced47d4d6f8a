//! Lowers `at`, with `after` and `tiered by`.

use super::Checked;
use super::checker::{Checker, Entity, ExprContext};
use super::expr::is_bare_zero;
use super::percent::of_product;
use crate::base::diag::{Code, Problem};
use crate::base::source::Span;
use crate::base::units::Unit;
use crate::lang::ir::{Expr, Kind, Model, Price, TierBasis, Type};
use crate::lang::syntax::ast::{self, ExprKind, Operator};

impl Checker<'_> {
    /// Lowers `priced after other` or `priced tiered by other`, where `priced` must be `quantity at table`.
    pub fn climb(
        &mut self,
        climb: TierBasis,
        priced: &ast::Expr,
        other: &ast::Expr,
        context: ExprContext,
        span: Span,
    ) -> Checked<Expr> {
        let other = self.expr(other, context)?;
        let ExprKind::Binary(Operator::At, quantity, rate) = &priced.kind else {
            let problem = Problem::new(
                Code::BadTiers,
                format!("`{}` follows `at` and a table", climb.words()),
                priced.span,
                "",
            );
            return self.fail(problem.help(format!(
                "put it right after the table, as in `sent at rate {} {}`",
                climb.words(),
                self.one_line(other.span)
            )));
        };
        self.at(quantity, rate, Some((climb, other)), context, span)
    }

    /// Lowers `quantity at rate`. The rate is a price table or any numeric expression.
    pub fn at(
        &mut self,
        quantity: &ast::Expr,
        rate: &ast::Expr,
        climb: Option<(TierBasis, Expr)>,
        context: ExprContext,
        span: Span,
    ) -> Checked<Expr> {
        let quantity = self.expr(quantity, context);
        let named =
            if let ExprKind::Name(name) = &rate.kind { Some(self.lookup(name, context)?) } else { None };
        let price = if let Some(Entity::Price(price)) = named { Some(price) } else { None };
        if let Some((climb, _)) = &climb {
            self.check_climb(*climb, price.as_ref().and_then(|price| price.table.model), rate.span)?;
        }
        let Some(price) = price else {
            let rate = self.expr(rate, context)?;
            let quantity = quantity?;
            let (own, unit) = (self.expect_number(&quantity)?, self.expect_number(&rate)?);
            let (per, product) = unit.applied_to(&own);
            return Ok(Expr::new(
                Kind::AtRate { quantity, rate, per },
                Type::Number(of_product(product)),
                span,
            ));
        };
        let quantity = quantity?;
        let own = self.expect_number(&quantity)?;
        let (per, product) = price.table.unit.applied_to(&own);
        if !matches!(climb, Some((TierBasis::TieredBy, _))) {
            self.check_kind(&price, "tiers", price.table.bound_unit.as_ref(), &quantity, rate.span)?;
        }
        if let Some((_, other)) = climb.as_ref().filter(|(_, other)| !is_bare_zero(other)) {
            self.check_kind(&price, "tiers", price.table.bound_unit.as_ref(), other, rate.span)?;
        }
        self.check_kind(&price, "blocks", price.table.block_unit.as_ref(), &quantity, rate.span)?;
        if let Some(fees) =
            price.table.fee_unit.as_ref().filter(|fees| fees.dimension() != product.dimension())
        {
            let message = format!(
                "the fees of `{}` are in {fees}, but price times quantity is {}",
                price.name,
                product.describe()
            );
            let problem = Problem::new(Code::UnitMismatch, message, quantity.span, own.describe());
            return self.fail(
                problem
                    .label(rate.span, price.table.unit.describe())
                    .help("a fee has the unit of price times quantity"),
            );
        }
        Ok(Expr::new(Kind::AtPrice { quantity, price, per, climb }, Type::Number(of_product(product)), span))
    }

    /// Checks that `after` is used with graduated tiers, and `tiered by` with volume tiers.
    fn check_climb(&mut self, climb: TierBasis, model: Option<Model>, rate: Span) -> Checked<()> {
        let (wanted, help) = match climb {
            TierBasis::After => (
                Model::Graduated,
                "a volume tier is picked with `tiered by`, as in `tiered by sent over month to date`",
            ),
            TierBasis::TieredBy => (
                Model::Volume,
                "graduated tiers go on from a position, as in `after sent earlier this month`",
            ),
        };
        if model == Some(wanted) {
            return Ok(());
        }
        let label = model.map_or("this has no tiers".into(), |model| format!("this is {}", model.word()));
        let problem = Problem::new(
            Code::BadTiers,
            format!("`{}` needs {} tiers", climb.words(), wanted.word()),
            rate,
            label,
        );
        self.fail(problem.help(if model.is_some() { help } else { "remove it, or give the price tiers" }))
    }

    /// Checks that `quantity` has the dimension of `unit`, in which the table has its tiers or its blocks.
    /// `what` says which of the two.
    fn check_kind(
        &mut self,
        price: &Price,
        what: &str,
        unit: Option<&Unit>,
        quantity: &Expr,
        rate: Span,
    ) -> Checked<()> {
        let own = self.expect_number(quantity)?;
        let Some(unit) = unit.filter(|unit| unit.dimension() != own.dimension()) else { return Ok(()) };
        let message = format!(
            "`{}` has {what} in {}, but the quantity is {}",
            price.name,
            unit.describe(),
            own.describe()
        );
        let problem = Problem::new(Code::UnitMismatch, message, quantity.span, own.describe())
            .label(rate, format!("{}, with {what} in {}", price.table.unit, unit.describe()));
        let is_held = own.times(unit, -1).dimension().is_time()
            && quantity.all_parts().iter().any(|part| matches!(part.kind, Kind::Duration));
        self.fail(problem.help(match is_held {
            true => Self::held_over_time_help(price, what, unit),
            false => self.conversion_help(quantity, &own, unit),
        }))
    }
}
