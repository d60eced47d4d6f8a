//! The checked tariff: data only, with spans and sources. Names, units and versions are resolved.

mod example;
mod expr;
mod print;
mod regions;
mod table;

use std::sync::Arc;

pub use example::{Cell, Example, ExampleTable, Expectation, Expected, Selection};
pub use expr::{Arithmetic, Comparison, Expr, Fingerprint, Fold, Kind, Logic, Meter, Reads, Test, Type};
pub use regions::Regions;
pub use table::{Edge, KeyPattern, Ladder, Model, Price, PriceTable, Rate, Tier};

use crate::num::{Num, RoundMode, SHOWN_PLACES};
use crate::source::{Sources, Span};
use crate::text::Name;
use crate::time::{Calendar, Instant};
use crate::units::{Unit, Units};
use crate::usage::Schema;

#[derive(Debug, Clone)]
pub struct Tariff {
    pub title: Name,
    pub citations: Vec<Name>,
    pub currency: Unit,
    pub calendar: Calendar,
    /// `round lines`, if the tariff says it.
    pub rounding: Option<Rounding>,
    pub schema: Schema,
    /// The state in which a resource ends.
    pub closing: Option<Expr>,
    /// In order of time, and never empty.
    pub versions: Vec<Version>,
    pub examples: Vec<Example>,
    pub sources: Arc<Sources>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Rounding {
    pub mode: RoundMode,
    pub step: Num,
}

/// Everything that holds from one instant to the next version, with nothing carried by reference.
#[derive(Debug, Clone)]
pub struct Version {
    /// `DAWN` if it has always held.
    pub from: Instant,
    /// The `version` block that brought it in, if the tariff has any.
    pub notice: Option<Notice>,
    pub options: Vec<Arc<Setting>>,
    pub charges: Vec<Arc<Charge>>,
    /// The units of the tariff's own file, for values that come from outside.
    pub units: Units,
}

#[derive(Debug, Clone)]
pub struct Notice {
    pub title: Option<Name>,
    pub from: Instant,
    pub citations: Vec<Name>,
    pub span: Span,
}

/// An `option` of the customer's contract.
#[derive(Debug)]
pub struct Setting {
    pub name: Name,
    pub ty: Type,
    pub default: Option<Expr>,
    pub allow_negative: bool,
    /// The units of the file that declares it.
    pub units: Units,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum ChargeKind {
    Charge,
    Surcharge,
    Discount,
}

impl ChargeKind {
    pub fn word(self) -> &'static str {
        match self {
            ChargeKind::Charge => "charge",
            ChargeKind::Surcharge => "surcharge",
            ChargeKind::Discount => "discount",
        }
    }
}

/// What lines or prices are told apart by.
#[derive(Debug, Clone)]
pub struct Key {
    pub name: Name,
    pub expr: Expr,
}

#[derive(Debug)]
pub struct Charge {
    pub name: Name,
    pub title: Option<Name>,
    pub kind: ChargeKind,
    pub keys: Vec<Key>,
    /// The same for charges with the same keys, which share their meters' readings.
    pub grouping: Fingerprint,
    pub when: Option<Expr>,
    pub bill: Expr,
    /// The meters in `bill`.
    pub billed: Vec<Arc<Meter>>,
    /// The meters in `when`.
    pub consulted: Vec<Arc<Meter>>,
    /// The earlier charges that it reads.
    pub earlier: Vec<Name>,
    pub lines: LinesFrom,
    pub citations: Vec<Name>,
    pub span: Span,
}

/// Where a charge yields a line.
#[derive(Debug, Clone)]
pub enum LinesFrom {
    /// Where a billed meter read a row.
    Meters,
    /// In every period of the account.
    EveryPeriod,
    /// For the keys at which its condition's meters read a row, or a charge that it reads has a line.
    Others,
}

impl Charge {
    /// A stand-in for a charge of another version, which has no lines in this one.
    pub fn absent(name: Name, span: Span) -> Charge {
        let (keys, billed, consulted, earlier, citations) = Default::default();
        let (bill, grouping) = (Expr::number(Num::ZERO, Unit::none(), span), Fingerprint::of(&()));
        let (kind, lines) = (ChargeKind::Charge, LinesFrom::Meters);
        Charge {
            name,
            title: None,
            kind,
            keys,
            grouping,
            when: None,
            bill,
            billed,
            consulted,
            earlier,
            lines,
            citations,
            span,
        }
    }

    pub fn meters(&self) -> impl Iterator<Item = &Arc<Meter>> {
        self.billed.iter().chain(&self.consulted)
    }

    /// Its keys, its condition and what it bills.
    pub fn parts(&self) -> impl Iterator<Item = &Expr> {
        self.keys.iter().map(|key| &key.expr).chain(&self.when).chain([&self.bill])
    }

    /// Everything in it, inside its meters too.
    pub fn all_parts(&self) -> Vec<&Expr> {
        self.parts().flat_map(Expr::all_parts).collect()
    }

    pub fn prices(&self) -> Vec<&Price> {
        let parts = self.all_parts().into_iter();
        parts
            .filter_map(|part| {
                if let Kind::AtPrice { price, .. } | Kind::Lookup(price) = &part.kind {
                    Some(&**price)
                } else {
                    None
                }
            })
            .collect()
    }

    /// The same for charges that are written alike, apart from their own names.
    pub fn fingerprint(&self) -> Fingerprint {
        Fingerprint::of(&(
            self.kind,
            self.grouping,
            self.when.as_ref().map(|when| when.fingerprint),
            self.bill.fingerprint,
        ))
    }

    /// What a bill calls it, which shows a surcharge or a discount as one.
    pub fn label(&self) -> String {
        let title = self.title.as_ref().unwrap_or(&self.name);
        match self.kind {
            ChargeKind::Charge => title.to_string(),
            kind if title.to_lowercase().contains(kind.word()) => title.to_string(),
            kind => format!("{title} ({})", kind.word()),
        }
    }
}

impl Version {
    /// The tables that its charges read, each once.
    pub fn prices(&self) -> Vec<&Price> {
        let mut seen = hashbrown::HashSet::new();
        self.charges
            .iter()
            .flat_map(|charge| charge.prices())
            .filter(|price| seen.insert(price.span))
            .collect()
    }

    /// The sets of regions that its charges read, each once.
    pub fn regions(&self) -> Vec<&Regions> {
        let mut seen = hashbrown::HashSet::new();
        let parts = self.charges.iter().flat_map(|charge| charge.all_parts());
        let all =
            parts.filter_map(
                |part| if let Kind::Region(regions, _) = &part.kind { Some(&**regions) } else { None },
            );
        all.filter(|regions| seen.insert(regions.span)).collect()
    }

    /// The same for versions of one tariff that are written alike.
    pub fn fingerprint(&self) -> Fingerprint {
        let charges = self.charges.iter().map(|charge| {
            (&charge.name, charge.fingerprint(), charge.keys.iter().map(|key| &key.name).collect::<Vec<_>>())
        });
        let options = self.options.iter().map(|option| {
            let choices =
                if let Type::Choice(choices) = &option.ty { choices.names().collect() } else { Vec::new() };
            (&option.name, choices, option.default.as_ref().map(|default| default.fingerprint))
        });
        let units = self.units.own.iter().map(|(name, unit)| (name, unit.size()));
        Fingerprint::of(&(
            charges.collect::<Vec<_>>(),
            options.collect::<Vec<_>>(),
            units.collect::<Vec<_>>(),
        ))
    }
}

impl Tariff {
    /// The index of the version in force, if the tariff has begun.
    pub fn version_at(&self, instant: Instant) -> Option<usize> {
        self.versions.partition_point(|version| version.from <= instant).checked_sub(1)
    }

    pub fn start(&self) -> Instant {
        self.versions[0].from
    }

    /// The names of all charges' keys, in order of first use.
    pub fn key_names(&self) -> Vec<&str> {
        let mut seen = hashbrown::HashSet::new();
        let keys = self.versions.iter().flat_map(|version| &version.charges).flat_map(|charge| &charge.keys);
        keys.map(|key| &*key.name).filter(|name| seen.insert(*name)).collect()
    }

    pub fn line_rounding(&self) -> Rounding {
        let fine = || Rounding { mode: RoundMode::HalfUp, step: Num::fraction(1, 10i128.pow(SHOWN_PLACES)) };
        self.rounding.clone().unwrap_or_else(fine)
    }

    /// The tariff with one of its versions holding for all time.
    pub fn pinned(&self, version: usize) -> Tariff {
        let versions = vec![Version { from: Instant::DAWN, ..self.versions[version].clone() }];
        Tariff { versions, examples: Vec::new(), ..self.clone() }
    }

    /// Such as `"Regional prices", from 2022-01-04`.
    pub fn describe_version(&self, version: &Version) -> String {
        let Some(notice) = &version.notice else { return "the only one".into() };
        let title = notice.title.as_ref().map(|title| format!("\"{title}\""));
        let from =
            (notice.from != Instant::DAWN).then(|| format!("from {}", self.calendar.zone.short(notice.from)));
        let parts: Vec<String> = title.into_iter().chain(from).collect();
        if parts.is_empty() { "the first".into() } else { parts.join(", ") }
    }
}
