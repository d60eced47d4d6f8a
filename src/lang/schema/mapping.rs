//! The user's instructions for reading the columns of a usage file.

use super::{Slot, Value};
use crate::base::time::Duration;

/// What the user says about a file's columns.
#[derive(Debug, Clone, Default)]
pub struct Mapping {
    /// Slots, each with the title of the column that feeds it. A unit may follow the title.
    pub renames: Vec<(Slot, String)>,
    /// Columns that the user names for a role, such as a row's `metric` or `unit`. An empty title says that
    /// no column has the role.
    pub roles: Vec<(&'static str, String)>,
    /// Values for slots that have no column. The value of a time or an account is its text.
    pub defaults: Vec<(Slot, Value)>,
    pub interval: Option<RowInterval>,
}

impl Mapping {
    /// Whether the user has said which column has a role, or that none has.
    pub fn has_role(&self, role: &str) -> bool {
        self.roles.iter().any(|(own, _)| *own == role)
    }
}

/// The length of rows that have only one time, from `--interval` and `--stamped`.
#[derive(Debug, Clone)]
pub struct RowInterval {
    pub length: Duration,
    /// Whether that time is the row's end. `None` if the user has not said.
    pub is_at_end: Option<bool>,
}
