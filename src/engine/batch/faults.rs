//! The bad rows of a run.

use super::{RowId, RowOrigin};
use crate::lang::schema::{Fault, Slot};

/// What is wrong with one row.
#[derive(Debug, Clone)]
pub struct RowFault {
    pub origin: RowOrigin,
    /// The cell to blame, if there is one.
    pub slot: Option<Slot>,
    pub fault: Fault,
    /// An earlier row that this one clashes with.
    pub other: Option<RowId>,
}

/// The bad rows of a run. Unless it keeps all, it keeps only the first few and a count.
#[derive(Debug, Default)]
pub struct Faults {
    kept: Vec<RowFault>,
    count: u64,
    keeps_all: bool,
}

impl Faults {
    /// The most errors of one kind that a run shows.
    pub const MAX_SHOWN: usize = 20;

    pub fn new(keeps_all: bool) -> Faults {
        Faults { keeps_all, ..Faults::default() }
    }

    /// Adds a bad row. The caller gives each row at most one fault, so that faults count rows.
    pub fn push(&mut self, fault: RowFault) {
        self.count += 1;
        self.kept.push(fault);
        if self.kept.len() >= 50 * Faults::MAX_SHOWN && !self.keeps_all {
            self.trim();
        }
    }

    pub fn absorb(&mut self, other: Faults) {
        self.count += other.count;
        self.kept.extend(other.kept);
    }

    fn trim(&mut self) {
        self.kept.sort_by_key(|fault| fault.origin.row);
        if !self.keeps_all {
            self.kept.truncate(Faults::MAX_SHOWN);
        }
    }

    /// Whether any fault suggests that its source is written in another way than was assumed.
    pub fn has_possible_misread(&self) -> bool {
        self.kept.iter().any(|own| own.fault.may_be_misread())
    }

    pub fn count(&self) -> u64 {
        self.count
    }

    /// The faults that were kept, in the order of the input.
    pub fn into_sorted(mut self) -> Vec<RowFault> {
        self.trim();
        self.kept
    }
}
