//! `reconcile` and `import` against the rules that providers bill by.

use serde_json::{Value, json};

use crate::price_lists::{aws, azure_page, cost, gcp_sku, import, meter};
use crate::reconcile::{bill, counts, each, reconcile};
use crate::support::Folder;

const WITH_USAGE: &str = "b.csv --tariff t.tariff --usage u.csv";

/// `OUT` costs 1 up to 100 and 0.5 above, and `VM` 0.25. A row of the bill is `payer,account,type,code,quantity,cost`.
pub fn cur(rows: &str, usage: &str) -> Folder {
    let date = "2024-01-01T00:00:00Z";
    let list = aws(&[
        ("OUT", "Transfer", date, &[("0", "100", "1"), ("100", "Inf", "0.5")]),
        ("VM", "Compute", date, &[("0", "Inf", "0.25")]),
    ]);
    let rows = rows.split_whitespace().map(|row| {
        let sku = row.split(',').nth(3).unwrap().split('.').next().unwrap();
        format!("{row},{sku},2024-05-02T00:00:00Z\n")
    });
    let header = "bill/PayerAccountId,lineItem/UsageAccountId,lineItem/LineItemType,pricing/RateCode,\
        lineItem/UsageAmount,lineItem/UnblendedCost,product/sku,lineItem/UsageStartDate";
    let usage: String = usage.split_whitespace().map(|row| format!("2024-05-02,{row}\n")).collect();
    let folder = bill(&format!("{header}\n{}", rows.collect::<String>()))
        .with("u.csv", format!("time,account,sku,quantity\n{usage}"))
        .with("l.json", list);
    import(&folder, "aws l.json");
    folder
}

#[test]
fn the_accounts_of_a_payer_climb_tiers_together() {
    let usage = "a,OUT,80 b,OUT,60";
    let right = cur("p,a,Usage,OUT.0,80,80 p,b,Usage,OUT.0,20,20 p,b,Usage,OUT.100,40,20", usage);
    assert_eq!(right.total("eval t.tariff u.csv"), "120");
    assert_eq!(counts(&reconcile(&right, &format!("{WITH_USAGE} --strict"))), [1, 0, 0]);
    assert_eq!(counts(&reconcile(&right, "b.csv --tariff t.tariff --strict")), [3, 0, 0]);
    let wrong = cur("p,a,Usage,OUT.0,80,80 p,b,Usage,OUT.0,60,60", usage);
    let json = reconcile(&wrong, WITH_USAGE);
    assert_eq!(
        ["account", "difference", "cause"].map(|own| each(&json, own)[0]),
        ["p", "20", "neighbouring_tier"]
    );
    wrong.refuses("reconcile b.csv --tariff t.tariff --strict", 1, &["`OUT.0`"]);
    // Without rate codes, the quantities are added up.
    for (cost, expected) in [("40", [2, 0, 0]), ("60", [0, 2, 0])] {
        let folder = cur(&format!("p,a,Usage,OUT.0,80,80 p,b,Usage,OUT.0,60,{cost}"), usage);
        assert_eq!(counts(&reconcile(&folder, "b.csv --tariff t.tariff --default code=")), expected);
    }
}

#[test]
fn each_payer_has_its_own_tiers_and_each_account_its_own_flat_prices() {
    let folder = cur("p,a,Usage,OUT.0,80,80 q,b,Usage,OUT.0,60,60", "a,OUT,80 b,OUT,60");
    assert_eq!(counts(&reconcile(&folder, &format!("{WITH_USAGE} --strict"))), [2, 0, 0]);
    folder.ok("reconcile b.csv --tariff t.tariff --strict");
    let swapped = cur("p,a,Usage,VM.0,8,2 p,b,Usage,VM.0,4,1", "a,VM,4 b,VM,8");
    assert_eq!(each(&reconcile(&swapped, WITH_USAGE), "cause"), ["doubled", "quantity"]);
}

#[test]
fn an_export_of_shares_reconciles() {
    let folder = cur("", "a,OUT,80 b,OUT,60 b,VM,3");
    folder.ok("eval t.tariff u.csv --format focus -o b.csv");
    assert_eq!(counts(&reconcile(&folder, &format!("{WITH_USAGE} --strict"))), [3, 0, 0]);
    assert_eq!(counts(&reconcile(&folder, "b.csv --tariff t.tariff --strict")), [3, 0, 0]);
}

#[test]
fn google_tiers_climb_at_their_own_level() {
    let sku = |id, interval, level: &str| {
        let mut sku = gcp_sku(id, interval, "USD", &[(0, "0", 0), (10, "1", 0)]);
        sku["pricingInfo"][0]["aggregationInfo"]["aggregationLevel"] = json!(level);
        sku
    };
    let skus = [sku("A", "MONTHLY", "ACCOUNT"), sku("P", "MONTHLY", "PROJECT"), sku("D", "DAILY", "ACCOUNT")];
    for (id, total) in [("A", "10"), ("P", "2"), ("D", "10")] {
        let folder = Folder::new()
            .with("l.json", json!({ "skus": skus }).to_string())
            .with("u.csv", format!("time,account,sku,quantity\n2024-04-02,x,{id},12\n2024-04-02,y,{id},8\n"));
        import(&folder, "gcp l.json");
        assert_eq!(folder.total("eval t.tariff u.csv"), total, "{id}");
    }
}

#[test]
fn only_usage_beyond_a_reservation_is_due() {
    let reserved = "p,a,DiscountedUsage,VM.R,24,0 p,a,RIFee,VM.R,744,44.64";
    for (more, used, expected) in [
        ("", 24, [1, 0, 2]),
        ("p,a,Usage,VM.0,8,2", 32, [1, 0, 2]),
        // The covered hours are billed again.
        ("p,a,Usage,VM.0,32,8", 32, [0, 1, 2]),
        ("", 32, [0, 1, 2]),
        (
            "p,a,SavingsPlanCoveredUsage,VM.0,8,2 p,a,SavingsPlanNegation,VM.0,8,-2 p,a,SavingsPlanRecurringFee,VM.S,1,9",
            32,
            [1, 0, 4],
        ),
    ] {
        let folder = cur(&format!("{reserved} {more}"), &format!("a,VM,{used}"));
        assert_eq!(counts(&reconcile(&folder, WITH_USAGE)), expected, "{more} of {used}");
    }
}

/// The meter `m` costs 1 EUR, and 2 EUR from March.
fn azure(text: &str) -> Folder {
    let items =
        [meter("m", "Consumption", 0, "1", "2023-01-01"), meter("m", "Consumption", 0, "2", "2023-03-01")];
    let folder = bill(text).with("l.json", azure_page(&items, None));
    import(&folder, "azure l.json");
    folder
}

#[test]
fn reserved_and_spot_usage_is_not_held_against_list_prices() {
    let rows = "OnDemand,Usage,2,4 Reservation,Usage,0,0 SavingsPlan,Usage,0,0 Spot,Usage,0.5,1 \
        Reservation,Purchase,9,18 Reservation,UnusedReservation,1,2 ,RoundingAdjustment,0,-0.4 OnDemand,Refund,2,-4";
    let rows: String = rows.split(' ').map(|row| format!("09/22/2023,m,2,{row}\n")).collect();
    let folder = azure(&format!("Date,MeterId,Quantity,PricingModel,ChargeType,EffectivePrice,Cost\n{rows}"))
        .with("u.csv", "time,sku,quantity\n2023-09-22,m,8\n");
    assert_eq!(counts(&reconcile(&folder, "b.csv")), [6, 0, 2]);
    assert_eq!(counts(&reconcile(&folder, "b.csv --tariff t.tariff")), [1, 0, 7]);
    assert_eq!(counts(&reconcile(&folder, WITH_USAGE)), [1, 0, 7]);
}

#[test]
fn a_tariff_that_reads_the_model_prices_it() {
    let tariff = "usage {\n  model: text\n  n: amount\n}\nprice p in USD by model {\n| model | price |\n| Spot | 1 |\n}\n\
        charge c by model { bill sum(n) at p }\n";
    let folder =
        Folder::rating(tariff, "").with("b.csv", "Quantity,EffectivePrice,Cost,PricingModel\n2,3,6,Spot\n");
    assert_eq!(counts(&reconcile(&folder, "b.csv --tariff t.tariff --map model=PricingModel")), [0, 1, 0]);
}

#[test]
fn azure_dates_have_the_month_first_unless_the_file_shows_otherwise() {
    let with = |end, date| {
        azure(&format!(
            "BillingPeriodEndDate,Date,MeterId,Quantity,EffectivePrice,Cost\n{end},{date},m,1,2,2\n"
        ))
    };
    for (end, date, flag, matched) in [
        ("", "09/02/2023", "", 1),
        ("9/30/2023", "9/2/2023", "", 1),
        ("28/02/2023", "09/02/2023", "", 0),
        ("", "09/02/2023", "--date-order dmy", 0),
        ("30.09.2023", "02.09.2023", "", 1),
    ] {
        let json = reconcile(&with(end, date), &format!("b.csv --tariff t.tariff {flag}"));
        assert_eq!(counts(&json), [matched, 1 - matched, 0], "{end} {date} {flag}");
    }
    with("", "02.09.2023").refuses("reconcile b.csv --tariff t.tariff", 1, &["--date-order"]);
}

#[test]
fn translated_titles_are_read_by_their_english() {
    for header in [
        "Datum (Date),Zähler-ID (MeterId),Menge (Quantity),Effektiver Preis (EffectivePrice),Kosten (Cost)",
        "日付（Date）,メーター (Meter ID),消費量 (Consumed Quantity),単価 (ResourceRate),コスト (税抜) (ExtendedCost)",
    ] {
        let folder = azure(&format!("{header}\n09/02/2023,m,3,2,6\n09/03/2023,m,3,2,7\n"));
        for flags in ["", "--tariff t.tariff"] {
            let json = reconcile(&folder, &format!("b.csv {flags}"));
            assert_eq!(
                (counts(&json), &json["mismatches"][0]["unit"]),
                ([1, 1, 0], &Value::Null),
                "{header}"
            );
        }
    }
}

#[test]
fn a_cost_is_in_the_currency_of_its_column() {
    let with = |titles, cells| {
        azure(&format!(
            "date,meterId,effectivePrice,quantity,billingCurrency,pricingCurrency,{titles}\n09/22/2023,m,2,50,SEK,EUR,{cells}\n"
        ))
    };
    let (billing, both) = (
        "exchangeRatePricingToBilling,costInBillingCurrency",
        "exchangeRatePricingToBilling,costInBillingCurrency,costInPricingCurrency",
    );
    for (titles, cells, flags, expected, currency) in [
        (billing, "11,1100", "", [1, 0, 0], "SEK"),
        (billing, "11,100", "", [0, 1, 0], "SEK"),
        (billing, "11,1100", "--tariff t.tariff", [1, 0, 0], "EUR"),
        (billing, "11,1200", "--tariff t.tariff", [0, 1, 0], "EUR"),
        (both, "11,1100,100", "", [1, 0, 0], "EUR"),
        (both, "11,1200,100", "", [0, 1, 0], "SEK"),
        (both, "11,1200,100", "--tariff t.tariff", [0, 1, 0], "EUR"),
        (both, "11,1100,110", "", [0, 1, 0], "EUR"),
        (both, "11,1100,100", "--map cost=costInBillingCurrency", [1, 0, 0], "SEK"),
        ("costInPricingCurrency", "100", "", [1, 0, 0], "EUR"),
        ("costInBillingCurrency", "100", "", [0, 0, 1], "SEK"),
        ("costInBillingCurrency", "100", "--tariff t.tariff", [0, 0, 1], "SEK"),
    ] {
        let json = reconcile(&with(titles, cells), &format!("b.csv {flags}"));
        assert_eq!(
            (counts(&json), &json["totals"][0]["currency"]),
            (expected, &json!(currency)),
            "{cells} {flags}"
        );
    }
}

#[test]
fn a_tier_that_has_ended_prices_nothing() {
    let ended = |item: String, end: &str| {
        item.replace("\"type\"", &format!("\"effectiveEndDate\":\"{end}\",\"type\""))
    };
    let tier = |from, price, since| meter("m", "Consumption", from, price, since);
    let with = |items: &[String]| Folder::new().with("l.json", azure_page(items, None));
    for end in ["2022-06-30T23:59:00Z", "2022-06-30T00:00:00Z"] {
        let base = ended(tier(0, "1", "2020-01-01"), "9999-12-31T23:59:59Z");
        let old = [base, ended(tier(5, "0.5", "2020-01-01"), end)];
        let moved = with(&[&old[..], &[tier(20, "0.5", "2022-07-01")]].concat());
        import(&moved, "azure l.json");
        assert_eq!(["2022-06-30", "2022-07-01"].map(|time| cost(&moved, "m", "30", time)), ["17.5", "25"]);
        let dropped = with(&old);
        for flag in ["", "--undated"] {
            import(&dropped, &format!("azure l.json {flag}"));
            assert_eq!(cost(&dropped, "m", "30", "2023-01-01"), "30");
        }
    }
    let gone = ended(tier(0, "1", "2021-01-01"), "2022-06-30T23:59:00Z");
    let folder = with(&[gone.clone(), tier(0, "1", "2020-01-01").replace("P/1", "P/2")]);
    import(&folder, "azure l.json");
    assert_eq!(cost(&folder, "m", "3", "2023-01-01"), "3");
    folder.refuses("quote t.tariff sku=m:P/1:Consumption quantity=3 time=2023-01-01", 1, &["not offered"]);
    with(&[gone.replace("2022-06-30T23:59:00Z", "soon")]).refuses("import azure l.json", 1, &["`soon`"]);
}

/// A row is `invoice's month,row's month,class,SKU,quantity,cost`.
fn focus(rows: &str, usage: &str) -> Folder {
    let row = |row: &str| {
        let [invoice, own, rest] = row.splitn(3, ',').collect::<Vec<_>>()[..] else { panic!("{row}") };
        format!("2024-0{invoice}-01,2024-0{own}-02,{rest},{}\n", rest.rsplit(',').next().unwrap())
    };
    let header = "BillingPeriodStart,ChargePeriodStart,ChargeClass,SkuId,PricingQuantity,ListCost,BilledCost";
    cur("", usage).with("b.csv", format!("{header}\n{}", rows.split(' ').map(row).collect::<String>()))
}

#[test]
fn a_correction_counts_only_with_what_it_corrects() {
    let folder = focus(
        "5,5,,OUT,120,110 5,4,Correction,OUT,-10,-5 5,4,Correction,VM,-4,-1 5,4,Correction,VM,1,-3",
        "a,OUT,120",
    );
    assert_eq!(counts(&reconcile(&folder, "b.csv --tariff t.tariff")), [2, 0, 2]);
    assert_eq!(counts(&reconcile(&folder, WITH_USAGE)), [1, 0, 3]);
    for (rows, expected) in [
        ("5,5,,VM,12,3 6,5,Correction,VM,-4,-1", [1, 0, 0]),
        ("5,5,,VM,8,2 6,5,Correction,VM,4,1", [0, 1, 0]),
        ("5,5,,VM,8,2 5,5,Correction,VM,-4,-1", [1, 0, 1]),
    ] {
        assert_eq!(counts(&reconcile(&focus(rows, "a,VM,8"), WITH_USAGE)), expected, "{rows}");
    }
}

#[test]
fn committed_usage_has_a_list_cost_and_nothing_to_pay() {
    let header = "ChargePeriodStart,SkuId,ChargeCategory,PricingCategory,CommitmentDiscountId,CommitmentDiscountStatus,\
        PricingQuantity,ListCost,BilledCost";
    let rows = "Usage,Committed,r,Used,8,2,0 Usage,Committed,r,Unused,8,1,0 Purchase,Standard,r,,1,7,7 Usage,Standard,,,4,1,1";
    let rows: String = rows.split(' ').map(|row| format!("2024-05-02,VM,{row}\n")).collect();
    let folder = cur("", "a,VM,12").with("b.csv", format!("{header}\n{rows}"));
    assert_eq!(counts(&reconcile(&folder, "b.csv --tariff t.tariff")), [2, 0, 2]);
    assert_eq!(counts(&reconcile(&folder, WITH_USAGE)), [1, 0, 3]);
}

#[test]
fn the_tolerance_is_each_currencys_smallest_unit() {
    let folder =
        bill("quantity,price,amount,currency\n3,33.3,100,JPY\n3,33.3,102,jpy\n1,1,1.002,KWD\n1,1,1.01,USD\n");
    let json = reconcile(&folder, "b.csv");
    assert_eq!((counts(&json), each(&json, "difference")), ([2, 2, 0], vec!["2.1", "0.002"]));
    assert_eq!([0, 1, 2].map(|own| &json["totals"][own]["tolerance"]), ["1", "0.001", "0.01"]);
    assert_eq!(counts(&reconcile(&folder, "b.csv --tolerance 0.05")), [2, 2, 0]);
}

#[test]
fn small_differences_that_add_up_get_a_warning() {
    let with = |rows: &str| bill(&format!("quantity,price,amount\n{}", rows.repeat(50)));
    with("1,0.004,0.012\n").refuses("reconcile b.csv --strict", 1, &["add up to 0.4 too much"]);
    with("1,0.004,0\n").refuses("reconcile b.csv --strict", 1, &["add up to 0.2 too little"]);
    with("1,0.004,0\n1,0.006,0.01\n").ok("reconcile b.csv --strict");
    // Rounding that the tariff asks for is no difference.
    let tariff = "round lines up to 0.01 USD\nusage { n: amount }\ncharge c { bill sum(n) at 0.004 USD }\n";
    let folder =
        Folder::rating(tariff, "").with("b.csv", format!("quantity,amount\n{}", "1,0.01\n".repeat(50)));
    folder.ok("reconcile b.csv --tariff t.tariff --strict");
}

#[test]
fn a_rate_code_is_not_trusted_against_its_row() {
    let borrowed = cur("p,a,Usage,OUT.0,100,100", "");
    let text = borrowed.read("b.csv").replace(",OUT,", ",VM,");
    let json = reconcile(&borrowed.with("b.csv", text), "b.csv --tariff t.tariff");
    assert_eq!(each(&json, "expected"), ["25"]);

    let mixed = cur("p,a,Usage,OUT.0,100,100 p,b,Usage,OUT.100,40,20", "");
    let text = mixed.read("b.csv").replace("OUT.100", "");
    assert_eq!(counts(&reconcile(&mixed.with("b.csv", text), "b.csv --tariff t.tariff")), [1, 0, 1]);
}
