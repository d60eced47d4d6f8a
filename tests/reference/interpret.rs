//! The language's rules, tick by tick and line by line.

use std::collections::{BTreeMap, BTreeSet};

use num_traits::{Signed, Zero};

use crate::model::{
    Bill, Fold, KINDS, Meter, Milli, Q, Rounding, Row, Shape, Step, TICKS_PER_HOUR, Tariff, Version, ZONES,
};

pub fn ratio(numerator: i64, denominator: i64) -> Q {
    Q::new(numerator.into(), denominator.into())
}

pub fn exact(value: Milli) -> Q {
    ratio(value.0, 1000)
}

pub fn round(value: &Q, mode: Rounding, step: &Q) -> Q {
    let steps = value.abs() / step;
    let (below, above) = (steps.floor(), steps.ceil());
    let whole = match mode {
        Rounding::Up => above,
        Rounding::Down => below,
        Rounding::HalfEven if steps.fract() == ratio(1, 2) && (&below / ratio(2, 1)).is_integer() => below,
        Rounding::HalfUp | Rounding::HalfEven => (steps + ratio(1, 2)).floor(),
    };
    whole * step * value.signum()
}

/// What one row contributes in one period (traffic), or in one tick (size).
struct Fact {
    account: usize,
    tick: i64,
    country: usize,
    kind: usize,
    traffic: Option<Q>,
    size: Option<Q>,
}

fn facts(tariff: &Tariff, rows: &[Row]) -> Vec<Fact> {
    let mut facts = Vec::new();
    let fact = |row: &Row, tick, traffic, size: Option<Milli>| Fact {
        account: row.account,
        tick,
        country: row.country,
        kind: row.kind.unwrap_or(0),
        traffic,
        size: size.map(exact),
    };
    if tariff.shape != Shape::Log {
        for row in rows {
            let ticks: Vec<i64> = (row.start..row.start + row.ticks).collect();
            facts.extend(ticks.iter().map(|tick| fact(row, *tick, None, row.size)));
            for share in ticks.chunk_by(|a, b| a / tariff.period_ticks == b / tariff.period_ticks) {
                facts.push(fact(
                    row,
                    share[0],
                    row.traffic.map(|all| exact(all) * ratio(share.len() as i64, row.ticks)),
                    None,
                ));
            }
        }
        return facts;
    }
    let last = rows.iter().map(|row| row.start).max().unwrap_or(0);
    let mut open: BTreeMap<(usize, usize), Row> = BTreeMap::new();
    for tick in 0..=last {
        for row in rows.iter().filter(|row| row.start == tick) {
            let before = open.remove(&(row.account, row.resource));
            let (kind, size) = before.map_or((None, None), |before| (before.kind, before.size));
            let after = Row { kind: row.kind.or(kind), size: row.size.or(size), ..row.clone() };
            // A row that only closes its resource does not make its period one of the account's.
            let is_read = |meter: &Meter| {
                matches!(meter.fold, Fold::Sum | Fold::SumOfRounded(_))
                    && meter.kind.is_none_or(|k| k == after.kind.unwrap_or(0))
            };
            let mut meters = tariff
                .charges
                .iter()
                .flat_map(|charge| [Some(charge.meter), charge.when.map(|when| when.0)])
                .flatten();
            if !row.released || (row.traffic.is_some() && meters.any(|meter| is_read(&meter))) {
                facts.push(fact(&after, tick, row.traffic.map(exact), None));
            }
            if !row.released {
                open.insert((row.account, row.resource), after);
            }
        }
        facts.extend(open.values().filter(|_| tick < last).map(|state| fact(state, tick, None, state.size)));
    }
    facts
}

/// The meter's value, if it read anything.
fn measure(meter: Meter, facts: &[&Fact]) -> Option<Q> {
    let facts = facts.iter().filter(|fact| meter.kind.is_none_or(|kind| kind == fact.kind));
    let mut by_tick: BTreeMap<i64, Q> = BTreeMap::new();
    for fact in facts {
        let value = match meter.fold {
            Fold::Sum => fact.traffic.clone(),
            Fold::SumOfRounded(step) => {
                fact.traffic.as_ref().map(|traffic| round(traffic, Rounding::Up, &exact(step)))
            }
            Fold::Peak => fact.size.clone(),
            Fold::SizeHours => fact.size.as_ref().map(|size| size * ratio(1, TICKS_PER_HOUR)),
        };
        value.into_iter().for_each(|value| *by_tick.entry(fact.tick).or_default() += value);
    }
    by_tick.into_values().reduce(|a, b| if matches!(meter.fold, Fold::Peak) { a.max(b) } else { a + b })
}

pub fn price(version: &Version, zone: usize, quantity: &Q) -> Q {
    let ladder = &version.ladders[zone];
    let mut total = Q::zero();
    for (index, (lower, price, fee)) in ladder.iter().enumerate() {
        let (lower, price, fee) = (exact(*lower), exact(*price), exact(*fee));
        if index > 0 && (*quantity < lower || (*quantity == lower && version.up_to)) {
            break;
        }
        let top = ladder.get(index + 1).map_or(quantity.clone(), |next| exact(next.0).min(quantity.clone()));
        total = if version.graduated { total + (top - lower) * price + fee } else { quantity * price + fee };
    }
    total
}

pub fn apply(quantity: Q, step: &Step) -> Q {
    match *step {
        Step::Beyond(free) => (quantity - exact(free)).max(Q::zero()),
        Step::AtLeast(least) => quantity.max(exact(least)),
        Step::AtMost(most) => quantity.min(exact(most)),
        Step::Rounded(mode, step) => round(&quantity, mode, &exact(step)),
        Step::Divided(divisor) => quantity / ratio(divisor, 1),
    }
}

fn period_lines(tariff: &Tariff, version: &Version, facts: &[&Fact]) -> Vec<(String, Vec<String>, Q)> {
    let (mode, step) = tariff
        .rounding
        .map_or((Rounding::HalfUp, ratio(1, 1_000_000_000_000)), |(mode, step)| (mode, exact(step)));
    let mut lines: Vec<(String, Vec<String>, Q)> = Vec::new();
    for (number, charge) in tariff.charges.iter().enumerate() {
        let keys = |fact: &Fact| (version.zone_of[fact.country], charge.by_kind.then_some(fact.kind));
        for (zone, kind) in facts.iter().map(|fact| keys(fact)).collect::<BTreeSet<_>>() {
            let own: Vec<&Fact> = facts.iter().copied().filter(|fact| keys(fact) == (zone, kind)).collect();
            let is_due = charge
                .when
                .is_none_or(|(meter, bound)| measure(meter, &own).unwrap_or_default() > exact(bound));
            if let Some(quantity) = measure(charge.meter, &own).filter(|_| is_due) {
                let amount = price(version, zone, &charge.steps.iter().fold(quantity, apply));
                let keys =
                    [ZONES[zone]].into_iter().chain(kind.map(|kind| KINDS[kind])).map(String::from).collect();
                lines.push((format!("c{number}"), keys, round(&amount, mode, &step)));
            }
        }
    }
    for (zone, percent) in ZONES.iter().filter_map(|zone| Some((*zone, tariff.discount_percent?))) {
        let base = lines
            .iter()
            .filter(|line| line.0 == "c0" && line.1[0] == zone)
            .map(|line| line.2.clone())
            .reduce(|a, b| a + b);
        lines.extend(base.map(|base| {
            ("off".into(), vec![zone.into()], -round(&(base * ratio(percent, 100)), mode, &step))
        }));
    }
    let spent: Q = lines.iter().map(|line| &line.2).sum();
    lines.extend(tariff.minimum.map(|least| {
        ("minimum".into(), Vec::new(), round(&(exact(least) - spent).max(Q::zero()), mode, &step))
    }));
    lines
}

pub fn bill(tariff: &Tariff, rows: &[Row]) -> Bill {
    let facts = facts(tariff, rows);
    let mut bill = Bill::new();
    for account in 0..2 {
        let periods: BTreeSet<i64> = facts
            .iter()
            .filter(|fact| fact.account == account)
            .map(|fact| fact.tick / tariff.period_ticks)
            .collect();
        for period in periods.first().zip(periods.last()).into_iter().flat_map(|(first, last)| *first..=*last)
        {
            let own: Vec<&Fact> = facts
                .iter()
                .filter(|fact| fact.account == account && fact.tick / tariff.period_ticks == period)
                .collect();
            let version = &tariff.versions[(period as usize).min(tariff.versions.len() - 1)];
            let start = crate::render::time(period * tariff.period_ticks)[..13].to_owned();
            for (charge, keys, amount) in period_lines(tariff, version, &own) {
                bill.insert((format!("a{account}"), start.clone(), charge, keys), amount);
            }
        }
    }
    bill
}
