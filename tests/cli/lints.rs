use crate::support::Folder;

const USAGE: &str = "usage {\n d: amount in GB\n n: amount\n}\nunit request\n";
const EGRESS: &str = "charge egress { bill sum(d) at 0.09 USD/GB }\n";

/// Each diagnostic as one text, apart from those that any small tariff gets.
fn findings(body: &str) -> Vec<String> {
    let ran = Folder::rating(&format!("{USAGE}{body}\n"), "").run("check t.tariff --format json");
    let found: serde_json::Value = serde_json::from_str(&ran.out).unwrap();
    let all = found["diagnostics"].as_array().unwrap().iter();
    let told = all.map(|own| {
        ["code", "message", "help"].map(|field| own[field].as_str().unwrap_or_default()).join(" | ")
    });
    told.filter(|text| {
        !text.starts_with("tariff::untested_charge")
            && !["`d` is never", "`n` is never", "`request` is never"].iter().any(|idle| text.contains(idle))
    })
    .collect()
}

#[track_caller]
fn tells(body: &str, words: &str) {
    let found = findings(body);
    assert!(found.len() == 1 && found[0].contains(words), "{body}\nwanted {words:?}, got {found:#?}");
}

fn table(edge: &str, rows: &str) -> String {
    format!("charge c {{ bill sum(d) at p }}\nprice p in USD/GB graduated {{\n| {edge} | price |\n{rows}\n}}")
}

#[test]
fn a_number_is_never_split_or_shrunk_by_its_marks() {
    tells("charge c { bill min(sum(n), 10,000) at 0.01 USD }", "`10_000`");
    tells("charge c { bill max(sum(n), 0,5) at 0.01 USD }", "`0.5`");
    tells("charge c { bill sum(n) * 5 USD/1.000 }", "not 1 thousand");
    tells(&table("up to", "| 10.000 GB | 2 |\n| any | 1 |"), "not 10 thousand");
    assert_eq!(findings("let a1 = 2\ncharge c { bill max(a1,0, sum(n),1) at 1.000 USD }"), [""; 0]);
}

#[test]
fn a_pasted_cell_gets_what_to_write() {
    for (cell, words) in [
        ("Free", "write `0`"),
        ("N/A", "write `not offered`"),
        ("2.3¢", "write `0.023`"),
        (".023", "write `0.023`"),
        ("0.004 €", "`0.004 EUR`"),
    ] {
        tells(&table("from", &format!("| 0 | {cell} |")), words);
    }
    for (edge, cell, words) in [
        ("up to", "First 50 TB / Month", "`50 TB`"),
        ("up to", "Next 450 TB", "add 450 TB to the bound above"),
        ("up to", "unlimited", "write `any`"),
        ("up to", "< 10 TB", "head the column `from`"),
        ("from", "> 10 TB", "head the column `up to`"),
        ("from", "≥ 1 PB", "`1 PB`"),
        ("from", "2 TB-50 TB", "`2 TB`"),
    ] {
        tells(&table(edge, &format!("| {cell} | 1 |")), words);
    }
}

#[test]
fn a_natural_guess_gets_the_real_form() {
    for (bill, words) in [
        ("sum(n) at 0.005 USD per 1000", "unit block"),
        ("sum(n) beyond 1M at 1 USD", "`1_000_000`"),
        ("ceil(sum(n)) at 1 USD", "rounded up to"),
        ("25 USD beyond total", "`subtotal` is the sum"),
        ("sum(d) at 0.02 USD/GB-month", "`USD/GB/month`"),
    ] {
        tells(&format!("charge c {{ bill {bill} }}"), words);
    }
    tells(
        "charge c { bill sum(d) at p }\nprice p = 9 USD/GB\nversion from 2026-07-01 { price p = 8 USD/GB }",
        "a first version without a date",
    );
}

#[test]
fn usage_that_is_billed_twice_or_never_is_found() {
    tells(
        &format!("{EGRESS}charge least {{ bill egress at least 25 USD }}"),
        "`bill 25 USD beyond (egress)`",
    );
    tells(
        &format!(
            "version {{ {EGRESS} }}\nversion from 2026-07-01 {{ charge egres {{ bill sum(d) at 0.08 USD/GB }} }}"
        ),
        "call it `egress` too",
    );
    let when =
        |name: &str, test: &str| format!("charge {name} {{\n when {test}\n bill sum(d) at 1 USD/GB\n}}\n");
    tells(
        &(when("a", "sum(d) < 10 TB") + &when("b", "sum(d) > 50 TB")),
        "no charge applies when `sum(d)` is 30000 GB",
    );
    tells(
        &format!(
            "option plan: x | y | z = x\ncharge fee {{ bill 5 USD }}\n{}{}",
            when("a", "plan is x"),
            when("b", "plan is y")
        ),
        "`plan` is z",
    );
    assert_eq!(findings(&(when("a", "sum(d) < 10 TB") + &when("b", "sum(d) >= 10 TB"))), [""; 0]);
}

#[test]
fn signs_and_limits_that_cannot_be_meant_are_found() {
    tells(&format!("{EGRESS}discount x {{ bill 15 * egress }}"), "takes off 1500%");
    tells(&format!("{EGRESS}discount x {{ bill -15% * egress }}"), "adds 15%");
    tells("charge c { bill sum(d) at 1 USD/GB at least 50 USD at most 10 USD }", "this is 10 USD whatever");
    tells("charge c { bill sum(d) at most 10 GB beyond 100 GB at 1 USD/GB }", "this is 0 whatever");
    tells(&table("from", "| 0 | 0.09 |\n| 1 TB | -0.085 |\n| 5 TB | 0.07 |"), "pays the customer");
    tells(&table("from", "| 0 | 0.09 |\n| 10 Tb | 0.085 |\n| 50 TB | 0.07 |"), "in bits");
    assert_eq!(
        findings(&format!(
            "{EGRESS}discount x {{ bill 100% * egress }}\ncharge least {{ bill 25 USD beyond egress }}"
        )),
        [""; 0]
    );
}
