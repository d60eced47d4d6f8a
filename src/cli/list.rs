//! `tariff list`

use std::process::ExitCode;

use super::Outcome;
use super::output::Output;
use super::test::Format;
use crate::api::Tariff;
use crate::input::documents::built_in_names;
use crate::report::catalogue::{write_json, write_table};

#[derive(clap::Args)]
pub struct Args {
    /// [default: text, or what the extension of --output says]
    #[arg(short, long, value_enum)]
    format: Option<Format>,
    #[command(flatten)]
    output: Output,
}

pub fn run(args: &Args) -> Outcome {
    // A library does not compile to a tariff, and is left out.
    let compiled: Vec<_> =
        built_in_names().into_iter().filter_map(|name| Some((name, Tariff::built_in(name).ok()?))).collect();
    let tariffs: Vec<_> = compiled.iter().map(|(name, tariff)| (*name, &*tariff.ir)).collect();
    args.output.write(&|out| match args.output.format(args.format, Format::Text) {
        Format::Text => write_table(out, &tariffs),
        Format::Json => write_json(out, &tariffs),
    })?;
    Ok(ExitCode::SUCCESS)
}
