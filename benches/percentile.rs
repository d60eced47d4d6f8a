//! A month of 5-minute samples for 1,000 accounts, against sums and peaks of as many rows: `cargo bench --bench percentile`.

mod support;

use std::io::{BufWriter, Write};
use std::path::Path;

use support::{Outcome, medians, ratio};

const SLOTS: usize = 31 * 288;
const SERIES: usize = 1000;

/// Writes a row for each slot of January 2023 and each series, in order of time.
fn write(path: &Path, header: &str, mut cells: impl FnMut(usize) -> String) -> Outcome<()> {
    let mut file = BufWriter::new(std::fs::File::create(path)?);
    writeln!(file, "time,{header}")?;
    for slot in 0..SLOTS {
        let time =
            format!("2023-01-{:02}T{:02}:{:02}:00+08:00", 1 + slot / 288, slot % 288 / 12, slot % 12 * 5);
        (0..SERIES).try_for_each(|series| writeln!(file, "{time},{}", cells(series)))?;
    }
    Ok(file.flush()?)
}

fn main() -> Outcome<()> {
    let (folder, mut random) = (tempfile::tempdir()?, fastrand::Rng::with_seed(95));
    let mut number = || format!("{}.{:03}", random.u32(..900), random.u32(..1000));
    write(&folder.path().join("live.csv"), "account,region,direction,traffic,bandwidth", |series| {
        let (region, direction) = (["CN", "HK", "JP", "DE"][series / 2 % 4], ["down", "up"][series % 2]);
        format!("acct-{:05},{region},{direction},{},{}", series / 8, number(), number())
    })?;
    write(&folder.path().join("ports.csv"), "account,inbound,outbound", |series| {
        format!("acct-{series:05},{},{}", number(), number())
    })?;
    let cases = [
        ("LEB's sums and peaks", "eval tencent/leb live.csv --format json"),
        ("95th percentile", "eval tencent/bandwidth-package ports.csv --set mode=p95 --format json"),
        ("top five", "eval tencent/bandwidth-package ports.csv --set mode=top_five --format json"),
    ];
    let costs = medians(folder.path(), &cases.map(|(_, line)| line), 5)?;
    println!("{} rows each", SLOTS * SERIES);
    for ((title, _), cost) in cases.iter().zip(&costs) {
        println!(
            "{title:<22} {:>8.2?} {:>5} MB {:>6} times",
            cost.time,
            cost.memory,
            ratio(cost.time, costs[0].time)
        );
    }
    Ok(())
}
