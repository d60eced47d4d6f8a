//! What a workbook says of its own cells, and bills written as workbooks.

use std::io::Write;

use calamine::{Data, Reader};
use rust_xlsxwriter::{Format, Formula, Workbook};
use serde_json::json;

use crate::formats::EVAL;
use crate::shapes::is_the_usual_bill;
use crate::support::{Folder, HEADER, usage};

#[test]
fn merged_cells_repeat_a_label_and_count_an_amount_once() {
    let mut book = Workbook::new();
    let sheet = book.add_worksheet().write_row(0, 0, ["account", "traffic", "time", "region"]).unwrap();
    for (column, number, format) in [(0, 1001, "0"), (1, 22_500, "#,##0 \"MB\"")] {
        sheet
            .merge_range(1, column, 2, column, "", &Format::new())
            .unwrap()
            .write_with_format(1, column, number, &Format::new().set_num_format(format))
            .unwrap();
    }
    sheet.write_row(1, 2, ["2022-01-04", "MO"]).unwrap().write_row(2, 2, ["2022-01-04", "MO"]).unwrap();
    let bill = usage(book.save_to_buffer().unwrap()).json(&format!("{EVAL} --where account=1001"));
    assert_eq!(json!([bill["total"], bill["rows"]["used"]]), json!(["3.366", 1]));
    assert!(bill["diagnostics"].to_string().contains("leaves out 0 rows"));
}

fn workbook(sheets: &[(&str, f64)]) -> Vec<u8> {
    let mut book = Workbook::new();
    book.add_worksheet().write(0, 0, "Notes on the time").unwrap();
    for (name, traffic) in sheets {
        let sheet = book.add_worksheet().set_name(*name).unwrap();
        sheet.write(0, 1, "Usage").unwrap().write_row(2, 1, ["Time", "Region", "Traffic"]).unwrap();
        sheet.merge_range(3, 2, 4, 2, "MO", &Format::new()).unwrap();
        sheet
            .write_with_format(3, 1, 44_565.999_988_425_9, &Format::new().set_num_format("d/m/yy h:mm"))
            .unwrap()
            .write(3, 3, 1.125)
            .unwrap();
        sheet
            .write(4, 1, 44565)
            .unwrap()
            .write(4, 3, *traffic)
            .unwrap()
            .write(6, 1, "Total")
            .unwrap()
            .write(6, 3, 99)
            .unwrap();
    }
    book.save_to_buffer().unwrap()
}

/// The workbook with one of its parts changed.
fn edited(book: &[u8], part: &str, edit: impl Fn(String) -> String) -> Vec<u8> {
    let (mut old, mut new) = (
        zip::ZipArchive::new(std::io::Cursor::new(book)).unwrap(),
        zip::ZipWriter::new(std::io::Cursor::new(Vec::new())),
    );
    for index in 0..old.len() {
        let file = old.by_index(index).unwrap();
        let (name, text) =
            (String::from_utf8(file.name_raw().into()).unwrap(), std::io::read_to_string(file).unwrap());
        new.start_file(&name, zip::write::SimpleFileOptions::default()).unwrap();
        new.write_all(if name.ends_with(part) { edit(text) } else { text }.as_bytes()).unwrap();
    }
    new.finish().unwrap().into_inner()
}

#[test]
fn a_workbook_is_read_as_it_looks() {
    let book = workbook(&[("Usage", 21.375_000_000_000_004)]);
    is_the_usual_bill(&usage(&book), EVAL);
    let from_1904 =
        edited(&book, "workbook.xml", |xml| xml.replace("<workbookPr", "<workbookPr date1904=\"1\""));
    is_the_usual_bill(&usage(edited(&from_1904, "sheet2.xml", |xml| xml.replace("44565", "43103"))), EVAL);
    let months = usage(workbook(&[("Jan", 10.0), ("Feb", 10.25)]));
    months.refuses(EVAL, 1, &["`Jan` and `Feb`", "--sheet"]);
    is_the_usual_bill(&months, &format!("{EVAL} --sheet jan --sheet Feb"));
    usage(workbook(&[("Usage", -1.0)])).refuses(EVAL, 1, &["u.csv[Usage]:5:", "negative"]);
    usage(edited(&book, "sheet2.xml", |xml| xml.replace("<v>1.125</v>", "<f>1+1</f>"))).refuses(
        EVAL,
        1,
        &["without a saved result"],
    );
    usage(&book[..book.len() - 30]).refuses(EVAL, 1, &["cut off or damaged"]);
}

#[derive(Clone, Copy)]
enum Cell {
    Text(&'static str),
    Number(f64, &'static str),
    /// With its saved result, which is 0 where none is given.
    Computed(&'static str),
}

use Cell::{Computed, Number, Text};

const STAMP: &str = "yyyy-mm-dd hh:mm:ss";
const MARCH: Cell = Number(46_082.0, STAMP);
const FIVE: Cell = Number(5.0, "General");
const RATE: &str = "eval t.tariff u.xlsx";

/// As a library writes it, which leaves the formulas to whoever opens it.
fn book(titles: &str, rows: &[&[Cell]]) -> Vec<u8> {
    let mut book = Workbook::new();
    let sheet = book.add_worksheet().write_row(0, 0, titles.split(' ')).unwrap();
    for (row, cells) in (1..).zip(rows) {
        for (column, cell) in (0..).zip(*cells) {
            match *cell {
                Text(text) => sheet.write(row, column, text),
                Number(number, code) => {
                    sheet.write_with_format(row, column, number, &Format::new().set_num_format(code))
                }
                Computed(result) => sheet.write(row, column, Formula::new("=A1").set_result(result)),
            }
            .unwrap();
        }
    }
    book.save_to_buffer().unwrap()
}

/// With a tariff that bills 1 USD for each `unit` of `q`.
fn priced(unit: &str, billed: &str, book: Vec<u8>) -> Folder {
    let body = format!("usage {{ q: amount in {unit} }}\ncharge c {{ bill sum(q) * 1 USD / 1 {unit} }}");
    Folder::new().with("t.tariff", HEADER.replace("daily", billed) + &body).with("u.xlsx", book)
}

fn strict_total(folder: &Folder) -> String {
    folder.total(&format!("{RATE} --strict"))
}

#[test]
fn a_cell_without_a_value_fails_where_it_is_read_and_nowhere_else() {
    for (cell, words) in
        [(Computed(""), "without a saved result"), (Computed("#REF!"), "#REF!"), (Text("#N/A"), "#N/A")]
    {
        let with =
            |title: &str| priced("GB", "daily", book(&format!("time q {title}"), &[&[MARCH, FIVE, cell]]));
        for (title, flags) in
            [("account", ""), ("id", ""), ("unit", ""), ("end", ""), ("kind", "--where kind=live")]
        {
            with(title).refuses(&format!("{RATE} {flags}"), 1, &["u.xlsx:2:", words]);
        }
        priced("GB", "daily", book("time q", &[&[MARCH, cell]])).refuses(RATE, 1, &[words]);
        assert_eq!(strict_total(&with("remark")), "5");
        let accounts = with("remark").with("a.xlsx", book("account", &[&[cell]]));
        accounts.refuses(&format!("{RATE} --accounts a.xlsx"), 1, &[words]);
    }
    let total = book("time q", &[&[MARCH, FIVE], &[Text("Total"), Computed("")]]);
    assert_eq!(strict_total(&priced("GB", "daily", total)), "5");
}

#[test]
fn a_saved_result_holds_if_it_was_calculated() {
    let both = book("time q", &[&[MARCH, Computed("7")], &[MARCH, Computed("0")]]);
    let saved =
        |attributes| edited(&both, "workbook.xml", |xml| xml.replace("fullCalcOnLoad=\"1\"", attributes));
    assert_eq!(strict_total(&priced("GB", "daily", saved(""))), "7");
    assert_eq!(strict_total(&priced("GB", "daily", book("time q", &[&[MARCH, Computed("7")]]))), "7");
    priced("GB", "daily", saved("calcMode=\"manual\" calcOnSave=\"0\""))
        .ok(RATE)
        .says(&["without calculating"]);
    let zeros = book("time q", &[&[MARCH, Computed("0")]]);
    let zeros = |old| {
        priced(
            "GB",
            "daily",
            edited(&zeros, "workbook.xml", |xml| xml.replace(old, "other").replace("fullCalc", "x")),
        )
    };
    assert_eq!(strict_total(&zeros("fullCalc")), "0");
    zeros("calcId").ok(RATE).says(&["all give 0"]);
    priced("GB", "daily", both).ok(RATE).says(&["may never have been calculated"]);
}

#[test]
fn a_number_format_gives_a_unit_a_scale_or_a_duration() {
    for (number, code, unit, total) in [
        (5e6, "0.0,,\" MB\"", "GB", "0.005"),
        (5.0, "0\\ \\M\\B", "GB", "0.005"),
        (5e6, "0,,\"M\"", "GB", "5000000"),
        (22.5, "0", "GB", "22.5"),
        (5.25, "\"$\"#,##0.00", "USD", "5.25"),
        (1.5, "[h]:mm:ss", "h", "36"),
        (1.5, "h:mm", "h", "36"),
        (0.001_041_666_666_666_667, "mm:ss", "s", "90"),
        (0.001_041_666_666_666_667, "[s]", "s", "90"),
        (2.893_518_518_518_518_5e-9, "[ss].000", "ms", "0.25"),
    ] {
        let folder = priced(unit, "daily", book("time q", &[&[MARCH, Number(number, code)]]));
        assert_eq!(strict_total(&folder), total, "{code}");
    }
    let one = |unit, number, code| priced(unit, "daily", book("time q", &[&[MARCH, Number(number, code)]]));
    one("GB", 5000.0, "#,##0,").refuses(RATE, 1, &["holds 5000"]);
    one("USD", 5.0, "0.00\\ [$€-407]").refuses(RATE, 1, &["€"]);
    for code in ["0", "General"] {
        one("s", 0.001_041_666_666_666_667, code).ok(RATE).says(&["durations in days"]);
        for header in ["time q(day)", "time q_days"] {
            let titled = book(header, &[&[MARCH, Number(0.001_388_888_888_888_889, code)]]);
            assert_eq!(strict_total(&priced("s", "daily", titled)), "120");
        }
    }
    one("h", 0.333_333_333_333_333_3, "General").ok(&format!("{RATE} --strict"));
}

/// The start of each period that has usage, and its number of rows.
#[allow(clippy::float_arithmetic)]
fn periods(billed: &str, (first, step, count): (f64, f64, usize), is_filled: bool) -> Vec<String> {
    let mut filled = first - step;
    let time = |index: usize| {
        filled = if is_filled && index > 0 { filled + step } else { first + step * index as f64 };
        [Number(filled, STAMP), Number(1.0, "General")]
    };
    let rows: Vec<_> = (0..count).map(time).collect();
    let bill =
        priced("GB", billed, book("time q", &Vec::from_iter(rows.iter().map(|row| &row[..])))).json(RATE);
    let text = |line: &serde_json::Value| {
        format!("{} {}", &line["period_start"].as_str().unwrap()[5..13], line["amount"].as_str().unwrap())
    };
    bill["lines"].as_array().unwrap().iter().map(text).collect()
}

#[test]
fn a_time_stays_in_its_period() {
    const HOUR: f64 = 0.041_666_666_666_666_664;
    // 23:59:59.5, .997, .9996 and .999999
    for last in [46_112.999_994_212_96, 46_112.999_999_965_28, 46_112.999_999_995_37, 46_112.999_999_999_99] {
        assert_eq!(periods("monthly", (last, 0.0, 2), false), ["03-01T00 2"], "{last}");
    }
    let hours: Vec<String> = (0..24).map(|hour| format!("03-01T{hour:02} 1")).collect();
    assert_eq!(periods("hourly", (46_082.0, HOUR, 24), false), hours);
    assert_eq!(periods("hourly", (46_082.041_666_666_66, HOUR, 24), false), hours);
    assert_eq!(periods("hourly", (46_082.083_33, 0.0, 1), false), ["03-01T02 1"]);
    // A series that was filled down is short of each hour by the sum of its errors.
    for step in [HOUR, 0.041_666_608_796_296_3] {
        assert_eq!(periods("hourly", (46_082.0, step, 24), true), hours, "{step}");
    }
    // In a workbook that a spreadsheet saved, 5 microseconds are noise.
    let pasted = book("time q", &[&[Number(46_112.999_999_999_94, STAMP), FIVE]]);
    let saved = edited(&pasted, "workbook.xml", |xml| xml.replace("fullCalcOnLoad=\"1\"", ""));
    assert_eq!(
        priced("GB", "daily", saved).json(RATE)["lines"][0]["period_start"],
        "2026-04-01T00:00:00+00:00"
    );
    let joined = book(
        "date time q",
        &[&[Number(46_112.0, "yyyy-mm-dd"), Number(0.999_999_965_277_777_8, "h:mm"), FIVE]],
    );
    assert_eq!(
        priced("GB", "daily", joined).json(RATE)["lines"][0]["period_start"],
        "2026-03-31T00:00:00+00:00"
    );
    let bare = book("time q", &[&[Number(46_112.999_999_965_28, "General"), FIVE]]);
    assert_eq!(
        priced("GB", "daily", bare).json(RATE)["lines"][0]["period_start"],
        "2026-03-31T00:00:00+00:00"
    );
}

fn sheet(folder: &Folder, file: &str, name: &str) -> Vec<Vec<Data>> {
    let mut book: calamine::Xlsx<_> = calamine::open_workbook(folder.path().join(file)).unwrap();
    book.worksheet_range(name).unwrap().rows().map(Vec::from).collect()
}

#[test]
fn a_bill_is_written_as_a_workbook_with_every_digit() {
    let folder = Folder::rating(
        "usage { q: amount }\ncharge c { bill sum(q) * 0.1 USD }",
        "time,account,q\n2026-03-01,007,3\n2026-03-01,=1+1,1234567890.12345678901\n",
    );
    let text = |text: &str| Data::String(text.into());
    assert_eq!(folder.ok("eval t.tariff u.csv --output bill.XLSX").out, "");
    let rows = sheet(&folder, "bill.XLSX", "Bill");
    let column = |title| {
        let index = rows[0].iter().position(|own| *own == text(title)).unwrap();
        [rows[1][index].clone(), rows[2][index].clone()]
    };
    assert_eq!(column("account"), [text("007"), text("=1+1")]);
    assert_eq!(column("amount"), [Data::Float(0.3), Data::Float("123456789.012345678901".parse().unwrap())]);
    assert_eq!(column("amount_exact"), [Data::Empty, text("123456789.012345678901")]);
    assert_eq!(column("partial"), [Data::Bool(false), Data::Bool(false)]);
    assert_eq!(sheet(&folder, "bill.XLSX", "Summary")[2][2], text("123456789.312345678901"));

    folder.ok("eval t.tariff u.csv --by month --output months.xlsx");
    assert_eq!(sheet(&folder, "months.xlsx", "Bill")[1][0], text("2026-03"));
    folder.ok("eval t.tariff u.csv --format focus --output focus.xlsx");
    assert_eq!(sheet(&folder, "focus.xlsx", "FOCUS")[1][..2], [Data::Float(0.3), text("007")]);
    let folder = folder.with("u.csv", "time,q\n2026-03-01,1\n2026-03-01,=x\n");
    folder.ok("eval t.tariff u.csv --rejects bad.xlsx");
    assert_eq!(sheet(&folder, "bad.xlsx", "Rejects")[1][5], text("2026-03-01,=x"));
}

#[test]
fn text_is_never_written_under_the_name_of_a_binary_format() {
    let folder =
        Folder::rating("usage { q: amount }\ncharge c { bill sum(q) * 1 USD }", "time,q\n2026-03-01,3\n");
    for line in [
        "eval t.tariff u.csv --format json --output out.xlsx",
        "eval t.tariff u.csv --output out.xls",
        "eval t.tariff u.csv --format csv --output out.parquet",
        "show t.tariff --output out.xlsx",
        "diff t.tariff t.tariff --output out.ods",
    ] {
        folder.refuses(line, 2, &["cannot write `out."]);
        assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 2, "{line}");
    }
}
