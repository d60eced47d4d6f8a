//! One row through the library, with a quoter and with a run of its own: `cargo bench --bench quotes`.

use std::hint::black_box;
use std::time::{Duration, Instant};

use tariffc::{Error, Tariff};

const ROWS: u32 = 50_000;

/// The median of five rounds.
fn time_of_each(
    rows: &[Vec<String>],
    mut price: impl FnMut(&[String]) -> Result<(), Error>,
) -> Result<Duration, Error> {
    let round = |_| {
        let start = Instant::now();
        rows.iter().try_for_each(|row| price(row)).map(|()| start.elapsed() / ROWS)
    };
    let mut times = (0..5).map(round).collect::<Result<Vec<_>, _>>()?;
    times.sort();
    Ok(times[2])
}

fn main() -> Result<(), Error> {
    let cases = [
        ("tencent/leb", "time,region,traffic", "2024-03-DAY,PLACE,NUMBER", ["CN", "HK", "JP", "DE"]),
        ("tencent/lvb", "time,region,traffic", "2024-03-DAY,PLACE,NUMBER", ["CN", "HK", "JP", "DE"]),
        (
            "tencent/cbs",
            "start,end,resource,region,type,size",
            "2024-03-DAY 09:00,2024-03-DAY 10:00,disk,PLACE,ssd,NUMBER",
            ["Tokyo", "Seoul", "Singapore", "Frankfurt"],
        ),
    ];
    let mut random = fastrand::Rng::with_seed(8);
    for (name, header, pattern, places) in cases {
        let row = |_| {
            let row = pattern
                .replace("DAY", &random.u8(10..29).to_string())
                .replace("PLACE", places[random.usize(..4)])
                .replace("NUMBER", &format!("{}.{}", random.u32(..90_000), random.u8(..10)));
            row.split(',').map(String::from).collect()
        };
        let (tariff, rows): (_, Vec<Vec<String>>) = (Tariff::built_in(name)?, (0..ROWS).map(row).collect());
        let mut quoter = tariff.rating().quoter(header.split(','))?;
        let quick = time_of_each(&rows, |row| quoter.quote(row).map(|total| _ = black_box(total)))?;
        let run = |row: &[String]| tariff.rating().threads(1).rows(header.split(','), [row]).run();
        let full = time_of_each(&rows, |row| run(row).map(|bill| _ = black_box(bill)))?;
        println!(
            "{name:<14} quoter {quick:>8.1?}   run {full:>8.1?}   {:>3} times",
            full.as_nanos() / quick.as_nanos().max(1)
        );
    }
    Ok(())
}
