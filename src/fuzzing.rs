//! What the targets in fuzz/ hold for any input. A target for bytes tells whether any of its readers accepted them.

use std::io::sink;
use std::sync::{LazyLock, Once};

use crate::analysis::ide::Analysis;
use crate::api::Tariff;
use crate::base::diag::{Diagnostic, Error};
use crate::base::units::UnitBase;
use crate::driver::{Money, Request, ledger, write_closing};
use crate::engine::Bill;
use crate::input::documents::{Files, from_text};
use crate::input::{Hints, Source};
use crate::interop::import::{self, ListFormat};
use crate::interop::reconcile::{Audit, reconcile};
use crate::lang::ir::Model;
use crate::report::page::Medium;
use crate::report::{self, reconciliation};

const FILES: Files = Files { reads_disk: false };

/// Parsing, checking, lints, fixes, examples and an editor's questions all end without a panic.
pub fn check(text: &str) {
    let document = from_text("fuzz.tariff", text);
    let analysis = Analysis::of(document.clone(), &FILES);
    render(&analysis.diagnostics);
    _ = (analysis.hover(text.len() / 2), analysis.completions(text.len() / 2));
    _ = crate::analysis::lint::fixed(&document, &[], &FILES);
}

/// Formatting twice is formatting once, and changes no price.
pub fn format(text: &str) {
    let document = from_text("fuzz.tariff", text);
    let Ok(once) = crate::lang::format::format("fuzz.tariff", &document.text) else { return };
    assert_eq!(crate::lang::format::format("fuzz.tariff", &once).ok().as_ref(), Some(&once));
    let meaning = |text: &str| {
        let tariff = crate::lang::check::compile(from_text("fuzz.tariff", text), &FILES).tariff?;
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

/// Any bytes, as the mapping of a table or of a JSON reply, end in the same way.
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
    let play = |request: Request, money: Money| {
        let plan = Request { to: Some("2026-04-01".into()), ..request }.resolve(&tariff.ir)?;
        let end = plan.0.window.end;
        let ledger = ledger(plan, money, vec![source(include_bytes!("../fuzz/inputs/servers.csv"))])?;
        check_bill(&ledger.bill);
        assert!(report::ledger::write_json(&mut sink(), &ledger).is_ok());
        let mut closing = Vec::new();
        assert!(write_closing(&mut closing, &tariff.ir, &ledger.bill, &ledger.statements, end).is_ok());
        let next = Request { opening: Some(source(&closing)), ..Request::default() }.resolve(&tariff.ir);
        assert_eq!(next.err().map(|error| error.to_string()), None);
        Ok(())
    };
    let runs = [
        (Request { opening: Some(source(bytes)), ..Request::default() }, Money::default()),
        (Request { purchases: Some(source(bytes)), ..Request::default() }, Money::default()),
        (Request::default(), Money { payments: vec![source(bytes)], ..Money::default() }),
    ];
    accepted(runs.map(|(request, money)| move || play(request, money)))
}

/// Any bytes, as a bill that is checked alone, against a tariff or against usage, end in an error or in a report.
pub fn bills(bytes: &[u8]) -> bool {
    const USAGE: &[u8] = b"time,account,region,traffic\n2022-01-04,a,CN,100\n2022-01-15,a,MO,22.5\n";
    let Ok(tariff) = &*LEB else { return false };
    let Ok(plan) = Request::default().resolve(&tariff.ir) else { return false };
    let check = |plan, usage| {
        let (renames, defaults, hints) = Default::default();
        let audit = Audit { renames, defaults, hints, tolerance: None, kept: 20 };
        let result = reconcile(&audit, vec![source(bytes)], plan, usage)?;
        render(&result.diagnostics);
        assert!(reconciliation::page(&result).write(&mut sink(), Medium::Terminal).is_ok());
        assert!(reconciliation::write_json(&mut sink(), &result).is_ok());
        Ok(())
    };
    let runs = [(None, Vec::new()), (Some(&plan), Vec::new()), (Some(&plan), vec![source(USAGE)])];
    accepted(runs.map(|(plan, usage)| move || check(plan, usage)))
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
    let import = |format| {
        let imported = import::price_list(format, vec![source(bytes)], &[], false)?;
        render(&imported.notes);
        let error = Tariff::compile("imported.tariff", &imported.text).err();
        assert_eq!(error.map(|error| error.to_string()), None, "{}", imported.text);
        Ok(())
    };
    accepted([ListFormat::Aws, ListFormat::Azure, ListFormat::Gcp].map(|format| move || import(format)))
}

/// What is imported from a page is a draft, which need not compile.
fn page(bytes: &[u8]) -> bool {
    let import = |model, base, currency: Option<&str>| {
        let currency = currency.map(String::from);
        let settings =
            import::page::Settings { model, base, currency, cadence: None, hints: Hints::default() };
        let imported = import::page::import(vec![source(bytes)], &settings)?;
        render(&imported.notes);
        _ = Tariff::compile("imported.tariff", &imported.text);
        Ok(())
    };
    let runs = [(None, None, None), (Some(Model::Graduated), Some(UnitBase::Decimal), Some("EUR"))];
    accepted(runs.map(|(model, base, currency)| move || import(model, base, currency)))
}

static LEB: LazyLock<Result<Tariff, Error>> = LazyLock::new(|| Tariff::built_in("tencent/leb"));

fn source(bytes: &[u8]) -> Source<'_> {
    Source::Reader("input".into(), Box::new(bytes))
}

fn render(diagnostics: &[Diagnostic]) {
    diagnostics.iter().for_each(|found| _ = report::diagnostics::render(found, false));
}

fn check_bill(bill: &Bill) {
    let rows = bill.rows();
    assert_eq!(rows.read, rows.used + rows.unused + rows.duplicate);
    render(bill.diagnostics());
}

/// Makes every run, and tells whether any of them had a result.
fn accepted(runs: impl IntoIterator<Item = impl FnOnce() -> Result<(), Error>>) -> bool {
    // The fuzzer aborts on any panic, also on one in a dependency that `input` catches and turns into an error.
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let abort = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            if !crate::input::is_guarded() {
                abort(panic);
            }
        }));
    });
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
