//! Anchored periods, and versions that take hold inside one, against a walk from day to day.

use proptest::collection::vec;
use proptest::prelude::*;

use crate::interpret::{exact, price, ratio, round};
use crate::model::{Milli, Q, Rounding, Version};
use crate::{config, generate, lines_of, rate_between, render};

/// Each day from 2023-01-01 to the end of 2025, with the length of its month.
fn days() -> Vec<(i64, i64, i64, i64)> {
    let length = |year, month| {
        [31, 28 + i64::from(year == 2024), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31][month as usize - 1]
    };
    let months = (2023..2026).flat_map(|year| (1..=12).map(move |month| (year, month, length(year, month))));
    months.flat_map(|(year, month, length)| (1..=length).map(move |day| (year, month, day, length))).collect()
}

fn date(index: usize) -> String {
    let (year, month, day, _) = days()[index];
    format!("{year}-{month:02}-{day:02}")
}

fn to_places(amount: &Q) -> Q {
    round(amount, Rounding::HalfUp, &ratio(1, 1_000_000_000_000))
}

proptest! {
    #![proptest_config(config(200))]

    #[test]
    fn periods_run_from_their_anchor(anchor in 0usize..1000, at in 370usize..720, cadence in 0usize..4, is_own in any::<bool>()) {
        let anchor = if is_own { anchor % 370 } else { anchor };
        let (days, months) = (days(), [0, 1, 3, 12][cadence]);
        let starts = |index: &usize| match (days[*index], days[anchor]) {
            _ if months == 0 => index.abs_diff(anchor) % 7 == 0,
            ((_, month, day, length), (_, own, first, _)) => (month - own) % months == 0 && day == first.min(length),
        };
        let (first, next) = ((0..=at).rfind(starts).unwrap(), (at + 1..days.len()).find(starts).unwrap());
        let (from, option) = if is_own { ("since".into(), format!("option since = {}", date(anchor))) } else { (date(anchor), String::new()) };
        let tariff = format!(
            "tariff \"T\"\ncurrency USD\ntimezone America/Santiago\nbilled {} from {from}\n{option}\nusage {{ n: amount }}\n\
             charge c {{ bill sum(n * (period.end - today)) at 1000 USD/day }}\ncharge d {{ bill sum(n) * period.days at 1 USD/day }}",
            ["weekly", "monthly", "quarterly", "yearly"][cadence]
        );
        let bill = rate_between(&tariff, &format!("time,n\n{} 12:00,1\n", date(at)), None)?;
        let line = bill.lines().next().unwrap();
        prop_assert_eq!([&line.period_start()[..10], &line.period_end()[..10]], [date(first), date(next)]);
        prop_assert_eq!(bill.total(), (1000 * (next - at) + next - first).into());
    }

    #[test]
    fn a_change_at_once_shares_each_kind_of_charge(
        (old, new) in (generate::version(), generate::version()),
        change in 1i64..72,
        free in generate::quantity(),
        rows in vec((0i64..72, generate::positive()), 1..8),
    ) {
        let versions = [old, new];
        let body = |version: &Version| render::version(&Version { zone_of: vec![0, 1, 2, 0], ..version.clone() });
        let tariff = format!(
            "tariff \"T\"\ncurrency USD\ntimezone UTC\nbilled daily\nunits base 1000\nusage {{\nregion: place = US\ntraffic: amount in GB\nsize: level in GB\n}}\n\
             charge sums by zone {{ bill sum(traffic) beyond {free} GB at rate }}\ncharge peaks by zone {{ bill peak(size) at rate }}\n\
             version {{\n{}}}\nversion from {} at once {{\n{}}}",
            body(&versions[0]), render::time(change), body(&versions[1])
        );
        let usage: String = rows.iter().map(|(tick, value)| format!("{},{value},{value}\n", render::time(*tick))).collect();
        let before = |end: i64| rows.iter().filter(|(tick, _)| *tick < end).map(|(_, value)| exact(*value)).sum::<Q>();
        let peak = rows.iter().map(|(tick, _)| before(tick + 1) - before(*tick)).max().unwrap();
        let (mut sums, mut peaks) = (Q::default(), Q::default());
        for (version, (start, end)) in versions.iter().zip([(0, change), (change, 72)]) {
            let cost = |end| price(version, 0, &(before(end) - exact(free)).max(exact(Milli(0))));
            let time = ratio(end - start, 72);
            sums += to_places(&match version.graduated {
                true => cost(end) - cost(start) + cost(0) * &time,
                false => cost(72) * (before(end) - before(start)) / before(72),
            });
            peaks += to_places(&(price(version, 0, &peak) * time));
        }
        let lines = lines_of(&rate_between(&tariff, &format!("time,traffic,size\n{usage}"), None)?);
        let of = |name: &str| lines.iter().filter(|(key, _)| key.2 == name).map(|(_, amount)| amount).sum::<Q>();
        prop_assert_eq!((of("sums"), of("peaks")), (sums, peaks), "\n{}\n{}", tariff, usage);
    }
}
