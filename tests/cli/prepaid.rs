//! Packs against a day-by-day model, and from one run to the next.

use std::fmt::Write;

use num_rational::Ratio;
use serde_json::Value;

use crate::support::{Folder, usage};

type Q = Ratio<i128>;

const PACKS: &str = "usage {\n kind: plain | heavy\n calls: amount in min\n}\ncharge c by kind { bill sum(calls) at 1 USD/min }\n\
    prepaid short in min {\n valid for 5 day\n covers c at (if kind is heavy then 3 else 1)\n}\n\
    prepaid daily in min {\n valid for 9 day\n refills daily, rolls over 2 days\n covers c at 7 / 10 where kind is plain\n}\n";

fn number(value: &Value) -> Q {
    let decimal: tariffc::Decimal = value.as_str().unwrap().parse().unwrap();
    Q::new(decimal.mantissa(), 10i128.pow(decimal.scale()))
}

/// Shown figures have 12 places.
fn is_near(a: Q, b: Q) -> bool {
    (a - b).max(b - a) < Q::new(1, 10i128.pow(10))
}

/// What is left to pay. A purchase is its day, whether it refills, and its size.
fn model(purchases: &[(usize, bool, i128)], used: &[[i128; 2]]) -> Q {
    let mut fills = Vec::new();
    for (day, refills, size) in purchases.iter().copied() {
        let spans = (day..day + if refills { 9 } else { 1 })
            .map(|from| (from, if refills { (from + 3).min(day + 9) } else { day + 5 }));
        fills.extend(spans.map(|(from, until)| (until, refills, day, from, Q::from(size))));
    }
    fills.sort();
    let mut due = Q::from(0);
    for (day, is_heavy, calls) in
        used.iter().enumerate().flat_map(|(day, own)| [(day, false, own[0]), (day, true, own[1])])
    {
        let mut wanted = Q::from(calls);
        for (_, refills, .., left) in
            fills.iter_mut().filter(|fill| (fill.3..fill.0).contains(&day) && !(is_heavy && fill.1))
        {
            let ratio = if *refills { Q::new(7, 10) } else { Q::from(if is_heavy { 3 } else { 1 }) };
            let covered = wanted.min(*left / ratio);
            (wanted, *left) = (wanted - covered, *left - covered * ratio);
        }
        due += wanted;
    }
    due
}

#[test]
fn random_packs_equal_the_model_and_add_up_in_one_run_or_two() {
    for seed in 0..100 {
        let mut random = fastrand::Rng::with_seed(crate::seed::seed(seed));
        let purchases: Vec<_> =
            (0..4).map(|_| (random.usize(..15), random.bool(), random.i128(1..60))).collect();
        let used: Vec<_> = (0..20).map(|_| [random.i128(0..40), random.i128(0..9)]).collect();
        let (mut rows, mut bought) = ("time,kind,calls\n".to_owned(), "time,pack,size\n".to_owned());
        for (day, [plain, heavy]) in (1..).zip(&used) {
            writeln!(rows, "2024-01-{day:02},plain,{plain}\n2024-01-{day:02},heavy,{heavy}").unwrap();
        }
        for (day, refills, size) in &purchases {
            writeln!(bought, "2024-01-{:02},{},{size}", day + 1, if *refills { "daily" } else { "short" })
                .unwrap();
        }
        let (folder, line) =
            (Folder::rating(PACKS, &rows).with("b.csv", bought), "eval t.tariff u.csv --purchases b.csv");
        let whole = folder.json(&format!("{line} --to 2024-01-21 --closing whole.json"));
        assert!(is_near(number(&whole["total"]), model(&purchases, &used)), "seed {seed}");

        let split = format!("2024-01-{:02}", 2 + seed % 18);
        let first = folder.json(&format!("{line} --to {split} --closing first.json"));
        let second =
            folder.json(&format!("{line} --opening first.json --to 2024-01-21 --closing second.json"));
        let lines = |bill: &Value| bill["lines"].as_array().unwrap().clone();
        assert_eq!([lines(&first), lines(&second)].concat(), lines(&whole), "seed {seed}");
        assert_eq!(folder.read("second.json"), folder.read("whole.json"), "seed {seed}");
        assert_eq!(lines(&folder.json(&format!("{line} --from {split}"))), lines(&second), "seed {seed}");
        for pack in [&whole, &first, &second].into_iter().flat_map(|bill| bill["packs"].as_array()).flatten()
        {
            let sum = |names: &[&str]| names.iter().map(|name| number(&pack[name])).sum();
            assert!(
                is_near(sum(&["opening", "added"]), sum(&["drawn", "expired", "left"])),
                "seed {seed}: {pack}"
            );
        }
    }
}

#[test]
fn many_small_draws_do_not_drift() {
    let calls = (0..1500).fold("time,length\n".to_owned(), |rows, hour| {
        rows + &format!("2024-{:02}-{:02} {}:00,1\n", 1 + hour / 672, 1 + hour % 672 / 24, hour % 24)
    });
    let tariff = "tariff \"T\"\ncurrency USD\ntimezone UTC\nbilled hourly\nusage { length: amount in s }\n\
                  charge c { bill sum(length) at 1 USD/min }\nprepaid p in min { covers c }\n";
    let folder = usage(calls).with("t.tariff", tariff).with("b.csv", "time,size\n2024-01-01,500\n");
    folder.ok("eval t.tariff u.csv --purchases b.csv --to 2024-04-01 --closing c.json");
    assert!(folder.read("c.json").contains("\"left\": \"475\""));
}

#[test]
fn a_bad_purchase_is_located() {
    let refuses = |purchases: &str, words: &[&str]| {
        let folder = Folder::rating(PACKS, "time,kind,calls\n2024-01-01,plain,1\n").with("b.csv", purchases);
        folder.refuses("eval t.tariff u.csv --purchases b.csv", 1, words);
    };
    refuses("time,pack,size\n2024-01-01,shrot,1\n", &["b.csv:2:12", "did you mean `short`"]);
    refuses("time,pack,size\n2024-01-01,short,1 GB\n", &["b.csv:2:18", "does not convert"]);
    refuses("time,pack,size\n2024-01-01,short,0\n", &["b.csv:2:18", "not above zero"]);
    refuses("time,pack\n2024-01-01,short\n", &["b.csv:2:", "no `size`"]);
    refuses("time,size\n2024-01-01,5\n", &["names no `pack`"]);
}

/// This file stands for those that users have kept, so it never changes.
const FORMAT_1: &str = r#"{"format": 1, "tariff": "T", "currency": "USD", "as_of": "2024-01-03T00:00:00+00:00", "accounts": [
  {"account": null, "balance": "-0.5", "overdue_since": "2024-01-02T00:00:00+00:00", "stopped": [{"resource": "d", "for_good": true}],
   "spent": {"2024-01-02T00:00:00+00:00": "1"}, "alerts": ["low"],
   "packs": [{"pack": "short", "keys": {}, "bought": "2024-01-01T00:00:00+00:00", "valid_from": "2024-01-01T00:00:00+00:00",
     "valid_until": "2024-01-06T00:00:00+00:00", "unit": "min", "size": "10", "next_fill": null,
     "fills": [{"from": "2024-01-01T00:00:00+00:00", "until": "2024-01-06T00:00:00+00:00", "left": "10/3"}]}]}]}"#;

#[test]
fn kept_balances_open_and_wrong_ones_do_not() {
    let with =
        |text: &str| Folder::rating(PACKS, "time,kind,calls\n2024-01-03,plain,4\n").with("o.json", text);
    let line = "ledger t.tariff u.csv --opening o.json";
    assert_eq!(with(FORMAT_1).json(line)["closing_balance"], "-1.166666666667");
    with(FORMAT_1).refuses(&format!("{line} --from 2024-01-04"), 1, &["has the balances of 2024-01-03"]);
    with(&FORMAT_1.replace("USD", "EUR")).refuses(line, 1, &["it is in `EUR`"]);
    with(&FORMAT_1.replace("10/3", "10/0")).refuses(line, 1, &["not a number"]);
    with(&FORMAT_1.replace("\"format\": 1", "\"format\": 2")).refuses(line, 1, &["its format is 2"]);
    with(&FORMAT_1[..200]).refuses(line, 1, &["o.json:2:"]);
    let late = with(FORMAT_1).with("b.csv", "time,pack,size\n2024-01-02,short,5\n");
    late.refuses(&format!("{line} --purchases b.csv"), 1, &["b.csv:2:1", "opening balances do not have it"]);
}

#[test]
fn a_credit_that_ends_inside_a_period_pays_no_share_of_its_tax() {
    let tariff = "usage { calls: amount }\ncharge c { bill sum(calls) at 1 USD }\ncharge tax { bill 10% * c }\n\
                  prepaid credit in USD {\n valid for 12 h\n covers c, tax\n}\n";
    let folder = Folder::rating(tariff, "time,calls\n2024-01-01 20:00,50\n")
        .with("b.csv", "time,size\n2024-01-01,100\n");
    folder.refuses("eval t.tariff u.csv --purchases b.csv", 1, &["`tax` belongs to all of it"]);
}

#[test]
fn a_pack_that_covers_the_subtotal_is_not_left_out_in_silence() {
    let tariff = "usage { calls: amount }\ncharge c { bill sum(calls) at 1 USD }\nprepaid credit in USD { covers subtotal }";
    Folder::rating(tariff, "").ok("check t.tariff").says(&["`credit` is not understood", "by their names"]);
    Folder::rating(&tariff.replace("subtotal", "c"), "").ok("check t.tariff --strict");
}
