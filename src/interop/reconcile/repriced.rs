//! Checks a bill's quantities at a tariff's prices.
//!
//! A row with one price, or with the rate code of its tier, is checked on its own. Other rows are added up by
//! owner, period, charge and keys, and each sum is priced once all rows are read.

use std::collections::{BTreeMap, BTreeSet};

use super::anomalies::Anomaly;
use super::causes::{self, Discrepancy, cause};
use super::defaults::AssumedDefaults;
use super::formats::BillField;
use super::kinds::RowKind;
use super::pricer::{BilledUsage, Pricer, UNKNOWN_CODE};
use super::reading;
use super::result::{Basis, Mismatch, Reconciliation, UnpricedReason};
use super::row::BillRow;
use super::units::UnitCheck;
use super::{AuditOptions, CORRECTION};
use crate::base::diag::{Code, Diagnostic, Error};
use crate::base::num::Num;
use crate::base::text::{Name, count, quote, quoted_list};
use crate::base::time::Period;
use crate::driver::RatingPlan;
use crate::input::Source;

/// The rows whose quantities count toward the same tiers.
struct TierGroup {
    usage: BilledUsage,
    cost: Num,
    /// The file and the line of the first row.
    place: (Name, u64),
    /// Describes the first row, but has the count and the total quantity of all rows.
    first: Mismatch,
}

/// Identifies the rows that share tiers: the account or the payer of a pool, the period, the charge and its
/// keys.
type ScheduleKey = (Option<Name>, Period, Name, Vec<(Name, Name)>);

/// For each account or payer, period and rate code: the quantity that still fits in that tier, and its first
/// row.
type RemainingTierCapacity = BTreeMap<(Option<Name>, Period, Name), (Num, (Name, u64))>;

/// What the check remembers from row to row.
#[derive(Default)]
struct RepricingState {
    groups: BTreeMap<ScheduleKey, TierGroup>,
    /// The tier schedules in which some row names its tier by a rate code.
    coded: BTreeSet<ScheduleKey>,
    capacities: RemainingTierCapacity,
    units: UnitCheck,
    defaults: AssumedDefaults,
}

const NO_UNIT_PRICE: &str = "no unit price";

pub fn check(
    options: &AuditOptions,
    bill: Vec<Source>,
    plan: &RatingPlan,
    result: &mut Reconciliation,
) -> Result<(), Error> {
    let (pricer, mut state) = (Pricer::new(&plan.job), RepricingState::default());
    reading::read(options, bill, Some(plan), result, &mut |row, result| {
        take(row, &pricer, &mut state, result)
            .inspect_err(|reason| flag_if_priceable(row, reason, &pricer, result))
    })?;
    result.diagnostics.extend(overfull_warning(&state.capacities));
    result.diagnostics.extend(state.defaults.note(&plan.job));
    let currency = plan.job.tariff.currency.to_string();
    let mut restarted = None;
    for (schedule, TierGroup { usage, cost, place, first }) in state.groups {
        let rows = first.rows;
        // Rows with rate codes also fill these tiers, so the group may not start in the first tier.
        let is_mixed = state.coded.contains(&schedule);
        let verdict = match pricer.expected(&usage) {
            Ok(expected) if is_mixed && !result.accepts(&currency, &cost, &expected) => {
                Err("it has no rate code, and other rows of its tiers do, so it takes `--usage`".into())
            }
            expected => expected.map(|exact| judge(&usage, (&cost, &exact), rows, || first, &pricer, result)),
        };
        restarted = restarted.or((is_mixed && verdict.is_ok()).then(|| place.clone()));
        if let Err(reason) = verdict {
            result.leave_unpriced(reason, place, &currency, (rows, &cost));
        }
    }
    result.diagnostics.extend(restarted.map(|(file, line)| {
        let message = format!(
            "the row at {file}:{line} has no rate code, and is checked as if its tiers began with it"
        );
        Diagnostic::new(Code::Unchecked, message)
            .with_help("other rows fill those tiers too. `--usage` checks them together")
    }));
    Ok(())
}

/// Records an anomaly if `row` is unpriced only for an unknown rate code or an empty unit price, while the
/// tariff has a price for its keys. Otherwise an overcharge could hide in such a row.
fn flag_if_priceable(row: &BillRow, reason: &str, pricer: &Pricer, result: &mut Reconciliation) {
    let Some(cost) = row.cost.as_ref().filter(|cost| cost.is_positive()) else { return };
    if [UNKNOWN_CODE, NO_UNIT_PRICE].contains(&reason)
        && row.quantity.is_some()
        && row.kind(Basis::Usage) == RowKind::Usage
        && !row.is_correction()
        && pricer
            .identify(row, false)
            .is_ok_and(|usage| !usage.keys.is_empty() && !pricer.lacks_price(&usage))
    {
        result.record_anomaly(Anomaly::Priceable, row, cost, || reason.into());
    }
}

/// Whose usage the tiers count: the payer's if its accounts are pooled, and else the account's.
fn owner_of(row: &BillRow, usage: &BilledUsage, pricer: &Pricer) -> Option<Name> {
    if pricer.is_pooled(usage) { row.payer() } else { usage.account.clone() }
}

/// The tier schedule that `row` counts toward, found by its keys rather than its rate code.
fn schedule_of(row: &BillRow, pricer: &Pricer) -> Option<ScheduleKey> {
    let usage = pricer.identify(row, false).ok()?;
    let (period, _) = pricer.periods(usage.account.as_ref(), row.span).ok()?;
    Some((owner_of(row, &usage, pricer), period, usage.charge, usage.keys))
}

/// Takes the quantity of `usage` off the remaining capacity of the tier that its rate code names.
fn use_capacity(
    row: &BillRow,
    usage: &BilledUsage,
    pricer: &Pricer,
    capacities: &mut RemainingTierCapacity,
) -> Option<()> {
    let (capacity, (first, last)) =
        (pricer.tier_capacity(usage)?, pricer.periods(usage.account.as_ref(), row.span).ok()?);
    let key = (
        owner_of(row, usage, pricer),
        first,
        usage.code.clone().filter(|_| first == last && first != Period::ALWAYS)?,
    );
    let (left, _) = capacities.entry(key).or_insert_with(|| (capacity, row.place()));
    *left = &*left - usage.quantity.as_ref()?;
    Some(())
}

/// A warning if a tier holds more than its capacity. Each row may have the right price for its tier, while
/// the bill never moves on to the next tier.
fn overfull_warning(capacities: &RemainingTierCapacity) -> Option<Diagnostic> {
    let all: Vec<_> = capacities.iter().filter(|(_, (left, _))| left.is_negative()).collect();
    let ((.., code), (_, (file, line))) = all.iter().min_by_key(|(_, (_, place))| place)?;
    let message = format!(
        "the bill has more in {} than fits in one period, first in {} from {file}:{line}",
        count(all.len(), "tier"),
        quote(code)
    );
    let help = "the rest belongs in the next tier. `--usage` checks that to the cent";
    Some(Diagnostic::new(Code::Unchecked, message).with_help(help))
}

/// Checks `row` or adds it to its group, or returns why it is unpriced.
fn take(
    row: &BillRow,
    pricer: &Pricer,
    state: &mut RepricingState,
    result: &mut Reconciliation,
) -> Result<(), UnpricedReason> {
    let cost = row.cost.as_ref().ok_or("no cost")?;
    row.kind(Basis::Tariff).check()?;
    if row.has(BillField::Price) && row.price.is_none() && row.text(BillField::Charge).is_empty() {
        return Err(NO_UNIT_PRICE.into());
    }
    let mut usage = pricer.identify(row, true)?;
    let is_linear = pricer.measure(&mut usage, row.quantity.as_ref())?;
    // A correction counts only if it matches. It belongs to rows that this bill may not have, and its cost
    // need not follow from its quantity.
    if row.is_correction() {
        let expected = pricer.expected(&usage).ok().filter(|_| is_linear);
        expected.filter(|amount| result.accepts(row.currency(), cost, amount)).ok_or(CORRECTION)?;
    }
    state.units.check(row, &usage, pricer, result);
    state.defaults.add(pricer, usage.account.as_ref(), usage.span, Some(&usage.charge));
    let contracts = &pricer.job.contracts;
    if contracts.lacks(usage.account.as_ref()) && !contracts.left_to_defaults().is_empty() {
        result.record_anomaly(Anomaly::UnlistedAccount, row, &Num::ZERO, || {
            quoted_list(contracts.left_to_defaults(), "and")
        });
    }
    if is_linear {
        usage.quantity.as_ref().ok_or("no quantity")?;
        if !row.is_correction() || usage.quantity.as_ref().is_some_and(Num::is_negative) {
            use_capacity(row, &usage, pricer, &mut state.capacities);
        }
        state.coded.extend(pricer.names_a_tier(&usage).then(|| schedule_of(row, pricer)).flatten());
        judge(&usage, (cost, &pricer.expected(&usage)?), 1, || row.mismatch(), pricer, result);
        return Ok(());
    }
    let (first, last) = pricer.periods(usage.account.as_ref(), row.span)?;
    if first != last {
        return Err("it covers several of the tariff's periods, so it takes `--usage`".into());
    }
    let owner = owner_of(row, &usage, pricer);
    let new = || {
        let described = Mismatch { account: owner.clone(), quantity: None, code: None, ..row.mismatch() };
        TierGroup {
            usage: BilledUsage { span: first, quantity: None, ..usage.clone() },
            cost: Num::ZERO,
            place: row.place(),
            first: described,
        }
    };
    let group = state
        .groups
        .entry((owner.clone(), first, usage.charge.clone(), usage.keys.clone()))
        .or_insert_with(new);
    group.usage.add(usage.quantity.as_ref());
    group.cost += cost;
    group.first.rows += 1;
    if let Some((quantity, unit)) = &row.quantity {
        let (sum, sum_unit) = group.first.quantity.get_or_insert_with(|| (Num::ZERO, (*unit).into()));
        *sum += quantity;
        *sum_unit = if **sum_unit == **unit { sum_unit.clone() } else { "mixed units".into() };
    }
    Ok(())
}

/// Compares the `cost` of `rows` rows with their `exact` amount under the tariff. `first` describes the first
/// row.
fn judge(
    usage: &BilledUsage,
    (cost, exact): (&Num, &Num),
    rows: u64,
    first: impl FnOnce() -> Mismatch,
    pricer: &Pricer,
    result: &mut Reconciliation,
) {
    let tariff = pricer.job.tariff;
    let (currency, rounding) = (tariff.currency.to_string(), tariff.line_rounding());
    let (tolerance, rounded) = (result.tolerance(&currency), exact.round_to(&rounding.step, rounding.mode));
    // A row may be a whole line, which the tariff rounds, or a part of one, which it does not. Either may
    // match.
    let expected =
        if *cost != rounded && result.accepts(&currency, cost, exact) { exact.clone() } else { rounded };
    result.compare_amounts(&currency, (cost, &expected), rows, || {
        let discrepancy = Discrepancy { billed: cost, expected: &expected, tolerance: &tolerance };
        let found = causes::of_usages(&discrepancy, std::slice::from_ref(usage), pricer);
        let cause = found
            .or_else(|| exact.is_zero().then(|| cause("not_due", "free under the tariff and its options")));
        Mismatch { charge: Some(usage.charge.clone()), keys: usage.keys.clone(), cause, ..first() }
            .during(usage.span, &tariff.calendar.zone)
    });
}
