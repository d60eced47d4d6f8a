//! A version that changes nothing.

use super::Subject;
use crate::base::diag::{Code, Problem};

pub fn check(subject: &Subject) -> Vec<Problem> {
    let idle = subject.changes().filter(|(old, new)| old.fingerprint() == new.fingerprint());
    let finding = |(old, new): (&crate::lang::ir::Version, &crate::lang::ir::Version)| {
        let notice = new.notice.as_ref().filter(|notice| notice.span.file == subject.index.root)?;
        let day = subject.tariff.calendar.zone.short(new.from);
        let problem = Problem::new(
            Code::EmptyVersion,
            format!("this version changes nothing: every bill is the same before and after {day}"),
            notice.span,
            "",
        );
        let problem =
            old.notice.iter().fold(problem, |problem, before| problem.label(before.span, "the same as this"));
        Some(
            problem.help(
                "a version replaces by name: check the names in it, and that its prices are the new ones",
            ),
        )
    };
    idle.filter_map(finding).collect()
}
