//! `tariff new`

use std::io::{ErrorKind, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use super::output::write_stdout;
use super::{Outcome, console};
use crate::base::diag::{Code, Diagnostic, cause_of};

const STARTER: &str = include_str!("starter.tariff");

#[derive(clap::Args)]
pub struct Args {
    /// The file to create; without one, the starter goes to standard output
    path: Option<PathBuf>,
}

pub fn run(args: &Args) -> Outcome {
    let Some(path) = args.path.as_ref().filter(|path| path.as_os_str() != "-") else {
        write_stdout(&|out| out.write_all(STARTER.as_bytes()))?;
        return Ok(ExitCode::SUCCESS);
    };
    let path = if path.extension().is_some() { path.clone() } else { path.with_extension("tariff") };
    let name = path.display();
    let written = std::fs::File::create_new(&path).and_then(|mut file| file.write_all(STARTER.as_bytes()));
    written.map_err(|error| match error.kind() {
        ErrorKind::AlreadyExists => Diagnostic::new(Code::BadCall, format!("`{name}` exists already"))
            .with_help("choose another name"),
        _ => Diagnostic::new(Code::Unreadable, format!("cannot write `{name}`: {}", cause_of(&error))),
    })?;
    console::say(&format!(
        "created {name}; edit it, then run `tariff check {name}` and `tariff test {name}`"
    ));
    Ok(ExitCode::SUCCESS)
}
