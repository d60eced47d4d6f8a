//! Compares a provider's bill with the lines that rating the user's own usage gives.
//!
//! First `read` adds up the bill's rows by account, charge, keys and period. Then `compare` pairs those sums
//! with the rated lines, as finely as both sides allow: if some row names no charge, for example, all charges
//! are compared as one sum. Usage that a commitment covers is taken off the rated usage before the
//! comparison.

use std::collections::{BTreeMap, BTreeSet};

use super::causes::{self, Discrepancy, MAX_SUSPECT_LINES, MismatchCause, cause};
use super::defaults::AssumedDefaults;
use super::expected::{ExpectedAmount, amounts, keys_of, usage_of};
use super::kinds::RowKind;
use super::pricer::{BilledUsage, NO_PRICE, Pricer};
use super::reading;
use super::result::{Basis, Mismatch, Reconciliation, UnpricedReason};
use super::row::BillRow;
use super::units::UnitCheck;
use super::{AuditOptions, CORRECTION};
use crate::base::diag::{Code, Diagnostic, Error};
use crate::base::num::Num;
use crate::base::text::{Name, quote};
use crate::base::time::Period;
use crate::driver::RatingPlan;
use crate::engine::{Bill, Line};
use crate::input::Source;

/// What a group of rows or lines is for. A part that the bill does not state is `None`.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct ComparisonKey {
    /// The account, or the payer of a pool.
    account: Option<Name>,
    is_pool: bool,
    charge: Option<Name>,
    keys: Option<Vec<(Name, Name)>>,
}

/// The sum of some rows of the bill.
#[derive(Clone, Default)]
pub struct BilledSum {
    cost: Num,
    rows: u64,
    /// The file and the line of the first row.
    first: Option<(Name, u64)>,
    /// The costs of the first few rows, to find a row that is there twice.
    costs: Vec<Num>,
    /// The total quantity, in base units.
    quantity: Option<Num>,
    /// The usage that a commitment or a spot price pays for, by charge, keys and span.
    covered: Vec<BilledUsage>,
}

impl BilledSum {
    fn absorb(&mut self, other: &BilledSum) {
        self.cost += &other.cost;
        self.rows += other.rows;
        self.first = self.first.take().into_iter().chain(other.first.clone()).min();
        self.costs
            .extend(other.costs.iter().take(MAX_SUSPECT_LINES.saturating_sub(self.costs.len())).cloned());
        other.quantity.iter().for_each(|more| *self.quantity.get_or_insert_default() += more);
        for more in &other.covered {
            let is_alike = |usage: &&mut BilledUsage| {
                (&usage.charge, &usage.keys) == (&more.charge, &more.keys) && usage.span == more.span
            };
            match self.covered.iter_mut().find(is_alike) {
                Some(usage) => usage.add(more.quantity.as_ref()),
                None => self.covered.push(more.clone()),
            }
        }
    }
}

/// Whether a row is a correction, which decides whether it counts in its comparison.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum RowClass {
    Ordinary,
    /// A correction that has the time of the usage that it corrects.
    Dated,
    /// A correction that may be for any period.
    Undated,
}

/// The rows of a bill, added up for comparison.
#[derive(Default)]
pub struct GroupedBill {
    all: BTreeMap<(ComparisonKey, Period, RowClass), BilledSum>,
    /// The payer of each account.
    payers: BTreeMap<Option<Name>, Option<Name>>,
}

/// Reads the bill, and adds up its rows.
pub fn read(
    options: &AuditOptions,
    bill: Vec<Source>,
    plan: &RatingPlan,
    result: &mut Reconciliation,
) -> Result<GroupedBill, Error> {
    let (pricer, mut rows, mut moved) = (Pricer::new(&plan.job), GroupedBill::default(), None);
    let mut units = UnitCheck::default();
    reading::read(options, bill, Some(plan), result, &mut |row, result| {
        if *rows.payers.entry(row.account()).or_insert_with(|| row.payer()) != row.payer()
            && row.payer().is_some()
        {
            moved = moved.take().or(row.account());
        }
        take(row, &pricer, &mut rows, |usage| units.check(row, usage, &pricer, result))
    })?;
    if let Some(account) = moved.filter(|_| rows.all.keys().any(|(key, ..)| key.is_pool)) {
        let message =
            format!("the account {} has two payers, and its usage counts for the first", quote(&account));
        let help = "check the time under each payer on its own, with `--from` and `--to`";
        result.diagnostics.push(Diagnostic::new(Code::Unchecked, message).with_help(help));
    }
    Ok(rows)
}

/// Adds `row` to its group, or returns why it is unpriced. Covered and spot usage is unpriced too, but its
/// quantity is recorded, and is passed to `check_unit`.
fn take(
    row: &BillRow,
    pricer: &Pricer,
    rows: &mut GroupedBill,
    check_unit: impl FnOnce(&BilledUsage),
) -> Result<(), UnpricedReason> {
    let (cost, named, account) =
        (row.cost.clone().ok_or("no cost")?, pricer.named_charge(row)?, row.account());
    let mut usage = pricer.identify(row, false).ok();
    let kind = match row.kind(Basis::Usage) {
        // A tax or a credit that names a charge of the tariff is compared like usage.
        RowKind::TaxOrCredit if row.names_charge() => RowKind::Usage,
        kind @ (RowKind::Usage | RowKind::Covered | RowKind::Spot) => kind,
        kind => return kind.check(),
    };
    if named.is_none() && usage.as_ref().is_some_and(|usage| pricer.lacks_price(usage)) {
        return kind.check().and(Err(NO_PRICE.into()));
    }
    let is_linear = usage.as_mut().and_then(|usage| pricer.measure(usage, row.quantity.as_ref()).ok());
    let is_pool = row.columns.is_providers_own()
        && is_linear == Some(false)
        && usage.as_ref().is_some_and(|usage| pricer.is_pooled(usage));
    let (first, last) = pricer.periods(account.as_ref(), row.span)?;
    let (span, quantity) = (first.hull(last), usage.as_ref().and_then(|usage| usage.quantity.clone()));
    let sum = match &usage {
        _ if kind == RowKind::Usage => {
            let first = Some(row.place());
            BilledSum { costs: vec![cost.clone()], cost, rows: 1, first, quantity, covered: Vec::new() }
        }
        Some(usage) if quantity.is_some() => {
            check_unit(usage);
            BilledSum {
                covered: vec![BilledUsage { span: pricer.span_of_terms(usage)?, ..usage.clone() }],
                ..BilledSum::default()
            }
        }
        _ => return kind.check(),
    };
    let class = match row.is_correction() && kind == RowKind::Usage {
        false => RowClass::Ordinary,
        true if row.is_late => RowClass::Dated,
        true => RowClass::Undated,
    };
    let (charge, keys) = usage.map(|usage| (usage.charge, usage.keys)).unzip();
    let account = if is_pool { row.payer() } else { account };
    let key = ComparisonKey { account, is_pool, charge: charge.or(named.cloned()), keys };
    rows.all.entry((key, span, class)).or_default().absorb(&sum);
    kind.check()
}

/// The rows of the bill and the rated lines for one key and one span of time.
struct LineComparison<'b> {
    span: Period,
    /// The sum of the rows of each `RowClass`.
    by_class: [BilledSum; 3],
    lines: Vec<Line<'b>>,
}

impl LineComparison<'_> {
    fn new(span: Period) -> Self {
        LineComparison { span, by_class: Default::default(), lines: Vec::new() }
    }
}

/// Pairs the bill's rows with the rated lines. Keys are made as coarse as the bill needs, and rows whose
/// spans overlap are merged. The comparisons of each key are in order of time.
fn comparisons<'b>(rows: &GroupedBill, bill: &'b Bill) -> BTreeMap<ComparisonKey, Vec<LineComparison<'b>>> {
    let all_keys = || rows.all.keys().map(|(key, ..)| key);
    let by_account = (rows.all.is_empty() || rows.payers.keys().any(Option::is_some))
        && bill.lines().any(|line| line.account.is_some());
    let by_charge = all_keys().all(|key| key.charge.is_some());
    let unkeyed: BTreeSet<_> = all_keys().filter(|key| key.keys.is_none()).map(|key| &key.charge).collect();
    let is_keyed = |charge: &Option<Name>| by_charge && !unkeyed.contains(charge);
    let kind_of = |key: &ComparisonKey| {
        (key.charge.clone().filter(|_| by_charge), key.keys.clone().filter(|_| is_keyed(&key.charge)))
    };
    let pools: BTreeSet<_> = all_keys().filter(|key| key.is_pool).map(kind_of).collect();
    let payers: BTreeSet<_> = rows.payers.values().collect();
    // An account that the bill lacks can be assigned to a payer only if the bill has just one.
    let payer_of = |account: &Option<Name>| {
        let only = payers.first().copied().filter(|_| payers.len() == 1);
        rows.payers.get(account).or(only).unwrap_or(account).clone()
    };
    let coarse = |key: &ComparisonKey| {
        let kind = kind_of(key);
        let is_pool = pools.contains(&kind);
        let account = if is_pool && !key.is_pool { payer_of(&key.account) } else { key.account.clone() };
        ComparisonKey { account: account.filter(|_| by_account), is_pool, charge: kind.0, keys: kind.1 }
    };
    let mut sorted: Vec<_> =
        rows.all.iter().map(|((key, span, class), billed)| (coarse(key), *span, *class, billed)).collect();
    sorted.sort_by(|a, b| (&a.0, a.1).cmp(&(&b.0, b.1)));
    let mut comparisons: BTreeMap<ComparisonKey, Vec<LineComparison>> = BTreeMap::new();
    for (key, span, class, billed) in sorted {
        let of_key = comparisons.entry(key).or_default();
        of_key.extend(
            of_key.last().is_none_or(|last| last.span.end <= span.start).then(|| LineComparison::new(span)),
        );
        if let Some(last) = of_key.last_mut() {
            last.span = last.span.hull(span);
            last.by_class[class as usize].absorb(billed);
        }
    }
    for line in bill.lines() {
        let key = ComparisonKey {
            account: line.account.clone(),
            is_pool: false,
            charge: Some(line.charge.name.clone()),
            keys: Some(keys_of(line)),
        };
        let (of_key, span) = (comparisons.entry(coarse(&key)).or_default(), line.period.period);
        let at = of_key.partition_point(|comparison| comparison.span.end <= span.start);
        if of_key.get(at).is_none_or(|comparison| !comparison.span.contains(span.start)) {
            of_key.insert(at, LineComparison::new(span));
        }
        of_key[at].lines.push(line);
    }
    comparisons
}

/// Compares the provider's `rows` with `bill`, which is the rated usage, and records each outcome in
/// `result`.
pub fn compare(rows: &GroupedBill, bill: &Bill, pricer: &Pricer, result: &mut Reconciliation) {
    result.diagnostics.extend_from_slice(bill.diagnostics());
    let mut defaults = AssumedDefaults::default();
    bill.lines().for_each(|line| defaults.add(pricer, line.account.as_ref(), line.period.period, None));
    result.diagnostics.extend(defaults.note(pricer.job));
    let (currency, comparisons) = (bill.currency(), comparisons(rows, bill));
    // The usage was rated as one pool, so with several payers each payer's pool is priced again.
    let has_payers = rows.payers.values().flatten().collect::<BTreeSet<_>>().len() > 1;
    let set_aside = |billed: &BilledSum, reason: UnpricedReason, result: &mut Reconciliation| {
        if let Some(first) = billed.first.clone() {
            result.leave_unpriced(reason, first, currency, (billed.rows, &billed.cost));
        }
    };
    for (key, comparison) in
        comparisons.iter().flat_map(|(key, of_key)| of_key.iter().map(move |comparison| (key, comparison)))
    {
        let [ordinary, dated, undated] = &comparison.by_class;
        let mut billed = ordinary.clone();
        let reprices = key.is_pool && has_payers;
        let compute_amounts =
            || amounts(&comparison.lines, &ordinary.covered, (key.is_pool, reprices), pricer);
        let expected = match reprices || !ordinary.covered.is_empty() {
            true => compute_amounts().map(|all| all.iter().map(|due| &due.amount).sum()),
            false => Ok(comparison.lines.iter().fold(Num::ZERO, |sum, line| &sum + &line.amount().into())),
        };
        let expected: Num = match expected {
            Ok(expected) => expected,
            Err(reason) => {
                comparison.by_class.iter().for_each(|class| set_aside(class, reason.clone(), result));
                continue;
            }
        };
        // A dated correction counts if the bill also has the rows that it corrects. Any correction counts if
        // the total is right with all of them.
        let with_all = &(&ordinary.cost + &dated.cost) + &undated.cost;
        let all_fit = !comparison.lines.is_empty() && result.accepts(currency, &with_all, &expected);
        for (class, counts) in [(dated, all_fit || ordinary.rows > 0), (undated, all_fit)] {
            if counts { billed.absorb(class) } else { set_aside(class, CORRECTION.into(), result) }
        }
        if billed.rows == 0 && comparison.lines.is_empty() {
            continue;
        }
        let tolerance = result.tolerance(currency);
        result.compare_amounts(currency, (&billed.cost, &expected), billed.rows, || {
            let discrepancy =
                Discrepancy { billed: &billed.cost, expected: &expected, tolerance: &tolerance };
            let mismatch = Mismatch {
                place: billed.first.clone(),
                rows: billed.rows,
                account: key.account.clone(),
                charge: key.charge.clone(),
                keys: key.keys.clone().unwrap_or_default(),
                cause: compute_amounts()
                    .ok()
                    .and_then(|amounts| explain(&billed, &amounts, &discrepancy, pricer)),
                ..Mismatch::default()
            };
            mismatch.during(comparison.span, &bill.calendar.zone)
        });
    }
}

/// The likely cause of a mismatch between `billed` and `expected_amounts`.
fn explain(
    billed: &BilledSum,
    expected_amounts: &[ExpectedAmount],
    discrepancy: &Discrepancy,
    pricer: &Pricer,
) -> Option<MismatchCause> {
    let (usages, costs): (Vec<BilledUsage>, _) =
        (expected_amounts.iter().filter_map(|due| due.usage.clone()).collect(), &billed.costs);
    let mut amounts = expected_amounts.iter().take(MAX_SUSPECT_LINES).map(|due| &due.amount);
    let is_repeated = |cost: &Num| costs.iter().filter(|other| *other == cost).count() > 1;
    match () {
        () if billed.rows == 0 => Some(cause("missing", "missing from the bill")),
        () if expected_amounts.is_empty() => Some(cause("not_due", "the usage has nothing to bill for it")),
        () if !billed.covered.is_empty() && discrepancy.expected.is_zero() => {
            Some(cause("not_due", "other rows of the bill cover all of the usage"))
        }
        () if costs.iter().any(|cost| discrepancy.fits(cost) && is_repeated(cost)) => {
            Some(cause("doubled", "a row is on the bill twice"))
        }
        () => causes::of_usages(discrepancy, &usages, pricer)
            .or_else(|| {
                (expected_amounts.len() > 1 && amounts.clone().any(|amount| discrepancy.fits(&-amount)))
                    .then(|| cause("missing", "one of its lines is missing"))
            })
            .or_else(|| {
                amounts
                    .any(|amount| discrepancy.fits(amount))
                    .then(|| cause("doubled", "one of its lines is billed twice"))
            })
            .or_else(|| other_quantity(billed.quantity.as_ref()?, expected_amounts, discrepancy, pricer)),
    }
}

/// The cause if the billed amount is right for the bill's own quantity, which differs from the usage.
fn other_quantity(
    billed: &Num,
    expected_amounts: &[ExpectedAmount],
    discrepancy: &Discrepancy,
    pricer: &Pricer,
) -> Option<MismatchCause> {
    let [ExpectedAmount { first, usage: Some(usage), .. }] = expected_amounts else { return None };
    let amount = pricer.expected(&BilledUsage { quantity: Some(billed.clone()), ..usage.clone() }).ok()?;
    let scale = Num::from(first.quantity()?).checked_div(&usage_of(*first, pricer)?.0.quantity?)?;
    let [billed, used] = [billed, usage.quantity.as_ref()?]
        .map(|quantity| (quantity * &scale).round_places(crate::base::num::SHOWN_PLACES));
    let unit = first.unit().map(|unit| format!(" {unit}")).unwrap_or_default();
    discrepancy
        .fits(&(&amount - discrepancy.expected))
        .then(|| cause("quantity", format!("the bill has {billed}{unit}, and the usage {used}{unit}")))
}
