//! JSON, archives, workbooks and Parquet.

use std::io::Write;
use std::sync::Arc;

use parquet::basic::Compression;
use parquet::column::writer::ColumnWriter;
use parquet::data_type::{ByteArray, Int96};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use rust_xlsxwriter::{Format, Workbook};
use serde_json::json;

use crate::shapes::is_the_usual_bill;
use crate::support::{run_in, usage};

/// A format is told by its content, so every file here has the same name.
const EVAL: &str = "eval tencent/leb u.csv";

#[test]
fn forms_of_json_give_one_bill() {
    let row = |traffic: &str| {
        format!(
            r#"{{"time": "2022-01-04", "region": "\u004dO", "traffic": {traffic}, "direction": null, "tags": [1]}}"#
        )
    };
    let event = |source: &str, traffic: &str| {
        format!(
            r#"{{"specversion":"1.0","type":"t","id":"1","source":"{source}","time":"2022-01-04","data":{{"region":"MO","traffic":{traffic}}}}}"#
        )
    };
    for (text, flags) in [
        (format!("{}\r\n\n{}", row("2e1"), row("\"2500 MB\"")), ""),
        (format!("{}\n{}", row("1.125"), row("\"21,375\"")), "--decimal comma"),
        (format!("\u{feff}[\n{},\n{}\n]", row("20"), row("2.5")), ""),
        (row("22.5").replace(", ", ",\n"), ""),
        (
            format!(
                r#"{{"reply": {{"errors": [{{"code": 0}}], "rows": [{}]}}}} {{"reply": {{"rows": [{}]}}}}"#,
                row("20"),
                row("2.5")
            ),
            "",
        ),
        (format!(r#"{{"old": [{}], "new": [{}]}}"#, row("1"), row("22.5")), "--sheet new"),
        (r#"{"time": 1641225600, "at": {"place": "MO"}, "traffic": 22.5}"#.into(), "--map region=at.place"),
        (r#"{"rows": []} {"id": "r", "region": "MO", "unit": "MB", "traffic": 9, "rows": [{"time": "2022-01-04", "traffic": 20000}, {"time": "2022-01-04", "traffic": 2500}]}"#.into(), ""),
        ([event("a", "20"), event("b", "2.5"), event("a", "20")].join("\n"), "--where type=t"),
    ] {
        is_the_usual_bill(&usage(text), &format!("{EVAL} {flags}"));
    }
    usage(format!(r#"{{"rows": [{}], "has_more": true}}"#, row("1"))).ok(EVAL).says(&["more pages"]);
    assert_eq!(usage(row("1999.99999999999999999").replace("\\u004dO", "CN")).total(EVAL), "169.2");
    for (text, words) in [
        (format!("{}\n{}", row("1"), row("-1")), &["u.csv:2:56", "negative"][..]),
        (format!("[{},\n\n{}]", row("1"), row("true")), &["u.csv:3:56", "not a number"]),
        (format!("{}\n{}", row("1"), &row("1")[..40]), &["u.csv:2:1", "JSON"]),
        (format!("[{},", row("1")), &["cut off"]),
        (
            format!(r#"{{"a": [{0}]}} {{"a": [{0}], "b": [{{"time": 1, "length": 2}}]}}"#, row("1")),
            &["`a` and `b`"],
        ),
        (format!("[{}]", row("1, \"traffic\": 2")), &["`traffic` twice"]),
        (format!(r#"{{"old": [{}], "new": [{}]}}"#, row("1"), row("2")), &["--sheet"]),
    ] {
        usage(text).refuses(EVAL, 1, words);
    }
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn an_archive_is_read_whole_or_not_at_all() {
    let (first, second) = (b"time,region,traffic\n2022-01-04,MO,20\n", b"2022-01-04,MO,2.5\n");
    let zstd = |bytes: &[u8]| zstd::encode_all(bytes, 0).unwrap();
    for (bytes, whole_part) in [
        ([gzip(first), gzip(second)].concat(), gzip(first).len()),
        ([zstd(first), zstd(second)].concat(), zstd(first).len()),
    ] {
        is_the_usual_bill(&usage(&bytes), EVAL);
        assert!(run_in(crate::support::root(), "eval tencent/leb -", &bytes).out.contains("3.366"));
        (8..bytes.len())
            .step_by(3)
            .filter(|length| *length != whole_part)
            .for_each(|length| usage(&bytes[..length]).refuses(EVAL, 1, &["cut off or damaged"]));
    }
}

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

enum Values {
    Small(i32),
    Large(i64),
    Old(Int96),
    Double(f64),
    Bytes(Vec<u8>),
}

/// Three row groups of 5,000 rows, in each of which the last has the quantity and the others a null or zero.
fn parquet(
    time: (&str, &Values),
    traffic: (&str, &Values),
    codec: Compression,
    has_dictionary: bool,
) -> Vec<u8> {
    let schema = format!(
        "message m {{ required {}; optional binary region (UTF8); optional {}; }}",
        time.0, traffic.0
    );
    let schema = Arc::new(parquet::schema::parser::parse_message_type(&schema).unwrap());
    let properties =
        WriterProperties::builder().set_compression(codec).set_dictionary_enabled(has_dictionary).build();
    let mut writer = SerializedFileWriter::new(Vec::new(), schema, properties.into()).unwrap();
    let last: Vec<i16> = (0..5000).map(|row| i16::from(row == 4999)).collect();
    for _ in 0..3 {
        let mut group = writer.next_row_group().unwrap();
        for (value, count, levels) in [
            (time.1, 5000, None),
            (&Values::Bytes(b"MO".into()), 5000, Some(&[1; 5000][..])),
            (traffic.1, 1, Some(&last)),
        ] {
            let mut column = group.next_column().unwrap().unwrap();
            match (column.untyped(), value) {
                (ColumnWriter::Int32ColumnWriter(own), Values::Small(value)) => {
                    own.write_batch(&vec![*value; count], levels, None)
                }
                (ColumnWriter::Int64ColumnWriter(own), Values::Large(value)) => {
                    own.write_batch(&vec![*value; count], levels, None)
                }
                (ColumnWriter::Int96ColumnWriter(own), Values::Old(value)) => {
                    own.write_batch(&vec![*value; count], levels, None)
                }
                (ColumnWriter::DoubleColumnWriter(own), Values::Double(value)) => {
                    own.write_batch(&vec![*value; count], levels, None)
                }
                (ColumnWriter::ByteArrayColumnWriter(own), Values::Bytes(value)) => {
                    own.write_batch(&vec![ByteArray::from(value.clone()); count], levels, None)
                }
                (ColumnWriter::FixedLenByteArrayColumnWriter(own), Values::Bytes(value)) => {
                    own.write_batch(&vec![value.clone().into(); count], levels, None)
                }
                _ => panic!("the value does not fit its column"),
            }
            .unwrap();
            column.close().unwrap();
        }
        group.close().unwrap();
    }
    writer.into_inner().unwrap()
}

#[test]
fn parquet_of_every_type_and_codec_gives_one_bill() {
    let midnight = 1_641_225_600;
    let times = [
        ("int64 time (TIMESTAMP(MILLIS,true))", Values::Large(midnight * 1000)),
        ("int64 time (TIMESTAMP(MICROS,false))", Values::Large((midnight + 31 * 3600) * 1_000_000)),
        ("int64 time (TIMESTAMP(NANOS,true))", Values::Large(midnight * 1_000_000_000)),
        ("int32 time (DATE)", Values::Small(18_996)),
        ("int96 time", Values::Old(vec![0, 0, 2_459_584].into())),
        ("int64 time", Values::Large(midnight)),
        ("binary time (UTF8)", Values::Bytes(b"4 Jan 2022".into())),
    ];
    let quantities = [
        ("int64 traffic (DECIMAL(18,6))", Values::Large(7_500_000)),
        ("int32 traffic (DECIMAL(9,3))", Values::Small(7500)),
        (
            "fixed_len_byte_array(16) traffic (DECIMAL(38,20))",
            Values::Bytes((75 * 10i128.pow(19)).to_be_bytes().into()),
        ),
        ("double traffic", Values::Double(7.5)),
        ("int32 traffic_mb", Values::Small(7500)),
        ("binary traffic (UTF8)", Values::Bytes(b"7,5 GB".into())),
    ];
    let codecs = [
        Compression::UNCOMPRESSED,
        Compression::SNAPPY,
        Compression::GZIP(Default::default()),
        Compression::ZSTD(Default::default()),
        Compression::LZ4_RAW,
        Compression::BROTLI(Default::default()),
    ];
    for (index, (time, traffic)) in
        times.iter().flat_map(|time| quantities.iter().map(move |own| (time, own))).enumerate()
    {
        let file = parquet((time.0, &time.1), (traffic.0, &traffic.1), codecs[index / 2 % 6], index % 5 < 3);
        let bill = usage(if index == 0 { gzip(&file) } else { file }).json(EVAL);
        let found = json!([bill["total"], bill["lines"][0]["period_start"], bill["rows"]["read"]]);
        assert_eq!(found, json!(["3.366", "2022-01-04T00:00:00+08:00", 15_000]), "{} {}", time.0, traffic.0);
    }
}

#[test]
fn damaged_parquet_is_an_error_and_no_crash() {
    let file = |traffic| {
        parquet(
            ("int32 time (DATE)", &Values::Small(18_996)),
            ("int64 traffic", &Values::Large(traffic)),
            Compression::SNAPPY,
            true,
        )
    };
    usage(file(-1)).refuses(EVAL, 1, &["u.csv:5000:", "u.csv:15000:", "negative"]);
    let (whole, mut random) = (file(1), fastrand::Rng::with_seed(7));
    usage(&whole[..whole.len() - 1]).refuses(EVAL, 1, &["cut off or damaged"]);
    for _ in 0..150 {
        let mut bytes = whole.clone();
        bytes[random.usize(4..whole.len())] = random.u8(..);
        let ran = usage(bytes).run(EVAL);
        assert!(
            !ran.err.contains("panicked") && (ran.code == 1 || ran.out.contains("15,000 rows read")),
            "{}{}",
            ran.out,
            ran.err
        );
    }
}
