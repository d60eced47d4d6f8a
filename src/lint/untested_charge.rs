//! A charge that no example reaches.

use super::Subject;
use crate::diag::{Code, Problem};
use crate::interpret::Mark;
use crate::lists::distinct;
use crate::rate::reached;

pub fn check(subject: &Subject) -> Vec<Problem> {
    let marks = reached(subject.tariff);
    let untested = subject
        .charges()
        .into_iter()
        .filter(|charge| charge.span.file == subject.index.root && !marks.contains(&Mark::Line(charge.span)));
    let finding = |(span, name): (_, &crate::text::Name)| {
        Problem::new(Code::UntestedCharge, format!("no example reaches `{name}`"), span, "").help(format!(
            "add an `example` with usage for it and `expect {name} = ...`, best from the price page"
        ))
    };
    distinct(untested.map(|charge| (charge.span, &charge.name))).into_iter().take(20).map(finding).collect()
}
