//! The command line, with a file for each command. It turns arguments into calls of `api`, and results into files and exit codes.

mod check;
mod compare;
mod completions;
mod console;
mod diff;
mod eval;
mod explain;
mod files;
mod flags;
mod fmt;
mod import;
mod ledger;
mod list;
mod lsp;
mod new;
mod output;
mod page;
mod progress;
mod quote;
mod reconcile;
mod show;
mod sql;
mod tariffs;
mod temporary;
mod test;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::base::diag::{Code, Diagnostic, Error, address_command_line};

#[cfg(any(fuzzing, test))]
pub use console::render;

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

Exit codes: 0 done; 1 the input has errors, an example fails or a bill does not reconcile;
2 wrong call or unreadable file.";

#[derive(Subcommand)]
enum Command {
    /// Write a commented tariff to start from
    New(new::Args),
    /// Compile tariffs and report mistakes in them and in their pricing
    #[command(visible_alias = "lint")]
    Check(check::Args),
    /// Run the examples inside tariffs
    Test(test::Args),
    /// Lay tariffs out in the standard way
    Fmt(fmt::Args),
    /// Rate usage files and print the bill
    Eval(eval::Args),
    /// Write the query that meters usage inside DuckDB or Spark
    Sql(sql::Args),
    /// Rate one row typed on the command line
    Quote(quote::Args),
    /// Show what a change of prices means
    Diff(diff::Args),
    /// Find the cheapest plan for some usage
    Compare(compare::Args),
    /// Play usage and payments forward: the balance, and what happens when it runs out
    Ledger(ledger::Args),
    /// Check a provider's bill: its arithmetic, its prices, or its amounts against your own usage
    #[command(mut_arg("map", |arg| arg.help("Read a field of the bill from another column: --map cost=Total")))]
    Reconcile(reconcile::Args),
    /// Write a tariff from a cloud's price list or a page of prices
    Import(import::Args),
    /// List the built-in tariffs
    List(list::Args),
    /// Print the price sheet of a tariff
    Show(show::Args),
    /// Explain a diagnostic code, with an example
    Explain(explain::Args),
    /// Serve an editor over the Language Server Protocol
    Lsp(lsp::Args),
    /// Print a completion script for a shell
    Completions(completions::Args),
}

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    address_command_line();
    crate::api::silence_caught_panics();
    let outcome = match Cli::parse().command {
        Command::New(args) => new::run(&args),
        Command::Fmt(args) => fmt::run(&args),
        Command::Explain(args) => explain::run(&args),
        Command::Check(args) => check::run(&args),
        Command::Test(args) => test::run(&args),
        Command::Eval(args) => eval::run(&args),
        Command::Sql(args) => sql::run(&args),
        Command::Quote(args) => quote::run(&args),
        Command::Diff(args) => diff::run(&args),
        Command::Compare(args) => compare::run(&args),
        Command::Ledger(args) => ledger::run(&args),
        Command::Reconcile(args) => reconcile::run(&args),
        Command::Import(args) => import::run(&args),
        Command::List(args) => list::run(&args),
        Command::Show(args) => show::run(&args),
        Command::Lsp(args) => lsp::run(&args),
        Command::Completions(args) => completions::run(&args),
    };
    outcome.unwrap_or_else(|error| {
        console::show(error.diagnostics());
        failure(error.diagnostics())
    })
}

/// The exit code of a command that ran to its end, or the error that stopped it.
type Outcome = Result<ExitCode, Error>;

/// The exit code of a run that failed with these diagnostics.
fn failure(diagnostics: &[Diagnostic]) -> ExitCode {
    let is_callers_fault =
        diagnostics.iter().any(|diagnostic| matches!(diagnostic.kind(), Code::BadCall | Code::Unreadable));
    ExitCode::from(if is_callers_fault { 2 } else { 1 })
}

/// The present, in seconds since 1970. A clock that is set before then counts as 1970.
fn now() -> i64 {
    std::time::SystemTime::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_secs().cast_signed())
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;
    use crate::base::diag::reworded;

    /// Flags about the process, its files and its exit code, or that a program says with an argument or a choice of method.
    const COMMAND_ONLY: &str =
        "check coverage dialect exit-code explain fix format ir output stdio strict table";

    #[test]
    fn every_flag_has_its_word_in_the_library() {
        let command = Cli::command();
        let flags =
            command.get_subcommands().flat_map(|own| own.get_arguments()).filter_map(|own| own.get_long());
        let mut unknown: Vec<_> =
            flags.filter(|flag| reworded(&format!("`--{flag}`")).contains("--")).collect();
        unknown.sort_unstable();
        unknown.dedup();
        assert_eq!(unknown.join(" "), COMMAND_ONLY);
    }
}
