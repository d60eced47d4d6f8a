use crate::support::{Folder, files, root, run_in, usage};

#[test]
fn the_catalogue_passes_its_examples_without_warnings() {
    let ran = run_in(root(), "test --strict tariffs", b"");
    assert_eq!((ran.code, ran.err.as_str()), (0, ""));
    assert!(!ran.out.contains("none "), "every tariff needs an example:\n{}", ran.out);
}

#[test]
fn every_tariff_of_the_catalogue_is_built_in() {
    let listed = Folder::new().json("list");
    let names: Vec<&str> =
        listed["tariffs"].as_array().unwrap().iter().map(|entry| entry["name"].as_str().unwrap()).collect();
    for path in files("tariffs/tencent", "tariff") {
        let name = path.strip_prefix(root().join("tariffs")).unwrap().with_extension("");
        let is_tariff =
            std::fs::read_to_string(&path).unwrap().lines().any(|line| line.starts_with("tariff "));
        assert_eq!(names.contains(&name.to_str().unwrap()), is_tariff, "{name:?}");
    }
}

#[test]
fn a_wrong_call_exits_with_two() {
    let folder = usage("time,region,traffic\n2022-01-04,CN,1\n");
    for (line, words) in [
        ("eval tencent/lbe u.csv", "did you mean `tencent/leb`"),
        ("eval tencent/leb none.csv", "cannot read `none.csv`"),
        ("eval u.csv tencent/leb", "the tariff comes first"),
        ("eval tencent/leb u.csv ./u.csv", "billed twice"),
        ("eval tencent/leb u.csv --output u.csv", "overwrite"),
        ("eval tencent/leb u.csv --set mod=traffic", "did you mean `mode`"),
        ("eval tencent/leb u.csv --set mode=trafic", "did you mean `traffic`"),
        ("eval tencent/leb u.csv --set mode=traffic --set mode=bandwidth", "twice"),
        ("eval tencent/leb u.csv --map trafic=x", "did you mean `traffic`"),
        ("eval tencent/leb u.csv --default direction=sideways", "`down` and `up`"),
        ("eval tencent/leb u.csv --from 2022-02-01 --to 2022-01-01", "not after"),
        ("eval tencent/leb u.csv --timezone Tokyo", "Asia/Tokyo"),
        ("eval tencent/leb u.csv --by hour", "cannot group by `hour`"),
        ("eval tencent/leb@yesterday u.csv", "not a time"),
        ("quote tencent/leb mode=bandwidth", "--set mode=bandwidth"),
        ("check", "no `.tariff` file"),
    ] {
        folder.refuses(line, 2, &[words]);
    }
    folder.refuses("eval tencent/leb@2020-01-01 u.csv", 1, &["2021-04-20"]);
    folder.refuses("eval tencent/places u.csv", 1, &["library"]);
}

#[test]
fn an_at_sign_in_an_existing_path_is_no_pin() {
    let folder = usage("time,region,traffic\n2023-01-04,CN,100\n")
        .with("leb@2022-01-03", "tariff \"Mine\"\nextends \"tencent/leb\"\n");
    assert_eq!(folder.total("eval leb@2022-01-03 u.csv"), "8.46");
    assert_eq!(folder.total("eval leb@2022-01-03@2022-01-03 u.csv"), "8.35");
}

#[test]
fn a_quote_takes_expressions_and_a_duration() {
    let folder = Folder::new();
    assert_eq!(folder.total("quote tencent/leb region=CN 'traffic=500 Kbps * 100 * 1 h'"), "1.9035");
    assert_eq!(folder.total("quote tencent/cbs region=India type=ssd size=1TB duration=90min"), "0.4608");
    assert_eq!(
        folder.total(
            "quote tencent/eip region=Guangzhou bandwidth=15 months=2 --set plan=monthly_bandwidth --strict"
        ),
        "290.06"
    );
    folder.refuses("quote tencent/cbs region=Tokyo type=ssd size=100", 1, &["duration=24h"]);
    folder.refuses("quote tencent/leb region=CN traffic=5Mbps", 1, &["Mbps does not convert"]);
    folder.refuses("quote tencent/leb region=CN 'traffic=1 GB / 0'", 1, &["division by zero"]);
}

#[test]
fn the_ir_shows_what_imports_bring() {
    let out = Folder::new().ok("show --ir tencent/leb@2021-12-01").out;
    for line in [
        "overseas = *",
        "meter pushed: GB = sum(traffic where direction is up)",
        "tencent/lvb.tariff",
        "0.0417",
    ] {
        assert!(out.contains(line), "{line:?} is not in:\n{out}");
    }
    assert!(!out.contains("ap1"));
}

#[test]
fn completions_know_the_flags() {
    for shell in ["bash", "zsh", "fish"] {
        assert!(Folder::new().ok(&format!("completions {shell}")).out.contains("rejects"));
    }
}

#[test]
fn a_price_sheet_writes_a_text_in_its_quotes() {
    let body =
        "usage {\ncalls: amount\nkind: text\n}\ncharge c { bill sum(calls where kind = \"a b\") at 1 USD }";
    let sheet = Folder::rating(body, "").ok("show t.tariff").out;
    assert!(sheet.contains("kind = \"a b\""), "{sheet}");
}
