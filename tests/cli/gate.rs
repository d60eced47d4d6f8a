//! `diff` says "no change", and passes a gate, only with a proof.

use serde_json::json;

use crate::support::{Folder, HEADER};

const FIELDS: &str =
    "usage {\n region: place\n kind: hot | cold = hot\n tag: text = \"\"\n x: amount in GB\n y: amount\n}\n";
const ZONES: &str = "regions zone of region {\n east = US\n west = DE\n}\n";
const DIFF: &str = "diff old.tariff new.tariff";

/// `old.tariff`, and `new.tariff` with one edit.
fn edited(body: &str, from: &str, to: &str) -> Folder {
    let old = format!("{HEADER}{FIELDS}{body}\n");
    assert!(old.contains(from), "{from}");
    Folder::new().with("new.tariff", old.replace(from, to)).with("old.tariff", old)
}

#[test]
fn what_only_some_contracts_or_purchases_show_is_a_change() {
    let by_deal = "option deal: text = \"none\"\nprice p in USD/GB by deal {\n| deal | price |\n| \"vip\" | 1 |\n| * | 2 |\n}\n\
                   charge c { bill sum(x) at p }";
    let pack = "prepaid p in GB { covers c }";
    let zoned = format!(
        "{ZONES}charge c by zone, kind {{ bill sum(x) at (if zone is east then 1 USD/GB else 5 USD/GB) }}\n{pack}"
    );
    let two = "charge c { bill sum(x) at 1 USD/GB }\ncharge d { bill sum(x) at 5 USD/GB }\nprepaid p in GB { covers c, d }";
    let swapped = "charge d { bill sum(x) at 5 USD/GB }\ncharge c { bill sum(x) at 1 USD/GB }\nprepaid p in GB { covers d, c }";
    let allowance = format!("charge c {{ bill sum(x) beyond 10 GB at 1 USD/GB }}\n{pack}");
    let plain = format!("charge c {{ bill sum(x) at 2 USD/GB }}\n{pack}");
    let shared = "charge c by kind { bill 1 USD shared across kind by sum(y) }";
    let labelled = "let label = if tag is \"a\" then \"b\" else tag\ncharge c by label { bill sum(y) beyond 5 at 1 USD }";
    let tiers = "price p in USD/GB volume {\n| from | price |\n| 0 | 1 |\n| 1 GB | 1 |\n}\ncharge c { bill sum(x) - 5 GB at p }";
    for (body, from, to, words) in [
        (by_deal, "\"vip\" | 1 ", "\"vip\" | 1.9 ", "deal=vip"),
        (&zoned, "east = US\n west = DE", "west = DE\n east = US", "another order"),
        (&zoned, "hot | cold", "cold | hot", "another order"),
        (&zoned, "by zone, kind", "by kind, zone", "another order"),
        (shared, "hot | cold", "cold | hot", "whose share is rounded up"),
        (two, two, swapped, "now covers `d`, then `c`"),
        (
            &allowance,
            "sum(x) beyond 10 GB at 1 USD/GB",
            "(sum(x) at 1 USD/GB) beyond 10 USD",
            "now takes from `sum(x)`",
        ),
        (&plain, "sum(x) at 2 USD/GB", "(sum(x) at 1 USD/GB) + sum(x) * 1 USD/GB", "what a pack leaves"),
        (labelled, "else tag", "else \"rest\"", "c: "),
        (tiers, "at p", "at 1 USD/GB", "was refused and is now billed"),
        ("option o: text = \"a\"\ncharge c { when o is \"b\"\n bill 1 USD }", "\"b\"", "\"c\"", "condition"),
        (
            "option o: a | b aka \"B!\", \"two\" = a\ncharge c { when o is b\n bill 1 USD }",
            ", \"two\"",
            "",
            "no longer takes `two`",
        ),
        (
            "option o: number allow negative = 1\ncharge c { bill o * 1 USD }",
            " allow negative",
            "",
            "no longer be negative",
        ),
        ("charge c { bill sum(y) at 1 USD }", "hot | cold", "hot | warm", "lost `cold`"),
    ] {
        let folder = edited(body, from, to);
        let ran = folder.run(&format!("{DIFF} --exit-code"));
        let out = ran.out.split_whitespace().collect::<Vec<_>>().join(" ");
        assert!(ran.code == 1 && out.contains(words), "{from} -> {to}\n{}{}", ran.out, ran.err);
        assert_eq!(folder.run(&format!("{DIFF} --fail-above 5%")).code, 1, "{from} -> {to}");
    }
    // Without a pack, the order of lines moves no amount. Beside one, a respelt price moves none.
    edited(&zoned.replace(pack, ""), "east = US\n west = DE", "west = DE\n east = US")
        .ok(&format!("{DIFF} --exit-code"));
    edited(&plain, "2 USD/GB", "2000 USD/TB").ok(&format!("{DIFF} --exit-code"));
}

#[test]
fn a_rise_passes_only_where_nothing_can_magnify_it() {
    let rise = ("sum(x) at 1 USD/GB", "sum(x) at 1.04 USD/GB");
    let cut = ("sum(x) at 1 USD/GB", "sum(x) at 0.9 USD/GB");
    let taxed = "discount d { bill 10% * c }\ncharge tax { bill 20% * subtotal }";
    for (beside, (from, to), cause) in [
        ("", rise, None),
        ("charge fee { bill 5 USD }", rise, None),
        (taxed, rise, None),
        (taxed, ("20%", "19%"), None),
        (taxed, ("20%", "20.9%"), None),
        (taxed, ("10%", "11%"), None),
        ("prepaid p in GB { covers c }", rise, None),
        ("prepaid p in USD { covers c }", cut, None),
        ("charge credit { bill -90 USD }", cut, None),
        ("option r = 0%\ndiscount d { bill min(r, 50%) * c }", rise, None),
        ("charge credit { bill -90 USD }", rise, Some("credit can be negative")),
        ("discount credit { bill sum(y) at 1 USD }", rise, Some("credit (discount) can be negative")),
        ("charge net { bill (sum(y) at 1 USD) - 5 USD }", rise, Some("net can be negative")),
        ("prepaid p in USD { covers c }", rise, Some("pack in money")),
        ("option r = 0%\ndiscount d { bill r * c }", cut, Some("more than all of c")),
        ("discount a { bill 60% * c }\ndiscount b { bill 60% * c }", cut, Some("more than all of c")),
        ("discount d { bill 10% * (c earlier this month) }", cut, Some("later lines")),
        ("charge least { bill 50 USD beyond c }", cut, Some("no plain share")),
    ] {
        let folder = edited(&format!("charge c {{ bill sum(x) at 1 USD/GB }}\n{beside}"), from, to);
        let ran = folder.run(&format!("{DIFF} --fail-above 5%"));
        assert_eq!(ran.code, i32::from(cause.is_some()), "{beside}: {to}\n{}", ran.err);
        ran.says(cause.as_slice());
    }
}

#[test]
fn rises_compound_and_a_cut_raises_a_negative_line() {
    let both = edited("charge c { bill sum(y) at 50 USD }\ncharge tax { bill c * 50% }", " 50", " 52");
    both.run(&format!("{DIFF} --fail-above 8%")).says(&["tax changes by +8.16%"]);
    both.ok(&format!("{DIFF} --fail-above 8.16%"));
    let corrected = "usage { z: amount allow negative }\ncharge c { bill sum(z) at 1 USD }";
    edited(corrected, "1 USD", "0.9 USD").run(&format!("{DIFF} --fail-above 5%")).says(&["+10.00%"]);
    edited(corrected, "1 USD", "1.04 USD")
        .run(&format!("{DIFF} --fail-above 5%"))
        .says(&["c can be negative"]);
    assert_eq!(both.run("diff old.tariff old.tariff --fail-above -1%").code, 1);
}

#[test]
fn a_bill_without_a_curve_is_bounded_by_its_structure() {
    let by_tag = "price p in USD/GB by tag {\n| tag | price |\n| \"a\" | 100 |\n| * | 7 |\n}\n";
    for bill in [
        "sum(x at p)",
        "(sum(x) at 100 USD/GB) + (sum(y) at 3 USD) at least 5 USD",
        "seats * 100 USD + (sum(y) at 3 USD)",
        "sum((max(y) at 100 USD) per tag)",
    ] {
        let folder =
            edited(&format!("option seats: number\n{by_tag}charge c {{ bill {bill} }}"), " 100 ", " 104 ");
        assert_eq!(
            ["4%", "3.9%"].map(|limit| folder.run(&format!("{DIFF} --fail-above {limit}")).code),
            [0, 1],
            "{bill}"
        );
    }
}

#[test]
fn usage_is_replayed_at_the_prices_of_the_times_that_it_does_not_meet() {
    let body = "charge c { bill sum(y) at p }\nversion { price p = 1 USD }\n\
                version from 2026-02-01 { price p = 2 USD }\nversion from 2026-03-01 { price p = 1 USD }";
    let folder = edited(body, "2 USD", "20 USD").with("u.csv", "time,y\n2026-01-05,3\n2026-03-05,4\n");
    let json = folder.json(&format!("{DIFF} --usage u.csv"));
    assert_eq!([&json["replay"]["old_total"], &json["replay"]["new_total"]], ["7", "7"]);
    let stretch = &json["stretches"][0];
    assert!(json["stretches"][1].is_null());
    assert_eq!(
        ["since", "until", "old_total", "new_total"].map(|key| &stretch[key]),
        ["2026-02-01T00:00:00+00:00", "2026-03-01T00:00:00+00:00", "14", "140"]
    );
    let line = format!("{DIFF} --usage - --fail-above 5%");
    let ran = crate::support::run_in(folder.path(), &line, folder.read("u.csv").as_bytes());
    assert_eq!(ran.code, 1);
    ran.says(&["from 2026-02-01 until 2026-03-01 changes by +900.00%"]);
    folder.ok(&format!("{DIFF} --usage u.csv --to 2026-02-01 --fail-above 5%"));
    let met = folder.with("u.csv", "time,y\n2026-02-05,3\n").json(&format!("{DIFF} --usage u.csv"));
    assert_eq!(met["stretches"], json!([]));
}

#[test]
fn ranges_cover_only_what_can_happen_and_say_what_they_assume() {
    let old = HEADER.replace("daily", "monthly") + "charge c { bill period.length * 1 USD/h }";
    let json = Folder::new()
        .with("new.tariff", old.replace("period.length", "744 h"))
        .with("old.tariff", old)
        .json(DIFF);
    let ranges = json["amounts"][0]["ranges"].as_array().unwrap();
    assert_eq!(
        ranges.iter().map(|range| [&range["from"], &range["trend"]]).collect::<Vec<_>>(),
        [["672", "dearer"], ["744", "same"]]
    );

    let days = HEADER.replace("daily", "monthly")
        + "usage { y: amount }\ncharge c { bill count(per day where sum(y) > 0) at 1 USD }";
    let capped = Folder::new()
        .with("new.tariff", days.replace("at 1 USD", "at most 31 at 1 USD"))
        .with("old.tariff", days);
    capped.ok(&format!("{DIFF} --exit-code"));

    let free = edited(
        "charge c { bill sum(y) beyond 10 at 1 USD }\ncharge d { bill sum(x) at 1 USD/GB }",
        "10 at 1",
        "9 at 1",
    );
    assert_eq!(free.json(DIFF)["amounts"][0]["largest_rise"]["percent"], json!(null));
    assert!(free.ok(DIFF).out.contains("largest rise: from zero (over 9 up to 10)"));

    let body = "option seats = 2\nsurcharge c { when sum(y) > 1\n bill sum(x) beyond seats * 1 GB at 1 USD/GB }\nprepaid p in GB { covers c }";
    assert_eq!(
        edited(body, "1 USD", "2 USD").json(DIFF)["amounts"][0]["assumes"],
        json!(["no pack", "that its condition holds", "`seats` at its default"])
    );
    let split = Folder::new().json("diff tencent/leb --set mode=bandwidth");
    assert!(split["amounts"][0]["assumes"][0].as_str().unwrap().contains("one region"));
}

#[test]
fn a_ratio_that_is_not_known_is_no_change_and_no_proof() {
    let leb = Folder::new().json("diff tencent/leb");
    assert!(leb["changes"].as_array().unwrap().iter().all(|change| change["kind"] != "prepaid"));
    assert!(leb["unknown"][0]["text"].as_str().unwrap().contains("`playback` and `push`"));

    let body = "charge c { bill sum(x) at 1 USD/GB }\nprepaid p in GB { covers c at unknown }";
    let folder = edited(body, "unknown", "2");
    let json = folder.json(DIFF);
    assert_eq!((&json["changed"], &json["changes"]), (&json!(true), &json!([])));
    assert_eq!(folder.run(&format!("{DIFF} --fail-above 5%")).code, 1);
    assert!(folder.ok("show old.tariff").out.contains("covers `c` at a ratio that is not known"));
    folder.ok("diff old.tariff old.tariff --exit-code");

    // A file's own name shadows the word.
    edited(&format!("let unknown = 2\n{body}"), "at unknown", "at 2").ok(&format!("{DIFF} --exit-code"));
    edited(body, "unknown", "unknown where kind is hot").run("check new.tariff").says(&["takes no `where`"]);
}

#[test]
fn a_line_of_zero_a_negative_default_and_any_listed_text_are_seen() {
    let least = "charge c by tag { when sum(y) > 10\n bill sum(y) beyond 10 at 1 USD }\ncharge least by tag { bill 50 USD beyond c }";
    let signed = "usage { k: number = -1 }\ncharge c { bill 9 USD + sum(y * k) * 1 USD }";
    let other = "option o: text = \"a\"\nprice p in USD by o {\n| o | price |\n| \"(other)\" | 1 |\n| * | 2 |\n}\ncharge c { bill p }";
    let cut = "prepaid p in GB { covers c }\ncharge c { bill sum(x) at 2 USD/GB }\nversion {}\n# later";
    let at_once = "version from 2026-03-01T12:00 at once { charge c { bill sum(x) at 1 USD/GB } }";
    for (body, from, to) in [
        (least, "when sum(y) > 10\n", ""),
        (signed, "sum(y * k) *", "max(sum(y * k), 0) *"),
        (other, "* | 2", "* | 3"),
        (cut, "# later", at_once),
    ] {
        let folder = edited(body, from, to);
        assert_eq!(folder.json(DIFF)["changed"], true, "{from} -> {to}");
        assert_eq!(folder.run(&format!("{DIFF} --fail-above 5%")).code, 1, "{from} -> {to}");
    }
}

#[test]
fn the_gate_passes_edits_that_are_plainly_harmless() {
    let taxed =
        "charge c { bill sum(y) at 1 USD }\ncharge fee { bill 5 USD }\ncharge tax { bill 20% * subtotal }";
    let counted = "price p in USD volume {\n| up to | price |\n| 9 | 1 |\n| any | 0.5 |\n}\ncharge c { bill distinct(tag) at p }";
    for (body, from, to) in [
        (taxed, "charge tax", "discount d { bill 10% * subtotal }\ncharge tax"),
        (taxed, "charge fee { bill 5 USD }", ""),
        (counted, "up to | price |\n| 9 | 1 |\n| any", "from | price |\n| 0 | 1 |\n| 10"),
        ("charge aa { bill sum(x) at 1 USD/GB }\nprepaid p in GB { covers aa }", " aa ", " bb "),
    ] {
        edited(body, from, to).ok(&format!("{DIFF} --fail-above 0%"));
    }
    let removed = edited(&taxed.replace("charge fee", "discount fee"), "discount fee { bill 5 USD }", "");
    assert_eq!(removed.run(&format!("{DIFF} --fail-above 5%")).code, 1);
}

#[test]
fn usage_that_hardly_meets_a_change_does_not_pass_it_in_silence() {
    let body = "charge c { bill sum(y) at p }\ncharge d { bill sum(x) at 1 USD/GB }\nversion { price p = 1 USD }\n# later";
    let gate = |version: &str, rows: &str| {
        let folder = edited(body, "# later", &format!("version from {version} {{ price p = 2 USD }}"));
        folder
            .with("u.csv", format!("time,x,y\n{rows}"))
            .run(&format!("{DIFF} --usage u.csv --fail-above 5%"))
    };
    for (version, rows, cause) in [
        ("2026-03-01T23:00 at once", "2026-03-01 01:00,1,100\n", "+99.01%"),
        ("2026-03-02", "2026-03-01,,100\n2026-03-02,1,\n", "+99.01%"),
        ("2026-03-02", "", "nothing was measured"),
    ] {
        let ran = gate(version, rows);
        assert_eq!(ran.code, 1, "{version}\n{rows}");
        ran.says(&[cause]);
    }
    let stray = gate("2026-03-02", "2026-03-01,1,100\n2026-03-02,1,1\n");
    assert_eq!(stray.code, 0);
    stray.says(&["only some rows are billed at the prices from 2026-03-02"]);
}

/// Checks what some rows cost on each side, and that the gate names a cause without them.
#[track_caller]
fn stops(folder: Folder, rows: &str, totals: [&str; 2], cause: &str) {
    let folder = folder.with("u.csv", format!("time,x,y\n{rows}"));
    assert_eq!(["old", "new"].map(|side| folder.total(&format!("eval {side}.tariff u.csv"))), totals);
    let ran = folder.run(&format!("{DIFF} --fail-above 5%"));
    assert_eq!(ran.code, 1, "{}", ran.out);
    ran.says(&[cause]);
}

#[test]
fn a_period_that_a_change_cuts_is_judged_whole() {
    let cut = |beside: &str, later: &str, price: &str| {
        let body = format!(
            "version {{ charge c {{ bill sum(y) at 1 USD }}\n{beside} }}\n\
             version from 2026-03-01T12:00 at once {{ {later}\n# later\n}}"
        );
        edited(&body, "# later", &format!("charge c {{ bill sum(y) at {price} USD }}"))
    };
    let credit = cut("discount d { bill sum(x) at 1 USD/GB }", "remove d", "1.04");
    let rows = "2026-03-01 01:00,90,0\n2026-03-01 13:00,0,100\n";
    stops(credit, rows, ["10", "14"], "in a period that a change cuts, d (discount) can be negative");
    let threshold = cut("discount d { when c >= 100 USD\n bill 50 USD }", "remove d", "0.99");
    let rows = "2026-03-01 01:00,0,50\n2026-03-01 13:00,0,50\n";
    stops(threshold, rows, ["75", "99.5"], "d (discount) depends on a charge that changes");

    let taxed = "discount d { bill 10% * c }\ncharge tax { bill 20% * subtotal }";
    cut(taxed, "", "1.04").ok(&format!("{DIFF} --fail-above 4%"));
    cut("charge fee { bill 5 USD }", "remove fee", "1.04").ok(&format!("{DIFF} --fail-above 4%"));
    let ended = "version { charge c { bill sum(y) at 1 USD }\ndiscount d { bill 5 USD } }\n\
                 version from 2026-03-02 at once { remove d\n# later\n}";
    edited(ended, "# later", "charge c { bill sum(y) at 1.04 USD }").ok(&format!("{DIFF} --fail-above 4%"));
}

#[test]
fn the_old_name_of_a_renamed_charge_reads_as_zero() {
    let body = |last: &str| {
        format!(
            "version {{ charge bb {{ bill 0 USD }}\ncharge aa {{ bill sum(y) at 1 USD }}\n{last} }}\n\
             version from 2026-02-01 {{ remove bb }}\n# later"
        )
    };
    let rename = "version from 2026-03-01 { remove aa\ncharge bb { bill sum(y) at 1 USD } }";
    let folder = edited(&body("discount d { bill 50% * aa }"), "# later", rename);
    stops(folder, "2026-03-05,0,100\n", ["50", "100"], "d (discount)");
    edited(&body("discount d { bill 50% * subtotal }"), "# later", rename)
        .ok(&format!("{DIFF} --fail-above 0%"));
}

#[test]
fn a_free_meter_that_brings_a_fee_with_it_is_a_rise() {
    let folder = edited("charge c { bill (sum(y) at 1 USD) + 5 USD }", "+ 5", "+ (sum(x) at 0 USD/GB) + 5");
    stops(folder, "2026-03-01,,1\n2026-03-02,1,\n", ["6", "11"], "no single bound");
}

#[test]
fn a_gate_with_usage_warns_of_what_the_dates_of_the_rows_hide() {
    let gate = format!("{DIFF} --usage u.csv --fail-above 5%");
    let dated = "at (if period.start >= 2027-01-01 then 10 USD else 1 USD)";
    let folder = edited("charge c { bill sum(y) at 1 USD }", "at 1 USD", dated)
        .with("u.csv", "time,y\n2026-03-01,1\n");
    folder.ok(&gate).says(&["the change to `c` depends on the date"]);
    assert_eq!(folder.run(&format!("{gate} --strict")).code, 1);
    folder.ok(&format!("{DIFF} --usage u.csv --strict"));
    edited(&format!("charge c {{ bill sum(y) {dated} }}\ncharge fee {{ bill 5 USD }}"), "5 USD", "4 USD")
        .with("u.csv", "time,y\n2026-03-01,1\n")
        .ok(&format!("{gate} --strict"));

    let zoned = format!("charge c by zone {{ bill sum(y) at 1 USD }}\nversion {{ {ZONES} }}\n# later");
    edited(&zoned, "# later", "version from 2026-03-02 { regions zone of region { east = US } }")
        .with("u.csv", "time,region,y\n2026-03-01,DE,1\n2026-03-02,US,1\n")
        .ok(&gate)
        .says(&["the new side cannot price others"]);
}

#[test]
fn a_range_is_of_quantities_that_can_occur_and_says_what_it_measures() {
    let table = |edge: &str, first: &str, second: &str| {
        format!("price p in USD volume {{\n| {edge} | price |\n| {first} | 1 |\n| {second} | 0.5 |\n}}\n")
    };
    let (old, new) = (table("up to", "100", "any"), table("from", "0", "101"));
    let counted = format!("{old}charge c {{ bill count() at p }}");
    edited(&counted, &old, &new).ok(&format!("{DIFF} --fail-above 0%"));
    // A pack can leave a part of a row.
    let packed =
        format!("unit call\n{old}charge c {{ bill sum(1 call) at p }}\nprepaid k in call {{ covers c }}");
    let in_calls =
        |text: &str| text.replace("USD", "USD/call").replace("100", "100 call").replace("101", "101 call");
    let packed =
        edited(&in_calls(&packed), &in_calls(&old), &in_calls(&new)).run(&format!("{DIFF} --fail-above 5%"));
    packed.says(&["c changes by +100.00%"]);
    let by_row = format!("{old}charge c {{ bill sum(y at p) beyond 100 USD }}");
    let report = edited(&by_row, "| 100 | 1 |", "| 100 | 1.04 |").ok(DIFF).out;
    assert!(report.contains("assuming that the line is only what its price comes to"), "{report}");
}

#[test]
fn rows_that_have_no_bill_on_their_own_have_no_total() {
    let body = "price p in USD/GB by kind {\n| kind | price |\n| hot | 1 |\n| cold | not offered |\n}\n\
                charge a by kind { bill sum(x) at p }\n";
    let only = |more: &str| {
        let folder = edited(&format!("{body}{more}"), "not offered", "2");
        let folder = folder.with("u.csv", "time,x,kind\n2026-01-05,10,hot\n2026-01-05,50,cold\n");
        let replay = folder.json(&format!("{DIFF} --usage u.csv"))["replay"].take();
        json!([replay["old_only"]["total"], replay["new_only"]["total"]])
    };
    assert_eq!(only(""), json!(["0", "100"]));
    assert_eq!(only("charge b { bill 1 USD * (sum(x) / sum(x where kind is hot)) }"), json!(["0", null]));
}
