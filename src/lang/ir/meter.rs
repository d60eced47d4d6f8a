//! The two uses of a fold: a meter folds rows, and an aggregate folds groups of rows.

use super::{Expr, Fingerprint, Fold, FoldState, Key, Reads, Top};
use crate::base::time::Window;
use crate::lang::schema::FieldId;

/// A fold over rows, such as `sum(bytes where kind is live)`.
#[derive(Debug, Clone)]
pub struct Meter {
    pub fold: Fold,
    pub top: Option<Top>,
    pub value: Expr,
    pub filter: Option<Expr>,
    /// The amount fields in `value` or, if it has none, its level fields. The meter skips a row that has none of
    /// them.
    pub measured: Vec<FieldId>,
    pub fingerprint: Fingerprint,
}

impl Meter {
    /// Whether the value or the filter reads any of `what`.
    pub fn reads(&self, what: Reads) -> bool {
        self.value.reads.any(what) || self.filter.as_ref().is_some_and(|filter| filter.reads.any(what))
    }

    /// Whether the meter measures what holds over a stretch of time, rather than what happens once for each row.
    pub fn follows_state(&self) -> bool {
        let is_extreme = matches!(self.fold.state(), FoldState::Min | FoldState::Max) && self.top.is_none();
        !self.value.reads.any(Reads::AMOUNT)
            && (self.totals_moments()
                || self.reads(Reads::DURATION)
                || (is_extreme && !self.reads(Reads::AGE)))
    }

    /// Whether the rows of one moment are added up before the fold sees them.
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

    /// Whether the meter's value over two stretches of time is the sum of its values over each.
    pub fn adds_up(&self) -> bool {
        self.fold.adds_up() && self.top.is_none()
    }

    /// Whether metering must keep the value of every row, to put the values in order of size.
    pub fn ranks(&self) -> bool {
        self.fold.ranks() || self.top.is_some()
    }
}

/// A fold over groups of rows, such as `max(sum(bytes) per day)`. There is a group for each window and value of the
/// keys.
#[derive(Debug, Clone)]
pub struct Aggregate {
    pub fold: Fold,
    pub top: Option<Top>,
    pub value: Expr,
    pub filter: Option<Expr>,
    /// A meter whose rows say which groups exist, if neither the value nor the filter has a meter.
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

    /// The expressions that are evaluated for each group.
    pub fn operands(&self) -> impl Iterator<Item = &Expr> {
        std::iter::once(&self.value).chain(&self.filter).chain(&self.presence)
    }

    /// A fingerprint of all that tells this aggregate from another with the same `parts`.
    pub fn shape(&self) -> Fingerprint {
        let parts = (self.filter.is_some(), self.presence.is_some());
        Fingerprint::of(&(self.fold, self.top, self.window, self.fills_gaps, parts))
    }
}
