//! A price list of 500 MB, and bills of two sizes: `cargo bench --bench bills`.

mod support;

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use support::{Outcome, medians, ratio};

const SKUS: usize = 470_000;
const ROWS: usize = 2_000_000;

fn price(sku: usize) -> String {
    format!("0.{:04}", 1 + sku % 9973)
}

/// In the shape of an AWS offer file. Every rate is on demand, so none can be skipped.
fn write_list(path: &Path, skus: usize) -> Outcome<()> {
    let mut file = BufWriter::new(File::create(path)?);
    let each = |file: &mut BufWriter<File>, item: &dyn Fn(usize) -> String| {
        (0..skus).try_for_each(|sku| {
            write!(file, "{}\n    \"{sku:016X}\" : {}", if sku > 0 { "," } else { "" }, item(sku))
        })
    };
    write!(file, r#"{{ "offerCode" : "Bench", "version" : "1", "products" : {{"#)?;
    each(&mut file, &|sku| {
        let attributes: Vec<_> = (0..10)
            .map(|at| format!("\n        \"attribute{at}\" : \"The value number {}\"", sku % 97))
            .collect();
        format!(
            r#"{{ "sku" : "{sku:016X}", "productFamily" : "Compute", "attributes" : {{{} }} }}"#,
            attributes.join(",")
        )
    })?;
    write!(file, r#"}}, "terms" : {{ "OnDemand" : {{"#)?;
    each(&mut file, &|sku| {
        let (term, price) = (format!("{sku:016X}.TERM"), price(sku));
        format!(
            r#"{{ "{term}" : {{ "offerTermCode" : "TERM", "sku" : "{sku:016X}", "effectiveDate" : "2024-01-01T00:00:00Z",
          "priceDimensions" : {{ "{term}.RATE" : {{ "rateCode" : "{term}.RATE",
              "description" : "${price} per hour of an instance of the size {sku}", "beginRange" : "0", "endRange" : "Inf",
              "unit" : "Hrs", "pricePerUnit" : {{ "USD" : "{price}000000" }}, "appliesTo" : [ ] }} }}, "termAttributes" : {{ }} }} }}"#
        )
    })?;
    write!(file, "}} }} }}")?;
    Ok(file.flush()?)
}

fn write_bill(path: &Path, rows: usize) -> Outcome<()> {
    let mut file = BufWriter::new(File::create(path)?);
    writeln!(
        file,
        "BillingCurrency,ChargePeriodStart,ChargePeriodEnd,SkuId,SkuPriceId,PricingQuantity,ListUnitPrice,ListCost"
    )?;
    for (sku, day) in (0..rows).map(|row| (row % 1000, 10 + row % 19)) {
        let (price, day) = (price(sku), format!("2024-03-{day}"));
        writeln!(
            file,
            "USD,{day}T00:00:00Z,{day}T01:00:00Z,{sku:016X},{sku:016X}.TERM.RATE,1,{price},{price}"
        )?;
    }
    Ok(file.flush()?)
}

fn main() -> Outcome<()> {
    let folder = tempfile::tempdir()?;
    let path = |name: &str| folder.path().join(name);
    write_list(&path("large.json"), SKUS)?;
    write_list(&path("small.json"), 1000)?;
    write_bill(&path("bill.csv"), ROWS)?;
    write_bill(&path("tenth.csv"), ROWS / 10)?;
    support::run(folder.path(), "import aws small.json -o small.tariff")?;
    let import = format!("import {} MB", std::fs::metadata(path("large.json"))?.len() / 1_000_000);
    let cases = [
        ("reconcile 200,000 rows", "reconcile tenth.csv"),
        ("reconcile 2,000,000 rows", "reconcile bill.csv"),
        ("the same with a tariff", "reconcile bill.csv --tariff small.tariff"),
        (&import, "import aws large.json -o large.tariff"),
        ("a quote from that import", "quote large.tariff sku=0000000000000001 quantity=1"),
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
