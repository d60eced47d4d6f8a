//! A request as resolved under one tariff.

use std::collections::BTreeMap;

use crate::base::diag::Diagnostic;
use crate::base::text::Name;
use crate::base::time::Zone;
use crate::engine::Job;
use crate::engine::ledger::AccountState;
use crate::input::Hints;
use crate::lang::ir::Tariff;
use crate::lang::schema::Mapping;

/// All that rating under one tariff needs beside the usage: the engine's job, and how to read the sources for it.
pub type Plan<'t> = (Job<'t>, Run);

/// How a run's sources are read.
pub struct Run {
    pub mapping: Mapping,
    pub hints: Hints,
    /// The zone of times that have no offset.
    pub zone: Zone,
    /// The balances that an earlier run left.
    pub standings: BTreeMap<Option<Name>, AccountState>,
    pub notes: Vec<Diagnostic>,
}

impl Run {
    pub fn plain(tariff: &Tariff) -> Run {
        let zone = tariff.calendar.zone.clone();
        Run {
            mapping: Mapping::default(),
            hints: Hints::default(),
            zone,
            standings: BTreeMap::new(),
            notes: Vec::new(),
        }
    }
}
