use serde_json::{Value, json};

use crate::support::usage;

const VARY: &str = "compare tencent/leb --vary mode --usage u.csv";

fn verdicts(json: &Value) -> Value {
    json["accounts"]
        .as_array()
        .unwrap()
        .iter()
        .map(|own| json!([own["account"], own["cheapest"], own["saving"]]))
        .collect()
}

#[test]
fn each_account_gets_its_cheapest_plan() {
    let folder = usage(
        "time,account,region,traffic,bandwidth\n2022-01-04,spiky,CN,100,50\n2022-01-04,steady,CN,500,50\n",
    );
    let expected = json!([["spiky", "mode=traffic", "2.11"], ["steady", "mode=bandwidth", "31.73"]]);
    let json = folder.json(VARY);
    assert_eq!((verdicts(&json), &json["best_total"]), (expected.clone(), &json!("19.03")));
    // The varied option wins over an account's own.
    assert_eq!(
        verdicts(
            &folder
                .with("a.csv", "account,mode\nspiky,bandwidth\n")
                .json(&format!("{VARY} --accounts a.csv"))
        ),
        expected
    );
}

#[test]
fn a_plan_does_not_win_by_measuring_nothing() {
    let whole_file = usage("time,region,traffic\n2022-01-04,CN,100\n").json(VARY);
    assert_eq!(verdicts(&whole_file), json!([[null, "mode=traffic", null]]));
    let one_account = usage(
        "time,account,region,traffic,bandwidth\n2022-01-04,a,CN,500,\n2022-01-05,a,CN,500,1\n2022-01-04,b,CN,500,50\n",
    );
    assert_eq!(
        verdicts(&one_account.json(VARY)),
        json!([["a", "mode=traffic", null], ["b", "mode=bandwidth", "31.73"]])
    );
    let separate_rows = usage("time,region,traffic,bandwidth\n2022-01-04,CN,500,\n2022-01-04,CN,,50\n");
    assert_eq!(verdicts(&separate_rows.json(VARY)), json!([[null, "mode=bandwidth", "31.73"]]));
}

#[test]
fn nor_by_having_no_price() {
    let folder = usage(
        "time,account,region,traffic\n2022-02-01,a,Iceland,100\n2022-02-01,a,CN,1\n2022-02-01,b,US,100\n",
    );
    let json = folder.json("compare tencent/leb tencent/leb@2022-01-01 --usage u.csv");
    assert_eq!(verdicts(&json), json!([["a", "tencent/leb@2022-01-01", null], ["b", "tencent/leb", "0.14"]]));
    assert!(json["accounts"][0]["left_out"]["tencent/leb"].as_str().unwrap().contains("Iceland"));
}

#[test]
fn a_quantity_is_varied_over_listed_values() {
    let folder = usage("start,end,resource,region,size\n2022-01-01 00:00,2022-01-01 01:00,s,Beijing,100\n");
    let command = "compare tencent/cbs-snapshot --usage u.csv";
    assert_eq!(
        verdicts(&folder.json(&format!("{command} --vary free_space=0,80GB"))),
        json!([[null, "free_space=80GB", "0.002056"]])
    );
    folder.refuses(&format!("{command} --vary free_space"), 2, &["--vary free_space=A,B"]);
    folder.refuses(command, 2, &["only one plan"]);
}

#[test]
fn a_plan_cannot_win_by_missing_a_period() {
    let rows = "time,region,traffic,bandwidth\n2022-02-01,CN,1000,\n2022-02-01,CN,,1\n2022-02-02,CN,1000,\n";
    let compare =
        |rows: &str| crate::support::usage(rows).ok("compare tencent/leb --vary mode --usage u.csv").out;
    assert!(compare(rows).contains("nothing to measure in a period"), "{}", compare(rows));
    assert!(compare(&format!("{rows}2022-02-02,CN,,1\n")).contains("mode=bandwidth is cheapest"));
}
