//! Typed columns give the bill that the same rows give as text.

use serde_json::to_value;
use tariffc::{Bill, Column, Dataset, Decimal, Error, Input, Terms};

use crate::{assert_bad_call, csv, tariff};

const HOUR: i64 = 3_600_000_000_000;
/// 2026-01-01 00:00 UTC.
const START: i64 = 1_767_225_600_000_000_000;

fn rate(usage: impl Into<Dataset<'static>>, terms: Terms<'static>) -> Result<Bill, Error> {
    let body = "usage { n: amount\nkind: text = \"plain\" }\ncharge c by kind { bill sum(n) at 1 USD }";
    tariff(body).rating().usage(usage.into()).terms(terms).run()
}

fn at_start(numbers: &[&str]) -> Input<'static> {
    let values = numbers.iter().map(|text| Decimal::from_str_exact(text).unwrap());
    Input::columns([("time", Column::instants(vec![START; numbers.len()])), ("n", Column::decimals(values))])
        .unwrap()
}

#[test]
fn many_rows_with_nulls_give_the_bill_of_their_csv() {
    let rows = || 0..20_000i64;
    let number = |row: i64| (row % 7 != 0).then(|| Decimal::new(row, (row % 4) as u32));
    let kind = |row: i64| [Some("a"), Some("b, c"), None][row as usize % 3];
    let line = |row: i64| {
        let (number, kind) =
            (number(row).map(|own| own.to_string()).unwrap_or_default(), kind(row).unwrap_or(""));
        format!("2026-01-{:02} {:02}:00,{},\"{kind}\",{number}\n", 1 + row / 1000, row % 24, 100 + row % 5)
    };
    let text =
        rate(csv(format!("time,account,kind,n\n{}", rows().map(line).collect::<String>())), Terms::new());
    let text = to_value(text.unwrap()).unwrap();
    assert_eq!(text["lines"].as_array().unwrap().len(), 20 * 5 * 3);
    for threads in [1, 3] {
        let columns = Input::columns([
            ("time", Column::instants(rows().map(|row| START + (row / 1000 * 24 + row % 24) * HOUR))),
            ("account", Column::integers(rows().map(|row| 100 + row % 5))),
            ("kind", Column::texts(rows().map(kind))),
            ("n", Column::decimals(rows().map(number))),
        ]);
        let bill =
            serde_json::to_string(&rate(columns.unwrap(), Terms::new().threads(threads)).unwrap()).unwrap();
        assert_eq!(bill.replace("at columns:", "at u.csv:"), text.to_string());
    }
}

#[test]
fn numbers_of_any_size_are_exact() {
    for (numbers, total) in [
        (&["9223372036854775807", "1"][..], "9223372036854775808"),
        (&["9223372036854775807", "0.001"], "9223372036854775807.001"),
        (&["22.500", "1.250"], "23.75"),
    ] {
        assert_eq!(rate(at_start(numbers), Terms::new()).unwrap().total().to_string(), total);
        let with_comma = Dataset::from(at_start(numbers)).decimal("comma");
        assert_eq!(rate(with_comma, Terms::new()).unwrap().total().to_string(), total);
    }
}

#[test]
fn only_local_times_follow_the_zone() {
    let day = |times: Column| {
        let usage = Input::columns([("time", times), ("n", Column::integers([1]))]).unwrap();
        let bill = rate(usage, Terms::new().timezone("+08:00")).unwrap();
        bill.lines().next().unwrap().period_start()[..10].to_owned()
    };
    assert_eq!(day(Column::instants([START + HOUR])), "2026-01-01");
    assert_eq!(day(Column::local_times([START + HOUR])), "2025-12-31");
}

#[test]
fn a_bad_value_is_an_error_at_its_row() {
    let place = |times: [Option<i64>; 2], numbers: [i64; 2]| {
        let usage =
            Input::columns([("time", Column::instants(times)), ("n", Column::integers(numbers))]).unwrap();
        let error = rate(usage, Terms::new()).unwrap_err();
        let last = error.diagnostics().last().unwrap();
        format!("{}:{} {}", last.file().unwrap(), last.line().unwrap(), last.code())
    };
    assert_eq!(place([Some(START); 2], [1, -1]), "columns:3 tariff::negative");
    assert_eq!(place([Some(START); 2], [i64::MIN, 1]), "columns:2 tariff::negative");
    assert_eq!(place([Some(START), Some(i64::MIN)], [1, 1]), "columns:3 tariff::bad_time");
    assert!(place([None, Some(START)], [1, 1]).starts_with("columns:2"));
}

#[test]
fn columns_must_be_equally_long() {
    let columns = Input::columns([("time", Column::instants([START])), ("n", Column::integers([1, 2]))]);
    assert_bad_call(columns, "the column `n` has 2 values, and `time` has 1 value");
    assert!(rate(Input::columns(Vec::<(&str, Column)>::new()).unwrap(), Terms::new()).is_err());
}
