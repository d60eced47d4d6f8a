//! Charges, and the keys that tell their lines apart.

use std::sync::Arc;

use super::{AggregateSpec, Expr, Fingerprint, Kind, Meter, Price};
use crate::base::num::Num;
use crate::base::source::Span;
use crate::base::text::Name;
use crate::base::units::Unit;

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

/// A value that tells lines, groups or prices apart, such as a region.
#[derive(Debug, Clone)]
pub struct Key {
    pub name: Name,
    pub expr: Expr,
}

impl Key {
    /// Whether the key is a place or a region.
    pub fn is_geographic(&self) -> bool {
        matches!(self.expr.ty, super::Type::Place) || matches!(self.expr.unnamed().kind, Kind::Region(..))
    }

    /// Whether both keys group rows in the same way, whatever they are called.
    pub fn is(&self, other: &Key) -> bool {
        self.expr.fingerprint == other.expr.fingerprint
    }
}

/// A `charge`, `surcharge` or `discount`. It yields a line for each account, period and value of its keys.
#[derive(Debug, Clone)]
pub struct Charge {
    pub name: Name,
    pub title: Option<Name>,
    pub kind: ChargeKind,
    pub keys: Vec<Key>,
    /// A fingerprint of the keys, equal for charges that group rows alike.
    pub grouping: Fingerprint,
    pub when: Option<Expr>,
    pub bill: Expr,
    /// The meters in `bill`.
    pub billed: Vec<Arc<Meter>>,
    /// The meters in `when`.
    pub condition_meters: Vec<Arc<Meter>>,
    /// What metering must aggregate for `bill` and `when`.
    pub specs: Vec<AggregateSpec>,
    /// Whether the charge can be due in a period without rows, because it reads other times or fills gaps.
    pub is_due_without_rows: bool,
    /// The names of the charges that this one reads. Under a reach into the past, these may include itself
    /// and later charges.
    pub earlier: Vec<Name>,
    pub lines: LinesFrom,
    pub citations: Vec<Name>,
    pub span: Span,
}

/// What decides for which keys and periods a charge yields a line.
#[derive(Debug, Clone)]
pub enum LinesFrom {
    /// A line wherever a meter in `bill` read a row.
    Meters,
    /// A line in every period of the account.
    EveryPeriod,
    /// A line wherever a meter in `when` read a row, or an earlier charge that this one reads has a line.
    Others,
}

impl Charge {
    /// A stand-in that has only a name, by which pricing finds the real lines. It stands for a charge of
    /// another version, or for the current or a later charge under a reach into the past.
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
            condition_meters: consulted,
            specs: Vec::new(),
            is_due_without_rows: false,
            earlier,
            lines,
            citations,
            span,
        }
    }

    pub fn meters(&self) -> impl Iterator<Item = &Arc<Meter>> {
        self.billed.iter().chain(&self.condition_meters)
    }

    /// The charge's top-level expressions: its keys, `when` and `bill`.
    pub fn parts(&self) -> impl Iterator<Item = &Expr> {
        self.keys.iter().map(|key| &key.expr).chain(&self.when).chain([&self.bill])
    }

    /// Every subexpression of the charge, inside meters too.
    pub fn all_parts(&self) -> Vec<&Expr> {
        self.parts().flat_map(Expr::all_parts).collect()
    }

    pub fn prices(&self) -> Vec<&Price> {
        self.all_parts().into_iter().filter_map(Expr::price).collect()
    }

    /// Equal for charges that are written alike, whatever the charges are called.
    pub fn fingerprint(&self) -> Fingerprint {
        Fingerprint::of(&(
            self.kind,
            self.grouping,
            self.when.as_ref().map(|when| when.fingerprint),
            self.bill.fingerprint,
        ))
    }

    /// The aggregates of `bill` that read a line's own rows, and not those of other keys or times.
    pub fn own_specs(&self) -> impl Iterator<Item = &AggregateSpec> {
        self.specs.iter().filter(|spec| spec.is_billed && spec.is_direct())
    }

    /// Whether the quantities of the charge's lines can be added up, as traffic can and peaks cannot.
    pub fn has_summable_quantity(&self) -> bool {
        let adds_up = |part: &&Expr| match &part.kind {
            Kind::Meter(meter) => meter.adds_up(),
            Kind::Aggregate(aggregate) => aggregate.sums_values() && aggregate.window.is_some(),
            kind => !matches!(kind, Kind::Reach(..)),
        };
        let priced = self.bill.collect(|part| match &part.kind {
            Kind::AtRate { quantity, .. } | Kind::AtPrice { quantity, .. } => Some(quantity),
            _ => None,
        });
        priced.iter().all(|quantity| quantity.collect(Some).iter().all(adds_up))
    }

    /// The charge's title on a bill, with "(surcharge)" or "(discount)" if the title does not say so.
    pub fn label(&self) -> String {
        let title = self.title.as_ref().unwrap_or(&self.name);
        match self.kind {
            ChargeKind::Charge => title.to_string(),
            kind if title.to_lowercase().contains(kind.word()) => title.to_string(),
            kind => format!("{title} ({})", kind.word()),
        }
    }
}
