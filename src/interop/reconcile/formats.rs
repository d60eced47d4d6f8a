//! The fields of a bill, and their titles in each known format.

use crate::base::text::fold;
use crate::base::time::DateOrder;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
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
    /// What one of the price's currency is in the cost's.
    Exchange,
    /// What is due, where `Cost` is another cost, such as that at the list price.
    Billed,
    Class,
    /// In this program's own exports, the quantity as the tariff counts it.
    OwnQuantity,
    OwnUnit,
    /// The cost before its exchange.
    PricingCost,
    PricingCurrency,
    /// On demand, reserved or spot.
    Model,
    /// The reservation or the savings plan that a row belongs to.
    Commitment,
    /// Whether a commitment was used, or the kind of usage.
    Detail,
    /// The start of the invoice's period.
    InvoiceStart,
    /// Its day is late in the month, so it shows the order of all dates.
    InvoiceEnd,
}

/// Each role in its order, with its name for `--map` and the titles that any table may have for it.
pub const ROLES: [(Role, &str, &str); 26] = [
    (Role::Cost, "cost", "cost amount total"),
    (Role::Quantity, "quantity", "quantity qty"),
    (Role::Price, "price", "price unit_price rate"),
    (Role::Unit, "unit", "unit"),
    (Role::Currency, "currency", "currency"),
    (Role::Time, "time", "time start period_start date"),
    (Role::End, "end", "end period_end"),
    (Role::Account, "account", "account"),
    (Role::Payer, "payer", "payer"),
    (Role::Charge, "charge", "charge"),
    (Role::Sku, "sku", "sku"),
    (Role::Code, "code", "code rate_code"),
    (Role::Category, "category", "category"),
    (Role::Description, "description", "description item"),
    (Role::Exchange, "exchange_rate", "exchange_rate"),
    (Role::Billed, "", ""),
    (Role::Class, "", ""),
    (Role::OwnQuantity, "", ""),
    (Role::OwnUnit, "", ""),
    (Role::PricingCost, "", ""),
    (Role::PricingCurrency, "", ""),
    (Role::Model, "", ""),
    (Role::Commitment, "", ""),
    (Role::Detail, "", ""),
    (Role::InvoiceStart, "", ""),
    (Role::InvoiceEnd, "", ""),
];

pub struct Format {
    pub name: &'static str,
    /// A file is in this format if it has all roles of one of these.
    pub marks: &'static [&'static [Role]],
    /// Of a role's titles, the first that a file has counts. Case and punctuation do not.
    pub titles: &'static [(Role, &'static str)],
    /// The same for the keys and fields that tariffs often have.
    pub others: &'static [(&'static str, &'static str)],
    /// Of dates such as `09/02/2023`.
    pub date_order: Option<DateOrder>,
}

pub static FORMATS: [Format; 3] = [
    Format {
        name: "FOCUS",
        marks: &[&[Role::Cost, Role::Quantity]],
        titles: &[
            (Role::Cost, "ListCost"),
            (Role::Quantity, "PricingQuantity"),
            (Role::Price, "ListUnitPrice"),
            (Role::Unit, "PricingUnit"),
            (Role::Currency, "BillingCurrency"),
            (Role::Time, "ChargePeriodStart"),
            (Role::End, "ChargePeriodEnd"),
            (Role::Account, "SubAccountId BillingAccountId"),
            (Role::Payer, "BillingAccountId"),
            (Role::Charge, "x_TariffCharge"),
            (Role::Sku, "x_SkuMeterId SkuId"),
            (Role::Code, "SkuPriceId"),
            (Role::Category, "ChargeCategory"),
            (Role::Description, "ChargeDescription"),
            (Role::Billed, "BilledCost"),
            (Role::Class, "ChargeClass"),
            (Role::OwnQuantity, "x_TariffQuantity"),
            (Role::OwnUnit, "x_TariffUnit"),
            (Role::Model, "PricingCategory"),
            (Role::Commitment, "CommitmentDiscountId"),
            (Role::Detail, "CommitmentDiscountStatus"),
            (Role::InvoiceStart, "BillingPeriodStart"),
        ],
        others: &[("region", "RegionId"), ("resource", "ResourceId")],
        date_order: None,
    },
    Format {
        name: "AWS Cost and Usage Report",
        marks: &[&[Role::Cost, Role::Quantity]],
        titles: &[
            (Role::Cost, "lineItem/UnblendedCost"),
            (Role::Quantity, "lineItem/UsageAmount"),
            (Role::Price, "lineItem/UnblendedRate"),
            (Role::Unit, "pricing/unit"),
            (Role::Currency, "lineItem/CurrencyCode"),
            (Role::Time, "lineItem/UsageStartDate"),
            (Role::End, "lineItem/UsageEndDate"),
            (Role::Account, "lineItem/UsageAccountId"),
            (Role::Payer, "bill/PayerAccountId"),
            (Role::Sku, "product/sku"),
            (Role::Code, "pricing/RateCode"),
            (Role::Category, "lineItem/LineItemType"),
            (Role::Description, "lineItem/LineItemDescription"),
            (Role::Model, "pricing/term"),
            (Role::Detail, "lineItem/UsageType"),
        ],
        others: &[("region", "product/regionCode product/region"), ("resource", "lineItem/ResourceId")],
        date_order: None,
    },
    Format {
        name: "Azure export",
        marks: &[&[Role::Cost, Role::Price], &[Role::Cost, Role::Sku, Role::Category]],
        titles: &[
            (Role::Cost, "CostInBillingCurrency PreTaxCost ExtendedCost Cost CostInPricingCurrency"),
            (Role::Quantity, "Quantity UsageQuantity ConsumedQuantity"),
            (Role::Price, "EffectivePrice ResourceRate"),
            (Role::Unit, "UnitOfMeasure"),
            (Role::Currency, "BillingCurrencyCode BillingCurrency Currency"),
            (Role::Time, "Date UsageDateTime UsageDate"),
            (Role::Account, "SubscriptionId SubscriptionGuid"),
            (Role::Payer, "BillingProfileId BillingAccountId"),
            (Role::Sku, "MeterId ResourceGuid"),
            (Role::Category, "ChargeType"),
            (Role::Description, "ProductName Product MeterName"),
            (Role::Exchange, "ExchangeRatePricingToBilling"),
            (Role::PricingCost, "CostInPricingCurrency"),
            (Role::PricingCurrency, "PricingCurrency"),
            (Role::Model, "PricingModel"),
            (Role::Commitment, "ReservationId BenefitId"),
            (Role::InvoiceEnd, "BillingPeriodEndDate"),
        ],
        others: &[("region", "ResourceLocation"), ("resource", "ResourceId InstanceId")],
        date_order: Some(DateOrder::Mdy),
    },
];

impl Format {
    pub fn titles_of(&self, role: Role) -> &'static str {
        self.titles.iter().find(|(own, _)| *own == role).map_or("", |(_, titles)| titles)
    }
}

/// The `Date` of `Datum (Date)`: a translated export has the English title in its last brackets.
pub fn untranslated(title: &str) -> Option<&str> {
    Some(title.trim().strip_suffix([')', '）'])?.rsplit_once(['(', '（'])?.1)
}

/// Whether a known format has a title, perhaps in translation.
pub fn is_known(title: &str) -> bool {
    let forms = [Some(title), untranslated(title)].map(|own| own.map(fold));
    let all = FORMATS.iter().flat_map(|format| format.titles).flat_map(|(_, own)| own.split_whitespace());
    all.map(fold).any(|own| forms.contains(&Some(own)))
}
