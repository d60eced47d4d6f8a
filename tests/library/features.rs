//! What every build of the library can read, and how it refuses a format whose feature is off.

use tariffc::{Error, Tariff};

fn total(sources: &[&[u8]]) -> Result<String, Error> {
    let tariff = Tariff::built_in("tencent/leb")?;
    let rating = sources.iter().enumerate();
    let rating =
        rating.fold(tariff.rating(), |rating, (index, bytes)| rating.read(&format!("usage{index}"), *bytes));
    Ok(rating.run()?.total().to_string())
}

#[test]
fn csv_and_json_are_read_from_memory() {
    let row = r#"{"time": "2022-01-04", "region": "MO", "traffic": 22.5}"#;
    for usage in ["time,region,traffic\n2022-01-04,MO,22.5\n", row, &format!("[{row}]")] {
        assert_eq!(total(&[usage.as_bytes()]).unwrap(), "3.366", "{usage}");
    }
}

/// Among several sources, a stream of more than 4 MiB is copied: to a temporary file, or to memory without `files`.
#[test]
fn a_long_stream_is_read_whole() {
    let row = format!("2022-01-04,MO,0.001,{}\n", "x".repeat(200));
    let long = format!("time,region,traffic,note\n{}", row.repeat(22_000));
    assert!(long.len() > 4 << 20);
    assert_eq!(total(&[long.as_bytes(), b"time,region,traffic\n2022-01-04,MO,0.5\n"]).unwrap(), "3.366");
}

#[test]
fn a_format_that_is_turned_off_names_its_feature() {
    let formats: [(&[u8], &str, bool); 3] = [
        (b"PAR1", "parquet", cfg!(feature = "parquet")),
        (b"PK\x03\x04", "xlsx", cfg!(any(feature = "xlsx", feature = "files"))),
        (b"\x28\xb5\x2f\xfd", "files", cfg!(feature = "files")),
    ];
    for (magic, feature, is_on) in formats {
        let error = total(&[magic]).unwrap_err();
        let expected =
            if is_on { "is cut off or damaged".into() } else { format!("needs the feature `{feature}`") };
        assert!(error.diagnostics()[0].message().contains(&expected), "{error}");
    }
}
