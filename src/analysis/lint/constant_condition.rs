//! Finds a condition that is always true or never true.

use super::{LintContext, conditionals, in_every_version, is_subtotal};
use crate::analysis::algebra::ConditionCases;
use crate::base::diag::{Code, Problem};
use crate::base::source::Span;
use crate::lang::ir::{Expr, Kind, Reads};

pub fn check(context: &LintContext) -> Vec<Problem> {
    let parts = context.expressions();
    let filters = parts.iter().filter_map(|part| part.filter());
    let tests = conditionals(&parts).flat_map(|(_, branches, _)| branches).map(|(test, _)| test);
    let whens = context.charges().into_iter().filter_map(|charge| charge.when.as_ref());
    let mut findings = Vec::new();
    whens
        .chain(filters)
        .chain(tests)
        .chain(&context.tariff.closing)
        .for_each(|condition| _ = examine(context, condition, &mut findings));
    in_every_version(findings.into_iter())
}

/// Adds a finding for each innermost part of `condition` that is constant. Returns whether there was one.
fn examine(context: &LintContext, condition: &Expr, findings: &mut Vec<(Span, Option<Problem>)>) -> bool {
    let condition = condition.unnamed();
    let inner = if matches!(condition.kind, Kind::Logic(..) | Kind::Not(_)) {
        condition.kind.children().to_vec()
    } else {
        Vec::new()
    };
    if inner.iter().filter(|part| examine(context, part, findings)).count() > 0 {
        return true;
    }
    let finding = constant(context, condition);
    findings.push((condition.span, finding.clone()));
    finding.is_some()
}

fn constant(context: &LintContext, condition: &Expr) -> Option<Problem> {
    // The `charge_order` lint reports an empty `subtotal`.
    if condition.all_parts().into_iter().any(|part| is_subtotal(part) && part.reads == Reads::NOTHING) {
        return None;
    }
    let cases = ConditionCases::of([condition], &context.tariff.schema)?;
    let holds = cases.iter().next()?.holds(condition);
    cases.iter().all(|case| case.holds(condition) == holds).then_some(())?;
    let mut problem = Problem::new(
        Code::ConstantCondition,
        format!("this condition is {} true", if holds { "always" } else { "never" }),
        condition.span,
        "",
    );
    let witness = match &condition.kind {
        Kind::Logic(_, a, b) => cases.iter().find(|case| case.holds(a) != holds).map(|case| {
            problem =
                problem.clone().label(b.span, if holds { "then this holds" } else { "then this fails" });
            format!(
                "where `{a}` {}, as when {}, `{b}` {}",
                if holds { "fails" } else { "holds" },
                case.describe(),
                if holds { "holds" } else { "fails" }
            )
        }),
        _ if condition.reads == Reads::NOTHING => Some("it reads only constants".into()),
        _ => cases
            .iter()
            .next()
            .map(|case| case.describe())
            .filter(|case| !case.is_empty())
            .map(|case| format!("it {} even when {case}", if holds { "holds" } else { "fails" })),
    };
    Some(problem.help(format!(
        "{}: check its bounds and its `and` or `or`",
        witness.unwrap_or("no usage changes its outcome".into())
    )))
}
