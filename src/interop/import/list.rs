//! A price list in a form that all providers share: the prices that `--where` keeps, and counts of the rest.

use std::collections::{BTreeMap, BTreeSet};

use super::object::{self, LazyObject, is_key};
use crate::base::diag::{Code, Diagnostic, Severity};
use crate::base::num::Num;
use crate::base::text::{count, list, quote, quoted_list, suggest};
use crate::base::time::{Anchor, Cadence, Calendar, Instant, Zone};
use crate::input::WhereFilter;

/// One tier as the provider lists it.
#[derive(Clone, PartialEq)]
pub struct ListedTier {
    pub from: Num,
    /// `None` if the tier runs to the next one, or has no end.
    pub to: Option<Num>,
    pub price: Num,
    /// The provider's rate code, by which bills name the tier.
    pub code: Option<String>,
}

/// The graduated prices of one SKU from one date on.
#[derive(Clone)]
pub struct ListedPrice {
    pub sku: String,
    pub currency: String,
    /// `Instant::MIN` if the list gives no date.
    pub since: Instant,
    pub until: Option<Instant>,
    /// Whether the tiers restart each day, rather than each month.
    pub is_daily: bool,
    /// Whether the tiers count the usage of all accounts of a payer together.
    pub is_pooled: bool,
    /// Whether this repeats another entry under a second name, so that its rates are not counted twice.
    pub is_alias: bool,
    /// The comment beside the price in the tariff.
    pub remark: String,
    pub tiers: Vec<ListedTier>,
}

impl ListedPrice {
    pub fn new(sku: String, currency: String, since: Option<Instant>, tiers: Vec<ListedTier>) -> ListedPrice {
        let (since, (until, is_daily, is_pooled, is_alias, remark)) =
            (since.unwrap_or(Instant::MIN), Default::default());
        ListedPrice { sku, currency, since, until, is_daily, is_pooled, is_alias, remark, tiers }
    }

    /// Sets the remark to `per UNIT: DESCRIPTION`. That form must stay: `reconcile` reads the unit back from
    /// it, in stored tariffs too.
    pub fn described(self, unit: Option<String>, description: Option<String>) -> ListedPrice {
        let (unit, description) = (unit.unwrap_or("unit".into()), description.unwrap_or_default());
        ListedPrice { remark: format!("per {unit}: {description}"), ..self }
    }
}

/// Warns of SKUs whose unit changes over time. The tariff has one `quantity` field for all dates, so the user
/// must convert their usage.
fn changed_unit(listed: &[ListedPrice]) -> Option<Diagnostic> {
    let mut units = hashbrown::HashMap::new();
    let skus = BTreeSet::from_iter(listed.iter().filter_map(|price| {
        let unit = price.remark.split(':').next()?;
        (!units.entry(&price.sku).or_insert(unit).eq_ignore_ascii_case(unit)).then_some(&price.sku)
    }));
    let message = format!(
        "the unit of {} changes over time, such as {}",
        count(skus.len(), "SKU"),
        quote(skus.first()?)
    );
    let help = "give each row's `quantity` in the unit that the list has for its date";
    Some(Diagnostic::new(Code::LeftOut, message).with_help(help).with_severity(Severity::Warning))
}

/// The rates that were left out for one reason.
#[derive(Default)]
struct Omission {
    rates: usize,
    /// The first few SKUs in sorted order, as examples.
    skus: BTreeSet<String>,
    is_warning: bool,
}

/// What has been read of a price list. The reader of each format fills it in.
pub struct PriceList<'a> {
    /// The format's name, for the tariff's title.
    pub format: &'static str,
    /// The time zone in which the provider's months start.
    pub zone: &'static str,
    pub services: BTreeSet<String>,
    /// The texts of the tariff's `source` lines.
    pub citations: BTreeSet<String>,
    /// Says what the field `sku` holds, for the comment at the top of the tariff.
    pub key_help: &'static str,
    pub listed: Vec<ListedPrice>,
    pub notes: Vec<Diagnostic>,
    filters: &'a [WhereFilter],
    /// The field names seen so far, to catch a misspelt name in `--where`.
    fields: BTreeSet<String>,
    /// By the reason for leaving them out.
    omissions: BTreeMap<String, Omission>,
}

/// The field that `--where` can test in every format.
const CURRENCY: &str = "currency";
const MAX_EXAMPLE_SKUS: usize = 3;
/// The reason for omitting the rates that `--where` filters out.
pub const FILTERED_OUT: &str = "that `--where` rules out";

impl<'a> PriceList<'a> {
    pub fn new(filters: &'a [WhereFilter]) -> PriceList<'a> {
        let (format, services, citations, key_help, listed, notes, omissions) = Default::default();
        let fields = BTreeSet::from([CURRENCY.into()]);
        PriceList {
            format,
            zone: "UTC",
            services,
            citations,
            key_help,
            listed,
            notes,
            filters,
            fields,
            omissions,
        }
    }

    /// The provider's billing months.
    pub fn calendar(&self) -> Result<Calendar, Diagnostic> {
        let zone = Zone::parse(self.zone)
            .ok_or_else(|| Diagnostic::internal("the time zone of a price list is known"))?;
        Ok(Calendar { zone, cadence: Cadence::Monthly, anchor: Anchor::Usual })
    }

    /// Whether the filters accept a field `name` with these `values`. Several wanted values are alternatives,
    /// and any excluded value rejects.
    fn passes(&self, name: &str, values: &[String]) -> bool {
        let has = |filter: &WhereFilter| values.iter().any(|value| value.eq_ignore_ascii_case(&filter.value));
        let filters = |is_wanted| {
            self.filters
                .iter()
                .filter(move |filter| is_key(&filter.column, name) && filter.is_wanted == is_wanted)
        };
        (filters(true).next().is_none() || filters(true).any(has)) && !filters(false).any(has)
    }

    /// Whether the filters keep the product that `items` describe. A field that is an array matches on any of
    /// its elements. The currency is filtered later, by `select_currency`.
    pub fn keeps(&mut self, items: &[&LazyObject]) -> bool {
        for name in items.iter().flat_map(|item| item.0.keys()).filter(|_| !self.filters.is_empty()) {
            if !self.fields.contains(name) && self.fields.len() < 1000 {
                self.fields.insert(name.clone());
            }
        }
        self.filters.iter().filter(|filter| !is_key(&filter.column, CURRENCY)).all(
            |WhereFilter { column, .. }| {
                let each = |item: &&LazyObject| match item.list(column) {
                    Ok(list) => list.into_iter().filter_map(object::text).collect(),
                    Err(_) => vec![item.text(column).unwrap_or_default()],
                };
                self.passes(column, &items.iter().flat_map(each).collect::<Vec<_>>())
            },
        )
    }

    /// Counts rates that the tariff will lack. `kind` is the reason, worded to follow "12 rates".
    pub fn omit(&mut self, kind: &str, sku: &str, rates: usize, severity: Severity) {
        let omission = self.omissions.entry(kind.into()).or_default();
        omission.rates += rates;
        omission.is_warning |= severity == Severity::Warning;
        omission.skus.insert(sku.into());
        if omission.skus.len() > MAX_EXAMPLE_SKUS {
            omission.skus.pop_last();
        }
    }

    /// Keeps only the prices in the first currency that the filters accept, and returns its code. Fails if a
    /// filter names a field that the list never had.
    pub fn select_currency(&mut self) -> Result<String, Diagnostic> {
        if let Some(filter) = self.filters.iter().find(|filter| {
            self.fields.iter().all(|name| !is_key(&filter.column, name) && !is_key(name, &filter.column))
        }) {
            let help = suggest(&filter.column, self.fields.iter().map(String::as_str), "the fields are");
            return Err(Diagnostic::new(
                Code::BadCall,
                format!("--where: the list has no field {}", quote(&filter.column)),
            )
            .with_help(help));
        }
        let mut currency: Option<String> = None;
        for price in std::mem::take(&mut self.listed) {
            let rates = if price.is_alias { 0 } else { price.tiers.len() };
            if !self.passes(CURRENCY, std::slice::from_ref(&price.currency)) {
                self.omit(FILTERED_OUT, &price.sku, rates, Severity::Advice);
            } else if *currency.get_or_insert_with(|| price.currency.clone()) == price.currency {
                self.listed.push(price);
            } else if !price.is_alias {
                let kind = format!("in {0}, which `--where currency={0}` imports", price.currency);
                self.omit(&kind, &price.sku, rates, Severity::Warning);
            }
        }
        self.notes.extend(changed_unit(&self.listed));
        match currency {
            Some(code) if iso_currency::Currency::from_code(&code).is_some() => Ok(code),
            Some(code) => Err(Diagnostic::new(
                Code::BadFile,
                format!("the list is in {}, which is no currency", quote(&code)),
            )
            .with_help("a currency is a code of ISO 4217, such as USD")),
            None => Err(self.no_prices_error()),
        }
    }

    /// One phrase for each kind of omitted rates, such as "12 rates of Reserved terms".
    pub fn omitted(&self) -> impl Iterator<Item = String> {
        self.omissions.iter().map(|(kind, omission)| format!("{} {kind}", count(omission.rates, "rate")))
    }

    /// The error for a list of which no price can be imported.
    pub fn no_prices_error(&self) -> Diagnostic {
        let help = match list(self.omitted(), "and") {
            all if all.is_empty() => "the list is empty".into(),
            all => format!("the list has only {all}"),
        };
        Diagnostic::new(Code::BadFile, "there is no price to import").with_help(help)
    }

    pub fn into_notes(self) -> Vec<Diagnostic> {
        let note = |(words, omission): (String, &Omission)| match omission.is_warning {
            true => Diagnostic::new(Code::LeftOut, format!("left out: {words}"))
                .with_help(format!("among them are those of {}", quoted_list(&omission.skus, "and")))
                .with_severity(Severity::Warning),
            false => Diagnostic::new(Code::LeftOut, format!("left out: {words}")),
        };
        let omitted: Vec<Diagnostic> = self.omitted().zip(self.omissions.values()).map(note).collect();
        [self.notes, omitted].concat()
    }
}
