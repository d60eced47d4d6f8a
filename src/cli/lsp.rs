//! `tariff lsp`

use std::process::ExitCode;

use super::Outcome;
use crate::diag::{Code, Diagnostic};

#[derive(clap::Args)]
pub struct Args {
    /// The only transport; some editors ask for it by name
    #[arg(long, hide = true)]
    stdio: bool,
}

pub fn run(_: &Args) -> Outcome {
    let was_shut_down = crate::lsp::serve().map_err(|reason| {
        Diagnostic::new(Code::BadCall, format!("the editor server stopped: {reason}"))
            .with_help("`tariff lsp` is for an editor to start")
    })?;
    Ok(if was_shut_down { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
