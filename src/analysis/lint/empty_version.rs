//! Finds a version that changes nothing.

use super::LintContext;
use crate::base::diag::{Code, Problem};
use crate::lang::ir::Version;

pub fn check(context: &LintContext) -> Vec<Problem> {
    let unchanged = context.version_pairs().filter(|(old, new)| old.fingerprint() == new.fingerprint());
    unchanged.filter_map(|(old, new)| finding(context, old, new)).collect()
}

/// The finding for `new`, if the checked file declares that version.
fn finding(context: &LintContext, old: &Version, new: &Version) -> Option<Problem> {
    let notice = new.notice.as_ref().filter(|notice| notice.span.file == context.index.root)?;
    let day = context.tariff.calendar.zone.short(new.from);
    let message = format!("this version changes nothing: every bill is the same before and after {day}");
    let mut problem = Problem::new(Code::EmptyVersion, message, notice.span, "");
    if let Some(before) = &old.notice {
        problem = problem.label(before.span, "the same as this");
    }
    let help = "a version replaces by name: check the names in it, and that its prices are the new ones";
    Some(problem.help(help))
}
