use std::process::{Command, Stdio};

use serde_json::json;

use crate::support::{Folder, root, run_in, usage};

const EVAL: &str = "eval tencent/leb u.csv";

#[test]
fn the_table_aligns_wide_characters() {
    let ran = usage(
        "time,account,region,traffic\n2022-01-04,서울방송,CN,1500\n2022-01-04,b,JP,2.5\n2022-01-04,b,CN,10\n",
    )
    .ok(EVAL);
    insta::assert_snapshot!(ran.out);
}

#[test]
fn an_explanation_shows_the_working_and_why_a_surcharge_is_not_due() {
    let ran =
        usage("time,region,direction,traffic,bandwidth\n2022-01-04,CN,down,2500,\n2022-01-04,CN,up,300,99\n")
            .ok(&format!("{EVAL} --explain"));
    insta::assert_snapshot!(ran.out);
}

#[test]
fn every_grouping_adds_up_to_the_total() {
    let json = |flags: &str| -> serde_json::Value {
        serde_json::from_str(
            &run_in(root(), &format!("eval tencent/leb samples/leb-usage.csv --format json {flags}"), b"")
                .out,
        )
        .unwrap()
    };
    let amount = |value: &serde_json::Value| value.as_str().unwrap().parse::<tariffc::Decimal>().unwrap();
    for (by, rows) in
        [("account", 2), ("month,charge", 4), ("year", 2), ("zone", 5), ("day", 31), ("line", 157)]
    {
        let bill = json(&format!("--by {by}"));
        let groups = bill["groups"].as_array().unwrap();
        assert_eq!(
            (groups.len(), groups.iter().map(|group| amount(&group["amount"])).sum()),
            (rows, amount(&bill["total"])),
            "{by}"
        );
    }
    // The peaks of different days do not add up to anything.
    assert_eq!(json("--by charge --set mode=bandwidth")["groups"][0]["quantity"], json!(null));
}

#[test]
fn users_text_stays_text() {
    let folder =
        usage("time,account,region,traffic\n2022-01-04,=SUM(A1),CN,1\n2022-01-04,\"\x1b[2Jx,y\",CN,1\n");
    assert!(folder.ok(&format!("{EVAL} --format csv")).out.contains("\n'=SUM(A1),"));
    assert!(!folder.ok(EVAL).out.contains('\x1b'));
    assert!(!usage("time,region,traffic\n2022-01-04,\x1b[2Jx,1\n").run(EVAL).err.contains('\x1b'));
}

#[test]
fn an_output_file_is_replaced_only_by_a_whole_result() {
    let folder = usage("time,region,traffic\n2022-01-04,Iceland,1\n").with("bill.json", "old");
    folder.refuses(&format!("{EVAL} --output bill.json"), 1, &["Iceland"]);
    assert_eq!(folder.read("bill.json"), "old");
    assert_eq!(folder.ok("eval tencent/leb@2022-01-01 u.csv --output bill.json").out, "");
    assert!(folder.read("bill.json").contains("\"total\": \"0.1445\""));
    folder.refuses("list --output none/list.txt", 2, &["cannot write"]);
}

#[test]
fn a_closed_pipe_is_no_error() {
    let mut command = Command::new(env!("CARGO_BIN_EXE_tariff"));
    command.args(["eval", "tencent/leb", "samples/leb-usage.csv", "--explain"]).current_dir(root());
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr.len()), (Some(0), 0));
}

#[test]
fn a_line_has_a_quantity_only_if_one_thing_was_priced() {
    let folder = Folder::rating(
        "usage { data: amount in GB }\ncharge one { bill sum(data) / 3 at 3 USD/TB }\n\
         charge two { bill (sum(data) at 1 USD/GB) + (sum(data) at 1 USD/TB) }",
        "time,data\n2024-01-01,1000\n",
    );
    let lines = &folder.json("eval t.tariff u.csv")["lines"];
    assert_eq!(
        [&lines[0]["quantity"], &lines[0]["unit"], &lines[0]["amount"]],
        [&json!("0.333333333333"), &json!("TB"), &json!("1")]
    );
    assert_eq!(
        [&lines[1]["quantity"], &lines[1]["unit"], &lines[1]["amount"]],
        [&json!(null), &json!(null), &json!("1001")]
    );
}
