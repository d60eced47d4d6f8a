//! Bills that may be wrong although every row was read, and the clean inputs next to them.

use crate::support::Folder;

const EVAL: &str = "eval t.tariff u.csv";
const LISTED: &str = "eval t.tariff u.csv --accounts a.csv";
const CALLS: &str = "usage { calls: amount }\ncharge api { bill sum(calls) at 1 USD }\n";
const PLANS: &str =
    "option plan: free | pro = free\ncharge fee { bill if plan is pro then 9 USD else 0 USD }\n";

impl Folder {
    /// The code and the message of each warning.
    #[track_caller]
    fn bill_warnings(&self, line: &str) -> Vec<String> {
        let json = self.json(line);
        let warnings =
            json["diagnostics"].as_array().unwrap().iter().filter(|own| own["severity"] == "warning");
        warnings
            .map(|own| format!("{}: {}", own["code"].as_str().unwrap(), own["message"].as_str().unwrap()))
            .collect()
    }

    #[track_caller]
    fn doubts(&self, line: &str, code: &str, words: &str) {
        let warnings = self.bill_warnings(line);
        let is_it = |own: &String| own.starts_with(&format!("tariff::{code}: ")) && own.contains(words);
        assert!(warnings.len() == 1 && is_it(&warnings[0]), "not {code} with {words:?}: {warnings:#?}");
    }

    #[track_caller]
    fn has_no_doubt(&self, line: &str) {
        assert_eq!(self.bill_warnings(line), [""; 0]);
    }
}

fn accounts(names: &[&str]) -> Folder {
    let rows: String = names.iter().map(|name| format!("2026-03-01,\"{name}\",1\n")).collect();
    Folder::rating(CALLS, &format!("time,account,calls\n{rows}"))
}

#[test]
fn an_account_that_the_file_lacks_has_guessed_options() {
    let folder =
        Folder::rating(&format!("{CALLS}{PLANS}"), "time,account,calls\n2026-03-01,a,1\n2026-03-02,b,1\n")
            .with("a.csv", "account,plan\na,pro\n");
    let both_days = format!("{LISTED} --from 2026-03-01 --to 2026-03-03");
    folder.doubts(&both_days, "unlisted_account", "1 account of the usage: `b`");
    folder.has_no_doubt(&format!("{both_days} --set plan=free"));
    folder.has_no_doubt(&format!("{LISTED} --to 2026-03-02"));
    folder.has_no_doubt(EVAL);
    let folder = folder.with("a.csv", "account,plan\n");
    folder.doubts(LISTED, "unlisted_account", "`a` and `b`");
    let folder = folder.with("a.csv", "account\na\n");
    folder.doubts(LISTED, "unlisted_account", "`b`");
    let folder = folder.with("a.csv", "account,plan\na,free\nB,free\n");
    folder.doubts(&format!("{LISTED} --set plan=pro"), "unlisted_account", "`b`");
    let folder = folder.with("u.csv", "time,calls\n2026-03-01,1\n");
    folder.doubts(LISTED, "unlisted_account", "(no account)");
}

#[test]
fn names_that_split_or_merge_customers() {
    for (names, words) in [
        (&["a", "", "b"][..], "no `account`, while others do, first at u.csv:3"),
        (&["a", "N/A"], "no `account`"),
        (&["7", "7.0"], "`7` and `7.0`"),
        (&["0042", "42.00"], "`0042` and `42.00`"),
        (&["acme", "ac\u{200b}me"], "billed apart"),
        (&["9.87654E+12"], "lost its last digits"),
        (&["9,87654E+12"], "lost its last digits"),
        (&["1e+16"], "lost its last digits"),
        (&["1234567890123450000", "17"], "lost its last digits"),
        (&["a", "nan"], "missing value"),
    ] {
        accounts(names).doubts(EVAL, "similar_accounts", words);
    }
    for names in [
        &["", ""][..],
        &["7.0", "8.0"],
        &["7", "70", "700", "0", "7.5"],
        &["1.1", "1.10"],
        &["1e5", "4e10", "12345e67"],
        &["1234567890123450", "17"],
        &["1234567890123450000", "1234567890123450001"],
    ] {
        accounts(names).has_no_doubt(EVAL);
    }
}

const RATES: &str =
    "price rate in USD by kind {\n| kind | price |\n| \"Big_Box\" | 5 |\n| \"7\" | 3 |\n| * | 1 |\n}\n";

#[test]
fn a_field_that_misses_a_key_by_its_spelling() {
    for charge in ["c by kind { bill sum(calls) at rate }", "c { bill sum(calls * rate) }"] {
        let body = format!("usage {{ kind: text\ncalls: amount }}\n{RATES}charge {charge}");
        let with = |kind: &str| {
            Folder::rating(&body, &format!("time,kind,calls\n2026-03-01,other,1\n2026-03-01,{kind},1\n"))
        };
        for kind in ["big_box", "BIG BOX", "7.0", "07"] {
            with(kind).doubts(
                EVAL,
                "similar_keys",
                &format!("`{kind}`, first at u.csv:3, falls to `*` in `rate`"),
            );
        }
        ["Big_Box", "7", "70", "Big_Boxes"].into_iter().for_each(|kind| with(kind).has_no_doubt(EVAL));
    }
}

#[test]
fn a_text_that_misses_a_condition_by_its_spelling() {
    let with = |charges: &str| {
        Folder::rating(
            &format!("usage {{ kind: text\ncalls: amount }}\n{charges}"),
            "time,kind,calls\n2026-03-01,Trial,1\n",
        )
    };
    let paid = "charge c { bill sum(calls where not kind is \"trial\") at 1 USD }\n";
    with(paid).doubts(EVAL, "similar_keys", "`Trial`, first at u.csv:2, is not the `trial`");
    with(&format!("{paid}charge d {{ bill sum(calls where kind is \"Trial\") at 2 USD }}"))
        .has_no_doubt(EVAL);
}

#[test]
fn an_option_that_misses_a_key_by_its_spelling() {
    let body = format!("{CALLS}option kind: text = \"small\"\n{RATES}charge fee {{ bill rate }}");
    let folder = Folder::rating(&body, "time,account,calls\n2026-03-01,a,1\n")
        .with("a.csv", "account,kind\na,Big_Box\nidle,big_box\n");
    folder.doubts(&format!("{EVAL} --set kind=BIG_BOX"), "similar_keys", "`BIG_BOX` of `a` falls to `*`");
    folder.doubts(&format!("{LISTED} --from 2026-03-01 --to 2026-03-02"), "similar_keys", "of `idle`");
    folder.has_no_doubt(&format!("{EVAL} --set kind=Big_Box"));
}

#[test]
fn two_spellings_of_a_key_matter_inside_one_account() {
    let with = |rows: &str| {
        Folder::rating(
            "usage { user: text }\ncharge seats { bill distinct(user) at 5 USD }",
            &format!("time,account,user\n{rows}"),
        )
    };
    with("2026-03-01,a,7\n2026-03-01,a,7.0\n").doubts(EVAL, "similar_keys", "of `a` have `7` and `7.0`");
    with("2026-03-01,a,ann\n2026-03-01,a,Ann\n").doubts(EVAL, "similar_keys", "two values of `user`");
    with("2026-03-01,a,ann\n2026-03-01,b,Ann\n").has_no_doubt(EVAL);
    let ids: String = (0..1001).map(|id| format!("2026-03-01,a,x{id}\n")).collect();
    with(&format!("{ids}2026-03-01,a,X5\n")).has_no_doubt(EVAL);
}

/// Each of `days` has the calls of one day's rows.
fn corrections(charges: &str, days: &[&[i32]]) -> Folder {
    let rows = (1..)
        .zip(days)
        .flat_map(|(day, rows)| rows.iter().map(move |calls| format!("2026-03-0{day},{calls}\n")));
    Folder::rating(
        &format!("usage {{ calls: amount allow negative }}\n{charges}"),
        &format!("time,calls\n{}", rows.collect::<String>()),
    )
}

const FLOORS: [&str; 6] = [
    "charge c { bill sum(calls) beyond 100 at 1 USD }",
    "charge c { bill (sum(calls) at 1 USD) at least 100 USD }",
    "charge c { bill max(sum(calls), 100) at 1 USD }",
    "charge c { when sum(calls) > 100\nbill sum(calls) at 1 USD }",
    "charge c { bill sum(calls) at 1 USD }\ncharge minimum { bill 100 USD beyond c }",
    "charge c { bill sum((sum(calls) beyond 100) per hour) at 1 USD }",
];

#[test]
fn a_correction_that_a_floor_swallows() {
    for charges in FLOORS {
        for second in [&[-50][..], &[60, -50], &[120, -50]] {
            corrections(charges, &[&[300], second]).doubts(
                EVAL,
                "lost_correction",
                "`sum(calls)` for 2026-03-02",
            );
        }
        let folder = corrections(charges, &[&[300], &[60, -50]]);
        folder.doubts(&format!("{EVAL} --from 2026-03-02"), "lost_correction", "2026-03-02");
        folder.doubts("ledger t.tariff u.csv --balance 900", "lost_correction", "2026-03-02");
    }
    let monthly = "charge c { bill sum(calls) beyond (100 beyond sum(calls) earlier this month) at 1 USD }";
    corrections(monthly, &[&[300], &[-50]]).doubts(EVAL, "lost_correction", "2026-03-02");
    corrections(monthly, &[&[60], &[30, -5]]).has_no_doubt(EVAL);
    let tiers = "price p in USD graduated {\n| from | price |\n| 0 | 0 |\n| 100 | 1 |\n}\ncharge c { bill sum(calls) at p }";
    corrections(tiers, &[&[300], &[60, -50], &[70, -1]]).doubts(EVAL, "lost_correction", "2 such sums");
}

#[test]
fn a_correction_that_a_pooled_allowance_swallows() {
    let pooled = |charge: &str, second: i32| {
        Folder::rating(
            &format!("usage {{ calls: amount allow negative }}\ncharge c {{ bill {charge} }}"),
            &format!(
                "time,account,calls\n2026-03-01,a,200\n2026-03-01,b,100\n\
                 2026-03-02,a,60\n2026-03-02,a,-50\n2026-03-02,b,{second}\n"
            ),
        )
    };
    let allowance = "sum(calls) beyond 100 at 1 USD shared across accounts by sum(calls)";
    pooled(allowance, 20).doubts(EVAL, "lost_correction", "for all accounts, 2026-03-02");
    assert_eq!(pooled(allowance, 20).total(EVAL), "200");
    pooled(allowance, 200).has_no_doubt(EVAL);
    assert_eq!(pooled(allowance, 200).total(EVAL), "310");
    pooled("sum(calls) at (if (sum(calls) across accounts) > 100 then 1 USD else 2 USD)", 20)
        .has_no_doubt(EVAL);
}

#[test]
fn a_correction_that_takes_effect_or_fits_its_period() {
    for charges in FLOORS {
        for days in [&[&[300, -50][..]][..], &[&[80, -50]], &[&[90], &[80, -50]], &[&[300], &[50, -50]]] {
            corrections(charges, days).has_no_doubt(EVAL);
        }
    }
    for charges in [
        "charge c { bill sum(calls) at 1 USD }",
        "charge c { bill sum(calls) at most 1000 at 1 USD }",
        "charge c { bill sum(calls) at least 0 at 2 USD }\ndiscount d { bill 0 beyond sum(calls) at 1 USD }",
    ] {
        corrections(charges, &[&[300], &[-50], &[60, -50]]).has_no_doubt(EVAL);
    }
    corrections("charge c { bill sum(calls) rounded up to 100 at 1 USD }", &[&[300], &[60, -5]])
        .has_no_doubt(EVAL);
}

#[test]
fn looking_for_lost_corrections_changes_no_amount_and_tells_keys_apart() {
    let folder = Folder::rating(
        "usage { site: text\ncalls: amount allow negative }\n\
         charge c by site { bill sum(calls) beyond 100 at 1 USD }\ncharge tax { bill 10% * subtotal }",
        "time,site,calls\n2026-03-01,x,300\n2026-03-01,x,-50\n2026-03-01,y,-50\n",
    );
    folder.doubts(EVAL, "lost_correction", "for 2026-03-01, y does");
    assert_eq!(folder.total(EVAL), "165");
}

#[test]
fn fees_that_are_left_out_for_want_of_dates() {
    let folder =
        Folder::rating(&format!("{CALLS}{PLANS}"), "time,account,calls\n2026-03-01,a,1\n2026-03-02,b,1\n");
    let folder = folder.with("a.csv", "account,plan\na,pro\nb,free\nidle,free\n");
    folder.doubts(
        LISTED,
        "unbilled_fees",
        "of `a` are left out of periods without usage, first on 2026-03-02",
    );
    folder.doubts(&format!("{LISTED} --from 2026-03-01"), "unbilled_fees", "`a`");
    folder.has_no_doubt(&format!("{LISTED} --to 2026-03-03"));
    let folder = folder.with("a.csv", "account,plan\na,free\nb,free\nidle,pro\n");
    folder.doubts(&format!("{LISTED} --to 2026-03-03"), "unbilled_fees", "of `idle`");
    folder.has_no_doubt(&format!("{LISTED} --from 2026-03-01 --to 2026-03-03"));
    let ended = "account,from,plan\na,,pro\na,2026-03-02,free\nb,2026-03-02,pro\nlater,2026-04-01,pro\n";
    folder.with("a.csv", ended).has_no_doubt(LISTED);
}

fn own_periods(usage: &str) -> Folder {
    let header =
        "tariff \"T\"\ncurrency USD\ntimezone UTC\nbilled monthly from signup\noption signup: date\n";
    Folder::new()
        .with("t.tariff", format!("{header}{CALLS}charge fee {{ bill 9 USD }}"))
        .with("a.csv", "account,signup\na,2026-01-10\nb,2026-02-20\n")
        .with("u.csv", usage)
}

#[test]
fn dates_that_bill_none_of_the_usage_in_them() {
    let between = |from: &str, to: &str| format!("{LISTED} --from 2026-{from} --to 2026-{to}");
    let folder = own_periods("time,account,calls\n2026-03-12,a,5\n");
    folder.doubts(&between("03-11", "03-15"), "partial_period", "the usage that `a` had");
    folder.doubts(&between("03-01", "04-01"), "partial_period", "`a`");
    folder.has_no_doubt(&between("03-13", "03-15"));
    folder.has_no_doubt(&between("03-11", "04-10"));
    let folder = own_periods("time,account,calls\n2026-02-05,a,1\n2026-02-25,a,5\n2026-02-25,b,5\n");
    folder.has_no_doubt(&between("02-01", "03-01"));
    folder.doubts(&between("02-24", "03-11"), "partial_period", "that `b` had");
    let folder = own_periods("start,end,account,calls\n2026-03-12,2026-03-13,a,5\n");
    folder.doubts(&between("03-11", "03-15"), "partial_period", "`a`");
}

#[test]
fn accounts_with_their_own_periods_miss_only_whole_ones() {
    own_periods("time,account,calls\n2026-03-12,a,5\n2026-03-25,b,5\n").has_no_doubt(LISTED);
    own_periods("time,account,calls\n2026-03-12,a,5\n2026-04-25,b,5\n").doubts(
        LISTED,
        "unbilled_fees",
        "`a` and `b`",
    );
}

#[test]
fn a_quoter_refuses_a_doubtful_row_after_one_like_it_has_passed() {
    let source =
        format!("{}usage {{ calls: amount allow negative }}\n{PLANS}{}", crate::support::HEADER, FLOORS[0]);
    let tariff = tariffc::Tariff::compile("t", &source).unwrap();
    let listed = tariff.rating().accounts("a.csv", "account,plan\na,free\nidle,pro\n".as_bytes());
    let mut quoter = listed.quoter(["time", "account", "calls"]).unwrap();
    let mut quote = |account, calls| {
        quoter.quote(["2026-03-01", account, calls]).map_err(|error| error.diagnostics()[0].code().to_owned())
    };
    assert_eq!(quote("a", "105"), Ok(5.into()));
    assert_eq!(quote("b", "105").unwrap_err(), "tariff::unlisted_account");
    assert_eq!(quote("a", "-5").unwrap_err(), "tariff::lost_correction");
}

#[test]
fn a_pack_that_holds_while_its_ratio_is_unknown() {
    let with = |day: &str| {
        crate::support::usage(format!("time,region,traffic\n{day},CN,5\n"))
            .with("p.csv", "time,size\n2021-12-01,100 GB\n")
    };
    let line = "eval tencent/leb u.csv --purchases p.csv --whole-history";
    with("2021-12-20").doubts(line, "short_history", "holds on 2021-12-20, when the tariff does not know");
    with("2022-01-20").has_no_doubt(line);
}

#[test]
fn a_resource_that_is_closed_under_another_spelling_gets_a_warning() {
    let tariff = "usage by resource until state is off { state: on | off }\ncharge c { bill sum(duration) at 1 USD/h }";
    let line = "eval t.tariff u.csv --to 2026-03-02 --strict";
    let log = |account: &str, closed: &str| {
        let rows = format!("2026-03-01 00:00,a,i-A1,on\n2026-03-01 02:00,{account},{closed},off\n");
        Folder::rating(tariff, &format!("time,account,resource,state\n{rows}"))
    };
    log("a", "i-a1").refuses(line, 1, &["`i-A1` and `i-a1` are two resources"]);
    assert_eq!([log("a", "i-A1").total(line), log("b", "i-a1").total(line)], ["2", "24"]);
}
