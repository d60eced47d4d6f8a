//! Times commands that work on tariffs alone, each as a whole process: `cargo bench --bench tariffs`.
//!
//! Each time is also shown as a multiple of the process's bare start in the same run.

mod support;

use std::fmt::Write;

use support::{Outcome, medians, ratio};

const RUNS: usize = 9;

/// A tariff with a ladder of `tiers` prices for each of `keys` products. `raise` changes every price.
fn price_list(keys: usize, tiers: usize, raise: usize) -> Result<String, std::fmt::Error> {
    let mut text = String::from(
        "tariff \"List\"\ncurrency USD\ntimezone UTC\nbilled monthly\nunits base 1000\n\
         usage {\n  sku: text\n  data: amount in GB\n}\ncharge data by sku { bill sum(data) at rate }\n",
    );
    text += if tiers > 1 {
        "price rate in USD/GB graduated by sku {\n| sku | from | price |\n"
    } else {
        "price rate in USD/GB by sku {\n| sku | price |\n"
    };
    for (key, tier) in (0..keys).flat_map(|key| (0..tiers).map(move |tier| (key, tier))) {
        let bound = if tiers > 1 { format!(" {} GB |", tier * (100 + raise)) } else { String::new() };
        writeln!(
            text,
            "| sku-{key} |{bound} 0.{:06} |",
            500_000 + key % 9973 * 7 - tier * 40 + raise * (1 + key % 50)
        )?;
    }
    Ok(text + "}\n")
}

fn main() -> Outcome<()> {
    let folder = tempfile::tempdir()?;
    for (name, keys, tiers) in [("flat", 10_000, 1), ("tiered", 2_000, 5), ("ladder", 1, 10_000)] {
        for (side, raise) in [("old", 0), ("new", 3)] {
            std::fs::write(folder.path().join(format!("{name}-{side}")), price_list(keys, tiers, raise)?)?;
        }
    }
    for (name, keys, tiers) in [("many-flat", 100_000, 1), ("many-tiered", 20_000, 5)] {
        std::fs::write(folder.path().join(name), price_list(keys, tiers, 0)?)?;
    }
    let cases = [
        ("start and exit", "--version"),
        ("quote LEB", "quote tencent/leb region=MO traffic=22.5"),
        ("check LEB, with its lints", "check tencent/leb"),
        ("check 100,000 flat prices", "check many-flat"),
        ("check 20,000 ladders of 5 tiers", "check many-tiered"),
        ("diff LEB's adjustment of 2022", "diff tencent/leb"),
        ("diff 10,000 flat prices", "diff flat-old flat-new"),
        ("the same as JSON", "diff flat-old flat-new --format json"),
        ("diff 2,000 ladders of 5 tiers", "diff tiered-old tiered-new"),
        ("the same as JSON", "diff tiered-old tiered-new --format json"),
        ("diff one ladder of 10,000 tiers", "diff ladder-old ladder-new"),
    ];
    let costs = medians(folder.path(), &cases.map(|(_, line)| line), RUNS)?;
    for ((title, _), cost) in cases.iter().zip(&costs) {
        println!(
            "{title:<34} {:>9.1?} {:>5} MB {:>8} starts",
            cost.time,
            cost.memory,
            ratio(cost.time, costs[0].time)
        );
    }
    Ok(())
}
