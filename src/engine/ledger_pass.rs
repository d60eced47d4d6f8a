//! What a ledger asks of one pass of rating, and what it gets back in place of lines.

use hashbrown::{HashMap, HashSet};

use crate::base::num::Num;
use crate::base::text::Name;
use crate::base::time::{Instant, Period};
use crate::lang::schema::Value;

/// A stretch of time in which an account, or one of its resources, is not billed.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Suspension {
    pub span: Period,
    pub resource: Option<Name>,
}

/// What one pass of rating assumes for a ledger.
#[derive(Debug, Default)]
pub struct LedgerPass {
    pub suspensions: HashMap<Option<Name>, Vec<Suspension>>,
    /// The accounts to rate, if not all.
    pub only: Option<HashSet<Option<Name>>>,
}

/// One resource, from the row that opens it to the row that closes it.
#[derive(Debug, Clone)]
pub struct ResourceHistory {
    pub name: Name,
    /// The values of the resource's fields from each instant on, in order of time. The first instant opens
    /// the resource.
    pub states: Vec<(Instant, Vec<Option<Value>>)>,
    pub closed: Instant,
    /// The time and the values of each of the resource's rows that has an amount.
    pub amounts: Vec<(Instant, Vec<Option<Value>>)>,
}

impl ResourceHistory {
    pub fn opened(&self) -> Instant {
        self.states.first().map_or(Instant::MAX, |(opened, _)| *opened)
    }

    /// The values of the fields just before `at` or, if the resource opens at `at`, at that instant. `None`
    /// if it is not open.
    pub fn state_at(&self, at: Instant) -> Option<&[Option<Value>]> {
        let before =
            self.states.partition_point(|(since, _)| *since < at).max(usize::from(self.opened() == at));
        self.states[..before].last().filter(|_| at < self.closed).map(|(_, values)| values.as_slice())
    }
}

/// The result of a pass for one account.
#[derive(Debug, Clone)]
pub struct AccountCosts {
    pub account: Option<Name>,
    /// Each period costs the amount of the last step that starts at or before it. The steps are in order of
    /// time.
    pub steps: Vec<(Instant, Num)>,
    pub histories: Vec<ResourceHistory>,
}

/// The parts of a span in which neither the whole account nor `resource` is suspended.
pub fn outside_suspensions(span: Period, suspensions: &[Suspension], resource: Option<&Name>) -> Vec<Period> {
    let own = suspensions
        .iter()
        .filter(|suspension| suspension.resource.is_none() || suspension.resource.as_ref() == resource);
    own.fold(vec![span], |parts, suspension| {
        let around = |part: Period| {
            [
                Period { end: part.end.min(suspension.span.start), ..part },
                Period { start: part.start.max(suspension.span.end), ..part },
            ]
        };
        parts.into_iter().flat_map(around).filter(|part| !part.is_empty()).collect()
    })
}
