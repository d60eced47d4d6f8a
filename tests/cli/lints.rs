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

#[track_caller]
fn is_clean(body: &str) {
    assert_eq!(findings(body), [""; 0], "{body}");
}

#[test]
fn a_subtotal_that_misses_its_charges_is_found() {
    const TAX: &str = "charge tax { bill 20% * subtotal }\n";
    tells(&format!("{TAX}{EGRESS}"), "no charge stands above `tax`");
    tells(&format!("charge least {{ bill 20 USD beyond subtotal }}\n{EGRESS}"), "move `least` below");
    tells(&format!("surcharge big {{ when subtotal > 9 USD bill 1 USD }}\n{EGRESS}"), "above `big`");
    tells(&format!("discount gift {{ bill 5 USD }}\n{TAX}{EGRESS}"), "only adjustments");
    tells(&format!("{TAX}version {{ {EGRESS} }}"), "nothing to add up");
    let later = |more: &str| {
        format!(
            "version {{\n{EGRESS}{TAX}}}\nversion from 2026-07-01 {{\ncharge fee {{ bill 1 USD }}\n{more}}}"
        )
    };
    tells(&later(""), "`fee` comes after `tax`");
    is_clean(&later("remove tax\ncharge vat { bill 20% * subtotal }\n"));
    tells(
        &format!(
            "version {{ {EGRESS} }}\nversion from 2026-07-01 {{\nremove egress\ncharge calls {{ bill sum(n) at 1 USD }}\n\
             discount off {{ bill 5% * egress }}\n}}"
        ),
        "`egress` is always zero here",
    );
    is_clean(&format!("{EGRESS}{TAX}charge stamp {{ bill 1 USD }}"));
    is_clean(&format!("let subtotal = 5 USD\n{TAX}{EGRESS}"));

    let extension = "tariff \"E\"\nextends \"t.tariff\"\ncharge fee { bill 1 USD }\n";
    let folder = Folder::rating(&format!("usage {{ d: amount in GB }}\n{EGRESS}{TAX}"), "")
        .with("e.tariff", extension);
    folder.refuses("check --strict e.tariff", 1, &["`fee` comes after `tax`"]);
}

#[test]
fn a_share_without_its_percent_sign_is_found() {
    let tax = |bill: &str| format!("{EGRESS}charge tax {{ bill {bill} }}\n");
    for (bill, words) in [
        ("20 * subtotal", "2000% of `subtotal` | a share is written with `%`: `20%`"),
        ("subtotal at 8.1", "`8.1%`"),
        ("19 * egress at most 100 USD", "1900% of `egress`"),
        ("min(100 USD, 7 * egress)", "`7%`"),
        ("1 USD + 5 * (egress + egress)", "1000% of"),
        ("1.2 * subtotal", "bill the tax alone: `20%`"),
        ("subtotal + 20% * subtotal", "120% of `subtotal`"),
        ("subtotal / 20%", "500% of `subtotal`"),
        ("subtotal rounded half up to 0.05 USD", "100% of `subtotal`"),
    ] {
        tells(&tax(bill), words);
    }
    for rate in
        ["option vat = 19", "let vat = 19", "option home: yes | no\nlet vat = if home is yes then 19 else 0"]
    {
        tells(&(tax("vat * subtotal") + rate), "`vat` is a plain number");
    }
    tells("usage { paid: amount in USD }\ncharge card { bill sum(2.9 * paid + 0.30 USD) }", "`2.9%`");
    tells(&format!("{EGRESS}discount x {{ bill 10 * subtotal at most 50 USD }}"), "takes off 1000%");
    tells("charge c { bill sum(n) + 10% at 1 USD }", "`sum(n) + 10% * sum(n)`");
    is_clean("charge c { bill sum(n) + 10% * sum(n) at 1 USD }");
    tells(&format!("{EGRESS}discount x {{ bill -5 USD }}"), "adds 5 USD");
    for bill in [
        "0.2 * subtotal",
        "subtotal * 20 / 100",
        "subtotal * 1.2 - subtotal",
        "subtotal - subtotal / 1.19",
        "(subtotal rounded half up to 0.05 USD) - subtotal",
        "1.5 * egress",
        "3 * egress",
        "sum(n) at 1 USD at most 12 * egress",
    ] {
        is_clean(&tax(bill));
    }
    is_clean(&(tax("seats * egress") + "option seats = 10"));
    is_clean(&format!("{EGRESS}discount x {{ bill 100 USD - 10% * egress }}"));
}

#[test]
fn an_unpaid_tier_between_paid_ones_is_found() {
    tells(&table("from", "| 0 | 0.09 |\n| 1 TB | 0 |\n| 5 TB | 0.07 |"), "free from 1 TB to under 5 TB");
    tells(
        &table("up to", "| 1 TB | 0.09 |\n| 5 TB | - |\n| any | 0.07 |"),
        "not offered over 1 TB up to 5 TB",
    );
    let stairs = |fees: [u8; 3]| {
        table(
            "up to",
            &format!("| 1 TB | 0 | {} |\n| 5 TB | 0 | {} |\n| any | 0 | {} |", fees[0], fees[1], fees[2]),
        )
        .replace("| price |", "| price | fee |")
    };
    tells(&stairs([10, 0, 30]), "between two paid tiers");
    is_clean(&stairs([0, 20, 30]));
    is_clean(&table("up to", "| 1 TB | 0.09 |\n| 5 TB | not offered |\n| any | 0.07 |"));
    is_clean(&table("from", "| 0 | 0 |\n| 1 TB | 0.09 |\n| 5 TB | 0.07 |\n| 9 TB | 0 |"));
}

#[test]
fn bits_that_meet_bytes_by_one_letter_are_found() {
    let beside = |bill: &str| format!("usage {{ f: level in Mbps }}\ncharge c {{ {bill} }}");
    for bill in [
        "bill sum(d) at 0.09 USD/Gb",
        "bill sum(d at 90 USD/Tb)",
        "bill 0.09 USD/Gb * sum(d)",
        "bill sum(d) beyond 100 Gb at 0.09 USD/GB",
        "when sum(d) > 1 Tb\n bill 5 USD",
    ] {
        tells(&format!("charge c {{ {bill} }}"), "counts bits and meets `GB`");
    }
    let tiers = table("from", "| 0 | 0.09 |\n| 10 TB | 0.08 |");
    tells(&tiers.replace("USD/GB", "USD/Gb"), "write `GB` for bytes, or `Gbit` if bits are meant");
    tells(&tiers.replace("TB", "Tb"), "`Tb` counts bits");
    tells("usage { e: amount in Gb }\ncharge c { bill sum(e) at 1 USD/GB }", "`Gb` counts bits");
    tells(&beside("bill peak(f) at 8 USD/MBps"), "write `Mbps` for bits, or `MB/s` if bytes are meant");
    is_clean("charge c { bill sum(d) at 0.09 USD/Gbit }");
    is_clean("usage { e: amount in Gb }\ncharge c { bill sum(e) at 1 USD/Gb }");
    is_clean("unit job\nusage { e: amount in job }\ncharge c { bill sum(d) / 1 GB * sum(e) at 1 USD/job }");
    is_clean(&beside("bill peak(f) at 8 USD/(MB/s)"));
    is_clean(&beside("bill peak(f) * 1 h at 0.09 USD/GB"));
}

#[test]
fn a_star_inside_a_text_is_found() {
    let keyed = |key: &str| {
        format!(
            "usage {{ m: text }}\ncharge c by m {{ bill sum(d) at p }}\n\
             price p in USD/GB by m {{\n| m | price |\n| {key} | 2 |\n| * | 1 |\n}}"
        )
    };
    for key in ["\"m5.*\"", "m5.*", "a, \"*-large\""] {
        tells(&keyed(key), "is no pattern");
    }
    tells(&keyed("\"*\""), "without quotes");
    is_clean(&keyed("\"1920*1080\", 640 * 480"));
    for test in ["m is \"a\" | \"b*\"", "m is not \"b*\"", "m = \"b*\""] {
        tells(
            &format!("usage {{ m: text }}\ncharge c {{ bill sum(if {test} then d else 2 * d) at 1 USD/GB }}"),
            "`b*` is no pattern",
        );
    }
    tells("usage { m: a aka \"a*\" | b }\ncharge c by m { bill sum(d) at 1 USD/GB }", "`a*` is no pattern");
}

#[test]
fn a_reach_around_a_step_is_found() {
    let body = |meter: &str, bill: &str| {
        format!("usage {{ k: text }}\nmeter m = {meter}\ncharge c by k {{ bill ({bill}) at 1 USD/GB }}")
    };
    const ROUNDED: &str = "sum(d) rounded up to 1 GB";
    for (meter, bill, words) in [
        (ROUNDED, "m + m earlier this month", "not to each period"),
        (ROUNDED, "m over last 7 days", "`sum(m per period, gaps skipped) over last 7 days`"),
        (ROUNDED, "m + m across k so far", "not to each k and period"),
        (ROUNDED, "m + m across accounts", "not to each account"),
        (ROUNDED, "max(m over day per hour, gaps skipped)", "not to each hour"),
        ("sum(d) beyond 1 GB", "m + m over month", "`beyond 1 GB` applies once"),
    ] {
        tells(&body(meter, bill), words);
    }
    for (meter, bill) in [
        (ROUNDED, "m + sum(m per period) earlier this month"),
        (ROUNDED, "m over month to date - m earlier this month"),
        (ROUNDED, "m + m over previous day"),
        ("sum(d)", "m over month rounded up to 1 GB"),
        ("sum(d rounded up to 1 GB)", "m + m over month"),
        ("max(d) rounded up to 1 GB", "m + m over month"),
        ("sum(d) beyond 1 GB", "sum(d) + m across accounts"),
    ] {
        is_clean(&body(meter, bill));
    }
}

#[test]
fn what_a_reach_around_a_rounding_proposes_adds_up_the_days() {
    let usage = "time,d\n2026-03-01,0.5\n2026-03-02,0.5\n2026-03-03,0.5\n";
    let total = |earlier: &str| {
        let body = format!(
            "usage {{ d: amount in GB }}\nmeter m = sum(d) rounded up to 1 GB\ncharge c {{ bill m at p after {earlier} earlier this month }}\n\
             price p in USD/GB graduated {{\n| up to | price |\n| 2 GB | 5 |\n| any | 1 |\n}}\n"
        );
        Folder::rating(&body, usage).total("eval t.tariff u.csv")
    };
    assert_eq!([total("m"), total("sum(m per period, gaps skipped)")], ["15", "11"]);
}

#[test]
fn two_groupings_that_both_fit_need_parentheses() {
    let charge = |bill: &str| format!("charge c {{ bill {bill} }}");
    tells(&charge("sum(n * duration rounded up to 1 h) at 1 USD/h"), "`n * (duration rounded up to 1 h)`");
    tells(&charge("sum(n) at 0.01 USD + 5 USD"), "`(sum(n) at 0.01 USD) + 5 USD`");
    for bill in [
        "sum((n * duration) rounded up to 1 h) at 1 USD/h",
        "sum(n * duration) rounded up to 1 h at 1 USD/h",
        "sum(max(n * duration, 1 h)) at 1 USD/h",
        "sum(2 * duration at least 1 h) at 1 USD/h",
        "sum(n) at (0.01 USD + 5 USD)",
        "sum(n) at 0.01 USD + 0.002 USD",
    ] {
        is_clean(&charge(bill));
    }
}
