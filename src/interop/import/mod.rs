//! Price lists and price pages to the text of a tariff. It knows their formats, and no price.

mod aws;
mod azure;
mod gcp;
mod json;
mod list;
pub mod page;
mod paging;
mod source_text;
mod timeline;
mod write;

use crate::base::diag::Diagnostic;
use crate::input::{Filter, Source};
use list::List;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ListFormat {
    Aws,
    Azure,
    Gcp,
}

pub struct Imported {
    pub text: String,
    pub notes: Vec<Diagnostic>,
}

/// With `is_undated`, the newest price of each SKU holds for all time.
pub fn price_list(
    format: ListFormat,
    sources: Vec<Source>,
    filters: &[Filter],
    is_undated: bool,
) -> Result<Imported, Diagnostic> {
    let mut list = List::new(filters);
    match format {
        ListFormat::Aws => aws::read(sources, &mut list),
        ListFormat::Azure => azure::read(sources, &mut list),
        ListFormat::Gcp => gcp::read(sources, &mut list),
    }?;
    let currency = list.settle()?;
    let offers = timeline::offers(&mut list, is_undated);
    if offers.is_empty() {
        return Err(list.nothing_left());
    }
    let text = write::tariff(&list, &currency, &offers)?;
    Ok(Imported { text, notes: list.into_notes() })
}
