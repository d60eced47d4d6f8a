//! Reads an offer file of the AWS Price List: `products` by SKU, and `terms` by their kind and SKU.

use std::collections::BTreeMap;

use hashbrown::HashMap;
use serde_json::value::RawValue;

use super::json::{self, JsonVisitor, Visit};
use super::list::{FILTERED_OUT, ListedPrice, ListedTier, PriceList};
use super::object::{self, ItemError, LazyObject, has_key, is_key};
use crate::base::diag::{Diagnostic, Severity};
use crate::base::num::Num;
use crate::input::Source;

const HEADER: [&str; 3] = ["offerCode", "version", "publicationDate"];

/// Collects one offer file. The prices are filtered at its end, since `terms` may come before `products`.
struct OfferFile<'l, 'f> {
    list: &'l mut PriceList<'f>,
    /// The values of the `HEADER` keys.
    header: [Option<String>; 3],
    /// For each SKU, whether `--where` keeps its product.
    products: HashMap<String, bool>,
    listed: Vec<ListedPrice>,
    /// The rates that are not imported: a SKU, the reason, and how many.
    omitted: Vec<(String, String, usize)>,
}

pub fn read(sources: Vec<Source>, list: &mut PriceList) -> Result<(), Diagnostic> {
    (list.format, list.key_help) = ("AWS Price List", "the product's SKU");
    let (header, products, listed, omitted) = Default::default();
    let mut offer = OfferFile { list, header, products, listed, omitted };
    sources.into_iter().try_for_each(|source| json::walk(source, &mut offer))
}

impl JsonVisitor for OfferFile<'_, '_> {
    fn format(&self) -> &'static str {
        "an offer file of the AWS Price List"
    }

    fn visit(&self, path: &[&str]) -> Visit {
        match path {
            [] | ["products" | "terms"] | ["terms", _] => Visit::Descend,
            ["products", _] | ["terms", _, _] => Visit::Whole,
            [key] if HEADER.contains(key) => Visit::Whole,
            _ => Visit::Skip,
        }
    }

    fn take(&mut self, path: &[&str], value: &RawValue) -> Result<(), ItemError> {
        match *path {
            ["products", sku] => {
                let product = LazyObject::of(value)?;
                self.products
                    .insert(sku.into(), self.list.keeps(&[&product, &product.object("attributes")?]));
            }
            ["terms", "", _] | ["terms", _, ""] => {
                return Err("its terms are a list, as those of Savings Plans are".into());
            }
            ["terms", kind, sku] => {
                for term in LazyObject::of(value)?.members() {
                    let term = term?;
                    let rates = term.object("priceDimensions")?;
                    if is_key(kind, "OnDemand") {
                        self.on_demand(sku, &term, &rates)?;
                    } else {
                        self.omitted.push((sku.into(), format!("of {kind} terms"), rates.0.len()));
                    }
                }
            }
            [key] => (HEADER.iter().zip(&mut self.header).filter(|(name, _)| **name == key))
                .for_each(|(_, slot)| *slot = object::text(value)),
            _ => {}
        }
        Ok(())
    }

    fn close(&mut self, _: &str, keys: &[String]) -> bool {
        let (products, list) = (std::mem::take(&mut self.products), &mut *self.list);
        let keeps_unknown = list.keeps(&[]);
        let is_wanted = |sku: &str| products.get(sku).copied().unwrap_or(keeps_unknown);
        for (sku, kind, rates) in self.omitted.drain(..) {
            list.omit(if is_wanted(&sku) { &kind } else { FILTERED_OUT }, &sku, rates, Severity::Advice);
        }
        for price in std::mem::take(&mut self.listed) {
            if is_wanted(&price.sku) {
                list.listed.push(price);
            } else {
                list.omit(FILTERED_OUT, &price.sku, price.tiers.len(), Severity::Advice);
            }
        }
        let [offer, version, date] = std::mem::take(&mut self.header);
        let parts = [("offer", &offer), ("version", &version), ("published", &date)];
        let parts = parts.iter().filter_map(|(word, value)| Some(format!(", {word} {}", value.as_ref()?)));
        list.citations.insert(format!("{}{}", list.format, parts.collect::<String>()));
        list.services.extend(offer);
        has_key(keys, "terms")
    }
}

impl OfferFile<'_, '_> {
    /// Reads the `rates` of one on-demand `term`, which are its tiers, into one price for each currency.
    fn on_demand(&mut self, sku: &str, term: &LazyObject, rates: &LazyObject) -> Result<(), ItemError> {
        let (since, mut schedules) = (term.time("effectiveDate")?, BTreeMap::<String, ListedPrice>::new());
        for (code, rate) in rates.0.keys().zip(rates.members()) {
            let rate = rate?;
            let (from, prices) =
                (rate.number("beginRange")?.unwrap_or(Num::ZERO), rate.object("pricePerUnit")?);
            let has_end = rate.text("endRange").is_some_and(|end| !end.eq_ignore_ascii_case("inf"));
            let to = if has_end { rate.number("endRange")? } else { None };
            if prices.0.is_empty() {
                return Err(format!("the rate `{code}` has no `pricePerUnit`"));
            }
            if !rate.list("appliesTo")?.is_empty() {
                self.omitted.push((sku.into(), "as a free tier of other SKUs (`appliesTo`)".into(), 1));
            }
            for currency in prices.0.keys() {
                let price =
                    prices.number(currency)?.ok_or_else(|| format!("the rate `{code}` has no price"))?;
                let new = || ListedPrice {
                    is_pooled: true,
                    ..ListedPrice::new(sku.into(), currency.clone(), since, Vec::with_capacity(1))
                };
                let mut schedule = schedules.remove(currency).unwrap_or_else(new);
                // The lowest tier gives the unit and the description.
                if schedule.tiers.iter().all(|tier| tier.from > from) {
                    schedule = schedule.described(rate.text("unit"), rate.text("description"));
                }
                let code = Some(rate.text("rateCode").unwrap_or_else(|| code.clone()));
                schedule.tiers.push(ListedTier { from: from.clone(), to: to.clone(), price, code });
                schedules.insert(currency.clone(), schedule);
            }
        }
        self.listed.extend(schedules.into_values());
        Ok(())
    }
}
