//! Answers an editor's questions about a file, in byte offsets. This module knows no protocol and does no IO.

mod completion;
mod hover;
mod names;
mod rename;

pub use completion::Completion;
pub use names::{FileRange, occurrences};
pub use rename::rename;

use crate::analysis::examples::run_example;
use crate::base::diag::Diagnostic;
use crate::base::source::{SourceFile, Span};
use crate::lang::check::{Compiled, Loader, SourceDocument, SymbolKind, compile};

/// One file, compiled, linted and tested.
pub struct Analysis {
    pub document: SourceDocument,
    pub compiled: Compiled,
    /// Errors, lints and failing examples.
    pub diagnostics: Vec<Diagnostic>,
    /// The span of each example's title, and a line with the example's result.
    pub results: Vec<(Span, String)>,
}

impl Analysis {
    pub fn of(document: SourceDocument, loader: &dyn Loader) -> Analysis {
        let compiled = compile(document.clone(), loader);
        let (mut diagnostics, mut results) = (crate::analysis::lint::findings(&compiled), Vec::new());
        for (tariff, example) in
            compiled.tariff.iter().flat_map(|tariff| tariff.examples.iter().map(move |own| (tariff, own)))
        {
            let (bill, failures) = run_example(tariff, example);
            let outcome = bill
                .map_or("no bill".into(), |bill| format!("{} {}", bill.total().normalize(), tariff.currency));
            let mut titles =
                compiled.index.symbols.iter().filter(|symbol| symbol.kind == SymbolKind::Example);
            let title = titles
                .find(|symbol| symbol.extent.contains(example.span))
                .map_or(example.span, |symbol| symbol.span);
            results.push((title, format!("{} {outcome}", if failures.is_empty() { "✓" } else { "✗" })));
            diagnostics.extend(failures);
        }
        Analysis { document, compiled, diagnostics, results }
    }

    pub fn file(&self) -> &SourceFile {
        self.compiled.sources.file(self.compiled.index.root)
    }

    /// Whether a span is in this file, and contains `offset` or ends at it.
    fn touches(&self, span: Span, offset: usize) -> bool {
        span.file == self.compiled.index.root && (span.start..=span.end).contains(&offset)
    }
}
