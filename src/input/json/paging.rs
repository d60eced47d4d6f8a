//! Detects that an API reply is not the last page.

use super::record::flatten;
use crate::base::text::{is_in_word_list, normalize_name};

/// Words that follow `next` in the key of a link to a page.
const POINTERS: &str =
    "page token cursor link url uri href offset marker key record continuation start after batch index id";

/// Words that follow `next` in a key about the account, such as `next_invoice_date`.
const ACCOUNT_WORDS: &str = "invoice bill payment charge renew reset due";

/// Keys that are set only while more pages follow.
const MORE_PAGES_KEYS: &str = "hasmore hasnext hasnextpage more moreresults moreavailable istruncated truncated continuationtoken \
                    lastevaluatedkey";

/// Keys that are false while more pages follow.
const LAST_PAGE_KEYS: &str = "islast islastpage";

const PAGE_NUMBER_KEYS: &str = "page currentpage pagenumber";
const PAGE_COUNT_KEYS: &str = "pages totalpages pagecount numpages lastpage";

fn points_to_next_page(key: &str) -> bool {
    let is_pointer = |rest: &str| rest.is_empty() || POINTERS.split(' ').any(|word| rest.contains(word));
    is_in_word_list(key, MORE_PAGES_KEYS) || key.strip_prefix("next").is_some_and(is_pointer)
}

/// Whether any other `next` key, such as `next_results`, has a text or `true` that may lead to a page.
fn may_point_on(key: &str, value: &str) -> bool {
    let is_unknown = |rest: &str| !ACCOUNT_WORDS.split(' ').any(|word| rest.contains(word));
    (value == "true" || value.starts_with('"')) && key.strip_prefix("next").is_some_and(is_unknown)
}

/// The key by which a reply says that more pages follow.
pub fn next_page_key(reply: &str) -> Option<String> {
    let (mut found, mut page, mut pages) = (None, None, None);
    _ = flatten(reply, &mut |path, value| {
        let keys: Vec<String> = path.split('.').map(normalize_name).collect();
        let (last, number) = (keys.last().map_or("", String::as_str), value.parse::<u64>().ok());
        let is_set =
            !["null", "false", "\"\"", "\"false\"", "0", "-1"].contains(&value) && !value.starts_with('[');
        if (is_set && (keys.iter().any(|key| points_to_next_page(key)) || may_point_on(last, value)))
            || (value == "false" && is_in_word_list(last, LAST_PAGE_KEYS))
        {
            found.get_or_insert_with(|| path.to_owned());
        }
        page = page.or(number.filter(|_| is_in_word_list(last, PAGE_NUMBER_KEYS)));
        pages = pages.take().or(number
            .filter(|_| is_in_word_list(last, PAGE_COUNT_KEYS))
            .map(|count| (count, path.to_owned())));
        Ok(())
    });
    // Page 0 counts as page 1, since an API that has it counts from 0.
    let is_early = |count: u64| page.is_some_and(|page| page.max(1) < count);
    found.or(pages.filter(|(count, _)| is_early(*count)).map(|(_, path)| path))
}
