//! Price tables: a tier schedule for each combination of keys.

use std::sync::Arc;

use hashbrown::HashMap;

use super::{Expr, Fingerprint, Key};
use crate::base::num::Num;
use crate::base::places::{Gazetteer, PlaceId};
use crate::base::source::Span;
use crate::base::text::Name;
use crate::base::units::Unit;

/// How tiers apply to a quantity.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Model {
    /// The tier that the quantity falls in prices all of it.
    Volume,
    /// Each tier prices the part of the quantity that lies in it.
    Graduated,
}

impl Model {
    pub fn word(self) -> &'static str {
        match self {
            Model::Volume => "volume",
            Model::Graduated => "graduated",
        }
    }
}

/// Which tier a quantity is in when it equals a bound.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Edge {
    /// The upper tier.
    From,
    /// The lower tier.
    UpTo,
}

impl Edge {
    pub fn words(self) -> &'static str {
        match self {
            Edge::From => "from",
            Edge::UpTo => "up to",
        }
    }
}

/// What one tier charges: a price for each base unit, and a flat fee.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Rate {
    pub price: Num,
    pub fee: Num,
    /// If set, the quantity in the tier is first rounded up to a multiple of this.
    pub block: Option<Num>,
}

/// A tier runs from its lower bound to the next tier's, so there are no gaps.
#[derive(Debug, Clone)]
pub struct Tier {
    pub lower: Num,
    /// The lower bound, if it is not a constant. `lower` then means nothing until the schedule is resolved.
    pub dynamic_lower: Option<Expr>,
    /// The unit that the lower bound was written in.
    pub lower_unit: Option<Arc<Unit>>,
    /// The price, if it is not a constant. The price in `rate` is then zero until the schedule is resolved.
    pub dynamic_price: Option<Expr>,
    /// `None` if the tier is not offered.
    pub rate: Option<Rate>,
    /// What a provider's bills call this price. No amount depends on it.
    pub code: Option<Name>,
    /// The cell with the price.
    pub span: Span,
    /// The cell with the lower bound.
    pub bound_span: Span,
}

/// The tiers for one combination of keys. The first starts at zero, and the last has no end.
#[derive(Debug, Clone)]
pub struct TierSchedule {
    /// `None` if there is one price for any quantity, negative ones too.
    pub edge: Option<Edge>,
    pub tiers: Vec<Tier>,
}

impl TierSchedule {
    /// The index of the tier that a quantity is in. A negative quantity is in none, unless the price is flat.
    pub fn tier_of(&self, quantity: &Num) -> Option<usize> {
        let above = &self.tiers[1..];
        match self.edge {
            None => Some(0),
            Some(_) if quantity.is_negative() => None,
            Some(Edge::From) => Some(above.partition_point(|tier| tier.lower <= *quantity)),
            Some(Edge::UpTo) => Some(above.partition_point(|tier| tier.lower < *quantity)),
        }
    }

    /// The bounds and prices that are not constants.
    pub fn dynamic_cells(&self) -> impl Iterator<Item = &Expr> {
        self.tiers.iter().flat_map(|tier| tier.dynamic_lower.iter().chain(&tier.dynamic_price))
    }

    pub fn is_dynamic(&self) -> bool {
        self.dynamic_cells().next().is_some()
    }

    pub fn has_blocks(&self) -> bool {
        self.tiers.iter().any(|tier| tier.rate.as_ref().is_some_and(|rate| rate.block.is_some()))
    }

    pub fn fingerprint(&self) -> Fingerprint {
        let tier = |tier: &'_ Tier| {
            (
                tier.lower.clone(),
                [&tier.dynamic_lower, &tier.dynamic_price].map(|own| own.as_ref().map(|own| own.fingerprint)),
                tier.rate.clone(),
            )
        };
        Fingerprint::of(&(self.edge, self.tiers.iter().map(tier).collect::<Vec<_>>()))
    }

    /// Each tier with a price above zero, and that price.
    pub fn paid(&self) -> impl Iterator<Item = (usize, &Num)> {
        self.tiers
            .iter()
            .enumerate()
            .filter_map(|(index, tier)| Some((index, &tier.rate.as_ref()?.price)))
            .filter(|(_, price)| price.is_positive())
    }

    /// A tier's upper bound. The last tier has none.
    pub fn upper(&self, tier: usize) -> Option<&Num> {
        self.tiers.get(tier + 1).map(|next| &next.lower)
    }

    /// Such as "from 2 TB to under 50 TB".
    pub fn describe_tier(&self, index: usize) -> String {
        let bound = |tier: &Tier| match (&tier.dynamic_lower, &tier.lower_unit) {
            (Some(bound), _) => format!("`{bound}`"),
            (_, Some(unit)) => unit.show(&tier.lower),
            _ => tier.lower.to_string(),
        };
        let lower = (index > 0).then(|| bound(&self.tiers[index]));
        match (self.edge, lower, self.tiers.get(index + 1).map(bound)) {
            (None, ..) | (_, None, None) => "any quantity".into(),
            (Some(Edge::From), None, Some(upper)) => format!("under {upper}"),
            (Some(Edge::From), Some(lower), None) => format!("from {lower}"),
            (Some(Edge::From), Some(lower), Some(upper)) => format!("from {lower} to under {upper}"),
            (Some(Edge::UpTo), None, Some(upper)) => format!("up to {upper}"),
            (Some(Edge::UpTo), Some(lower), None) => format!("over {lower}"),
            (Some(Edge::UpTo), Some(lower), Some(upper)) => format!("over {lower} up to {upper}"),
        }
    }
}

/// What a row of a price table has for one key.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum KeyPattern {
    Name(Name),
    Place(PlaceId),
    /// `*`, which matches any value.
    Rest,
}

impl KeyPattern {
    pub fn name(&self, gazetteer: &Gazetteer) -> Name {
        match self {
            KeyPattern::Name(name) => name.clone(),
            KeyPattern::Place(id) => gazetteer.get(*id).name.clone(),
            KeyPattern::Rest => "*".into(),
        }
    }

    /// The next less specific pattern that matches whatever this one does.
    fn wider(&self, gazetteer: &Gazetteer) -> Option<KeyPattern> {
        match self {
            KeyPattern::Name(_) => Some(KeyPattern::Rest),
            KeyPattern::Place(id) => {
                Some(gazetteer.get(*id).parent.map_or(KeyPattern::Rest, KeyPattern::Place))
            }
            KeyPattern::Rest => None,
        }
    }
}

/// The cells of a `price`, without the expressions that give its keys.
#[derive(Debug)]
pub struct PriceTable {
    pub unit: Unit,
    /// `None` if the table has no tiers.
    pub model: Option<Model>,
    /// The unit of the tier bounds, if any bound has one.
    pub bound_unit: Option<Unit>,
    /// The unit of the fees, if any tier has one.
    pub fee_unit: Option<Unit>,
    /// The tier schedules with their keys, in the order of the text.
    pub schedules: Vec<(Vec<KeyPattern>, TierSchedule)>,
    /// Indexes from keys to schedules: first that of the latest amendment, then those of the tables that it amends.
    pub layers: Vec<HashMap<Vec<KeyPattern>, usize>>,
    /// The distinct bounds and prices that are not constants.
    pub dynamic_cells: Vec<Expr>,
    /// The unit of the blocks, if any tier prices blocks. `unit` is then a price for one such unit, not for a whole
    /// block.
    pub block_unit: Option<Unit>,
    pub fingerprint: Fingerprint,
}

impl PriceTable {
    /// The unit of the quantities that the table prices, and the unit of the resulting amounts.
    pub fn priced_units(&self) -> (Unit, Unit) {
        self.unit.applied_to(self.bound_unit.as_ref().unwrap_or(&Unit::none()))
    }

    /// A tier's price, without its fee.
    pub fn describe(&self, tier: &Tier) -> String {
        match (&tier.dynamic_price, &tier.rate) {
            (Some(price), _) => format!("`{price}`"),
            (_, Some(rate)) => self.show(rate),
            _ => "not offered".into(),
        }
    }

    /// A price as its cell has it: "0.10 USD/GB", or "1 USD per started 100 call".
    pub fn show(&self, rate: &Rate) -> String {
        match rate.block.as_ref().zip(self.block_unit.as_ref()) {
            Some((block, unit)) => {
                format!(
                    "{} per started {}",
                    self.unit.applied_to(unit).1.show(&(&rate.price * block)),
                    unit.show(block)
                )
            }
            None => self.unit.show(&rate.price),
        }
    }

    /// The index of the most specific schedule for the keys, in the newest layer that has one.
    pub fn find(&self, keys: &[KeyPattern], gazetteer: &Gazetteer) -> Option<usize> {
        self.layers.iter().find_map(|index| PriceTable::find_in(index, keys, gazetteer))
    }

    /// Searches one layer. It widens the last key first, step by step up to `*`, so an earlier key's specificity
    /// counts most.
    pub fn find_in(
        index: &HashMap<Vec<KeyPattern>, usize>,
        keys: &[KeyPattern],
        gazetteer: &Gazetteer,
    ) -> Option<usize> {
        if let Some(exact) = index.get(keys) {
            return Some(*exact);
        }
        let mut candidate = keys.to_vec();
        loop {
            let (position, wider) =
                (0..keys.len()).rev().find_map(|at| Some((at, candidate[at].wider(gazetteer)?)))?;
            candidate[position] = wider;
            candidate[position + 1..].clone_from_slice(&keys[position + 1..]);
            if let Some(found) = index.get(&candidate) {
                return Some(*found);
            }
        }
    }
}

/// A `price` declaration: a table, and the expressions that give its keys.
#[derive(Debug)]
pub struct Price {
    pub name: Name,
    pub keys: Vec<Key>,
    pub table: PriceTable,
    pub citations: Vec<Name>,
    pub span: Span,
}
