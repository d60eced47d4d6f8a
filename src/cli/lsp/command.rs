//! The command `tariff lsp`, which starts the language server.

use std::process::ExitCode;

use crate::base::diag::{Code, Diagnostic, Error};

#[derive(clap::Args)]
pub struct Args {
    /// The only transport; some editors ask for it by name
    #[arg(long, hide = true)]
    stdio: bool,
}

pub fn run(_: &Args) -> Result<ExitCode, Error> {
    let was_shut_down = super::serve().map_err(|reason| {
        Diagnostic::new(Code::BadCall, format!("the editor server stopped: {reason}"))
            .with_help("`tariff lsp` is for an editor to start")
    })?;
    Ok(if was_shut_down { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
