//! What the targets in fuzz/ hold for any text.

use std::sync::LazyLock;

use crate::api::Tariff;
use crate::diag::Error;
use crate::ide::Analysis;
use crate::input::documents::{Files, from_text};

const FILES: Files = Files { reads_disk: false };

/// Parsing, checking, lints, fixes, examples and an editor's questions all end without a panic.
pub fn check(text: &str) {
    let document = from_text("fuzz.tariff", text);
    let analysis = Analysis::of(document.clone(), &FILES);
    analysis.diagnostics.iter().for_each(|found| _ = crate::report::diagnostics::render(found, false));
    _ = (analysis.hover(text.len() / 2), analysis.completions(text.len() / 2));
    _ = crate::lint::fixed(&document, &[], &FILES);
}

/// Formatting twice is formatting once, and changes no price.
pub fn format(text: &str) {
    let document = from_text("fuzz.tariff", text);
    let Ok(once) = crate::format::format("fuzz.tariff", &document.text) else { return };
    assert_eq!(crate::format::format("fuzz.tariff", &once).ok().as_ref(), Some(&once));
    let meaning = |text: &str| {
        let tariff = crate::check::compile(from_text("fuzz.tariff", text), &FILES).tariff?;
        Some(tariff.versions.iter().map(|version| version.fingerprint()).collect::<Vec<_>>())
    };
    assert_eq!(meaning(&document.text), meaning(&once));
}

/// Any bytes end in an error or in a bill that accounts for its rows.
pub fn usage(bytes: &[u8]) {
    static TARIFF: LazyLock<Result<Tariff, Error>> = LazyLock::new(|| Tariff::built_in("tencent/lvb"));
    let Ok(tariff) = &*TARIFF else { return };
    for rating in [tariff.rating().read("u", bytes), tariff.rating().accounts("a", bytes)] {
        match rating.run() {
            Ok(bill) => {
                assert_eq!(bill.rows().read, bill.rows().used + bill.rows().unused + bill.rows().duplicate)
            }
            Err(error) => error
                .diagnostics()
                .iter()
                .for_each(|found| _ = crate::report::diagnostics::render(found, false)),
        }
    }
}
