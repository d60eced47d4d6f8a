use proptest::collection::vec;
use proptest::option::{of, weighted};
use proptest::prelude::*;

use crate::model::{
    COUNTRIES, Charge, Fold, Meter, Milli, Rounding, Row, Shape, Step, Tariff, Version, ZONES,
};

/// Often whole, so that sums land on bounds and halves.
pub fn quantity() -> impl Strategy<Value = Milli> {
    prop_oneof![(0i64..12).prop_map(|halves| Milli(halves * 500)), (0i64..9000).prop_map(Milli)]
}

pub fn positive() -> impl Strategy<Value = Milli> {
    quantity().prop_map(|value| if value.0 == 0 { Milli(1000) } else { value })
}

pub fn rounding() -> impl Strategy<Value = Rounding> {
    prop::sample::select(&[Rounding::Up, Rounding::Down, Rounding::HalfUp, Rounding::HalfEven][..])
}

pub fn meter(shape: Shape) -> impl Strategy<Value = Meter> {
    let over_time = if shape == Shape::Points { Fold::Peak } else { Fold::SizeHours };
    let fold = prop_oneof![
        Just(Fold::Sum),
        positive().prop_map(Fold::SumOfRounded),
        Just(Fold::Peak),
        Just(over_time)
    ];
    (fold, of(0usize..2)).prop_map(|(fold, kind)| Meter { fold, kind })
}

pub fn charge(shape: Shape) -> impl Strategy<Value = Charge> {
    let step = prop_oneof![
        quantity().prop_map(Step::Beyond),
        quantity().prop_map(Step::AtLeast),
        quantity().prop_map(Step::AtMost),
        (rounding(), positive()).prop_map(|(mode, step)| Step::Rounded(mode, step)),
        (1i64..8).prop_map(Step::Divided),
    ];
    (any::<bool>(), meter(shape), vec(step, 0..3), of((meter(shape), quantity())))
        .prop_map(|(by_kind, meter, steps, when)| Charge { by_kind, meter, steps, when })
}

pub fn version() -> impl Strategy<Value = Version> {
    let ladder = vec((positive(), quantity(), quantity()), 2..5).prop_map(|tiers| {
        let climb = |lower: &mut i64, (width, price, fee): (Milli, Milli, Milli)| {
            Some((Milli(std::mem::replace(lower, *lower + width.0)), price, fee))
        };
        tiers.into_iter().scan(0, climb).collect::<Vec<_>>()
    });
    let zone_of = (0..ZONES.len()).prop_flat_map(|extra| Just(vec![0, 1, 2, extra]).prop_shuffle());
    (zone_of, any::<bool>(), any::<bool>(), vec(ladder, ZONES.len()))
        .prop_map(|(zone_of, graduated, up_to, ladders)| Version { zone_of, graduated, up_to, ladders })
}

fn row(period_ticks: i64) -> impl Strategy<Value = Row> {
    // Few distinct times, at and beside the ends of periods, so that moments are shared.
    let start = (0i64..4, prop::sample::select(&[0i64, 1, -1][..]))
        .prop_map(move |(period, tick)| period * period_ticks + tick.rem_euclid(period_ticks));
    let place = (0usize..2, 0usize..3, start, 1..2 * period_ticks, 0..COUNTRIES.len());
    (
        place,
        of(0usize..2),
        weighted(0.8, quantity()),
        any::<bool>(),
        weighted(0.8, quantity()),
        prop::bool::weighted(0.2),
    )
        .prop_map(
            |((account, resource, start, ticks, country), kind, traffic, in_mb, size, released)| Row {
                account,
                resource,
                start,
                ticks,
                country,
                kind,
                traffic,
                in_mb,
                size,
                released,
            },
        )
}

/// Drops rows that the language refuses: overlapping spans, and two changes at one instant.
fn consistent(shape: Shape, rows: Vec<Row>) -> Vec<Row> {
    let mut kept: Vec<Row> = Vec::new();
    for mut row in rows {
        row.ticks = if shape == Shape::Spans { row.ticks } else { 1 };
        row.released &= shape == Shape::Log;
        let clashes = |other: &Row| {
            (other.account, other.resource) == (row.account, row.resource)
                && other.start < row.start + row.ticks
                && row.start < other.start + other.ticks
        };
        if shape == Shape::Points || !kept.iter().any(clashes) {
            kept.push(row);
        }
    }
    // Usage with no traffic or no size at all may be refused as having nothing to bill.
    (kept[0].traffic, kept[0].size) = (Some(Milli(1000)), Some(Milli(2000)));
    kept
}

pub fn case() -> impl Strategy<Value = (Tariff, Vec<Row>)> {
    let shape = prop::sample::select(&[Shape::Points, Shape::Spans, Shape::Log][..]);
    (shape, prop::sample::select(&[3i64, 72][..])).prop_flat_map(|(shape, period_ticks)| {
        let header = (
            prop::sample::select(&[0i64, 480, -210, 345][..]),
            prop::sample::select(&[1000i64, 1024][..]),
            of((rounding(), (1i64..60).prop_map(Milli))),
        );
        (
            header,
            vec(charge(shape), 1..4),
            vec(version(), 1..3),
            of(1i64..100),
            of(quantity()),
            vec(row(period_ticks), 1..25),
        )
            .prop_map(
                move |(
                    (offset_minutes, base, rounding),
                    charges,
                    versions,
                    discount_percent,
                    minimum,
                    rows,
                )| {
                    (
                        Tariff {
                            offset_minutes,
                            period_ticks,
                            base,
                            rounding,
                            shape,
                            charges,
                            versions,
                            discount_percent,
                            minimum,
                        },
                        consistent(shape, rows),
                    )
                },
            )
    })
}
