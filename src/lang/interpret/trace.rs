//! A record of what evaluation reached, for the coverage of examples.

use std::sync::{Mutex, PoisonError};

use hashbrown::HashSet;

use crate::base::source::Span;

/// A part of the tariff that evaluation reached, by its span.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum CoverageMark {
    /// A charge had a line. The span is that of the charge's name.
    Line(Span),
    /// A price cell priced something.
    Tier(Span),
    /// A row or a line was in this region, or in this band of time.
    Region(Span),
    /// A condition had this outcome.
    Condition(Span, bool),
}

impl CoverageMark {
    pub fn span(self) -> Span {
        let (CoverageMark::Line(span)
        | CoverageMark::Tier(span)
        | CoverageMark::Region(span)
        | CoverageMark::Condition(span, _)) = self;
        span
    }
}

/// The marks of a run, collected from all threads.
#[derive(Debug, Default)]
pub struct CoverageTrace(Mutex<HashSet<CoverageMark>>);

impl CoverageTrace {
    pub fn add(&self, mark: CoverageMark) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).insert(mark);
    }

    pub fn into_marks(self) -> HashSet<CoverageMark> {
        self.0.into_inner().unwrap_or_else(PoisonError::into_inner)
    }
}
