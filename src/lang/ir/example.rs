//! The examples inside a tariff.

use crate::base::num::Num;
use crate::base::source::Span;
use crate::base::text::Name;
use crate::base::time::{Instant, Period};
use crate::base::units::Quantity;
use crate::lang::schema::Value;

#[derive(Debug, Clone)]
pub struct Example {
    pub title: Name,
    pub settings: Vec<(Name, Value)>,
    pub window: Period,
    pub spread: bool,
    pub tables: Vec<ExampleTable>,
    pub purchases: Vec<ExampleTable>,
    pub payments: Vec<ExampleTable>,
    /// With an opening balance, it is played as a ledger.
    pub balance: Option<Num>,
    pub expectations: Vec<Expectation>,
    pub span: Span,
}

#[derive(Debug, Clone)]
pub struct ExampleTable {
    pub header: Vec<String>,
    pub header_span: Span,
    pub rows: Vec<(Span, Vec<Cell>)>,
}

/// Text is read like a cell of a usage file, so that an example can expect the error that it raises.
#[derive(Debug, Clone)]
pub enum Cell {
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
    /// Of all purchases of a pack, or of one account's.
    Pack(PackAspect, Name, Option<Name>, Quantity),
    /// A ledger's closing balance, for all accounts or for one.
    Balance(Option<Name>, Quantity),
    /// A state or an alert at a time, or at none.
    Event(Name, Option<Instant>),
    /// With words that the message must hold.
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
