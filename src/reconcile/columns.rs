//! Finds the columns of a bill, by the titles of a known format or by `--map`.

use super::{Audit, Basis, currency};
use crate::diag::{Code, Diagnostic};
use crate::input::Holds;
use crate::text::{closest, fold, quote, quoted_list, suggest};
use crate::units::{UnitBase, Units};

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
    Charge,
    Sku,
    Code,
    Category,
    Description,
    /// What is due, where `Cost` is the cost at the list price.
    Billed,
    Class,
    /// In this program's own exports, the quantity as the tariff counts it.
    OwnQuantity,
    OwnUnit,
}

/// In the order of [`Role`]: its name for `--map`, and the titles that any table may have for it.
const ROLES: [(&str, &str); 17] = [
    ("cost", "cost amount total"),
    ("quantity", "quantity qty"),
    ("price", "price unit_price rate"),
    ("unit", "unit"),
    ("currency", "currency"),
    ("time", "time start period_start date"),
    ("end", "end period_end"),
    ("account", "account"),
    ("charge", "charge"),
    ("sku", "sku"),
    ("code", "code rate_code"),
    ("category", "category"),
    ("description", "description item"),
    ("", ""),
    ("", ""),
    ("", ""),
    ("", ""),
];

struct Format {
    name: &'static str,
    /// The titles for each [`Role`], of which the first that a file has counts. Case and punctuation do not.
    titles: [&'static str; 17],
    /// The same for the keys and fields that tariffs often have.
    others: &'static [(&'static str, &'static str)],
}

const FORMATS: [Format; 3] = [
    Format {
        name: "FOCUS",
        titles: [
            "ListCost",
            "PricingQuantity",
            "ListUnitPrice",
            "PricingUnit",
            "BillingCurrency",
            "ChargePeriodStart",
            "ChargePeriodEnd",
            "SubAccountId BillingAccountId",
            "x_TariffCharge",
            "x_SkuMeterId SkuId",
            "SkuPriceId",
            "ChargeCategory",
            "ChargeDescription",
            "BilledCost",
            "ChargeClass",
            "x_TariffQuantity",
            "x_TariffUnit",
        ],
        others: &[("region", "RegionId"), ("resource", "ResourceId")],
    },
    Format {
        name: "AWS Cost and Usage Report",
        titles: [
            "lineItem/UnblendedCost",
            "lineItem/UsageAmount",
            "lineItem/UnblendedRate",
            "pricing/unit",
            "lineItem/CurrencyCode",
            "lineItem/UsageStartDate",
            "lineItem/UsageEndDate",
            "lineItem/UsageAccountId",
            "",
            "product/sku",
            "pricing/RateCode",
            "lineItem/LineItemType",
            "lineItem/LineItemDescription",
            "",
            "",
            "",
            "",
        ],
        others: &[("region", "product/regionCode product/region"), ("resource", "lineItem/ResourceId")],
    },
    // Under a customer agreement, prices are in the pricing currency.
    Format {
        name: "Azure export",
        titles: [
            "CostInPricingCurrency CostInBillingCurrency PreTaxCost ExtendedCost Cost",
            "Quantity UsageQuantity ConsumedQuantity",
            "EffectivePrice ResourceRate",
            "UnitOfMeasure",
            "PricingCurrency BillingCurrencyCode BillingCurrency Currency",
            "Date UsageDateTime",
            "",
            "SubscriptionId SubscriptionGuid",
            "",
            "MeterId",
            "",
            "ChargeType",
            "ProductName Product MeterName",
            "",
            "",
            "",
            "",
        ],
        others: &[("region", "ResourceLocation"), ("resource", "ResourceId InstanceId")],
    },
];

#[derive(Clone)]
pub enum Origin {
    /// A place among the columns that are read.
    Cell(usize),
    Given(String),
    Missing,
}

pub struct Columns {
    /// `None` for a table of no known format.
    pub format: Option<&'static str>,
    pub read: Vec<(usize, Holds)>,
    pub dated: Option<usize>,
    pub roles: Vec<Origin>,
    /// The keys and fields of the tariff that the bill has.
    pub others: Vec<(String, Origin)>,
    /// What the titles of the quantity, the cost and the price say of their cells, or nothing.
    pub unit: String,
    pub cost_currency: String,
    pub price_currency: String,
}

/// Titles are often all in lower case, so the `tb` of `used_tb` is in bytes, as in usage.
fn quantity_unit(title: &str) -> Option<String> {
    let units = Units { base: Some(UnitBase::Decimal), ..Units::default() };
    let is_unit = |word: &str| units.parse_loosely(word, true).is_ok();
    let unit = currency::unit_in_title(title, is_unit)?;
    let hides_bytes = is_unit(unit) && units.parse_loosely(unit, false).is_err();
    Some(if hides_bytes { unit.to_uppercase() } else { unit.into() })
}

pub fn is_title(title: &str, audit: &Audit) -> bool {
    let known =
        ROLES.iter().map(|(_, titles)| titles).chain(FORMATS.iter().flat_map(|format| &format.titles));
    let title = fold(title);
    known
        .flat_map(|titles| titles.split_whitespace())
        .chain(audit.renames.iter().map(|(_, column)| column.as_str()))
        .any(|own| fold(own) == title)
}

/// `others` are the names of a tariff's keys and fields.
pub fn check_names(audit: &Audit, others: &[String]) -> Result<(), Diagnostic> {
    let names = || {
        ROLES
            .iter()
            .map(|(name, _)| *name)
            .filter(|name| !name.is_empty())
            .chain(others.iter().map(String::as_str))
    };
    crate::rate::check_distinct("--map", &audit.renames)?;
    crate::rate::check_distinct("--default", &audit.defaults)?;
    match audit
        .renames
        .iter()
        .chain(&audit.defaults)
        .find(|(name, _)| names().all(|own| fold(own) != fold(name)))
    {
        Some((name, _)) => {
            Err(Diagnostic::new(Code::BadCall, format!("a bill has no field {}", quote(name))).with_help(
                format!(
                    "{}\n`--usage-map` is for the fields of the usage",
                    suggest(name, crate::lists::distinct(names()), "the fields are")
                ),
            ))
        }
        None => Ok(()),
    }
}

struct Finder<'a> {
    file: &'a str,
    titles: &'a [String],
    audit: &'a Audit,
    read: Vec<(usize, Holds)>,
}

impl Finder<'_> {
    fn column(&self, titles: &str) -> Option<usize> {
        titles
            .split_whitespace()
            .find_map(|title| self.titles.iter().position(|own| fold(own) == fold(title)))
    }

    fn is_mapped(&self, name: &str) -> bool {
        self.audit.renames.iter().any(|(own, _)| fold(own) == fold(name))
    }

    fn origin(&mut self, name: &str, titles: &str, holds: Holds) -> Result<Origin, Diagnostic> {
        let given = |pairs: &[(String, String)]| {
            pairs.iter().find(|(own, _)| fold(own) == fold(name)).map(|(_, value)| value.clone())
        };
        let column = match (given(&self.audit.renames), given(&self.audit.defaults)) {
            (Some(title), _) => {
                Some(crate::usage::columns_named(self.titles, &title).first().copied().ok_or_else(|| {
                    Diagnostic::new(
                        Code::BadColumn,
                        format!("--map: `{}` has no column {}", self.file, quote(&title)),
                    )
                    .with_help(suggest(
                        &title,
                        self.titles.iter().map(String::as_str),
                        "the columns are",
                    ))
                })?)
            }
            (None, Some(value)) => return Ok(Origin::Given(value)),
            (None, None) => self.column(titles),
        };
        let Some(column) = column else { return Ok(Origin::Missing) };
        if !self.is_mapped(name)
            && self.titles.iter().filter(|own| fold(own) == fold(&self.titles[column])).count() > 1
        {
            let message = format!("`{}` has two columns {}", self.file, quote(&self.titles[column]));
            return Err(Diagnostic::new(Code::BadColumn, message).with_help("rename one of them"));
        }
        self.read.push((column, holds));
        Ok(Origin::Cell(self.read.len() - 1))
    }
}

impl Columns {
    pub fn find(
        file: &str,
        titles: &[String],
        audit: &Audit,
        basis: Basis,
        others: &[String],
    ) -> Result<Columns, Diagnostic> {
        let mut finder = Finder { file, titles, audit, read: Vec::new() };
        let marks =
            [&[Role::Cost, Role::Quantity][..], &[Role::Cost, Role::Quantity], &[Role::Cost, Role::Price]];
        let fits = |(format, marks): &(&Format, &[Role])| {
            marks.iter().all(|role| finder.column(format.titles[*role as usize]).is_some())
        };
        let format = FORMATS.iter().zip(marks).find(fits).map(|(format, _)| format);
        let titles_of = |index: usize| match format {
            Some(format) if index == Role::Charge as usize => format!("{} charge", format.titles[index]),
            Some(format) => format.titles[index].into(),
            None => ROLES[index].1.into(),
        };
        let mut roles = Vec::new();
        for (index, (name, _)) in ROLES.iter().enumerate() {
            let is = |any: &[Role]| any.iter().any(|role| *role as usize == index);
            let holds = match () {
                () if is(&[Role::Cost, Role::Quantity, Role::Price, Role::Billed, Role::OwnQuantity]) => {
                    Holds::Numbers
                }
                () if is(&[Role::Time, Role::End]) && basis != Basis::Arithmetic => Holds::Times,
                () => Holds::Words,
            };
            let is_replaced = (is(&[Role::Billed]) && finder.is_mapped("cost"))
                || (is(&[Role::OwnQuantity]) && finder.is_mapped("quantity"));
            roles.push(if is_replaced {
                Origin::Missing
            } else {
                finder.origin(name, &titles_of(index), holds)?
            });
        }
        let other = |name: &String| {
            let usual = format
                .iter()
                .flat_map(|format| format.others)
                .find(|(own, _)| own == name)
                .map_or("", |(_, titles)| titles);
            let sku = if name == "sku" { titles_of(Role::Sku as usize) } else { String::new() };
            Ok((
                name.clone(),
                finder.origin(name, &format!("key_{name} x_Key{name} {name} {usual} {sku}"), Holds::Words)?,
            ))
        };
        let others = others.iter().map(other).collect::<Result<_, Diagnostic>>()?;
        let dated = if let Origin::Cell(place) = roles[Role::Time as usize] {
            Some(finder.read[place].0)
        } else {
            None
        };
        let title = |role: Role| match roles[role as usize] {
            Origin::Cell(place) => titles[finder.read[place].0].as_str(),
            _ => "",
        };
        let unit = quantity_unit(title(Role::Quantity)).unwrap_or_default();
        let [cost_currency, price_currency] =
            [Role::Cost, Role::Price].map(|role| currency::in_title(title(role)).unwrap_or_default());
        let format = format.map(|format| format.name);
        let columns =
            Columns { format, read: finder.read, dated, roles, others, unit, cost_currency, price_currency };
        let needed = match basis {
            Basis::Arithmetic => &[Role::Cost, Role::Quantity, Role::Price][..],
            Basis::Tariff => &[Role::Cost, Role::Quantity],
            Basis::Usage => &[Role::Cost],
        };
        match Vec::from_iter(
            needed.iter().filter(|role| !columns.has(**role)).map(|role| ROLES[*role as usize].0),
        )
        .as_slice()
        {
            [] => Ok(columns),
            lacking => Err(no_bill(file, titles, lacking)),
        }
    }

    pub fn has(&self, role: Role) -> bool {
        !matches!(self.roles[role as usize], Origin::Missing)
    }
}

fn no_bill(file: &str, titles: &[String], lacking: &[&str]) -> Diagnostic {
    let near = closest(lacking[0], titles.iter().map(String::as_str)).unwrap_or("COLUMN");
    let mut help = format!(
        "name it, as in `--map '{}={near}'`. The columns are {}",
        lacking[0],
        quoted_list(titles, "and")
    );
    help += if lacking == ["price"] {
        "\nwithout unit prices, a bill can be checked against a `--tariff`"
    } else {
        ""
    };
    Diagnostic::new(
        Code::BadColumn,
        format!(
            "`{file}` is no bill of a known format, and has no column for {}",
            quoted_list(lacking, "and")
        ),
    )
    .with_help(help)
}
