//! Turns price lists and price pages into the text of a tariff. This module knows their formats, and no
//! price.
//!
//! A price list goes through three stages. `aws`, `azure` or `gcp` reads it into a `PriceList`, `timeline`
//! turns that into each SKU's changes of price, and `write` prints those as a tariff. Price pages are in
//! `page`.

mod aws;
mod azure;
mod gcp;
mod json;
mod list;
mod object;
pub mod page;
mod paging;
mod source_text;
mod timeline;
mod write;

use crate::base::diag::Diagnostic;
use crate::input::{Source, WhereFilter};
use list::PriceList;

/// The provider whose price list is read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ListFormat {
    Aws,
    Azure,
    Gcp,
}

/// The source text of a tariff, and diagnostics on what it leaves out or may have misread.
pub struct Imported {
    pub text: String,
    pub notes: Vec<Diagnostic>,
}

/// Imports the products of a price list that `filters` keep. With `is_undated`, the newest price of each SKU
/// holds for all time.
pub fn price_list(
    format: ListFormat,
    sources: Vec<Source>,
    filters: &[WhereFilter],
    is_undated: bool,
) -> Result<Imported, Diagnostic> {
    let mut list = PriceList::new(filters);
    match format {
        ListFormat::Aws => aws::read(sources, &mut list),
        ListFormat::Azure => azure::read(sources, &mut list),
        ListFormat::Gcp => gcp::read(sources, &mut list),
    }?;
    let currency = list.select_currency()?;
    let calendar = list.calendar()?;
    let changes = timeline::price_changes(&mut list, &calendar, is_undated);
    if changes.is_empty() {
        return Err(list.no_prices_error());
    }
    let text = write::tariff(&list, &calendar, &currency, &changes)?;
    Ok(Imported { text, notes: list.into_notes() })
}
