//! A bill against the bill that the user's own metering gives, as finely as both sides tell their lines apart.

use std::collections::{BTreeMap, BTreeSet};

use super::causes::{self, Case, Cause, MOST_SUSPECTS, cause};
use super::defaults::Defaults;
use super::dues::{self, Due, keys_of};
use super::kinds::Kind;
use super::pricer::{Claim, NO_PRICE, Pricer};
use super::reading;
use super::rows::Row;
use super::tally::{Basis, Mismatch, Reason, Reconciliation};
use super::units::UnitCheck;
use super::{Audit, CORRECTION};
use crate::base::diag::{Code, Diagnostic, Error};
use crate::base::num::Num;
use crate::base::text::{Name, quote};
use crate::base::time::Period;
use crate::driver::Plan;
use crate::engine::{Bill, Line};
use crate::input::Source;

/// `None` is what a row does not say.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Subject {
    /// The account, or the payer of a pool.
    account: Option<Name>,
    is_pool: bool,
    charge: Option<Name>,
    keys: Option<Vec<(Name, Name)>>,
}

/// Some rows of the bill.
#[derive(Clone, Default)]
pub struct Billed {
    cost: Num,
    rows: u64,
    first: Option<(Name, u64)>,
    /// Of the first few rows, to find one that is there twice.
    costs: Vec<Num>,
    /// In base units.
    quantity: Option<Num>,
    /// The usage that is paid for in another way, by its charge and keys.
    covered: Vec<Claim>,
}

impl Billed {
    fn absorb(&mut self, other: &Billed) {
        self.cost += &other.cost;
        self.rows += other.rows;
        self.first = self.first.take().into_iter().chain(other.first.clone()).min();
        self.costs.extend(other.costs.iter().take(MOST_SUSPECTS.saturating_sub(self.costs.len())).cloned());
        other.quantity.iter().for_each(|more| *self.quantity.get_or_insert_default() += more);
        for more in &other.covered {
            let is_alike = |own: &&mut Claim| {
                (&own.charge, &own.keys) == (&more.charge, &more.keys) && own.span == more.span
            };
            match self.covered.iter_mut().find(is_alike) {
                Some(own) => own.add(more.quantity.as_ref()),
                None => self.covered.push(more.clone()),
            }
        }
    }
}

/// How a row counts in its comparison.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Part {
    Ordinary,
    /// A correction that has the time of what it corrects.
    Dated,
    /// A correction that may be for any period.
    Undated,
}

#[derive(Default)]
pub struct Rows {
    all: BTreeMap<(Subject, Period, Part), Billed>,
    /// Of each account.
    payers: BTreeMap<Option<Name>, Option<Name>>,
}

pub fn read(
    audit: &Audit,
    bill: Vec<Source>,
    plan: &Plan,
    result: &mut Reconciliation,
) -> Result<Rows, Error> {
    let (pricer, mut rows, mut moved) = (Pricer::new(&plan.0), Rows::default(), None);
    let mut units = UnitCheck::default();
    reading::read(audit, bill, Some(plan), result, &mut |row, result| {
        if *rows.payers.entry(row.account()).or_insert_with(|| row.payer()) != row.payer()
            && row.payer().is_some()
        {
            moved = moved.take().or(row.account());
        }
        take(row, &pricer, &mut rows, |claim| units.check(row, claim, &pricer, result))
    })?;
    if let Some(account) = moved.filter(|_| rows.all.keys().any(|(subject, ..)| subject.is_pool)) {
        let message =
            format!("the account {} has two payers, and its usage counts for the first", quote(&account));
        let help = "check the time under each payer on its own, with `--from` and `--to`";
        result.diagnostics.push(Diagnostic::new(Code::Unchecked, message).with_help(help));
    }
    Ok(rows)
}

/// `check_unit` gets the claims whose quantities are taken off the usage.
fn take(row: &Row, pricer: &Pricer, rows: &mut Rows, check_unit: impl FnOnce(&Claim)) -> Result<(), Reason> {
    let (cost, named, account) =
        (row.cost.clone().ok_or("no cost")?, pricer.named_charge(row)?, row.account());
    let mut claim = pricer.identify(row, false).ok();
    let kind = match row.kind(Basis::Usage) {
        // The tariff itself has such a charge.
        Kind::TaxOrCredit if row.names_charge() => Kind::Usage,
        kind @ (Kind::Usage | Kind::Covered | Kind::Spot) => kind,
        kind => return kind.check(),
    };
    if named.is_none() && claim.as_ref().is_some_and(|claim| pricer.lacks_price(claim)) {
        return kind.check().and(Err(NO_PRICE.into()));
    }
    let is_linear = claim.as_mut().and_then(|claim| pricer.measure(claim, row.quantity.as_ref()).ok());
    let is_pool = row.columns.lists_tiers()
        && is_linear == Some(false)
        && claim.as_ref().is_some_and(|claim| pricer.is_pooled(claim));
    let (first, last) = pricer.periods(account.as_ref(), row.span)?;
    let (span, quantity) = (first.hull(last), claim.as_ref().and_then(|claim| claim.quantity.clone()));
    let own = match &claim {
        _ if kind == Kind::Usage => {
            let first = Some(row.place());
            Billed { costs: vec![cost.clone()], cost, rows: 1, first, quantity, covered: Vec::new() }
        }
        Some(claim) if quantity.is_some() => {
            check_unit(claim);
            Billed {
                covered: vec![Claim { span: pricer.pieces(claim)?, ..claim.clone() }],
                ..Billed::default()
            }
        }
        _ => return kind.check(),
    };
    let part = match row.is_correction() && kind == Kind::Usage {
        false => Part::Ordinary,
        true if row.is_late => Part::Dated,
        true => Part::Undated,
    };
    let (charge, keys) = claim.map(|claim| (claim.charge, claim.keys)).unzip();
    let account = if is_pool { row.payer() } else { account };
    let subject = Subject { account, is_pool, charge: charge.or(named.cloned()), keys };
    rows.all.entry((subject, span, part)).or_default().absorb(&own);
    kind.check()
}

/// One comparison.
struct Pair<'b> {
    span: Period,
    /// For each [`Part`].
    parts: [Billed; 3],
    lines: Vec<Line<'b>>,
}

impl Pair<'_> {
    fn new(span: Period) -> Self {
        Pair { span, parts: Default::default(), lines: Vec::new() }
    }
}

fn pairs<'b>(rows: &Rows, bill: &'b Bill) -> BTreeMap<Subject, Vec<Pair<'b>>> {
    let subjects = || rows.all.keys().map(|(subject, ..)| subject);
    let by_account = (rows.all.is_empty() || rows.payers.keys().any(Option::is_some))
        && bill.lines().any(|line| line.account.is_some());
    let by_charge = subjects().all(|own| own.charge.is_some());
    let unkeyed: BTreeSet<_> = subjects().filter(|own| own.keys.is_none()).map(|own| &own.charge).collect();
    let is_keyed = |charge: &Option<Name>| by_charge && !unkeyed.contains(charge);
    let kind_of = |own: &Subject| {
        (own.charge.clone().filter(|_| by_charge), own.keys.clone().filter(|_| is_keyed(&own.charge)))
    };
    let pools: BTreeSet<_> = subjects().filter(|own| own.is_pool).map(kind_of).collect();
    let payers: BTreeSet<_> = rows.payers.values().collect();
    // An account that the bill lacks can only be placed if there is one payer.
    let payer_of = |account: &Option<Name>| {
        let only = payers.first().copied().filter(|_| payers.len() == 1);
        rows.payers.get(account).or(only).unwrap_or(account).clone()
    };
    let coarse = |own: &Subject| {
        let kind = kind_of(own);
        let is_pool = pools.contains(&kind);
        let account = if is_pool && !own.is_pool { payer_of(&own.account) } else { own.account.clone() };
        Subject { account: account.filter(|_| by_account), is_pool, charge: kind.0, keys: kind.1 }
    };
    let mut sorted: Vec<_> = rows
        .all
        .iter()
        .map(|((subject, span, part), billed)| (coarse(subject), *span, *part, billed))
        .collect();
    sorted.sort_by(|a, b| (&a.0, a.1).cmp(&(&b.0, b.1)));
    let mut pairs: BTreeMap<Subject, Vec<Pair>> = BTreeMap::new();
    for (subject, span, part, billed) in sorted {
        let own = pairs.entry(subject).or_default();
        own.extend(own.last().is_none_or(|last| last.span.end <= span.start).then(|| Pair::new(span)));
        if let Some(last) = own.last_mut() {
            last.span = last.span.hull(span);
            last.parts[part as usize].absorb(billed);
        }
    }
    for line in bill.lines() {
        let subject = Subject {
            account: line.account.clone(),
            is_pool: false,
            charge: Some(line.charge.name.clone()),
            keys: Some(keys_of(line)),
        };
        let (own, span) = (pairs.entry(coarse(&subject)).or_default(), line.period.period);
        let at = own.partition_point(|pair| pair.span.end <= span.start);
        if own.get(at).is_none_or(|pair| !pair.span.contains(span.start)) {
            own.insert(at, Pair::new(span));
        }
        own[at].lines.push(line);
    }
    pairs
}

pub fn compare(rows: &Rows, bill: &Bill, pricer: &Pricer, result: &mut Reconciliation) {
    result.diagnostics.extend_from_slice(bill.diagnostics());
    let mut defaults = Defaults::default();
    bill.lines().for_each(|line| defaults.add(pricer, line.account.as_ref(), line.period.period, None));
    result.diagnostics.extend(defaults.note(pricer.job));
    let (currency, pairs) = (bill.currency(), pairs(rows, bill));
    // The usage is rated as one pool.
    let has_payers = rows.payers.values().flatten().collect::<BTreeSet<_>>().len() > 1;
    let set_aside = |billed: &Billed, reason: Reason, result: &mut Reconciliation| {
        if let Some(first) = billed.first.clone() {
            result.leave_unpriced(reason, first, currency, (billed.rows, &billed.cost));
        }
    };
    for (subject, pair) in pairs.iter().flat_map(|(subject, own)| own.iter().map(move |pair| (subject, pair)))
    {
        let [ordinary, dated, undated] = &pair.parts;
        let mut billed = ordinary.clone();
        let reprices = subject.is_pool && has_payers;
        let dues = || dues::of(&pair.lines, &ordinary.covered, (subject.is_pool, reprices), pricer);
        let expected = match reprices || !ordinary.covered.is_empty() {
            true => dues().map(|all| all.iter().map(|due| &due.amount).sum()),
            false => Ok(pair.lines.iter().fold(Num::ZERO, |sum, line| &sum + &line.amount().into())),
        };
        let expected: Num = match expected {
            Ok(expected) => expected,
            Err(reason) => {
                pair.parts.iter().for_each(|part| set_aside(part, reason.clone(), result));
                continue;
            }
        };
        // A correction counts where the bill has what it corrects, or where it makes the amount right.
        let with_all = &(&ordinary.cost + &dated.cost) + &undated.cost;
        let all_fit = !pair.lines.is_empty() && result.accepts(currency, &with_all, &expected);
        for (part, counts) in [(dated, all_fit || ordinary.rows > 0), (undated, all_fit)] {
            if counts { billed.absorb(part) } else { set_aside(part, CORRECTION.into(), result) }
        }
        if billed.rows == 0 && pair.lines.is_empty() {
            continue;
        }
        let tolerance = result.tolerance(currency);
        result.judge(currency, (&billed.cost, &expected), billed.rows, || {
            let case = Case { billed: &billed.cost, expected: &expected, tolerance: &tolerance };
            let own = Mismatch {
                place: billed.first.clone(),
                rows: billed.rows,
                account: subject.account.clone(),
                charge: subject.charge.clone(),
                keys: subject.keys.clone().unwrap_or_default(),
                cause: explain(&billed, &dues().unwrap_or_default(), &case, pricer),
                ..Mismatch::default()
            };
            own.during(pair.span, &bill.calendar.zone)
        });
    }
}

fn explain(billed: &Billed, dues: &[Due], case: &Case, pricer: &Pricer) -> Option<Cause> {
    let (claims, costs): (Vec<Claim>, _) =
        (dues.iter().filter_map(|due| due.claim.clone()).collect(), &billed.costs);
    let mut amounts = dues.iter().take(MOST_SUSPECTS).map(|due| &due.amount);
    let is_repeated = |cost: &Num| costs.iter().filter(|own| *own == cost).count() > 1;
    match () {
        () if billed.rows == 0 => Some(cause("missing", "missing from the bill")),
        () if dues.is_empty() => Some(cause("not_due", "the usage has nothing to bill for it")),
        () if !billed.covered.is_empty() && case.expected.is_zero() => {
            Some(cause("not_due", "other rows of the bill cover all of the usage"))
        }
        () if costs.iter().any(|cost| case.fits(cost) && is_repeated(cost)) => {
            Some(cause("doubled", "a row is on the bill twice"))
        }
        () => causes::of_claims(case, &claims, pricer)
            .or_else(|| {
                (dues.len() > 1 && amounts.clone().any(|own| case.fits(&-own)))
                    .then(|| cause("missing", "one of its lines is missing"))
            })
            .or_else(|| {
                amounts
                    .any(|own| case.fits(own))
                    .then(|| cause("doubled", "one of its lines is billed twice"))
            })
            .or_else(|| other_quantity(billed.quantity.as_ref()?, dues, case, pricer)),
    }
}

/// The bill's price is right for its own quantity.
fn other_quantity(billed: &Num, dues: &[Due], case: &Case, pricer: &Pricer) -> Option<Cause> {
    let [Due { first, claim: Some(claim), .. }] = dues else { return None };
    let amount = pricer.expected(&Claim { quantity: Some(billed.clone()), ..claim.clone() }).ok()?;
    let scale = Num::from(first.quantity()?).checked_div(&dues::claim_of(*first, pricer)?.0.quantity?)?;
    let [billed, used] = [billed, claim.quantity.as_ref()?]
        .map(|own| (own * &scale).round_places(crate::base::num::SHOWN_PLACES));
    let unit = first.unit().map(|unit| format!(" {unit}")).unwrap_or_default();
    case.fits(&(&amount - case.expected))
        .then(|| cause("quantity", format!("the bill has {billed}{unit}, and the usage {used}{unit}")))
}
