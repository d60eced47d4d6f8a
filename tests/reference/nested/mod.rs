//! Nested folds, reaches, bands, climbing tiers and shared costs against brute force.

mod generate;
mod interpret;
mod model;

use proptest::prelude::*;

use crate::{config, lines_of, rate_between};

/// Words that can take each other's place.
const EDITS: [(&str, &str); 16] = [
    ("gaps as zero", "gaps skipped"),
    ("gaps skipped", "gaps as zero"),
    ("rank rounded up", "rank interpolated"),
    ("percentile(9", "percentile(4"),
    ("mean(", "min("),
    ("highest(", "highest(1"),
    ("top ", "top 1"),
    ("per 20 min", "per 40 min"),
    (" across zone", ""),
    (" across accounts", ""),
    ("over week to date", "earlier this week"),
    ("over last ", "over previous "),
    ("00:20 to 01:40", "00:40 to 01:40"),
    ("from 2024-03-02", "from 2024-03-03"),
    ("| 0.5 GB |", "| 0.7 GB |"),
    ("by sum(traffic) +", "by 2 * sum(traffic) +"),
];

proptest! {
    #![proptest_config(ProptestConfig { max_shrink_iters: 0, ..config(100) })]

    #[test]
    fn a_differing_bill_is_never_called_no_change((tariff, rows) in generate::case(), pick in any::<prop::sample::Index>()) {
        let (old, usage) = (tariff.to_string(), model::usage(&tariff, &rows));
        let edited: Vec<String> = EDITS.iter().map(|(from, to)| old.replacen(from, to, 1)).filter(|new| *new != old).collect();
        let new = pick.get(&edited);
        prop_assume!(tariffc::Tariff::compile("t", new).is_ok());
        let json = crate::diff::diff(&old, new, None);
        if lines_of(&rate_between(&old, &usage, None)?) != lines_of(&rate_between(new, &usage, None)?) {
            prop_assert_eq!(&json["changed"], true, "\n{}\n{}", old, new);
        }
        crate::diff::check_witnesses(&json, [&old, new])?;
    }
}

proptest! {
#![proptest_config(config(4000))]

    /// A run over fewer days reads the rows around them, so its lines are the same.
    #[test]
    fn every_line_equals_the_reference((tariff, rows) in generate::case(), first in 0..model::DAYS, days in 1..=model::DAYS) {
        let (text, usage) = (tariff.to_string(), model::usage(&tariff, &rows));
        let [from, to] = [first, (first + days).min(model::DAYS)].map(|day| crate::render::time(day * model::DAY));
        let mut expected = interpret::bill(&tariff, &rows);
        prop_assert_eq!(&lines_of(&rate_between(&text, &usage, None)?), &expected, "\n{}\n{}", text, usage);
        expected.retain(|(_, start, ..), _| (&from[..13]..&to[..13]).contains(&start.as_str()));
        prop_assert_eq!(lines_of(&rate_between(&text, &usage, Some([&from, &to]))?), expected, "\n{}\n{}\n{} {}", text, usage, from, to);
    }
}
