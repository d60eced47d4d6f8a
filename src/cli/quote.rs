//! `tariff quote`

use std::path::PathBuf;

use super::eval::BillFlags;
use super::flags::{TermFlags, pair};
use super::{Outcome, files, now, tariffs};

#[derive(clap::Args)]
pub struct Args {
    /// A file or a built-in name; NAME@DATE pins the version in force on that date
    tariff: PathBuf,
    /// The row. A number may be an expression; `time` is now unless given, and `duration` gives the row a span
    #[arg(value_name = "FIELD=VALUE", value_parser = pair)]
    fields: Vec<(String, String)>,
    #[command(flatten)]
    view: BillFlags,
    #[command(flatten)]
    terms: TermFlags,
}

pub fn run(args: &Args) -> Outcome {
    let tariff = tariffs::open(&args.tariff)?;
    let rating = args.view.rating(&tariff)?;
    args.terms.files().for_each(|path| files::protect(path));
    let fields = args.fields.iter().map(|(field, value)| (field, value));
    args.view.show(&tariff, &rating.terms(args.terms.terms()).now(now()).quote(fields)?)
}
