//! A request as resolved under one tariff.

use std::collections::BTreeMap;

use crate::base::diag::Diagnostic;
use crate::base::text::Name;
use crate::base::time::Zone;
use crate::engine::Job;
use crate::engine::ledger::AccountState;
use crate::input::ReadOptions;
use crate::lang::ir::Tariff;
use crate::lang::schema::Mapping;

/// All that rating under one tariff needs beside the usage: the engine's job, and how to read the sources for
/// it.
pub struct RatingPlan<'t> {
    pub job: Job<'t>,
    pub input: InputOptions,
}

/// How the sources of a run are read, and what its side files gave beside the job.
pub struct InputOptions {
    pub mapping: Mapping,
    pub hints: ReadOptions,
    /// The zone of times that have no offset.
    pub zone: Zone,
    /// The state in which an earlier run left each account's ledger.
    pub standings: BTreeMap<Option<Name>, AccountState>,
    /// The diagnostics from before the usage is read, such as those about side files.
    pub notes: Vec<Diagnostic>,
}

impl InputOptions {
    /// The options of a run without flags.
    pub fn without_flags(tariff: &Tariff) -> InputOptions {
        let zone = tariff.calendar.zone.clone();
        InputOptions {
            mapping: Mapping::default(),
            hints: ReadOptions::default(),
            zone,
            standings: BTreeMap::new(),
            notes: Vec::new(),
        }
    }
}
