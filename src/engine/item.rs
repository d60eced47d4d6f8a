//! The items of a line, each of which is a quantity times a unit price.

use std::sync::Arc;

use crate::base::num::Num;
use crate::base::text::Name;
use crate::base::units::Unit;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum LineItemKind {
    Usage,
    /// A tier's fee.
    Fee,
    /// The whole amount of a line that prices no single quantity.
    Whole,
    /// What a floor, a cap or a fixed part adds to the priced quantities.
    Adjustment,
    /// What a pack of money paid.
    Prepaid,
    Rounding,
}

/// A part of a line's amount, as a quantity times a unit price.
#[derive(Debug, Clone)]
pub struct LineItem {
    pub kind: LineItemKind,
    /// The tier's number, counted from 1, and its range in words.
    pub tier: Option<(usize, Box<str>)>,
    pub code: Option<Name>,
    /// What the tariff priced, before any rounding up to blocks.
    pub used: Option<(Num, Arc<Unit>)>,
    /// The unit of the time after `for`, which `quantity` is also counted in.
    pub term: Option<Arc<Unit>>,
    pub quantity: Num,
    pub price: Num,
}

impl LineItem {
    /// An item with a quantity of one and no unit.
    pub fn lump(kind: LineItemKind, amount: Num) -> LineItem {
        LineItem { kind, tier: None, code: None, used: None, term: None, quantity: Num::ONE, price: amount }
    }
}
