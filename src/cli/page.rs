//! The flags and the output that `diff`, `compare` and `reconcile` share.

use super::console;
use super::flags::WithFlags;
use super::output::Output;
use crate::api::{Format, Report, View};
use crate::base::diag::Diagnostic;

#[derive(Clone, Copy, clap::ValueEnum)]
enum PageFormat {
    #[value(alias = "text")]
    Table,
    Json,
    #[value(alias = "md")]
    Markdown,
    Html,
}

/// How a result is shown.
#[derive(clap::Args)]
pub struct PageFlags {
    /// [default: table, or what the extension of --output says]
    #[arg(short, long, value_enum)]
    format: Option<PageFormat>,
    #[command(flatten)]
    pub output: Output,
    /// Show every row of a long list
    #[arg(long)]
    pub all: bool,
    /// Fail on warnings, with no result
    #[arg(long)]
    strict: bool,
}

impl PageFlags {
    pub fn format(&self) -> Format {
        match self.output.format(self.format, PageFormat::Table) {
            PageFormat::Table => Format::Text,
            PageFormat::Json => Format::Json,
            PageFormat::Markdown => Format::Markdown,
            PageFormat::Html => Format::Html,
        }
    }

    /// Writes a result and prints its diagnostics. Gives false if `--strict` forbids the result.
    pub fn show(&self, result: &impl Report) -> Result<bool, Diagnostic> {
        if console::refuses(result.diagnostics(), self.strict) {
            return Ok(false);
        }
        self.output.write_report(result, View::new(self.format()).with_switch(self.all, View::all))?;
        console::show(result.diagnostics());
        Ok(true)
    }
}
