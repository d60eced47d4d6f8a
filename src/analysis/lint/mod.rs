//! Mistakes in the pricing of a tariff that compiles. Each rule has a file, and each finding a witness.

mod allow;
mod bits_and_bytes;
mod charge_order;
mod constant_condition;
mod double_billing;
mod dropped_place;
mod empty_version;
mod fixing;
mod literal_wildcard;
mod odd_amount;
mod odd_share;
mod outlier;
mod price_cliff;
mod rising_price;
mod rounded_away;
mod unbillable_usage;
mod unclear_grouping;
mod unreachable_band;
mod untested_charge;
mod unused;
mod widened_step;
mod zero_divisor;

use std::sync::Arc;

use hashbrown::HashSet;

pub use fixing::fixed;

use crate::base::diag::{Code, Diagnostic, Problem, Problems};
use crate::base::source::Span;
use crate::lang::check::{Compiled, Index, SymbolKind};
use crate::lang::ir::{Charge, Expr, Kind, Price, Tariff, Version};

const RULES: [fn(&Subject) -> Vec<Problem>; 20] = [
    bits_and_bytes::check,
    charge_order::check,
    constant_condition::check,
    double_billing::check,
    dropped_place::check,
    empty_version::check,
    literal_wildcard::check,
    odd_amount::check,
    odd_share::check,
    outlier::check,
    price_cliff::check,
    rising_price::check,
    rounded_away::check,
    unbillable_usage::check,
    unclear_grouping::check,
    unreachable_band::check,
    untested_charge::check,
    unused::check,
    widened_step::check,
    zero_divisor::check,
];

struct Subject<'a> {
    tariff: &'a Tariff,
    index: &'a Index,
}

impl<'a> Subject<'a> {
    /// Every charge of every version, except where a version carries one forward as it is.
    fn charges(&self) -> Vec<&'a Arc<Charge>> {
        let mut seen = HashSet::new();
        let all = self.tariff.versions.iter().flat_map(|version| &version.charges);
        all.filter(|charge| seen.insert((charge.span, charge.fingerprint()))).collect()
    }

    fn parts(&self) -> Vec<&'a Expr> {
        self.charges().into_iter().flat_map(|charge| charge.all_parts()).collect()
    }

    /// Every table that a charge reads, once.
    fn prices(&self) -> Vec<&'a Price> {
        let mut seen = HashSet::new();
        self.tariff
            .versions
            .iter()
            .flat_map(Version::prices)
            .filter(|price| seen.insert(price.span))
            .collect()
    }

    /// The text at a span, on one line.
    fn text(&self, span: Span) -> String {
        crate::lang::syntax::one_line(self.tariff.sources.text(span))
    }

    /// Each version with the one after it.
    fn changes(&self) -> impl Iterator<Item = (&'a Version, &'a Version)> {
        self.tariff.versions.iter().zip(&self.tariff.versions[1..])
    }
}

/// The built-in `subtotal` has no text of its own, unlike a `let` of that name.
fn is_subtotal(expr: &Expr) -> bool {
    matches!(&expr.kind, Kind::Named { name, body, .. } if &**name == "subtotal" && body.span == expr.span)
}

/// The branches of every `if` among some parts.
fn conditionals<'a>(parts: &[&'a Expr]) -> impl Iterator<Item = (&'a Expr, &'a [(Expr, Expr)], &'a Expr)> {
    parts.iter().filter_map(|part| {
        if let Kind::If(branches, otherwise) = &part.kind {
            Some((*part, &branches[..], otherwise))
        } else {
            None
        }
    })
}

/// Keeps the findings at places where every version has one, since a condition may matter in only some.
fn in_every_version(findings: impl Iterator<Item = (Span, Option<Problem>)>) -> Vec<Problem> {
    let (cleared, found): (Vec<_>, Vec<_>) = findings.partition(|(_, problem)| problem.is_none());
    let cleared: HashSet<_> = cleared.into_iter().map(|(span, _)| span).collect();
    found.into_iter().filter(|(span, _)| !cleared.contains(span)).filter_map(|(_, problem)| problem).collect()
}

/// The findings in the tariff's own files that are not allowed in place. A tariff with errors has none.
fn lint(compiled: &Compiled) -> Vec<Diagnostic> {
    let Some(tariff) = &compiled.tariff else { return Vec::new() };
    let (subject, sources, index) =
        (Subject { tariff, index: &compiled.index }, &compiled.sources, &compiled.index);
    let is_built_in = |file| sources.file(file).is_built_in();
    let is_own = |file| index.own_files.contains(&file) && is_built_in(file) == is_built_in(index.root);
    let mut allowed = allow::Allowed::read(sources, index);
    let mut problems = Problems::default();
    let mut found: Vec<Problem> =
        RULES.iter().flat_map(|rule| rule(&subject)).filter(|finding| is_own(finding.span().file)).collect();
    // A slipped price also makes a rise and a cliff beside it, which go away with it.
    let slips: Vec<Span> = found
        .iter()
        .filter(|finding| finding.code() == Code::Outlier && !allowed.covers(finding))
        .map(Problem::span)
        .collect();
    let has_slip = |at: Span| {
        index.symbols.iter().any(|table| {
            table.kind == SymbolKind::Price
                && table.extent.holds(at)
                && slips.iter().any(|slip| table.extent.holds(*slip))
        })
    };
    found.retain(|finding| {
        !matches!(finding.code(), Code::RisingPrice | Code::PriceCliff)
            || allowed.covers(finding)
            || !has_slip(finding.span())
    });
    for finding in found {
        if !allowed.covers(&finding) {
            problems.report(finding);
        }
    }
    allowed.complaints(index.root).into_iter().for_each(|complaint| _ = problems.report(complaint));
    problems.resolve(sources)
}

/// What the checker found, and then what the lints find.
pub fn findings(compiled: &Compiled) -> Vec<Diagnostic> {
    [compiled.diagnostics.clone(), lint(compiled)].concat()
}
