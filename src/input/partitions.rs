//! Hive partitions: folders named `column=value`, which give that value to all rows in them.

/// The columns and values that the folders of a path name, as in `account=acme/part-0.parquet`.
pub fn partitions(name: &str) -> Vec<(String, String)> {
    let folders = name.rsplit(['/', '\\']).skip(1).filter_map(|folder| folder.split_once('='));
    let decoded = |text: &str| {
        percent_encoding::percent_decode_str(text)
            .decode_utf8_lossy()
            .replace("__HIVE_DEFAULT_PARTITION__", "")
    };
    folders.map(|(key, value)| (decoded(key), decoded(value))).collect()
}
