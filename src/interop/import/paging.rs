//! Reads API replies that come a page at a time, and warns of pages that are missing.

use std::collections::BTreeMap;

use serde_json::value::RawValue;

use super::json::{self, JsonVisitor, Visit};
use super::object::{self, ItemError, LazyObject, has_key, is_key};
use crate::base::diag::{Code, Diagnostic};
use crate::input::Source;

/// The layout of one API's replies.
pub struct ReplyFormat {
    /// The format's name, for messages.
    pub format: &'static str,
    /// The key of the array of items.
    pub list: &'static str,
    /// The key of the link or the token for the next page.
    pub link: &'static str,
}

#[derive(Default)]
struct ReplyPage {
    /// Empty until the page's document has ended.
    file: String,
    items: u64,
    link: Option<String>,
}

struct Pager<'a> {
    reply: &'a ReplyFormat,
    take: &'a mut dyn FnMut(&LazyObject) -> Result<(), ItemError>,
    /// The page that is being read.
    open: ReplyPage,
    pages: Vec<ReplyPage>,
}

/// Calls `take` with each item, and returns warnings about missing pages. A file may hold pages, an array of
/// pages, or an array of items.
pub fn read(
    sources: Vec<Source>,
    reply: &ReplyFormat,
    take: &mut dyn FnMut(&LazyObject) -> Result<(), ItemError>,
) -> Result<Vec<Diagnostic>, Diagnostic> {
    let mut pager = Pager { reply, take, open: ReplyPage::default(), pages: Vec::new() };
    sources.into_iter().try_for_each(|source| json::walk(source, &mut pager))?;
    let help = "fetch every page, and name them all: the tariff lacks their prices, and may lack a SKU's upper tiers";
    let warning = |message| Diagnostic::new(Code::MissingPage, message).with_help(help);
    Ok(missing(&pager.pages).into_iter().map(warning).collect())
}

impl JsonVisitor for Pager<'_> {
    fn format(&self) -> &'static str {
        self.reply.format
    }

    fn visit(&self, path: &[&str]) -> Visit {
        match path {
            [] => Visit::Descend,
            [key] if is_key(key, self.reply.list) => Visit::Descend,
            [key] if !key.is_empty() && !is_key(key, self.reply.link) => Visit::Skip,
            _ => Visit::Whole,
        }
    }

    fn take(&mut self, path: &[&str], value: &RawValue) -> Result<(), ItemError> {
        if matches!(path, [key] if !key.is_empty()) {
            self.open.link = object::text(value).filter(|link| !link.is_empty());
            return Ok(());
        }
        let item = LazyObject::of(value)?;
        if path.len() > 1 || item.get(self.reply.list).is_none() {
            self.open.items += 1;
            return (self.take)(&item);
        }
        let items = item.list(self.reply.list)?;
        self.pages.push(ReplyPage {
            items: items.len() as u64,
            link: item.text(self.reply.link),
            ..ReplyPage::default()
        });
        items.into_iter().try_for_each(|element| (self.take)(&LazyObject::of(element)?))
    }

    fn close(&mut self, file: &str, keys: &[String]) -> bool {
        let (page, known) =
            (std::mem::take(&mut self.open), self.pages.iter().filter(|page| !page.file.is_empty()).count());
        self.pages.extend((has_key(keys, self.reply.list) || page.items > 0).then_some(page));
        self.pages[known..].iter_mut().for_each(|page| page.file = file.into());
        self.pages.len() > known
    }
}

/// Splits a link with `$skip=N` into the rest of its query, and N.
fn position(link: &str) -> Option<(String, u64)> {
    let link = link.replace("%24", "$");
    let (before, after) = link.split_once("$skip=")?;
    let (number, after) = after.split_once('&').unwrap_or((after, ""));
    Some((format!("{before}{after}"), number.parse().ok()?))
}

/// A message for each gap among `pages`.
///
/// Pages are grouped by the query of their link. Where links have `$skip`, each page must start where the one
/// before it ended. Each query must also have a last page, which is a page without a link.
fn missing(pages: &[ReplyPage]) -> Vec<String> {
    let mut queries: BTreeMap<String, Vec<(Option<u64>, &ReplyPage)>> = BTreeMap::new();
    for (page, link) in pages.iter().filter_map(|page| Some((page, page.link.as_ref()?))) {
        let (query, end) = position(link).unzip();
        queries.entry(query.unwrap_or_default()).or_default().push((end, page));
    }
    let (mut messages, mut last_pages) =
        (Vec::new(), pages.iter().filter(|page| page.link.is_none()).count());
    for mut linked in queries.into_values() {
        linked.sort_by_key(|(end, _)| *end);
        let mut covered = 0;
        for (end, page) in linked.iter().filter_map(|(end, page)| Some(((*end)?, page))) {
            let start = end.saturating_sub(page.items);
            if start > covered {
                messages.push(format!(
                    "the page before `{}` is missing, with items {} to {start}",
                    page.file,
                    covered + 1
                ));
            }
            covered = end;
        }
        match (last_pages.checked_sub(1), linked.last()) {
            (None, Some((_, page))) => {
                messages.push(format!("`{}` has a next page, which is missing", page.file))
            }
            (left, _) => last_pages = left.unwrap_or(0),
        }
    }
    messages
}
