//! Runs the examples inside a tariff.

mod coverage;
mod expectations;

pub use coverage::{CoverageKind, CoverageTarget, coverage, reached};

use crate::base::diag::{Diagnostic, Error};
use crate::base::source::Span;
use crate::driver::{InputOptions, LedgerOptions, RatingPlan, Source, ledger, rate, read_purchases};
use crate::engine::ledger::AccountStatement;
use crate::engine::{Bill, Contracts, Job};
use crate::input::{RowSyntax, Table, TableCell, TableRow};
use crate::lang::interpret::CoverageTrace;
use crate::lang::ir::{Example, ExampleCell, ExampleTable, Tariff};

/// An example's bill, with the statements of its accounts if the example has a `balance`.
type RatedExample = (Bill, Vec<AccountStatement>);

/// Rates the usage of `example`. An example with a `balance` is run as a ledger.
fn rate_example(
    tariff: &Tariff,
    example: &Example,
    explain: bool,
    trace: Option<&CoverageTrace>,
) -> Result<RatedExample, Error> {
    let contracts = Contracts::new(example.settings.iter().cloned().collect());
    let mut job =
        Job { window: example.window, spread: example.spread, explain, trace, ..Job::new(tariff, contracts) };
    let sources = |tables: &[ExampleTable]| -> Vec<Source> {
        tables.iter().map(|table| Source::Table(usage_table(tariff, table))).collect()
    };
    let input = InputOptions::without_flags(tariff);
    for source in sources(&example.purchases) {
        read_purchases(&mut job, source, &input, None)?;
    }
    let plan = RatingPlan { job, input };
    let Some(balance) = example.balance.clone() else {
        return Ok((rate(plan, sources(&example.tables))?, Vec::new()));
    };
    let money = LedgerOptions { balance, payments: sources(&example.payments), ..LedgerOptions::default() };
    ledger(plan, money, sources(&example.tables)).map(|ledger| (ledger.bill, ledger.statements))
}

/// Runs `example`. Returns its bill, if rating gave one, and a diagnostic for each failure.
pub fn run_example(tariff: &Tariff, example: &Example) -> (Option<Bill>, Vec<Diagnostic>) {
    let outcome = rate_example(tariff, example, true, None);
    let failures = expectations::failures(tariff, example, &outcome);
    (outcome.ok().map(|(bill, _)| bill), failures)
}

/// An example's table as an input table, whose errors point at the lines of the tariff's file.
fn usage_table(tariff: &Tariff, table: &ExampleTable) -> Table {
    let file = tariff.sources.file(table.header_span.file);
    let row = |span: Span, cells: Vec<TableCell>| {
        let line = file.line_of(span.start);
        TableRow { line: line as u64, text: file.line(line).map_or("", |(_, text)| text).into(), cells }
    };
    let cell = |cell: &ExampleCell| match cell {
        ExampleCell::Text(text) => TableCell::Text(text.clone()),
        ExampleCell::Computed(quantity) => TableCell::Computed(quantity.clone()),
    };
    Table {
        name: file.name.to_string(),
        style: RowSyntax::Bars,
        header: row(table.header_span, table.header.iter().cloned().map(TableCell::Text).collect()),
        rows: table.rows.iter().map(|(span, cells)| row(*span, cells.iter().map(cell).collect())).collect(),
    }
}
