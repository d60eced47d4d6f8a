//! A record of what evaluation reached, for the coverage of examples.

use std::sync::{Mutex, PoisonError};

use hashbrown::HashSet;

use crate::base::source::Span;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Mark {
    /// A charge, by its name, had a line.
    Line(Span),
    /// A price cell priced something.
    Tier(Span),
    /// A region, or a band of time.
    Region(Span),
    Condition(Span, bool),
}

impl Mark {
    pub fn span(self) -> Span {
        let (Mark::Line(span) | Mark::Tier(span) | Mark::Region(span) | Mark::Condition(span, _)) = self;
        span
    }
}

#[derive(Debug, Default)]
pub struct Trace(Mutex<HashSet<Mark>>);

impl Trace {
    pub fn add(&self, mark: Mark) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).insert(mark);
    }

    pub fn into_marks(self) -> HashSet<Mark> {
        self.0.into_inner().unwrap_or_else(PoisonError::into_inner)
    }
}
