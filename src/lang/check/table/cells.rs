//! Reads the cells of a price table.

use std::sync::Arc;

use super::TableBuilder;
use super::tiers::TierBound;
use crate::base::diag::{Code, Problem};
use crate::base::num::Num;
use crate::base::source::Span;
use crate::base::units::{Quantity, Unit};
use crate::lang::check::Checked;
use crate::lang::check::checker::{Checker, ExprContext};
use crate::lang::check::choices::quoted_wildcard;
use crate::lang::check::percent;
use crate::lang::ir::{Arithmetic, Edge, Expr, Key, KeyPattern, Kind, Reads, Type};
use crate::lang::syntax::{self, ast, pasted_cells};

fn is_not_offered(text: &str) -> bool {
    matches!(text, "not offered" | "-")
}

impl Checker<'_> {
    /// Reports an empty cell.
    fn check_not_empty(&mut self, cell: Span, help: &str) -> Checked<()> {
        match self.text(cell).is_empty() {
            true => self.fail(Problem::new(Code::BadTable, "this cell is empty", cell, "").help(help)),
            false => Ok(()),
        }
    }

    /// The problem that `find` sees in a cell, unless the cell is a name that the tariff declares.
    fn pasted_words(
        &self,
        cell: Span,
        context: ExprContext,
        find: impl Fn(&str, Span) -> Option<Problem>,
    ) -> Option<Problem> {
        find(self.text(cell), cell).filter(|_| !self.is_declared(self.text(cell), context))
    }

    /// Reads a key cell: a list of values, or `*`.
    pub(super) fn patterns(&mut self, cell: Span, key: &Key) -> Checked<Vec<KeyPattern>> {
        self.check_not_empty(
            cell,
            &format!("write one or more values of `{}`, or `*` for the rest", key.name),
        )?;
        let listed = syntax::parse_keys(cell, self.text(cell)).or_else(|problem| self.fail(problem))?;
        let pattern = |listed: ast::Key| match (listed, &key.expr.ty) {
            (ast::Key::Rest(_), _) => Ok(KeyPattern::Rest),
            (ast::Key::Named(word), Type::Place | Type::Choice(_))
                if let Some(problem) = quoted_wildcard(&word, &key.expr.ty) =>
            {
                self.fail(problem)
            }
            (ast::Key::Named(word), Type::Place) => self.place(&word).map(KeyPattern::Place),
            (ast::Key::Named(word), Type::Choice(choices)) => match choices.find(&word.text) {
                Some(member) => Ok(KeyPattern::Name(self.member(member, word.span))),
                None => Err(self.unknown_choice(choices, &word, &key.name)),
            },
            (ast::Key::Named(word), _) => Ok(KeyPattern::Name(word.text)),
        };
        listed.into_iter().map(pattern).collect::<Vec<_>>().into_iter().collect()
    }

    /// Reads a tier's bound. The first bound with a unit sets the dimension for the others.
    pub(super) fn bound(
        &mut self,
        cell: Span,
        edge: Edge,
        is_first: bool,
        builder: &mut TableBuilder,
    ) -> Checked<TierBound> {
        if let Some(problem) = pasted_cells::tier_range(self.text(cell), cell, edge == Edge::UpTo, is_first)
            .or_else(|| {
                self.pasted_words(cell, builder.context, |text, span| {
                    pasted_cells::bound_words(text, span, edge == Edge::UpTo)
                })
            })
        {
            return self.fail(problem);
        }
        if let Some(warning) = pasted_cells::thousands_dot(self.text(cell), cell) {
            self.problems.report(warning);
        }
        self.check_not_empty(
            cell,
            "write the tier's bound with its unit; the last of an `up to` column is `any`",
        )?;
        if self.text(cell) == "any" {
            return Ok(TierBound { value: None, dynamic: None, unit: None, span: cell });
        }
        let per = builder
            .unit
            .first_denominator()
            .filter(|per| !per.dimension().is_time() && !per.dimension().is_none());
        let (Quantity { value, unit }, dynamic) = self.cell_value(cell, builder.context, per.is_some())?;
        let with_unit = |checker: &Self, unit: &Unit| match &dynamic {
            Some(bound) => format!("`{} * 1 {unit}`", checker.text_as_operand(bound)),
            None => format!("`{value} {unit}`"),
        };
        if unit.is_none() && value.is_zero() && dynamic.is_none() {
            return Ok(TierBound { value: Some(value), dynamic, unit: None, span: cell });
        }
        let (first, first_span) = match &builder.first_bound {
            Some(first) => first.clone(),
            None if unit.is_none()
                && let Some(per) = per =>
            {
                let mut help = format!("give it its unit: {}", with_unit(self, &per));
                if let Some((time, _)) =
                    builder.unit.factors().find(|(own, power)| *power < 0 && own.dimension().is_time())
                {
                    help += &format!(
                        ", or {} if the tiers count what is held over time",
                        with_unit(self, &per.times(&time, 1))
                    );
                }
                if builder.is_volume {
                    help += ". A count that picks the tier with `tiered by` needs a unit of its own, such as `unit seat`";
                }
                let problem =
                    Problem::new(Code::UnitMismatch, "this bound has no unit", cell, "a plain number");
                return self.fail(problem.help(help).caused_by(format!("{:?}", builder.unit)));
            }
            None => builder.first_bound.insert((Arc::new(unit.clone()), cell)).clone(),
        };
        if first.dimension() != unit.dimension() {
            let problem = Problem::new(
                Code::UnitMismatch,
                "the bounds of a price differ in kind",
                cell,
                unit.describe(),
            );
            let help = if unit.is_none() {
                format!("give it its unit: {}", with_unit(self, &first))
            } else {
                "all must measure what the price is applied to".into()
            };
            return self.fail(problem.label(first_span, first.describe()).help(help));
        }
        Ok(TierBound {
            value: Some(value),
            dynamic,
            unit: Some(if *first == unit { first } else { Arc::new(unit) }),
            span: cell,
        })
    }

    /// Reads a numeric cell. A constant gives its quantity. Anything else gives a zero in its unit, and the
    /// expression. With `takes_share`, the unit of a product such as `2 * 10%` stays `%`: see
    /// `percent::written_unit`.
    fn cell_value(
        &mut self,
        cell: Span,
        context: ExprContext,
        takes_share: bool,
    ) -> Checked<(Quantity, Option<Expr>)> {
        if let Some(plain) = self.plain_quantity(cell, context) {
            return Ok((plain?, None));
        }
        let written = syntax::parse_expr(cell, self.text(cell)).or_else(|problem| self.fail(problem))?;
        let value = self.expr(&written, context)?;
        let unit = self.expect_number(&value)?;
        let unit = match percent::written_unit(&value).filter(|_| takes_share) {
            Some(own) if own.is_none() && percent::is_all_shares(&value) => {
                self.units_of(context).parse("%").unwrap_or(own)
            }
            own => own.unwrap_or(unit),
        };
        match value.reads == Reads::NOTHING {
            true => Ok((Quantity { value: self.constant_number(&value)?, unit }, None)),
            false => Ok((Quantity { value: Num::ZERO, unit }, Some(value))),
        }
    }

    /// Reads the size of a `per started` block, in base units.
    pub(super) fn block_size(&mut self, cell: Span, builder: &mut TableBuilder) -> Checked<Num> {
        self.check_not_empty(cell, "write the size of the block that this row's price is for")?;
        let Quantity { value, unit } = self.cell_quantity(cell, builder.context)?;
        let first = builder.block_unit.get_or_insert_with(|| unit.clone());
        let problem = match () {
            () if !value.is_positive() => {
                Problem::new(Code::BadTable, "a block has a size above zero", cell, "")
                    .help("write one such as `100 call`")
            }
            () if first.dimension() != unit.dimension() => Problem::new(
                Code::UnitMismatch,
                "the blocks of a price differ in kind",
                cell,
                unit.describe(),
            )
            .help(format!("write it as {}, like the first", first.describe())),
            () => return Ok(value),
        };
        self.fail(problem)
    }

    /// Reads a price in base units, which is `None` for `not offered`. The second result is its expression,
    /// if it is not constant.
    pub(super) fn price_cell(
        &mut self,
        cell: Span,
        builder: &TableBuilder,
    ) -> Checked<(Option<Num>, Option<Expr>)> {
        self.check_not_empty(cell, "write a price, `0` if it is free, or `not offered`")?;
        if is_not_offered(self.text(cell)) {
            return Ok((None, None));
        }
        if let Some(problem) = self.pasted_words(cell, builder.context, pasted_cells::price_words) {
            return self.fail(problem);
        }
        let (quantity, dynamic) =
            self.cell_value(cell, builder.context, builder.unit.dimension().is_none())?;
        let is_bare = quantity.unit.is_none() && !builder.unit.is_none();
        let price = self.in_unit(quantity, &builder.unit, cell, "price")?;
        let in_unit = |own: Expr| {
            let one = Expr::number(builder.unit.size().clone(), builder.unit.clone(), cell);
            Expr::new(
                Kind::Arithmetic(Arithmetic::Multiply, own, one),
                Type::Number(builder.unit.clone()),
                cell,
            )
        };
        Ok((Some(price), dynamic.map(|own| if is_bare { in_unit(own) } else { own })))
    }

    /// Reads a price's code. Reconciliation finds the price of an invoice row by its code, so codes must be
    /// unique.
    pub(super) fn code(&mut self, cell: Span, builder: &mut TableBuilder) -> Checked<Option<ast::Word>> {
        if self.text(cell).is_empty() {
            return Ok(None);
        }
        let listed = syntax::parse_keys(cell, self.text(cell)).or_else(|problem| self.fail(problem))?;
        let Ok([ast::Key::Named(code)]) = <[ast::Key; 1]>::try_from(listed) else {
            let problem = Problem::new(Code::BadTable, "a price has one code", cell, "");
            return self.fail(problem.help("put a code that has `,` or `*` in quotes"));
        };
        match builder.codes.insert(code.text.clone(), cell) {
            Some(first) => {
                let problem = Problem::new(
                    Code::Duplicate,
                    format!("two prices have the code `{}`", code.text),
                    cell,
                    "again here",
                );
                self.fail(
                    problem.label(first, "first here").help("give each its own, or leave the cell empty"),
                )
            }
            None => Ok(Some(code)),
        }
    }

    /// Reads a tier's fee, if it has one that is not zero. `fee_unit` converts it later.
    pub(super) fn fee(&mut self, cell: Span, context: ExprContext) -> Checked<Option<(Quantity, Span)>> {
        if self.text(cell).is_empty() || is_not_offered(self.text(cell)) {
            return Ok(None);
        }
        Ok(Some((self.cell_quantity(cell, context)?, cell)).filter(|(fee, _)| !fee.value.is_zero()))
    }

    /// A quantity in base units. A plain number is taken to be in `unit`, and any other must have the
    /// dimension of `unit`.
    fn in_unit(&mut self, quantity: Quantity, unit: &Unit, cell: Span, noun: &str) -> Checked<Num> {
        if quantity.unit.is_none() {
            return Ok(&quantity.value * unit.size());
        }
        if quantity.unit.dimension() == unit.dimension() {
            return Ok(quantity.value);
        }
        let message = format!("a {noun} of this table is in {}", unit.describe());
        let problem = Problem::new(Code::UnitMismatch, message, cell, quantity.unit.describe());
        self.fail(problem.help(format!("write a bare number, which is then in {unit}")))
    }

    /// Converts every fee to base units, and returns the unit of fees if there are any. This comes last,
    /// because that unit depends on the bounds.
    pub(super) fn fee_unit(&mut self, builder: &mut TableBuilder) -> Checked<Option<Unit>> {
        let unit = match &builder.first_bound {
            _ if builder.block_unit.is_some() => builder.unit.clone(),
            Some((bound, _))
                if builder.unit.dimension().is_none()
                    || builder.unit.split_denominator(bound.dimension()).is_some()
                    || bound.dimension().is_none() =>
            {
                builder.unit.applied_to(bound).1
            }
            // Bounds that the price is not divided by are for `tiered by`, and say nothing about the fees.
            _ => builder.unit.numerator(),
        };
        let mut outcome = Ok(None);
        for (fee, cell) in builder
            .drafts
            .iter_mut()
            .flat_map(|draft| &mut draft.rows)
            .filter_map(|tier_draft| tier_draft.fee.as_mut())
        {
            let value = self.in_unit(fee.clone(), &unit, *cell, "fee");
            outcome = outcome.and(value.map(|value| fee.value = value)).map(|()| Some(unit.clone()));
        }
        outcome
    }
}
