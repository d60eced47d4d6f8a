//! `tariff sql` and `eval --readings`, as far as no engine is needed. tests/warehouses has the rest.

use crate::support::{Folder, root};

const PRICE: &str = "eval t.tariff --readings r.csv";

fn stored(name: &str) -> String {
    std::fs::read_to_string(root().join("tests/readings").join(name)).unwrap()
}

fn samples() -> Folder {
    Folder::new().with("t.tariff", stored("samples.tariff")).with("r.csv", stored("samples-format-1.csv"))
}

fn with_tariff(old: &str, new: &str) -> Folder {
    assert!(stored("samples.tariff").contains(old), "{old}");
    samples().with("t.tariff", stored("samples.tariff").replace(old, new))
}

/// The readings as two files.
fn parts() -> [String; 2] {
    let text = stored("samples-format-1.csv");
    let lines: Vec<&str> = text.split_inclusive('\n').collect();
    [lines[..3].concat(), [&lines[..1], &lines[3..]].concat().concat()]
}

#[test]
fn stored_readings_give_the_bill_of_their_rows() {
    for (name, total) in [("samples", "14355"), ("disks", "46.3"), ("gaps", "7")] {
        let folder = Folder::new()
            .with("t.tariff", stored(&format!("{name}.tariff")))
            .with("u.csv", stored(&format!("{name}.csv")))
            .with("r.csv", stored(&format!("{name}-format-1.csv")));
        let bill = folder.json(PRICE);
        assert_eq!(bill["lines"], folder.json("eval t.tariff u.csv")["lines"]);
        assert_eq!(bill["total"], total);
    }
}

/// That query took the default of -1 to be above the zeros of the gaps, so its bill was wrong.
#[test]
fn readings_that_ranked_a_negative_default_are_refused() {
    let folder = Folder::new().with("t.tariff", stored("negative-default.tariff"));
    folder.with("r.csv", stored("negative-default-format-1.csv")).refuses(
        PRICE,
        1,
        &["metered in another way"],
    );
}

#[test]
fn readings_outlive_prices_titles_and_names() {
    assert_eq!(with_tariff("2 USD/GB", "3 USD/GB").total(PRICE), "14362.5");
    assert_eq!(with_tariff("charge sent", "charge delivery \"Delivery\"").total(PRICE), "14355");
    assert_eq!(with_tariff("charge burst", "charge fee { bill 1 USD }\ncharge burst").total(PRICE), "14358");
}

#[test]
fn a_changed_meter_refuses_them() {
    for (old, new) in [
        ("width > 1000", "width > 1500"),
        ("up to 1 GB", "up to 2 GB"),
        ("kind is live", "kind is replay"),
        ("= FR", "= FR, JP"),
        ("22:00", "23:00"),
        ("50%", "95%"),
        ("5 min", "10 min"),
        ("Europe/Paris", "UTC"),
        ("monthly", "daily"),
        ("= 640", "= 1080"),
        ("amount in GB", "amount in MB"),
    ] {
        with_tariff(old, new).refuses(PRICE, 1, &["metered in another way"]);
    }
}

#[test]
fn each_part_must_come_once() {
    let ([first, second], line) = (parts(), "eval t.tariff --readings parts");
    let folder = || samples().with("parts/_SUCCESS", "").with("parts/b.csv", &first);
    assert_eq!(folder().with("parts/a.csv", &second).total(line), "14355");
    folder().refuses(line, 1, &["the query gave 6 readings, and these files have 2"]);
    let doubled = folder().with("parts/a.csv", &second).with("parts/c.csv", &second);
    doubled.refuses(line, 1, &["reading 3 comes twice", "parts/a.csv:2", "parts/c.csv:2"]);
    let other = second.replace(",6,run", ",6,run1");
    folder().with("parts/a.csv", other).refuses(line, 1, &["different runs"]);
    folder().with("parts/a.csv", &second[..second.len() - 4]).refuses(line, 1, &["cut off"]);
}

#[test]
fn a_changed_cell_is_refused() {
    let text = stored("samples-format-1.csv");
    let line = text.lines().nth(2).unwrap();
    for column in 0..line.split(',').count() {
        for damage in ["", "7", "x"] {
            let mut cells: Vec<&str> = line.split(',').collect();
            if std::mem::replace(&mut cells[column], damage) != damage {
                samples().with("r.csv", text.replace(line, &cells.join(","))).refuses(
                    PRICE,
                    1,
                    &["bad_readings"],
                );
            }
        }
    }
}

#[test]
fn a_cell_may_be_written_in_another_way() {
    let text = stored("samples-format-1.csv");
    let other = text.replace(",7,2026-03-28T22:00:00.000000Z", ",7.0,2026-03-28 23:00:00+01");
    assert_ne!(other, text);
    assert_eq!(samples().with("r.csv", other).total(PRICE), "14355");
}

#[test]
fn flags_for_the_table_come_too_late() {
    for flag in ["--timezone UTC", "--map traffic=rate", "--default kind=replay"] {
        samples().refuses(&format!("{PRICE} {flag}"), 1, &["metered without this"]);
    }
}

#[test]
fn readings_keep_the_dates_of_their_query() {
    samples().refuses(&format!("{PRICE} --from 2026-04-01"), 1, &["metered with no `--from`"]);
}

#[test]
fn a_later_format_is_refused() {
    let later = stored("samples-format-1.csv").replace("format=1", "format=2");
    samples().with("r.csv", later).refuses(PRICE, 1, &["a later release"]);
}

#[test]
fn a_query_reads_only_what_the_options_need() {
    let body = "option plan: a | b = a\nusage { calls: amount\n size: level in GB }
        charge x { when plan is a bill sum(calls) at 1 USD }
        charge y { when plan is b bill peak(size) at 1 USD/GB }";
    let query = |flags: &str| {
        Folder::rating(body, "").ok(&format!("sql t.tariff --dialect spark --table t {flags}")).out
    };
    let (usual, other) = (query(""), query("--set plan=b --map 'size=held (MB)'"));
    assert!(usual.contains("`calls`") && !usual.contains("`size`"), "{usual}");
    assert!(other.contains(" * held     DECIMAL(36, 18) in MB") && !other.contains("calls"), "{other}");
}

#[test]
fn what_an_engine_would_round_is_refused_at_its_span() {
    let folder = Folder::rating(
        "usage { calls: amount\n users: number }\ncharge c { bill sum(calls / users) at 1 USD }",
        "",
    );
    folder.refuses(
        "sql t.tariff --dialect duckdb --table t",
        1,
        &["no_sql", "t.tariff:8:21", "rounds a quotient"],
    );
}

#[test]
fn a_name_that_spark_would_expand_is_refused() {
    samples().refuses("sql t.tariff --dialect spark --table '${env:HOME}'", 2, &["cannot be a name"]);
}
