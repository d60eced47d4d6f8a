//! `tariff completions`

use std::process::ExitCode;

use clap::CommandFactory;
use clap_complete::Shell;

use super::output::write_stdout;
use super::{Cli, Outcome};

#[derive(clap::Args)]
pub struct Args {
    /// The shell to write the script for
    shell: Shell,
}

pub fn run(args: &Args) -> Outcome {
    // The generator panics if it cannot write, so it gets a buffer and not a pipe that may close.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "tariff", &mut script);
    write_stdout(&|out| out.write_all(&script))?;
    Ok(ExitCode::SUCCESS)
}
