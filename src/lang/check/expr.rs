//! Lowers expressions and gives each its type.

use super::Checked;
use super::checker::{Checker, Entity, ExprContext};
use crate::base::diag::{Code, Problem};
use crate::base::source::Span;
use crate::lang::ir::{Expr, Kind, Type};
use crate::lang::syntax::ast::{self, ExprKind, Word};
use crate::lang::syntax::label;

use crate::base::units::Unit;
use crate::lang::schema::{Location, Value};

/// Limits on an expression with every name expanded. They bound the stack and the time of each later stage.
const MAX_DEPTH: usize = 256;
const MAX_NODES: usize = 20_000;

/// Whether an expression is the constant `0` without a unit, which fits any unit.
pub fn is_bare_zero(expr: &Expr) -> bool {
    matches!(&expr.unnamed().kind, Kind::Constant(Value::Number(n)) if n.is_zero())
        && expr.unit().is_some_and(Unit::is_none)
}

impl Checker<'_> {
    pub fn expr(&mut self, expr: &ast::Expr, context: ExprContext) -> Checked<Expr> {
        self.expr_with_hint(expr, context, None)
    }

    /// Lowers an expression that must have the type `ty`. `role` is what the error calls the expression.
    pub fn expr_of_type(
        &mut self,
        expr: &ast::Expr,
        context: ExprContext,
        ty: &Type,
        role: &str,
    ) -> Checked<Expr> {
        let lowered = self.expr_with_hint(expr, context, Some(ty))?;
        if lowered.ty.is_same(ty) || (is_bare_zero(&lowered) && matches!(ty, Type::Number(_))) {
            return Ok(lowered);
        }
        let (code, help) = match (ty, &lowered.ty) {
            (Type::Number(wanted), Type::Number(found)) => {
                (Code::UnitMismatch, self.conversion_help(&lowered, found, wanted))
            }
            (Type::Bool, found) => {
                let test = match found {
                    Type::Choice(choices) => {
                        format!("is {}", label(choices.names().next().unwrap_or_default()))
                    }
                    Type::Text => "is \"a\"".into(),
                    Type::Place => "is US".into(),
                    Type::Number(unit) if unit.is_date() => "< 2026-01-31".into(),
                    _ => "> 0".into(),
                };
                (Code::TypeMismatch, format!("test it, as in `{} {test}`", self.text_before_step(&lowered)))
            }
            _ => (Code::TypeMismatch, format!("write {} here", ty.describe())),
        };
        let message = format!("{role} must be {}", ty.describe());
        self.fail(
            Problem::new(code, message, lowered.span, format!("this is {}", lowered.ty.describe()))
                .help(help),
        )
    }

    /// Runs `lower` one level deeper, or reports that the depth limit is reached.
    pub fn nested<T>(&mut self, span: Span, lower: impl FnOnce(&mut Self) -> Checked<T>) -> Checked<T> {
        if self.depth >= MAX_DEPTH {
            return self.fail(too_large(span));
        }
        self.depth += 1;
        let result = lower(self);
        self.depth -= 1;
        result
    }

    /// Lowers an expression with an expected type, which lets a bare word be a choice or a place. The type is
    /// not enforced.
    pub fn expr_with_hint(
        &mut self,
        expr: &ast::Expr,
        context: ExprContext,
        hint: Option<&Type>,
    ) -> Checked<Expr> {
        if let Some(literal) = hint.and_then(|hint| self.literal(expr, context, hint)) {
            return literal;
        }
        let lowered = self.nested(expr.span, |checker| checker.by_kind(expr, context, hint))?;
        if lowered.depth > MAX_DEPTH
            || lowered.size > MAX_NODES
            || lowered.unit().is_some_and(Unit::is_oversized)
        {
            return self.fail(too_large(expr.span));
        }
        Ok(lowered)
    }

    fn by_kind(&mut self, expr: &ast::Expr, context: ExprContext, hint: Option<&Type>) -> Checked<Expr> {
        let span = expr.span;
        match &expr.kind {
            ExprKind::Binary(operator, left, right) => {
                let known = self.problems.count();
                self.binary(*operator, left, right, context, span)
                    .inspect_err(|_| self.suggest_parentheses(expr, context, known))
            }
            ExprKind::Name(name) => self.value(name, context),
            ExprKind::Call(call) => self.call(call, context, span),
            ExprKind::Date(day) => self.date(day),
            ExprKind::Reach(inner, reach) => self.reach(inner, reach, context, span),
            ExprKind::If { branches, otherwise } => {
                self.conditional(branches, otherwise, context, hint, span)
            }
            ExprKind::Text(text) => {
                Ok(Expr::new(Kind::Constant(Value::Name(text.text.clone())), Type::Text, span))
            }
            ExprKind::Quantity(number, unit) => {
                let unit = unit.as_ref().map_or(Ok(Unit::none()), |unit| self.unit(unit, context))?;
                Ok(Expr::number((number * unit.size()).reduced(), unit, span))
            }
            ExprKind::Negate(inner) => {
                let inner = self.expr(inner, context)?;
                let unit = self.expect_number(&inner)?;
                Ok(Expr::new(Kind::Negate(inner), Type::Number(unit), span))
            }
            ExprKind::Not(inner) => Ok(Expr::new(
                Kind::Not(self.expr_of_type(inner, context, &Type::Bool, "what follows `not`")?),
                Type::Bool,
                span,
            )),
            ExprKind::Is { subject, negated, values } => {
                let subject = self.expr(subject, context)?;
                let test = self.is(subject, values, context, span)?;
                Ok(if *negated { Expr::new(Kind::Not(test), Type::Bool, span) } else { test })
            }
        }
    }

    /// Lowers `expr` as a choice or a place, if `hint` expects one and `expr` is such a literal. The source
    /// text is matched, because a choice such as `720p` parses as a quantity.
    fn literal(&mut self, expr: &ast::Expr, context: ExprContext, hint: &Type) -> Option<Checked<Expr>> {
        let word = match &expr.kind {
            ExprKind::Text(text) => text.clone(),
            _ => Word { text: self.text(expr.span).into(), span: expr.span },
        };
        let is_word = matches!(expr.kind, ExprKind::Text(_))
            || (matches!(expr.kind, ExprKind::Name(_))
                && !self.is_declared(&word.text, context)
                && !word.text.contains('.'));
        let value = match hint {
            Type::Choice(choices) => {
                match choices.members().iter().find(|m| m.spellings().any(|s| *s == word.text)) {
                    Some(member) => Ok(Value::Name(self.member(member, word.span))),
                    None if is_word => {
                        Err(self.unknown_choice(choices, &word, hint.describe().trim_matches('`')))
                    }
                    None => return None,
                }
            }
            Type::Place if is_word => self.place(&word).map(|place| Value::Place(Location::Place(place))),
            _ => return None,
        };
        Some(value.map(|value| Expr::new(Kind::Constant(value), hint.clone(), expr.span)))
    }

    /// Lowers a name that is used as a value.
    pub fn value(&mut self, name: &Word, context: ExprContext) -> Checked<Expr> {
        match self.lookup(name, context)? {
            Entity::Value(expr) | Entity::Field(_, expr) => Ok(expr.used_at(name.span)),
            Entity::Charge(charge) => {
                Ok(Expr::new(Kind::Charge(charge), Type::Number(self.currency()?), name.span))
            }
            Entity::Price(price)
                if price.table.model.is_none()
                    && price.table.fee_unit.is_none()
                    && price.table.block_unit.is_none() =>
            {
                let unit = price.table.unit.clone();
                Ok(Expr::new(Kind::Lookup(price), Type::Number(unit), name.span))
            }
            Entity::Pack(_) | Entity::Policy(_) | Entity::Alert(_) => {
                let problem =
                    Problem::new(Code::TypeMismatch, format!("`{}` has no value", name.text), name.span, "");
                self.fail(problem.help("packs, policies and alerts act on charges, and no charge reads them"))
            }
            Entity::Price(_) | Entity::Unit(_) => {
                let message = format!("`{}` has tiers, blocks or fees, so it is no single value", name.text);
                let help = format!(
                    "only `at` applies it, with nothing else up to the next step: `(quantity at {}) * 2`",
                    name.text
                );
                self.fail(Problem::new(Code::TypeMismatch, message, name.span, "").help(help))
            }
        }
    }

    /// The unit of an expression, which must be a number.
    pub fn expect_number(&mut self, expr: &Expr) -> Checked<Unit> {
        match expr.unit() {
            Some(unit) => Ok(unit.clone()),
            None => {
                let problem = Problem::new(
                    Code::TypeMismatch,
                    "a number is needed here",
                    expr.span,
                    format!("this is {}", expr.ty.describe()),
                );
                self.fail(problem.help("`if ... then ... else ...` turns a condition into a number, and a `price` table a choice"))
            }
        }
    }

    fn conditional(
        &mut self,
        branches: &[(ast::Expr, ast::Expr)],
        otherwise: &ast::Expr,
        context: ExprContext,
        hint: Option<&Type>,
        span: Span,
    ) -> Checked<Expr> {
        let conditions: Vec<_> = branches
            .iter()
            .map(|(condition, _)| self.expr_of_type(condition, context, &Type::Bool, "what follows `if`"))
            .collect();
        let mut hint = hint.cloned();
        let mut values = Vec::new();
        for value in branches.iter().map(|(_, value)| value).chain([otherwise]) {
            if let (None, ExprKind::Name(name)) = (&hint, &value.kind)
                && branches
                    .iter()
                    .all(|(_, value)| matches!(&value.kind, ExprKind::Name(n) if !self.is_known(n, context)))
                && matches!(&otherwise.kind, ExprKind::Name(n) if !self.is_known(n, context))
                && !self.may_be_missing_names()
            {
                let problem =
                    Problem::new(Code::UnknownName, format!("unknown name `{}`", name.text), name.span, "");
                return self
                    .fail(problem.help(
                        "to sort rows into choices, list them first: `let band: low | high = if ...`",
                    ));
            }
            let value = self.expr_with_hint(value, context, hint.as_ref());
            hint = hint.or_else(|| Some(value.as_ref().ok()?.ty.clone()));
            values.push(value);
        }
        let mut values = values.into_iter().collect::<Checked<Vec<Expr>>>()?;
        let model = values.iter().find(|value| !is_bare_zero(value)).unwrap_or(&values[0]).clone();
        for value in &values {
            self.common_type(&model, value, "the branches of `if`")?;
        }
        let otherwise = values.remove(branches.len());
        let branches = conditions.into_iter().zip(values).map(|(condition, value)| Ok((condition?, value)));
        Ok(Expr::new(Kind::If(branches.collect::<Checked<_>>()?, otherwise), model.ty.clone(), span))
    }

    fn is_known(&self, name: &Word, context: ExprContext) -> bool {
        self.is_declared(&name.text, context)
            || self.scopes[context.scope].charges.contains_key(&*name.text)
            || name.text.contains('.')
    }
}

fn too_large(span: Span) -> Problem {
    Problem::new(Code::Limit, "this expression is too large with its names written out", span, "")
        .help(format!(
            "it may be {MAX_DEPTH} levels deep with {MAX_NODES} parts, and its unit has powers up to 12"
        ))
        .caused_by("size")
}
