//! A reach around a rounding, an allowance or a limit, which then applies once to all that the reach reads.

use hashbrown::HashSet;

use super::Subject;
use crate::base::diag::{Code, Problem};
use crate::base::source::Span;
use crate::base::text::join;
use crate::base::time::Window;
use crate::lang::ir::{Arithmetic, Charge, Expr, Fingerprint, Fold, Kind, Reach, Reads, TimeReach};

pub fn check(subject: &Subject) -> Vec<Problem> {
    let charges = subject.charges();
    let mut unwidened = HashSet::new();
    for part in charges.iter().flat_map(|charge| charge.parts()) {
        part.walk(&mut |part| {
            unwidened.insert(part.fingerprint);
            !matches!(part.kind, Kind::Reach(..))
        });
    }
    let mut found = Vec::new();
    for charge in charges {
        let mut finder = Finder { subject, charge, unwidened: &unwidened, found: &mut found };
        charge.parts().for_each(|part| finder.visit(part, Window::Period));
    }
    found
}

struct Finder<'a> {
    subject: &'a Subject<'a>,
    charge: &'a Charge,
    /// What some charge reads without a reach.
    unwidened: &'a HashSet<Fingerprint>,
    found: &'a mut Vec<Problem>,
}

impl Finder<'_> {
    /// `window` is the time at hand.
    fn visit(&mut self, expr: &Expr, window: Window) {
        let (operand, reaches) = chain(expr);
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

    fn examine(&self, whole: &Expr, operand: &Expr, reaches: &[&Reach], window: Window) -> Option<Problem> {
        let pools_time = reaches.iter().any(|reach| self.is_longer(reach, window));
        let pools_rows = reaches.iter().any(|reach| !matches!(reach, Reach::Time(..)));
        let is_pooled = |fold| {
            (pools_time || pools_rows) && matches!(fold, Fold::Sum | Fold::Count)
                || pools_rows && fold == Fold::Peak
        };
        let (stepped, step, limit) = steps(operand).into_iter().find_map(|part| {
            let Kind::Arithmetic(step, value, limit) = &part.kind else { return None };
            // An allowance for a whole pool is common, and so is a running total that is rounded once.
            let is_doubtful = self.unwidened.contains(&part.fingerprint)
                || (matches!(step, Arithmetic::Rounded(_)) && !self.takes_difference(operand));
            (is_doubtful && folds(value).into_iter().any(is_pooled)).then_some((part, step, limit))
        })?;
        let text = |span| self.subject.text(span);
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

    /// Whether a reach reads several of the windows at hand.
    fn is_longer(&self, reach: &Reach, at_hand: Window) -> bool {
        let Reach::Time(reach, window) = reach else { return false };
        let cadence = self.subject.tariff.calendar.cadence;
        let (window, at_hand) = (window.under(cadence), at_hand.under(cadence));
        match reach {
            TimeReach::SoFar | TimeReach::Before => true,
            TimeReach::Last(2..) | TimeReach::Previous(2..) => window >= at_hand,
            _ => window > at_hand,
        }
    }

    /// Whether the charge reads the operand both up to the start and up to the end of the time at hand.
    fn takes_difference(&self, operand: &Expr) -> bool {
        let reads = |wanted: [TimeReach; 2]| {
            self.charge.all_parts().into_iter().map(chain).any(|(inner, reaches)| {
                inner.fingerprint == operand.fingerprint
                    && reaches
                        .iter()
                        .any(|reach| matches!(reach, Reach::Time(own, _) if wanted.contains(own)))
            })
        };
        reads([TimeReach::ToDate, TimeReach::SoFar]) && reads([TimeReach::Earlier, TimeReach::Before])
    }
}

/// What stands before a run of reaches, and those from the last to the first.
fn chain(mut expr: &Expr) -> (&Expr, Vec<&Reach>) {
    let mut reaches = Vec::new();
    while let Kind::Reach(reach, inner) = &expr.kind {
        reaches.push(reach);
        expr = inner;
    }
    (expr, reaches)
}

/// The steps that a value goes through outside its folds.
fn steps(operand: &Expr) -> Vec<&Expr> {
    use Arithmetic::{AtLeast, AtMost, Beyond, Rounded};
    let mut found = Vec::new();
    operand.walk(&mut |part| {
        found.extend(
            matches!(part.kind, Kind::Arithmetic(Rounded(_) | Beyond | AtLeast | AtMost, ..)).then_some(part),
        );
        part.unit().is_some() && !matches!(part.kind, Kind::Aggregate(_) | Kind::Reach(..))
    });
    if operand.reads.any(Reads::CHARGE) { Vec::new() } else { found }
}

/// The outermost folds that a value grows with. A ratio of two has none.
fn folds(value: &Expr) -> Vec<Fold> {
    match &value.kind {
        Kind::Meter(meter) => vec![meter.fold],
        Kind::Aggregate(aggregate) => vec![aggregate.fold],
        Kind::Reach(..) => Vec::new(),
        Kind::Arithmetic(Arithmetic::Divide, _, divisor) if divisor.reads.any(Reads::METER) => Vec::new(),
        kind => kind.children().into_iter().flat_map(folds).collect(),
    }
}
