//! A bill against the bill that the user's own metering gives, as finely as both sides tell their lines apart.

use std::collections::{BTreeMap, BTreeSet};

use super::Audit;
use super::causes::{self, Case, Cause, MOST_SUSPECTS, cause};
use super::pricer::{Claim, NO_PRICE, Pricer};
use super::rows::{self, Row};
use super::tally::{Mismatch, Reason, Reconciliation};
use crate::diag::Error;
use crate::eval::{Bill, Line};
use crate::input::Source;
use crate::num::Num;
use crate::rate::Plan;
use crate::text::Name;
use crate::time::Period;

/// `None` is what a row does not say.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Subject {
    account: Option<Name>,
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
}

impl Billed {
    fn absorb(&mut self, other: &Billed) {
        self.cost += &other.cost;
        self.rows += other.rows;
        self.first = self.first.take().into_iter().chain(other.first.clone()).min();
        self.costs.extend(other.costs.iter().take(MOST_SUSPECTS.saturating_sub(self.costs.len())).cloned());
        other.quantity.iter().for_each(|more| *self.quantity.get_or_insert_default() += more);
    }
}

type Rows = BTreeMap<(Subject, Period), Billed>;

pub fn read(
    audit: &Audit,
    bill: Vec<Source>,
    plan: &Plan,
    result: &mut Reconciliation,
) -> Result<Rows, Error> {
    let (pricer, mut all) = (Pricer::new(&plan.0), Rows::new());
    rows::read(audit, bill, Some(plan), result, &mut |row, _| take(row, &pricer, &mut all))?;
    Ok(all)
}

fn take(row: &Row, pricer: &Pricer, all: &mut Rows) -> Result<(), Reason> {
    let (cost, named, account) =
        (row.cost.clone().ok_or("no cost")?, pricer.named_charge(row)?, row.account());
    let mut claim = pricer.identify(row, false).ok();
    if named.is_none() {
        row.check_category()?;
        claim.as_ref().filter(|claim| pricer.lacks_price(claim)).map_or(Ok(()), |_| Err(NO_PRICE))?;
    }
    let quantity = claim
        .as_mut()
        .and_then(|claim| pricer.measure(claim, row.quantity.as_ref()).ok().and(claim.quantity.clone()));
    let (first, last) = pricer.periods(account.as_ref(), row.span)?;
    let (charge, keys) = claim.map(|claim| (claim.charge, claim.keys)).unzip();
    let own = Billed { costs: vec![cost.clone()], cost, rows: 1, first: Some(row.place()), quantity };
    all.entry((Subject { account, charge: charge.or(named.cloned()), keys }, first.hull(last)))
        .or_default()
        .absorb(&own);
    Ok(())
}

/// One comparison.
struct Pair<'b> {
    span: Period,
    billed: Billed,
    lines: Vec<Line<'b>>,
}

pub fn compare(rows: &Rows, bill: &Bill, pricer: &Pricer, result: &mut Reconciliation) {
    let subjects = || rows.keys().map(|(subject, _)| subject);
    let by_account = (rows.is_empty() || subjects().any(|own| own.account.is_some()))
        && bill.lines().any(|line| line.account.is_some());
    let by_charge = subjects().all(|own| own.charge.is_some());
    let unkeyed: BTreeSet<_> = subjects().filter(|own| own.keys.is_none()).map(|own| &own.charge).collect();
    let coarse = |own: Subject| Subject {
        account: own.account.filter(|_| by_account),
        keys: own.keys.filter(|_| by_charge && !unkeyed.contains(&own.charge)),
        charge: own.charge.filter(|_| by_charge),
    };
    let mut sorted: Vec<_> =
        rows.iter().map(|((subject, span), billed)| (coarse(subject.clone()), *span, billed)).collect();
    sorted.sort_by(|a, b| (&a.0, a.1).cmp(&(&b.0, b.1)));
    let mut pairs: BTreeMap<Subject, Vec<Pair>> = BTreeMap::new();
    for (subject, span, billed) in sorted {
        let own = pairs.entry(subject).or_default();
        match own.last_mut().filter(|last| last.span.end > span.start) {
            Some(last) => {
                last.span = last.span.hull(span);
                last.billed.absorb(billed);
            }
            None => own.push(Pair { span, billed: billed.clone(), lines: Vec::new() }),
        }
    }
    for line in bill.lines() {
        let subject = Subject {
            account: line.account.clone(),
            charge: Some(line.charge.name.clone()),
            keys: Some(keys_of(line)),
        };
        let (own, span) = (pairs.entry(coarse(subject)).or_default(), line.period.period);
        let at = own.partition_point(|pair| pair.span.end <= span.start);
        if own.get(at).is_none_or(|pair| !pair.span.contains(span.start)) {
            own.insert(at, Pair { span, billed: Billed::default(), lines: Vec::new() });
        }
        own[at].lines.push(line);
    }
    result.diagnostics.extend_from_slice(bill.diagnostics());
    for (subject, pair) in pairs.iter().flat_map(|(subject, own)| own.iter().map(move |pair| (subject, pair)))
    {
        let expected = pair.lines.iter().fold(Num::ZERO, |sum, line| &sum + &line.amount().into());
        let (billed, tolerance) = (&pair.billed, result.tolerance.clone());
        result.judge(bill.currency(), (&billed.cost, &expected), 1, || {
            let own = Mismatch {
                place: billed.first.clone(),
                rows: billed.rows,
                account: subject.account.clone(),
                charge: subject.charge.clone(),
                keys: subject.keys.clone().unwrap_or_default(),
                cause: explain(
                    pair,
                    &Case { billed: &billed.cost, expected: &expected, tolerance: &tolerance },
                    pricer,
                ),
                ..Mismatch::default()
            };
            own.during(pair.span, &bill.calendar.zone)
        });
    }
}

fn keys_of(line: Line) -> Vec<(Name, Name)> {
    line.keys.iter().map(|key| (key.name.clone(), key.value.clone())).collect()
}

fn explain(pair: &Pair, case: &Case, pricer: &Pricer) -> Option<Cause> {
    let claim = |line: &Line| {
        let (span, charge) = (line.part.unwrap_or(line.period).period, line.charge.name.clone());
        let mut claim = Claim {
            account: line.account.clone(),
            span,
            charge,
            keys: keys_of(*line),
            code: None,
            quantity: None,
        };
        pricer
            .measure(&mut claim, line.quantity().map(|quantity| (quantity.into(), "")).as_ref())
            .ok()
            .map(|_| claim)
    };
    let (claims, costs): (Vec<Claim>, _) =
        (pair.lines.iter().filter_map(claim).collect(), &pair.billed.costs);
    let mut amounts = pair.lines.iter().take(MOST_SUSPECTS).map(|line| Num::from(line.amount()));
    let is_repeated = |cost: &Num| costs.iter().filter(|own| *own == cost).count() > 1;
    match () {
        () if pair.billed.rows == 0 => Some(cause("missing", "missing from the bill")),
        () if pair.lines.is_empty() => Some(cause("not_due", "the usage has nothing to bill for it")),
        () if costs.iter().any(|cost| case.fits(cost) && is_repeated(cost)) => {
            Some(cause("doubled", "a row is on the bill twice"))
        }
        () => causes::of_claims(case, &claims, pricer)
            .or_else(|| {
                (pair.lines.len() > 1 && amounts.clone().any(|own| case.fits(&-&own)))
                    .then(|| cause("missing", "one of its lines is missing"))
            })
            .or_else(|| {
                amounts
                    .any(|own| case.fits(&own))
                    .then(|| cause("doubled", "one of its lines is billed twice"))
            })
            .or_else(|| other_quantity(pair, &claims, case, pricer)),
    }
}

/// The bill's price is right for its own quantity.
fn other_quantity(pair: &Pair, claims: &[Claim], case: &Case, pricer: &Pricer) -> Option<Cause> {
    let ([line], [claim], Some(billed)) = (&pair.lines[..], claims, &pair.billed.quantity) else {
        return None;
    };
    let amount = pricer.expected(&Claim { quantity: Some(billed.clone()), ..claim.clone() }).ok()?;
    let (used, unit) =
        (Num::from(line.quantity()?), line.unit().map(|unit| format!(" {unit}")).unwrap_or_default());
    let billed =
        (billed * &used).checked_div(claim.quantity.as_ref()?)?.round_places(crate::num::SHOWN_PLACES);
    case.fits(&(&amount - case.expected))
        .then(|| cause("quantity", format!("the bill has {billed}{unit}, and the usage {used}{unit}")))
}
