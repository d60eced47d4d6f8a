//! The tree of a checked expression, and the ways to walk it. Numbers are in base units.

use std::hash::{Hash, Hasher};
use std::ops::Deref;
use std::sync::Arc;

use smallvec::{SmallVec, smallvec};

use super::{
    Aggregate, Arithmetic, CalendarProperty, Charge, Comparison, ContractOption, Fingerprint, Logic, Meter,
    Price, Reach, Reads, Regions, Times, Type,
};
use crate::base::num::Num;
use crate::base::source::Span;
use crate::base::text::Name;
use crate::base::time::Window;
use crate::base::units::Unit;
use crate::lang::schema::{FieldId, Measure, Value};

/// How a second quantity decides which tiers price the first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum TierBasis {
    /// `after`: graduated tiers start where the second quantity ends.
    After,
    /// `tiered by`: the second quantity picks the volume tier.
    TieredBy,
}

/// One alternative after `is`. A place also matches every place inside it.
#[derive(Debug, Clone)]
pub struct Alternative {
    pub value: Value,
    pub name: Name,
}

/// The operation of an expression, with its operands. Fingerprints hash the order of the variants.
#[derive(Debug, Clone)]
pub enum Kind {
    Constant(Value),
    Field {
        id: FieldId,
        name: Name,
        measure: Option<Measure>,
    },
    /// The length of a row's span.
    Duration,
    /// How long a row's resource has been open when the row starts.
    Age,
    /// In an alert: the account's balance.
    Balance,
    /// In an alert: what was deducted from the balance in the last so many seconds.
    Spent(Num),
    /// A property of the calendar window that holds the current time.
    Calendar(Window, CalendarProperty),
    /// The band that the current time is in.
    Times(Arc<Times>),
    Option(Arc<ContractOption>),
    /// The region of a place.
    Region(Arc<Regions>, Expr),
    /// A `let`, a `meter` or a flat `price`, kept so that explanations can use the author's words.
    Named {
        name: Name,
        citations: Vec<Name>,
        body: Expr,
    },
    Meter(Arc<Meter>),
    Aggregate(Arc<Aggregate>),
    /// An expression read over other times, keys or accounts, as with `over month` or `across region`.
    Reach(Reach, Expr),
    /// `total shared across ... by weight`: a line's part of what a pool of lines costs. Only a whole `bill` can be
    /// one.
    Share {
        total: Expr,
        across: Vec<Reach>,
        weight: Expr,
    },
    /// The sum of an earlier charge's lines.
    Charge(Arc<Charge>),
    /// A price without tiers, as a value.
    Lookup(Arc<Price>),
    /// `quantity at rate`, where the quantity is shown in `per`.
    AtRate {
        quantity: Expr,
        rate: Expr,
        per: Unit,
    },
    /// `quantity at table`, where the quantity is shown in `per`.
    AtPrice {
        quantity: Expr,
        price: Arc<Price>,
        per: Unit,
        climb: Option<(TierBasis, Expr)>,
    },
    Negate(Expr),
    Arithmetic(Arithmetic, Expr, Expr),
    Compare(Comparison, Expr, Expr),
    Is(Expr, Vec<Alternative>),
    Not(Expr),
    Logic(Logic, Expr, Expr),
    If(Vec<(Expr, Expr)>, Expr),
}

/// The contents of an [`Expr`], with facts about its subtree that are computed once.
#[derive(Debug)]
pub struct ExprNode {
    pub kind: Kind,
    pub ty: Type,
    pub span: Span,
    pub reads: Reads,
    pub fingerprint: Fingerprint,
    /// The number of nodes in the subtree, with every name replaced by its definition.
    pub size: usize,
    /// The height of that subtree.
    pub depth: usize,
}

/// A checked expression. Clones are cheap, and share their node.
#[derive(Debug, Clone)]
pub struct Expr(Arc<ExprNode>);

impl Deref for Expr {
    type Target = ExprNode;
    fn deref(&self) -> &ExprNode {
        &self.0
    }
}

impl Expr {
    pub fn new(kind: Kind, ty: Type, span: Span) -> Expr {
        let children = kind.children();
        let reads = children.iter().fold(kind.own_reads(), |reads, child| reads | child.reads);
        let hidden = kind.hidden_children();
        let size = children.iter().chain(&hidden).fold(1usize, |size, child| size.saturating_add(child.size));
        let depth = 1 + children.iter().chain(&hidden).map(|child| child.depth).max().unwrap_or(0);
        let fingerprint = match &kind {
            Kind::Named { body, .. } => body.fingerprint,
            _ => Fingerprint::build(|hasher| {
                kind.hash_own(hasher);
                children.iter().for_each(|child| child.fingerprint.hash(hasher));
            }),
        };
        drop((children, hidden));
        Expr(Arc::new(ExprNode { kind, ty, span, reads, fingerprint, size, depth }))
    }

    pub fn number(value: Num, unit: Unit, span: Span) -> Expr {
        Expr::new(Kind::Constant(Value::Number(value)), Type::Number(unit), span)
    }

    /// A copy of the expression with the span of another use.
    pub fn used_at(&self, span: Span) -> Expr {
        Expr(Arc::new(ExprNode { kind: self.kind.clone(), ty: self.ty.clone(), span, ..*self.0 }))
    }

    pub fn unit(&self) -> Option<&Unit> {
        match &self.ty {
            Type::Number(unit) => Some(unit),
            _ => None,
        }
    }

    /// Whether both are the same node, and not merely equal.
    pub fn is(&self, other: &Expr) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// The price table that this node looks up, if any.
    pub fn price(&self) -> Option<&Price> {
        if let Kind::AtPrice { price, .. } | Kind::Lookup(price) = &self.kind { Some(price) } else { None }
    }

    /// For an `at` step, the quantity that it prices and the unit to show that quantity in.
    pub fn priced(&self) -> Option<(&Expr, &Unit)> {
        if let Kind::AtPrice { quantity, per, .. } | Kind::AtRate { quantity, per, .. } = &self.kind {
            Some((quantity, per))
        } else {
            None
        }
    }

    /// The `at` steps that price a line's own usage. Steps inside aggregates, reaches and pools are left out.
    pub fn pricing_steps(&self) -> Vec<&Expr> {
        let mut found = Vec::new();
        self.walk(&mut |part| {
            found.extend(part.priced().map(|_| part));
            !matches!(part.kind, Kind::Aggregate(_) | Kind::Reach(..) | Kind::Share { .. })
        });
        found
    }

    /// For a meter or an aggregate, its `where` condition.
    pub fn filter(&self) -> Option<&Expr> {
        match &self.kind {
            Kind::Meter(meter) => meter.filter.as_ref(),
            Kind::Aggregate(aggregate) => aggregate.filter.as_ref(),
            _ => None,
        }
    }

    /// The expression behind any names.
    pub fn unnamed(&self) -> &Expr {
        match &self.kind {
            Kind::Named { body, .. } => body.unnamed(),
            _ => self,
        }
    }

    /// Visits this expression and, wherever `visit` returns true, its children. Meters are not entered.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Expr) -> bool) {
        if visit(self) {
            self.kind.children().into_iter().for_each(|child| child.walk(visit));
        }
    }

    /// What `pick` finds in this expression, in the order of the text.
    pub fn collect<'a, T>(&'a self, mut pick: impl FnMut(&'a Expr) -> Option<T>) -> Vec<T> {
        let mut found = Vec::new();
        self.walk(&mut |expr| {
            found.extend(pick(expr));
            true
        });
        found
    }

    /// This expression and all its subexpressions, inside meters and the defaults of options too.
    pub fn all_parts(&self) -> Vec<&Expr> {
        let mut parts = Vec::with_capacity(self.size);
        self.add_parts(&mut parts);
        parts
    }

    fn add_parts<'a>(&'a self, parts: &mut Vec<&'a Expr>) {
        parts.push(self);
        self.kind
            .hidden_children()
            .into_iter()
            .chain(self.kind.children())
            .for_each(|part| part.add_parts(parts));
    }

    /// The distinct meters that the expression reads.
    pub fn meters(&self) -> Vec<Arc<Meter>> {
        let mut seen = hashbrown::HashSet::new();
        self.collect(|expr| match &expr.kind {
            Kind::Meter(meter) if seen.insert(meter.fingerprint) => Some(meter.clone()),
            _ => None,
        })
    }

    /// The charges that the expression reads at a line's own keys and account.
    pub fn own_charges(&self) -> Vec<&Charge> {
        match &self.kind {
            Kind::Charge(charge) => vec![charge],
            Kind::Reach(Reach::Key(_) | Reach::Accounts, _) => Vec::new(),
            Kind::Share { weight, .. } => weight.own_charges(),
            kind => kind.children().into_iter().flat_map(Expr::own_charges).collect(),
        }
    }

    /// Whether the expression has a meter that is not inside a reach such as `over` or `across`.
    pub fn has_own_meter(&self) -> bool {
        match &self.kind {
            Kind::Meter(_) => true,
            Kind::Reach(..) => false,
            kind => kind.children().into_iter().any(Expr::has_own_meter),
        }
    }

    /// The distinct fields that the expression reads outside meters, with what they measure.
    pub fn fields(&self) -> Vec<(FieldId, Option<Measure>)> {
        let mut seen = hashbrown::HashSet::new();
        self.collect(|expr| match &expr.kind {
            Kind::Field { id, measure, .. } if seen.insert(*id) => Some((*id, *measure)),
            _ => None,
        })
    }
}

impl Kind {
    /// The operands, without those of `hidden_children`.
    pub fn children(&self) -> SmallVec<[&Expr; 4]> {
        match self {
            Kind::Constant(_)
            | Kind::Field { .. }
            | Kind::Duration
            | Kind::Age
            | Kind::Balance
            | Kind::Spent(_)
            | Kind::Calendar(..)
            | Kind::Times(_)
            | Kind::Option(_)
            | Kind::Meter(_)
            | Kind::Charge(_) => SmallVec::new(),
            Kind::Aggregate(aggregate) => aggregate.parts().collect(),
            Kind::Share { total, weight, .. } => smallvec![total, weight],
            Kind::Region(_, inner)
            | Kind::Reach(_, inner)
            | Kind::Negate(inner)
            | Kind::Is(inner, _)
            | Kind::Not(inner) => {
                smallvec![inner]
            }
            Kind::Named { body, .. } => smallvec![body],
            Kind::Lookup(price) => {
                price.keys.iter().map(|key| &key.expr).chain(&price.table.dynamic_cells).collect()
            }
            Kind::AtPrice { quantity, price, climb, .. } => {
                let quantities = std::iter::once(quantity).chain(climb.iter().map(|(_, other)| other));
                quantities
                    .chain(price.keys.iter().map(|key| &key.expr))
                    .chain(&price.table.dynamic_cells)
                    .collect()
            }
            Kind::AtRate { quantity: a, rate: b, .. }
            | Kind::Arithmetic(_, a, b)
            | Kind::Compare(_, a, b)
            | Kind::Logic(_, a, b) => {
                smallvec![a, b]
            }
            Kind::If(branches, otherwise) => {
                branches.iter().flat_map(|(condition, value)| [condition, value]).chain([otherwise]).collect()
            }
        }
    }

    /// The operands that are evaluated in another scope: a meter's value and filter, and an option's default.
    pub fn hidden_children(&self) -> SmallVec<[&Expr; 4]> {
        match self {
            Kind::Meter(meter) => std::iter::once(&meter.value).chain(&meter.filter).collect(),
            Kind::Option(setting) => setting.default.iter().collect(),
            _ => SmallVec::new(),
        }
    }

    fn own_reads(&self) -> Reads {
        match self {
            Kind::Field { measure: Some(Measure::Amount), .. } => Reads::FIELD | Reads::AMOUNT,
            Kind::Field { .. } => Reads::FIELD,
            Kind::Duration => Reads::DURATION,
            Kind::Age => Reads::AGE,
            Kind::Balance | Kind::Spent(_) => Reads::BALANCE,
            Kind::Calendar(..) | Kind::Times(_) => Reads::FIELD | Reads::CLOCK,
            Kind::Option(_) => Reads::OPTION,
            Kind::Meter(_) | Kind::Aggregate(_) | Kind::Share { .. } => Reads::METER,
            Kind::Charge(_) => Reads::CHARGE,
            _ => Reads::NOTHING,
        }
    }

    /// Hashes all that tells this node from another with the same children.
    fn hash_own(&self, hasher: &mut impl Hasher) {
        std::mem::discriminant(self).hash(hasher);
        match self {
            Kind::Constant(value) => value.hash(hasher),
            Kind::Field { name, measure, .. } => (name, measure).hash(hasher),
            Kind::Option(setting) => setting.name.hash(hasher),
            Kind::Region(regions, _) => regions.fingerprint.hash(hasher),
            Kind::Meter(meter) => meter.fingerprint.hash(hasher),
            Kind::Charge(charge) => charge.name.hash(hasher),
            Kind::Calendar(window, facet) => (window, facet).hash(hasher),
            Kind::Times(times) => times.fingerprint.hash(hasher),
            Kind::Aggregate(aggregate) => aggregate.shape().hash(hasher),
            Kind::Reach(reach, _) => reach.hash(hasher),
            Kind::Share { across, .. } => across.hash(hasher),
            Kind::Lookup(price) => price.table.fingerprint.hash(hasher),
            Kind::AtPrice { price, climb, .. } => {
                (price.table.fingerprint, climb.as_ref().map(|(climb, _)| climb)).hash(hasher)
            }
            Kind::Arithmetic(operator, ..) => operator.hash(hasher),
            Kind::Compare(operator, ..) => operator.hash(hasher),
            Kind::Logic(operator, ..) => operator.hash(hasher),
            Kind::Is(_, tests) => {
                tests.iter().map(|test| &test.name).collect::<std::collections::BTreeSet<_>>().hash(hasher)
            }
            Kind::Spent(seconds) => seconds.hash(hasher),
            Kind::Duration
            | Kind::Age
            | Kind::Balance
            | Kind::Named { .. }
            | Kind::AtRate { .. }
            | Kind::Negate(_)
            | Kind::Not(_)
            | Kind::If(..) => {}
        }
    }
}
