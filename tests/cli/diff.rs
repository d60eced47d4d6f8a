use serde_json::{Value, json};

use crate::support::{Folder, HEADER, files, root, run_in, usage};

const BASE: &str = "option plan: basic | pro = basic\nusage {\n region: place\n kind: live | vod = live\n traffic: amount in GB\n bandwidth: level in Mbps\n}\n\
    regions zone of region {\n home = US, CA\n away = DE, FR\n}\nmeter sent = sum(traffic)\n\
    price rate in USD/GB volume by zone {\n| from | home | away |\n| 0 | 0.10 | 0.20 |\n| 2 TB | 0.08 | 0.15 |\n}\n\
    charge delivery by zone { bill sent beyond 100 GB at rate }\n\
    surcharge burst { when plan is basic and peak(bandwidth) > 500 Mbps bill 20 USD }\n";

/// `old.tariff`, and `new.tariff` with some text replaced.
fn edited(edits: &[(&str, &str)]) -> Folder {
    let old = format!("{HEADER}{BASE}");
    let new = edits.iter().fold(old.clone(), |text, (from, to)| {
        assert!(text.contains(from), "{from}");
        text.replace(from, to)
    });
    Folder::new().with("old.tariff", old).with("new.tariff", new)
}

const DIFF: &str = "diff old.tariff new.tariff";

#[test]
fn the_first_screen_tells_the_adjustment_of_2022() {
    let out = Folder::new().ok("diff tencent/leb").out;
    let screen = out.lines().take(24).flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ");
    for words in [
        "tencent/leb@2022-01-03 → tencent/leb@2022-01-04",
        "became 8 regions, each with its own tiers",
        "392.10 → 595.20",
        "lost their price",
        "Chinese mainland +0.78% to +19.77%",
        "+408.93% in Playback bandwidth (Middle East and Africa, from 5 Gbps to under 20 Gbps)",
        "-52.60% in Playback traffic (North America and Europe, from 1 PB)",
    ] {
        assert!(screen.contains(words), "{words:?} is not in:\n{screen}");
    }
}

#[test]
fn other_ways_to_say_the_same_are_no_change() {
    for edits in [
        &[("sent", "delivered"), ("rate", "tiers"), ("2 TB", "2000 GB"), ("\"T\"", "\"Another title\"")][..],
        &[
            ("US, CA", "Canada, USA"),
            ("| home | away |", "| home | * |"),
            ("timezone UTC", "timezone +00:00"),
        ],
        &[("in USD/GB", "in USD/TB"), ("0.10 | 0.20", "100 | 200"), ("0.08 | 0.15", "80 | 150")],
        &[("| 2 TB", "| 1 TB | 0.1 | 0.2 |\n| 2 TB")],
        &[("sent beyond 100 GB", "max(sent - 0.1 TB, 0)")],
        &[(
            "plan is basic and peak(bandwidth) > 500 Mbps",
            "not (2 * peak(bandwidth) <= 1 Gbps or plan is pro)",
        )],
        &[("sum(traffic)", "sum(traffic)\nlet unused = 5 USD"), ("bill 20 USD", "bill 2 * 10 USD")],
    ] {
        let ran = edited(edits).run(&format!("{DIFF} --exit-code"));
        assert!(ran.code == 0 && ran.out.contains("No change"), "{edits:?}\n{}{}", ran.out, ran.err);
    }
    let allowance = "usage { t: amount in GB }\ncharge c { bill sum(t) beyond 10 GB at 2 USD/GB }";
    let free_tier = "usage { t: amount in GB }\ncharge c { bill sum(t) at p }\nprice p in USD/GB graduated {\n| up to | price |\n| 10 GB | 0 |\n| any | 2 |\n}";
    Folder::rating(allowance, "")
        .with("new.tariff", format!("{HEADER}{free_tier}"))
        .ok("diff t.tariff new.tariff --exit-code");
}

#[test]
fn each_kind_of_change_has_words_and_a_witness() {
    for (kind, words, edits) in [
        (
            "charge_added",
            "this charge is new",
            &[("surcharge burst", "charge fee { bill 1 USD }\nsurcharge burst")][..],
        ),
        ("charge_removed", "was removed", &[("surcharge burst", "# surcharge burst")]),
        (
            "condition",
            "from `peak(bandwidth) > 500 Mbps` to `peak(bandwidth) >= 500 Mbps`",
            &[("> 500", ">= 500")],
        ),
        ("condition", "no longer needs `plan is basic`", &[("plan is basic and ", "")]),
        ("tier_model", "were volume and are now graduated", &[("volume", "graduated")]),
        (
            "tier_edge",
            "is now in the lower",
            &[("| from |", "| up to |"), ("| 2 TB |", "| any |"), ("| 0 |", "| 2 TB |")],
        ),
        ("allowance", "from 100 GB to 50 GB", &[("100 GB", "50 GB")]),
        ("cap", "new cap: 500 USD", &[("at rate", "at rate at most 500 USD")]),
        ("rounding", "new rounding: up to 1 GB", &[("at rate", "rounded up to 1 GB at rate")]),
        ("rounding", "`up to 1`", &[("billed daily", "billed daily\nround lines up to 1 USD")]),
        ("unit_base", "from 1000 to 1024", &[("base 1000", "base 1024")]),
        ("timezone", "from UTC to Asia/Tokyo", &[("timezone UTC", "timezone Asia/Tokyo")]),
        ("period", "from daily to monthly", &[("daily", "monthly")]),
        ("place_moved", "Canada moved from `home` to `away`", &[("US, CA", "US"), ("DE, FR", "DE, FR, CA")]),
        ("place_lost", "France lost its price", &[("DE, FR", "DE")]),
        ("place_added", "Japan had no price", &[("DE, FR", "DE, FR, JP")]),
        (
            "region_split",
            "became 2 regions",
            &[("away = DE, FR", "de = DE\n fr = FR"), ("| away |", "| de, fr |")],
        ),
        ("price_withdrawn", "(for away)", &[("0.15", "not offered")]),
        (
            "meter",
            "now measures `sum(traffic where kind is live)`",
            &[("sum(traffic)", "sum(traffic where kind is live)")],
        ),
        ("keys", "by `zone` and `kind`", &[("delivery by zone", "delivery by zone, kind")]),
        ("default", "option `plan`", &[("pro = basic", "pro = pro")]),
        ("field", "from GB to MB", &[("amount in GB", "amount in MB")]),
        (
            "formula",
            "its formula changed",
            &[(
                "sent beyond 100 GB at rate",
                "(sent beyond 100 GB at rate) + (peak(bandwidth) at 1 USD/Mbps)",
            )],
        ),
        ("start", "no prices before 2026-01-01", &[("meter sent", "version from 2026-01-01 {}\nmeter sent")]),
    ] {
        let json = edited(edits).json(DIFF);
        let change = json["changes"].as_array().unwrap().iter().find(|change| change["kind"] == kind);
        let change = change.unwrap_or_else(|| panic!("no {kind} in {:#}", json["changes"]));
        assert!(change["text"].as_str().unwrap().contains(words), "{change:#}");
        assert_ne!(change["witness"]["old_total"], change["witness"]["new_total"], "{change:#}");
    }
}

#[test]
fn what_cannot_be_proved_equal_is_said_and_shown() {
    let twice = "(sent rounded up to 1 GB) rounded up to 1 GB";
    let tariff = |quantity: &str| {
        format!(
            "{HEADER}usage {{ t: amount in GB }}\nmeter sent = sum(t)\ncharge c {{ bill 1 USD/GB * 1 GB * ({quantity}) / (sent + 1 GB) }}"
        )
    };
    let folder =
        Folder::new().with("old.tariff", tariff("sent rounded up to 1 GB")).with("new.tariff", tariff(twice));
    let ran = folder.run(&format!("{DIFF} --exit-code"));
    assert_eq!(ran.code, 1);
    assert!(
        ran.out.contains("cannot prove")
            && ran.out.contains("old: `")
            && ran.out.contains("1 GB rounded up to 1 GB"),
        "{}",
        ran.out
    );
}

#[test]
fn every_number_in_the_catalogue_matters() {
    for path in files("tariffs/tencent", "tariff") {
        let (name, text) =
            (path.file_name().unwrap().to_str().unwrap(), std::fs::read_to_string(&path).unwrap());
        let code = text.split("\nexample ").next().unwrap();
        let prices = code
            .match_indices(" 0.")
            .map(|(at, _)| at)
            .filter(|at| !code[..*at].rsplit('\n').next().unwrap().contains('#'));
        for at in prices.step_by(23) {
            let copy = |folder: Folder, file: &std::path::PathBuf| {
                folder.with(file.file_name().unwrap().to_str().unwrap(), std::fs::read(file).unwrap())
            };
            let folder = files("tariffs/tencent", "tariff")
                .iter()
                .fold(Folder::new(), copy)
                .with("new.tariff", format!("{} 1{}", &text[..at], &text[at + 2..]));
            let json = folder.json(&format!("diff {name} new.tariff"));
            assert!(
                json["prices"][0].is_object() && json["witnesses"][0]["trend"] == "dearer",
                "{name} at {at}: {json:#}"
            );
        }
    }
}

#[test]
fn graduated_against_volume_crosses_over_exactly() {
    let json = edited(&[("volume", "graduated"), ("0.08", "0.05")]).json(DIFF);
    let home = &json["amounts"][0];
    // 200 + 0.05 (x - 2000) = 0.08 x at x = 3333⅓ billed GB, which is 100 GB more usage.
    assert_eq!(
        (&home["keys"], &home["crossovers"]),
        (&json!({"zone": "home"}), &json!(["3433.333333333333"]))
    );
    assert_eq!(
        (&home["largest_rise"]["percent"], &home["largest_rise"]["from"]),
        (&json!("25"), &json!("2100"))
    );
    assert_eq!(
        (&home["largest_fall"]["percent"], &home["largest_fall"]["to"]),
        (&json!("-37.5"), &Value::Null)
    );
}

#[test]
fn keys_are_the_finer_side_or_both() {
    let json = edited(&[("US, CA", "US, DE"), ("DE, FR", "CA, FR")]).json(DIFF);
    let keys: Vec<&Value> =
        json["prices"].as_array().unwrap().iter().map(|price| &price["keys"]["zone"]).collect();
    assert_eq!(keys, ["away & home", "away & home", "home & away", "home & away"]);
}

#[test]
fn a_change_from_zero_has_no_percentage_and_options_narrow() {
    let free = &Folder::new().json("diff tencent/streampackage")["prices"][0];
    assert_eq!((&free["old_price"], &free["percent"]), (&json!("0"), &Value::Null));
    let json = Folder::new().json("diff tencent/leb --set mode=bandwidth");
    assert!(json["prices"].as_array().unwrap().iter().all(|price| price["unit"] == "Mbps"));
    edited(&[("20 USD", "30 USD")]).ok(&format!("{DIFF} --set plan=pro --exit-code"));
}

#[test]
fn unpinned_files_are_compared_at_every_time() {
    let folder = Folder::new().with("new.tariff", "tariff \"C\"\nextends \"tencent/leb\"\nversion from 2030-01-01 { price audio_rate = 0.002 USD/min }\n");
    let json = folder.json("diff tencent/leb new.tariff");
    assert_eq!(json["prices"].as_array().unwrap().len(), 1);
    assert_eq!(
        (&json["prices"][0]["since"], &json["prices"][0]["percent"]),
        (&json!("2030-01-01T00:00:00+08:00"), &json!("102.02"))
    );
    folder.ok("diff tencent/leb new.tariff --to 2029-01-01 --exit-code");
}

#[test]
fn currencies_need_a_declared_rate() {
    edited(&[("USD", "EUR")]).refuses(DIFF, 1, &["unit USD = RATE EUR"]);
    let folder = edited(&[("USD", "EUR"), ("meter sent", "unit USD = 0.5 EUR\nmeter sent")])
        .with("u.csv", "time,region,traffic,bandwidth\n2026-01-01,US,200,1\n");
    let json = folder.json(&format!("{DIFF} --usage u.csv"));
    assert_eq!(
        [
            &json["currency"],
            &json["prices"][0]["old_price"],
            &json["replay"]["old_total"],
            &json["replay"]["new_total"]
        ],
        ["EUR", "0.05", "5", "10"]
    );
    folder.refuses("diff tencent/leb@2020-01-01 tencent/leb", 1, &["no version", "2021-04-20"]);
    folder.refuses("diff tencent/eip", 2, &["no earlier version"]);
}

#[test]
fn rows_that_one_side_cannot_price_are_shown_apart() {
    let rows = "time,account,region,traffic\n2022-02-01,a,HK,1500\n2022-02-01,a,JP,1500\n2022-02-01,a,Iceland,100\n2022-02-01,b,CN,10\n";
    let ran = run_in(root(), "diff tencent/leb --usage - --format json", rows.as_bytes());
    let replay = &serde_json::from_str::<Value>(&ran.out).unwrap()["replay"];
    assert_eq!(
        [&replay["old_total"], &replay["new_total"], &replay["old_only"]["total"]],
        ["392.935", "596.046", "14.45"]
    );
    assert_eq!(
        [&replay["changes"][0]["region"], &replay["changes"][0]["change"]],
        ["overseas → ap1, ap2", "203.1"]
    );
    assert_eq!(replay["old_only"]["reasons"][0]["first"], "standard input:4");
    usage(rows.replace("Iceland", "Atlantis")).refuses("diff tencent/leb --usage u.csv", 1, &["u.csv:4:14"]);
}

#[test]
fn a_resource_goes_apart_whole() {
    let log = "time,resource,region,state\n2024-01-01 00:00,a,Tokyo,unbound\n2024-01-01 02:00,a,,released\n\
               2024-01-01 00:00,b,Osaka,unbound\n2024-01-01 01:00,b,,bound\n2024-01-01 02:00,b,,released\n";
    let new = "tariff \"N\"\nextends \"tencent/eip\"\nplace osaka in JP\nprice idle_rate = 1 USD/h\n";
    let replay =
        &usage(log).with("new.tariff", new).json("diff tencent/eip new.tariff --usage u.csv")["replay"];
    assert_eq!(
        [&replay["old_total"], &replay["new_total"], &replay["new_only"]["total"]],
        ["0.08", "2", "1"]
    );
    assert_eq!(replay["new_only"]["rows"], 3);
}

#[test]
fn the_gate_fails_on_a_rise_or_on_what_it_cannot_bound() {
    let code = |edits: &[(&str, &str)], flags: &str| {
        edited(edits)
            .with("u.csv", "time,region,traffic,bandwidth\n2026-01-01,US,200,1\n2026-01-01,FR,200,1\n")
            .run(&format!("{DIFF} {flags}"))
            .code
    };
    let dearer = [("0.10", "0.115")];
    assert_eq!(
        ["", "--exit-code", "--fail-above 15%", "--fail-above 14.9%"].map(|flags| code(&dearer, flags)),
        [0, 1, 0, 1]
    );
    assert_eq!(
        ["5%", "4.9%", "5"].map(|limit| code(&dearer, &format!("--usage u.csv --fail-above {limit}"))),
        [0, 1, 2]
    );
    assert_eq!(code(&[("0.10", "0.09")], "--fail-above 0%"), 0);
    assert_eq!(code(&[("daily", "hourly")], "--fail-above 500%"), 1);
    assert_eq!(code(&[("100 GB", "99 GB")], "--fail-above 500%"), 1);
    assert_eq!(code(&[("DE, FR", "DE")], "--usage u.csv --fail-above 500%"), 1);
}

#[test]
fn users_text_stays_text_in_html_and_markdown() {
    let name = "<script>x</script> | **b** [l](http://e.com) @all";
    let folder = edited(&[("0.10", "0.11"), ("charge delivery", &format!("charge delivery \"{name}\""))]);
    let folder =
        folder.with("u.csv", format!("time,account,region,traffic,bandwidth\n2026-01-01,{name},US,200,1\n"));
    for command in [
        &format!("{DIFF} --usage u.csv"),
        "eval new.tariff u.csv",
        "compare old.tariff new.tariff --usage u.csv",
    ] {
        let html = folder.ok(&format!("{command} --format html")).out;
        assert!(
            html.contains("&lt;script&gt;")
                && !html.contains("<script")
                && !html.contains("src=")
                && !html.contains("href="),
            "{html}"
        );
        let markdown = folder.ok(&format!("{command} --format markdown")).out;
        assert!(
            markdown.contains(
                "\\<script\\>x\\</script\\> \\| \\*\\*b\\*\\* \\[l\\](http:&#8203;//e.com) @&#8203;all"
            ),
            "{markdown}"
        );
    }
    assert!(folder.ok(&format!("{DIFF} --format html")).out.contains("<polyline class=\"new\""));
}

/// `t.tariff` with two plain amounts, and `new.tariff` with one edit.
fn with_edit(body: &str, from: &str, to: &str) -> Folder {
    assert!(body.contains(from), "{from}");
    let old =
        format!("{HEADER}usage {{\n region: place\n q: amount allow negative\n r: amount\n}}\n{body}\n");
    Folder::new().with("new.tariff", old.replace(from, to)).with("old.tariff", old)
}

#[test]
fn what_usage_and_contracts_may_say_is_part_of_a_tariff() {
    let zones = "regions zone of region {\n a \"East\" = US, CA\n b \"West\" = DE, FR\n}\ncharge c by zone { bill sum(q) at (if zone is a then 1 USD else 2 USD) }";
    let site = "place v in US\ncharge c { bill sum(q where region is US) at 1 USD }";
    let plans = "option m: x | y | z = x\ncharge c { bill sum(q) at (if m is z then 2 USD else 1 USD) }";
    for (body, from, to, words) in [
        (
            zones,
            "\"East\" = US, CA\n b \"West\"",
            "\"West\" = US, CA\n b \"East\"",
            "`East` was the region `a` and is now the region `b`",
        ),
        (site, "place v in US", "", "can no longer name `v`"),
        (
            plans,
            " | z = x\ncharge c { bill sum(q) at (if m is z then 2 USD else 1 USD)",
            " = x\ncharge c { bill sum(q) at 1 USD",
            "`m` lost `z`",
        ),
        ("charge c { bill sum(q) at 1 USD }", "sum(q)", "sum(q where q > 0)", "now measures"),
    ] {
        let diff = with_edit(body, from, to).json(DIFF);
        let told = diff["changes"]
            .as_array()
            .unwrap()
            .iter()
            .find(|change| change["text"].as_str().unwrap().contains(words));
        assert!(told.is_some_and(|change| change["witness"].is_object()), "{words}: {diff:#}");
    }
    with_edit(zones, " zone", " area").ok(&format!("{DIFF} --exit-code"));
}

#[test]
fn the_gate_passes_only_what_is_bounded_for_every_contract() {
    let seats = "option seats = 0\ncharge c { bill seats * 2 USD + sum(q) * 1 USD }";
    let allowance = "option o = 0\ncharge c { bill sum(r) beyond o at 1 USD }";
    let with = |other: &str| format!("charge c {{ bill sum(r) at 1 USD }}\n{other}");
    for (body, from, to, code) in [
        (seats, "2 USD + sum(q) * 1 USD", "3 USD + sum(q) * 1.01 USD", 1),
        (allowance, "o at 1 USD", "o / 2 at 1.01 USD", 1),
        (allowance, "1 USD", "1.01 USD", 0),
        (&with("surcharge o {\n when c < 100 USD\n bill 50 USD\n}"), "at 1 USD", "at 0.99 USD", 1),
        (&with("charge o { bill c beyond 100 USD }"), "at 1 USD", "at 1.04 USD", 1),
        (&with("discount d { bill 10% * c }"), "at 1 USD", "at 1.04 USD", 0),
        (&with("discount d { bill 90% * c }"), "90%", "86%", 1),
        (&with("# later"), "# later", "discount d { bill 15% * c }", 0),
        (&with("charge d { bill 50% * c }"), "charge d { bill 50% * c }", "", 0),
        (&with("# later"), "# later", "charge d { bill 1% * c }", 1),
    ] {
        let ran = with_edit(body, from, to).run(&format!("{DIFF} --fail-above 5%"));
        assert_eq!(ran.code, code, "{from} -> {to}\n{}{}", ran.out, ran.err);
    }
}

#[test]
fn a_price_gives_no_direction_where_the_bill_does_not_follow_it() {
    for (bill, from, to) in [
        ("(sum(q) at 1 USD) - (sum(r) at 2 USD)", "2 USD", "1 USD"),
        ("sum(q * 2) at 1 USD", "* 2) at 1", ") at 2"),
    ] {
        let out = with_edit(&format!("charge c {{ bill {bill} }}"), from, to).ok(DIFF).out;
        assert!(!out.contains("cheaper") && !out.contains("dearer") && !out.contains("No change"), "{out}");
    }
}

#[test]
fn a_rate_that_moves_is_told_and_changes_no_price() {
    let pair = |bill: &str, edits: &[(&str, &str)]| {
        let old = format!(
            "{HEADER}unit EUR = 1.1 USD\nusage {{ x: amount\n y: amount }}\ncharge c {{ bill {bill} }}"
        );
        let new =
            edits.iter().fold(old.replace("1.1 USD", "1.21 USD"), |text, (from, to)| text.replace(from, to));
        Folder::new().with("old.tariff", old).with("new.tariff", new)
    };
    let texts = |json: &Value| -> Vec<Value> {
        json["changes"].as_array().unwrap().iter().map(|change| change["text"].clone()).collect()
    };
    let moved = "The rate of `EUR` moved from 1.1 USD to 1.21 USD";
    let folder = pair("sum(x) at 2 EUR", &[]);
    let json = folder.json(DIFF);
    assert_eq!(texts(&json), [moved]);
    assert_eq!([&json["prices"], &json["amounts"][0]["largest_rise"]["percent"]], [&json!([]), &json!("10")]);
    assert_eq!(["10%", "9%"].map(|limit| folder.run(&format!("{DIFF} --fail-above {limit}")).code), [0, 1]);

    let price = &pair("sum(x) at 2 EUR", &[("2 EUR", "3 EUR")]).json(DIFF)["prices"][0];
    assert_eq!(["old_price", "new_price", "price_unit"].map(|key| &price[key]), ["2", "3", "EUR"]);
    let two = pair("(sum(x) at 2 EUR) + (sum(y) at 3 EUR)", &[]).json(DIFF);
    assert_eq!(texts(&two), [moved, "c: it moves with the rate of `EUR`"]);
    pair("sum(x) at 2 USD", &[]).ok(&format!("{DIFF} --exit-code"));
}

#[test]
fn a_default_that_goes_or_comes_is_one_change() {
    let old = format!(
        "{HEADER}option k: number = 3\nusage {{ y: amount }}\ncharge c {{ bill sum(y) * k at 1 USD }}"
    );
    let folder = Folder::new().with("new.tariff", old.replace(" = 3", "")).with("old.tariff", old);
    for (line, text) in [
        (DIFF, "The default of the option `k`, `3`, was removed: an account now needs a value"),
        (
            "diff new.tariff old.tariff",
            "The default of the option `k` is new: an account without a value gets `3`",
        ),
    ] {
        let changes = &folder.json(line)["changes"];
        assert_eq!([&changes[0]["text"], &changes[1]], [&json!(text), &Value::Null]);
    }
    assert_eq!(folder.run(&format!("{DIFF} --fail-above 5%")).code, 1);
}
