//! `tariff reconcile`

use std::path::PathBuf;
use std::process::ExitCode;

use super::diff::View;
use super::flags::{Reading, Terms, pair, source};
use super::{Outcome, console, tariffs};
use crate::base::diag::{Code, Diagnostic};
use crate::base::num::Num;
use crate::input::{Hints, folders};
use crate::interop::reconcile::{Audit, reconcile};
use crate::report::reconciliation::{page, write_json};

/// How many mismatches are listed without `--all`.
const ON_A_PAGE: usize = 20;
const IN_JSON: usize = 10_000;

#[derive(clap::Args)]
pub struct Args {
    /// FOCUS, an AWS Cost and Usage Report, an Azure export, or any table with --map; - is standard input
    #[arg(required = true, value_name = "BILL")]
    bill: Vec<PathBuf>,
    /// Price the bill's quantities with this tariff
    #[arg(long)]
    tariff: Option<PathBuf>,
    /// Rate this usage with the tariff, and compare for each account, period and charge
    #[arg(long, value_name = "FILE", num_args = 1.., requires = "tariff")]
    usage: Vec<PathBuf>,
    /// Like --map, for the usage
    #[arg(long, value_name = "FIELD=COLUMN", value_parser = pair, requires = "usage")]
    usage_map: Vec<(String, String)>,
    /// Like --mapping, for the usage
    #[arg(long, value_name = "FILE", requires = "usage")]
    usage_mapping: Option<PathBuf>,
    /// The largest difference that still matches, in the bill's currency [default: its smallest unit]
    #[arg(long, value_name = "AMOUNT", value_parser = amount)]
    tolerance: Option<Num>,
    #[command(flatten)]
    view: View,
    #[command(flatten)]
    terms: Terms,
    #[command(flatten)]
    reading: Reading,
}

fn amount(text: &str) -> Result<Num, String> {
    Num::parse(text)
        .ok()
        .filter(|amount| !amount.is_negative())
        .ok_or_else(|| "write an amount, such as 0.01".into())
}

pub fn run(args: &Args) -> Outcome {
    let (usage, notes) = folders::expand(&args.usage)?;
    let others: Vec<&PathBuf> = args.tariff.iter().chain(&usage).chain(&args.usage_mapping).collect();
    let (mut request, bill) =
        args.reading.request(&args.terms, &args.bill, &others, &[&args.view.output.path])?;
    if args.tariff.is_none() && request.has_terms() {
        return Err(Diagnostic::new(Code::BadCall, "options, packs and dates are for a tariff")
            .with_help("name it with `--tariff`")
            .into());
    }
    // The flags for reading are the bill's. What is left of the request is the usage's.
    request.read_mapping()?;
    let mut hints = Hints { progress: request.progress.take(), ..Hints::default() };
    request.hints.drain(..).try_for_each(|(name, value)| hints.set(&name, &value))?;
    let (renames, defaults) = (
        std::mem::replace(&mut request.renames, args.usage_map.clone()),
        std::mem::take(&mut request.defaults),
    );
    let own_notes = std::mem::replace(&mut request.notes, notes);
    request.mapping = args.usage_mapping.as_deref().map(source);
    let tariff = args.tariff.as_deref().map(tariffs::open).transpose()?;
    let plan = tariff.as_ref().map(|tariff| request.resolve(&tariff.ir)).transpose()?;
    let medium = args.view.format().medium();
    let kept = if args.view.all { usize::MAX } else { medium.map_or(IN_JSON, |_| ON_A_PAGE) };
    let mut result = bill.read(|sources| {
        let audit = Audit { renames, defaults, hints, tolerance: args.tolerance.clone(), kept };
        reconcile(&audit, sources, plan.as_ref(), usage.iter().map(|path| source(path)).collect())
    })?;
    result.diagnostics.splice(..0, own_notes);
    if console::refuses(&result.diagnostics, args.view.strict) {
        return Ok(ExitCode::FAILURE);
    }
    args.view.output.write(&|out| match medium {
        Some(medium) => page(&result).write(out, medium),
        None => write_json(out, &result),
    })?;
    console::show(&result.diagnostics);
    Ok(if result.mismatched > 0 { ExitCode::FAILURE } else { ExitCode::SUCCESS })
}
