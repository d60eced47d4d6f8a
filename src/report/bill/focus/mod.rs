//! A bill in the columns of FOCUS 1.2, the FinOps format for cost data. Each item of a line, such as a tier, is a
//! row.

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
use crate::engine::{Line, LineItem, LineItemKind};
use crate::lang::ir::{ChargeKind, Key, Reads, Tariff};

/// The decimal places of quantities and unit prices, and of every decimal in Parquet.
const PLACES: u32 = 18;

/// How far a row's cost may be from its quantity times its price.
fn tolerance() -> Num {
    Num::fraction(1, 1_000_000_000)
}

/// What a FOCUS export needs beside the bill.
pub struct FocusExport<'a> {
    pub tariff: &'a Tariff,
    pub provider: &'a str,
}

/// One item of a line, with its figures rounded for FOCUS.
struct FocusRow<'a> {
    export: &'a FocusExport<'a>,
    line: Line<'a>,
    item: Cow<'a, LineItem>,
    quantity: Num,
    /// Never negative, as FOCUS requires. A credit has a negative quantity.
    price: Num,
    cost: Num,
}

/// A text cell, or null.
type FocusText<'a> = Option<Cow<'a, str>>;

/// A column's type, and how to get its value from a row.
#[derive(Clone, Copy)]
enum FocusColumn {
    Text(for<'a> fn(&'a FocusRow<'a>) -> FocusText<'a>),
    /// One of the tariff's keys, by its index in `Tariff::key_names`.
    Key(usize),
    Number(fn(&FocusRow) -> Option<Num>),
    Time(fn(&FocusRow) -> Instant),
}

const COST: FocusColumn = FocusColumn::Number(|row| Some(row.cost.clone()));
const PRICE: FocusColumn = FocusColumn::Number(|row| Some(row.price.clone()));
const PROVIDER: FocusColumn = FocusColumn::Text(|row| Some(row.export.provider.into()));
const ACCOUNT: FocusColumn = FocusColumn::Text(|row| Some(row.line.account().unwrap_or(NO_ACCOUNT).into()));
const NULL: FocusColumn = FocusColumn::Text(|_| None);

const COLUMNS: [(&str, FocusColumn); 37] = [
    ("BilledCost", COST),
    ("BillingAccountId", ACCOUNT),
    ("BillingAccountName", ACCOUNT),
    ("BillingCurrency", FocusColumn::Text(|row| Some(row.export.tariff.currency.to_string().into()))),
    ("BillingPeriodEnd", FocusColumn::Time(|row| row.line.period.period.end)),
    ("BillingPeriodStart", FocusColumn::Time(|row| row.line.period.period.start)),
    ("ChargeCategory", FocusColumn::Text(|row| Some(row.category().into()))),
    ("ChargeClass", NULL),
    ("ChargeDescription", FocusColumn::Text(|row| Some(row.description().into()))),
    (
        "ChargeFrequency",
        FocusColumn::Text(|row| {
            Some(if row.category() == "Purchase" { "Recurring" } else { "Usage-Based" }.into())
        }),
    ),
    ("ChargePeriodEnd", FocusColumn::Time(|row| row.line.part.unwrap_or(row.line.period).period.end)),
    ("ChargePeriodStart", FocusColumn::Time(|row| row.line.part.unwrap_or(row.line.period).period.start)),
    ("ConsumedQuantity", FocusColumn::Number(|row| row.consumed().map(|(quantity, _)| quantity))),
    ("ConsumedUnit", FocusColumn::Text(|row| row.consumed().map(|(_, unit)| unit.into()))),
    ("ContractedCost", COST),
    ("ContractedUnitPrice", PRICE),
    ("EffectiveCost", COST),
    ("InvoiceId", NULL),
    ("InvoiceIssuerName", PROVIDER),
    ("ListCost", COST),
    ("ListUnitPrice", PRICE),
    ("PricingCategory", FocusColumn::Text(|_| Some("Standard".into()))),
    ("PricingQuantity", FocusColumn::Number(|row| Some(row.quantity.clone()))),
    (
        "PricingUnit",
        FocusColumn::Text(|row| {
            Some(
                units::focus_name(
                    row.item.used.iter().map(|(_, unit)| &**unit).chain(row.item.term.as_deref()),
                )
                .into(),
            )
        }),
    ),
    ("ProviderName", PROVIDER),
    ("PublisherName", PROVIDER),
    ("RegionId", FocusColumn::Text(|row| Some((*row.line.find_key(Key::is_geographic)?.value).into()))),
    ("RegionName", FocusColumn::Text(|row| Some((*row.line.find_key(Key::is_geographic)?.title).into()))),
    ("ResourceId", FocusColumn::Text(|row| Some((*row.line.find_key(is_resource)?.value).into()))),
    ("ServiceCategory", FocusColumn::Text(|_| Some("Other".into()))),
    ("ServiceName", FocusColumn::Text(|row| Some((*row.export.tariff.title).into()))),
    ("ServiceSubcategory", FocusColumn::Text(|_| Some("Other (Other)".into()))),
    ("SkuId", FocusColumn::Text(|row| Some(row.sku().into()))),
    (
        "SkuPriceId",
        FocusColumn::Text(|row| {
            Some(row.item.code.as_deref().map_or_else(|| row.price_id().into(), Cow::from))
        }),
    ),
    ("x_TariffCharge", FocusColumn::Text(|row| Some(row.line.charge().into()))),
    ("x_TariffQuantity", FocusColumn::Number(|row| Some(row.item.used.as_ref()?.0.round_places(PLACES)))),
    (
        "x_TariffUnit",
        FocusColumn::Text(|row| {
            Some(row.item.used.as_ref().filter(|(_, unit)| !unit.is_none())?.1.to_string().into())
        }),
    ),
];

fn is_resource(key: &Key) -> bool {
    &*key.name == "resource"
}

impl<'a> FocusExport<'a> {
    /// The fixed columns, then a custom column for each key of the tariff.
    fn columns(&self) -> Vec<(String, FocusColumn)> {
        let title = |key: &str| format!("x_Key{}", key.split('_').map(capitalised).collect::<String>());
        let keys = self
            .tariff
            .key_names()
            .into_iter()
            .enumerate()
            .map(|(index, key)| (title(key), FocusColumn::Key(index)));
        COLUMNS.into_iter().map(|(name, column)| (name.into(), column)).chain(keys).collect()
    }

    /// The rows of a line, whose costs add up to its amount exactly. A tiny remainder goes to the largest row, and a
    /// larger one gets a rounding row.
    fn rows(&'a self, line: Line<'a>) -> Vec<FocusRow<'a>> {
        let row = |item: Cow<'a, LineItem>| {
            let (quantity, price) = (item.quantity.round_places(PLACES), item.price.round_places(PLACES));
            let (cost, quantity) = (
                (&quantity * &price).round_places(SHOWN_PLACES),
                if price.is_negative() { -&quantity } else { quantity },
            );
            FocusRow { export: self, line, item, quantity, price: price.abs(), cost }
        };
        let mut rows: Vec<FocusRow> = line.items.iter().map(Cow::Borrowed).map(row).collect();
        let rest = rows.iter().fold(Num::from(line.amount()), |rest, row| &rest - &row.cost);
        match rows.iter_mut().max_by_key(|row| row.cost.abs()) {
            Some(largest) if &rest.abs() * &Num::int(2) <= tolerance() => largest.cost += &rest,
            _ => rows.push(FocusRow {
                cost: rest.clone(),
                ..row(Cow::Owned(LineItem::lump(LineItemKind::Rounding, rest)))
            }),
        }
        rows
    }
}

impl FocusRow<'_> {
    fn key_named(&self, name: &str) -> FocusText<'_> {
        self.line.keys().find(|(own, _)| *own == name).map(|(_, value)| value.into())
    }

    /// The row's `ChargeCategory`.
    fn category(&self) -> &'static str {
        let charge = self.line.charge;
        match self.item.kind {
            LineItemKind::Rounding => "Adjustment",
            _ if charge.kind == ChargeKind::Discount => "Credit",
            LineItemKind::Prepaid => "Credit",
            _ if charge.bill.reads.any(Reads::CHARGE) => "Adjustment",
            LineItemKind::Adjustment => "Adjustment",
            _ if charge.billed.is_empty() => "Purchase",
            LineItemKind::Fee => "Purchase",
            LineItemKind::Usage | LineItemKind::Whole => "Usage",
        }
    }

    /// Words that distinguish the row from its line's plain usage, such as "fee".
    fn qualifier(&self) -> Option<&'static str> {
        match self.item.kind {
            LineItemKind::Usage | LineItemKind::Whole => None,
            LineItemKind::Fee => Some("fee"),
            LineItemKind::Adjustment => {
                Some(if self.cost.is_negative() { "cap or allowance" } else { "minimum or fixed part" })
            }
            LineItemKind::Prepaid => Some("prepaid"),
            LineItemKind::Rounding => Some("rounding"),
        }
    }

    fn description(&self) -> String {
        let (label, keys) = (self.line.charge.label(), self.line.keys.iter().map(|key| &*key.title));
        let tier = self.item.tier.as_ref().map(|(_, range)| &**range);
        join([label.as_str()].into_iter().chain(keys).chain(tier).chain(self.qualifier()), ", ")
    }

    /// The consumed quantity and its unit, which FOCUS has only for usage.
    fn consumed(&self) -> Option<(Num, String)> {
        let used = self.item.used.as_ref();
        let own = || {
            (
                used.map_or(Num::ONE, |(quantity, _)| quantity.round_places(PLACES)),
                units::focus_name(used.map(|(_, unit)| &**unit)),
            )
        };
        (self.category() == "Usage").then(own)
    }

    /// The charge and its keys other than the resource, or the value of the line's only key if that is called `sku`.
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
            [self.sku()].into_iter().chain(tier).chain(self.qualifier().map(|words| words.replace(' ', "-"))),
            "/",
        )
    }
}
