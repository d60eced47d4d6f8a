//! Random measures that the checker accepts, drawn from a seed.

use fastrand::Rng;
use proptest::prelude::*;

use super::model::{DAY, DAYS, Groups, Measure, OfRows, Pick, Pricing, Reach, Row, Tariff};
use crate::model::{Milli, Rounding};

/// What is settled where a measure stands.
#[derive(Clone, Copy)]
struct Place {
    depth: u32,
    has_spans: bool,
    has_zone: bool,
    has_user: bool,
    in_day: bool,
    in_week: bool,
}

fn pick(rng: &mut Rng) -> Pick {
    let mode = rng
        .choice([
            Some(Rounding::Up),
            Some(Rounding::Down),
            Some(Rounding::HalfUp),
            Some(Rounding::HalfEven),
            None,
        ])
        .unwrap();
    let percentile = Pick::Percentile(rng.choice([0, 25, 50, 90, 95, 100]).unwrap(), mode);
    let highest = Pick::Highest(rng.usize(1..4));
    rng.choice([Pick::Sum, Pick::Sum, Pick::Min, Pick::Max, Pick::Mean, highest, percentile]).unwrap()
}

fn top(rng: &mut Rng) -> Option<usize> {
    Some(rng.usize(1..4)).filter(|_| rng.u8(..4) == 0)
}

fn of_rows(rng: &mut Rng, place: Place) -> Measure {
    let fold = match rng.u8(..10) {
        0 => OfRows::Count,
        1 if !place.has_user => OfRows::Users,
        2 if place.has_spans => OfRows::SizeHours,
        2..=4 => OfRows::Peak,
        5 => OfRows::LatestSize,
        6 | 7 => OfRows::Traffic(Pick::Sum, None),
        _ => OfRows::Traffic(pick(rng), top(rng)),
    };
    Measure::Rows(fold, rng.u8(..4) == 0)
}

/// A measure with a fold over the very rows at hand, which says what groups there are.
fn anchored(rng: &mut Rng, place: Place) -> Measure {
    match rng.u8(..4) {
        _ if place.depth == 0 => of_rows(rng, place),
        0 => groups(rng, place),
        1 => Measure::Larger(Box::new([
            of_rows(rng, place),
            measure(rng, Place { depth: place.depth - 1, ..place }),
        ])),
        _ => of_rows(rng, place),
    }
}

fn groups(rng: &mut Rng, place: Place) -> Measure {
    let by_user = !place.has_user && rng.u8(..3) == 0;
    let window = rng.choice([1, 3, 18, DAY]).filter(|_| !by_user || rng.bool());
    let is_short = window.is_some();
    let inner = Place {
        depth: place.depth - 1,
        has_user: place.has_user || by_user,
        in_day: place.in_day || is_short,
        in_week: place.in_week || is_short,
        ..place
    };
    let pick = Some(pick(rng)).filter(|_| rng.u8(..6) > 0);
    let filter = match pick {
        Some(_) => (rng.u8(..3) == 0).then(|| measure(rng, inner)),
        None => Some(anchored(rng, inner)),
    };
    let (filter, top) = (filter.map(|measure| (measure, Milli(rng.i64(0..4) * 1000))), pick.and(top(rng)));
    let fills_gaps = is_short && rng.bool();
    Measure::Groups(Box::new(Groups {
        pick,
        top,
        by_user,
        window,
        fills_gaps,
        value: anchored(rng, inner),
        filter,
    }))
}

fn measure(rng: &mut Rng, place: Place) -> Measure {
    let Some(depth) = place.depth.checked_sub(1) else { return of_rows(rng, place) };
    let (inner, over_week) = (Place { depth, ..place }, Place { depth, in_day: false, ..place });
    let anywhen = Place { in_week: false, ..over_week };
    let (reach, inner) = match rng.u8(..16) {
        0 if place.in_day => (Reach::WholeDay, inner),
        1 if place.in_week => (Reach::WholeWeek, over_week),
        2 if place.in_week => (Reach::WeekToDate, over_week),
        3 if place.in_week => (Reach::EarlierThisWeek, over_week),
        4 => (Reach::LastDays(rng.i64(2..4)), anywhen),
        5 => (Reach::PreviousHours(rng.choice([2, 25]).unwrap()), anywhen),
        6 if place.has_zone => (Reach::Zones, Place { has_zone: false, ..inner }),
        7 => (Reach::Accounts, inner),
        8..=13 => return groups(rng, place),
        _ => return anchored(rng, place),
    };
    Measure::Reach(reach, Box::new(measure(rng, inner)))
}

fn row(rng: &mut Rng, has_spans: bool) -> Row {
    let start = rng.i64(0..DAYS) * DAY + rng.choice([0, 0, 1, 2, 3, 4, 5, 20, 69, 70, 71]).unwrap();
    let ticks = rng.choice([1, 2, 7, 80]).filter(|_| has_spans && rng.bool());
    let value = Milli(if rng.bool() { rng.i64(0..8) * 500 } else { rng.i64(0..9000) });
    Row { account: rng.usize(..3), zone: rng.usize(..2), user: rng.usize(..3), start, ticks, value }
}

pub fn case() -> impl Strategy<Value = (Tariff, Vec<Row>)> {
    (any::<u64>().no_shrink(), crate::generate::version(), 1usize..30).prop_map(|(seed, prices, size)| {
        let rng = &mut Rng::with_seed(seed);
        let (has_spans, by_zone) = (rng.bool(), rng.bool());
        let place = Place {
            depth: rng.u32(1..4),
            has_spans,
            has_zone: by_zone,
            has_user: false,
            in_day: true,
            in_week: true,
        };
        let other = measure(rng, Place { depth: 1, ..place });
        let pricing = match rng.u8(..8) {
            0 | 1 => Pricing::Climbing(other),
            2 => Pricing::Moving(other),
            3 => Pricing::Blocks,
            4 => Pricing::Shared,
            _ => Pricing::Plain,
        };
        let tariff = Tariff { has_spans, by_zone, measure: measure(rng, place), pricing, prices };
        (tariff, (0..size).map(|_| row(rng, has_spans)).collect())
    })
}
