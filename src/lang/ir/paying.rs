//! Declarations about payment: prepaid packs, policies for when money or a term runs out, and alerts.

use std::sync::Arc;

use super::{Expr, Key, Kind, Price, Reads};
use crate::base::num::Num;
use crate::base::source::Span;
use crate::base::text::Name;
use crate::base::time::{Cadence, Length, Window};
use crate::base::units::Unit;
use crate::lang::schema::FieldId;

/// A `prepaid` declaration: a kind of pack, reservation or commitment.
#[derive(Debug)]
pub struct Pack {
    pub name: Name,
    pub title: Option<Name>,
    pub unit: Unit,
    /// The pack pays for the amounts of lines, rather than for their quantities.
    pub is_money: bool,
    /// A purchase names a value for each key, and covers only the lines with those values.
    pub keys: Vec<Key>,
    /// The size of a purchase that states none.
    pub size: Option<Num>,
    pub validity: Option<Validity>,
    pub refill: Option<Refill>,
    pub covers: Vec<Cover>,
    /// The charges that the pack covers at a ratio that the tariff does not know. They draw nothing from it.
    pub unknown: Vec<Name>,
    pub citations: Vec<Name>,
    pub span: Span,
}

/// How long a purchase of a pack lasts.
#[derive(Debug, Clone)]
pub struct Validity {
    pub length: Length,
    /// The length as the tariff writes it.
    pub text: String,
    /// If set, the length counts from the start of the window of this kind that holds the purchase.
    pub start: Option<Window>,
}

/// How often a pack is filled again.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Refill {
    pub cadence: Cadence,
    /// For how many more windows the unused rest of a fill lasts.
    pub rollover: u32,
}

/// A charge that a pack pays for.
#[derive(Debug, Clone)]
pub struct Cover {
    pub charge: Name,
    /// How much one unit of the charge's quantity or amount draws from the pack. `None` is one for one.
    pub ratio: Option<Expr>,
    pub filter: Option<Expr>,
}

/// The states that follow a negative balance, or the end of a resource's term.
#[derive(Debug)]
pub struct Policy {
    pub name: Name,
    /// For an `expiry`, the field that buys a term. `None` for the overdue policy.
    pub term: Option<TermField>,
    pub stages: Vec<Arc<Stage>>,
    pub citations: Vec<Name>,
}

/// The field of a row that says how long a term the row buys.
#[derive(Debug, Clone)]
pub struct TermField {
    pub field: FieldId,
    pub name: Name,
    /// The size of one month in the field's values, if the field counts calendar months rather than elapsed time.
    pub month: Option<Num>,
}

/// One state of a policy, such as "suspended".
#[derive(Debug)]
pub struct Stage {
    pub name: Name,
    pub title: Option<Name>,
    /// The time from the previous stage, or from the policy's trigger, to this stage.
    pub delay: Option<Expr>,
    /// Picks the resources that the stage affects, by their fields when the stage starts.
    pub filter: Option<Expr>,
    pub stops_billing: bool,
    /// No payment restores the resources that the stage affects.
    pub is_final: bool,
}

/// An `alert`: a condition that a ledger reports when it becomes true.
#[derive(Debug)]
pub struct Alert {
    pub name: Name,
    pub title: Option<Name>,
    pub when: Expr,
    pub citations: Vec<Name>,
}

impl Pack {
    pub fn label(&self) -> &Name {
        self.title.as_ref().unwrap_or(&self.name)
    }

    pub fn parts(&self) -> impl Iterator<Item = &Expr> {
        self.covers.iter().flat_map(|cover| cover.ratio.iter().chain(&cover.filter))
    }

    pub fn prices(&self) -> impl Iterator<Item = &Price> {
        self.parts().flat_map(Expr::all_parts).filter_map(Expr::price)
    }
}

impl Stage {
    pub fn label(&self) -> &Name {
        self.title.as_ref().unwrap_or(&self.name)
    }

    /// The stage's effect in words, such as "billing stops".
    pub fn effect(&self) -> &'static str {
        match (self.is_final, self.stops_billing) {
            (true, _) => "billing stops, and no payment undoes it",
            (_, true) => "billing stops",
            _ => "billing goes on",
        }
    }
}

impl Policy {
    pub fn parts(&self) -> impl Iterator<Item = &Expr> {
        self.stages.iter().flat_map(|stage| stage.delay.iter().chain(&stage.filter))
    }
}

impl Alert {
    /// Whether the alert is checked when a resource opens, rather than when the balance changes.
    pub fn is_on_opening(&self) -> bool {
        self.when.reads.any(Reads::FIELD)
    }

    /// How far back the alert's longest `spent(..)` reads, in seconds.
    pub fn lookback(&self) -> Option<Num> {
        self.when
            .collect(|part| if let Kind::Spent(seconds) = &part.kind { Some(seconds.clone()) } else { None })
            .into_iter()
            .max()
    }
}
