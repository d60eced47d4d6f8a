//! Finds usage that no charge bills.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{LintContext, in_every_version};
use crate::analysis::algebra::ConditionCases;
use crate::base::diag::{Code, Problem, Severity};
use crate::base::lists::distinct;
use crate::base::source::Span;
use crate::lang::ir::{Charge, ChargeKind, Expr, Fingerprint, Meter, Reads, Version};
use crate::lang::schema::{FieldId, Measure};

const NOT_TAKEN: &str = "does not take it";
const ADD_A_CHARGE: &str = "add a charge for that case, at 0 if it is free";

pub fn check(context: &LintContext) -> Vec<Problem> {
    let fields = &context.tariff.schema.fields;
    let measures = || {
        (0..fields.len()).filter(|field| {
            fields[*field].measures(Measure::Amount) || fields[*field].measures(Measure::Level)
        })
    };
    let findings = context.tariff.versions.iter().flat_map(|version| {
        measures()
            .filter_map(|field| unbilled_rows(context, version, field))
            .chain(unbilled_options(context, version))
            .chain(unbilled_cases(context, version))
    });
    in_every_version(findings)
}

/// Finds rows that have a value in `field`, but pass the `where` of no meter that bills the field.
fn unbilled_rows(
    context: &LintContext,
    version: &Version,
    field: FieldId,
) -> Option<(Span, Option<Problem>)> {
    let schema = &context.tariff.schema;
    let billing = version.charges.iter().filter(|charge| charge.kind != ChargeKind::Discount);
    let meters: Vec<_> = billing
        .flat_map(|charge| charge.billed.iter().map(move |meter| (charge, meter)))
        .filter(|(_, meter)| meter.measured.contains(&field))
        .collect();
    // A meter inside a group or a reach is ignored: its filter picks what decides a price, and leaves no
    // usage unbilled.
    let is_plain = |(charge, meter): &&(&Arc<Charge>, &Arc<Meter>)| {
        charge
            .specs
            .iter()
            .any(|feed| feed.path == Fingerprint::default() && feed.meter.fingerprint == meter.fingerprint)
    };
    let (_, first) = meters.iter().find(is_plain)?;
    let filters: Option<Vec<&Expr>> = meters.iter().map(|(_, meter)| meter.filter.as_ref()).collect();
    let gap = filters.and_then(|filters| {
        let cases = ConditionCases::of(filters.iter().copied(), schema)?;
        let case = cases.iter().find(|case| !filters.iter().any(|filter| case.holds(filter)))?;
        let message = format!("no charge bills `{}` when {}", schema.fields[field].name, case.describe());
        let problem = Problem::new(Code::UnbillableUsage, message, filters.first()?.span, NOT_TAKEN)
            .help("add a charge for it, at 0 if it is free, or widen a `where`");
        // A single filter is usually an exemption, and gets advice. Several filters on one field are meant to
        // cover all of its values, so a gap among them gets a warning.
        let each = distinct(filters.iter().map(|filter| (filter.fingerprint, filter.fields())));
        let tested: Vec<_> = each.into_iter().flat_map(|(_, fields)| fields).collect();
        let is_shared_out = distinct(&tested).len() < tested.len();
        let problem = if is_shared_out { problem } else { problem.severity(Severity::Advice) };
        Some(filters.iter().fold(problem, |problem, filter| problem.label(filter.span, NOT_TAKEN)))
    });
    Some((first.value.span, gap))
}

/// Finds a case in which no charge applies, where several charges divide one meter among them by `when`.
fn unbilled_cases(context: &LintContext, version: &Version) -> Vec<(Span, Option<Problem>)> {
    let schema = &context.tariff.schema;
    let mut sharers: BTreeMap<Fingerprint, Vec<&Charge>> = BTreeMap::new();
    for charge in version.charges.iter().filter(|charge| charge.kind == ChargeKind::Charge) {
        charge.billed.iter().for_each(|meter| sharers.entry(meter.fingerprint).or_default().push(charge));
    }
    let examine = |charges: Vec<&Charge>| {
        let whens: Vec<&Expr> = charges.iter().map(|charge| charge.when.as_ref()).collect::<Option<_>>()?;
        let cases = ConditionCases::of(whens.iter().copied(), schema)
            .filter(|cases| whens.len() > 1 && cases.variables().count() == 1)?;
        let gaps: Vec<_> = cases.iter().filter(|case| !whens.iter().any(|when| case.holds(when))).collect();
        let problem = gaps.iter().rfind(|case| !case.has_zero()).map(|case| {
            let problem = Problem::new(
                Code::UnbillableUsage,
                format!("no charge applies when {}", case.describe()),
                whens[0].span,
                "",
            )
            .help(ADD_A_CHARGE);
            // A gap that starts at zero is usually a free allowance.
            if gaps.iter().any(|case| case.has_zero()) { problem.severity(Severity::Advice) } else { problem }
        });
        Some((whens[0].span, problem))
    };
    let has_other_finding = unbilled_options(context, version).is_some_and(|(_, problem)| problem.is_some());
    sharers.into_values().filter(|_| !has_other_finding).filter_map(examine).collect()
}

/// Finds values of the options for which no charge applies.
fn unbilled_options(context: &LintContext, version: &Version) -> Option<(Span, Option<Problem>)> {
    let charges: Vec<&Charge> = version
        .charges
        .iter()
        .map(|charge| &**charge)
        .filter(|charge| charge.kind == ChargeKind::Charge)
        .collect();
    let whens: Vec<&Expr> = charges
        .iter()
        .map(|charge| {
            charge.when.as_ref().filter(|when| when.reads == Reads::OPTION && !reads_quantity(when))
        })
        .collect::<Option<_>>()?;
    let span = charges.first()?.span;
    let cases = ConditionCases::of(whens.iter().copied(), &context.tariff.schema)?;
    let gap = cases.iter().find(|case| !whens.iter().any(|when| case.holds(when))).map(|case| {
        Problem::new(
            Code::UnbillableUsage,
            format!("no charge applies when {}", case.describe()),
            whens[0].span,
            "",
        )
        .help(ADD_A_CHARGE)
    });
    Some((span, gap))
}

/// Whether `condition` reads a number. Such a condition is skipped: it is no gap that zero seats cost
/// nothing.
fn reads_quantity(condition: &Expr) -> bool {
    condition.all_parts().iter().any(|part| part.unit().is_some())
}
