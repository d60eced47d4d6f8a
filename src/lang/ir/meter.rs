//! The two uses of a fold: a meter folds rows, and an aggregate folds groups of rows.

use super::{Expr, Fingerprint, Fold, FoldState, Key, Reads, Top};
use crate::base::time::Window;
use crate::lang::schema::FieldId;

/// A fold over rows.
#[derive(Debug, Clone)]
pub struct Meter {
    pub fold: Fold,

    pub top: Option<Top>,
    pub value: Expr,
    pub filter: Option<Expr>,
    /// Its amounts or, where it reads none, its levels. A row with none of them is skipped.
    pub measured: Vec<FieldId>,
    pub fingerprint: Fingerprint,
}

impl Meter {
    pub fn reads(&self, what: Reads) -> bool {
        self.value.reads.any(what) || self.filter.as_ref().is_some_and(|filter| filter.reads.any(what))
    }

    /// Whether it measures what holds over a stretch of time, rather than what happens in a row.
    pub fn follows_state(&self) -> bool {
        let is_extreme = matches!(self.fold.state(), FoldState::Min | FoldState::Max) && self.top.is_none();
        !self.value.reads.any(Reads::AMOUNT)
            && (self.totals_moments()
                || self.reads(Reads::DURATION)
                || (is_extreme && !self.reads(Reads::AGE)))
    }

    /// Whether the rows of one moment add up before it is folded.
    pub fn totals_moments(&self) -> bool {
        let is_level = !self.measured.is_empty() && !self.value.reads.any(Reads::AMOUNT | Reads::DURATION);
        match self.fold.state() {
            FoldState::Peak => true,
            FoldState::Latest => is_level,
            FoldState::Sum | FoldState::SumAndCount | FoldState::Min | FoldState::Max | FoldState::Values => {
                false
            }
        }
    }

    /// Whether its value over two stretches of time is the sum of its values over each.
    pub fn adds_up(&self) -> bool {
        self.fold.adds_up() && self.top.is_none()
    }

    /// Whether metering must keep the value of every row, to put the values in order of size.
    pub fn ranks(&self) -> bool {
        self.fold.ranks() || self.top.is_some()
    }
}

/// A fold over groups of rows: one for each value of its keys and each window.
#[derive(Debug, Clone)]
pub struct Aggregate {
    pub fold: Fold,
    pub top: Option<Top>,
    pub value: Expr,
    pub filter: Option<Expr>,
    /// A meter that says which groups there are, where neither the value nor the filter has one.
    pub presence: Option<Expr>,
    pub keys: Vec<Key>,
    pub window: Option<Window>,
    /// Whether a window without rows is a group too.
    pub fills_gaps: bool,
}

impl Aggregate {
    /// Whether the result is a sum of the groups' values. A count of groups is not.
    pub fn sums_values(&self) -> bool {
        self.fold.adds_up() && self.fold.properties().reads_values
    }

    pub fn parts(&self) -> impl Iterator<Item = &Expr> {
        self.operands().chain(self.keys.iter().map(|key| &key.expr))
    }

    /// What is worked out for each group.
    pub fn operands(&self) -> impl Iterator<Item = &Expr> {
        std::iter::once(&self.value).chain(&self.filter).chain(&self.presence)
    }

    /// All that tells it from another with the same parts.
    pub fn shape(&self) -> Fingerprint {
        let parts = (self.filter.is_some(), self.presence.is_some());
        Fingerprint::of(&(self.fold, self.top, self.window, self.fills_gaps, parts))
    }
}
