//! The words that mark a row as a total, or as a footer below the table.

use std::sync::LazyLock;

use crate::base::text::{is_in_word_list, normalize_name};

const TOTALS: &str = "total totals grandtotal subtotal subtotals sum summe zwischensumme gesamt gesamtsumme insgesamt totale totaal \
                      totalgeneral soustotal jumlah 合计 总计 合計 總計 総計 小计 小計 합계 총계 소계 итого всего";

/// Words that follow `Total` in a label such as `Total for March`, and not in the name of a company.
const AFTER_TOTAL: &str =
    "for of all by per to usage amount paid payments due day daily week month monthly period year";

/// Words that start a footer.
const REMARKS: &str = "generated exported created printed downloaded prepared produced extracted report source note notes page \
                       end eof copyright confidential disclaimer showing last updated all erstellt quelle stand hinweis seite";

/// Words for what a footer counts.
const COUNTED: &str = "row rows record records line lines result results count";

/// Words by which a footer says that the table is incomplete.
const CUT_SHORT: &str =
    "truncated limit exceeded partial incomplete error failed timeout first more continued";

/// Whether a text is only a word for "total", which is unlikely to be an account's name.
pub fn is_bare_total(text: &str) -> bool {
    static FOLDED: LazyLock<Vec<String>> =
        LazyLock::new(|| TOTALS.split_whitespace().map(normalize_name).collect());
    text.len() < 40 && FOLDED.contains(&normalize_name(text))
}

/// Whether a cell labels a total, in one of several languages: `Total`, `Daily total`, `acme Total`, `Total for March`.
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
            normalize_name(before) != "in" && normalize_name(last) != "sum"
        }
        [first, next, ..] if is_bare_total(first) => {
            normalize_name(first).starts_with("sub")
                || first.ends_with(':')
                || !next.starts_with(char::is_alphabetic)
                || is_in_word_list(&normalize_name(next), AFTER_TOTAL)
                || crate::base::time::month_named(next).is_some()
        }
        [first, second, ..] => is_bare_total(&format!("{first}{second}")),
        _ => false,
    }
}

fn words(text: &str) -> impl Iterator<Item = String> {
    text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).map(normalize_name)
}

/// Whether a line gives the number of rows: `(3 rows affected)`, `Record count: 3`.
pub fn counts_rows(text: &str) -> bool {
    let words: Vec<String> = words(text).collect();
    let is_figure = |word: &&String| word.bytes().all(|byte| byte.is_ascii_digit());
    words.len() <= 5
        && words.iter().filter(is_figure).count() == 1
        && words.iter().any(|word| is_in_word_list(word, COUNTED))
        && words.iter().all(|word| {
            is_figure(&word)
                || is_in_word_list(word, COUNTED)
                || is_in_word_list(word, "affected selected returned exported number of in set")
        })
}

/// Whether a line starts with a comment sign, or with a word that is typical of footers.
pub fn starts_remark(text: &str) -> bool {
    let text = text.trim_start_matches(['"', ',', ';', '\t', '|', ' ']);
    text.starts_with(['#', '*', '©'])
        || text.starts_with("--")
        || words(text)
            .next()
            .is_some_and(|word| is_in_word_list(&word, REMARKS) && (word != "all" || words(text).count() > 3))
}

/// Whether a footer says that rows are missing.
pub fn says_cut_short(text: &str) -> bool {
    words(text).any(|word| is_in_word_list(&word, CUT_SHORT)) || says_partial(text)
}

/// Whether a line says that it heads a part of the rows: `Page 1 of 3`, `Showing 100 of 9000 rows`. This is stricter
/// than `says_cut_short`, because above the header `First quarter` is only a title.
pub fn says_partial(text: &str) -> bool {
    let words: Vec<String> = words(text).collect();
    let is_part = |own: &[String]| {
        own[1] == "of" && own[0].parse::<u64>().ok().zip(own[2].parse().ok()).is_some_and(|(a, b)| a < b)
    };
    let counts =
        words.iter().any(|word| is_in_word_list(word, COUNTED) || is_in_word_list(word, "page showing part"));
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
