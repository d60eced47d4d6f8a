//! Lowers `overdue`, `expiry` and `alert`.

use std::sync::Arc;

use super::Checked;
use super::calendar::months_in;
use super::checker::{Checker, ExprContext};
use super::declaration::citations;
use super::scope::duplicate;
use crate::base::diag::{Code, Problem};
use crate::base::num::Num;
use crate::base::source::Span;
use crate::base::units::Unit;
use crate::lang::ir::{Alert, Expr, Kind, Policy, Reads, Stage, TermField, Type};
use crate::lang::schema::Measure;
use crate::lang::syntax::ast::{self, Body, Word};

/// The states that every ledger has.
pub const BUILT_IN_STATES: [&str; 3] = ["overdue", "restored", "active"];

fn bad_policy(message: impl Into<String>, span: Span, help: impl Into<String>) -> Problem {
    Problem::new(Code::BadPolicy, message, span, "").help(help)
}

impl Checker<'_> {
    pub fn policy(&mut self, name: &Word, policy: &ast::Policy, context: ExprContext) -> Checked<Policy> {
        if policy.stages.is_empty() {
            return self.fail(bad_policy(
                "this policy has no state",
                name.span,
                "add one, such as `suspended after 2 h, stops billing`",
            ));
        }
        for (index, stage) in policy.stages.iter().enumerate() {
            if let Some(first) =
                policy.stages[..index].iter().find(|first| first.name.text == stage.name.text)
            {
                return self
                    .fail(duplicate(&stage.name, first.name.span).help("each state has a name of its own"));
            }
        }
        let term = policy.term.as_ref().map(|term| self.term(term, context)).transpose();
        let stages: Vec<_> =
            policy.stages.iter().map(|stage| self.stage(stage, context).map(Arc::new)).collect();
        let stages = stages.into_iter().collect::<Checked<_>>()?;
        Ok(Policy { name: name.text.clone(), term: term?, stages, citations: citations(&policy.sources) })
    }

    /// Lowers the field after `of` in an `expiry` block, whose amount buys time for a resource.
    fn term(&mut self, name: &Word, context: ExprContext) -> Checked<TermField> {
        let value = self.value(name, context)?;
        let month = value.unit().and_then(|unit| Some(unit.size().per(&Num::int(months_in(unit)?))));
        let is_time =
            month.is_some() || value.unit().is_some_and(|unit| unit.dimension() == Unit::day().dimension());
        match value.kind {
            Kind::Field { id, measure: Some(Measure::Amount), .. }
                if is_time && self.root_scope().resources.is_some() =>
            {
                Ok(TermField { field: id, name: name.text.clone(), month })
            }
            _ => self.fail(bad_policy(
                format!("`{}` buys no term", name.text),
                name.span,
                "name a field of `usage by resource` such as `months: amount in month due at start`",
            )),
        }
    }

    fn stage(&mut self, stage: &ast::Stage, context: ExprContext) -> Checked<Stage> {
        if BUILT_IN_STATES.contains(&&*stage.name.text) {
            return self.fail(bad_policy(
                format!("every ledger has `{}` already", stage.name.text),
                stage.name.span,
                "list only the states that follow",
            ));
        }
        let delay = stage
            .delay
            .as_ref()
            .map(|delay| self.expr_of_type(delay, context, &Type::Number(Unit::hour()), "a delay"))
            .transpose()?;
        let is_bad = |delay: &&Expr| {
            ![Reads::NOTHING, Reads::OPTION].contains(&delay.reads)
                || crate::lang::interpret::number(delay, self.locations).is_ok_and(|own| own.is_negative())
        };
        if let Some(delay) = delay.as_ref().filter(is_bad) {
            return self.fail(bad_policy(
                "this is no usable delay",
                delay.span,
                "write a length of time that is not negative; it may read options",
            ));
        }
        let filter = stage
            .filter
            .as_ref()
            .map(|filter| self.expr_of_type(filter, context, &Type::Bool, "what follows `where`"))
            .transpose()?;
        filter.iter().try_for_each(|filter| self.check_on_resource(filter))?;
        let title = stage.title.as_ref().map(|title| title.text.clone());
        Ok(Stage {
            name: stage.name.text.clone(),
            title,
            delay,
            filter,
            stops_billing: stage.stops_billing,
            is_final: stage.is_final,
        })
    }

    /// Checks that a condition reads nothing from the usage except the state of a resource.
    fn check_on_resource(&mut self, condition: &Expr) -> Checked<()> {
        let usage =
            Reads::AMOUNT | Reads::DURATION | Reads::METER | Reads::CHARGE | Reads::CLOCK | Reads::AGE;
        let help = match () {
            () if condition.reads.any(usage) => {
                "it may read options, and the fields of a resource that are no amounts"
            }
            () if condition.reads.any(Reads::FIELD) && self.root_scope().resources.is_none() => {
                "only a resource has a state: write `usage by resource`"
            }
            () => return Ok(()),
        };
        self.fail(bad_policy("this reads what is not known at one moment", condition.span, help))
    }

    pub fn alert(&mut self, name: &Word, alert: &ast::Alert, context: ExprContext) -> Checked<Alert> {
        let [when] = alert.when.as_slice() else {
            return self.fail(bad_policy(
                "an alert has one `when`",
                name.span,
                "write it like `when balance <= 5 * spent(24 h)`",
            ));
        };
        let when = self.expr_of_type(when, context, &Type::Bool, "what follows `when`")?;
        self.check_on_resource(&when)?;
        let title = alert.title.as_ref().map(|title| title.text.clone());
        Ok(Alert { name: name.text.clone(), title, when, citations: citations(&alert.sources) })
    }

    /// Whether the declaration being lowered is an alert.
    pub fn is_in_alert(&self) -> bool {
        let open = self.in_progress.last().and_then(|(scope, name)| {
            self.scopes[*scope].values.get(&*name.text).filter(|own| own.declaration.name.span == name.span)
        });
        open.is_some_and(|entry| matches!(entry.declaration.body, Body::Alert(_)))
    }

    /// Lowers `spent(length)` in an alert.
    pub fn spent(&mut self, length: &ast::Expr, context: ExprContext, span: Span) -> Checked<Expr> {
        let written = self.expr_of_type(
            length,
            context,
            &Type::Number(Unit::hour()),
            "the time over which it is spent",
        )?;
        match self.constant_number(&written)? {
            seconds if seconds.is_positive() => {
                Ok(Expr::new(Kind::Spent(seconds), Type::Number(self.currency()?), span))
            }
            _ => self.fail(bad_policy(
                "nothing is spent in no time",
                length.span,
                "write a length such as `24 h`",
            )),
        }
    }
}
