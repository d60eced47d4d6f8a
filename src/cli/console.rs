//! Messages and diagnostics on standard error.

use std::io::{IsTerminal, Write};

use miette::{GraphicalReportHandler, GraphicalTheme};

use crate::base::diag::{Diagnostic, Severity};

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

/// Draws a diagnostic with miette. Lines are not wrapped, so that a message can be searched for.
pub fn render(diagnostic: &Diagnostic, in_colour: bool) -> String {
    let theme = if in_colour { GraphicalTheme::unicode() } else { GraphicalTheme::unicode_nocolor() };
    let handler = GraphicalReportHandler::new_themed(theme)
        .with_wrap_lines(false)
        .with_links(false)
        .with_show_related_as_nested(false);
    let mut text = String::new();
    match handler.render_report(&mut text, diagnostic) {
        Ok(()) => text.trim_start_matches('\n').replacen("\n\n", "\n", 1),
        Err(_) => format!("{}: {}\n", diagnostic.code(), diagnostic.one_line()),
    }
}

/// Prints diagnostics in full. Advice without a place or a help takes one line.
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

/// Whether `--strict` forbids a result with these diagnostics. If so, this prints them and the reason.
pub fn refuses(diagnostics: &[Diagnostic], is_strict: bool) -> bool {
    let refuses = fails(diagnostics, is_strict);
    if refuses {
        show(diagnostics);
        say("no result: `--strict` fails on warnings");
    }
    refuses
}
