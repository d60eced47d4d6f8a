//! Columns and rows that could change an amount and are not read.

use crate::support::{Folder, run_in};

const TRAFFIC: &str = "usage { traffic: amount in GB }\ncharge c { bill sum(traffic) at 1 USD/GB }\n";
const CALLS: &str = "usage { calls: amount }\ncharge c { bill sum(calls) at 1 USD }\n";
const SPEND: &str = "usage { spend: amount in USD }\ncharge c { bill 10% * sum(spend) }\n";
const EVAL: &str = "eval t.tariff u.csv";

/// The run has a bill, which `--strict` refuses with these words.
#[track_caller]
fn warns(folder: &Folder, line: &str, words: &[&str]) {
    folder.ok(line);
    folder.refuses(&format!("{line} --strict"), 1, words);
}

#[track_caller]
fn is_clean(folder: &Folder, line: &str, total: &str) {
    assert_eq!(folder.total(&format!("{line} --strict")), total, "{}", folder.read("u.csv"));
}

/// Far more rows than a sample takes in. `row` is given its number.
fn long(header: &str, row: impl Fn(usize) -> String, last: &str) -> String {
    format!("{header}\n{}{last}\n", (0..60_000).map(|number| row(number) + "\n").collect::<String>())
}

#[test]
fn a_unit_in_another_column_warns_and_its_help_reads_it() {
    for title in ["UOM", "Unit of Measure", "UsageUnit", "Einheit", "measured_in", "x"] {
        let folder =
            Folder::rating(TRAFFIC, &format!("time,traffic,{title}\n2026-03-01,1,GB\n2026-03-01,500,MB\n"));
        let flag = format!("--map 'traffic=traffic+{title}'");
        warns(&folder, EVAL, &["u.csv:3:16", "says `MB`", "taken to be in GB"]);
        is_clean(&folder, &format!("{EVAL} {flag}"), "1.5");
        is_clean(&folder, &format!("{EVAL} --map unit="), "501");
    }
    for (tariff, text) in [
        (TRAFFIC, r#"{"time":"2026-03-01","traffic":5,"meta":{"uom":"megabytes"}}"#),
        (TRAFFIC, r#"{"uom":"MB","rows":[{"time":"2026-03-01","traffic":5}]}"#),
        (TRAFFIC, "time,metric,quantity,uom\n2026-03-01,traffic,5,MB"),
        (TRAFFIC, "time,traffic (GB),uom\n2026-03-01,5,Mo"),
        (TRAFFIC, "time,traffic,uom\n2026-03-01,5,10 GB"),
        (TRAFFIC, "time,,traffic\n2026-03-01,MB,5"),
        (CALLS, "time,calls,unit\n2026-03-01,5,thousands"),
        (CALLS, "time,calls,uom\n2026-03-01,5,10K"),
        (CALLS, "time,calls,scale\n2026-03-01,5,millions"),
        (TRAFFIC, "time,traffic,pricing_unit\n2026-03-01,5,MB"),
        (CALLS, "time,calls,sample_rate\n2026-03-01,5,100"),
        (&CALLS.replace("calls", "minutes"), "time,minutes,unit\n2026-03-01,5,seconds"),
    ] {
        warns(&Folder::rating(tariff, text), EVAL, &["is not read"]);
    }
    let late = long("time,traffic,uom", |_| "2026-03-01,1,GB".into(), "2026-03-01,1,TB");
    warns(&Folder::rating(TRAFFIC, &late), EVAL, &["u.csv:60002:14"]);
    let folder = Folder::rating(TRAFFIC, "").with("in/uom=MB/1.csv", "time,traffic\n2026-03-01,5\n");
    warns(&folder, "eval t.tariff in", &["`MB` stands outside the table"]);
}

#[test]
fn columns_that_cannot_change_an_amount_give_no_warning() {
    for (tariff, columns, cells) in [
        (TRAFFIC, "traffic,UOM", "5,Gigabytes"),
        (TRAFFIC, "traffic,UOM", "5000 MB,MB"),
        (TRAFFIC, "traffic,country,state,grade,period", "5,GB,MB,B,hour"),
        (TRAFFIC, "traffic,Business Unit,unit_price,Storage Units", "5,Sales,0.05,12"),
        (TRAFFIC, "traffic,disk,disk_unit,wait_unit,Price Unit", "5,2,TB,seconds,USD/GB"),
        (TRAFFIC, "traffic,hour,Time Zone", "5,7,(UTC) Coordinated Universal Time"),
        (&TRAFFIC.replace(" }\nc", "\nstat: text }\nc"), "traffic,stat", "5,sum"),
        (TRAFFIC, "traffic,cost,currency", "5,4.10,EUR"),
        (TRAFFIC, "traffic,zone,offset,tz,utc_offset", "5,us-east-1a,4711,Etc/UTC,0"),
        (TRAFFIC, "traffic,statistic,multiplier", "5,Sum,1"),
        (TRAFFIC, "traffic,account,event_id", "5,Total Wine,e1"),
        (CALLS, "calls,unit", "5,requests"),
    ] {
        is_clean(&Folder::rating(tariff, &format!("time,{columns}\n2026-03-01,{cells}\n")), EVAL, "5");
    }
    let row = |number| format!("2026-03-01,1,GB,UTC,e{number},u{}", number % 7);
    is_clean(&Folder::rating(TRAFFIC, &long("time,traffic,uom,tz,event_id,user_id", row, "")), EVAL, "60000");
}

#[test]
fn a_zone_in_another_column_matters_to_local_times_alone() {
    let folder = |title: &str, time: &str, zone: &str| {
        Folder::rating(TRAFFIC, &format!("time,traffic,{title}\n2026-01-10 {time},5,{zone}\n"))
    };
    for (title, zone) in [
        ("tz", "Asia/Tokyo"),
        ("Time Zone", "Pacific Standard Time"),
        ("zone", "PST"),
        ("offset", "+09:00"),
        ("utc_offset_minutes", "540"),
        ("where", "Europe/London"),
    ] {
        warns(&folder(title, "05:00", zone), EVAL, &["taken to be in UTC"]);
        is_clean(&folder(title, "05:00Z", zone), EVAL, "5");
        is_clean(&folder(title, "05:00", zone), &format!("{EVAL} --map timezone="), "5");
    }
    is_clean(&folder("tz", "05:00", "JST"), &format!("{EVAL} --timezone Asia/Tokyo"), "5");
    for zone in ["Asia/Tokyo", "+09:00", "UTC+9"] {
        let bill = folder("tz", "05:00", zone).json(&format!("{EVAL} --strict --map timezone=tz"));
        assert_eq!(bill["lines"][0]["period_start"], "2026-01-09T00:00:00+00:00");
    }
}

#[test]
fn an_hour_beside_a_date_matters_to_a_peak() {
    let tariff = "usage { load: level in kW }\ncharge c { bill peak(load) at 1 USD/kW }\n";
    let folder = Folder::rating(tariff, "date,hour,load\n2026-03-01,0,2\n2026-03-01,1,3\n");
    warns(&folder, EVAL, &["u.csv:3:12", "--map 'time=date+hour'"]);
    is_clean(&folder, &format!("{EVAL} --map time=date+hour"), "3");
}

#[test]
fn a_month_among_days_may_be_their_total() {
    let folder = Folder::rating(TRAFFIC, "time,traffic\n2026-03-01,2\n2026-03-02,3\n2026-03,5\n");
    warns(&folder, &format!("{EVAL} --spread"), &["u.csv:4 is for all of `2026-03`"]);
    is_clean(&folder, &format!("{EVAL} --where time!=2026-03"), "5");
}

#[test]
fn a_currency_in_another_column_matters_to_money_alone() {
    let folder = |title: &str, code: &str| {
        Folder::rating(SPEND, &format!("time,spend,{title}\n2026-03-01,50,{code}\n"))
    };
    for (title, code) in [("currency", "EUR"), ("Ccy", "€"), ("paid in", "GBP"), ("BillingCurrency", "euro")]
    {
        warns(&folder(title, code), EVAL, &["taken to be in USD"]);
    }
    for code in ["USD", "usd", "$", "US Dollars"] {
        is_clean(&folder("currency", code), EVAL, "5");
    }
    folder("Ccy", "EUR").refuses(&format!("{EVAL} --map currency=Ccy"), 1, &["EUR does not convert"]);
}

#[test]
fn a_currency_sign_must_be_that_of_its_field() {
    let folder =
        |title: &str, cell: &str| Folder::rating(SPEND, &format!("time;{title}\n2026-03-01;{cell}\n"));
    for cell in ["$1,250.00", "US$1250", "1.250,00 $", "USD 1 250", "$ 1250"] {
        is_clean(&folder("spend", cell), EVAL, "125");
    }
    is_clean(&folder("spend ($)", "1250"), EVAL, "125");
    for (title, cell) in
        [("spend", "€5"), ("spend", "5 £"), ("spend", "C$5"), ("spend", "R$ 5"), ("spend (€)", "5")]
    {
        folder(title, cell).refuses(EVAL, 1, &["unit_mismatch", "measured in USD"]);
    }
    for cell in ["-$5", "($5.00)", "$-5"] {
        folder("spend", cell).refuses(EVAL, 1, &["negative"]);
    }
    Folder::rating(TRAFFIC, "time,traffic\n2026-03-01,$5\n").refuses(EVAL, 1, &["measured in GB"]);

    let fee = format!("option fee = 0 USD\n{TRAFFIC}charge f {{ bill fee }}\n");
    let folder = Folder::rating(&fee, "time,account,traffic\n2026-03-01,a,5\n");
    let folder = folder.with("a.csv", "account,fee\na,\"$1,000.50\"\n").with("b.csv", "account,fee\na,€7\n");
    is_clean(&folder, &format!("{EVAL} --accounts a.csv"), "1005.5");
    folder.refuses(&format!("{EVAL} --accounts b.csv"), 1, &["b.csv:2:3", "`€`"]);
}

#[test]
fn an_unread_id_warns_if_it_repeats() {
    let folder = |title: &str, second: &str| {
        Folder::rating(CALLS, &format!("{title},account,time,calls\ne1,a,2026-03-01,5\ne1,{second},5\n"))
    };
    for title in ["event_id", "requestId", "idempotency_key", "uuid", "job_ref", "event"] {
        let twice = folder(title, "a,2026-03-01");
        warns(&twice, EVAL, &["u.csv:3 repeats the id of u.csv:2"]);
        is_clean(&twice, &format!("{EVAL} --map id={title}"), "5");
        is_clean(&twice, &format!("{EVAL} --map id="), "10");
        is_clean(&folder(title, "b,2026-03-01"), EVAL, "10");
    }
    warns(&folder("event_id", "a,2026-03-02"), EVAL, &["repeats"]);
    is_clean(&folder("job_ref", "a,2026-03-02"), EVAL, "10");
    is_clean(&folder("user_id", "a,2026-03-01"), EVAL, "10");

    let row = |number| format!(r#"{{"time":"2026-03-01","calls":1,"event":{{"id":"e{number}"}}}}"#);
    let folder = Folder::rating(CALLS, &long(&row(70_000), row, "")).with("b.jsonl", row(59_000));
    warns(&folder, &format!("{EVAL} b.jsonl"), &["b.jsonl:1 repeats the id of u.csv:59002"]);

    let tariff =
        format!("{}charge d {{ bill sum(hits) at 1 USD }}", CALLS.replace(" }\nc", "\nhits: amount }\nc"));
    let measures = "request_id,time,metric,value\nr1,2026-03-01,calls,1\nr1,2026-03-01,hits,1\n";
    is_clean(&Folder::rating(&tariff, measures), EVAL, "2");
}

#[test]
fn ids_beyond_those_that_are_compared_warn() {
    let rows: String = (0..1_000_001).map(|number| format!("1772323200,1,{number}\n")).collect();
    let folder = Folder::rating(CALLS, &format!("time,calls,event_id\n{rows}"));
    folder.refuses(&format!("{EVAL} --strict"), 1, &["1,000,000 rows"]);
}

#[test]
fn a_remark_that_contradicts_the_table_warns() {
    const TABLE: &str = "time,traffic\n2026-03-01 10:00,5\n";
    let both = |remark: &str| [format!("{remark}\n{TABLE}"), format!("{TABLE}\n{remark}\n")];
    for remark in [
        ",MB",
        "Traffic in megabytes",
        "Unit:,TB",
        "Usage report (MB)",
        "Time zone: Pacific",
        "All times are in CET",
        "Figures in thousands",
    ] {
        both(remark)
            .iter()
            .for_each(|text| warns(&Folder::rating(TRAFFIC, text), EVAL, &["outside the table"]));
    }
    for remark in [
        "Traffic in GB",
        "Generated 2026-04-01 10:00 CET",
        "Plan: 500 MB a day",
        "Prices in EUR",
        "Time zone: UTC",
        "ALL RIGHTS RESERVED",
    ] {
        both(remark).iter().for_each(|text| is_clean(&Folder::rating(TRAFFIC, text), EVAL, "5"));
    }
    is_clean(
        &Folder::rating(TRAFFIC, &both(",MB")[0]),
        &format!("{EVAL} --map 'traffic=traffic (MB)'"),
        "0.005",
    );
}

#[test]
fn a_footer_is_skipped_and_a_cut_off_row_is_not() {
    let folder = |end: &str| Folder::rating(TRAFFIC, &format!("account,time,traffic\na,2026-03-01,5\n{end}"));
    for end in [
        "\nAcme portal",
        "Generated on 2026-04-01,,",
        "(1 row)",
        "Total,,5\n\n# v2\nsee the portal, or call us",
        "Page 1 of 1",
    ] {
        is_clean(&folder(end), EVAL, "5");
        folder(end).ok(EVAL).says(&["the footer at u.csv:"]);
    }
    for end in [
        "Acme Corp",
        "a,2026-03-02",
        "\nAdjustment,,7",
        "Generated today\na,2026-03-02,1",
        "\nb,2026-03-0",
        "\nb,5",
        "\nb;2026-03-02;5",
        "Source A,2026-03-02,5,x",
    ] {
        folder(end).refuses(EVAL, 1, &["u.csv:"]);
    }
    for end in ["Page 1 of 3", "\nResults were truncated", "Showing the first 1000 rows"] {
        warns(&folder(end), EVAL, &["rows may be missing"]);
    }
}

#[test]
fn a_dated_total_warns_wherever_it_stands() {
    let json = |key: &str, word: &str| format!(r#"{{"time":"2026-03-01","traffic":1,"{key}":"{word}"}}"#);
    for (text, place) in [
        ("time,account,traffic\n2026-03-01,a,1\n2026-03-01,a Total,1\n2026-03-02,a,1".into(), "u.csv:3"),
        ("time,memo,traffic\n2026-03-01,,1\n2026-03-01,Daily total,1\n2026-03-02,,1".into(), "u.csv:3"),
        ([json("kind", "Subtotal"), json("kind", "web")].join("\n"), "u.csv:1"),
        (long(&json("kind", "web"), |_| json("kind", "web"), &json("kind", "TOTAL")), "u.csv:60002"),
        (
            long(
                "time,account,traffic",
                |row| format!("2026-03-01,{},1", if row == 30_000 { "合计" } else { "a" }),
                "",
            ),
            "u.csv:30002",
        ),
    ] {
        warns(&Folder::rating(TRAFFIC, &text), EVAL, &[place, "counts like any other"]);
    }
    let folder = Folder::rating(TRAFFIC, "time,account,traffic\n2026-03-01,Total,5\n")
        .with("a.csv", "account,from\nTotal,2026-03-01\n");
    is_clean(&folder, &format!("{EVAL} --accounts a.csv"), "5");
    let folder =
        folder.with("b.csv", "date,item,quantity,price,amount\n2026-03-01,x,2,1,2\n2026-03-01,Total,2,1,2\n");
    warns(&folder, "reconcile b.csv", &["b.csv:3", "`Total`"]);
}

#[test]
fn a_bill_may_have_a_footer_too() {
    let bill = |end: &str| {
        Folder::new().with("b.csv", format!("date,quantity,price,amount\n2026-03-01,2,1,2\n{end}"))
    };
    bill("Generated on 2026-04-01").ok("reconcile b.csv --strict").says(&["the footer at b.csv:3"]);
    warns(&bill("Page 1 of 2,,,"), "reconcile b.csv", &["rows may be missing"]);
}

#[test]
fn payments_are_judged_like_usage() {
    let ledger = "ledger t.tariff u.csv --payments p.csv --to 2026-04-01";
    let folder = |text: &str| Folder::rating(TRAFFIC, "time,traffic\n2026-03-01,5\n").with("p.csv", text);
    for (text, words) in [
        ("time,memo,amount\n2026-03-02,wire,15\n2026-03-31,Total,15", "says `Total`"),
        (r#"[{"time":"2026-03-02","amount":15,"ccy":"EUR"}]"#, "taken to be in USD"),
        ("time,amount\n2026-03-02,15\n\nAll amounts in EUR", "taken to be in USD"),
        ("Payments (€)\ntime,amount\n2026-03-02,15", "taken to be in USD"),
        ("time,amount,Payment ID\n2026-03-02,15,p1\n2026-03-03,15,p1", "repeats the id"),
    ] {
        warns(&folder(text), ledger, &[words]);
    }
    let clean = folder(
        "time,amount,ccy,reference\n2026-03-02,$15.00,USD,rent\n2026-03-03,$15.00,USD,rent\nPage 1 of 1",
    );
    assert_eq!(clean.json(&format!("{ledger} --strict"))["paid"], "30");
}

#[test]
fn a_mapped_key_that_no_row_has_warns() {
    let tariff =
        format!("{}charge d {{ bill sum(hits) at 1 USD }}", CALLS.replace(" }\nc", "\nhits: amount }\nc"));
    let row = |properties: &str| format!(r#"{{"time":"2026-03-01","p":{{{properties}}}}}"#);
    let line = format!("{EVAL} --map calls=p.calls --map hits=p.hits");
    let folder = Folder::rating(&tariff, &row(r#""calls":1,"hit":2"#));
    assert_eq!(folder.total(&line), "1");
    warns(&folder, &line, &["no row has `p.hits`", "did you mean `p.hit`"]);
    folder.refuses(&format!("{EVAL} --map time=at --map calls=p.calls"), 1, &["no column `at`"]);
    let late = long(&row(r#""calls":1"#), |_| row(r#""calls":0"#), &row(r#""hits":2"#));
    is_clean(&Folder::rating(&tariff, &late), &line, "3");
    let piped = run_in(folder.path(), &line.replace("u.csv", "-"), late.as_bytes());
    assert_eq!((piped.code, piped.err.as_str()), (0, ""));
}

#[test]
fn units_may_be_in_words() {
    for (title, cell) in
        [("Traffic (megabytes)", "5000"), ("traffic in megabytes", "5000"), ("traffic", "40 gigabits")]
    {
        is_clean(&Folder::rating(TRAFFIC, &format!("time,{title}\n2026-03-01,{cell}\n")), EVAL, "5");
    }
}

#[test]
fn a_clock_or_an_end_is_noticed_under_any_title() {
    let banded = "usage { energy: amount in kWh }\ntimes band {\n day = 08:00 to 20:00\n night = *\n}\n\
                  charge c by band { bill sum(energy) at (if band is day then 2 USD/kWh else 1 USD/kWh) }";
    for (title, value, help) in [
        ("Von", "10:00", "time=date+Von"),
        ("interval_start", "10:00:00", "time=date+interval_start"),
        ("HE", "10", "--stamped end"),
        ("settlement_period", "20", "in one cell"),
    ] {
        let folder = Folder::rating(banded, &format!("date,{title},energy\n2026-03-02,{value},1\n"));
        warns(&folder, EVAL, &["at midnight", help]);
    }
    is_clean(&Folder::rating(banded, "date,duration,energy\n2026-03-02,01:30:00,1\n"), EVAL, "1");
    let ends = Folder::rating(banded, "interval_end,energy\n2026-03-02 08:00,1\n");
    warns(&ends, &format!("{EVAL} --map time=interval_end --interval 15min"), &["read as its start"]);
    is_clean(&ends, &format!("{EVAL} --map time=interval_end --interval 15min --stamped end"), "1");
    is_clean(
        &Folder::rating(CALLS, "call_end,calls\n2026-03-02 08:00,1\n"),
        &format!("{EVAL} --map time=call_end"),
        "1",
    );
}

#[test]
fn the_title_of_a_mapped_column_is_read_or_doubted() {
    let energy = "usage { energy: amount in kWh }\ncharge c { bill sum(energy) at 1 USD/kWh }";
    for (tariff, field, title, unit) in [
        (SPEND, "spend", "amount_eur", "USD"),
        (SPEND, "spend", "amountCents", "USD"),
        (energy, "energy", "load_kw", "kWh"),
    ] {
        let folder = Folder::rating(tariff, &format!("time,{title}\n2026-03-01,10\n"));
        warns(&folder, &format!("{EVAL} --map {field}={title}"), &["is taken to be in"]);
        folder.ok(&format!("{EVAL} --map '{field}={title} ({unit})' --strict"));
    }
    let length = "usage { length: amount in s }\ncharge c { bill sum(length) at 1 USD/s }";
    is_clean(
        &Folder::rating(length, "time,tookMillis\n2026-03-01,2000\n"),
        &format!("{EVAL} --map length=tookMillis"),
        "2",
    );
    let octets = Folder::rating(TRAFFIC, "time,Out-Octets\n2026-03-01,3000000000\n");
    is_clean(&octets, &format!("{EVAL} --map traffic=Out-Octets"), "3");
}

#[test]
fn more_signs_of_a_doubtful_file_are_told_from_harmless_ones() {
    for (tariff, text, words) in [
        (SPEND, "Amounts in cents\n\ntime,spend\n2026-03-01,10\n", "`cents`"),
        (CALLS, "Showing first 1 of 9000 rows\n\ntime,calls\n2026-03-01,1\n", "rows may be missing"),
        (
            CALLS,
            r#"{"Items":[{"time":"2026-03-01","calls":1}],"LastEvaluatedKey":{"id":"a"}}"#,
            "LastEvaluatedKey",
        ),
        (CALLS, "time,account,calls\n2026-03-01,a,1\n2026-03-01,b,1\n2026-03-01,All,2\n", "says `All`"),
        (CALLS, "time,account,calls\n2026-03-01,Acme Inc,1\n2026-03-01,Acme  Inc,1\n", "billed apart"),
    ] {
        warns(&Folder::rating(tariff, text), EVAL, &[words]);
    }
    let length = "usage { length: amount in s }\ncharge c { bill sum(length) at 1 USD/s }";
    for (tariff, text) in [
        (CALLS, "First quarter, day 1 of 90\n\ntime,calls\n2026-03-01,1\n"),
        (length, "time,length,department\n2026-03-01,0,Sales\n2026-03-01,1,HR\n"),
        (length, "time,length,data_unit\n2026-03-01,1,MB\n"),
        (SPEND, "time,spend,original_amount,original_currency\n2026-03-01,10,9,EUR\n"),
        (CALLS, "time,calls,account_timezone\n2026-03-01T00:00Z,1,Europe/Paris\n"),
    ] {
        is_clean(&Folder::rating(tariff, text), EVAL, "1");
    }
    let seats = |accounts: &str| {
        let tariff = format!("option seats = 0\n{CALLS}");
        Folder::rating(&tariff, "time,account,calls\n2026-03-01,a,1\n").with("a.csv", accounts)
    };
    let line = format!("{EVAL} --accounts a.csv");
    warns(&seats("account,seats\na,3\nb,2\nSum of seats,5\n"), &line, &["total of the others"]);
    is_clean(&seats("account,seats,company\na,3,A\nb,2,B\nTotal,4,T\n"), &line, "1");
}

#[test]
fn customers_without_accounts_warn_where_sharing_an_account_changes_the_bill() {
    const FREE: &str = "usage { calls: amount }\ncharge c { bill sum(calls) beyond 10 at 1 USD }\n";
    let usage =
        |title: &str, second: &str| format!("time,{title},calls\n2026-03-01,a,30\n2026-03-01,{second},30\n");
    for title in ["customer_id", "Customer Name", "tenant", "orgId", "Kundennummer"] {
        let folder = Folder::rating(FREE, &usage(title, "b"));
        warns(&folder, EVAL, &["u.csv:3:12", "`a` and `b` are billed as one account"]);
        is_clean(&folder, &format!("{EVAL} --map 'account={title}'"), "40");
        is_clean(&folder, &format!("{EVAL} --map account="), "50");
        is_clean(&folder, &format!("{EVAL} --where '{title}=b'"), "20");
        is_clean(&Folder::rating(FREE, &usage(title, "a")), EVAL, "50");
        is_clean(&Folder::rating(CALLS, &usage(title, "b")), EVAL, "60");
    }
    for title in ["user_id", "client_ip", "customer_tier"] {
        is_clean(&Folder::rating(FREE, &usage(title, "b")), EVAL, "50");
    }
    let late = long("time,customer,calls", |_| "2026-03-01,a,1".into(), "2026-03-01,b,1");
    warns(&Folder::rating(FREE, &late), EVAL, &["u.csv:60002"]);
    let apart =
        Folder::rating(FREE, &usage("customer", "a")).with("v.csv", "time,customer,calls\n2026-03-02,b,1\n");
    warns(&apart, &format!("{EVAL} v.csv"), &["v.csv:2"]);
}

#[test]
fn a_copy_in_another_format_warns() {
    let folder = |other: &str| {
        Folder::rating(TRAFFIC, "time,traffic,host\n2026-03-01,1.50,x\n2026-03-02,2,x\n").with("copy", other)
    };
    let json = |last: &str| {
        format!(
            "{{\"time\":\"2026-03-01T00:00:00Z\",\"traffic\":1.5}}\n{{\"time\":\"2026-03-02\",\"traffic\":{last}}}\n"
        )
    };
    let both = format!("{EVAL} copy");
    warns(&folder(&json("\"2000 MB\"")), &both, &["`copy` starts with the same rows as `u.csv`"]);
    is_clean(&folder(&json("3")), &both, "8");
    is_clean(&folder("time,traffic,host\n2026-03-01,1.50,y\n2026-03-02,2,y\n"), &both, "7");
    let same = folder("time,traffic,host\n2026-03-01,1.50,x\n2026-03-02,2,x\n");
    assert_eq!(same.ok(&both).err.matches("same rows").count(), 1);
}

#[test]
fn a_reply_that_points_to_another_page_warns() {
    let reply = |rest: &str| {
        Folder::rating(CALLS, &format!(r#"{{"rows":[{{"time":"2026-03-01","calls":5}}],{rest}}}"#))
    };
    for rest in [
        r#""LastEvaluatedKey":{"k":1}"#,
        r#""next_page":2"#,
        r#""next_results":"?max_id=7""#,
        r#""paging":{"next":{"after":"x"}}"#,
        r#""@odata.nextLink":"x""#,
        r#""pageInfo":{"hasNextPage":true}"#,
        r#""isLast":false"#,
        r#""page":1,"total_pages":3"#,
    ] {
        warns(&reply(rest), EVAL, &["more pages may follow"]);
    }
    for rest in [
        r#""next_page":null"#,
        r#""has_more":false"#,
        r#""page":3,"total_pages":3"#,
        r#""next_invoice":"soon""#,
    ] {
        is_clean(&reply(rest), EVAL, "5");
    }
}

#[test]
fn a_reply_gives_its_units_to_its_rows() {
    for units in [
        r#""units":{"time":"iso8601","traffic":"MB","account":"id"}"#,
        r#""meta":{"hourly_units":{"traffic":"MB"}}"#,
        r#""columns":{"traffic":{"unit":"MB"}}"#,
        r#""fields":[{"name":"traffic","unit":"MB"}]"#,
    ] {
        let reply = format!(r#"{{{units},"data":[{{"time":"2026-03-01","traffic":500}}]}}"#);
        is_clean(&Folder::rating(TRAFFIC, &reply), EVAL, "0.5");
        assert!(Folder::rating(TRAFFIC, &reply).json(EVAL)["lines"][0]["account"].is_null());
    }
    let titled = r#"{"units":{"traffic":"MB"},"data":[{"time":"2026-03-01","traffic (MB)":500}]}"#;
    is_clean(&Folder::rating(TRAFFIC, titled), EVAL, "0.5");
}

#[test]
fn a_column_of_metrics_is_read_or_warns() {
    let tariff = "usage { calls: amount\ntraffic: amount in GB }\n\
                  charge c { bill sum(calls) at 1 USD }\ncharge t { bill sum(traffic) at 10 USD/GB }\n";
    let folder = |title: &str| {
        Folder::rating(tariff, &format!("time,{title},value\n2026-03-01,calls,5\n2026-03-01,traffic,2\n"))
    };
    is_clean(&folder("variable"), EVAL, "25");
    warns(&folder("what"), &format!("{EVAL} --map calls=value"), &["every row counts as `calls`"]);
    is_clean(&folder("what"), &format!("{EVAL} --map metric=what --map quantity=value"), "25");
    is_clean(&folder("what"), &format!("{EVAL} --map calls=value --where what=calls"), "5");
}

#[test]
fn durations_that_look_like_milliseconds_warn() {
    let folder = |lengths: [u32; 3]| {
        let rows = lengths.map(|length| format!("{{\"time\":1772355600000,\"length\":{length}}}\n"));
        Folder::rating(
            "usage { length: amount in s }\ncharge c { bill sum(length) at 1 USD/s }",
            &rows.concat(),
        )
    };
    warns(&folder([120_000, 3000, 61_000]), EVAL, &["looks like milliseconds"]);
    is_clean(&folder([120_000, 3000, 61_000]), &format!("{EVAL} --map 'length=length (ms)'"), "184");
    is_clean(&folder([1000, 3000, 61]), EVAL, "4061");
}

#[test]
fn days_without_clocks_warn_where_prices_change_inside_a_day() {
    let folder = |peak: &str, rows: &str| {
        let tariff = format!(
            "usage {{ calls: amount }}\ntimes band {{\npeak = {peak}\nother = *\n}}\n\
             charge c by band {{ bill sum(calls) at (if band is peak then 2 USD else 1 USD) }}\n"
        );
        Folder::rating(&tariff, &format!("time,calls\n{rows}"))
    };
    let (by_clock, days) = ("Mon to Fri 06:00 to 18:00", "2026-03-02,24\n2026-03-03,24\n");
    warns(&folder(by_clock, days), EVAL, &["band of its midnight"]);
    is_clean(&folder(by_clock, days), &format!("{EVAL} --interval '1 day' --spread"), "72");
    is_clean(&folder("Mon to Fri", days), EVAL, "96");
    is_clean(&folder(by_clock, "2026-03-02 00:00,1\n2026-03-03 07:00,1\n"), EVAL, "3");
}

#[test]
fn a_midnight_beside_the_date_of_the_day_that_it_ends() {
    let folder =
        Folder::rating(CALLS, "date,from,to,calls\n2026-03-01,23:30,23:45,1\n2026-03-01,23:45,00:00,2\n");
    let both = format!("{EVAL} --map start=date+from --map end=date+to --from 2026-03-01 --to 2026-03-02");
    is_clean(&folder, &both, "3");
    warns(
        &folder,
        &format!("{EVAL} --map time=date+to --interval 15min --stamped end"),
        &["u.csv:3", "a day earlier"],
    );
    let next_day = Folder::rating(CALLS, "time,calls\n2026-03-01 23:45,1\n2026-03-02 00:00,2\n");
    is_clean(&next_day, &format!("{EVAL} --interval 15min --stamped end"), "3");
}

#[test]
fn the_last_day_of_a_month_is_no_end_of_a_monthly_interval() {
    let line = format!("{EVAL} --interval '1 month' --stamped end --spread");
    warns(
        &Folder::rating(CALLS, "time,calls\n2026-03-31,31\n2026-04-30,31\n"),
        &line,
        &["last day of a month"],
    );
    is_clean(&Folder::rating(CALLS, "time,calls\n2026-04-01,31\n2026-05-01,30\n"), &line, "61");
}
