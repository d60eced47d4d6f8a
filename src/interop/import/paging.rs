//! Replies that come a page at a time, and the pages that are missing among them.

use std::collections::BTreeMap;

use serde_json::value::RawValue;

use super::json::{self, Flaw, Item, Reader, Want, has_key, is_key};
use crate::base::diag::{Code, Diagnostic};
use crate::input::Source;

pub struct Shape {
    pub format: &'static str,
    pub list: &'static str,
    /// The key of what leads to the next page.
    pub link: &'static str,
}

#[derive(Default)]
struct Page {
    file: String,
    items: u64,
    link: Option<String>,
}

struct Pager<'a> {
    shape: &'a Shape,
    take: &'a mut dyn FnMut(&Item) -> Result<(), Flaw>,
    open: Page,
    pages: Vec<Page>,
}

/// Hands over each item, and warns of missing pages. A file may also be a list of pages, or of items.
pub fn read(
    sources: Vec<Source>,
    shape: &Shape,
    take: &mut dyn FnMut(&Item) -> Result<(), Flaw>,
) -> Result<Vec<Diagnostic>, Diagnostic> {
    let mut pager = Pager { shape, take, open: Page::default(), pages: Vec::new() };
    sources.into_iter().try_for_each(|source| json::walk(source, &mut pager))?;
    let help = "fetch every page, and name them all: the tariff lacks their prices, and may lack a SKU's upper tiers";
    let warning = |message| Diagnostic::new(Code::MissingPage, message).with_help(help);
    Ok(missing(&pager.pages).into_iter().map(warning).collect())
}

impl Reader for Pager<'_> {
    fn format(&self) -> &'static str {
        self.shape.format
    }

    fn want(&self, path: &[&str]) -> Want {
        match path {
            [] => Want::EachPart,
            [key] if is_key(key, self.shape.list) => Want::EachPart,
            [key] if !key.is_empty() && !is_key(key, self.shape.link) => Want::Nothing,
            _ => Want::Whole,
        }
    }

    fn take(&mut self, path: &[&str], value: &RawValue) -> Result<(), Flaw> {
        if matches!(path, [key] if !key.is_empty()) {
            self.open.link = json::text(value).filter(|link| !link.is_empty());
            return Ok(());
        }
        let item = Item::of(value)?;
        if path.len() > 1 || item.get(self.shape.list).is_none() {
            self.open.items += 1;
            return (self.take)(&item);
        }
        let items = item.list(self.shape.list)?;
        self.pages.push(Page {
            items: items.len() as u64,
            link: item.text(self.shape.link),
            ..Page::default()
        });
        items.into_iter().try_for_each(|own| (self.take)(&Item::of(own)?))
    }

    fn close(&mut self, file: &str, keys: &[String]) -> bool {
        let (page, known) =
            (std::mem::take(&mut self.open), self.pages.iter().filter(|own| !own.file.is_empty()).count());
        self.pages.extend((has_key(keys, self.shape.list) || page.items > 0).then_some(page));
        self.pages[known..].iter_mut().for_each(|page| page.file = file.into());
        self.pages.len() > known
    }
}

/// The query of a link, and how many items it skips.
fn position(link: &str) -> Option<(String, u64)> {
    let link = link.replace("%24", "$");
    let (before, after) = link.split_once("$skip=")?;
    let (number, after) = after.split_once('&').unwrap_or((after, ""));
    Some((format!("{before}{after}"), number.parse().ok()?))
}

fn missing(pages: &[Page]) -> Vec<String> {
    let mut queries: BTreeMap<String, Vec<(Option<u64>, &Page)>> = BTreeMap::new();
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
