//! Compares the product with a slow interpreter that shares no code with it.
//!
//! `generate` makes a random tariff and usage as plain data, `render` writes them as text for the product, and
//! `interpret` works the bill out in big rationals by brute force.

#![allow(clippy::unwrap_used, reason = "a helper that panics fails its test")]

mod diff;
mod generate;
mod interpret;
mod model;
mod render;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use tariffc::Tariff;

use model::{Bill, Q};

fn rate(tariff: &str, usage: &str) -> Result<Bill, TestCaseError> {
    let fail = |error: tariffc::Error| TestCaseError::fail(format!("{error}\n{tariff}\n{usage}"));
    let compiled = Tariff::compile("t.tariff", tariff).map_err(fail)?;
    let bill = compiled.rating().spread().csv("u.csv", usage.as_bytes()).run().map_err(fail)?;
    let exact = |amount: tariffc::Decimal| {
        Q::new(amount.mantissa().into(), num_bigint::BigInt::from(10).pow(amount.scale()))
    };
    prop_assert_eq!(exact(bill.total()), bill.lines().iter().map(|line| exact(line.amount())).sum::<Q>());
    prop_assert_eq!(bill.rows().read as usize, usage.lines().count() - 1);
    let line = |line: &tariffc::Line| {
        let keys = line.keys().map(|(_, value)| value.to_owned()).collect();
        (
            (
                line.account().unwrap_or_default().to_owned(),
                line.period_start()[..13].to_owned(),
                line.charge().to_owned(),
                keys,
            ),
            exact(line.amount()),
        )
    };
    Ok(bill.lines().iter().map(line).collect())
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 400, rng_seed: RngSeed::Fixed(2022), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn every_line_equals_the_reference((tariff, rows) in generate::case()) {
        let (text, usage) = (render::tariff(&tariff), render::usage(&tariff, &rows));
        prop_assert_eq!(rate(&text, &usage)?, interpret::bill(&tariff, &rows), "\n{}\n{}", text, usage);
    }

    #[test]
    fn row_order_changes_nothing(
        (tariff, rows, shuffled) in generate::case().prop_flat_map(|(tariff, rows)| (Just(tariff), Just(rows.clone()), Just(rows).prop_shuffle()))
    ) {
        let text = render::tariff(&tariff);
        prop_assert_eq!(rate(&text, &render::usage(&tariff, &rows))?, rate(&text, &render::usage(&tariff, &shuffled))?);
    }
}
