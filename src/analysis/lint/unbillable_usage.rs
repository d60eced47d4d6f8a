//! Usage that no charge can bill.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Subject, in_every_version};
use crate::analysis::algebra::Cases;
use crate::base::diag::{Code, Problem, Severity};
use crate::base::lists::distinct;
use crate::base::source::Span;
use crate::lang::ir::{Charge, ChargeKind, Expr, Fingerprint, Meter, Reads, Version};
use crate::lang::schema::{FieldId, Measure};

const NOT_TAKEN: &str = "does not take it";
const ADD_A_CHARGE: &str = "add a charge for that case, at 0 if it is free";

pub fn check(subject: &Subject) -> Vec<Problem> {
    let fields = &subject.tariff.schema.fields;
    let measures = || {
        (0..fields.len()).filter(|field| {
            fields[*field].measures(Measure::Amount) || fields[*field].measures(Measure::Level)
        })
    };
    let findings = subject.tariff.versions.iter().flat_map(|version| {
        measures()
            .filter_map(|field| rows(subject, version, field))
            .chain(options(subject, version))
            .chain(conditions(subject, version))
    });
    in_every_version(findings)
}

/// Rows that have a measure, and pass the filter of no meter that bills it.
fn rows(subject: &Subject, version: &Version, field: FieldId) -> Option<(Span, Option<Problem>)> {
    let schema = &subject.tariff.schema;
    let billing = version.charges.iter().filter(|charge| charge.kind != ChargeKind::Discount);
    let meters: Vec<_> = billing
        .flat_map(|charge| charge.billed.iter().map(move |meter| (charge, meter)))
        .filter(|(_, meter)| meter.measured.contains(&field))
        .collect();
    // A filter inside a group or a reach picks what decides a price, and leaves no usage out.
    let is_plain = |(charge, meter): &&(&Arc<Charge>, &Arc<Meter>)| {
        charge
            .feeds
            .iter()
            .any(|feed| feed.path == Fingerprint::default() && feed.meter.fingerprint == meter.fingerprint)
    };
    let (_, first) = meters.iter().find(is_plain)?;
    let filters: Option<Vec<&Expr>> = meters.iter().map(|(_, meter)| meter.filter.as_ref()).collect();
    let gap = filters.and_then(|filters| {
        let cases = Cases::of(filters.iter().copied(), schema)?;
        let case = cases.iter().find(|case| !filters.iter().any(|filter| case.holds(filter)))?;
        let message = format!("no charge bills `{}` when {}", schema.fields[field].name, case.describe());
        let problem = Problem::new(Code::UnbillableUsage, message, filters.first()?.span, NOT_TAKEN)
            .help("add a charge for it, at 0 if it is free, or widen a `where`");
        // One filter is an exemption. Several on one field share its values out, and have left one over.
        let each = distinct(filters.iter().map(|filter| (filter.fingerprint, filter.fields())));
        let tested: Vec<_> = each.into_iter().flat_map(|(_, fields)| fields).collect();
        let is_shared_out = distinct(&tested).len() < tested.len();
        let problem = if is_shared_out { problem } else { problem.severity(Severity::Advice) };
        Some(filters.iter().fold(problem, |problem, filter| problem.label(filter.span, NOT_TAKEN)))
    });
    Some((first.value.span, gap))
}

/// A case that is left over where the `when`s of several charges share out one meter.
fn conditions(subject: &Subject, version: &Version) -> Vec<(Span, Option<Problem>)> {
    let schema = &subject.tariff.schema;
    let mut sharers: BTreeMap<Fingerprint, Vec<&Charge>> = BTreeMap::new();
    for charge in version.charges.iter().filter(|charge| charge.kind == ChargeKind::Charge) {
        charge.billed.iter().for_each(|meter| sharers.entry(meter.fingerprint).or_default().push(charge));
    }
    let examine = |charges: Vec<&Charge>| {
        let whens: Vec<&Expr> = charges.iter().map(|charge| charge.when.as_ref()).collect::<Option<_>>()?;
        let cases = Cases::of(whens.iter().copied(), schema)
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
    let has_other_finding = options(subject, version).is_some_and(|(_, problem)| problem.is_some());
    sharers.into_values().filter(|_| !has_other_finding).filter_map(examine).collect()
}

/// A choice of the options under which every charge is off.
fn options(subject: &Subject, version: &Version) -> Option<(Span, Option<Problem>)> {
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
    let cases = Cases::of(whens.iter().copied(), &subject.tariff.schema)?;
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

/// That no seats cost nothing is no gap.
fn reads_quantity(condition: &Expr) -> bool {
    condition.all_parts().iter().any(|part| part.unit().is_some())
}
