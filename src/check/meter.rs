//! Lowers folds over rows.

use std::sync::Arc;

use super::Checked;
use super::checker::{Checker, Site};
use crate::diag::{Code, Problem};
use crate::ir::{Arithmetic, Expr, Fingerprint, Fold, Kind, Meter, Reads, Type};
use crate::source::Span;
use crate::syntax::ast;
use crate::usage::Measure;

impl Checker<'_> {
    pub fn meter(
        &mut self,
        fold: Fold,
        value: &ast::Expr,
        filter: Option<&ast::Expr>,
        site: Site,
        span: Span,
    ) -> Checked<Expr> {
        let site = Site { in_charge: false, ..site };
        let filter = filter.map(|filter| self.typed(filter, site, &Type::Bool, "what follows `where`"));
        let (value, filter) = (self.expr(value, site)?, filter.transpose()?);
        let unit = self.need_number(&value)?;
        if let Some(part) =
            std::iter::once(&value).chain(&filter).find(|part| part.reads.any(Reads::METER | Reads::CHARGE))
        {
            let problem = Problem::new(
                Code::BadMeter,
                "a meter reads rows, not other meters or charges",
                part.span,
                "",
            );
            return self.fail(problem.help("combine meters outside the fold, with `let` or in a charge"));
        }
        match fold {
            Fold::Sum if let Some(level) = bare_level(&value) => {
                let problem = Problem::new(
                    Code::BadMeter,
                    format!("`{level}` is a level, so it does not add up over time"),
                    value.span,
                    "",
                );
                return self.fail(problem.help(format!(
                    "write `peak({level})` for its highest total, or `sum({level} * duration)`"
                )));
            }
            Fold::Peak if value.reads.any(Reads::DURATION) => {
                let problem = Problem::new(
                    Code::BadMeter,
                    "a peak is taken at one moment, which has no `duration`",
                    value.span,
                    "",
                );
                return self.fail(problem.help("use `sum`, or multiply outside: `peak(size) for 1 h`"));
            }
            _ => {}
        }
        let fields = value.fields();
        let of = |measure| fields.iter().filter(|(_, m)| *m == Some(measure)).map(|(id, _)| *id).collect();
        let measured = of(if value.reads.any(Reads::AMOUNT) { Measure::Amount } else { Measure::Level });
        let fingerprint =
            Fingerprint::of(&(fold, value.fingerprint, filter.as_ref().map(|filter| filter.fingerprint)));
        Ok(Expr::new(
            Kind::Meter(Arc::new(Meter { fold, value, filter, measured, fingerprint })),
            Type::Number(unit),
            span,
        ))
    }
}

/// A level in a term that no amount or duration multiplies.
fn bare_level(expr: &Expr) -> Option<&Expr> {
    match &expr.unnamed().kind {
        _ if !expr.reads.any(Reads::AMOUNT | Reads::DURATION) => {
            let is_level =
                |part: &Expr| matches!(part.kind, Kind::Field { measure: Some(Measure::Level), .. });
            expr.collect(|part| is_level(part).then_some(part)).into_iter().next()
        }
        Kind::Arithmetic(Arithmetic::Add | Arithmetic::Subtract, a, b) => {
            bare_level(a).or_else(|| bare_level(b))
        }
        Kind::If(branches, otherwise) => {
            branches.iter().map(|(_, value)| value).chain([otherwise]).find_map(bare_level)
        }
        _ => None,
    }
}
