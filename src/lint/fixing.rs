//! Applies the fixes that cannot change a bill.

use crate::check::{Compiled, Document, Loader, compile};
use crate::diag::{Fix, apply};
use crate::ir::Fingerprint;

/// One fix can uncover another, as when a removed value was the only reader of a second.
const MOST_ROUNDS: usize = 20;

/// The fixed text and what was done to it, if anything. `others` are files that may read this one.
pub fn fixed(document: &Document, others: &[Document], loader: &dyn Loader) -> Option<(String, Vec<String>)> {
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
    for _ in 0..MOST_ROUNDS {
        let findings = super::findings(&compiled);
        let own = findings.iter().filter(|finding| {
            finding.mentions().first().is_some_and(|first| *first.identity == *document.identity)
        });
        // What is unused here may be read by a tariff that extends this one.
        let own =
            own.filter(|finding| !(finding.fixes().is_empty() || (finding.kind().is_lint() && *is_shared)));
        let fixes: Vec<&Fix> = own.flat_map(|finding| finding.fixes()).filter(|fix| fix.is_safe).collect();
        let next = Document {
            text: apply(&current.text, fixes.iter().flat_map(|fix| &fix.edits)).into(),
            ..current.clone()
        };
        if next.text == current.text {
            break;
        }
        let after = compile(next.clone(), loader);
        if compiled.tariff.is_some() && meaning(&after) != meaning(&compiled) {
            break;
        }
        titles.extend(fixes.iter().map(|fix| fix.title.clone()));
        (current, compiled) = (next, after);
    }
    (!titles.is_empty()).then(|| (current.text.to_string(), crate::lists::distinct(titles)))
}

fn meaning(compiled: &Compiled) -> Option<Vec<Fingerprint>> {
    Some(compiled.tariff.as_ref()?.versions.iter().map(|version| version.fingerprint()).collect())
}
