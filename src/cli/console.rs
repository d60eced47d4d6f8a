//! Standard error.

use std::io::{IsTerminal, Write};

use crate::base::diag::{Diagnostic, Severity};
use crate::report::diagnostics::render;

fn in_colour() -> bool {
    let is_set = |name| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    std::io::stderr().is_terminal()
        && !is_set("NO_COLOR")
        && std::env::var_os("TERM").is_none_or(|term| term != "dumb")
}

/// Prints a line. If standard error is closed, there is nowhere left to say so.
pub fn say(text: &str) {
    _ = writeln!(std::io::stderr(), "{text}");
}

pub fn show(diagnostics: &[Diagnostic]) {
    for diagnostic in diagnostics {
        match (diagnostic.severity(), diagnostic.file(), diagnostic.help()) {
            (Severity::Advice, None, None) => say(&format!("note: {diagnostic}")),
            _ => say(&render(diagnostic, in_colour())),
        }
    }
}

/// Whether any diagnostic fails the run.
pub fn fails(diagnostics: &[Diagnostic], is_strict: bool) -> bool {
    let least = if is_strict { Severity::Warning } else { Severity::Error };
    diagnostics.iter().any(|diagnostic| diagnostic.severity() >= least)
}

/// Whether `--strict` forbids a result. If so, it says why.
pub fn refuses(diagnostics: &[Diagnostic], is_strict: bool) -> bool {
    let refuses = fails(diagnostics, is_strict);
    if refuses {
        show(diagnostics);
        say("no result: `--strict` fails on warnings");
    }
    refuses
}
