//! What the language means. Each file in tests/language states its right values as examples.

use crate::support::{Folder, root, run_in};

#[test]
fn the_examples_pass() {
    let ran = run_in(root(), "test tests/language", b"");
    assert_eq!(ran.code, 0, "{}", ran.err);
    assert!(!ran.out.contains("none "), "{}", ran.out);
}

#[test]
fn a_tariff_reads_the_same_however_it_was_saved() {
    let text = std::fs::read_to_string(root().join("tests/language/tables.tariff")).unwrap();
    let utf16: Vec<u8> = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [
        format!("\u{feff}{}", text.replace('\n', "\r\n")).into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        utf16,
    ] {
        assert!(
            Folder::new().with("t.tariff", bytes).ok("test t.tariff").out.ends_with("6 passed, 0 failed\n")
        );
    }
}

#[test]
fn a_name_that_could_be_two_places_is_refused() {
    let tariff = "place ca in US\nusage {\n region: place\n calls: amount\n}\nregions zone of region {\n na = US, CA\n rest = *\n}\n\
                  charge c by zone { bill sum(calls) at (if zone is na then 1 USD else 2 USD) }";
    let rate = |place: &str| Folder::rating(tariff, &format!("time,region,calls\n2024-01-01,{place},1\n"));
    rate("NA").refuses("eval t.tariff u.csv", 1, &["could mean the region `na` or `Namibia`"]);
    rate("CA").refuses("eval t.tariff u.csv", 1, &["could mean `ca` or `Canada`"]);
    for (place, total) in [("na", "1"), ("Canada", "1"), ("ca", "1"), ("Namibia", "2")] {
        assert_eq!(rate(place).total("eval t.tariff u.csv"), total, "{place}");
    }
}

#[test]
fn a_region_of_one_place_is_that_place() {
    let tariff = "usage {\n region: place\n calls: amount\n}\nregions zone of region {\n home = DE\n rest = *\n}\n\
                  charge c by region { bill sum(calls) beyond 10 at 1 USD }";
    assert_eq!(
        Folder::rating(tariff, "time,region,calls\n2024-01-01,home,6\n2024-01-01,DE,6\n")
            .total("eval t.tariff u.csv"),
        "2"
    );
}
