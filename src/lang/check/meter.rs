//! Lowers folds over rows.

use std::sync::Arc;

use super::Checked;
use super::checker::{Checker, ExprContext};
use crate::base::diag::{Code, Problem};
use crate::base::num::Num;
use crate::base::source::Span;
use crate::base::units::Unit;
use crate::lang::ir::{ArithmeticClass, Expr, Fingerprint, Fold, FoldState, Kind, Meter, Reads, Top, Type};
use crate::lang::schema::Measure;
use crate::lang::syntax::ast;

impl Checker<'_> {
    /// Lowers a fold without `per`. A count has no `value`, and becomes a sum of ones.
    pub fn meter(
        &mut self,
        fold: Fold,
        top: Option<Top>,
        value: Option<&ast::Expr>,
        filter: Option<&ast::Expr>,
        context: ExprContext,
        span: Span,
    ) -> Checked<Expr> {
        let context = ExprContext { in_charge: false, ..context };
        let filter =
            filter.map(|filter| self.expr_of_type(filter, context, &Type::Bool, "what follows `where`"));
        let value =
            value.map_or(Ok(Expr::number(Num::ONE, Unit::none(), span)), |value| self.expr(value, context));
        let (value, filter) = (value?, filter.transpose()?);
        let unit = self.check_foldable(fold, &value)?;
        if let Some(part) =
            std::iter::once(&value).chain(&filter).find(|part| part.reads.any(Reads::METER | Reads::CHARGE))
        {
            let problem = Problem::new(
                Code::BadMeter,
                "a fold over rows cannot read other meters or charges",
                part.span,
                "",
            );
            let is_on_rows = std::iter::once(&value)
                .chain(&filter)
                .any(|part| part.reads.any(Reads::AMOUNT | Reads::DURATION));
            let instead = if fold == Fold::Peak { "use `max`, and " } else { "" };
            return self.fail(problem.help(match () {
                () if part.reads.any(Reads::CHARGE) => "a charge's name is the sum of its lines already: read it outside the fold".into(),
                () if is_on_rows => "fold the rows on their own, and combine the meters outside the fold".into(),
                () => format!("to fold it for each window, {instead}add `per day` before any `where`, and `, gaps skipped` or `, gaps as zero` at the end. Or combine the meters outside the fold"),
            }));
        }
        let reads = |what| std::iter::once(&value).chain(&filter).any(|part| part.reads.any(what));
        let is_ranked = fold.ranks() || top.is_some();
        let (message, help) = match bare_level(&value) {
            Some(level) if fold == Fold::Sum && !is_ranked && !value.reads.any(Reads::AGE) => (
                format!("`{level}` is a level, so it does not add up over time"),
                format!("write `peak({level})` for its highest total, or `sum({level} * duration)`"),
            ),
            Some(level) if is_ranked => (
                format!("`{level}` is a level, so rows of one moment add up before they are ranked"),
                format!("rank its total in each window: `peak({}{}) per 5 min, gaps skipped`, or with `gaps as zero` if windows without rows count", self.one_line(value.span), filter.as_ref().map(|own| format!(" where {}", self.one_line(own.span))).unwrap_or_default()),
            ),
            Some(level) if fold == Fold::Mean && self.root_scope().resources.is_some() => (
                "the rows of a resource differ in length, so their mean says little".into(),
                format!("the mean over time is `sum({level} * duration) / period.length`"),
            ),
            _ if fold == Fold::Peak && value.reads.any(Reads::DURATION) => (
                "a peak is taken at one moment, which has no `duration`".into(),
                "use `sum`, or multiply outside: `peak(size) for 1 h`".into(),
            ),
            _ if reads(Reads::AGE) && (reads(Reads::DURATION) || matches!(fold.state(), FoldState::Peak | FoldState::Latest)) => (
                "`age` is taken when a row starts, and does not grow over its span".into(),
                "read it on the row that matters, as in `sum(size * (30 days beyond age) where state is deleted)`".into(),
            ),
            _ => return Ok(row_meter(if fold == Fold::Count { Fold::Sum } else { fold }, top, value, filter, unit, span)),
        };
        self.fail(Problem::new(Code::BadMeter, message, value.span, "").help(help))
    }
}

/// The expression of a meter whose parts are checked already.
pub fn row_meter(
    fold: Fold,
    top: Option<Top>,
    value: Expr,
    filter: Option<Expr>,
    unit: Unit,
    span: Span,
) -> Expr {
    let fields = value.fields();
    let of = |measure| fields.iter().filter(|(_, m)| *m == Some(measure)).map(|(id, _)| *id).collect();
    let measured = of(if value.reads.any(Reads::AMOUNT) { Measure::Amount } else { Measure::Level });
    let fingerprint =
        Fingerprint::of(&(fold, top, value.fingerprint, filter.as_ref().map(|filter| filter.fingerprint)));
    let meter = Meter { fold, top, value, filter, measured, fingerprint };
    Expr::new(Kind::Meter(Arc::new(meter)), Type::Number(unit), span)
}

/// The name of the fold that a help should suggest for a value of one row.
pub fn suggested_fold(value: &Expr) -> &'static str {
    match () {
        () if bare_level(value).is_some() => "peak",
        () if value.reads.any(Reads::AMOUNT | Reads::DURATION) => "sum",
        () => "max",
    }
}

/// The first `level` field in a term of `expr` that has no amount or duration as a factor.
fn bare_level(expr: &Expr) -> Option<&Expr> {
    match &expr.unnamed().kind {
        _ if !expr.reads.any(Reads::AMOUNT | Reads::DURATION) => {
            let is_level =
                |part: &Expr| matches!(part.kind, Kind::Field { measure: Some(Measure::Level), .. });
            expr.collect(|part| is_level(part).then_some(part)).into_iter().next()
        }
        Kind::Arithmetic(operator, a, b) if operator.class() == ArithmeticClass::Sum => {
            bare_level(a).or_else(|| bare_level(b))
        }
        Kind::If(branches, otherwise) => {
            branches.iter().map(|(_, value)| value).chain([otherwise]).find_map(bare_level)
        }
        _ => None,
    }
}
