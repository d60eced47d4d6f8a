//! Finds a charge that no example reaches.

use super::LintContext;
use crate::analysis::examples::reached;
use crate::base::diag::{Code, Problem};
use crate::base::lists::distinct;
use crate::lang::interpret::CoverageMark;

pub fn check(context: &LintContext) -> Vec<Problem> {
    let marks = reached(context.tariff);
    let untested = context.charges().into_iter().filter(|charge| {
        charge.span.file == context.index.root && !marks.contains(&CoverageMark::Line(charge.span))
    });
    let finding = |(span, name): (_, &crate::base::text::Name)| {
        Problem::new(Code::UntestedCharge, format!("no example reaches `{name}`"), span, "").help(format!(
            "add an `example` with usage for it and `expect {name} = ...`, best from the price page"
        ))
    };
    distinct(untested.map(|charge| (charge.span, &charge.name))).into_iter().take(20).map(finding).collect()
}
