//! Spans and change logs.

use serde_json::json;

use crate::support::{Folder, usage};

const CBS: &str = "eval tencent/cbs u.csv";
const LOG: &str = "time,resource,region,type,size,state\n";

#[test]
fn a_resource_opens_afresh_after_it_is_released() {
    let log = format!(
        "{LOG}2024-01-01 00:00,d,SG,ssd,100,\n2024-01-01 01:00,d,,,,released\n2024-01-01 05:00,d,,,200,\n"
    );
    usage(&log).refuses(&format!("{CBS} --to 2024-01-02"), 1, &["u.csv:4:20", "no `region`"]);
    let folder = usage(log.replace("d,,,200", "d,SG,premium,200"));
    assert_eq!(folder.total(&format!("{CBS} --to '2024-01-01 07:00' --strict")), "0.07");
}

#[test]
fn an_open_resource_runs_to_the_last_time_with_a_warning() {
    let folder =
        usage(format!("{LOG}2024-01-01 00:00,a,SG,ssd,100,\n2024-01-01 03:00,b,SG,ssd,1,released\n"));
    folder.ok(CBS).says(&["1 resource still open, billed until 2024-01-01 03:00: `a`"]);
    assert_eq!(folder.total(CBS), "0.09");
    let spans = usage("start,end,resource,region,type,size\n2024-01-01,,a,SG,ssd,100\n");
    assert_eq!(spans.total(&format!("{CBS} --to '2024-01-01 02:00'")), "0.06");
}

#[test]
fn changes_before_the_window_still_set_the_state() {
    let folder =
        usage(format!("{LOG}2023-01-01,d,SG,ssd,50,\n2023-06-01,d,,,100,\n2025-01-01,d,,,,released\n"));
    let bill = folder.json(&format!("{CBS} --from 2024-01-01 --to 2024-01-02"));
    assert_eq!(
        (&bill["total"], &bill["rows"]["read"], &bill["rows"]["outside"]),
        (&json!("0.72"), &json!(3), &json!(1))
    );
}

#[test]
fn rows_that_contradict_each_other_are_refused() {
    usage(format!("{LOG}2024-01-01,d,SG,ssd,1,\n2024-01-01,d,,,2,\n")).refuses(
        CBS,
        1,
        &["disagree about `size`", "u.csv:3:16", "u.csv:2"],
    );
    let spans = "start,end,resource,region,type,size\n2024-01-01,2024-01-09,d,SG,ssd,1\n2024-01-02,2024-01-03,d,SG,ssd,1\n2024-01-05,2024-01-06,d,SG,ssd,1\n";
    usage(spans).refuses(CBS, 1, &["two spans of `d` overlap", "u.csv:3:1", "u.csv:4:1"]);
    usage(spans.replace("2024-01-09", "2023-01-09")).refuses(CBS, 1, &["ends before it starts"]);
    usage(spans.replace("2024-01-09", "2124-01-09")).refuses(CBS, 1, &["more than 100,000 hours"]);
}

#[test]
fn the_row_that_set_a_field_takes_the_blame() {
    let log = "time,resource,region,state\n2024-01-01,e,Iceland,bound\n2024-01-02,e,,unbound\n2024-01-03,e,,released\n";
    usage(log).refuses("eval tencent/eip u.csv", 1, &["u.csv:2:14", "no price for `Iceland`"]);
    usage(log.replace("Iceland", "Japan")).refuses("eval tencent/eip u.csv", 1, &["name the site: `tokyo`"]);
}

#[test]
fn a_change_without_an_account_belongs_to_its_resource() {
    let log = format!("account,{LOG}acme,2024-01-01 00:00,d,SG,ssd,100,\n,2024-01-01 01:00,d,,,,released\n");
    assert_eq!(usage(&log).total(&format!("{CBS} --to 2024-02-01")), "0.03");
    usage(log + "other,2024-01-01,d,SG,ssd,1,\n").refuses(CBS, 1, &["several have a resource `d`"]);
}

#[test]
fn a_purchase_falls_due_when_its_span_starts() {
    let folder = usage(
        "start,end,resource,region,type,size,plan,months\n2023-12-01,2024-03-01,d,Tokyo,ssd,500,monthly,3\n",
    );
    assert_eq!(folder.json(CBS)["lines"].as_array().unwrap().len(), 1);
    assert_eq!(folder.total(&format!("{CBS} --spread")), "330");
    assert_eq!(folder.total(&format!("{CBS} --from 2024-01-01")), "0");
}

#[test]
fn a_row_that_changes_nothing_does_not_split_a_span() {
    let folder = Folder::rating(
        "usage by resource { size: level in GB }\ncharge c { bill sum(size * (duration rounded up to 1 h)) at 1 USD/GB/h }",
        "time,resource,size\n2024-01-01 00:00,d,1\n2024-01-01 00:10,d,1\n",
    );
    assert_eq!(folder.total("eval t.tariff u.csv --to '2024-01-01 00:30'"), "1");
}

#[test]
fn a_rejected_span_leaves_no_trace_in_earlier_periods() {
    let folder = Folder::rating(
        "usage by resource { kind: a | b }\ncharge c by kind { bill sum(duration) at rate }\n\
         version { price rate = 1 USD/day }\nversion from 2024-01-02 { price rate in USD/day by kind {\n| a | b |\n| 1 | not offered |\n} }",
        "start,end,resource,kind\n2024-01-01,2024-01-03,x,a\n2024-01-01,2024-01-03,y,b\n",
    );
    let bill = folder.json("eval t.tariff u.csv --rejects bad.csv");
    assert_eq!(
        (&bill["total"], &bill["rows"]["rejected"], &bill["rows"]["used"]),
        (&json!("2"), &json!(1), &json!(1))
    );
}

#[test]
fn a_duration_needs_a_span() {
    let folder = Folder::rating(
        "usage { size: level in GB }\ncharge c { bill sum(size * duration) at 1 USD/GB/h }",
        "start,end,size\n2024-01-01,,5\n",
    );
    folder.refuses("eval t.tariff u.csv", 1, &["no span", "u.csv:2"]);
}

#[test]
fn what_a_log_leaves_unbilled_is_reported() {
    let sizeless = usage(format!(
        "{LOG}2024-01-01,d,SG,ssd,1,\n2024-01-02,d,,,,released\n2024-01-03,d,,,,active\n2024-01-31,d,,,,released\n"
    ));
    sizeless.refuses(
        &format!("{CBS} --strict"),
        1,
        &["nothing that the enabled charges measure, first at u.csv:4"],
    );
    let hourly = usage(
        "time,resource,region,type,size,months,state\n2024-01-01,d,SG,ssd,1,3,\n2024-01-02,d,,,,,released\n",
    );
    hourly.ok(CBS).says(&["no charge reads the `months` of some rows, first at u.csv:2"]);
}

#[test]
fn a_default_from_the_command_line_does_not_overwrite_a_state() {
    let folder = usage(format!("{LOG}2024-01-01 00:00,d,SG,premium,100,\n"))
        .with("later.csv", "time,resource,size\n2024-01-01 01:00,d,200\n");
    assert_eq!(folder.total(&format!("{CBS} later.csv --default type=ssd --to '2024-01-01 02:00'")), "0.03");
    assert_eq!(
        folder.total(
            "eval tencent/cbs later.csv --default type=ssd --default region=SG --to '2024-01-01 02:00'"
        ),
        "0.06"
    );
}
