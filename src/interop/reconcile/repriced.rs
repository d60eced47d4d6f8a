//! A bill's quantities at a tariff's prices: row by row where there is one price, and else a period at a time.

use std::collections::{BTreeMap, BTreeSet};

use super::causes::{self, Case, cause};
use super::defaults::Defaults;
use super::doubts::Doubt;
use super::formats::Role;
use super::kinds::Kind;
use super::pricer::{Claim, Pricer, UNKNOWN_CODE};
use super::reading;
use super::rows::Row;
use super::tally::{Basis, Mismatch, Reason, Reconciliation};
use super::units::UnitCheck;
use super::{Audit, CORRECTION};
use crate::base::diag::{Code, Diagnostic, Error};
use crate::base::num::Num;
use crate::base::text::{Name, count, quote, quoted_list};
use crate::base::time::Period;
use crate::driver::Plan;
use crate::input::Source;

/// The rows that climb one ladder together.
struct Group {
    claim: Claim,
    cost: Num,
    /// Its first row, with the number and the quantity of them all.
    first: Mismatch,
}

/// The first key is the account, or the payer of a pool.
type Ladder = (Option<Name>, Period, Name, Vec<(Name, Name)>);

/// For each account or payer, period and rate code: the room that is left in its tier, and its first row.
type Rooms = BTreeMap<(Option<Name>, Period, Name), (Num, (Name, u64))>;

/// What is kept from row to row.
#[derive(Default)]
struct Seen {
    groups: BTreeMap<Ladder, Group>,
    /// The ladders on which some row names its tier.
    coded: BTreeSet<Ladder>,
    rooms: Rooms,
    units: UnitCheck,
    defaults: Defaults,
}

const NO_UNIT_PRICE: &str = "no unit price";

pub fn check(
    audit: &Audit,
    bill: Vec<Source>,
    plan: &Plan,
    result: &mut Reconciliation,
) -> Result<(), Error> {
    let (pricer, mut seen) = (Pricer::new(&plan.0), Seen::default());
    reading::read(audit, bill, Some(plan), result, &mut |row, result| {
        take(row, &pricer, &mut seen, result)
            .inspect_err(|reason| doubt_unpriced(row, reason, &pricer, result))
    })?;
    result.diagnostics.extend(overfull(&seen.rooms));
    result.diagnostics.extend(seen.defaults.note(&plan.0));
    let currency = plan.0.tariff.currency.to_string();
    let mut restarted = None;
    for (ladder, Group { claim, cost, first }) in seen.groups {
        let (place, rows) = (first.place.clone().unwrap_or_default(), first.rows);
        let is_mixed = seen.coded.contains(&ladder);
        let verdict = match pricer.expected(&claim) {
            Ok(expected) if is_mixed && !result.accepts(&currency, &cost, &expected) => {
                Err("it has no rate code, and other rows of its tiers do, so it takes `--usage`".into())
            }
            expected => expected.map(|own| judge(&claim, (&cost, &own), rows, || first, &pricer, result)),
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

/// A row must not escape the tariff's price for its keys by an odd rate code or an empty cell.
fn doubt_unpriced(row: &Row, reason: &str, pricer: &Pricer, result: &mut Reconciliation) {
    let Some(cost) = row.cost.as_ref().filter(|cost| cost.is_positive()) else { return };
    if [UNKNOWN_CODE, NO_UNIT_PRICE].contains(&reason)
        && row.quantity.is_some()
        && row.kind(Basis::Usage) == Kind::Usage
        && !row.is_correction()
        && pricer.identify(row, false).is_ok_and(|own| !own.keys.is_empty() && !pricer.lacks_price(&own))
    {
        result.doubt(Doubt::Priceable, row, cost, || reason.into());
    }
}

/// Who climbs a claim's tiers: the payer if its accounts are pooled, and else the account.
fn owner_of(row: &Row, claim: &Claim, pricer: &Pricer) -> Option<Name> {
    if pricer.is_pooled(claim) { row.payer() } else { claim.account.clone() }
}

/// The ladder that a row climbs, by its keys rather than its rate code.
fn ladder_of(row: &Row, pricer: &Pricer) -> Option<Ladder> {
    let claim = pricer.identify(row, false).ok()?;
    let (period, _) = pricer.periods(claim.account.as_ref(), row.span).ok()?;
    Some((owner_of(row, &claim, pricer), period, claim.charge, claim.keys))
}

fn fill(row: &Row, claim: &Claim, pricer: &Pricer, rooms: &mut Rooms) -> Option<()> {
    let (room, (first, last)) = (pricer.room(claim)?, pricer.periods(claim.account.as_ref(), row.span).ok()?);
    let key = (
        owner_of(row, claim, pricer),
        first,
        claim.code.clone().filter(|_| first == last && first != Period::ALWAYS)?,
    );
    let (left, _) = rooms.entry(key).or_insert_with(|| (room, row.place()));
    *left = &*left - claim.quantity.as_ref()?;
    Some(())
}

/// Each row may be right for its tier, while the bill never climbs to the next.
fn overfull(rooms: &Rooms) -> Option<Diagnostic> {
    let all: Vec<_> = rooms.iter().filter(|(_, (left, _))| left.is_negative()).collect();
    let ((.., code), (_, (file, line))) = all.iter().min_by_key(|(_, (_, place))| place)?;
    let message = format!(
        "the bill has more in {} than fits in one period, first in {} from {file}:{line}",
        count(all.len(), "tier"),
        quote(code)
    );
    let help = "the rest belongs in the next tier. `--usage` checks that to the cent";
    Some(Diagnostic::new(Code::Unchecked, message).with_help(help))
}

fn take(row: &Row, pricer: &Pricer, seen: &mut Seen, result: &mut Reconciliation) -> Result<(), Reason> {
    let cost = row.cost.as_ref().ok_or("no cost")?;
    row.kind(Basis::Tariff).check()?;
    if row.has(Role::Price) && row.price.is_none() && row.text(Role::Charge).is_empty() {
        return Err(NO_UNIT_PRICE.into());
    }
    let mut claim = pricer.identify(row, true)?;
    let is_linear = pricer.measure(&mut claim, row.quantity.as_ref())?;
    // A correction belongs to rows that this bill may not have, and its cost need not follow from its quantity.
    if row.is_correction() {
        let expected = pricer.expected(&claim).ok().filter(|_| is_linear);
        expected.filter(|own| result.accepts(row.currency(), cost, own)).ok_or(CORRECTION)?;
    }
    seen.units.check(row, &claim, pricer, result);
    seen.defaults.add(pricer, claim.account.as_ref(), claim.span, Some(&claim.charge));
    let contracts = &pricer.job.contracts;
    if contracts.lacks(claim.account.as_ref()) && !contracts.left_to_defaults().is_empty() {
        result.doubt(Doubt::UnlistedAccount, row, &Num::ZERO, || {
            quoted_list(contracts.left_to_defaults(), "and")
        });
    }
    if is_linear {
        claim.quantity.as_ref().ok_or("no quantity")?;
        if !row.is_correction() || claim.quantity.as_ref().is_some_and(Num::is_negative) {
            fill(row, &claim, pricer, &mut seen.rooms);
        }
        seen.coded.extend(pricer.names_a_tier(&claim).then(|| ladder_of(row, pricer)).flatten());
        judge(&claim, (cost, &pricer.expected(&claim)?), 1, || row.mismatch(), pricer, result);
        return Ok(());
    }
    let (first, last) = pricer.periods(claim.account.as_ref(), row.span)?;
    if first != last {
        return Err("it covers several of the tariff's periods, so it takes `--usage`".into());
    }
    let owner = owner_of(row, &claim, pricer);
    let new = || {
        let described = Mismatch { account: owner.clone(), quantity: None, code: None, ..row.mismatch() };
        Group {
            claim: Claim { span: first, quantity: None, ..claim.clone() },
            cost: Num::ZERO,
            first: described,
        }
    };
    let group = seen
        .groups
        .entry((owner.clone(), first, claim.charge.clone(), claim.keys.clone()))
        .or_insert_with(new);
    group.claim.add(claim.quantity.as_ref());
    group.cost += cost;
    group.first.rows += 1;
    if let Some((quantity, unit)) = &row.quantity {
        let (sum, own) = group.first.quantity.get_or_insert_with(|| (Num::ZERO, (*unit).into()));
        *sum += quantity;
        *own = if **own == **unit { own.clone() } else { "mixed units".into() };
    }
    Ok(())
}

fn judge(
    claim: &Claim,
    (cost, exact): (&Num, &Num),
    rows: u64,
    first: impl FnOnce() -> Mismatch,
    pricer: &Pricer,
    result: &mut Reconciliation,
) {
    let tariff = pricer.job.tariff;
    let (currency, rounding) = (tariff.currency.to_string(), tariff.line_rounding());
    let (tolerance, rounded) = (result.tolerance(&currency), exact.round_to(&rounding.step, rounding.mode));
    // A row may be a whole line, which the tariff rounds, or a part of one.
    let expected =
        if *cost != rounded && result.accepts(&currency, cost, exact) { exact.clone() } else { rounded };
    result.judge(&currency, (cost, &expected), rows, || {
        let case = Case { billed: cost, expected: &expected, tolerance: &tolerance };
        let found = causes::of_claims(&case, std::slice::from_ref(claim), pricer);
        let cause = found
            .or_else(|| exact.is_zero().then(|| cause("not_due", "free under the tariff and its options")));
        Mismatch { charge: Some(claim.charge.clone()), keys: claim.keys.clone(), cause, ..first() }
            .during(claim.span, &tariff.calendar.zone)
    });
}
