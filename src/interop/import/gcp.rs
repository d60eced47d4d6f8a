//! Reads replies of the Google Cloud Billing Catalog API, in which a SKU has a timeline of tiered prices.

use super::list::{FILTERED_OUT, ListedPrice, ListedTier, PriceList};
use super::object::{ItemError, LazyObject};
use super::paging::{self, ReplyFormat};
use crate::base::diag::{Code, Diagnostic, Severity};
use crate::base::num::Num;
use crate::base::text::count;
use crate::base::time::{Calendar, Instant};
use crate::input::Source;

const REPLY: ReplyFormat =
    ReplyFormat { format: "a reply of the Cloud Billing Catalog API", list: "skus", link: "nextPageToken" };

/// The time zone in which the catalog's days and months start.
const ZONE: &str = "America/Los_Angeles";

struct Catalog<'l, 'f> {
    list: &'l mut PriceList<'f>,
    calendar: Calendar,
    /// How many prices have tiers that count the usage of each project separately.
    tiered_by_project: usize,
}

pub fn read(sources: Vec<Source>, list: &mut PriceList) -> Result<(), Diagnostic> {
    (list.format, list.key_help, list.zone) = ("Google Cloud Billing Catalog", "the skuId", ZONE);
    let calendar = list.calendar()?;
    let mut catalog = Catalog { list, calendar, tiered_by_project: 0 };
    let mut notes = paging::read(sources, &REPLY, &mut |sku| catalog.take(sku))?;
    if catalog.tiered_by_project > 0 {
        let skus = count(catalog.tiered_by_project, "price");
        let message = format!(
            "the tiers of {skus} climb for each project: give their usage the project as its `account`"
        );
        notes.push(Diagnostic::new(Code::LeftOut, message));
    }
    list.notes = notes;
    Ok(())
}

impl Catalog<'_, '_> {
    /// Reads the prices of one SKU.
    fn take(&mut self, item: &LazyObject) -> Result<(), ItemError> {
        let (sku, category) = (item.required("skuId")?, item.object("category")?);
        let is_wanted = self.list.keeps(&[item, &category]);
        let infos =
            item.list("pricingInfo")?.into_iter().map(LazyObject::of).collect::<Result<Vec<_>, _>>()?;
        let dates = infos.iter().map(|info| info.time("effectiveTime")).collect::<Result<Vec<_>, _>>()?;
        let none = LazyObject::default();
        // A SKU without `pricingInfo` goes through the loop once too, so that it is counted as omitted.
        for (info, since) in infos.iter().zip(&dates).chain(infos.is_empty().then_some((&none, &None))) {
            let expression = info.object("pricingExpression")?;
            let (tiers, currency) = tiers(&expression)?;
            let aggregation = info.object("aggregationInfo")?;
            let is_tiered = tiers.len() > 1;
            let is_daily = is_tiered
                && aggregation
                    .text("aggregationInterval")
                    .is_some_and(|interval| interval == "DAILY" || interval == "1");
            // The earliest time is only that of the request, or the start of the range that it asked for.
            // That price is taken to hold from the start of its month.
            let month = since.map(|since| self.calendar.period_of(since).start);
            let since: Option<Instant> = if Some(since) == dates.iter().min() { month } else { *since };
            let omission = match () {
                () if !is_wanted => Some((FILTERED_OUT, Severity::Advice)),
                () if tiers.is_empty() => Some(("without a price", Severity::Advice)),
                () if is_tiered
                    && aggregation.number("aggregationCount")?.is_some_and(|count| count > Num::ONE) =>
                {
                    Some(("whose tiers climb over several days or months", Severity::Warning))
                }
                () => None,
            };
            if let Some((kind, severity)) = omission {
                self.list.omit(kind, &sku, tiers.len().max(1), severity);
                continue;
            }
            let level = aggregation.text("aggregationLevel");
            self.tiered_by_project +=
                usize::from(is_tiered && matches!(level.as_deref(), Some("PROJECT" | "2")));
            let listed = ListedPrice {
                is_daily,
                is_pooled: matches!(level.as_deref(), Some("ACCOUNT" | "1")),
                ..ListedPrice::new(
                    sku.clone(),
                    currency.ok_or("a price has no `currencyCode`")?,
                    since,
                    tiers,
                )
            };
            self.list.listed.push(listed.described(expression.text("usageUnit"), item.text("description")));
            self.list.services.extend(category.text("serviceDisplayName"));
            let name = item.text("name").unwrap_or_default();
            let service =
                name.split_once("/skus/").map(|(service, _)| format!(", {service}")).unwrap_or_default();
            self.list.citations.insert(format!("Cloud Billing Catalog API{service}"));
        }
        Ok(())
    }
}

/// The tiers of a `pricingExpression`, and their currency. Prices are for one `usageUnit`, whatever
/// `displayQuantity` says. The API leaves out a field that is zero.
fn tiers(expression: &LazyObject) -> Result<(Vec<ListedTier>, Option<String>), ItemError> {
    let (mut tiers, mut currency) = (Vec::new(), None);
    for rate in expression.list("tieredRates")? {
        let rate = LazyObject::of(rate)?;
        let money = rate.object("unitPrice")?;
        let [units, nanos] = [money.number("units")?, money.number("nanos")?].map(Option::unwrap_or_default);
        let price = &units + &(&nanos * &Num::fraction(1, 1_000_000_000));
        tiers.push(ListedTier {
            from: rate.number("startUsageAmount")?.unwrap_or_default(),
            to: None,
            price,
            code: None,
        });
        currency = currency.or(money.text("currencyCode"));
    }
    // Usage is priced only from a tier's start on, so usage below the first tier is free.
    if !tiers.is_empty() && tiers.iter().all(|tier| tier.from.is_positive()) {
        tiers.push(ListedTier { from: Num::ZERO, to: None, price: Num::ZERO, code: None });
    }
    Ok((tiers, currency))
}
