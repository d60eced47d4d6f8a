//! Replies of the Cloud Billing Catalog API. A SKU has a timeline of prices, each with its tiers.

use super::json::{Flaw, Item};
use super::list::{List, Listed, Tier, UNWANTED};
use super::paging::{self, Shape};
use crate::base::diag::{Code, Diagnostic, Severity};
use crate::base::num::Num;
use crate::base::text::count;
use crate::base::time::{Anchor, Cadence, Calendar, Instant, Zone};
use crate::input::Source;

const SHAPE: Shape =
    Shape { format: "a reply of the Cloud Billing Catalog API", list: "skus", link: "nextPageToken" };

/// The catalog's months and days are those of this zone.
const ZONE: &str = "America/Los_Angeles";

struct Catalog<'l, 'f> {
    list: &'l mut List<'f>,
    calendar: Calendar,
    tiered_by_project: usize,
}

pub fn read(sources: Vec<Source>, list: &mut List) -> Result<(), Diagnostic> {
    (list.format, list.key_help, list.zone) = ("Google Cloud Billing Catalog", "the skuId", ZONE);
    let zone = Zone::parse(ZONE).unwrap_or_else(Zone::utc);
    let calendar = Calendar { zone, cadence: Cadence::Monthly, anchor: Anchor::Usual };
    let mut catalog = Catalog { list, calendar, tiered_by_project: 0 };
    let mut notes = paging::read(sources, &SHAPE, &mut |sku| catalog.take(sku))?;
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
    fn take(&mut self, item: &Item) -> Result<(), Flaw> {
        let (sku, category) = (item.needed("skuId")?, item.object("category")?);
        let is_wanted = self.list.wants(&[item, &category]);
        let infos = item.list("pricingInfo")?.into_iter().map(Item::of).collect::<Result<Vec<_>, _>>()?;
        let dates = infos.iter().map(|info| info.time("effectiveTime")).collect::<Result<Vec<_>, _>>()?;
        let none = Item::default();
        for (info, since) in infos.iter().zip(&dates).chain(infos.is_empty().then_some((&none, &None))) {
            let expression = info.object("pricingExpression")?;
            let (tiers, currency) = tiers(&expression)?;
            let aggregation = info.object("aggregationInfo")?;
            let is_tiered = tiers.len() > 1;
            let is_daily = is_tiered
                && aggregation.text("aggregationInterval").is_some_and(|own| own == "DAILY" || own == "1");
            // The first time is that of the request, or the start of the range that it asked for.
            let month = since.map(|since| self.calendar.period_of(since).start);
            let since: Option<Instant> = if Some(since) == dates.iter().min() { month } else { *since };
            let omission = match () {
                () if !is_wanted => Some((UNWANTED, Severity::Advice)),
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
            let listed = Listed {
                is_daily,
                is_pooled: matches!(level.as_deref(), Some("ACCOUNT" | "1")),
                ..Listed::new(sku.clone(), currency.ok_or("a price has no `currencyCode`")?, since, tiers)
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

/// Prices are for one `usageUnit`, whatever `displayQuantity` says. A field that is zero may be missing.
fn tiers(expression: &Item) -> Result<(Vec<Tier>, Option<String>), Flaw> {
    let (mut tiers, mut currency) = (Vec::new(), None);
    for rate in expression.list("tieredRates")? {
        let rate = Item::of(rate)?;
        let money = rate.object("unitPrice")?;
        let [units, nanos] = [money.number("units")?, money.number("nanos")?].map(Option::unwrap_or_default);
        let price = &units + &(&nanos * &Num::fraction(1, 1_000_000_000));
        tiers.push(Tier {
            from: rate.number("startUsageAmount")?.unwrap_or_default(),
            to: None,
            price,
            code: None,
        });
        currency = currency.or(money.text("currencyCode"));
    }
    // Usage is priced only after a tier's start, so what lies below the first is free.
    if !tiers.is_empty() && tiers.iter().all(|tier| tier.from.is_positive()) {
        tiers.push(Tier { from: Num::ZERO, to: None, price: Num::ZERO, code: None });
    }
    Ok((tiers, currency))
}
