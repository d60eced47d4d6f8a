//! `tariff import table`

use crate::price_lists::import;
use crate::support::Folder;

const FLAGS: &str = "table p --tiers graduated --units-base 1000";

/// The rows of the imported tables, without their padding.
#[track_caller]
fn rows(folder: &Folder) -> Vec<String> {
    let text = folder.read("t.tariff");
    let rows = text.lines().filter(|line| line.trim_start().starts_with('|'));
    rows.map(|row| row.trim().trim_matches('|').split('|').map(str::trim).collect::<Vec<_>>().join("|"))
        .collect()
}

fn ladder(ranges: &[&str]) -> Folder {
    let rows: String = ranges
        .iter()
        .zip(["0.30", "0.20", "0.10"])
        .map(|(range, price)| format!("| {range} | {price} |\n"))
        .collect();
    Folder::new().with("p", format!("# Data\n| Tier | Price (USD/GB) |\n|---|---|\n{rows}"))
}

#[test]
fn html_spans_and_decimal_commas_are_read() {
    let page = "<h2>Egress</h2><table><table><tr><th rowspan=2>Region<th rowspan=2>Tier<th colspan=2>Harga (EUR/GB/Hari)\n<tr><th>Hot<th>Cold\n\
        <tr><td rowspan=\"2\">North<br>East &amp; West<td>0‒2 TB<td>0,1490<sup>1</sup><td><s>0,30</s> 0,20\n\
        <tr><td>2 TB (inklusif)‒50 TB<td colspan=2>0,10\n<tr><td>South<td>≥ 0<td>Gratis<td>-</table>";
    let folder = Folder::new().with("p", page);
    import(&folder, FLAGS);
    let expected = [
        r#"region|from|"Hot"|"Cold""#,
        r#""North", "East & West"|0|0.1490|0.20"#,
        "|2 TB|0.10|0.10",
        "|50 TB|not offered|not offered",
        r#""South"|0|0|not offered"#,
    ];
    assert_eq!(rows(&folder), expected);
    assert_eq!(folder.total("quote t.tariff 'region=East & West' column=Hot egress_used=3TB"), "398");
}

#[test]
fn tabs_may_lose_their_spans_and_break_at_a_page() {
    let page = "Disks\n\nSite\tHourly (USD/GB/hour)\t\tMonthly (USD/GB/month)\t\n\tHDD\tSSD\tHDD\tSSD\nA\t0.001\t0.003\t0.5\t1.5\n\nB\t0.002\t0.004\t0.6\t1.6\n\n\
        Region\tTier\tPrice (USD/GB)\nA\t0-300 GB\t0.12\n\t300 GB - 1.5 TB\t0.08\n1.5-5 TB\t0.07\n\t≥ 5 TB\t0.05\n";
    let folder = Folder::new().with("p", page);
    import(&folder, FLAGS);
    assert_eq!(
        rows(&folder)[..6],
        [
            r#"site|"HDD"|"SSD""#,
            r#""A"|0.001|0.003"#,
            r#""B"|0.002|0.004"#,
            r#"site|"HDD"|"SSD""#,
            r#""A"|0.5|1.5"#,
            r#""B"|0.6|1.6"#
        ]
    );
    assert_eq!(rows(&folder)[7..], [r#""A"|0|0.12"#, "|300 GB|0.08", "|1.5 TB|0.07", "|5 TB|0.05"]);
    assert_eq!(folder.total("quote t.tariff site=B column=SSD monthly_used=10"), "16");
}

#[test]
fn ranges_are_read_in_many_wordings() {
    let (from, up_to) = (
        ["from|price", "0|0.30", "10 TB|0.20", "50 TB|0.10"],
        ["up to|price", "10 TB|0.30", "50 TB|0.20", "any|0.10"],
    );
    for (ranges, expected) in [
        (["< 10 TB", "10 TB (inclusive)-50 TB", "50 TB+"], from),
        (["[0, 10 TB)", "[10 TB, 50 TB)", "[50 TB, +∞)"], from),
        (["0 ≤ x < 10 TB", "10 TB ≤ x < 50 TB", "x ≥ 50 TB"], from),
        (["<10 TB", "10-50 TB (50 TB excluded)", "50 TB and over"], from),
        (
            ["0-10 TB (not included)", "10-50 TB (including 10, excluding 50)", "Above 50 TB (inclusive)"],
            from,
        ),
        (["From 0", "From 10 TB", "From 50 TB"], from),
        (["First 10 TB / Month", "Next 40 TB / Month", "Greater than 50 TB / Month"], up_to),
        (["Up to 10 TB", "Over 10 TB to 50 TB", "Over 50 TB"], up_to),
        (["0GB-10TB（含）", "10TB-50TB（含）", "大于 50TB"], up_to),
        (["0<traffic≤10 TB", "10 TB<traffic≤50 TB", "traffic>50 TB"], up_to),
        (["≤ 10 TB", "> 10 TB and ≤ 50 TB", "Thereafter"], up_to),
        (
            [
                "Tier 1: up to 10 TB/month",
                "Tier 2: over 10 TB/month up to 50 TB/month",
                "Tier 3 (50 TB above)",
            ],
            up_to,
        ),
        (["1-10 TB inclusive", "11-50 TB", "51 TB or more"], up_to),
        (["0~10TB", "10~50TB (inclusive)", ">50TB"], up_to),
    ] {
        let folder = ladder(&ranges);
        import(&folder, &format!("{FLAGS} --strict"));
        assert_eq!(rows(&folder), expected, "{ranges:?}");
    }
}

#[test]
fn counts_blocks_and_tiers_across_the_page() {
    let page = "# Calls\n| Plan | 1 - 1,000 | 1,001 - 1M | Over 1M |\n|-|-|-|-|\n| Basic | Free | $2.50 per 1,000 requests | $1.00 per 1,000 requests |\n";
    let folder = Folder::new().with("p", page);
    import(&folder, &format!("{FLAGS} --strict"));
    assert_eq!(folder.total("quote t.tariff calls_used=1002000"), "2499.5");
}

#[test]
fn the_model_and_the_base_are_never_guessed() {
    let folder = ladder(&["0-10 TB", "10-50 TB", "≥ 50 TB"]);
    for (flags, words) in
        [("--units-base 1024", "no tier model"), ("--tiers volume", "the size of `GB` is not stated")]
    {
        folder.ok(&format!("import table p {flags} -o t.tariff")).says(&["does not compile yet", words]);
        folder.refuses("check t.tariff", 1, &[words]);
    }
    ladder(&["0-10 TB", "10-50 TB"])
        .ok("import table p --tiers volume --units-base 1000")
        .says(&["which tier a bound is in"]);
}

#[test]
fn gaps_overlaps_and_unreadable_cells_price_nothing() {
    let gap = ladder(&["0-10 TB", "20-50 TB", "≥ 50 TB"]);
    import(&gap, FLAGS).says(&["gap from 10 TB to 20 TB", "p:5:1"]);
    gap.refuses("quote t.tariff data_used=11TB", 1, &["not offered"]);
    let words =
        Folder::new().with("p", "| Plan | Price (USD/GB) |\n|-|-|\n| A | 0.10 |\n| B | Contact us |\n");
    for (folder, words) in [
        (ladder(&["0-10 TB", "5-50 TB", "≥ 50 TB"]), "`5-50 TB` overlaps `0-10 TB`"),
        (words, "`Contact us` is no price"),
    ] {
        folder.ok(&format!("import {FLAGS} -o t.tariff")).says(&[words]);
        assert_eq!(folder.run("check t.tariff").code, 1);
    }
}

#[test]
fn what_is_no_whole_price_page_is_refused() {
    for (page, words) in [
        ("Just words.\n", "no table of prices"),
        ("| Size | Cores |\n|-|-|\n| small | 2 |\n", "--currency"),
        ("<table><tr><th>Plan<th>USD<tr><td>A<td>0.1", "cut off"),
        ("| Plan | USD |\n|-|-|\n| A | 1,500 |\n", "--decimal"),
        ("| Plan | Price |\n|-|-|\n| A | ¥15 |\n", "which currency"),
    ] {
        Folder::new().with("p", page).refuses("import table p", 1, &[words]);
    }
}

fn calls(above: &str, title: &str, row: &str) -> Folder {
    Folder::new().with("p", format!("# Calls\n{above}\n\n| Op | {title} |\n|-|-|\n| {row} | $0.5 |\n"))
}

#[test]
fn a_count_is_read_wherever_it_clearly_stands() {
    for folder in [
        calls("", "Price (USD) /100 calls", "Get"),
        calls("", "Price per 10<sup>2</sup> calls", "Get"),
        calls("", "Price per 10² calls", "Get"),
        calls("", "Price", "Get (per 100)"),
        calls("", "Price", "Gets, per 100"),
        calls("", "Price per call", "Get (per 100)"),
        calls("## Calls (per 100)", "Price", "Get"),
        calls("Prices are per 100 calls.", "Price", "Get"),
    ] {
        import(&folder, &format!("{FLAGS} --strict"));
        assert_eq!(folder.total("quote t.tariff calls_used=1000"), "5", "{}", folder.read("p"));
    }
}

#[test]
fn a_count_that_is_not_read_gets_a_warning() {
    for folder in [
        calls("", "Price for 1,000 calls", "Get"),
        calls("", "Price (1K calls)", "Get"),
        calls("", "Price", "Gets / 1000"),
        calls("", "Price", "1,000 gets"),
        calls("We bill for every 1,000 calls.", "Price", "Get"),
        Folder::new().with("p", "| Op | Price |\n|-|-|\n| Get | $0.5 |\n\n* Charged per thousand.\n"),
        Folder::new().with(
            "p",
            "<table><tr><td>Op<td>Price<tr><td>Get<td>$0.5<tr><td colspan=2>All per 1,000</table>",
        ),
    ] {
        folder.ok(&format!("import {FLAGS} -o t.tariff")).says(&["are for 1000"]);
        assert_eq!(folder.run(&format!("import {FLAGS} --strict")).code, 1);
    }
    import(&calls("As of 01/10/2024, for 2024.", "Price (2 cores)", "Get"), &format!("{FLAGS} --strict"));
}

#[test]
fn raised_or_styled_digits_never_join_a_price() {
    let page = |cell| {
        Folder::new().with(
            "p",
            format!("<table><tr><th>Class<th>Price (USD/GB)<tr><td>A<td>0.5<tr><td>B<td>{cell}</table>"),
        )
    };
    for cell in ["0.02<sup>1</sup>", "0.02<sup><a href=#n>[12]</a></sup>", "0.02¹", "0.02[^1]", "0.<b>02</b>"]
    {
        let folder = page(cell);
        import(&folder, &format!("{FLAGS} --strict"));
        assert_eq!(rows(&folder)[2], r#""B"|0.02"#, "{cell}");
    }
    for cell in
        ["0.02<a href=#n>1</a>", "<span>$4</span><span>99</span>", "$1<sup>99</sup>", "$0<sup>.99</sup>"]
    {
        page(cell).ok(&format!("import {FLAGS}")).says(&["is no price"]);
    }
}

#[test]
fn bounds_count_in_the_scale_of_their_title() {
    for title in [
        "Thousand calls per month",
        "Calls (in thousands)",
        "Calls (1,000)",
        "Calls (1,000s)",
        "Tier (thousand calls)",
    ] {
        let page = format!(
            "# Calls\n| {title} | Price (USD per 1,000 calls) |\n|-|-|\n| 0-300 | 1.0 |\n| 300+ | 0.5 |\n"
        );
        let folder = Folder::new().with("p", page);
        import(&folder, &format!("{FLAGS} --strict"));
        assert_eq!(folder.total("quote t.tariff calls_used=400000"), "350", "{title}");
    }
}

#[test]
fn a_cells_own_unit_wins_and_unused_columns_are_named() {
    let page = "# Data\n| Class | Price (USD/GB) | Setup |\n|-|-|-|\n| Cold | 10 per TB | 5 |\n";
    let folder = Folder::new().with("p", page);
    import(&folder, FLAGS).says(&["left out: `Class`", "left out: `Setup`"]);
    assert_eq!(folder.total("quote t.tariff data_used=500GB"), "5");
}

fn page(text: &str) -> Folder {
    Folder::new().with("p", format!("# Data\n{text}"))
}

#[test]
fn each_layout_gives_the_same_tiers() {
    for table in [
        "| Tier (USD/GB) | Standard |\n|-|-|\n| 0-100 GB | 2 |\n| > 100 GB | 1 |",
        "| Name | Usage | USD/GB |\n|-|-|-|\n| Small | 0-100 GB | 2 |\n| Large | > 100 GB | 1 |",
        "| From (GB) | To (GB) | Price per GB |\n|-|-|-|\n| 0 | 100 | $2 |\n| 101 | | $1 |",
        "| Usage | USD/GB |\n|-|-|\n| Over 100 GB | 1 |\n| 0-100 GB | 2 |",
        "The next table has the prices of all that you send in a month to any of our regions, in USD per GB.\n\n\
        | Usage | Standard |\n|-|-|\n| 0-100 GB | 2 |\n| > 100 GB | 1 |",
        "| Usage | Pricing unit | Price |\n|-|-|-|\n| 0-100 GB | USD/GB | 2 |\n| > 100 GB | USD/GB | 1 |",
        "Preise in EUR\n## Data\n| Menge | Arbeitspreis (ct/GB) |\n|-|-|\n| bis 100 GB | 200 |\n| ab 101 GB | 100 |",
        "| Up to (GB) | USD/GB |\n|-|-|\n| 100 | 2 |\n| Unlimited | 1 |",
        "| | Tier 1 | Tier 2 |\n|-|-|-|\n| Usage | 0-100 GB | 100 GB+ |\n| Price (USD/GB) | 2 | 1 |",
        "| Monthly GB | 0-100 | 100+ |\n|-|-|-|\n| Price per GB | $2 | $1 |",
        "> | Usage | Rate |\n> |-|-|\n> | First 100 GB | 200¢/GB |\n> | Additional GB | 100¢/GB |",
        "+---+---+\n| Usage | USD/GB |\n+===+===+\n| 0-100 GB | 2 |\n+---+---+\n| 100 GB+ | 1 |\n+---+---+",
        "<table><tr><td>First 100 GB<td>$2 for every GB<tr><td>Over 100 GB<td>$1 per additional GB</table>",
        "| Usage | Standard |\n|-|-|\n| 0-100 GB | 2 |\n| > 100 GB | 1 |\n\nUnit: USD/GB",
    ] {
        let folder = page(table);
        import(&folder, &format!("{FLAGS} --strict"));
        assert_eq!(folder.total("quote t.tariff data_used=150GB"), "250", "{table}");
    }
}

#[test]
fn a_name_is_a_key_only_if_it_has_a_ladder_of_its_own() {
    let folder = page(
        "| Tier | Region | Usage | USD/GB |\n|-|-|-|-|\n| Tier 1 | A | 0-1 GB | 4 |\n| Tier 2 | A | 1 GB+ | 3 |\n\
        | Tier 1 | B | 0-5 GB | 2 |\n| Tier 2 | B | 5 GB+ | 1 |\n| Tier 1 | C | Any usage | 9 |",
    );
    import(&folder, &format!("{FLAGS} --strict"));
    let totals =
        ["A", "B", "C"].map(|key| folder.total(&format!("quote t.tariff region={key} data_used=6GB")));
    assert_eq!(totals, ["19", "11", "54"]);
}

#[test]
fn multiples_reach_both_ends_of_a_range() {
    for (ranges, title) in [
        (["0-10 million", "10-50 million", "50 million+"], "USD/million"),
        (["First 10M calls", "11-50M calls", "Over 0.05B"], "USD per 1M calls"),
        (["0-1000万次", "1000-5000万次", "5000万次以上"], "美元/百万次"),
    ] {
        let [a, b, c] = ranges;
        let folder = page(&format!("| Calls | {title} |\n|-|-|\n| {a} | 3 |\n| {b} | 2 |\n| {c} | 1 |"));
        import(&folder, &format!("{FLAGS} --strict"));
        assert_eq!(folder.total("quote t.tariff data_used=60000000"), "120", "{ranges:?}");
    }
}

const PRICES: &str = "| Class | USD/GB |\n|-|-|\n| Hot | 0.5 |\n| Cold | 0.1 |\n\n";

#[test]
fn worked_examples_are_skipped() {
    for (example, is_sure) in [
        ("## Billing example\n| Date | GB | Fee (USD) |\n|-|-|-|\n| Jan 1, 2024 | 77 | 38.5 |", true),
        ("## Examples\n### Small\n| Item | Cost |\n|-|-|\n| Hot | $38.5 |\n| **Total** | $38.5 |", true),
        ("Suppose you keep 77 GB.\n\n| Item | Sum | Cost |\n|-|-|-|\n| Hot | 77 × $0.5 | $38.5 |", true),
        ("**Example**\n\n| GB | Price | Cost |\n|-|-|-|\n| 77 | $0.5 | $38.5 |", true),
        ("## Example\n| Item | Cost |\n|-|-|\n| Hot | $38.5 |", false),
        ("| Day | Formula | Fee (USD) |\n|-|-|-|\n| 1 | =77×0.5 | 38.5 |", false),
    ] {
        let folder = page(&format!("{PRICES}{example}"));
        import(&folder, FLAGS).says(&["worked example"]);
        assert_eq!(rows(&folder).len(), 3, "{example}");
        assert_eq!(folder.run(&format!("import {FLAGS} --strict")).code, i32::from(!is_sure), "{example}");
    }
    import(
        &Folder::new().with("p", format!("# Example Cloud\nFor example, logs are cold.\n\n{PRICES}")),
        &format!("{FLAGS} --strict"),
    );
}

#[test]
fn numbers_that_are_left_out_get_a_warning() {
    for (rest, words) in [
        ("| Class | Free |\n|-|-|\n| Hot | 10 GB |", "a table of numbers"),
        ("| Class | Paid |\n|-|-|\n| Hot | 10 GB included, then $0.30 per GB |", "a table of numbers"),
        ("| Zone | USD/GB | Included |\n|-|-|-|\n| A | 1 | 5 GB |\n| B | 2 | 5 GB |", "left out: `Included`"),
        ("| | Basic | Plus |\n|-|-|-|\n| Price | $5 | $20 |\n| Seats | 1 | 5 |", "such as `Seats`"),
        ("| | Basic | Plus |\n|-|-|-|\n| Monthly | $5 | $20 |\n| Seats | 1 | 5 |", "`5` is read as a price"),
    ] {
        for flag in ["", "--currency USD"] {
            page(&format!("{PRICES}## More\n{rest}")).refuses(
                &format!("import {FLAGS} --strict {flag}"),
                1,
                &[words],
            );
        }
    }
    let words = "| Mode | Use |\n|-|-|\n| Contract | Ask our sales team if you expect to spend more than USD 20,000 in a year. |";
    import(&page(&format!("{PRICES}{words}")), &format!("{FLAGS} --strict"))
        .says(&["1 table of `p` without prices"]);
}

#[test]
fn ranges_that_become_text_get_a_warning() {
    for table in [
        "| Usage | USD/GB |\n|-|-|\n| roughly 0 to 10 TB or so | 2 |\n| roughly 10 to 50 TB or so | 1 |",
        "| Class | Hot, 0-10 TB | Hot, 10-50 TB |\n|-|-|-|\n| A | $2/GB | $1/GB |",
        "| Memory | USD/hour |\n|-|-|\n| 1-4 GB | 2 |\n| 5-16 GB | 3 |",
        "| Seats | USD/month |\n|-|-|\n| 1-10 | 20 |\n| 11-50 | 30 |",
        "| Prompt | USD per 1M tokens |\n|-|-|\n| ≤ 200K tokens | 2 |\n| > 200K tokens | 3 |",
    ] {
        import(&page(table), FLAGS).says(&["ranges in", "became text"]);
        assert_eq!(page(table).run(&format!("import {FLAGS} --strict")).code, 1);
    }
    import(&page("| Volume | USD/GB |\n|-|-|\n| 10 TB | 2 |\n| 50 TB | 1 |"), FLAGS).says(&["became text"]);
    let names = ["m-4-0613", "big-3-5-fast", "eu-west-1", "2024-01-01 edition", "n1-standard-2", "4 vCPU"];
    let rows: String = names.iter().map(|name| format!("| {name} | 1 |\n")).collect();
    import(&page(&format!("| Model | USD/hour |\n|-|-|\n{rows}")), &format!("{FLAGS} --strict"));
}

#[test]
fn each_table_climbs_in_its_own_period() {
    let tables = |title| {
        page(&format!(
            "## Peak\n| Tier | USD/Mbps/day |\n|-|-|\n| < 10 Mbps | 2 |\n| ≥ 10 Mbps | 1 |\n\n\
            ## Sent\n| {title} | USD/GB |\n|-|-|\n| < 10 GB | 2 |\n| ≥ 10 GB | 1 |"
        ))
    };
    let folder =
        tables("Monthly traffic").with("u.csv", "time,peak_used,sent_used\n2024-01-01,5,8\n2024-01-02,6,8\n");
    import(&folder, &format!("{FLAGS} --strict"));
    assert_eq!(folder.total("eval t.tariff u.csv"), "48");
    tables("Traffic").refuses(&format!("import {FLAGS} --strict"), 1, &["these tiers climb daily"]);
    ladder(&["First 10 TB", "Next 40 TB"])
        .ok("import table p --tiers volume")
        .says(&["those of graduated tiers"]);
}

#[test]
fn a_page_may_name_its_currency_once() {
    for (line, price, currency) in [
        (
            "All prices are in CAD, and do not include any of the taxes that may apply where you live or work.",
            "$2",
            "CAD",
        ),
        ("## Prices in RMB\n### Disks", "¥2", "CNY"),
        ("Prices are in EUR.\n### Disks", "2", "EUR"),
        ("Prices are in USD, or in CAD on request.\n### Disks", "$2", "USD"),
    ] {
        let folder = page(&format!("{line}\n\n| Class | Price per GB |\n|-|-|\n| Hot | {price} |"));
        import(&folder, &format!("{FLAGS} --strict"));
        assert!(folder.read("t.tariff").contains(&format!("currency {currency}")), "{line}");
    }
}

#[test]
fn a_number_after_a_unit_makes_a_cell_no_price() {
    for cell in ["$0.1 per GB after 100 GB", "$0.1/GB up to 1 PB"] {
        page(&format!("| Class | Price |\n|-|-|\n| A | $1/GB |\n| B | {cell} |"))
            .ok(&format!("import {FLAGS}"))
            .says(&["is no price"]);
    }
}

#[test]
fn the_words_around_a_table_give_its_unit_or_a_warning() {
    let page = |lead: &str, title: &str, price: &str| {
        Folder::new().with("p", format!("# Data\n\n{lead}\n\n| Plan | {title} |\n|---|---|\n| a | {price} |\n| b | {price} |\n\nSupport costs $1.\n"))
    };
    for (lead, title, price, expected) in [
        ("All rates are in cents.", "Price per kWh", "32.5", "in cent/kWh"),
        ("All prices are in Canadian Dollars.", "Price per GB", "$0.03", "in CAD/GB"),
        ("Transfer out, per GB:", "Price", "$0.03", "in USD/GB"),
        ("Power", "Prix (c€/kWh)", "25.16", "cent = 0.01 EUR"),
        ("Power", "Unit rate (p/kWh)", "24.5", "in cent/kWh"),
        ("Prices are in SEK.", "Price (öre/kWh)", "45.5", "in cent/kWh"),
        ("Water", "Rate per hundred gallons", "$0.31", "in USD/gallon_100 "),
        ("Water", "Rate per hundred thousand gallons", "$0.31", "in USD/gallon_100000 "),
        ("Links", "Price (USD/Mb/s/month)", "3", "in USD/Mbps/month"),
    ] {
        let folder = page(lead, title, price);
        import(&folder, &format!("{FLAGS} --strict"));
        assert!(folder.read("t.tariff").contains(expected), "{}", folder.read("t.tariff"));
    }
    for title in [
        "Price (USD thousands)",
        "Price (k€)",
        "Price ($000)",
        "Price (mills/kWh)",
        "Price (fils/kWh)",
        "Preis (Rp./kWh)",
    ] {
        import(&page("Strom (CHF)", title, "12"), FLAGS).says(&["may scale the prices"]);
    }
    page("Cards", "Fee", "2.9% + $0.30").refuses(&format!("import {FLAGS}"), 1, &["one price in each cell"]);
    let distant = page("All rates are in cents.\n\nSee below.", "Price per kWh", "32.5");
    import(&distant, FLAGS).says(&["prices are in cents, and none is read so"]);
}

#[test]
fn prices_that_may_be_for_whole_bands_get_a_warning() {
    let page = |low: &str, high: &str| {
        Folder::new().with(
            "p",
            format!("# Plans\n| Seats | Price |\n|---|---|\n| 1 - 10 | {low} |\n| 11+ | {high} |\n"),
        )
    };
    import(&page("$10", "$50"), FLAGS).says(&["column `fee`"]);
    import(&page("$12", "$10"), &format!("{FLAGS} --strict"));
}

#[test]
fn a_currency_that_a_sign_cannot_mean_does_not_relabel_its_prices() {
    let table = |title: &str, sign: &str| {
        format!(
            "# {title}\n| Class | Price |\n|---|---|\n| {title} A | {sign}0.10 per GB |\n| B | {sign}0.05 per GB |\n\n"
        )
    };
    let folder = Folder::new().with("p", table("Storage", "$") + &table("Egress", "€"));
    import(&folder, &format!("{FLAGS} --currency EUR")).says(&["USD"]);
    let text = folder.read("t.tariff");
    assert!(text.contains("Egress A") && !text.contains("Storage A"), "{text}");
}
