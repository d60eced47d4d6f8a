//! Finds the columns of a bill, by the titles of a known format or by `--map`.

use super::formats::{self, BillField, BillFormat, FIELDS, FORMATS, untranslated};
use super::{AuditOptions, Basis, currency};
use crate::base::diag::{Code, Diagnostic};
use crate::base::text::{closest, normalize_name, quote, quoted_list, suggest};
use crate::base::units::{UnitBase, Units};
use crate::input::ColumnContent;

/// Where the value of a field comes from.
#[derive(Clone)]
pub enum FieldSource {
    /// An index into the cells that are read of each row.
    Cell(usize),
    /// The same value for every row, as from `--default`.
    Given(String),
    Missing,
}

/// Which columns of one table hold the fields of a bill.
pub struct BillColumns {
    /// `None` for a table of no known format.
    pub format: Option<&'static BillFormat>,
    /// The columns to read, by their index in the file, with the kind of value in each.
    pub read: Vec<(usize, ColumnContent)>,
    /// The index in the file of the column of times.
    pub time_column: Option<usize>,
    /// The source of each `BillField`, in the order of `FIELDS`.
    pub sources: Vec<FieldSource>,
    /// The source of each of the tariff's keys and non-numeric fields, by name.
    pub tariff_names: Vec<(String, FieldSource)>,
    /// The unit in the title of the quantity, or empty.
    pub unit: String,
    /// The currency in the title of the cost, or empty.
    pub cost_currency: String,
    /// The currency in the title of the price, or empty.
    pub price_currency: String,
    pub cost_title: String,
    /// Whether the cost is the format's list cost, beside which the format has a column for what is due.
    pub is_at_list_price: bool,
    /// Whether the tariff reads a row's pricing model or category, and so may have prices for reserved and
    /// spot usage.
    pub tariff_reads_model: bool,
    /// The index of an extra cell with the time as it is written. It is read only where the format's order of
    /// day and month is assumed, to check that assumption.
    pub written_time: Option<usize>,
}

/// The unit in the title of a quantity. Titles are often all in lower case, so the `tb` of `used_tb` means
/// bytes, as it does in usage files.
fn quantity_unit(title: &str) -> Option<String> {
    let units = Units { base: Some(UnitBase::Decimal), ..Units::default() };
    let is_unit = |word: &str| units.parse_loosely(word, true).is_ok();
    let unit = currency::unit_in_title(title, is_unit)?;
    let hides_bytes = is_unit(unit) && units.parse_loosely(unit, false).is_err();
    Some(if hides_bytes { unit.to_uppercase() } else { unit.into() })
}

/// Whether `title` can be that of a bill's column. The reader finds the header row by this.
pub fn is_title(title: &str, options: &AuditOptions) -> bool {
    let known = FIELDS.iter().flat_map(|(.., titles)| titles.split_whitespace());
    let folded = normalize_name(title);
    known
        .chain(options.renames.iter().map(|(_, column)| column.as_str()))
        .any(|known| normalize_name(known) == folded)
        || formats::is_known(title)
}

/// Checks that each `--map` and `--default` names a field of a bill, or one of `tariff_names`.
pub fn check_names(options: &AuditOptions, tariff_names: &[String]) -> Result<(), Diagnostic> {
    let names = || {
        FIELDS
            .iter()
            .map(|(_, name, _)| *name)
            .filter(|name| !name.is_empty())
            .chain(tariff_names.iter().map(String::as_str))
    };
    crate::driver::check_distinct("--map", &options.renames)?;
    crate::driver::check_distinct("--default", &options.defaults)?;
    match options
        .renames
        .iter()
        .chain(&options.defaults)
        .find(|(name, _)| names().all(|known| normalize_name(known) != normalize_name(name)))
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

/// Looks up the columns of one table, and collects those that must be read.
struct ColumnFinder<'a> {
    file: &'a str,
    titles: &'a [String],
    options: &'a AuditOptions,
    /// Whether a title may be a translation with the English title in brackets, as in a known format.
    translates: bool,
    read: Vec<(usize, ColumnContent)>,
}

impl ColumnFinder<'_> {
    /// The column with the first of the space-separated `titles` that the table has.
    fn column(&self, titles: &str) -> Option<usize> {
        let find = |form: fn(&str) -> Option<&str>| {
            titles.split_whitespace().map(normalize_name).find_map(|title| {
                self.titles
                    .iter()
                    .position(|written| form(written).is_some_and(|written| normalize_name(written) == title))
            })
        };
        find(|written| Some(written)).or_else(|| find(untranslated).filter(|_| self.translates))
    }

    fn is_mapped(&self, name: &str) -> bool {
        self.options.renames.iter().any(|(field, _)| normalize_name(field) == normalize_name(name))
    }

    /// The column that a `--map` names by `title`.
    fn mapped_column(&self, title: &str) -> Result<usize, Diagnostic> {
        crate::lang::schema::columns_named(self.titles, title).first().copied().ok_or_else(|| {
            let message = format!("--map: `{}` has no column {}", self.file, quote(title));
            let help = suggest(title, self.titles.iter().map(String::as_str), "the columns are");
            Diagnostic::new(Code::BadColumn, message).with_help(help)
        })
    }

    /// The source of the field `name`: its `--map`, else its `--default`, else a column with one of `titles`.
    fn source(&mut self, name: &str, titles: &str, holds: ColumnContent) -> Result<FieldSource, Diagnostic> {
        let given = |pairs: &[(String, String)]| {
            pairs
                .iter()
                .find(|(field, _)| normalize_name(field) == normalize_name(name))
                .map(|(_, value)| value.clone())
        };
        let column = match (given(&self.options.renames), given(&self.options.defaults)) {
            (Some(title), _) => Some(self.mapped_column(&title)?),
            (None, Some(value)) => return Ok(FieldSource::Given(value)),
            (None, None) => self.column(titles),
        };
        let Some(column) = column else { return Ok(FieldSource::Missing) };
        if !self.is_mapped(name)
            && self
                .titles
                .iter()
                .filter(|title| normalize_name(title) == normalize_name(&self.titles[column]))
                .count()
                > 1
        {
            let message = format!("`{}` has two columns {}", self.file, quote(&self.titles[column]));
            return Err(Diagnostic::new(Code::BadColumn, message).with_help("rename one of them"));
        }
        self.read.push((column, holds));
        Ok(FieldSource::Cell(self.read.len() - 1))
    }
}

impl BillColumns {
    /// Recognizes the format from `titles`, and finds each field's column. Fails if a field that `basis`
    /// needs is missing.
    pub fn find(
        file: &str,
        titles: &[String],
        options: &AuditOptions,
        basis: Basis,
        tariff_names: &[String],
    ) -> Result<BillColumns, Diagnostic> {
        let mut finder = ColumnFinder { file, titles, options, translates: true, read: Vec::new() };
        let format = FORMATS.iter().find(|format| {
            let has = |field: &BillField| finder.column(format.titles_of(*field)).is_some();
            format.signatures.iter().any(|fields| fields.iter().all(has))
        });
        finder.translates = format.is_some();
        let titles_of = |field: BillField| match format {
            Some(format) if field == BillField::Charge => format!("{} charge", format.titles_of(field)),
            Some(format) => format.titles_of(field).into(),
            None => FIELDS[field as usize].2.into(),
        };
        let mut sources = Vec::new();
        for (field, name, _) in FIELDS {
            use BillField::*;
            let holds = match field {
                Cost | Quantity | Price | Billed | TariffQuantity | Exchange | PricingCost => {
                    ColumnContent::Numbers
                }
                Time | End | InvoiceStart | InvoiceEnd if basis != Basis::Arithmetic => ColumnContent::Times,
                _ => ColumnContent::Words,
            };
            let is_unused = match field {
                // A cost that is mapped together with its currency cannot be compared with the billed cost,
                // which may be in another.
                Billed => finder.is_mapped("cost") && finder.is_mapped("currency"),
                TariffQuantity => finder.is_mapped("quantity"),
                InvoiceStart => basis != Basis::Usage,
                _ => false,
            };
            sources.push(if is_unused {
                FieldSource::Missing
            } else {
                finder.source(name, &titles_of(field), holds)?
            });
        }
        let with_source = |name: &String| {
            let usual = format
                .iter()
                .flat_map(|format| format.tariff_names)
                .find(|(key, _)| key == name)
                .map_or("", |(_, titles)| titles);
            let sku = if name == "sku" { titles_of(BillField::Sku) } else { String::new() };
            Ok((
                name.clone(),
                finder.source(
                    name,
                    &format!("key_{name} x_Key{name} {name} {usual} {sku}"),
                    ColumnContent::Words,
                )?,
            ))
        };
        let tariff_names: Vec<(String, FieldSource)> =
            tariff_names.iter().map(with_source).collect::<Result<_, Diagnostic>>()?;
        let (mut read, is_cost_mapped) = (finder.read.clone(), finder.is_mapped("cost"));
        let column_of = |source: &FieldSource| match source {
            FieldSource::Cell(index) => Some(finder.read[*index].0),
            _ => None,
        };
        let column = |field: BillField| column_of(&sources[field as usize]);
        let title = |field: BillField| column(field).map_or("", |index| titles[index].as_str());
        let is_translated =
            |title: &str| format.is_some() && untranslated(title).is_some_and(formats::is_known);
        let unit =
            Some(title(BillField::Quantity)).filter(|title| !is_translated(title)).and_then(quantity_unit);
        let [cost_currency, price_currency] = [BillField::Cost, BillField::Price]
            .map(|field| currency::in_title(title(field)).unwrap_or_default());
        let keyed =
            tariff_names.iter().map(|(_, source)| source).chain([&sources[BillField::Charge as usize]]);
        let tariff_reads_model = keyed.filter_map(column_of).any(|index| {
            [BillField::Model, BillField::Detail, BillField::Category].map(column).contains(&Some(index))
        });
        let time_column = column(BillField::Time);
        let assumes_order =
            format.is_some_and(|format| format.date_order.is_some()) && options.hints.date_order.is_none();
        let written_time = time_column.filter(|_| assumes_order).map(|index| {
            read.push((index, ColumnContent::Words));
            read.len() - 1
        });
        let is_unexchanged =
            column(BillField::PricingCost).is_some_and(|index| Some(index) == column(BillField::Cost));
        let is_in_dollars = format.is_some() && normalize_name(title(BillField::Cost)) == "costinusd";
        let cost_title = title(BillField::Cost).into();
        let mut columns = BillColumns {
            format,
            read,
            time_column,
            sources,
            tariff_names,
            unit: unit.unwrap_or_default(),
            cost_currency,
            price_currency,
            cost_title,
            is_at_list_price: !is_cost_mapped && !titles_of(BillField::Billed).is_empty(),
            tariff_reads_model,
            written_time,
        };
        // An export may have costs in several currencies. The currency must be that of the cost column that
        // is read.
        let cost_currency_source = match () {
            () if is_in_dollars => Some(FieldSource::Given("USD".into())),
            () if is_unexchanged
                || !(columns.has(BillField::Currency) || columns.has(BillField::Exchange)) =>
            {
                Some(columns.sources[BillField::PricingCurrency as usize].clone())
            }
            () => None,
        };
        if is_cost_mapped || cost_currency_source.is_some() {
            columns.sources[BillField::PricingCost as usize] = FieldSource::Missing;
        }
        if let Some(source) = cost_currency_source {
            columns.sources[BillField::Exchange as usize] = FieldSource::Missing;
            if !options
                .renames
                .iter()
                .chain(&options.defaults)
                .any(|(name, _)| normalize_name(name) == "currency")
            {
                columns.sources[BillField::Currency as usize] = source;
            }
        }
        let needed = match basis {
            Basis::Arithmetic => &[BillField::Cost, BillField::Quantity, BillField::Price][..],
            Basis::Tariff => &[BillField::Cost, BillField::Quantity],
            Basis::Usage => &[BillField::Cost],
        };
        match Vec::from_iter(
            needed.iter().filter(|field| !columns.has(**field)).map(|field| FIELDS[*field as usize].1),
        )
        .as_slice()
        {
            [] => Ok(columns),
            lacking => Err(missing_columns_error(file, titles, lacking)),
        }
    }

    pub fn has(&self, field: BillField) -> bool {
        !matches!(self.sources[field as usize], FieldSource::Missing)
    }

    /// The row's own cell for `field`, ignoring any `--default`.
    pub fn cell<'c>(&self, field: BillField, cells: &'c [String]) -> &'c str {
        if let FieldSource::Cell(index) = self.sources[field as usize] { &cells[index] } else { "" }
    }

    /// Whether this is a provider's own bill. Such a bill gives each account the tiers that its usage fell
    /// into, whereas this program's exports give each an even share of a pool's cost.
    pub fn is_providers_own(&self) -> bool {
        !self.has(BillField::TariffUnit)
            && (self.format.is_some() || self.has(BillField::Payer) || self.has(BillField::Code))
    }
}

fn missing_columns_error(file: &str, titles: &[String], lacking: &[&str]) -> Diagnostic {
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
