//! Each file in tests/diagnostics is a tariff with mistakes. Its snapshot shows the source above the messages.

use crate::support::{Folder, HEADER, files, run_in};

#[test]
fn mistakes_are_told_as_in_the_snapshots() {
    for path in files("tests/diagnostics", "tariff") {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let ran = run_in(path.parent().unwrap(), &format!("test --strict {name}.tariff"), b"");
        assert_eq!((ran.code, ran.out.as_str()), (1, ""), "{name}");
        let source = std::fs::read_to_string(&path).unwrap();
        insta::with_settings!({snapshot_path => "../diagnostics", prepend_module_to_snapshot => false, omit_expression => true}, {
            insta::assert_snapshot!(name, format!("{source}\n{}", ran.err));
        });
    }
}

#[test]
fn json_counts_columns_in_characters() {
    let folder = Folder::rating("charge fee \"서울\" { bill 5 UDS }\n", "");
    let ran = folder.run("check t.tariff --format json");
    let json: serde_json::Value = serde_json::from_str(&ran.out).unwrap();
    let expected = serde_json::json!([{
        "code": "tariff::unknown_unit", "severity": "error", "message": "unknown unit `UDS`",
        "file": "t.tariff", "line": 6, "column": 26, "help": "did you mean `USD`?",
    }]);
    assert_eq!((ran.code, &json["diagnostics"]), (1, &expected));
}

#[test]
fn a_mistake_in_a_library_is_told_once() {
    let importer = format!("{HEADER}import \"shared.tariff\"\ncharge fee {{ bill fee_size }}\n");
    let folder = Folder::new()
        .with("a.tariff", &importer)
        .with("b.tariff", &importer)
        .with("shared.tariff", "let fee_size = 5 USD + 1 h\n");
    folder.refuses("check", 1, &["shared.tariff:1:24", "3 files checked: 1 error"]);
}

#[test]
fn a_very_long_line_is_cut_to_a_window() {
    let folder = Folder::rating(&format!("charge fee {{{} bill nothing }}\n", " ".repeat(70_000)), "");
    let ran = folder.run("check t.tariff");
    ran.says(&["t.tariff:6:70019", "bill nothing"]);
    assert!(ran.err.len() < 2000);
}

/// On a thread with Rust's default stack, as a caller of the library has.
#[test]
fn what_would_exhaust_the_stack_or_the_clock_is_refused() {
    let chain = |term: &str| {
        (1..400)
            .map(|n| format!("let a{n} = {}\n", term.replace('#', &format!("a{}", n - 1))))
            .collect::<String>()
    };
    let reversed = |text: String| text.lines().rev().map(|line| format!("{line}\n")).collect::<String>();
    for body in [
        format!("let a = {}1{}", "(".repeat(5000), ")".repeat(5000)),
        format!("let a = 1{}", " + 1".repeat(5000)),
        format!("let a = {}1 > 0", "not ".repeat(5000)),
        format!("let a0 = 1\n{}", chain("# + 1")),
        format!("{}let a0 = 1\n", reversed(chain("# + 1"))),
        format!("let a0 = 2\n{}", chain("# * #")),
        format!("let a0 = 2 h\n{}", chain("# * #")),
        "let a = 1e999999999".into(),
    ] {
        let error = tariffc::Tariff::compile("t", &format!("{HEADER}{body}\n")).unwrap_err();
        assert_eq!(error.diagnostics()[0].code(), "tariff::limit", "{}", &body[..18]);
    }
    let longest = format!(
        "{HEADER}charge fee {{ bill {}1 USD{}{} }}",
        "(".repeat(16),
        " + 1 USD".repeat(199),
        ")".repeat(16)
    );
    let tariff = tariffc::Tariff::compile("t", &longest).unwrap();
    assert_eq!(tariff.rating().from("2026-01-01").to("2026-01-02").run().unwrap().total(), 200.into());
}
