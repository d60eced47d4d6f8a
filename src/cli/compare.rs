//! `tariff compare`

use std::path::PathBuf;
use std::process::ExitCode;

use super::diff::View;
use super::flags::{Reading, Terms};

use super::{Outcome, console, tariffs};
use crate::analysis::diff::plans::{candidates, compare};
use crate::report::plans::{page, write_json};

#[derive(clap::Args)]
pub struct Args {
    /// Files or built-in names, perhaps with @DATE
    #[arg(required = true, value_name = "TARIFF")]
    tariffs: Vec<PathBuf>,
    /// The usage to rate under each plan; - is standard input
    #[arg(long, value_name = "FILE", num_args = 1.., required = true)]
    usage: Vec<PathBuf>,
    /// Try each choice of an option, or the values listed: --vary mode, --vary commit=100,500
    #[arg(long, value_name = "OPTION")]
    vary: Vec<String>,
    #[command(flatten)]
    view: View,
    #[command(flatten)]
    terms: Terms,
    #[command(flatten)]
    reading: Reading,
}

pub fn run(args: &Args) -> Outcome {
    let (request, usage) = args.reading.request(
        &args.terms,
        &args.usage,
        &Vec::from_iter(&args.tariffs),
        &[&args.view.output.path],
    )?;
    let opened = args.tariffs.iter().map(|path| tariffs::open(path)).collect::<Result<Vec<_>, _>>()?;
    let named: Vec<_> = args
        .tariffs
        .iter()
        .zip(&opened)
        .map(|(path, tariff)| (path.display().to_string(), &*tariff.ir))
        .collect();
    let candidates = candidates(&named, &args.vary)?;
    let comparison = usage.read(|sources| compare(candidates, request, sources))?;
    if console::refuses(&comparison.diagnostics, args.view.strict) {
        return Ok(ExitCode::FAILURE);
    }
    args.view.output.write(&|out| match args.view.format().medium() {
        Some(medium) => page(&comparison, args.view.limit()).write(out, medium),
        None => write_json(out, &comparison),
    })?;
    console::show(&comparison.diagnostics);
    Ok(ExitCode::SUCCESS)
}
