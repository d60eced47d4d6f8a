//! Finds usage that two charges both bill, where they seem meant to divide it between them.

use std::sync::Arc;

use super::LintContext;
use crate::analysis::algebra::{ConditionCase, ConditionCases};
use crate::base::diag::{Code, Problem};
use crate::base::text::closest;
use crate::lang::ir::{Arithmetic, Charge, ChargeKind, Expr, Kind, Meter, Reads, Version};

/// Charges are compared in pairs, so the work grows with the square of their number.
const MAX_CHARGES: usize = 200;

pub fn check(context: &LintContext) -> Vec<Problem> {
    let overlaps = context.tariff.versions.iter().flat_map(|version| overlaps_in(context, version));
    let typos = context.version_pairs().flat_map(|(old, new)| misspelt_replacements(old, new));
    overlaps
        .chain(typos)
        .chain(context.charges().into_iter().filter_map(|charge| repeated_amount(charge)))
        .collect()
}

/// Finds a new charge that was meant to replace an old one but misspells its name, so that both are billed.
fn misspelt_replacements(old: &Version, new: &Version) -> Vec<Problem> {
    let is_carried = |charge: &&Arc<Charge>| old.charges.iter().any(|earlier| earlier.span == charge.span);
    let (carried, fresh): (Vec<_>, Vec<_>) = new.charges.iter().take(MAX_CHARGES).partition(is_carried);
    let added =
        fresh.into_iter().filter(|charge| old.charges.iter().all(|earlier| earlier.name != charge.name));
    let signature = |charge: &Charge| {
        (
            charge.kind,
            charge.when.as_ref().map(|when| when.fingerprint),
            charge.billed.iter().map(|meter| meter.fingerprint).collect::<Vec<_>>(),
        )
    };
    let finding = |charge: &Arc<Charge>| {
        let meant = carried.iter().find(|earlier| {
            signature(earlier) == signature(charge) && closest(&charge.name, [&*earlier.name]).is_some()
        })?;
        let problem = Problem::new(
            Code::DoubleBilling,
            format!("`{}` comes on top of `{}`, which stays in force", charge.name, meant.name),
            charge.span,
            "new here",
        );
        Some(
            problem
                .label(meant.span, "still billed")
                .help(format!("to replace it, call it `{}` too", meant.name)),
        )
    };
    added.filter_map(finding).collect()
}

/// Finds a minimum or a cap on other charges that is written as a charge of its own, such as
/// `bill delivery at least 10 USD`. That bills `delivery` a second time.
fn repeated_amount(charge: &Charge) -> Option<Problem> {
    let Kind::Arithmetic(operator @ (Arithmetic::AtLeast | Arithmetic::AtMost), a, b) =
        &charge.bill.unnamed().kind
    else {
        return None;
    };
    let (others, limit) = [(a, b), (b, a)]
        .into_iter()
        .find(|(others, limit)| is_sum_of_charges(others) && !limit.reads.any(Reads::CHARGE))?;
    let is_step = limit.priced().is_some() || matches!(limit.kind, Kind::Arithmetic(..) | Kind::If(..));
    let limit = if is_step { format!("({limit})") } else { limit.to_string() };
    let help = if *operator == Arithmetic::AtLeast {
        format!("a minimum bills only what is missing: `bill {limit} beyond ({others})`")
    } else {
        format!("a cap is a `discount` with `bill ({others}) beyond {limit}`")
    };
    (charge.kind != ChargeKind::Discount).then(|| {
        Problem::new(
            Code::DoubleBilling,
            format!("`{}` bills `{others}` a second time", charge.name),
            charge.bill.span,
            "",
        )
        .help(help)
    })
}

fn is_sum_of_charges(expr: &Expr) -> bool {
    match &expr.unnamed().kind {
        Kind::Arithmetic(Arithmetic::Add, a, b) => is_sum_of_charges(a) && is_sum_of_charges(b),
        kind => matches!(kind, Kind::Charge(_)),
    }
}

/// Compares each two charges of `version` that fold the same value in the same way.
fn overlaps_in(context: &LintContext, version: &Version) -> Vec<Problem> {
    // Surcharges are skipped, since they come on top by design. So are charges with several meters, which may
    // weigh one meter against another.
    let plain = version
        .charges
        .iter()
        .filter(|charge| charge.kind == ChargeKind::Charge && charge.earlier.is_empty())
        .filter(|charge| charge.specs.iter().all(|feed| feed.path == Default::default()));
    let metered: Vec<(&Charge, &Meter)> = plain
        .filter_map(
            |charge| if let [meter] = &charge.billed[..] { Some((&**charge, &**meter)) } else { None },
        )
        .take(MAX_CHARGES)
        .collect();
    let pairs = metered
        .iter()
        .enumerate()
        .flat_map(|(index, later)| metered[..index].iter().map(move |earlier| [*earlier, *later]));
    pairs
        .filter(|[(_, a), (_, b)]| (a.fold, a.value.fingerprint) == (b.fold, b.value.fingerprint))
        .filter_map(|pair| overlap(context, pair))
        .collect()
}

/// A finding if some row passes the `when` and the `where` of both charges, unless that looks intended.
fn overlap(context: &LintContext, pair: [(&Charge, &Meter); 2]) -> Option<Problem> {
    let schema = &context.tariff.schema;
    let conditions: [Vec<&Expr>; 2] =
        pair.map(|(charge, meter)| charge.when.iter().chain(&meter.filter).collect());
    let cases = ConditionCases::of(conditions.iter().flatten().copied(), schema)?;
    let bills =
        |side: usize, case: &ConditionCase| conditions[side].iter().all(|condition| case.holds(condition));
    let both = cases.iter().find(|case| bills(0, case) && bills(1, case))?;
    let [(first, meter), (second, second_meter)] = pair;
    let is_intended = if cases.iter().all(|case| bills(0, &case) == bills(1, &case)) {
        // Two different prices on exactly the same usage, such as energy and network fees, are intended.
        first.bill.fingerprint != second.bill.fingerprint
    } else {
        // An add-on that a `when` turns on is intended, and so are two charges that test unrelated things.
        let variables = [0, 1].map(|side| {
            ConditionCases::of(conditions[side].iter().copied(), schema)
                .map(|cases| cases.variables().collect::<Vec<_>>())
                .unwrap_or_default()
        });
        let is_add_on = meter.fingerprint == second_meter.fingerprint && conditions.iter().any(Vec::is_empty);
        is_add_on
            || (variables.iter().all(|tested| !tested.is_empty())
                && !variables[0].iter().any(|variable| variables[1].contains(variable)))
    };
    let when = Some(both.describe())
        .filter(|case| !case.is_empty())
        .map(|case| format!(" when {case}"))
        .unwrap_or_default();
    let message = format!("`{}` and `{}` both bill `{}`{when}", first.name, second.name, meter.value);
    let problem = Problem::new(Code::DoubleBilling, message, second.span, "billed again here")
        .label(first.span, "billed here");
    (!is_intended).then(|| {
        problem.help("narrow a `where` or a `when`; if one comes on top of the other, make it a `surcharge` with a `when`")
    })
}
