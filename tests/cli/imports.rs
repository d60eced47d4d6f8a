//! Libraries, aliases, `extends` and pins.

use crate::support::{Folder, HEADER, usage};

const TWO_DAYS: &str = "time,region,traffic\n2022-01-03,CN,100\n2022-01-04,CN,100\n";

#[test]
fn an_extension_replaces_by_name_in_every_version() {
    let folder = usage(TWO_DAYS).with("c.tariff", "tariff \"C\"\nextends \"tencent/leb\"\nprice traffic_rate = 0.05 USD/GB\ndiscount off { bill 10% * playback }\n");
    assert_eq!(folder.total("eval c.tariff u.csv"), "9");
}

#[test]
fn an_extension_can_start_later_than_its_base() {
    let folder = usage(TWO_DAYS).with(
        "c.tariff",
        "tariff \"C\"\nextends \"tencent/leb\"\nversion from 2022-01-04 { remove playback }\n",
    );
    assert_eq!(folder.total("eval c.tariff u.csv"), "8.35");
}

#[test]
fn a_pin_holds_through_every_import() {
    let folder = usage("time,region,direction,traffic,bandwidth\n2023-01-01,CN,up,10,101\n")
        .with("c.tariff", "tariff \"C\"\nextends \"tencent/leb@2021-12-01\"\nbilled monthly\n");
    assert_eq!(folder.total("eval c.tariff u.csv"), "0.417");
    assert_eq!(folder.total("eval tencent/leb@2021-12-01 u.csv"), "0.417");
}

#[test]
fn what_is_imported_keeps_its_unit_base() {
    let folder = Folder::rating(
        "import \"lib/binary.tariff\"\nimport \"lib/plain.tariff\"\nusage { data: amount in B }\n\
         charge c { bill sum(data) beyond (stated + inherited + 1 KB) at 1 USD/B }",
        "time,data\n2024-01-01,4000\n",
    );
    let folder = folder
        .with("lib/binary.tariff", "units base 1024\nlet stated = 1 KB\n")
        .with("lib/plain.tariff", "let inherited = 1 KB\n");
    assert_eq!(folder.total("eval t.tariff u.csv"), "976");
}

#[test]
fn an_alias_follows_its_own_versions_and_brings_no_charges() {
    let list = format!(
        "{HEADER}option size: s | l = s\nusage {{ calls: amount }}\nmeter made = sum(calls)\ncharge fee {{ bill 1000 USD }}\n\
         version {{ let rate = if size is s then 1 USD else 5 USD }}\nversion from 2024-01-02 {{ let rate = 2 USD }}\n"
    );
    let own =
        "import \"list.tariff\" as list\nusage { calls: amount }\ncharge c { bill list.made at list.rate }\n";
    let calls = "time,calls\n2024-01-01,10\n2024-01-02,10\n";
    assert_eq!(Folder::rating(own, calls).with("list.tariff", &list).total("eval t.tariff u.csv"), "30");
    let with_option =
        Folder::rating(&format!("{own}option size: l | s = l\n"), calls).with("list.tariff", &list);
    assert_eq!(with_option.total("eval t.tariff u.csv"), "70");
    Folder::rating(&own.replace("list.rate", "list.fee"), calls).with("list.tariff", &list).refuses(
        "check t.tariff",
        1,
        &["does not bring charges"],
    );
    Folder::rating(&own.replace("calls: amount", "calls: amount in h"), calls)
        .with("list.tariff", &list)
        .refuses("check t.tariff", 1, &["field `calls`"]);
}

#[test]
fn a_library_reached_twice_is_one_and_a_cycle_is_refused() {
    let folder = Folder::rating(
        "import \"a.tariff\"\nimport \"sub/../b.tariff\"\ncharge c { bill fee }",
        "time\n2024-01-01\n",
    );
    let folder = folder
        .with("a.tariff", "import \"b.tariff\"\n")
        .with("sub/keep", "")
        .with("b.tariff", "let fee = 3 USD\n");
    assert_eq!(folder.total("eval t.tariff u.csv"), "3");
    folder.with("b.tariff", "import \"a.tariff\"\n").refuses(
        "check t.tariff",
        1,
        &["a.tariff -> b.tariff -> a.tariff", "1 error"],
    );
}

#[test]
fn an_extension_reads_a_charge_that_only_later_versions_have() {
    let rows = "time,region,direction,traffic,bandwidth\n2021-06-01,CN,up,10,101\n2022-01-04,CN,up,10,101\n";
    let folder = usage(rows).with(
        "c.tariff",
        "tariff \"C\"\nextends \"tencent/leb\"\ndiscount off by zone { bill 50% * push }\n",
    );
    assert_eq!(folder.total("eval c.tariff u.csv"), "0.2115");
}

#[test]
fn an_extension_replaces_regions_that_an_alias_shares() {
    let regions = "regions zone of region {\n mainland = CN, IS\n overseas = *\n}\n";
    let folder = usage("time,region,direction,traffic,bandwidth\n2021-12-01,Iceland,up,10,101\n");
    let folder =
        folder.with("c.tariff", format!("tariff \"C\"\nextends \"tencent/leb@2021-12-01\"\n{regions}"));
    assert_eq!(folder.total("eval c.tariff u.csv"), "0.417");
}
