//! The words by which a row says that it is a total, or a remark below the table.

use std::sync::LazyLock;

use crate::base::text::{fold, is_among};

const TOTALS: &str = "total totals grandtotal subtotal subtotals sum summe zwischensumme gesamt gesamtsumme insgesamt totale totaal \
                      totalgeneral soustotal jumlah 合计 总计 合計 總計 総計 小计 小計 합계 총계 소계 итого всего";

/// What follows the word in `Total for March`, and not in the name of a company.
const AFTER_TOTAL: &str =
    "for of all by per to usage amount paid payments due day daily week month monthly period year";

/// What a footer starts with.
const REMARKS: &str = "generated exported created printed downloaded prepared produced extracted report source note notes page \
                       end eof copyright confidential disclaimer showing last updated all erstellt quelle stand hinweis seite";

/// What a footer counts.
const COUNTED: &str = "row rows record records line lines result results count";

/// What a footer says if the table is not whole.
const CUT_SHORT: &str =
    "truncated limit exceeded partial incomplete error failed timeout first more continued";

/// The word alone, which no account is likely to be called.
pub fn is_bare_total(text: &str) -> bool {
    static FOLDED: LazyLock<Vec<String>> = LazyLock::new(|| TOTALS.split_whitespace().map(fold).collect());
    text.len() < 40 && FOLDED.contains(&fold(text))
}

/// `Total`, `Daily total`, `acme Total` or `Total for March`, in some languages.
pub fn is_total(cell: &[u8]) -> bool {
    let has_root =
        |part: &[u8]| [b"tot", b"sum", b"sam", b"jum"].iter().any(|own| part.eq_ignore_ascii_case(*own));
    if cell.len() >= 60 || (cell.is_ascii() && !cell.windows(3).any(has_root)) {
        return false;
    }
    let text = String::from_utf8_lossy(cell);
    let words: Vec<&str> = text.split_whitespace().collect();
    match words[..] {
        _ if is_bare_total(&text) => true,
        [.., before, last] if words.len() <= 4 && is_bare_total(last) => {
            fold(before) != "in" && fold(last) != "sum"
        }
        [first, next, ..] if is_bare_total(first) => {
            fold(first).starts_with("sub")
                || first.ends_with(':')
                || !next.starts_with(char::is_alphabetic)
                || is_among(&fold(next), AFTER_TOTAL)
                || crate::base::time::month_named(next).is_some()
        }
        [first, second, ..] => is_bare_total(&format!("{first}{second}")),
        _ => false,
    }
}

fn words(text: &str) -> impl Iterator<Item = String> {
    text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).map(fold)
}

/// Whether a line gives the number of rows: `(3 rows affected)`, `Record count: 3`.
pub fn counts_rows(text: &str) -> bool {
    let words: Vec<String> = words(text).collect();
    let is_figure = |word: &&String| word.bytes().all(|byte| byte.is_ascii_digit());
    words.len() <= 5
        && words.iter().filter(is_figure).count() == 1
        && words.iter().any(|word| is_among(word, COUNTED))
        && words.iter().all(|word| {
            is_figure(&word)
                || is_among(word, COUNTED)
                || is_among(word, "affected selected returned exported number of in set")
        })
}

/// Whether a line starts as only a remark does.
pub fn starts_remark(text: &str) -> bool {
    let text = text.trim_start_matches(['"', ',', ';', '\t', '|', ' ']);
    text.starts_with(['#', '*', '©'])
        || text.starts_with("--")
        || words(text)
            .next()
            .is_some_and(|word| is_among(&word, REMARKS) && (word != "all" || words(text).count() > 3))
}

/// Whether a footer says that rows are missing.
pub fn says_cut_short(text: &str) -> bool {
    words(text).any(|word| is_among(&word, CUT_SHORT)) || says_part(text)
}

/// The same for a line above the header, where `First quarter` is a title: `Page 1 of 3`, `Showing 100 of 9000 rows`.
pub fn says_part(text: &str) -> bool {
    let words: Vec<String> = words(text).collect();
    let is_part = |own: &[String]| {
        own[1] == "of" && own[0].parse::<u64>().ok().zip(own[2].parse().ok()).is_some_and(|(a, b)| a < b)
    };
    let counts = words.iter().any(|word| is_among(word, COUNTED) || is_among(word, "page showing part"));
    words.iter().any(|word| word == "truncated") || (counts && words.windows(3).any(is_part))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_total_is_told_from_a_name() {
        for text in "TOTAL:|Grand Total|Sub-total|acme Total|Daily total|Total for acme|Total March|Total (GB)|Subtotal EU|Grand total 2026|合计".split('|') {
            assert!(is_total(text.as_bytes()), "{text}");
        }
        for text in
            "Total Wine|TotalEnergies|total_tokens|requests_total|Dim Sum|5 GB in total|summer|".split('|')
        {
            assert!(!is_total(text.as_bytes()), "{text}");
        }
    }
}
