use crate::support::{Folder, HEADER, root, run_in};

const TRAFFIC: &str = "usage { traffic: amount in GB }\n";
const PLAIN: &str = "usage { traffic: amount in GB }\ncharge c { bill sum(traffic) at 1 USD/GB }\n";

fn tariff(body: &str) -> Folder {
    Folder::rating(body, "time,traffic\n2026-01-01,10\n")
}

#[test]
fn the_starter_passes_everything_and_overwrites_nothing() {
    let folder = Folder::new();
    folder.ok("new prices");
    assert_eq!(folder.json("check")["diagnostics"], serde_json::json!([]));
    assert!(folder.ok("test --coverage").out.contains("4 of 4 tiers"));
    folder.ok("fmt --check");
    assert_eq!(folder.ok("new").out, folder.read("prices.tariff"));
    folder.refuses("new prices.tariff", 2, &["exists already"]);
}

#[test]
fn the_catalogue_is_formatted_and_has_no_warning() {
    for line in ["fmt --check tariffs", "check --strict tariffs"] {
        let ran = run_in(root(), line, b"");
        assert_eq!(ran.code, 0, "{}", ran.err);
    }
}

#[test]
fn fmt_aligns_wide_characters_and_keeps_comments() {
    let messy = "usage{site:text\n traffic :amount in GB}\n# why\nprice p in USD/GB by site{\n|site|price|\n|北京|0.5| # north\n|Paris|12|\n}\n";
    let ran = run_in(root(), "fmt -", messy.as_bytes());
    let table = "# why\nprice p in USD/GB by site {\n  | site  | price |\n  | 北京  | 0.5   | # north\n  | Paris | 12    |\n}\n";
    assert!(ran.out.ends_with(table), "{}{}", ran.out, ran.err);
    assert_eq!(run_in(root(), "fmt -", ran.out.as_bytes()).out, ran.out);
}

#[test]
fn fmt_check_and_a_syntax_error_write_nothing() {
    for (body, flag, words) in
        [("let  a=1\n", "--check", "t.tariff:6: not formatted"), ("let  a=\n", "", "syntax")]
    {
        let folder = tariff(body);
        folder.refuses(&format!("fmt {flag} t.tariff"), 1, &[words]);
        assert_eq!(folder.read("t.tariff"), format!("{HEADER}{body}"));
    }
}

#[test]
fn a_rewritten_file_keeps_its_encoding_and_line_ends() {
    let encodings: [fn(&str) -> Vec<u8>; 3] = [
        |text| format!("\u{feff}{text}").into_bytes(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.replace('\n', "\r\n").into_bytes(),
    ];
    for encode in encodings {
        let folder = Folder::new()
            .with("t.tariff", encode(&format!("{HEADER}{}let idle = 1\n", PLAIN.replace(" at ", "   at "))));
        folder.ok("check --fix");
        folder.ok("fmt");
        assert_eq!(
            std::fs::read(folder.path().join("t.tariff")).unwrap(),
            encode(&format!("{HEADER}{PLAIN}"))
        );
    }
}

#[test]
fn fix_makes_only_the_edits_that_cannot_change_a_bill() {
    let pasted = tariff(&format!(
        "{TRAFFIC}let a = 1\nlet b = a\ncharge c “C” {{\n when sum(traffic) ≥ 1\u{a0}GB\n bill 3 USD\n}}\n"
    ));
    pasted.ok("check --fix");
    assert_eq!(
        pasted.read("t.tariff"),
        format!("{HEADER}{TRAFFIC}charge c \"C\" {{\n when sum(traffic) >= 1 GB\n bill 3 USD\n}}\n")
    );
    for doubtful in [
        PLAIN.replace("1 USD", "1,500 USD"),
        PLAIN.replace("sum(traffic)", "sum(trafic)"),
        format!("{PLAIN}price spare = 2 USD/GB\n"),
        format!("{PLAIN}let old = 5 USD # a note\n"),
    ] {
        let folder = tariff(&doubtful);
        assert_eq!(folder.run("check --fix --strict").code, 1);
        assert_eq!(folder.read("t.tariff"), format!("{HEADER}{doubtful}"));
    }
    let extended = tariff(&format!("{PLAIN}let fee = 2 USD\n"))
        .with("more.tariff", "tariff \"M\"\nextends \"t.tariff\"\ncharge d { bill fee }\n");
    extended.ok("check --fix");
    assert!(extended.read("t.tariff").contains("let fee"));
}

#[test]
fn a_lint_is_allowed_in_place_and_only_with_a_reason() {
    let with = |comment: &str| tariff(&format!("{PLAIN}{comment}\nlet idle = 1\n"));
    with("# allow(unused): kept for the next price change").ok("check --strict");
    with("source \"# allow(unused): in a text\"").refuses("check --strict", 1, &["tariff::unused"]);
    with("").refuses("check --strict", 1, &["tariff::unused"]);
    with("# allow(unused)").refuses("check --strict", 1, &["tariff::bad_allow"]);
    assert_eq!(with("").total("eval t.tariff u.csv --strict"), "10");
}

#[test]
fn the_cliff_of_leb_is_told_once_for_each_table() {
    let found = Folder::new().json("check tencent/leb");
    let cliffs: Vec<_> = found["diagnostics"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|own| own["code"] == "tariff::price_cliff")
        .collect();
    assert_eq!(cliffs.len(), 4);
    assert!(
        cliffs[2]["message"]
            .as_str()
            .unwrap()
            .contains("between about 1,922 GB and 2 TB costs more than 2 TB")
    );
}

#[test]
fn findings_are_written_for_code_review() {
    let folder = Folder::new()
        .with("a, b.tariff", format!("{HEADER}{}", PLAIN.replace("sum(traffic)", "sum(trafic)")));
    let sarif: serde_json::Value = serde_json::from_str(&folder.run("check --format sarif").out).unwrap();
    let result = &sarif["runs"][0]["results"][0];
    let place = &result["locations"][0]["physicalLocation"];
    assert_eq!((&result["ruleId"], &result["level"]), (&"tariff::unknown_name".into(), &"error".into()));
    assert_eq!(place["artifactLocation"]["uri"], "a%2C%20b.tariff");
    assert_eq!(
        place["region"],
        serde_json::json!({ "startLine": 7, "startColumn": 21, "endLine": 7, "endColumn": 27 })
    );
    let ran = folder.run("check --format github");
    assert!(
        ran.out.starts_with(
            "::error file=a%2C b.tariff,line=7,col=21,title=tariff%3A%3Aunknown_name::unknown name"
        ),
        "{}",
        ran.out
    );
    assert_eq!((ran.code, ran.out.lines().count()), (1, 1));
}

#[test]
fn coverage_lists_what_no_example_reaches() {
    let body = "price p in USD/GB volume {\n| from | price |\n| 0 | 2 |\n| 1 TB | 1 |\n}\ncharge c {\n when sum(traffic) > 1 GB\n bill sum(traffic) at p\n}\n\
        example \"small\" {\n| time | traffic |\n| 2026-01-01 | 5 |\nexpect total = 10 USD\n}\n";
    let found = tariff(&format!("{TRAFFIC}{body}")).json("test --coverage");
    let missed = found["coverage"].as_array().unwrap().iter().filter(|target| target["reached"] == false);
    assert_eq!(
        missed.map(|target| target["part"].as_str().unwrap()).collect::<Vec<_>>(),
        ["from 1 TB", "never false"]
    );
}

#[test]
fn show_gives_the_sheet_of_a_date() {
    let show = |pin: &str| Folder::new().ok(&format!("show tencent/leb{pin} --format markdown")).out;
    assert!(show("@2022-01-03").contains("0.1445") && !show("@2022-01-03").contains("0.1496"));
    assert!(show("").contains("0.1496") && !show("").contains("0.1445"));
    insta::assert_snapshot!(show("@2022-01-03"));
    let html =
        tariff(&PLAIN.replace("charge c", "charge c \"<script>\"")).ok("show t.tariff --format html").out;
    assert!(html.contains("&lt;script&gt;") && !html.contains("<script>"));
}

#[test]
fn one_slip_gives_one_finding_and_a_sound_tariff_none() {
    let codes = |body: &str| {
        let found = tariff(&format!("# allow(untested_charge): no example\n{body}")).json("check");
        found["diagnostics"]
            .as_array()
            .unwrap()
            .iter()
            .map(|own| own["code"].as_str().unwrap().to_owned())
            .collect::<Vec<_>>()
    };
    let slip =
        "price p in USD/GB volume {\n| from | price |\n| 0 | 0.10 |\n| 1 TB | 0.009 |\n| 5 TB | 0.08 |\n}\n";
    assert_eq!(
        codes(&format!("charge c {{ bill sum(traffic) at p }}\n{TRAFFIC}{slip}")),
        ["tariff::outlier"]
    );
    assert_eq!(codes("charge c {\n when seats > 0\n bill seats * 2 USD\n}\noption seats = 1\n"), [""; 0]);
}

#[test]
fn a_misspelt_import_gets_the_file_beside_it() {
    let folder =
        tariff(&format!("import \"rate.tariff\"\n{PLAIN}")).with("rates.tariff", "price fee = 2 USD\n");
    folder.refuses("check t.tariff", 1, &["did you mean `rates.tariff`?"]);
    folder.ok("check rates.tariff").says(&["is a library"]);
}

#[test]
fn a_sheet_has_single_prices_units_as_written_and_foreign_sizes() {
    let body = format!(
        "unit month = 730 h\nimport \"other.tariff\" as other\n{TRAFFIC}charge c {{ bill sum(traffic) at other.p }}\ncharge fee {{ bill 5 USD }}\n"
    );
    let other = format!("{}{PLAIN}price p = 0.05 USD/GB\n", HEADER.replace("1000", "1024"));
    let sheet = tariff(&body).with("other.tariff", other).ok("show t.tariff").out;
    for words in [
        "1 month is 730 h",
        "5 USD each day",
        "0.05 USD/GB (in the unit sizes of another tariff: 1 USD/GB there is 0.93132",
    ] {
        assert!(sheet.contains(words), "{words:?} is not in:\n{sheet}");
    }
}
