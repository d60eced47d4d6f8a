//! A charge that no example reaches.

use super::Subject;
use crate::analysis::examples::reached;
use crate::base::diag::{Code, Problem};
use crate::base::lists::distinct;
use crate::lang::interpret::Mark;

pub fn check(subject: &Subject) -> Vec<Problem> {
    let marks = reached(subject.tariff);
    let untested = subject
        .charges()
        .into_iter()
        .filter(|charge| charge.span.file == subject.index.root && !marks.contains(&Mark::Line(charge.span)));
    let finding = |(span, name): (_, &crate::base::text::Name)| {
        Problem::new(Code::UntestedCharge, format!("no example reaches `{name}`"), span, "").help(format!(
            "add an `example` with usage for it and `expect {name} = ...`, best from the price page"
        ))
    };
    distinct(untested.map(|charge| (charge.span, &charge.name))).into_iter().take(20).map(finding).collect()
}
