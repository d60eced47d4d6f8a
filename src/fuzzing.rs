//! The properties that the targets in fuzz/ check on any input.
//!
//! A target that takes bytes returns whether any reader accepted them, which lets a test check its seeds.

use std::io::sink;
use std::sync::{LazyLock, Once};

use crate::analysis::ide::Analysis;
use crate::api::{
    Bill, Diagnostic, Document, Error, Format, Import, ImportKind, Input, Ledger, Reconciliation, Report,
    RowCounts, Tariff, Terms, Workspace, silence_caught_panics,
};
use crate::input::documents::{BuiltInLoader, from_text};

/// Parsing, checking, lints, fixes, examples and an editor's questions all end without a panic.
pub fn check(text: &str) {
    let document = from_text("fuzz.tariff", text);
    let analysis = Analysis::of(document, &BuiltInLoader);
    render(&analysis.diagnostics);
    _ = (analysis.hover(text.len() / 2), analysis.completions(text.len() / 2));
    _ = Workspace::new([]).fix(&Document::new("fuzz.tariff", text));
}

/// Formatting twice is formatting once, and changes no price.
pub fn format(text: &str) {
    let document = from_text("fuzz.tariff", text);
    let Ok(once) = crate::lang::format::format("fuzz.tariff", &document.text) else { return };
    assert_eq!(crate::lang::format::format("fuzz.tariff", &once).ok().as_ref(), Some(&once));
    let meaning = |text: &str| {
        let tariff = crate::lang::check::compile(from_text("fuzz.tariff", text), &BuiltInLoader).tariff?;
        Some(tariff.versions.iter().map(|version| version.fingerprint()).collect::<Vec<_>>())
    };
    assert_eq!(meaning(&document.text), meaning(&once));
}

/// Any bytes, as usage or as accounts, end in an error or in a bill that accounts for its rows.
pub fn usage(bytes: &[u8]) -> bool {
    static TARIFF: LazyLock<Result<Tariff, Error>> = LazyLock::new(|| Tariff::built_in("tencent/lvb"));
    let Ok(tariff) = &*TARIFF else { return false };
    let row = [["2022-01-04", "a", "MO", "1"]];
    let ratings = [
        tariff.rating().read("u", bytes),
        tariff.rating().accounts("a", bytes).rows(["time", "account", "region", "traffic"], row),
    ];
    accepted(ratings.map(|rating| move || rating.run().map(|bill| check_bill(&bill))))
}

/// Any bytes, as the mapping of a table or of a JSON reply, end in an error or in such a bill.
pub fn mapping(bytes: &[u8]) -> bool {
    const EXPORTS: [&str; 2] = [
        "Tag;Art;Menge\n04.01.2022;Live;22.499,5\n04.01.2022;Test;100\n",
        r#"{"rows": [{"at": "2022-01-04 20:00", "site": "MO", "sent": {"bytes": 5000}}], "next": []}"#,
    ];
    let Ok(tariff) = &*LEB else { return false };
    let rate = |export: &str| tariff.rating().mapping("m", bytes).read("u", export.as_bytes()).run();
    accepted(EXPORTS.map(|export| move || rate(export).map(|bill| check_bill(&bill))))
}

/// Any bytes, as opening balances, purchases or payments, end in an error or in a ledger whose closing balances
/// open the next run.
pub fn balances(bytes: &[u8]) -> bool {
    static TARIFF: LazyLock<Result<Tariff, Error>> =
        LazyLock::new(|| Tariff::compile("servers.tariff", include_str!("../fuzz/inputs/servers.tariff")));
    let Ok(tariff) = &*TARIFF else { return false };
    let play = |terms: Terms, payments: Option<Input>| {
        let usage = input(include_bytes!("../fuzz/inputs/servers.csv"));
        let builder = Ledger::builder(tariff).usage(usage).terms(terms.to("2026-04-01").closing());
        let ledger = payments.into_iter().fold(builder, |builder, own| builder.payments(own)).run()?;
        check_rows(ledger.rows());
        render(ledger.diagnostics());
        assert!(ledger.write(Format::Json, sink()).is_ok());
        let mut closing = Vec::new();
        assert!(ledger.write(Format::Balances, &mut closing).is_ok());
        let next = tariff.rating().terms(Terms::new().opening(input(&closing))).quoter(["time", "resource"]);
        assert_eq!(next.err().map(|error| error.to_string()), None);
        Ok(())
    };
    let runs = [
        (Terms::new().opening(input(bytes)), None),
        (Terms::new().purchases(input(bytes)), None),
        (Terms::new(), Some(input(bytes))),
    ];
    accepted(runs.map(|(terms, payments)| move || play(terms, payments)))
}

/// Any bytes, as a bill that is checked alone, against a tariff or against usage, end in an error or in a report.
pub fn bills(bytes: &[u8]) -> bool {
    const USAGE: &[u8] = b"time,account,region,traffic\n2022-01-04,a,CN,100\n2022-01-15,a,MO,22.5\n";
    let Ok(tariff) = &*LEB else { return false };
    let alone = || Reconciliation::builder(input(bytes)).max_mismatches(20);
    let runs = [alone(), alone().tariff(tariff), alone().tariff(tariff).usage(input(USAGE))];
    accepted(runs.map(|builder| {
        move || {
            let result = builder.run()?;
            render(result.diagnostics());
            assert!([Format::Text, Format::Json].iter().all(|format| result.write(*format, sink()).is_ok()));
            Ok(())
        }
    }))
}

/// Any bytes, as a price list if they start like JSON and else as a price page, end in an error or in a tariff.
pub fn imports(bytes: &[u8]) -> bool {
    if matches!(bytes.trim_ascii_start().first(), Some(b'{' | b'[')) {
        price_list(bytes)
    } else {
        page(bytes)
    }
}

/// What is imported from a price list must compile.
fn price_list(bytes: &[u8]) -> bool {
    let import = |kind| {
        let import = Import::builder(kind, input(bytes)).run()?;
        render(import.diagnostics());
        let error = Tariff::compile("imported.tariff", import.text()).err();
        assert_eq!(error.map(|error| error.to_string()), None, "{}", import.text());
        Ok(())
    };
    accepted([ImportKind::Aws, ImportKind::Azure, ImportKind::Gcp].map(|kind| move || import(kind)))
}

/// What is imported from a page is a draft, which need not compile.
fn page(bytes: &[u8]) -> bool {
    let plain = || Import::builder(ImportKind::Table, input(bytes));
    let runs = [plain(), plain().tiers("graduated").units_base("1000").currency("EUR")];
    accepted(runs.map(|builder| move || builder.run().map(|import| render(import.diagnostics()))))
}

static LEB: LazyLock<Result<Tariff, Error>> = LazyLock::new(|| Tariff::built_in("tencent/leb"));

fn input(bytes: &[u8]) -> Input<'_> {
    Input::bytes("input", bytes)
}

fn render(diagnostics: &[Diagnostic]) {
    diagnostics.iter().for_each(|found| _ = crate::cli::render(found, false));
}

fn check_bill(bill: &Bill) {
    check_rows(bill.rows());
    render(bill.diagnostics());
}

fn check_rows(rows: RowCounts) {
    assert_eq!(rows.read, rows.used + rows.unused + rows.duplicate);
}

/// Makes every run, and tells whether any of them had a result.
fn accepted(runs: impl IntoIterator<Item = impl FnOnce() -> Result<(), Error>>) -> bool {
    // The fuzzer aborts on any panic, also on one in a dependency that `input` catches and turns into an error.
    static HOOK: Once = Once::new();
    HOOK.call_once(silence_caught_panics);
    let outcomes = runs.into_iter().map(|run| run().map_err(|error| render(error.diagnostics())));
    outcomes.filter(Result::is_ok).count() > 0
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;

    /// A seed that every reader refuses leads the fuzzer nowhere.
    #[track_caller]
    fn accepts_its_seeds(name: &str, target: fn(&[u8]) -> bool) {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("fuzz/seeds").join(name);
        let seeds: Vec<_> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
        let refused: Vec<_> = seeds.iter().filter(|seed| !target(&std::fs::read(seed).unwrap())).collect();
        assert!(!seeds.is_empty() && refused.is_empty(), "{name} refuses {refused:?}");
        assert!(!target(b"\0\xff{"), "{name} accepts anything");
    }

    #[test]
    fn each_reader_accepts_its_seeds() {
        accepts_its_seeds("mapping", mapping);
        accepts_its_seeds("balances", balances);
        accepts_its_seeds("bills", bills);
        accepts_its_seeds("imports", imports);
        accepts_its_seeds("usage", usage);
    }

    #[test]
    fn a_tariff_is_checked_and_formatted() {
        let text = include_str!("../fuzz/inputs/servers.tariff");
        assert_eq!(crate::lang::format::format("t", text).ok().as_deref(), Some(text));
        check(text);
        format(text);
    }
}
