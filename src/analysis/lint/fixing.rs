//! Applies the safe fixes of diagnostics, which cannot change a bill, for `tariff check --fix`.

use crate::base::diag::{Fix, apply};
use crate::lang::check::{Compiled, Loader, SourceDocument, compile};
use crate::lang::ir::Fingerprint;

/// One fix can uncover another, as when a removed `let` was the only reader of a second one.
const MAX_ROUNDS: usize = 20;

/// The fixed text of `document` and the titles of the fixes, or `None` if there was nothing to fix. `others`
/// are files that may import or extend `document`.
///
/// Each round applies all safe fixes and compiles again. A round that changes the fingerprint of a version is
/// discarded, and ends the fixing.
pub fn apply_safe_fixes(
    document: &SourceDocument,
    others: &[SourceDocument],
    loader: &dyn Loader,
) -> Option<(String, Vec<String>)> {
    let (mut current, mut titles) = (document.clone(), Vec::new());
    let mut compiled = compile(current.clone(), loader);
    let is_shared = std::cell::LazyCell::new(|| {
        others.iter().filter(|other| other.identity != document.identity).any(|other| {
            let other = compile(other.clone(), loader);
            other
                .index
                .links
                .iter()
                .any(|(_, file)| *other.sources.file(*file).identity == *document.identity)
        })
    });
    for _ in 0..MAX_ROUNDS {
        let findings = super::findings(&compiled);
        let in_document = findings.iter().filter(|finding| {
            finding.mentions().first().is_some_and(|first| *first.identity == *document.identity)
        });
        // Lints are not fixed in a file that another tariff reads, since that tariff may use what is unused
        // here.
        let fixable = in_document
            .filter(|finding| !(finding.fixes().is_empty() || (finding.kind().is_lint() && *is_shared)));
        let fixes: Vec<&Fix> =
            fixable.flat_map(|finding| finding.fixes()).filter(|fix| fix.is_safe).collect();
        let next = SourceDocument {
            text: apply(&current.text, fixes.iter().flat_map(|fix| &fix.edits)).into(),
            ..current.clone()
        };
        if next.text == current.text {
            break;
        }
        let after = compile(next.clone(), loader);
        if compiled.tariff.is_some() && fingerprints(&after) != fingerprints(&compiled) {
            break;
        }
        titles.extend(fixes.iter().map(|fix| fix.title.clone()));
        (current, compiled) = (next, after);
    }
    (!titles.is_empty()).then(|| (current.text.to_string(), crate::base::lists::distinct(titles)))
}

fn fingerprints(compiled: &Compiled) -> Option<Vec<Fingerprint>> {
    Some(compiled.tariff.as_ref()?.versions.iter().map(|version| version.fingerprint()).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::diag::{Code, Severity};

    const LIBRARY: &str = "price rate = 1 USD\n";

    struct Library;

    impl Loader for Library {
        fn load(&self, _: &SourceDocument, path: &str) -> Result<SourceDocument, (String, String)> {
            Ok(SourceDocument { name: path.into(), identity: path.into(), text: LIBRARY.into() })
        }
    }

    fn diagnostics(text: &str) -> Vec<crate::base::diag::Diagnostic> {
        let document = SourceDocument { name: "t".into(), identity: "t".into(), text: text.into() };
        let mut found = super::super::findings(&compile(document, &Library));
        found.retain(|diagnostic| {
            diagnostic.severity() > Severity::Advice && diagnostic.kind() != Code::Unused
        });
        found
    }

    #[test]
    fn each_fix_that_an_editor_offers_settles_its_diagnostic() {
        let header = "tariff \"T\"\ncurrency USD\ntimezone UTC\nbilled daily\nimport \"l\" as list\n\
            usage {\nn: amount\nm: text\nk: \"cold disk\" | hot\nat: place\n}\ncharge base { bill 1 USD }\n";
        for body in [
            "charge c { bill lisst.rate }",
            "charge c { bill list.rates }",
            "charge c { bill rate }",
            "charge c { bill period.dyas at 1 USD/day }",
            "charge c { bill 1 UDS }",
            "charge c { bill 1,500 USD }",
            "charge c { bill 2 × 1 USD }",
            "charge c { bil 1 USD }",
            "charge c { bill count(where k is colddisk) at 1 USD }",
            "charge c { bill count(where at is NewZeeland) at 1 USD }",
            "charge c { bill 1 USD + sum(n) at 2 USD }",
            "charge c { bill 20 * subtotal }",
            "charge c by m { bill p * count() }\nprice p in USD by m {\n| m | price |\n| \"*\" | 1 |\n}",
            "price p in USD volume {\n| form | price |\n| 0 | 1 |\n}",
            "price p in USD volume {\n| from | price |\n| 0 | Free |\n}",
            "price p in USD volume {\n| from | price |\n| 0 | 2 |\n| 1,000-5,000 | 1 |\n}",
        ] {
            let text = format!("{header}{body}\n");
            let found = diagnostics(&text);
            assert!(found.len() == 1 && !found[0].fixes().is_empty(), "{body}\n{found:#?}");
            for fix in found[0].fixes() {
                let left = diagnostics(&apply(&text, fix.edits.iter()));
                assert!(left.is_empty(), "{body}\n{}\n{left:#?}", fix.title);
            }
        }
    }
}
