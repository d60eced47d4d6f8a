//! Finds likely pricing mistakes in a tariff that compiles.
//!
//! Each rule is one file with a `check` function, listed in `RULES`. A rule reports a concrete case that
//! shows the mistake where it can. This module runs the rules, and drops the findings that are in another
//! author's files or that an `# allow(...)` comment suppresses.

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

pub use fixing::apply_safe_fixes;

use crate::base::diag::{Code, Diagnostic, Problem, Problems};
use crate::base::source::Span;
use crate::lang::check::{Compiled, SymbolIndex, SymbolKind};
use crate::lang::ir::{Charge, Expr, Kind, Price, Tariff, Version};

const RULES: &[fn(&LintContext) -> Vec<Problem>] = &[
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

/// What every rule reads: the compiled tariff, and the index of its declarations and references.
struct LintContext<'a> {
    tariff: &'a Tariff,
    index: &'a SymbolIndex,
}

impl<'a> LintContext<'a> {
    /// Every charge of every version. A charge that several versions have unchanged is listed once.
    fn charges(&self) -> Vec<&'a Arc<Charge>> {
        let mut seen = HashSet::new();
        let all = self.tariff.versions.iter().flat_map(|version| &version.charges);
        all.filter(|charge| seen.insert((charge.span, charge.fingerprint()))).collect()
    }

    /// Every expression in every charge, at any depth.
    fn expressions(&self) -> Vec<&'a Expr> {
        self.charges().into_iter().flat_map(|charge| charge.all_parts()).collect()
    }

    /// Every price table that a charge reads, once each.
    fn prices(&self) -> Vec<&'a Price> {
        let mut seen = HashSet::new();
        self.tariff
            .versions
            .iter()
            .flat_map(Version::prices)
            .filter(|price| seen.insert(price.span))
            .collect()
    }

    /// The source text at `span`, joined into one line for a message.
    fn text(&self, span: Span) -> String {
        crate::lang::syntax::one_line(self.tariff.sources.text(span))
    }

    /// Each version, paired with the version after it.
    fn version_pairs(&self) -> impl Iterator<Item = (&'a Version, &'a Version)> {
        self.tariff.versions.iter().zip(&self.tariff.versions[1..])
    }
}

/// Whether `expr` is the built-in `subtotal`. Unlike a `let` of that name, the built-in has no declaration,
/// so its body has the span of its use.
fn is_subtotal(expr: &Expr) -> bool {
    matches!(&expr.kind, Kind::Named { name, body, .. } if &**name == "subtotal" && body.span == expr.span)
}

/// Every `if` among `parts`, as the whole expression, its (condition, value) branches and its `else` value.
fn conditionals<'a>(parts: &[&'a Expr]) -> impl Iterator<Item = (&'a Expr, &'a [(Expr, Expr)], &'a Expr)> {
    parts.iter().filter_map(|part| {
        if let Kind::If(branches, otherwise) = &part.kind {
            Some((*part, &branches[..], otherwise))
        } else {
            None
        }
    })
}

/// Keeps a finding only if every version that has its span reports it, since a condition may matter in only
/// some versions. A span that comes with `None` was checked in one version and found to be fine.
fn in_every_version(findings: impl Iterator<Item = (Span, Option<Problem>)>) -> Vec<Problem> {
    let (cleared, found): (Vec<_>, Vec<_>) = findings.partition(|(_, problem)| problem.is_none());
    let cleared: HashSet<_> = cleared.into_iter().map(|(span, _)| span).collect();
    found.into_iter().filter(|(span, _)| !cleared.contains(span)).filter_map(|(_, problem)| problem).collect()
}

/// Runs every rule. A tariff with errors gets no findings.
fn lint(compiled: &Compiled) -> Vec<Diagnostic> {
    let Some(tariff) = &compiled.tariff else { return Vec::new() };
    let (context, sources, index) =
        (LintContext { tariff, index: &compiled.index }, &compiled.sources, &compiled.index);
    let is_built_in = |file| sources.file(file).is_built_in();
    let is_own_file = |file| index.own_files.contains(&file) && is_built_in(file) == is_built_in(index.root);
    let mut suppressions = allow::Suppressions::read(sources, index);
    let mut problems = Problems::default();
    let mut found: Vec<Problem> = RULES
        .iter()
        .flat_map(|rule| rule(&context))
        .filter(|finding| is_own_file(finding.span().file))
        .collect();
    // An outlier in a table also causes a rising price or a cliff beside it. Correcting the outlier removes
    // those, so only the outlier is reported.
    let outliers: Vec<Span> = found
        .iter()
        .filter(|finding| finding.code() == Code::Outlier && !suppressions.covers(finding))
        .map(Problem::span)
        .collect();
    let has_outlier = |at: Span| {
        index.symbols.iter().any(|table| {
            table.kind == SymbolKind::Price
                && table.extent.contains(at)
                && outliers.iter().any(|outlier| table.extent.contains(*outlier))
        })
    };
    found.retain(|finding| {
        !matches!(finding.code(), Code::RisingPrice | Code::PriceCliff)
            || suppressions.covers(finding)
            || !has_outlier(finding.span())
    });
    for finding in found {
        if !suppressions.covers(&finding) {
            problems.report(finding);
        }
    }
    suppressions.into_problems(index.root).into_iter().for_each(|problem| _ = problems.report(problem));
    problems.resolve(sources)
}

/// The checker's diagnostics, followed by the findings of the lints.
pub fn findings(compiled: &Compiled) -> Vec<Diagnostic> {
    [compiled.diagnostics.clone(), lint(compiled)].concat()
}
