//! A result serialises to the JSON that the command prints.

use serde::Serialize;
use serde_json::Value;
use tariffc::*;

use crate::{csv, leb};

const USAGE: &str =
    "time,account,region,traffic,bandwidth\n2022-01-04 20:00,a,MO,22.5,50\n2022-01-05 20:00,b,CN,100,9\n";
const BILL: &str = "quantity,price,cost,currency\n10,0.50,5.00,USD\n10,0.50,5.90,USD\n";

#[track_caller]
fn assert_same(command: &str, result: impl Report + Serialize) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("u.csv"), USAGE).unwrap();
    std::fs::write(folder.path().join("b.csv"), BILL).unwrap();
    let mut process = std::process::Command::new(env!("CARGO_BIN_EXE_tariff"));
    let output = process.current_dir(&folder).args(command.split(' ')).args(["-f", "json"]).output().unwrap();
    let printed = String::from_utf8(output.stdout).unwrap();
    assert_eq!(result.render(Format::Json).unwrap(), printed, "{}", String::from_utf8_lossy(&output.stderr));
    assert_eq!(serde_json::to_value(result).unwrap(), serde_json::from_str::<Value>(&printed).unwrap());
}

#[test]
fn runs_on_usage() -> Result<(), Error> {
    let tariff = leb();
    assert_same("eval tencent/leb u.csv --explain", tariff.rating().usage(csv(USAGE)).explain().run()?);
    let row = [("time", "2022-01-04"), ("region", "MO"), ("traffic", "2*3GB")];
    assert_same("quote tencent/leb time=2022-01-04 region=MO traffic=2*3GB", tariff.rating().quote(row)?);
    let ledger = Ledger::builder(&tariff).usage(csv(USAGE)).balance("5").project().run()?;
    assert_same("ledger tencent/leb u.csv --balance 5 --project", ledger);
    let (old, new) = tariff.latest_change(Some("2022-01-04"))?.unwrap();
    assert_same(
        "diff tencent/leb@2022-01-04 --usage u.csv",
        Diff::builder(&old, &new).usage(csv(USAGE)).run()?,
    );
    let comparison = Comparison::builder([&tariff]).vary("mode").usage(csv(USAGE)).run()?;
    assert_same("compare tencent/leb --vary mode --usage u.csv", comparison);
    assert_same("reconcile b.csv", Reconciliation::builder(Input::bytes("b.csv", BILL)).run()?);
    Ok(())
}

#[test]
fn runs_on_tariffs() -> Result<(), Error> {
    let workspace = Workspace::new([Document::built_in("tencent/cbs-snapshot")?]);
    assert_same("check tencent/cbs-snapshot", workspace.lint());
    assert_same("test tencent/cbs-snapshot --coverage", workspace.test_with_coverage());
    assert_same("list", Catalogue::built_in());
    Ok(())
}
