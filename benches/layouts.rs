//! The same usage in other layouts, against plain CSV: `cargo bench --bench layouts`.

mod support;

use std::io::{BufWriter, Write};
use std::path::Path;

use support::{Outcome, medians, ratio};

const ROWS: usize = 3_000_000;
const DISKS: usize = 10_000;
const SUMS: &str = "tariff \"Sums\"\ncurrency USD\ntimezone UTC\nbilled monthly\nunits base 1000\n\
    usage {\n region: place\n traffic: amount in GB\n}\ncharge data by region { bill sum(traffic) at 0.1 USD/GB }\n";
const TITLES: [&str; 6] = ["time", "account", "region", "direction", "traffic", "bandwidth"];

type Cells = [String; 6];

/// LEB samples of January 2022 in order of time, spread over some accounts.
fn write(
    path: &Path,
    (rows, accounts): (usize, usize),
    has_header: bool,
    line: impl Fn(Cells) -> String,
) -> Outcome<()> {
    let (mut file, mut random) = (BufWriter::new(std::fs::File::create(path)?), fastrand::Rng::with_seed(8));
    if has_header {
        writeln!(file, "{}", line(TITLES.map(String::from)))?;
    }
    for row in 0..rows {
        let (slot, series) = (row / 1000, row % (accounts * 8).min(accounts.max(1000)));
        let time =
            format!("2022-01-{:02}T{:02}:{:02}:00+08:00", 4 + slot / 288, slot % 288 / 12, slot % 12 * 5);
        let (region, direction) = (["CN", "HK", "JP", "DE"][series / 2 % 4], ["down", "up"][series % 2]);
        let [traffic, bandwidth] =
            [(); 2].map(|()| format!("{}.{:04}", random.u32(..900), random.u32(..10_000)));
        let account = format!("acct-{:06}", if accounts > 1000 { series } else { series / 8 });
        writeln!(file, "{}", line([time, account, region.into(), direction.into(), traffic, bandwidth]))?;
    }
    Ok(file.flush()?)
}

/// Changes of 10,000 disks, each once a minute.
fn write_changes(path: &Path, rows: usize) -> Outcome<()> {
    let (mut file, mut random) = (BufWriter::new(std::fs::File::create(path)?), fastrand::Rng::with_seed(8));
    writeln!(file, "time,account,resource,region,type,size")?;
    for (minute, disk) in (0..rows).map(|row| (row / DISKS, row % DISKS)) {
        let (time, size) =
            (format!("2024-01-01 {:02}:{:02}", minute / 60, minute % 60), random.u32(50..4000));
        writeln!(file, "{time},acct-{:03},disk-{disk:05},Tokyo,ssd,{size}", disk % 125)?;
    }
    Ok(file.flush()?)
}

fn main() -> Outcome<()> {
    let folder = tempfile::tempdir()?;
    let path = |name: &str| folder.path().join(name);
    write(&path("plain"), (ROWS, 125), true, |cells| cells.join(","))?;
    write(&path("reversed"), (ROWS, 125), true, |cells| {
        cells.into_iter().rev().collect::<Vec<_>>().join(",")
    })?;
    write(&path("quoted"), (ROWS, 125), true, |cells| format!("\"{}\"\r", cells.join("\",\"")))?;
    write(&path("semicolons"), (ROWS, 125), true, |cells| cells.join(";").replace('.', ","))?;
    write(&path("accounts"), (ROWS, 100_000), true, |cells| cells.join(","))?;
    write(&path("lines"), (ROWS, 125), false, |[time, account, region, direction, traffic, bandwidth]| {
        format!(
            r#"{{"time":"{time}","account":"{account}","region":"{region}","direction":"{direction}","traffic":{traffic},"bandwidth":{bandwidth}}}"#
        )
    })?;
    write(&path("tenth"), (ROWS / 10, 125), true, |cells| cells.join(","))?;
    write_changes(&path("changes"), ROWS)?;
    write_changes(&path("disks"), DISKS)?;
    std::fs::write(path("sums"), SUMS)?;
    let cases = [
        ("plain CSV", "eval tencent/leb plain"),
        ("columns reversed", "eval tencent/leb reversed"),
        ("all quoted, CRLF", "eval tencent/leb quoted"),
        ("semicolons, decimal commas", "eval tencent/leb semicolons"),
        ("JSON Lines", "eval tencent/leb lines"),
        ("100,000 accounts", "eval tencent/leb accounts"),
        ("diff --usage", "diff tencent/leb --usage plain"),
        ("a tariff of sums alone", "eval sums plain"),
        ("the same, a tenth of the rows", "eval sums tenth"),
        ("a change log", "eval tencent/cbs changes --to 2024-01-01T05:00"),
        ("10,000 disks, 7.4M CSV lines", "eval tencent/cbs disks --to 2024-02-01 -f csv"),
    ];
    let costs = medians(folder.path(), &cases.map(|(_, line)| line), 3)?;
    for ((title, _), cost) in cases.iter().zip(&costs) {
        println!(
            "{title:<30} {:>8.2?} {:>5} MB {:>6} times",
            cost.time,
            cost.memory,
            ratio(cost.time, costs[0].time)
        );
    }
    Ok(())
}
