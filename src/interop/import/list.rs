//! What the readers of price lists gather: the prices that are wanted, and a count of all else.

use std::collections::{BTreeMap, BTreeSet};

use super::json::{self, Item, is_key};
use crate::base::diag::{Code, Diagnostic, Severity};
use crate::base::num::Num;
use crate::base::text::{count, list, quote, quoted_list, suggest};
use crate::base::time::Instant;
use crate::input::Filter;

#[derive(Clone, PartialEq)]
pub struct Tier {
    pub from: Num,
    /// `None` if it runs to the next tier, or has no end.
    pub to: Option<Num>,
    pub price: Num,
    pub code: Option<String>,
}

/// The graduated prices of one SKU from one date on.
#[derive(Clone)]
pub struct Listed {
    pub sku: String,
    pub currency: String,
    /// `DAWN` if the list gives no date.
    pub since: Instant,
    pub until: Option<Instant>,
    /// Its tiers start anew each day, not each month.
    pub is_daily: bool,
    /// All accounts of a payer climb its tiers together.
    pub is_pooled: bool,
    /// It is a second name for prices that are listed anyway.
    pub is_alias: bool,
    pub remark: String,
    pub tiers: Vec<Tier>,
}

impl Listed {
    pub fn new(sku: String, currency: String, since: Option<Instant>, tiers: Vec<Tier>) -> Listed {
        let (since, (until, is_daily, is_pooled, is_alias, remark)) =
            (since.unwrap_or(Instant::DAWN), Default::default());
        Listed { sku, currency, since, until, is_daily, is_pooled, is_alias, remark, tiers }
    }

    /// `reconcile` reads the unit back from this remark, in stored tariffs too.
    pub fn described(self, unit: Option<String>, description: Option<String>) -> Listed {
        let (unit, description) = (unit.unwrap_or("unit".into()), description.unwrap_or_default());
        Listed { remark: format!("per {unit}: {description}"), ..self }
    }
}

/// The tariff has one `quantity` for all time, so a SKU whose unit changes needs its usage converted.
fn changed_unit(listed: &[Listed]) -> Option<Diagnostic> {
    let mut units = hashbrown::HashMap::new();
    let skus = BTreeSet::from_iter(listed.iter().filter_map(|own| {
        let unit = own.remark.split(':').next()?;
        (!units.entry(&own.sku).or_insert(unit).eq_ignore_ascii_case(unit)).then_some(&own.sku)
    }));
    let message = format!(
        "the unit of {} changes over time, such as {}",
        count(skus.len(), "SKU"),
        quote(skus.first()?)
    );
    let help = "give each row's `quantity` in the unit that the list has for its date";
    Some(Diagnostic::new(Code::LeftOut, message).with_help(help).with_severity(Severity::Warning))
}

#[derive(Default)]
struct Omission {
    rates: usize,
    /// The first few, in order.
    skus: BTreeSet<String>,
    is_warning: bool,
}

pub struct List<'a> {
    pub format: &'static str,
    pub zone: &'static str,
    pub services: BTreeSet<String>,
    pub citations: BTreeSet<String>,
    /// What `sku` is, for the comment at the top.
    pub key_help: &'static str,
    pub listed: Vec<Listed>,
    pub notes: Vec<Diagnostic>,
    filters: &'a [Filter],
    /// The names that filters could use.
    fields: BTreeSet<String>,
    omissions: BTreeMap<String, Omission>,
}

/// Every format has this field for `--where`.
const CURRENCY: &str = "currency";
const NAMED_SKUS: usize = 3;
pub const UNWANTED: &str = "that `--where` rules out";

impl<'a> List<'a> {
    pub fn new(filters: &'a [Filter]) -> List<'a> {
        let (format, services, citations, key_help, listed, notes, omissions) = Default::default();
        let fields = BTreeSet::from([CURRENCY.into()]);
        List { format, zone: "UTC", services, citations, key_help, listed, notes, filters, fields, omissions }
    }

    /// Wanted values of one field are alternatives.
    fn passes(&self, name: &str, values: &[String]) -> bool {
        let has = |filter: &Filter| values.iter().any(|value| value.eq_ignore_ascii_case(&filter.value));
        let own = |is_wanted| {
            self.filters.iter().filter(move |own| is_key(&own.column, name) && own.is_wanted == is_wanted)
        };
        (own(true).next().is_none() || own(true).any(has)) && !own(false).any(has)
    }

    /// Whether the filters want a product that these objects describe. A list has each of its values.
    pub fn wants(&mut self, items: &[&Item]) -> bool {
        for name in items.iter().flat_map(|item| item.0.keys()).filter(|_| !self.filters.is_empty()) {
            if !self.fields.contains(name) && self.fields.len() < 1000 {
                self.fields.insert(name.clone());
            }
        }
        self.filters.iter().filter(|filter| !is_key(&filter.column, CURRENCY)).all(
            |Filter { column, .. }| {
                let each = |item: &&Item| match item.list(column) {
                    Ok(list) => list.into_iter().filter_map(json::text).collect(),
                    Err(_) => vec![item.text(column).unwrap_or_default()],
                };
                self.passes(column, &items.iter().flat_map(each).collect::<Vec<_>>())
            },
        )
    }

    /// Counts rates that the tariff will lack. `kind` goes on from "12 rates".
    pub fn omit(&mut self, kind: &str, sku: &str, rates: usize, severity: Severity) {
        let omission = self.omissions.entry(kind.into()).or_default();
        omission.rates += rates;
        omission.is_warning |= severity == Severity::Warning;
        omission.skus.insert(sku.into());
        if omission.skus.len() > NAMED_SKUS {
            omission.skus.pop_last();
        }
    }

    /// Keeps the first currency that is wanted, and names it.
    pub fn settle(&mut self) -> Result<String, Diagnostic> {
        if let Some(filter) = self.filters.iter().find(|own| {
            self.fields.iter().all(|name| !is_key(&own.column, name) && !is_key(name, &own.column))
        }) {
            let help = suggest(&filter.column, self.fields.iter().map(String::as_str), "the fields are");
            return Err(Diagnostic::new(
                Code::BadCall,
                format!("--where: the list has no field {}", quote(&filter.column)),
            )
            .with_help(help));
        }
        let mut currency: Option<String> = None;
        for own in std::mem::take(&mut self.listed) {
            let rates = if own.is_alias { 0 } else { own.tiers.len() };
            if !self.passes(CURRENCY, std::slice::from_ref(&own.currency)) {
                self.omit(UNWANTED, &own.sku, rates, Severity::Advice);
            } else if *currency.get_or_insert_with(|| own.currency.clone()) == own.currency {
                self.listed.push(own);
            } else if !own.is_alias {
                let kind = format!("in {0}, which `--where currency={0}` imports", own.currency);
                self.omit(&kind, &own.sku, rates, Severity::Warning);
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
            None => Err(self.nothing_left()),
        }
    }

    /// Such as "12 rates of Reserved terms".
    pub fn omitted(&self) -> impl Iterator<Item = String> {
        self.omissions.iter().map(|(kind, own)| format!("{} {kind}", count(own.rates, "rate")))
    }

    pub fn nothing_left(&self) -> Diagnostic {
        let help = match list(self.omitted(), "and") {
            all if all.is_empty() => "the list is empty".into(),
            all => format!("the list has only {all}"),
        };
        Diagnostic::new(Code::BadFile, "there is no price to import").with_help(help)
    }

    pub fn into_notes(self) -> Vec<Diagnostic> {
        let note = |(words, own): (String, &Omission)| match own.is_warning {
            true => Diagnostic::new(Code::LeftOut, format!("left out: {words}"))
                .with_help(format!("among them are those of {}", quoted_list(&own.skus, "and")))
                .with_severity(Severity::Warning),
            false => Diagnostic::new(Code::LeftOut, format!("left out: {words}")),
        };
        let omitted: Vec<Diagnostic> = self.omitted().zip(self.omissions.values()).map(note).collect();
        [self.notes, omitted].concat()
    }
}
