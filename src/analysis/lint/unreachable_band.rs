//! Finds a branch of an `if` that earlier branches make unreachable, and a choice that no branch gives.

use super::{LintContext, conditionals, in_every_version};
use crate::analysis::algebra::ConditionCases;
use crate::base::diag::{Code, Problem};
use crate::base::source::Span;
use crate::lang::ir::{Expr, Kind, Reads, Type};
use crate::lang::schema::Value;

pub fn check(context: &LintContext) -> Vec<Problem> {
    let parts = context.expressions();
    let mut findings = Vec::new();
    for (whole, branches, otherwise) in conditionals(&parts) {
        findings.extend(shadowed(context, branches, otherwise).into_iter().flatten());
        findings.extend(never_given(whole, branches, otherwise));
    }
    in_every_version(findings.into_iter())
}

/// Each branch, with a finding if earlier branches take all of its cases. `None` if the cases cannot be
/// listed.
fn shadowed(
    context: &LintContext,
    branches: &[(Expr, Expr)],
    otherwise: &Expr,
) -> Option<Vec<(Span, Option<Problem>)>> {
    let cases = ConditionCases::of(branches.iter().map(|(test, _)| test), &context.tariff.schema)?;
    // For each case, the index of the branch that it takes.
    let taken: Vec<usize> =
        cases.iter().map(|case| branches.iter().take_while(|(test, _)| !case.holds(test)).count()).collect();
    let finding = |index: usize| {
        let (test, value) =
            branches.get(index).map_or((None, otherwise), |(test, value)| (Some(test), value));
        let span = test.unwrap_or(value).span;
        // The `constant_condition` lint reports a test that never holds, and the `else` of a test that always
        // does.
        let is_shadowed =
            !taken.contains(&index) && (test.is_some() || taken.iter().any(|other| *other != taken[0]));
        let witness = cases
            .iter()
            .zip(&taken)
            .filter(|_| is_shadowed)
            .find(|(case, _)| test.is_none_or(|test| case.holds(test)));
        (span, witness.map(|(case, earlier)| {
            Problem::new(Code::UnreachableBand, format!("`{value}` is never reached"), span, "nothing is left for this")
                .label(branches[*earlier].0.span, "this comes first")
                .help(format!("when {}, the result is already `{}`. The first match wins, so put the narrower test first", case.describe(), branches[*earlier].1))
        }))
    };
    Some((0..=branches.len()).map(finding).collect())
}

/// Each choice of the type of an `if`, with a finding if no branch gives it.
fn never_given(whole: &Expr, branches: &[(Expr, Expr)], otherwise: &Expr) -> Vec<(Span, Option<Problem>)> {
    let given = |value: &Expr| {
        if let Kind::Constant(Value::Name(name)) = &value.kind { Some(name.clone()) } else { None }
    };
    let given: Option<Vec<_>> =
        branches.iter().map(|(_, value)| value).chain([otherwise]).map(given).collect();
    // Only an `if` on usage fields is checked: an option's default may well give only some of its choices.
    let (Type::Choice(choices), Some(given), true) = (&whole.ty, given, whole.reads.any(Reads::FIELD)) else {
        return Vec::new();
    };
    let finding = |member: &crate::lang::schema::ChoiceMember| {
        let problem = Problem::new(
            Code::UnreachableBand,
            format!("no branch gives `{}`", member.name),
            member.span,
            "",
        );
        (
            member.span,
            (!given.contains(&member.name)).then(|| {
                problem.help(format!(
                    "the branches give only {}",
                    crate::base::text::quoted_list(crate::base::lists::distinct(&given), "and")
                ))
            }),
        )
    };
    choices.members().iter().map(finding).collect()
}
