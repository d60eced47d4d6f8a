//! The examples inside a tariff.

use crate::base::num::Num;
use crate::base::source::Span;
use crate::base::text::Name;
use crate::base::time::{Instant, Period};
use crate::base::units::Quantity;
use crate::lang::schema::Value;

/// An `example` block: some usage, and what rating it must give.
#[derive(Debug, Clone)]
pub struct Example {
    pub title: Name,
    /// The values of options.
    pub settings: Vec<(Name, Value)>,
    pub window: Period,
    pub spread: bool,
    pub tables: Vec<ExampleTable>,
    pub purchases: Vec<ExampleTable>,
    pub payments: Vec<ExampleTable>,
    /// The opening balance. An example that has one runs as a ledger.
    pub balance: Option<Num>,
    pub expectations: Vec<Expectation>,
    pub span: Span,
}

#[derive(Debug, Clone)]
pub struct ExampleTable {
    pub header: Vec<String>,
    pub header_span: Span,
    pub rows: Vec<(Span, Vec<ExampleCell>)>,
}

/// A cell of an example's table.
#[derive(Debug, Clone)]
pub enum ExampleCell {
    /// Text that is decoded like a cell of a usage file, so that an example can expect a decoding error.
    Text(String),
    Computed(Quantity),
}

#[derive(Debug, Clone)]
pub struct Expectation {
    pub expected: Expected,
    pub span: Span,
}

#[derive(Debug, Clone)]
pub enum Expected {
    Amount(Selection, Quantity),
    Quantity(Selection, Quantity),
    /// What is left, drawn or expired of the named pack, over all accounts or for the named one.
    Pack(PackAspect, Name, Option<Name>, Quantity),
    /// A ledger's closing balance, for all accounts or for one.
    Balance(Option<Name>, Quantity),
    /// The time at which the named state or alert comes, or `None` if it must never come.
    Event(Name, Option<Instant>),
    /// Rating fails, with a message that contains this text if one is given.
    Error(Option<Name>),
    Warning(Option<Name>),
}

/// The lines of a bill that an expectation is about.
#[derive(Debug, Clone, Default)]
pub struct Selection {
    /// `None` for the total.
    pub charge: Option<Name>,
    pub account: Option<Name>,
    pub period: Option<Instant>,
    pub keys: Vec<(Name, Name)>,
}

#[derive(Debug, Clone, Copy)]
pub enum PackAspect {
    Left,
    Drawn,
    Expired,
}
