//! The bulk JSON of the AWS Price List: `products`, then `terms` by their kind and SKU.

use std::collections::BTreeMap;

use hashbrown::HashMap;
use serde_json::value::RawValue;

use super::json::{self, Flaw, Item, Reader, Want, has_key, is_key};
use super::list::{List, Listed, Tier, UNWANTED};
use crate::base::diag::{Diagnostic, Severity};
use crate::base::num::Num;
use crate::input::Source;

const HEADER: [&str; 3] = ["offerCode", "version", "publicationDate"];

struct Offer<'l, 'f> {
    list: &'l mut List<'f>,
    header: [Option<String>; 3],
    /// Whether each product is wanted. Terms wait for the end of the file, since they may come first.
    products: HashMap<String, bool>,
    listed: Vec<Listed>,
    /// A SKU, a kind of rate that is not imported, and how many it has.
    omitted: Vec<(String, String, usize)>,
}

pub fn read(sources: Vec<Source>, list: &mut List) -> Result<(), Diagnostic> {
    (list.format, list.key_help) = ("AWS Price List", "the product's SKU");
    let (header, products, listed, omitted) = Default::default();
    let mut offer = Offer { list, header, products, listed, omitted };
    sources.into_iter().try_for_each(|source| json::walk(source, &mut offer))
}

impl Reader for Offer<'_, '_> {
    fn format(&self) -> &'static str {
        "an offer file of the AWS Price List"
    }

    fn want(&self, path: &[&str]) -> Want {
        match path {
            [] | ["products" | "terms"] | ["terms", _] => Want::EachPart,
            ["products", _] | ["terms", _, _] => Want::Whole,
            [key] if HEADER.contains(key) => Want::Whole,
            _ => Want::Nothing,
        }
    }

    fn take(&mut self, path: &[&str], value: &RawValue) -> Result<(), Flaw> {
        match *path {
            ["products", sku] => {
                let product = Item::of(value)?;
                self.products
                    .insert(sku.into(), self.list.wants(&[&product, &product.object("attributes")?]));
            }
            ["terms", "", _] | ["terms", _, ""] => {
                return Err("its terms are a list, as those of Savings Plans are".into());
            }
            ["terms", kind, sku] => {
                for term in Item::of(value)?.members() {
                    let term = term?;
                    let rates = term.object("priceDimensions")?;
                    if is_key(kind, "OnDemand") {
                        self.on_demand(sku, &term, &rates)?;
                    } else {
                        self.omitted.push((sku.into(), format!("of {kind} terms"), rates.0.len()));
                    }
                }
            }
            [key] => (HEADER.iter().zip(&mut self.header).filter(|(own, _)| **own == key))
                .for_each(|(_, own)| *own = json::text(value)),
            _ => {}
        }
        Ok(())
    }

    fn close(&mut self, _: &str, keys: &[String]) -> bool {
        let (products, list) = (std::mem::take(&mut self.products), &mut *self.list);
        let keeps_unknown = list.wants(&[]);
        let is_wanted = |sku: &str| products.get(sku).copied().unwrap_or(keeps_unknown);
        for (sku, kind, rates) in self.omitted.drain(..) {
            list.omit(if is_wanted(&sku) { &kind } else { UNWANTED }, &sku, rates, Severity::Advice);
        }
        for own in std::mem::take(&mut self.listed) {
            if is_wanted(&own.sku) {
                list.listed.push(own);
            } else {
                list.omit(UNWANTED, &own.sku, own.tiers.len(), Severity::Advice);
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

impl Offer<'_, '_> {
    fn on_demand(&mut self, sku: &str, term: &Item, rates: &Item) -> Result<(), Flaw> {
        let (since, mut ladders) = (term.time("effectiveDate")?, BTreeMap::<String, Listed>::new());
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
                let new = || Listed {
                    is_pooled: true,
                    ..Listed::new(sku.into(), currency.clone(), since, Vec::with_capacity(1))
                };
                let mut ladder = ladders.remove(currency).unwrap_or_else(new);
                if ladder.tiers.iter().all(|tier| tier.from > from) {
                    ladder = ladder.described(rate.text("unit"), rate.text("description"));
                }
                let code = Some(rate.text("rateCode").unwrap_or_else(|| code.clone()));
                ladder.tiers.push(Tier { from: from.clone(), to: to.clone(), price, code });
                ladders.insert(currency.clone(), ladder);
            }
        }
        self.listed.extend(ladders.into_values());
        Ok(())
    }
}
