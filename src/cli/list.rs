//! `tariff list`

use std::process::ExitCode;

use super::Outcome;
use super::output::{Output, TextOrJson};
use crate::api::{Catalogue, Format};

#[derive(clap::Args)]
pub struct Args {
    /// [default: text, or what the extension of --output says]
    #[arg(short, long, value_enum)]
    format: Option<TextOrJson>,
    #[command(flatten)]
    output: Output,
}

pub fn run(args: &Args) -> Outcome {
    let format = Format::from(args.output.format(args.format, TextOrJson::Text));
    args.output.write_report(&Catalogue::built_in(), format)?;
    Ok(ExitCode::SUCCESS)
}
