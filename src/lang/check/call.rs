//! Lowers calls: `min` and `max` of several values, and folds with their rules.

use std::sync::Arc;

use super::Checked;
use super::calendar::as_u32;
use super::checker::{Checker, ExprContext};
use super::meter::{row_meter, suggested_fold};
use crate::base::diag::{Code, Problem};
use crate::base::num::Num;
use crate::base::source::Span;
use crate::base::text::suggest;
use crate::base::time::Window;
use crate::base::units::{Quantity, Unit};
use crate::lang::interpret::{EvalError, EvalResult, Scope, holds, number};
use crate::lang::ir::{Aggregate, Arithmetic, Expr, Fold, FoldState, Key, Kind, Rank, Reads, Top, Type};
use crate::lang::schema::{Locations, Value};
use crate::lang::syntax::ast::{self, Call, ExprKind, FoldRule};

const FOLDS: [&str; 10] =
    ["sum", "peak", "count", "distinct", "min", "max", "mean", "latest", "highest", "percentile"];
const MAX_RANKS: u32 = 1_000_000;

/// The `top`, `gaps` and `rank` clauses of a fold, each with its span.
#[derive(Default)]
struct FoldRules {
    top: Option<(Top, Span)>,
    fills_gaps: Option<(bool, Span)>,
    rank: Option<(Rank, Span)>,
}

fn bad_meter(message: impl Into<String>, span: Span, help: impl Into<String>) -> Problem {
    Problem::new(Code::BadMeter, message, span, "").help(help)
}

impl Checker<'_> {
    /// Lowers a call. A fold without `per` is a meter over rows, and a fold with `per` is an aggregate over
    /// groups.
    pub fn call(&mut self, call: &Call, context: ExprContext, span: Span) -> Checked<Expr> {
        let (name, at) = (&*call.function.text, call.function.span);
        let is_plain = call.per.is_empty() && call.filter.is_none() && call.rules.is_empty();
        if let ("min" | "max", [first, rest @ ..], true) =
            (name, call.arguments.as_slice(), is_plain && call.arguments.len() > 1)
        {
            let operator = if name == "min" { Arithmetic::AtMost } else { Arithmetic::AtLeast };
            let operands: Vec<_> = rest.iter().map(|argument| self.expr(argument, context)).collect();
            let first = self.expr(first, context)?;
            return operands
                .into_iter()
                .try_fold(first, |left, right| self.arithmetic(operator, left, right?, span));
        }
        if let ("spent", [length], true) = (name, call.arguments.as_slice(), is_plain && self.is_in_alert()) {
            return self.spent(length, context, span);
        }
        let rules = self.rules(call, context)?;
        let (fold, value) = match (name, call.arguments.as_slice()) {
            ("sum", [value]) => (Fold::Sum, Some(value)),
            ("peak", [value]) => (Fold::Peak, Some(value)),
            ("min", [value]) => (Fold::Min, Some(value)),
            ("max", [value]) => (Fold::Max, Some(value)),
            ("mean", [value]) => (Fold::Mean, Some(value)),
            ("latest", [value]) => (Fold::Latest, Some(value)),
            ("count", []) => (Fold::Count, None),
            ("distinct", keys @ [_, ..])
                if call.per.is_empty() && keys.iter().all(|key| matches!(key.kind, ExprKind::Name(_))) =>
            {
                // `distinct(user)` is `count(per user)`.
                return self.aggregate(
                    Fold::Count,
                    None,
                    &Call { per: keys.to_vec(), ..call.clone() },
                    &rules,
                    context,
                    span,
                );
            }
            ("highest", [k, value]) => {
                let written = self.quantity(k, context)?;
                let k = self.count_of(written.unit.is_none().then_some(written.value), MAX_RANKS, k.span)?;
                (Fold::Highest(k), Some(value))
            }
            ("percentile", [share, value]) => (self.percentile(share, &rules, context, at)?, Some(value)),
            ("distinct", [_, ..]) if !call.per.is_empty() => {
                let help = "fold it for each group, as in `max(distinct(user) per day)`";
                return self.fail(bad_meter("`distinct` takes no `per`", at, help));
            }
            ("spent", _) if self.is_in_alert() => {
                return self.fail(bad_meter(
                    "`spent` takes one length of time",
                    at,
                    "write it like `spent(24 h)`",
                ));
            }
            _ => return self.fail(bad_call(name, at)),
        };
        self.check_rules(fold, call, &rules)?;
        match call.per.is_empty() {
            true => {
                self.meter(fold, rules.top.map(|(top, _)| top), value, call.filter.as_ref(), context, span)
            }
            false => self.aggregate(fold, value, call, &rules, context, span),
        }
    }

    fn rules(&mut self, call: &Call, context: ExprContext) -> Checked<FoldRules> {
        let mut rules = FoldRules::default();
        for (rule, span) in &call.rules {
            let is_repeated = match rule {
                FoldRule::Top(count) => rules.top.replace((self.top(count, context)?, *span)).is_some(),
                FoldRule::GapsAsZero(fills) => rules.fills_gaps.replace((*fills, *span)).is_some(),
                FoldRule::Rank(mode) => {
                    rules.rank.replace((mode.map_or(Rank::Interpolated, Rank::Rounded), *span)).is_some()
                }
            };
            if is_repeated {
                return self.fail(
                    Problem::new(Code::Duplicate, "this rule is stated twice", *span, "")
                        .help("keep one of them"),
                );
            }
        }
        Ok(rules)
    }

    fn top(&mut self, written: &ast::Expr, context: ExprContext) -> Checked<Top> {
        let top = self.quantity(written, context)?;
        match millionths(&top).filter(|share| *share > 0 && !top.unit.is_none()) {
            Some(share) => Ok(Top::Share(share)),
            None => self
                .count_of(top.unit.is_none().then_some(top.value), MAX_RANKS, written.span)
                .map(Top::Count),
        }
    }

    /// Checks that the clauses of a call suit its fold.
    fn check_rules(&mut self, fold: Fold, call: &Call, rules: &FoldRules) -> Checked<()> {
        let (word, at) = (fold.word(), call.function.span);
        let problem = match (rules.top, rules.rank, rules.fills_gaps) {
            (Some((_, span)), ..) if !fold.properties().takes_top => bad_meter(
                format!("`top` does not go with `{word}`"),
                span,
                "it keeps the highest values for `sum`, `mean` or `min`",
            ),
            (_, Some((_, span)), _) if !matches!(fold, Fold::Percentile { .. }) => {
                bad_meter("only a percentile has a rule for its rank", span, "remove it")
            }
            (.., Some((_, span))) if call.per.is_empty() => bad_meter(
                "only windows of time have gaps",
                span,
                "this folds rows, so remove it. Windows fold another meter, as in `mean(sum(x) per hour, gaps skipped)`",
            ),
            _ if fold.state() == FoldState::Peak && !call.per.is_empty() => bad_meter(
                "`peak` folds rows, not groups",
                at,
                "the highest of several groups is `max`, as in `max(sum(x) per hour)`",
            ),
            _ => return Ok(()),
        };
        self.fail(problem)
    }

    fn percentile(
        &mut self,
        share: &ast::Expr,
        rules: &FoldRules,
        context: ExprContext,
        at: Span,
    ) -> Checked<Fold> {
        let written = self.quantity(share, context)?;
        match (millionths(&written), rules.rank) {
            (Some(millionths), Some((rank, _))) => Ok(Fold::Percentile { millionths, rank }),
            (None, _) => self.fail(bad_meter(
                format!("{written} is no usable percentile"),
                share.span,
                "write a share from 0% to 100%, with at most four decimals: `95%`",
            )),
            (_, None) => self.fail(bad_meter(
                "this percentile does not say how its rank is found",
                at,
                "providers differ. If the top share is dropped, rounded down, and the next value taken, add `, rank rounded up`.\n\
                 The others are `rank rounded down`, `rank rounded half up` and `rank interpolated`",
            )),
        }
    }

    /// Lowers what follows `per` to keys and at most one window. A declared name wins over a window's name.
    fn groups(&mut self, per: &[ast::Expr], context: ExprContext) -> Checked<(Vec<Key>, Option<Window>)> {
        let (mut names, mut window) = (Vec::new(), None);
        for part in per {
            let own = match &part.kind {
                ExprKind::Name(name)
                    if self.is_declared(&name.text, context) || Window::named(&name.text).is_none() =>
                {
                    names.push(name.clone());
                    continue;
                }
                ExprKind::Name(name) => self.named_window(name)?,
                _ => self.window_of_length(part, context)?,
            };
            if window.replace(own).is_some() {
                return self.fail(bad_meter(
                    "a fold has one window",
                    part.span,
                    "nest two folds: `max(sum(sum(x) per hour) per day)`",
                ));
            }
        }
        Ok((self.keys(&names, ExprContext { in_charge: false, ..context })?, window))
    }

    /// Lowers a fold with `per`, which evaluates `value` for each group and folds the results.
    fn aggregate(
        &mut self,
        fold: Fold,
        value: Option<&ast::Expr>,
        call: &Call,
        rules: &FoldRules,
        context: ExprContext,
        span: Span,
    ) -> Checked<Expr> {
        let one = Expr::number(Num::ONE, Unit::none(), span);
        let groups = self.groups(&call.per, context);
        let filter = call
            .filter
            .as_ref()
            .map(|filter| self.expr_of_type(filter, context, &Type::Bool, "what follows `where`"));
        let value = value.map_or(Ok(one.clone()), |value| self.expr(value, context));
        let ((keys, window), mut filter, value) = (groups?, filter.transpose()?, value?);
        let unit = self.check_foldable(fold, &value)?;
        // In a count, a condition on fields filters rows, and a group is counted if any of its rows passes.
        let on_rows = filter.take_if(|filter| {
            fold == Fold::Count
                && !filter.fields().is_empty()
                && !filter.reads.any(Reads::METER | Reads::CHARGE)
        });
        let has_meter = std::iter::once(&value).chain(&filter).any(Expr::has_own_meter);
        let top = rules.top.map(|(top, _)| top);
        let mut aggregate =
            Aggregate { fold, top, value, filter, presence: None, keys, window, fills_gaps: false };
        let problem = match (rules.fills_gaps, window) {
            (Some((_, span)), None) => Some(bad_meter("only windows of time have gaps", span, "remove this")),
            (Some((true, span)), _) if on_rows.is_some() => {
                Some(bad_meter("a window without rows cannot pass a condition on rows", span, "remove this"))
            }
            (None, Some(window))
                if on_rows.is_none() && (!has_meter || gaps_matter(&aggregate, self.locations)) =>
            {
                Some(bad_meter(
                    format!(
                        "this does not say whether {} without rows count",
                        window.counted(2).trim_start_matches("2 ")
                    ),
                    span,
                    self.gaps_help(&aggregate.value, window),
                ))
            }
            _ if fold.depends_on_order() && !aggregate.keys.is_empty() => Some(bad_meter(
                "keys have no order in time",
                span,
                "`latest` takes rows, or windows such as `per day`",
            )),
            _ => None,
        };
        if let Some(problem) = problem {
            return self.fail(problem);
        }
        aggregate.fills_gaps = rules.fills_gaps.is_some_and(|(fills, _)| fills);
        // Without a meter of its own, the fold needs one that tells which groups have rows.
        if !has_meter && (!aggregate.fills_gaps || !aggregate.keys.is_empty()) {
            let fold = if window.is_some() { Fold::Peak } else { Fold::Max };
            aggregate.presence = Some(row_meter(fold, None, one, on_rows, Unit::none(), span));
        }
        Ok(Expr::new(Kind::Aggregate(Arc::new(aggregate)), Type::Number(unit), span))
    }

    /// The help for a fold over windows that lacks a `gaps` clause. If a window cannot compute `value` at
    /// all, the help addresses that instead.
    fn gaps_help(&self, value: &Expr, window: Window) -> String {
        let cadence = self.project.root().header.cadence;
        let cuts_periods = cadence.is_some_and(|cadence| !window.resolve(cadence).contains(cadence.window()));
        let is_of_rows =
            value.reads.any(Reads::DURATION) || value.fields().iter().any(|(_, measure)| measure.is_some());
        match () {
  () if is_of_rows && !value.reads.any(Reads::METER) => format!("`per` folds what each group comes to, so fold its rows first: `{}({}) per {window}, gaps skipped`, or with `gaps as zero` if windows without rows count", suggested_fold(value), self.one_line(value.span)),
  () if cuts_periods && value.reads.any(Reads::CHARGE) => "a line belongs to a whole period: fold the meters that it bills".into(),
  () => "add `, gaps skipped` to leave them out, or `, gaps as zero` to count them with their meters at zero".into(),
 }
    }

    /// Checks that `fold` can take `value`, and returns the value's unit.
    pub fn check_foldable(&mut self, fold: Fold, value: &Expr) -> Checked<Unit> {
        let unit = self.expect_number(value)?;
        if unit.is_date() && !fold.properties().takes_dates {
            let message = format!("`{}` does not work on dates", fold.word());
            return self.fail(bad_meter(
                message,
                value.span,
                "subtract another date, which leaves a number of days",
            ));
        }
        Ok(unit)
    }
}

/// A share from 0% to 100% in millionths. `None` if it is out of range, is finer than that, or has a
/// dimension.
fn millionths(share: &Quantity) -> Option<u32> {
    as_u32(&(&share.value * &Num::int(1_000_000)))
        .filter(|own| *own <= 1_000_000 && share.unit.dimension().is_none())
}

/// Evaluates expressions for a window without rows, in which every meter is zero.
struct EmptyWindow<'a>(&'a Locations);

impl Scope for EmptyWindow<'_> {
    fn locations(&self) -> &Locations {
        self.0
    }

    fn leaf(&self, expr: &Expr) -> EvalResult {
        match &expr.kind {
            Kind::Meter(_) => Ok(Value::Number(Num::ZERO)),
            Kind::Aggregate(inner) if !inner.fills_gaps => Ok(Value::Number(Num::ZERO)),
            _ => Err(EvalError::Unknown),
        }
    }
}

/// Whether counting the windows without rows could change the result.
fn gaps_matter(aggregate: &Aggregate, locations: &Locations) -> bool {
    let gap = EmptyWindow(locations);
    let is_filtered =
        aggregate.filter.as_ref().is_some_and(|filter| matches!(holds(filter, &gap), Ok(false)));
    let is_zero = number(&aggregate.value, &gap).is_ok_and(|value| value.is_zero());
    let ignores_zeros =
        !matches!(aggregate.top, Some(Top::Share(_))) && aggregate.fold.properties().ignores_zeros;
    !(is_filtered || (is_zero && ignores_zeros))
}

/// The error for a call with an unknown function or the wrong arguments.
fn bad_call(name: &str, at: Span) -> Problem {
    let (message, help) = match name {
        "count" => ("`count` takes no value".into(), "`count()` counts rows, `count(where ...)` some of them, and `distinct(user)` the values of a field".into()),
        "distinct" => ("`distinct` takes the names of keys".into(), "write it like `distinct(user where kind is login)`".into()),
        "highest" => ("`highest` takes a rank and a value".into(), "the fifth highest is `highest(5, peak(x) per 5 min)`".into()),
        "percentile" => (
            "`percentile` takes a share and a value".into(),
            "write it like `percentile(95%, peak(x) per 5 min, gaps as zero, rank rounded up)`".into(),
        ),
        "min" | "max" => (format!("`{name}` folds one value, or compares several"), format!("to fold the {name} of two, write `{name}({name}(a, b) where ...)`")),
        _ if FOLDS.contains(&name) => (format!("`{name}` folds one value"), format!("add them inside it: `{name}(a + b)`")),
        _ => {
            let help = match name {
                "avg" | "average" => "that is `mean`".into(),
                "ceil" | "floor" | "round" => "rounding is a step: `sent rounded up to 1 GB`".into(),
                "spent" => "only the `when` of an `alert` can read it, as in `spent(24 h)`".into(),
"last" => "that is `latest`".into(),
                "unique" | "count_distinct" => "that is `distinct`".into(),
                "median" | "p95" | "quantile" => "write it with `percentile`".into(),
                _ => suggest(name, FOLDS, "the functions are"),
            };
            return Problem::new(Code::UnknownName, format!("unknown function `{name}`"), at, "").help(help);
        }
    };
    let (message, help): (String, String) = (message, help);
    bad_meter(message, at, help)
}
