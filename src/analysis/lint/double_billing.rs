//! Usage that two charges bill, where they look meant to share it out.

use std::sync::Arc;

use super::Subject;
use crate::analysis::algebra::Cases;
use crate::base::diag::{Code, Problem};
use crate::base::text::closest;
use crate::lang::ir::{Arithmetic, Charge, ChargeKind, Expr, Kind, Meter, Reads, Version};

/// The pairs grow with the square of this.
const MOST_CHARGES: usize = 200;

pub fn check(subject: &Subject) -> Vec<Problem> {
    let overlaps = subject.tariff.versions.iter().flat_map(|version| in_version(subject, version));
    let typos = subject.changes().flat_map(|(old, new)| misspelt(old, new));
    overlaps.chain(typos).chain(subject.charges().into_iter().filter_map(|charge| repeated(charge))).collect()
}

/// A new charge that was meant to replace one of nearly its name, which stays in force.
fn misspelt(old: &Version, new: &Version) -> Vec<Problem> {
    let is_carried = |charge: &&Arc<Charge>| old.charges.iter().any(|own| own.span == charge.span);
    let (carried, fresh): (Vec<_>, Vec<_>) = new.charges.iter().take(MOST_CHARGES).partition(is_carried);
    let added = fresh.into_iter().filter(|charge| old.charges.iter().all(|own| own.name != charge.name));
    let reading = |charge: &Charge| {
        (
            charge.kind,
            charge.when.as_ref().map(|when| when.fingerprint),
            charge.billed.iter().map(|meter| meter.fingerprint).collect::<Vec<_>>(),
        )
    };
    let finding = |charge: &Arc<Charge>| {
        let meant = carried
            .iter()
            .find(|own| reading(own) == reading(charge) && closest(&charge.name, [&*own.name]).is_some())?;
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

/// A floor or a cap on another charge, written as a charge of its own, which bills the whole amount again.
fn repeated(charge: &Charge) -> Option<Problem> {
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
    let help = match operator {
        Arithmetic::AtLeast => {
            format!("a minimum bills only what is missing: `bill {limit} beyond ({others})`")
        }
        _ => format!("a cap is a `discount` with `bill ({others}) beyond {limit}`"),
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

fn in_version(subject: &Subject, version: &Version) -> Vec<Problem> {
    // A surcharge says that it comes on top, and a charge with several meters may weigh one against another.
    let plain = version
        .charges
        .iter()
        .filter(|charge| charge.kind == ChargeKind::Charge && charge.earlier.is_empty())
        .filter(|charge| charge.feeds.iter().all(|feed| feed.path == Default::default()));
    let metered: Vec<(&Charge, &Meter)> = plain
        .filter_map(
            |charge| if let [meter] = &charge.billed[..] { Some((&**charge, &**meter)) } else { None },
        )
        .take(MOST_CHARGES)
        .collect();
    let pairs = metered
        .iter()
        .enumerate()
        .flat_map(|(index, later)| metered[..index].iter().map(move |earlier| [*earlier, *later]));
    pairs
        .filter(|[(_, a), (_, b)]| (a.fold, a.value.fingerprint) == (b.fold, b.value.fingerprint))
        .filter_map(|pair| overlap(subject, pair))
        .collect()
}

fn overlap(subject: &Subject, pair: [(&Charge, &Meter); 2]) -> Option<Problem> {
    let schema = &subject.tariff.schema;
    let conditions: [Vec<&Expr>; 2] =
        pair.map(|(charge, meter)| charge.when.iter().chain(&meter.filter).collect());
    let cases = Cases::of(conditions.iter().flatten().copied(), schema)?;
    let bills = |side: usize, case: &crate::analysis::algebra::Case| {
        conditions[side].iter().all(|condition| case.holds(condition))
    };
    let both = cases.iter().find(|case| bills(0, case) && bills(1, case))?;
    let [(first, meter), (second, own)] = pair;
    let is_meant = if cases.iter().all(|case| bills(0, &case) == bills(1, &case)) {
        // Two prices on the very same usage, such as energy and network fees, are stacked on purpose.
        first.bill.fingerprint != second.bill.fingerprint
    } else {
        // So are an add-on that an option turns on, and charges that test unrelated things.
        let variables = [0, 1].map(|side| {
            Cases::of(conditions[side].iter().copied(), schema)
                .map(|own| own.variables().collect::<Vec<_>>())
                .unwrap_or_default()
        });
        let is_add_on = meter.fingerprint == own.fingerprint && conditions.iter().any(Vec::is_empty);
        is_add_on
            || (variables.iter().all(|own| !own.is_empty())
                && !variables[0].iter().any(|variable| variables[1].contains(variable)))
    };
    let when = Some(both.describe())
        .filter(|case| !case.is_empty())
        .map(|case| format!(" when {case}"))
        .unwrap_or_default();
    let message = format!("`{}` and `{}` both bill `{}`{when}", first.name, second.name, meter.value);
    let problem = Problem::new(Code::DoubleBilling, message, second.span, "billed again here")
        .label(first.span, "billed here");
    (!is_meant).then(|| {
        problem.help("narrow a `where` or a `when`; if one comes on top of the other, make it a `surcharge` with a `when`")
    })
}
