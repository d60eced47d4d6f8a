//! The checksum that shows a reading to be as the query wrote it. A tool that guesses types may have turned `007`
//! into `7`, or rounded a long number.

use md5::{Digest, Md5};

use super::column;
use crate::base::text::join;
use crate::base::time::Zone;

pub const CHECKSUM_DIGITS: usize = 16;

fn is_numbered(title: &str, name: &str) -> bool {
    title.rsplit_once('_').is_some_and(|(own, number)| own == name && number.parse::<u32>().is_ok())
}

/// Whether a column holds decimal results. The checksum ignores their trailing zeros.
pub fn is_decimal(title: &str) -> bool {
    ["sum", "result", "rival", "ranked", "above"].iter().any(|name| is_numbered(title, name))
}

/// The checksum of a reading's cells that are not empty, in the order of their titles. A time counts as its
/// microseconds, however it is written. `query/output.rs` computes the same in SQL.
pub fn checksum<'a>(cells: impl Iterator<Item = (&'a str, &'a str)>) -> String {
    let unchecked = ["", column::READING, column::READINGS, column::RUN, column::CHECKSUM];
    let mut cells: Vec<_> =
        cells.filter(|(title, cell)| !cell.is_empty() && !unchecked.contains(title)).collect();
    cells.sort_unstable();
    let plain = |(title, cell): (&str, &str)| {
        let is_time = title.ends_with("_at") || is_numbered(title, "moment");
        match is_time.then(|| Zone::utc().read(cell).ok()).flatten() {
            Some(at) => format!("{title}={}", at.microseconds()),
            None if is_decimal(title) && cell.contains('.') => {
                format!("{title}={}", cell.trim_end_matches('0').trim_end_matches('.'))
            }
            None => format!("{title}={cell}"),
        }
    };
    let digest = Md5::digest(join(cells.into_iter().map(plain), " "));
    join(digest.iter().take(CHECKSUM_DIGITS / 2).map(|byte| format!("{byte:02x}")), "")
}
