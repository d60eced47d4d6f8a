//! A year of hourly periods for 1,000 accounts: `cargo bench --bench ledger`.

mod support;

use std::fmt::Write as _;
use std::io::{BufWriter, Write};

use support::{Outcome, medians, ratio};

const ACCOUNTS: usize = 1000;
const MONTHS: [usize; 12] = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];

const HOURLY: &str = "tariff \"Hourly\"\ncurrency USD\ntimezone UTC\nbilled hourly\nusage { calls: amount }\n\
    charge requests { bill sum(calls) beyond 10 at 0.001 USD }\noverdue { suspended after 72 h, stops billing }\n";

fn main() -> Outcome<()> {
    let (folder, mut random) = (tempfile::tempdir()?, fastrand::Rng::with_seed(6));
    let (mut disks, mut payments) =
        ("time,account,resource,region,type,size\n".to_owned(), "time,account,amount\n".to_owned());
    for (account, month) in (0..ACCOUNTS).flat_map(|account| (1..=12).map(move |month| (account, month))) {
        for disk in ["a", "b"] {
            writeln!(
                disks,
                "2023-{month:02}-01 0{}:20,{account},{disk},Tokyo,ssd,{}",
                month % 10,
                random.u32(50..500)
            )?;
        }
        // One account in ten pays too little, and its billing stops.
        writeln!(payments, "2023-{month:02}-01,{account},{}", if account % 10 == 0 { 50 } else { 220 })?;
    }
    let mut calls = BufWriter::new(std::fs::File::create(folder.path().join("calls.csv"))?);
    writeln!(calls, "time,account,calls")?;
    for (month, hour) in
        (1..).zip(MONTHS).flat_map(|(month, days)| (0..days * 24).map(move |hour| (month, hour)))
    {
        let time = format!("2023-{month:02}-{:02} {:02}:00", 1 + hour / 24, hour % 24);
        (0..ACCOUNTS).try_for_each(|account| writeln!(calls, "{time},{account},{}", random.u32(..400)))?;
    }
    calls.flush()?;
    for (name, text) in [("disks.csv", &*disks), ("paid.csv", &payments), ("hourly.tariff", HOURLY)] {
        std::fs::write(folder.path().join(name), text)?;
    }
    let cases = [
        (
            "2,000 disks in a change log",
            "ledger tencent/cbs disks.csv --balance 9 --payments paid.csv --to 2024-01-01 -f json",
        ),
        ("a row for each hour", "ledger hourly.tariff calls.csv --balance 9 --payments paid.csv -f json"),
    ];
    let costs = medians(folder.path(), &cases.map(|(_, line)| line), 3)?;
    for ((title, _), cost) in cases.iter().zip(&costs) {
        println!(
            "{title:<28} {:>8.2?} {:>5} MB {:>6} times",
            cost.time,
            cost.memory,
            ratio(cost.time, costs[0].time)
        );
    }
    Ok(())
}
