//! Finds a charge that reads other charges, but is declared where it misses them.

use std::sync::Arc;

use super::{LintContext, in_every_version, is_subtotal};
use crate::base::diag::{Code, Problem};
use crate::base::source::Span;
use crate::lang::ir::{Arithmetic, Charge, ChargeKind, Expr, Kind, Reads, Version};

pub fn check(context: &LintContext) -> Vec<Problem> {
    let versions = &context.tariff.versions;
    let empty = versions.iter().flat_map(empty_subtotals);
    let absent = in_every_version(versions.iter().flat_map(absent_charges));
    let by_versions = context.version_pairs().flat_map(|(old, new)| {
        untaxed_charges(new, old.charges.last(), |charge| {
            old.charges.iter().all(|earlier| earlier.name != charge.name)
        })
    });
    let by_extension = versions.iter().flat_map(|version| {
        let is_in_root = |charge: &Charge| charge.span.file == context.index.root;
        untaxed_charges(version, version.charges.iter().rfind(|charge| !is_in_root(charge)), is_in_root)
    });
    empty.chain(absent).chain(by_versions).chain(by_extension).collect()
}

fn subtotal_in(charge: &Charge) -> Option<&Expr> {
    charge.all_parts().into_iter().find(|part| is_subtotal(part))
}

/// Whether `charge` bills something of its own, rather than adjusting other charges.
fn is_basic(charge: &Charge) -> bool {
    charge.kind != ChargeKind::Discount
        && !charge.bill.reads.any(Reads::CHARGE)
        && subtotal_in(charge).is_none()
}

/// Finds each `subtotal` that has no basic charge above it to add up.
fn empty_subtotals(version: &Version) -> Vec<Problem> {
    let is_source = |charge: &Arc<Charge>| {
        is_basic(charge) || (!charge.billed.is_empty() && subtotal_in(charge).is_none())
    };
    let first = version.charges.iter().position(is_source);
    let finding = |(index, reader): (usize, &Arc<Charge>)| {
        let above = if index == 0 { "no charge stands above" } else { "only adjustments stand above" };
        let message = format!("`subtotal` has nothing to add up: {above} `{}`", reader.name);
        let problem = Problem::new(Code::ChargeOrder, message, subtotal_in(reader)?.span, "");
        Some(match first.map(|first| &version.charges[first]) {
            Some(below) => problem.label(below.span, "this comes later").help(format!(
                "move `{}` below the charges that it is for. Charges stand in the order in which their names first appear",
                reader.name
            )),
            None => problem.help(format!("add the charges that `{}` is for above it", reader.name)),
        })
    };
    version.charges.iter().take(first.unwrap_or(usize::MAX)).enumerate().filter_map(finding).collect()
}

/// Each reference to a charge in a `bill`, with a finding if `version` has no such charge.
fn absent_charges(version: &Version) -> Vec<(Span, Option<Problem>)> {
    let mut found = Vec::new();
    for reader in &version.charges {
        reader.bill.walk(&mut |part| {
            if let Kind::Charge(read) = &part.kind {
                let is_absent = version.charges.iter().all(|charge| charge.name != read.name);
                let finding = || {
                    let message = format!(
                        "`{}` is always zero here: no version has both it and `{}`",
                        read.name, reader.name
                    );
                    Problem::new(Code::ChargeOrder, message, part.span, "")
                        .help("name a charge that is in force beside this one")
                };
                found.push((part.span, is_absent.then(finding)));
            }
            // A reach is not searched: it may read earlier periods, under a version that has the charge.
            !is_subtotal(part) && !matches!(part.kind, Kind::Reach(..))
        });
    }
    found
}

/// Finds new charges that escape a tax because they come after it. `last` was the last charge before the new
/// ones were added, and only counts if it is a tax.
fn untaxed_charges(
    version: &Version,
    last: Option<&Arc<Charge>>,
    is_new: impl Fn(&Charge) -> bool,
) -> Vec<Problem> {
    let from_last =
        version.charges.iter().skip_while(|charge| last.is_none_or(|last| last.name != charge.name));
    let from_last: Vec<_> = from_last.collect();
    let Some((tax, later)) = from_last.split_first().filter(|(tax, _)| is_tax(tax)) else {
        return Vec::new();
    };
    let finding = |charge: &&Arc<Charge>| {
        let message = format!("`{}` comes after `{}`, whose `subtotal` leaves it out", charge.name, tax.name);
        Problem::new(Code::ChargeOrder, message, charge.span, "new here")
            .label(tax.span, "keeps its place")
            .help(format!(
                "to include it, write `remove {}` and declare that charge below this one, under a new name",
                tax.name
            ))
    };
    let is_read = |charge: &Charge| later.iter().any(|other| other.earlier.contains(&charge.name));
    later
        .iter()
        .filter(|charge| is_new(charge) && is_basic(charge) && !is_read(charge))
        .map(finding)
        .collect()
}

/// Whether `charge` bills a multiple of `subtotal`, and is no discount.
fn is_tax(charge: &Charge) -> bool {
    let (Kind::Arithmetic(Arithmetic::Multiply, a, b) | Kind::AtRate { quantity: a, rate: b, .. }) =
        &charge.bill.kind
    else {
        return false;
    };
    charge.kind != ChargeKind::Discount && (is_subtotal(a) || is_subtotal(b))
}
