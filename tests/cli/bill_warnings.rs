//! What `reconcile` says of rows that are no mismatch and may hide one.

use crate::price_lists::{azure_page, import, meter};
use crate::provider_rules::cur;
use crate::reconcile::{bill, counts, reconcile};
use crate::support::Folder;

const PRICED: &str = "reconcile b.csv --tariff t.tariff --strict";

/// A warning has the words, and `None` stands for no warning.
#[track_caller]
fn expect(folder: &Folder, line: &str, words: Option<&str>) {
    match words {
        Some(words) => folder.refuses(line, 1, &[words]),
        None => _ = folder.ok(line),
    }
}

#[test]
fn a_bills_unit_is_held_against_that_of_an_imported_list() {
    for (listed, same, others) in [
        (
            "10K",
            &["10K", "10000 Units", "10,000 operations", ""][..],
            &["1K", "1M", "Units", "10K/Month"][..],
        ),
        ("1 Hour", &["Hrs", "Hours", "vCPU-Hours"], &["100 Hours", "1 Minute", "1 GB"]),
        ("1 GB/Month", &["GB-Mo", "GiB Months", "GiBy.mo", "gibibyte month"], &["1 TB/Month", "GB"]),
        ("1M", &["Million Requests", "1000000"], &["Requests", "1B"]),
    ] {
        let item = meter("m", "Consumption", 0, "2", "2023-01-01").replace("10K", listed);
        let mut folder = Folder::new().with("l.json", azure_page(&[item], None));
        import(&folder, "azure l.json");
        for unit in same.iter().chain(others) {
            folder = folder.with("b.csv", format!("sku,unit,quantity,cost\nm,\"{unit}\",3,6\n"));
            expect(&folder, PRICED, others.contains(unit).then_some(&format!("`{listed}`")));
        }
        folder.ok(&format!("{PRICED} --default unit="));
    }
}

#[test]
fn a_unit_is_doubted_where_the_tariff_names_none() {
    for (field, unit, words) in [
        ("n: amount", "Requests", None),
        ("n: amount", "1K", Some("plain")),
        ("n: amount", "TB", Some("plain")),
        ("out_gb: amount", "GB", None),
        ("out_gb: amount", "TB", Some("plain")),
        ("n: amount in h", "1 Hour", None),
    ] {
        let (name, per) = (field.split(':').next().unwrap(), if field.ends_with(" h") { "/h" } else { "" });
        let tariff = format!("usage {{ {field} }}\ncharge c {{ bill sum({name}) at 2 USD{per} }}\n");
        expect(
            &Folder::rating(&tariff, "").with("b.csv", format!("unit,quantity,cost\n{unit},3,6\n")),
            PRICED,
            words,
        );
    }
}

#[test]
fn covered_usage_with_a_cost_gets_a_warning() {
    let plan = "p,a,SavingsPlanCoveredUsage,VM.0,24,6";
    for (rows, words) in [
        ("p,a,DiscountedUsage,VM.R,24,0", None),
        ("p,a,DiscountedUsage,VM.R,24,6", Some("6 USD")),
        (&"p,a,DiscountedUsage,VM.R,6,0.005 ".repeat(4), Some("0.02 USD")),
        (&format!("{plan} p,a,SavingsPlanNegation,VM.0,24,-6"), None),
        (plan, Some("no row takes off 6 USD")),
    ] {
        let folder = cur(&format!("p,a,Usage,VM.0,8,2 {rows}"), "a,VM,32");
        expect(&folder, PRICED, words);
        expect(&folder, &format!("{PRICED} --usage u.csv"), words);
    }
    let header = "ChargePeriodStart,SkuId,PricingCategory,PricingQuantity,ListUnitPrice,ListCost,BilledCost";
    for (billed, words) in [("0", None), ("2", Some("covers costs 2"))] {
        let folder =
            cur("", "").with("b.csv", format!("{header}\n2024-05-02,VM,Committed,8,0.25,2,{billed}\n"));
        expect(&folder, PRICED, words);
        expect(&folder, "reconcile b.csv --strict", words);
    }
}

#[test]
fn a_billed_cost_above_the_checked_one_gets_a_warning() {
    let header = "ChargePeriodStart,SkuId,PricingQuantity,ListUnitPrice,ListCost,ContractedCost,BilledCost";
    for (billed, words) in [("2", None), ("1.5", None), ("4", Some("above `ContractedCost` by 2"))] {
        let folder = cur("", "a,VM,8").with("b.csv", format!("{header}\n2024-05-02,VM,8,0.5,4,2,{billed}\n"));
        for flags in ["", "--usage u.csv"] {
            expect(&folder, &format!("{PRICED} --map cost=ContractedCost {flags}"), words);
        }
    }
    for (row, words) in [("1,1,1,1.009\n", Some("by 0.09")), ("1,0.996,0.996,1\n", None)] {
        let folder = bill(&format!("PricingQuantity,ListUnitPrice,ListCost,BilledCost\n{}", row.repeat(10)));
        expect(&folder, "reconcile b.csv --strict", words);
    }
}

#[test]
fn an_odd_rate_code_does_not_hide_a_row_that_has_a_price() {
    expect(&cur("p,a,Usage,VM.0,8,2 p,a,Usage,VM.X,8,20", ""), PRICED, Some("20 USD"));
    expect(&cur("p,a,Usage,VM.0,8,2 p,a,Usage,DISK.0,8,20", ""), PRICED, None);
}

#[test]
fn the_defaults_that_the_amounts_assume_are_named() {
    let tariff = "option rebate = 0%\noption seats = 1\nusage { n: amount }\n\
        charge c { bill (sum(n) at 2 USD) * (100% - rebate) }\ncharge fee { bill (seats - 1) * 5 USD }\n";
    let folder = Folder::rating(tariff, "time,account,n\n2024-05-02,a,3\n")
        .with("b.csv", "date,account,charge,quantity,cost\n2024-05-02,a,c,3,6\n")
        .with("a.csv", "account,rebate\na,0%\n")
        .with("other.csv", "account,rebate\nb,10%\n");
    let named = |flags: &str| {
        let err = folder.ok(&format!("{PRICED} {flags}")).err;
        ["`rebate = 0", "`seats = 1`"].map(|own| err.contains(own))
    };
    assert_eq!(named(""), [true, false]);
    assert_eq!(named("--usage u.csv"), [true, true]);
    assert_eq!(named("--set rebate=0%"), [false, false]);
    assert_eq!(named("--accounts a.csv"), [false, false]);
    expect(&folder, &format!("{PRICED} --accounts other.csv"), Some("lacks the account"));
}

#[test]
fn fair_rounding_is_no_skew() {
    // Prices are in ten-thousandths, and `lift` is added before the amount is cut to cents.
    let with = |step: u64, lift: u64, extra: u64| {
        let mut state = 7u64;
        let rows = (0..3000).map(|row| {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            let price = (10_000 + (state >> 33) % 90_000) / step * step;
            let cents = (price + lift) / 100 + if row % 50 == 0 { extra } else { 0 };
            format!("1,{price}e-4,{cents}e-2\n")
        });
        bill(&format!("quantity,price,amount\n{}", rows.collect::<String>()))
    };
    for (folder, words) in [
        (with(1, 50, 0), None),
        (with(10, 50, 0), None),
        (with(1, 99, 0), Some("too much")),
        (with(1, 0, 0), Some("too little")),
        (with(100, 0, 1), Some("0.6 too much")),
        (bill(&format!("quantity,price,amount\n{}", "1,0.005,0.01\n".repeat(20))), Some("0.1 too much")),
    ] {
        assert_eq!(counts(&reconcile(&folder, "b.csv"))[1..], [0, 0]);
        expect(&folder, "reconcile b.csv --strict", words);
    }
}

#[test]
fn a_listed_unit_that_changes_gets_a_warning() {
    for (unit, words) in [("10K", None), ("1M", Some("changes over time"))] {
        let later = meter("m", "Consumption", 0, "3", "2024-01-01").replace("10K", unit);
        let page = azure_page(&[meter("m", "Consumption", 0, "2", "2023-01-01"), later], None);
        expect(&Folder::new().with("l.json", page), "import azure l.json --strict", words);
    }
}
