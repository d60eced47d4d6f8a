//! `tariff compare`

use std::path::PathBuf;
use std::process::ExitCode;

use super::diff::View;
use super::flags::{Reading, Terms, source};
use super::output::check_distinct;
use super::{Outcome, console, tariffs};
use crate::diff::plans::{candidates, compare};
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
    let inputs = args.usage.iter().chain(args.terms.files()).chain(&args.tariffs);
    check_distinct(inputs.map(PathBuf::as_path), args.view.output.path.iter().map(PathBuf::as_path))?;
    let opened = args.tariffs.iter().map(|path| tariffs::open(path)).collect::<Result<Vec<_>, _>>()?;
    let named: Vec<_> = args
        .tariffs
        .iter()
        .zip(&opened)
        .map(|(path, tariff)| (path.display().to_string(), &*tariff.ir))
        .collect();
    let sources = args.usage.iter().map(|path| source(path)).collect();
    let comparison = compare(candidates(&named, &args.vary)?, args.reading.request(&args.terms), sources)?;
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
