//! Plays charges and payments forward: the balance of each account, and the states that follow from it.
//!
//! What a period costs depends on when billing stopped, which depends on earlier periods. This module plays given
//! charges; `rate::ledger` rates again until the two agree.

mod alerts;
mod costs;
mod expiry;
mod overdue;
mod projection;
mod scope;
mod simulate;

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

pub use costs::PeriodCosts;
pub use projection::projected_span;
pub use simulate::{AccountInput, simulate};

use crate::base::num::Num;
use crate::base::text::Name;
use crate::base::time::{Cadence, Instant, Period};
use crate::engine::{Bill, Suspension};
use crate::lang::ir::{Alert, Stage};

pub struct Ledger {
    /// Without lines. Its total is what was deducted.
    pub bill: Bill,
    pub span: Period,
    /// What each entry covers.
    pub grain: Cadence,
    pub is_projected: bool,
    pub statements: Vec<Statement>,
}

/// All that the future of an account depends on, beside its packs.
#[derive(Debug, Clone, Default)]
pub struct AccountState {
    pub balance: Num,
    pub overdue_since: Option<Instant>,
    /// Resources that the overdue policy keeps from being billed, each with whether that is for good.
    pub stopped: Vec<(Name, bool)>,
    pub terms: Vec<PurchasedTerm>,
    /// The deductions that an alert may still read.
    pub spent: VecDeque<(Instant, Num)>,
    /// The alerts whose condition held when it was last judged.
    pub raised: BTreeSet<Name>,
}

/// The last unbroken run of terms of a resource.
#[derive(Debug, Clone)]
pub struct PurchasedTerm {
    pub resource: Name,
    /// The field that buys them.
    pub field: Name,
    pub start: Instant,
    /// In base units.
    pub length: Num,
}

/// Always `opening + paid - charged = closing.balance`.
#[derive(Debug, Clone, Default)]
pub struct Statement {
    pub account: Option<Name>,
    pub opening: Num,
    pub first_state: Name,
    pub paid: Num,
    pub charged: Num,
    /// What usage would have cost, had billing not stopped.
    pub uncharged: Num,
    /// The charges of a period that has not ended.
    pub accrued: Num,
    pub closing: AccountState,
    pub entries: Vec<Entry>,
    pub events: Vec<Event>,
    /// What follows the end if nothing more is paid.
    pub outlook: Vec<Event>,
    /// What a period is taken to cost in the outlook.
    pub pace: Option<Num>,
    /// In order.
    pub halts: Vec<Suspension>,
}

/// The payments in a stretch of time, the charges for it, and the balance after both.
#[derive(Debug, Clone, Default)]
pub struct Entry {
    pub period: Period,
    pub paid: Num,
    pub charged: Num,
    pub uncharged: Num,
    pub balance: Num,
}

#[derive(Debug, Clone)]
pub struct Event {
    pub time: Instant,
    pub kind: Happening,
    pub cause: String,
    pub balance: Num,
    /// What it touches. A state of the whole account may have none.
    pub resources: Vec<Name>,
    /// Whether it is about a resource's term rather than the balance.
    pub is_of_term: bool,
}

#[derive(Debug, Clone)]
pub enum Happening {
    Overdue,
    Restored,
    Stage(Arc<Stage>),
    Alert(Arc<Alert>),
}

impl Event {
    pub fn name(&self) -> &str {
        match &self.kind {
            Happening::Overdue => "overdue",
            Happening::Restored => "restored",
            Happening::Stage(stage) => &stage.name,
            Happening::Alert(alert) => &alert.name,
        }
    }

    pub fn is_alert(&self) -> bool {
        matches!(self.kind, Happening::Alert(_))
    }

    /// The state that it puts its account in, if it changes that.
    pub fn account_state(&self) -> Option<&str> {
        match self.kind {
            _ if self.is_of_term || self.is_alert() => None,
            Happening::Restored => Some("active"),
            _ => Some(self.name()),
        }
    }
}

impl Statement {
    pub fn state_at(&self, instant: Instant) -> &str {
        let past = &self.events[..self.events.partition_point(|event| event.time <= instant)];
        past.iter().rev().find_map(Event::account_state).unwrap_or(&self.first_state)
    }
}
