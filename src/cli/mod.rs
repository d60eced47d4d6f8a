//! The command line. Each command has a file.

mod check;
mod compare;
mod completions;
mod console;
mod diff;
mod eval;
mod flags;
mod list;
mod output;
mod quote;
mod show;
mod tariffs;
mod test;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::diag::{Code, Error};

/// Usage prices as source code: write and test tariffs, rate usage, and diff price versions.
#[derive(Parser)]
#[command(name = "tariff", version, max_term_width = 100, after_help = AFTER_HELP)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

const AFTER_HELP: &str = "\
A TARIFF is a path or a built-in name such as tencent/leb. TARIFF@2022-01-03 pins one version.

Try:  tariff quote tencent/leb time=2022-01-04 region=Macao traffic=22.5GB --explain

Exit codes: 0 done; 1 the input has errors or an example fails; 2 wrong call or unreadable file.";

#[derive(Subcommand)]
enum Command {
    /// Compile tariffs and report their mistakes
    #[command(visible_alias = "lint")]
    Check(check::Args),
    /// Run the examples inside tariffs
    Test(check::Args),
    /// Rate usage files and print the bill
    Eval(eval::Args),
    /// Rate one row typed on the command line
    Quote(quote::Args),
    /// Show what a change of prices means
    Diff(diff::Args),
    /// Find the cheapest plan for some usage
    Compare(compare::Args),
    /// List the built-in tariffs
    List(list::Args),
    /// Show a tariff as the compiler understands it
    Show(show::Args),
    /// Print a completion script for a shell
    Completions(completions::Args),
}

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    let outcome = match Cli::parse().command {
        Command::Check(args) => check::run(&args),
        Command::Test(args) => test::run(&args),
        Command::Eval(args) => eval::run(args),
        Command::Quote(args) => quote::run(args),
        Command::Diff(args) => diff::run(&args),
        Command::Compare(args) => compare::run(&args),
        Command::List(args) => list::run(&args),
        Command::Show(args) => show::run(&args),
        Command::Completions(args) => completions::run(&args),
    };
    outcome.unwrap_or_else(|error| {
        console::show(error.diagnostics());
        failure(error.diagnostics())
    })
}

type Outcome = Result<ExitCode, Error>;

/// The exit code of a run that failed with these diagnostics.
fn failure(diagnostics: &[crate::diag::Diagnostic]) -> ExitCode {
    let is_callers_fault =
        diagnostics.iter().any(|diagnostic| matches!(diagnostic.kind(), Code::BadCall | Code::Unreadable));
    ExitCode::from(if is_callers_fault { 2 } else { 1 })
}
