//! A bill in the columns of FOCUS 1.2, with a row for each item of a line.

mod flat;
#[cfg(feature = "parquet")]
mod parquet;
mod units;
#[cfg(feature = "xlsx")]
mod xlsx;

use std::borrow::Cow;

pub use flat::write_csv;
#[cfg(feature = "parquet")]
pub use parquet::write_parquet;
#[cfg(feature = "xlsx")]
pub use xlsx::write_xlsx;

use crate::base::num::{Num, SHOWN_PLACES};
use crate::base::text::{NO_ACCOUNT, capitalised, join};
use crate::base::time::Instant;
use crate::engine::{Item, ItemKind, Line};
use crate::lang::ir::{ChargeKind, Key, Reads, Tariff};

/// Of a unit price, and of every decimal in Parquet.
const PLACES: u32 = 18;

/// A cost may differ by this much from its quantity times its price. More gets a row of its own.
fn tolerance() -> Num {
    Num::fraction(1, 1_000_000_000)
}

pub struct Export<'a> {
    pub tariff: &'a Tariff,
    pub provider: &'a str,
}

struct Row<'a> {
    export: &'a Export<'a>,
    line: Line<'a>,
    item: Cow<'a, Item>,
    quantity: Num,
    /// Never negative, as FOCUS demands: the sign is the quantity's.
    price: Num,
    cost: Num,
}

type Text<'a> = Option<Cow<'a, str>>;

#[derive(Clone, Copy)]
enum Column {
    Text(for<'a> fn(&'a Row<'a>) -> Text<'a>),
    /// One of the tariff's keys, by its place among them.
    Key(usize),
    Number(fn(&Row) -> Option<Num>),
    Time(fn(&Row) -> Instant),
}

const COST: Column = Column::Number(|row| Some(row.cost.clone()));
const PRICE: Column = Column::Number(|row| Some(row.price.clone()));
const PROVIDER: Column = Column::Text(|row| Some(row.export.provider.into()));
const ACCOUNT: Column = Column::Text(|row| Some(row.line.account().unwrap_or(NO_ACCOUNT).into()));
const NULL: Column = Column::Text(|_| None);

const COLUMNS: [(&str, Column); 37] = [
    ("BilledCost", COST),
    ("BillingAccountId", ACCOUNT),
    ("BillingAccountName", ACCOUNT),
    ("BillingCurrency", Column::Text(|row| Some(row.export.tariff.currency.to_string().into()))),
    ("BillingPeriodEnd", Column::Time(|row| row.line.period.period.end)),
    ("BillingPeriodStart", Column::Time(|row| row.line.period.period.start)),
    ("ChargeCategory", Column::Text(|row| Some(row.category().into()))),
    ("ChargeClass", NULL),
    ("ChargeDescription", Column::Text(|row| Some(row.description().into()))),
    (
        "ChargeFrequency",
        Column::Text(|row| {
            Some(if row.category() == "Purchase" { "Recurring" } else { "Usage-Based" }.into())
        }),
    ),
    ("ChargePeriodEnd", Column::Time(|row| row.line.part.unwrap_or(row.line.period).period.end)),
    ("ChargePeriodStart", Column::Time(|row| row.line.part.unwrap_or(row.line.period).period.start)),
    ("ConsumedQuantity", Column::Number(|row| row.consumed().map(|(quantity, _)| quantity))),
    ("ConsumedUnit", Column::Text(|row| row.consumed().map(|(_, unit)| unit.into()))),
    ("ContractedCost", COST),
    ("ContractedUnitPrice", PRICE),
    ("EffectiveCost", COST),
    ("InvoiceId", NULL),
    ("InvoiceIssuerName", PROVIDER),
    ("ListCost", COST),
    ("ListUnitPrice", PRICE),
    ("PricingCategory", Column::Text(|_| Some("Standard".into()))),
    ("PricingQuantity", Column::Number(|row| Some(row.quantity.clone()))),
    (
        "PricingUnit",
        Column::Text(|row| {
            Some(
                units::spelt(row.item.used.iter().map(|(_, unit)| &**unit).chain(row.item.term.as_deref()))
                    .into(),
            )
        }),
    ),
    ("ProviderName", PROVIDER),
    ("PublisherName", PROVIDER),
    ("RegionId", Column::Text(|row| Some((*row.line.key_that(Key::is_geographic)?.value).into()))),
    ("RegionName", Column::Text(|row| Some((*row.line.key_that(Key::is_geographic)?.title).into()))),
    ("ResourceId", Column::Text(|row| Some((*row.line.key_that(is_resource)?.value).into()))),
    ("ServiceCategory", Column::Text(|_| Some("Other".into()))),
    ("ServiceName", Column::Text(|row| Some((*row.export.tariff.title).into()))),
    ("ServiceSubcategory", Column::Text(|_| Some("Other (Other)".into()))),
    ("SkuId", Column::Text(|row| Some(row.sku().into()))),
    (
        "SkuPriceId",
        Column::Text(|row| Some(row.item.code.as_deref().map_or_else(|| row.price_id().into(), Cow::from))),
    ),
    ("x_TariffCharge", Column::Text(|row| Some(row.line.charge().into()))),
    ("x_TariffQuantity", Column::Number(|row| Some(row.item.used.as_ref()?.0.round_places(PLACES)))),
    (
        "x_TariffUnit",
        Column::Text(|row| {
            Some(row.item.used.as_ref().filter(|(_, unit)| !unit.is_none())?.1.to_string().into())
        }),
    ),
];

fn is_resource(key: &Key) -> bool {
    &*key.name == "resource"
}

impl<'a> Export<'a> {
    fn columns(&self) -> Vec<(String, Column)> {
        let title = |key: &str| format!("x_Key{}", key.split('_').map(capitalised).collect::<String>());
        let keys = self
            .tariff
            .key_names()
            .into_iter()
            .enumerate()
            .map(|(index, key)| (title(key), Column::Key(index)));
        COLUMNS.into_iter().map(|(name, column)| (name.into(), column)).chain(keys).collect()
    }

    /// Their costs add up to the line's amount exactly.
    fn rows(&'a self, line: Line<'a>) -> Vec<Row<'a>> {
        let row = |item: Cow<'a, Item>| {
            let (quantity, price) = (item.quantity.round_places(PLACES), item.price.round_places(PLACES));
            let (cost, quantity) = (
                (&quantity * &price).round_places(SHOWN_PLACES),
                if price.is_negative() { -&quantity } else { quantity },
            );
            Row { export: self, line, item, quantity, price: price.abs(), cost }
        };
        let mut rows: Vec<Row> = line.items.iter().map(Cow::Borrowed).map(row).collect();
        let rest = rows.iter().fold(Num::from(line.amount()), |rest, row| &rest - &row.cost);
        match rows.iter_mut().max_by_key(|row| row.cost.abs()) {
            Some(largest) if &rest.abs() * &Num::int(2) <= tolerance() => largest.cost += &rest,
            _ => {
                rows.push(Row { cost: rest.clone(), ..row(Cow::Owned(Item::lump(ItemKind::Rounding, rest))) })
            }
        }
        rows
    }
}

impl Row<'_> {
    fn key_named(&self, name: &str) -> Text<'_> {
        self.line.keys().find(|(own, _)| *own == name).map(|(_, value)| value.into())
    }

    fn category(&self) -> &'static str {
        let charge = self.line.charge;
        match self.item.kind {
            ItemKind::Rounding => "Adjustment",
            _ if charge.kind == ChargeKind::Discount => "Credit",
            ItemKind::Prepaid => "Credit",
            _ if charge.bill.reads.any(Reads::CHARGE) => "Adjustment",
            ItemKind::Adjustment => "Adjustment",
            _ if charge.billed.is_empty() => "Purchase",
            ItemKind::Fee => "Purchase",
            ItemKind::Usage | ItemKind::Whole => "Usage",
        }
    }

    /// What tells its price from the others of its line.
    fn aspect(&self) -> Option<&'static str> {
        match self.item.kind {
            ItemKind::Usage | ItemKind::Whole => None,
            ItemKind::Fee => Some("fee"),
            ItemKind::Adjustment => {
                Some(if self.cost.is_negative() { "cap or allowance" } else { "minimum or fixed part" })
            }
            ItemKind::Prepaid => Some("prepaid"),
            ItemKind::Rounding => Some("rounding"),
        }
    }

    fn description(&self) -> String {
        let (label, keys) = (self.line.charge.label(), self.line.keys.iter().map(|key| &*key.title));
        let tier = self.item.tier.as_ref().map(|(_, range)| &**range);
        join([label.as_str()].into_iter().chain(keys).chain(tier).chain(self.aspect()), ", ")
    }

    fn consumed(&self) -> Option<(Num, String)> {
        let used = self.item.used.as_ref();
        let own = || {
            (
                used.map_or(Num::ONE, |(quantity, _)| quantity.round_places(PLACES)),
                units::spelt(used.map(|(_, unit)| &**unit)),
            )
        };
        (self.category() == "Usage").then(own)
    }

    fn sku(&self) -> String {
        let keys = self
            .line
            .keys()
            .zip(&self.line.charge.keys)
            .filter(|(_, key)| !is_resource(key))
            .map(|((_, value), _)| value);
        match self.line.keys {
            [only] if &*only.name == "sku" => only.value.to_string(),
            _ => join([self.line.charge()].into_iter().chain(keys), "/"),
        }
    }

    fn price_id(&self) -> String {
        let tier = self.item.tier.as_ref().map(|(number, _)| format!("tier-{number}"));
        join(
            [self.sku()].into_iter().chain(tier).chain(self.aspect().map(|words| words.replace(' ', "-"))),
            "/",
        )
    }
}
