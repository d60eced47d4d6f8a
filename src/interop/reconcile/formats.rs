//! The fields of a bill, and their column titles in each known format.

use crate::base::text::normalize_name;
use crate::base::time::DateOrder;

/// What a column of a bill means.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum BillField {
    Cost,
    Quantity,
    Price,
    Unit,
    Currency,
    Time,
    End,
    Account,
    /// Who pays for the account.
    Payer,
    Charge,
    Sku,
    Code,
    Category,
    Description,
    /// The exchange rate from the price's currency to the cost's.
    Exchange,
    /// The amount that is due, where `Cost` is another cost, such as the cost at list price.
    Billed,
    /// Says whether the row is a correction.
    Class,
    /// In this program's own exports, the quantity as the tariff counts it.
    TariffQuantity,
    /// The unit of `TariffQuantity`.
    TariffUnit,
    /// The cost in the currency of the prices, before the exchange.
    PricingCost,
    PricingCurrency,
    /// The pricing model: on demand, reserved or spot.
    Model,
    /// The reservation or the savings plan that a row belongs to.
    Commitment,
    /// Whether a commitment was used, or the kind of usage.
    Detail,
    /// The start of the invoice's period.
    InvoiceStart,
    /// The end of the invoice's period. Its day is late in the month, so it shows whether the file's dates
    /// have the day or the month first.
    InvoiceEnd,
}

/// Each field in the order of its declaration, with its name for `--map`, and its titles in a table of no
/// known format. A field without a name cannot be mapped.
pub const FIELDS: [(BillField, &str, &str); 26] = [
    (BillField::Cost, "cost", "cost amount total"),
    (BillField::Quantity, "quantity", "quantity qty"),
    (BillField::Price, "price", "price unit_price rate"),
    (BillField::Unit, "unit", "unit"),
    (BillField::Currency, "currency", "currency"),
    (BillField::Time, "time", "time start period_start date"),
    (BillField::End, "end", "end period_end"),
    (BillField::Account, "account", "account"),
    (BillField::Payer, "payer", "payer"),
    (BillField::Charge, "charge", "charge"),
    (BillField::Sku, "sku", "sku"),
    (BillField::Code, "code", "code rate_code"),
    (BillField::Category, "category", "category"),
    (BillField::Description, "description", "description item"),
    (BillField::Exchange, "exchange_rate", "exchange_rate"),
    (BillField::Billed, "", ""),
    (BillField::Class, "", ""),
    (BillField::TariffQuantity, "", ""),
    (BillField::TariffUnit, "", ""),
    (BillField::PricingCost, "", ""),
    (BillField::PricingCurrency, "", ""),
    (BillField::Model, "", ""),
    (BillField::Commitment, "", ""),
    (BillField::Detail, "", ""),
    (BillField::InvoiceStart, "", ""),
    (BillField::InvoiceEnd, "", ""),
];

/// A provider's or a standard's layout of a bill. Alternative titles are separated by spaces.
pub struct BillFormat {
    pub name: &'static str,
    /// A file is in this format if it has all the fields of one of these sets.
    pub signatures: &'static [&'static [BillField]],
    /// The titles of each field. The first that a file has is used. Case and punctuation are ignored.
    pub titles: &'static [(BillField, &'static str)],
    /// The titles for keys and fields that tariffs often have, by their name in the tariff.
    pub tariff_names: &'static [(&'static str, &'static str)],
    /// The order of day and month in dates such as `09/02/2023`.
    pub date_order: Option<DateOrder>,
}

pub static FORMATS: [BillFormat; 3] = [
    BillFormat {
        name: "FOCUS",
        signatures: &[&[BillField::Cost, BillField::Quantity]],
        titles: &[
            (BillField::Cost, "ListCost"),
            (BillField::Quantity, "PricingQuantity"),
            (BillField::Price, "ListUnitPrice"),
            (BillField::Unit, "PricingUnit"),
            (BillField::Currency, "BillingCurrency"),
            (BillField::Time, "ChargePeriodStart"),
            (BillField::End, "ChargePeriodEnd"),
            (BillField::Account, "SubAccountId BillingAccountId"),
            (BillField::Payer, "BillingAccountId"),
            (BillField::Charge, "x_TariffCharge"),
            (BillField::Sku, "x_SkuMeterId SkuId"),
            (BillField::Code, "SkuPriceId"),
            (BillField::Category, "ChargeCategory"),
            (BillField::Description, "ChargeDescription"),
            (BillField::Billed, "BilledCost"),
            (BillField::Class, "ChargeClass"),
            (BillField::TariffQuantity, "x_TariffQuantity"),
            (BillField::TariffUnit, "x_TariffUnit"),
            (BillField::Model, "PricingCategory"),
            (BillField::Commitment, "CommitmentDiscountId"),
            (BillField::Detail, "CommitmentDiscountStatus"),
            (BillField::InvoiceStart, "BillingPeriodStart"),
        ],
        tariff_names: &[("region", "RegionId"), ("resource", "ResourceId")],
        date_order: None,
    },
    BillFormat {
        name: "AWS Cost and Usage Report",
        signatures: &[&[BillField::Cost, BillField::Quantity]],
        titles: &[
            (BillField::Cost, "lineItem/UnblendedCost"),
            (BillField::Quantity, "lineItem/UsageAmount"),
            (BillField::Price, "lineItem/UnblendedRate"),
            (BillField::Unit, "pricing/unit"),
            (BillField::Currency, "lineItem/CurrencyCode"),
            (BillField::Time, "lineItem/UsageStartDate"),
            (BillField::End, "lineItem/UsageEndDate"),
            (BillField::Account, "lineItem/UsageAccountId"),
            (BillField::Payer, "bill/PayerAccountId"),
            (BillField::Sku, "product/sku"),
            (BillField::Code, "pricing/RateCode"),
            (BillField::Category, "lineItem/LineItemType"),
            (BillField::Description, "lineItem/LineItemDescription"),
            (BillField::Model, "pricing/term"),
            (BillField::Detail, "lineItem/UsageType"),
        ],
        tariff_names: &[("region", "product/regionCode product/region"), ("resource", "lineItem/ResourceId")],
        date_order: None,
    },
    BillFormat {
        name: "Azure export",
        signatures: &[
            &[BillField::Cost, BillField::Price],
            &[BillField::Cost, BillField::Sku, BillField::Category],
        ],
        titles: &[
            (BillField::Cost, "CostInBillingCurrency PreTaxCost ExtendedCost Cost CostInPricingCurrency"),
            (BillField::Quantity, "Quantity UsageQuantity ConsumedQuantity"),
            (BillField::Price, "EffectivePrice ResourceRate"),
            (BillField::Unit, "UnitOfMeasure"),
            (BillField::Currency, "BillingCurrencyCode BillingCurrency Currency"),
            (BillField::Time, "Date UsageDateTime UsageDate"),
            (BillField::Account, "SubscriptionId SubscriptionGuid"),
            (BillField::Payer, "BillingProfileId BillingAccountId"),
            (BillField::Sku, "MeterId ResourceGuid"),
            (BillField::Category, "ChargeType"),
            (BillField::Description, "ProductName Product MeterName"),
            (BillField::Exchange, "ExchangeRatePricingToBilling"),
            (BillField::PricingCost, "CostInPricingCurrency"),
            (BillField::PricingCurrency, "PricingCurrency"),
            (BillField::Model, "PricingModel"),
            (BillField::Commitment, "ReservationId BenefitId"),
            (BillField::InvoiceEnd, "BillingPeriodEndDate"),
        ],
        tariff_names: &[("region", "ResourceLocation"), ("resource", "ResourceId InstanceId")],
        date_order: Some(DateOrder::Mdy),
    },
];

impl BillFormat {
    pub fn titles_of(&self, field: BillField) -> &'static str {
        self.titles.iter().find(|(known, _)| *known == field).map_or("", |(_, titles)| titles)
    }
}

/// The English title in the last brackets of a translated one: the `Date` of `Datum (Date)`.
pub fn untranslated(title: &str) -> Option<&str> {
    Some(title.trim().strip_suffix([')', '）'])?.rsplit_once(['(', '（'])?.1)
}

/// Whether some known format has `title`, perhaps in translation.
pub fn is_known(title: &str) -> bool {
    let forms = [Some(title), untranslated(title)].map(|form| form.map(normalize_name));
    let all =
        FORMATS.iter().flat_map(|format| format.titles).flat_map(|(_, titles)| titles.split_whitespace());
    all.map(normalize_name).any(|known| forms.contains(&Some(known)))
}
