//! Simulates each account's balance through its charges and payments, with the states and alerts that follow.
//!
//! What a period costs depends on when billing was suspended, which depends on earlier periods. This module
//! takes the costs as given and finds the suspensions. `driver::ledger` rates again with those until the two
//! agree.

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

/// The statements of all accounts over one span of time.
pub struct Ledger {
    /// The bill of the usage, without lines. Its total is the sum of all deductions.
    pub bill: Bill,
    pub span: Period,
    /// The length of time that each entry covers.
    pub grain: Cadence,
    pub is_projected: bool,
    pub statements: Vec<AccountStatement>,
}

/// The state of an account at one instant: all that its future depends on, beside its packs.
#[derive(Debug, Clone, Default)]
pub struct AccountState {
    pub balance: Num,
    pub overdue_since: Option<Instant>,
    /// The resources whose billing the overdue policy has suspended, each with whether that is permanent.
    pub stopped: Vec<(Name, bool)>,
    pub terms: Vec<PurchasedTerm>,
    /// The deductions that an alert may still read.
    pub spent: VecDeque<(Instant, Num)>,
    /// The alerts whose condition held at the last check.
    pub raised: BTreeSet<Name>,
}

/// The latest unbroken term of a resource, with all the renewals that extended it.
#[derive(Debug, Clone)]
pub struct PurchasedTerm {
    pub resource: Name,
    /// The field whose amounts buy the term.
    pub field: Name,
    pub start: Instant,
    /// In base units.
    pub length: Num,
}

/// The ledger of one account. `opening + paid - charged = closing.balance` always holds.
#[derive(Debug, Clone, Default)]
pub struct AccountStatement {
    pub account: Option<Name>,
    pub opening: Num,
    /// The name of the account's state at the start, such as `active`.
    pub first_state: Name,
    pub paid: Num,
    pub charged: Num,
    /// How much more the usage would have cost without suspensions.
    pub uncharged: Num,
    /// The charges of a period that has not ended.
    pub accrued: Num,
    pub closing: AccountState,
    pub entries: Vec<LedgerEntry>,
    pub events: Vec<Event>,
    /// The events that follow the end of the ledger if nothing more is paid.
    pub outlook: Vec<Event>,
    /// What the outlook assumes that a period costs, if it is projected.
    pub pace: Option<Num>,
    /// When billing is suspended, in order of time.
    pub suspensions: Vec<Suspension>,
}

/// The payments in a stretch of time, the charges for it, and the balance after both.
#[derive(Debug, Clone, Default)]
pub struct LedgerEntry {
    pub period: Period,
    pub paid: Num,
    pub charged: Num,
    pub uncharged: Num,
    pub balance: Num,
}

/// A change of state, or an alert.
#[derive(Debug, Clone)]
pub struct Event {
    pub time: Instant,
    pub kind: EventKind,
    pub cause: String,
    pub balance: Num,
    /// The resources that the event affects. An event of the whole account may list none.
    pub resources: Vec<Name>,
    /// Whether the event follows from a resource's term, rather than from the balance.
    pub is_of_term: bool,
}

#[derive(Debug, Clone)]
pub enum EventKind {
    Overdue,
    Restored,
    Stage(Arc<Stage>),
    Alert(Arc<Alert>),
}

impl Event {
    pub fn name(&self) -> &str {
        match &self.kind {
            EventKind::Overdue => "overdue",
            EventKind::Restored => "restored",
            EventKind::Stage(stage) => &stage.name,
            EventKind::Alert(alert) => &alert.name,
        }
    }

    pub fn is_alert(&self) -> bool {
        matches!(self.kind, EventKind::Alert(_))
    }

    /// The state that the event puts its account in, if it changes that state.
    pub fn account_state(&self) -> Option<&str> {
        match self.kind {
            _ if self.is_of_term || self.is_alert() => None,
            EventKind::Restored => Some("active"),
            _ => Some(self.name()),
        }
    }
}

impl AccountStatement {
    /// The name of the account's state after the events up to an instant.
    pub fn state_at(&self, instant: Instant) -> &str {
        let past = &self.events[..self.events.partition_point(|event| event.time <= instant)];
        past.iter().rev().find_map(Event::account_state).unwrap_or(&self.first_state)
    }
}
