//! Finds the columns of a bill, by the titles of a known format or by `--map`.

use super::formats::{self, FORMATS, Format, ROLES, Role, untranslated};
use super::{Audit, Basis, currency};
use crate::base::diag::{Code, Diagnostic};
use crate::base::text::{closest, fold, quote, quoted_list, suggest};
use crate::base::units::{UnitBase, Units};
use crate::input::Holds;

#[derive(Clone)]
pub enum Origin {
    /// A place among the columns that are read.
    Cell(usize),
    Given(String),
    Missing,
}

pub struct Columns {
    /// `None` for a table of no known format.
    pub format: Option<&'static Format>,
    pub read: Vec<(usize, Holds)>,
    pub dated: Option<usize>,
    pub roles: Vec<Origin>,
    /// The keys and fields of the tariff that the bill has.
    pub others: Vec<(String, Origin)>,
    /// What the titles of the quantity, the cost and the price say of their cells, or nothing.
    pub unit: String,
    pub cost_currency: String,
    pub price_currency: String,
    pub cost_title: String,
    /// The cost is the format's own, and the format has another column for what is due.
    pub is_at_list_price: bool,
    /// The tariff reads how a row is priced, so reserved and spot usage may have prices in it.
    pub prices_models: bool,
    /// A place that has the time as it is written, where the format's order of dates may be assumed.
    pub written_time: Option<usize>,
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
    let known = ROLES.iter().flat_map(|(.., titles)| titles.split_whitespace());
    let folded = fold(title);
    known.chain(audit.renames.iter().map(|(_, column)| column.as_str())).any(|own| fold(own) == folded)
        || formats::is_known(title)
}

/// `others` are the names of a tariff's keys and fields.
pub fn check_names(audit: &Audit, others: &[String]) -> Result<(), Diagnostic> {
    let names = || {
        ROLES
            .iter()
            .map(|(_, name, _)| *name)
            .filter(|name| !name.is_empty())
            .chain(others.iter().map(String::as_str))
    };
    crate::driver::check_distinct("--map", &audit.renames)?;
    crate::driver::check_distinct("--default", &audit.defaults)?;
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
                    suggest(name, crate::base::lists::distinct(names()), "the fields are")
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
    /// Whether titles may be translated, as those of a known format may.
    translates: bool,
    read: Vec<(usize, Holds)>,
}

impl Finder<'_> {
    fn column(&self, titles: &str) -> Option<usize> {
        let find = |form: fn(&str) -> Option<&str>| {
            titles.split_whitespace().map(fold).find_map(|title| {
                self.titles.iter().position(|own| form(own).is_some_and(|own| fold(own) == title))
            })
        };
        find(|own| Some(own)).or_else(|| find(untranslated).filter(|_| self.translates))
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
                Some(crate::lang::schema::columns_named(self.titles, &title).first().copied().ok_or_else(
                    || {
                        Diagnostic::new(
                            Code::BadColumn,
                            format!("--map: `{}` has no column {}", self.file, quote(&title)),
                        )
                        .with_help(suggest(
                            &title,
                            self.titles.iter().map(String::as_str),
                            "the columns are",
                        ))
                    },
                )?)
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
        let mut finder = Finder { file, titles, audit, translates: true, read: Vec::new() };
        let format = FORMATS.iter().find(|format| {
            let has = |role: &Role| finder.column(format.titles_of(*role)).is_some();
            format.marks.iter().any(|marks| marks.iter().all(has))
        });
        finder.translates = format.is_some();
        let titles_of = |role: Role| match format {
            Some(format) if role == Role::Charge => format!("{} charge", format.titles_of(role)),
            Some(format) => format.titles_of(role).into(),
            None => ROLES[role as usize].2.into(),
        };
        let mut roles = Vec::new();
        for (role, name, _) in ROLES {
            use Role::*;
            let holds = match role {
                Cost | Quantity | Price | Billed | OwnQuantity | Exchange | PricingCost => Holds::Numbers,
                Time | End | InvoiceStart | InvoiceEnd if basis != Basis::Arithmetic => Holds::Times,
                _ => Holds::Words,
            };
            let is_unused = match role {
                // A cost that is mapped with its own currency cannot be held against it.
                Billed => finder.is_mapped("cost") && finder.is_mapped("currency"),
                OwnQuantity => finder.is_mapped("quantity"),
                InvoiceStart => basis != Basis::Usage,
                _ => false,
            };
            roles.push(if is_unused {
                Origin::Missing
            } else {
                finder.origin(name, &titles_of(role), holds)?
            });
        }
        let other = |name: &String| {
            let usual = format
                .iter()
                .flat_map(|format| format.others)
                .find(|(own, _)| own == name)
                .map_or("", |(_, titles)| titles);
            let sku = if name == "sku" { titles_of(Role::Sku) } else { String::new() };
            Ok((
                name.clone(),
                finder.origin(name, &format!("key_{name} x_Key{name} {name} {usual} {sku}"), Holds::Words)?,
            ))
        };
        let others: Vec<(String, Origin)> = others.iter().map(other).collect::<Result<_, Diagnostic>>()?;
        let (mut read, is_cost_mapped) = (finder.read.clone(), finder.is_mapped("cost"));
        let column_of = |origin: &Origin| match origin {
            Origin::Cell(place) => Some(finder.read[*place].0),
            _ => None,
        };
        let column = |role: Role| column_of(&roles[role as usize]);
        let title = |role: Role| column(role).map_or("", |own| titles[own].as_str());
        let is_translated =
            |title: &str| format.is_some() && untranslated(title).is_some_and(formats::is_known);
        let unit = Some(title(Role::Quantity)).filter(|own| !is_translated(own)).and_then(quantity_unit);
        let [cost_currency, price_currency] =
            [Role::Cost, Role::Price].map(|role| currency::in_title(title(role)).unwrap_or_default());
        let keyed = others.iter().map(|(_, origin)| origin).chain([&roles[Role::Charge as usize]]);
        let prices_models = keyed
            .filter_map(column_of)
            .any(|own| [Role::Model, Role::Detail, Role::Category].map(column).contains(&Some(own)));
        let dated = column(Role::Time);
        let assumes_order =
            format.is_some_and(|own| own.date_order.is_some()) && audit.hints.date_order.is_none();
        let written_time = dated.filter(|_| assumes_order).map(|own| {
            read.push((own, Holds::Words));
            read.len() - 1
        });
        let is_unexchanged = column(Role::PricingCost).is_some_and(|own| Some(own) == column(Role::Cost));
        let is_in_dollars = format.is_some() && fold(title(Role::Cost)) == "costinusd";
        let cost_title = title(Role::Cost).into();
        let mut columns = Columns {
            format,
            read,
            dated,
            roles,
            others,
            unit: unit.unwrap_or_default(),
            cost_currency,
            price_currency,
            cost_title,
            is_at_list_price: !is_cost_mapped && !titles_of(Role::Billed).is_empty(),
            prices_models,
            written_time,
        };
        // The currency goes with the column of costs, whichever that is.
        let own_currency = match () {
            () if is_in_dollars => Some(Origin::Given("USD".into())),
            () if is_unexchanged || !(columns.has(Role::Currency) || columns.has(Role::Exchange)) => {
                Some(columns.roles[Role::PricingCurrency as usize].clone())
            }
            () => None,
        };
        if is_cost_mapped || own_currency.is_some() {
            columns.roles[Role::PricingCost as usize] = Origin::Missing;
        }
        if let Some(origin) = own_currency {
            columns.roles[Role::Exchange as usize] = Origin::Missing;
            if !audit.renames.iter().chain(&audit.defaults).any(|(name, _)| fold(name) == "currency") {
                columns.roles[Role::Currency as usize] = origin;
            }
        }
        let needed = match basis {
            Basis::Arithmetic => &[Role::Cost, Role::Quantity, Role::Price][..],
            Basis::Tariff => &[Role::Cost, Role::Quantity],
            Basis::Usage => &[Role::Cost],
        };
        match Vec::from_iter(
            needed.iter().filter(|role| !columns.has(**role)).map(|role| ROLES[*role as usize].1),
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

    /// What the row itself has for a role, without any default.
    pub fn cell<'c>(&self, role: Role, cells: &'c [String]) -> &'c str {
        if let Origin::Cell(place) = self.roles[role as usize] { &cells[place] } else { "" }
    }

    /// Whether it is a provider's own bill, which gives each account tiers as they come, and no even share of them.
    pub fn lists_tiers(&self) -> bool {
        !self.has(Role::OwnUnit) && (self.format.is_some() || self.has(Role::Payer) || self.has(Role::Code))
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
