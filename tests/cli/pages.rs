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
        (["From 0", "From 10 TB", "From 50 TB"], from),
        (["First 10 TB / Month", "Next 40 TB / Month", "Greater than 50 TB / Month"], up_to),
        (["Up to 10 TB", "Over 10 TB to 50 TB", "Over 50 TB"], up_to),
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
    import(&folder, FLAGS).says(&["left out: `Class` and `Setup`"]);
    assert_eq!(folder.total("quote t.tariff data_used=500GB"), "5");
}
