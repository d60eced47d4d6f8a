//! Lowers reaches: suffixes such as `over month to date` or `across accounts`, which widen the rows that a meter
//! reads.

use super::Checked;
use super::checker::{Checker, ExprContext};
use crate::base::diag::{Code, Problem};
use crate::base::source::Span;
use crate::lang::ir::{Expr, Kind, Reach, Reads, TimeReach};
use crate::lang::syntax::ast::{self, Word};

/// How many windows a reach may go back.
const MAX_WINDOWS_BACK: u32 = 1000;

impl Checker<'_> {
    /// Lowers what follows `across`: `accounts`, or a key.
    pub fn across(&mut self, name: &Word, context: ExprContext) -> Checked<Reach> {
        if &*name.text != "accounts" || self.is_declared(&name.text, context) {
            return self.key(name, ExprContext { in_charge: false, ..context }).map(Reach::Key);
        }
        match &self.project.root().header.anchor_option {
            None => Ok(Reach::Accounts),
            Some(option) => {
                let problem = Problem::new(
                    Code::BadMeter,
                    "accounts with periods of their own cannot be pooled",
                    name.span,
                    "",
                );
                self.fail(
                    problem
                        .label(option.span, "this differs by account")
                        .help("start all periods from one date"),
                )
            }
        }
    }

    /// Lowers an expression with a reach, such as `sent over month to date`.
    pub fn reach(
        &mut self,
        inner: &ast::Expr,
        reach: &ast::Reach,
        context: ExprContext,
        span: Span,
    ) -> Checked<Expr> {
        let is_past = matches!(reach, ast::Reach::Earlier(_) | ast::Reach::Before | ast::Reach::Previous(..));
        let inner = self.expr(inner, ExprContext { in_past: context.in_past || is_past, ..context });
        let period = Word { text: "period".into(), span };
        let mut count = |count: &Option<Word>| {
            count.as_ref().map_or(Ok(1), |count| self.written_count(count, MAX_WINDOWS_BACK))
        };
        let in_time = match reach {
            ast::Reach::Whole(name) => Ok((TimeReach::Whole, name)),
            ast::Reach::ToDate(name) => Ok((TimeReach::ToDate, name)),
            ast::Reach::Earlier(name) => Ok((TimeReach::Earlier, name)),
            ast::Reach::SoFar => Ok((TimeReach::SoFar, &period)),
            ast::Reach::Before => Ok((TimeReach::Before, &period)),
            ast::Reach::Last(None, name) => {
                let window = self.named_window(name)?;
                let problem = Problem::new(
                    Code::BadMeter,
                    format!("`last {}` could mean two things", name.text),
                    name.span,
                    "",
                );
                let cadence = self.project.root().header.cadence;
                let this =
                    match cadence.is_none_or(|cadence| window.resolve(cadence).contains(cadence.window())) {
                        true => format!("over {window} to date"),
                        false => format!("over last 1 {window}"),
                    };
                return self.fail(problem.help(format!(
                    "write `over previous {window}` for the one before, or `{this}` for this one"
                )));
            }
            ast::Reach::Last(own, name) => Ok((TimeReach::Last(count(own)?), name)),
            ast::Reach::Previous(own, name) => Ok((TimeReach::Previous(count(own)?), name)),
            ast::Reach::Across(name) => Err(name),
        };
        let reach = match in_time {
            Ok((reach, name)) => Reach::Time(reach, self.named_window(name)?),
            Err(name) => self.across(name, context)?,
        };
        let inner = inner?;
        if !inner.reads.any(Reads::METER | Reads::CHARGE) {
            let help = if inner.reads.any(Reads::FIELD | Reads::DURATION) {
                format!("put it after the fold: `{}({inner}) {reach}`", super::meter::suggested_fold(&inner))
            } else {
                "it applies to the one value before it: write it right after a meter or a charge".into()
            };
            let problem = Problem::new(
                Code::BadMeter,
                format!("`{reach}` needs a meter or a charge"),
                inner.span,
                "this is neither",
            );
            return self.fail(problem.help(help));
        }
        let ty = inner.ty.clone();
        Ok(Expr::new(Kind::Reach(reach, inner), ty, span))
    }
}
