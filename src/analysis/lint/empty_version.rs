//! Finds a version that changes nothing.

use super::LintContext;
use crate::base::diag::{Code, Problem};
use crate::lang::ir::Version;

pub fn check(context: &LintContext) -> Vec<Problem> {
    let unchanged = context.version_pairs().filter(|(old, new)| old.fingerprint() == new.fingerprint());
    let finding = |(old, new): (&Version, &Version)| {
        let notice = new.notice.as_ref().filter(|notice| notice.span.file == context.index.root)?;
        let day = context.tariff.calendar.zone.short(new.from);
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
    unchanged.filter_map(finding).collect()
}
