//! Finds a reach, such as `to date`, around a rounding, an allowance or a limit. That step then applies once
//! to all that the reach reads, and not to each period or account.

use hashbrown::HashSet;

use super::LintContext;
use crate::base::diag::{Code, Problem};
use crate::base::source::Span;
use crate::base::text::join;
use crate::base::time::Window;
use crate::lang::ir::{
    Additivity, Arithmetic, ArithmeticClass, Charge, Expr, Fingerprint, Fold, Kind, Reach, Reads, TimeReach,
};

pub fn check(context: &LintContext) -> Vec<Problem> {
    let charges = context.charges();
    let mut unwidened = HashSet::new();
    for part in charges.iter().flat_map(|charge| charge.parts()) {
        part.walk(&mut |part| {
            unwidened.insert(part.fingerprint);
            !matches!(part.kind, Kind::Reach(..))
        });
    }
    let mut found = Vec::new();
    for charge in charges {
        let mut visitor = ReachVisitor { context, charge, unwidened: &unwidened, found: &mut found };
        charge.parts().for_each(|part| visitor.visit(part, Window::Period));
    }
    found
}

struct ReachVisitor<'a> {
    context: &'a LintContext<'a>,
    charge: &'a Charge,
    /// The fingerprints of the expressions that some charge reads outside any reach.
    unwidened: &'a HashSet<Fingerprint>,
    found: &'a mut Vec<Problem>,
}

impl ReachVisitor<'_> {
    /// Checks every reach in `expr`. `window` is the window of time that `expr` is evaluated for.
    fn visit(&mut self, expr: &Expr, window: Window) {
        let (operand, reaches) = split_reaches(expr);
        if !reaches.is_empty() {
            let finding = self.examine(expr, operand, &reaches, window);
            self.found.extend(finding);
        }
        let window = match &operand.kind {
            Kind::Aggregate(aggregate) => aggregate.window.unwrap_or(window),
            _ => window,
        };
        operand.kind.children().into_iter().for_each(|child| self.visit(child, window));
    }

    /// A finding if `reaches` pool the usage under a step of `operand`. `whole` is the operand with its
    /// reaches.
    fn examine(&self, whole: &Expr, operand: &Expr, reaches: &[&Reach], window: Window) -> Option<Problem> {
        let pools_time = reaches.iter().any(|reach| self.is_longer(reach, window));
        let pools_rows = reaches.iter().any(|reach| !matches!(reach, Reach::Time(..)));
        let is_pooled = |fold: Fold| match fold.properties().additivity {
            Additivity::Always => pools_time || pools_rows,
            Additivity::AcrossKeys => pools_rows,
            Additivity::Never => false,
        };
        let (stepped, step, limit) = steps(operand).into_iter().find_map(|part| {
            let Kind::Arithmetic(step, value, limit) = &part.kind else { return None };
            // One allowance for a whole pool is common, and so is rounding a running total once and billing
            // its increase. Either is suspect only if a charge also reads the same step without a reach.
            let is_doubtful = self.unwidened.contains(&part.fingerprint)
                || (matches!(step, Arithmetic::Rounded(_)) && !self.takes_difference(operand));
            (is_doubtful && folds(value).into_iter().any(is_pooled)).then_some((part, step, limit))
        })?;
        let text = |span| self.context.text(span);
        let suffix = text(Span { start: operand.span.end, ..whole.span });
        let suffix = if suffix.matches(')').count() > 0 { join(reaches.iter().rev(), " ") } else { suffix };
        let keys = reaches
            .iter()
            .filter_map(|reach| if let Reach::Key(key) = reach { Some(text(key.expr.span)) } else { None });
        let groups = join(keys.chain(pools_time.then(|| window.to_string())), ", ");
        let gaps = if pools_time { ", gaps skipped" } else { "" };
        let words = format!("{} {limit}", step.words());
        let once = "if once is meant, put the reach on the bare meter and the step after it";
        let help = match reaches.iter().any(|reach| matches!(reach, Reach::Accounts)) {
            true => format!("a pool of accounts has only their rows; {once}"),
            false => format!(
                "to add up what each comes to, write `sum({} per {groups}{gaps}) {suffix}`; {once}",
                text(operand.span)
            ),
        };
        let each = if groups.is_empty() { "account".into() } else { groups.replace(", ", " and ") };
        let message = format!("`{words}` applies once to all that `{suffix}` reads, and not to each {each}");
        Some(
            Problem::new(Code::WidenedStep, message, whole.span, "")
                .label(stepped.span, "this step")
                .help(help),
        )
    }

    /// Whether `reach` reads several windows of the size `current`.
    fn is_longer(&self, reach: &Reach, current: Window) -> bool {
        let Reach::Time(reach, window) = reach else { return false };
        let cadence = self.context.tariff.calendar.cadence;
        let (window, current) = (window.resolve(cadence), current.resolve(cadence));
        match reach {
            TimeReach::SoFar | TimeReach::Before => true,
            TimeReach::Last(2..) | TimeReach::Previous(2..) => window >= current,
            _ => window > current,
        }
    }

    /// Whether the charge reads `operand` both up to the start and up to the end of the current window, as a
    /// charge that bills the increase of a running total does.
    fn takes_difference(&self, operand: &Expr) -> bool {
        let reads = |wanted: [TimeReach; 2]| {
            self.charge.all_parts().into_iter().map(split_reaches).any(|(inner, reaches)| {
                inner.fingerprint == operand.fingerprint
                    && reaches
                        .iter()
                        .any(|reach| matches!(reach, Reach::Time(time, _) if wanted.contains(time)))
            })
        };
        reads([TimeReach::ToDate, TimeReach::SoFar]) && reads([TimeReach::Earlier, TimeReach::Before])
    }
}

/// Splits `expr` into an operand and the reaches after it, from the last to the first.
fn split_reaches(mut expr: &Expr) -> (&Expr, Vec<&Reach>) {
    let mut reaches = Vec::new();
    while let Kind::Reach(reach, inner) = &expr.kind {
        reaches.push(reach);
        expr = inner;
    }
    (expr, reaches)
}

/// The roundings, allowances and limits in `operand`, outside its aggregates and reaches. An operand that
/// reads a charge has none.
fn steps(operand: &Expr) -> Vec<&Expr> {
    let mut found = Vec::new();
    operand.walk(&mut |part| {
        found.extend(
            matches!(part.kind, Kind::Arithmetic(operator, ..) if operator.class() == ArithmeticClass::Step)
                .then_some(part),
        );
        part.unit().is_some() && !matches!(part.kind, Kind::Aggregate(_) | Kind::Reach(..))
    });
    if operand.reads.any(Reads::CHARGE) { Vec::new() } else { found }
}

/// The outermost folds that `value` grows with. A ratio of two meters grows with neither.
fn folds(value: &Expr) -> Vec<Fold> {
    match &value.kind {
        Kind::Meter(meter) => vec![meter.fold],
        Kind::Aggregate(aggregate) => vec![aggregate.fold],
        Kind::Reach(..) => Vec::new(),
        Kind::Arithmetic(Arithmetic::Divide, _, divisor) if divisor.reads.any(Reads::METER) => Vec::new(),
        kind => kind.children().into_iter().flat_map(folds).collect(),
    }
}
