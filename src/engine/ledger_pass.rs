//! What a ledger asks of a run, and what it gets back in place of lines.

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

#[derive(Debug, Default)]
pub struct LedgerPass {
    pub suspensions: HashMap<Option<Name>, Vec<Suspension>>,
    /// The accounts to rate, if not all.
    pub only: Option<HashSet<Option<Name>>>,
}

/// A resource from a row that opens it to one that closes it.
#[derive(Debug, Clone)]
pub struct ResourceHistory {
    pub name: Name,
    /// Its fields from each instant on, in order. The first instant opens it.
    pub states: Vec<(Instant, Vec<Option<Value>>)>,
    pub closed: Instant,
    /// Each row that has amounts.
    pub amounts: Vec<(Instant, Vec<Option<Value>>)>,
}

impl ResourceHistory {
    pub fn opened(&self) -> Instant {
        self.states.first().map_or(Instant::NEVER, |(opened, _)| *opened)
    }

    /// Its fields just before an instant or, if that opens it, at that instant.
    pub fn state_at(&self, at: Instant) -> Option<&[Option<Value>]> {
        let before =
            self.states.partition_point(|(since, _)| *since < at).max(usize::from(self.opened() == at));
        self.states[..before].last().filter(|_| at < self.closed).map(|(_, values)| values.as_slice())
    }
}

#[derive(Debug, Clone)]
pub struct AccountCosts {
    pub account: Option<Name>,
    /// What each period costs, from the one that starts at an instant up to the next such instant.
    pub steps: Vec<(Instant, Num)>,
    pub histories: Vec<ResourceHistory>,
}

/// The parts of a span that lie in none of the halts of an account and of one of its resources.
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
