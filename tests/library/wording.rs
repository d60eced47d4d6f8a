//! A program reads of methods where the command's user reads of flags.

use tariffc::{Diff, Format, Ledger, Report, Tariff};

use crate::{csv, leb, tariff};

#[track_caller]
fn assert_names(text: &str, method: &str) {
    let has_flag = text.split("--").skip(1).any(|rest| rest.starts_with(|c: char| c.is_ascii_lowercase()));
    assert!(text.contains(method) && !has_flag && !text.contains("`tariff "), "{text}");
}

fn json(value: impl serde::Serialize) -> String {
    serde_json::to_string(&value).unwrap().replace("\\\"", "\"")
}

#[test]
fn errors_and_warnings_name_methods() {
    let tariff = leb();
    let error = tariff.rating().usage(csv("when,region,traffic\nx,MO,1\n")).run().unwrap_err();
    assert_names(&json(error), r#"`map("time", "#);
    let error = tariff.rating().set("mood", "traffic").run().unwrap_err();
    assert_names(&error.to_string(), "set: the tariff has no option `mood`");
    assert_names(&json(Tariff::built_in("nothing-like-it").unwrap_err()), "`Catalogue`");

    let usage = csv("time,region,traffic\n2022-01-04,MO,1\n2022-01-09,MO,1\n");
    let bill = tariff.rating().usage(usage).to("2022-01-05").run().unwrap();
    assert_names(&json(&bill), "`from` and `to` leave out 1 row");
    assert_names(&bill.render(Format::Markdown).unwrap(), "leave out 1 row");
}

#[test]
fn the_prose_of_reports_names_methods() {
    let rows: String = (0..200).map(|account| format!("2022-01-04,a{account},MO,1\n")).collect();
    let usage = || csv(format!("time,account,region,traffic\n{rows}"));
    let bill = leb().rating().usage(usage()).run().unwrap();
    assert_names(&bill.render(Format::Text).unwrap(), r#"`by("line")`"#);
    let ledger = Ledger::builder(&leb()).usage(usage()).run().unwrap();
    assert_names(&ledger.render(Format::Text).unwrap(), r#"`by("month")`"#);

    let old = tariff("usage { n: amount }\ncharge c { bill sum(n) at 1 USD }");
    let diff = Diff::builder(&old, &old).fail_above("-1%").run().unwrap();
    assert_names(diff.breach().unwrap(), "add `usage`");
}

#[cfg(feature = "reconcile")]
#[test]
fn the_reasons_for_unpriced_rows_name_methods() {
    let bill = csv("time,region,quantity,cost,currency\n2022-01-04,MO,1,1,USD\n");
    let tariff = leb();
    let terms = tariffc::Terms::new().from("2023-01-01");
    let result = tariffc::Reconciliation::builder(bill).tariff(&tariff).terms(terms).run().unwrap();
    assert_names(&json(&result), "outside `from` and `to`");
    assert_names(&result.render(Format::Text).unwrap(), "outside `from` and `to`");
}

#[test]
fn data_that_looks_like_a_flag_is_kept() {
    let bill =
        leb().rating().usage(csv("time,account,region,traffic\n2022-01-04,`--from`,MO,1\n")).run().unwrap();
    assert_eq!(serde_json::to_value(&bill).unwrap()["lines"][0]["account"], "`--from`");
    assert!(bill.render(Format::Text).unwrap().contains("`--from`"));
}
