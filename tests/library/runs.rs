//! What every run and result promises, and the combinations of settings that are refused.

use std::fmt::Debug;

use tariffc::*;

use crate::{assert_bad_call, csv, leb, tariff};

const USAGE: &str = "time,account,region,traffic\n2022-01-04,a,MO,22.5\n";

fn is_owned_and_shareable<T: Send + Sync + Debug + 'static>() {}

#[test]
fn results_outlive_their_inputs_on_another_thread() {
    is_owned_and_shareable::<(
        Bill,
        Ledger,
        Diff,
        Comparison,
        Findings,
        TestRun,
        Fixed,
        PriceSheet,
        Catalogue,
        Error,
    )>();
    let bill = {
        let (tariff, usage) = (leb(), USAGE.to_owned());
        tariff.rating().usage(Input::bytes("u.csv", &usage)).run().unwrap()
    };
    let text = std::thread::spawn(move || bill.render(Format::Csv)).join().unwrap().unwrap();
    assert!(text.contains("3.366"), "{text}");
}

#[test]
fn terms_add_to_the_short_forms() {
    let tariff =
        tariff("option seats: number = 1\noption rate: number = 1\ncharge c { bill seats * rate at 1 USD }");
    let rating = || tariff.rating().set("seats", "3").from("2026-01-01").to("2026-02-01");
    let bill = rating().terms(Terms::new().set("rate", "5").to("2026-01-03")).run().unwrap();
    assert_eq!(bill.total(), 30.into());
    assert_bad_call(rating().terms(Terms::new().set("seats", "4")).run(), "`seats` is given twice");
}

#[test]
fn a_quote_takes_its_time_from_the_caller() {
    let (tariff, row) = (leb(), [("region", "MO"), ("traffic", "22.5")]);
    assert_bad_call(tariff.rating().quote(row), "the quote has no time");
    assert_bad_call(tariff.rating().usage(csv(USAGE)).now(0).quote(row), "a quote takes no usage");
    let total = |now| tariff.rating().now(now).quote(row).unwrap().total().to_string();
    // Noon of 2022-01-03 and of the next day, at +08:00, which have different prices.
    assert_eq!([total(1_641_182_400), total(1_641_268_800)], ["3.25125", "3.366"]);
}

#[test]
fn packs_are_carried_from_one_bill_to_the_next() {
    let tariff = tariff(
        "usage { traffic: amount in GB }\ncharge c { bill sum(traffic) at 1 USD/GB }\nprepaid bundle in GB { covers c }",
    );
    let day = |date| Input::rows(["time", "traffic"], [[date, "6"]]);
    let purchases = Input::rows(["time", "pack", "size"], [["2026-01-01", "bundle", "10 GB"]]);
    let terms = Terms::new().purchases(purchases).to("2026-01-02").closing();
    let first = tariff.rating().usage(day("2026-01-01")).terms(terms).run().unwrap();
    let terms = Terms::new().opening(Input::bytes("left", first.render(Format::Balances).unwrap()));
    let second = tariff.rating().usage(day("2026-01-02")).terms(terms).run().unwrap();
    assert_eq!([first.total(), second.total()], [0.into(), 2.into()]);
    assert_bad_call(second.render(Format::Balances), "no closing balances");
}

#[test]
fn balances_are_not_handed_on_from_an_open_or_partial_run() {
    let (tariff, closing) = (leb(), || Terms::new().closing());
    assert_bad_call(tariff.rating().usage(csv(USAGE)).terms(closing()).run(), "`closing` needs `to`");
    assert_bad_call(
        Ledger::builder(&tariff).usage(csv(USAGE)).terms(closing()).run(),
        "`closing` needs `to`",
    );
    let partial = tariff.rating().usage(csv(USAGE)).terms(closing().to("2022-01-05")).rejects();
    assert_bad_call(partial.run(), "`rejects` cannot go with `closing`");
}

#[test]
fn a_ledger_finds_each_account() {
    let usage = csv(format!("{USAGE}2022-01-04,c,MO,45\n2022-01-04,B,MO,0\n"));
    let ledger = Ledger::builder(&leb()).balance("5").usage(usage).run().unwrap();
    let standing =
        |account| format!("{} {}", ledger.balance(account).unwrap(), ledger.state(account).unwrap());
    assert_eq!(ledger.accounts().collect::<Vec<_>>(), [Some("B"), Some("a"), Some("c")]);
    assert_eq!(
        ledger.accounts().map(standing).collect::<Vec<_>>(),
        ["5 active", "1.634 active", "-1.732 overdue"]
    );
    assert_eq!(ledger.balance(None), None);
}

#[test]
fn a_view_that_a_result_lacks_writes_nothing() {
    let tariff = leb();
    let bill = tariff.rating().usage(csv(USAGE)).run().unwrap();
    assert_bad_call(bill.render(Format::FocusCsv), "this bill has only lines");
    assert_bad_call(bill.render(Format::Xlsx), "is no text");
    assert_bad_call(bill.render(View::new(Format::RejectsCsv).by("account")), "no lines to group");
    assert_bad_call(View::new(Format::Csv).by("acount").check(&tariff), "by: cannot group by `acount`");
    let diff = Diff::builder(&tariff, &tariff).run().unwrap();
    assert_bad_call(diff.render(View::new(Format::Text).by("account")), "has no groups");

    let mut out = Vec::new();
    let error = diff.write(Format::Csv, &mut out).unwrap_err();
    assert_eq!((error.kind(), out.len()), (std::io::ErrorKind::InvalidInput, 0));
    assert_bad_call(Err::<(), _>(error.downcast().unwrap()), "a diff cannot be written as `Csv`");
}

#[test]
fn the_gate_judges_with_and_without_usage() {
    let priced = |price| tariff(&format!("usage {{ n: amount }}\ncharge c {{ bill sum(n) at {price} USD }}"));
    let (old, new) = (priced(100), priced(110));
    for usage in [Dataset::new, || csv("time,n\n2026-01-01,2\n").into()] as [fn() -> Dataset<'static>; 2] {
        let gate = |limit| Diff::builder(&old, &new).usage(usage()).fail_above(limit).run();
        assert_eq!(gate("10%").unwrap().breach(), None);
        assert!(gate("9.9%").unwrap().breach().is_some());
        assert_bad_call(gate("0.1"), "`fail_above` cannot be `0.1`");
    }
    assert!(old.latest_change(None).unwrap().is_none());
    assert_bad_call(Comparison::builder([&old, &new]).run(), "no usage");
}

#[cfg(feature = "sql")]
#[test]
fn readings_give_the_bill_of_their_rows_and_take_no_setting_for_rows() {
    let tariff = Tariff::compile("t", include_str!("../readings/samples.tariff")).unwrap();
    let readings = || tariff.rating().readings(csv(include_str!("../readings/samples-format-1.csv")));
    assert_eq!(readings().run().unwrap().total(), 14355.into());
    assert_bad_call(readings().usage(csv(USAGE)).run(), "cannot go with usage");
    assert_bad_call(readings().rejects().run(), "cannot go with `rejects`");
    assert_bad_call(readings().usage(Dataset::new().filter("kind=live")).run(), "cannot go with `filter`");

    let query = || Query::builder(&tariff, Dialect::Spark, "usage");
    assert_bad_call(query().usage(csv(USAGE)).run(), "takes no input");
    assert_bad_call(query().terms(Terms::new().spread()).run(), "`spread`");
}

#[cfg(all(feature = "import", feature = "reconcile"))]
#[test]
fn a_setting_that_would_be_ignored_is_refused() {
    let page = |prices: Dataset<'static>| Import::builder(ImportKind::Table, prices.and(csv("| a |")));
    assert_bad_call(page(Dataset::new().map("a", "b")).run(), "`map` is only for usage");
    assert_bad_call(page(Dataset::new()).undated().run(), "`undated` is only for");
    assert_bad_call(page(Dataset::new()).tiers("flat").run(), "`tiers` cannot be `flat`");
    assert_bad_call(Import::builder(ImportKind::Aws, Dataset::new()).run(), "nothing to import");

    let bill = || Reconciliation::builder(csv("quantity,price,cost\n1,1,1\n"));
    assert_bad_call(bill().usage(csv(USAGE)).run(), "usage needs a tariff");
    assert_bad_call(bill().terms(Terms::new().set("a", "b")).run(), "are for a tariff");
    assert_bad_call(bill().tolerance("-1").run(), "`tolerance` cannot be");
}
