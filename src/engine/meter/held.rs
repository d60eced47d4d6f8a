//! Holds the rows that can be folded only once all rows are read: those of resources, and spans that must be
//! cut.

use std::collections::BTreeSet;
use std::sync::Arc;

use hashbrown::HashMap;

use super::fold::Folded;
use super::lives::{Samples, samples};
use super::log::{Codes, HeldRow, Log};
use super::walk::{Walk, Walked, resources};
use super::{Metered, Verdict};
use crate::base::diag::Code;
use crate::base::text::{Name, quote};
use crate::base::time::Instant;
use crate::engine::Job;
use crate::engine::batch::{self, Batch, Dictionary, Faults, RowId};
use crate::lang::ir::canonical;
use crate::lang::schema::{Fault, FieldId, Measure, Slot, Value};

/// Fewer rows than this are not worth another thread.
const FEWEST_ROWS: usize = 256;

/// The verdict that a held row would get.
pub struct Tried {
    pub row: RowId,
    pub account: Option<Name>,
    pub verdict: Verdict,
}

pub struct Held<'j> {
    job: &'j Job<'j>,
    log: Log<'j>,
    rows: Vec<HeldRow>,
    /// What `--default` gave each field of a change log, which holds only until a row sets the field.
    given: Vec<Option<Value>>,
}

impl<'j> Held<'j> {
    pub fn new(job: &'j Job<'j>) -> Held<'j> {
        let schema = &job.tariff.schema;
        Held { job, log: Log::new(schema), rows: Vec::new(), given: vec![None; schema.fields.len()] }
    }

    /// Copies `rows` out of a batch, and marks them as skipped there. `text` gives a row as it was written.
    pub fn hold(&mut self, batch: &mut Batch, rows: &[usize], text: &dyn Fn(usize) -> Arc<str>) {
        let schema = &self.job.tariff.schema;
        let carries = |field: &FieldId| {
            schema.resource.is_some_and(|own| own != *field)
                && !schema.fields[*field].measures(Measure::Amount)
        };
        let carried: Vec<FieldId> = batch.defaulted.iter().copied().filter(carries).collect();
        for row in rows.iter().copied() {
            if !std::mem::replace(&mut batch.skipped[row], true) {
                let left_out = if batch.end(row).is_none() { carried.as_slice() } else { &[] };
                left_out.iter().for_each(|field| self.given[*field] = batch.value(*field, row));
                self.rows.push(self.log.push(batch, row, &text(row), left_out));
            }
        }
    }

    /// Moves the rows that `is_taken` picks from `other` to this holder.
    pub fn take(&mut self, other: &mut Held, is_taken: impl Fn(RowId) -> bool) {
        self.rows.extend(self.log.adopt(&other.log, other.rows.extract_if(.., |row| is_taken(row.id))));
        self.given.iter_mut().zip(&other.given).for_each(|(own, given)| *own = given.clone().or(own.take()));
        if other.rows.is_empty() {
            (other.log, other.rows) = (Log::new(&other.job.tariff.schema), Vec::new());
        }
    }

    pub fn drop_rows(&mut self, is_dropped: impl Fn(RowId) -> bool) {
        self.rows.retain(|row| !is_dropped(row.id));
    }

    /// Folds all held rows, and records their verdicts and the open resources in `metered`.
    pub fn fold(mut self, metered: &mut Metered, faults: &mut Faults) -> Vec<Folded> {
        if self.rows.is_empty() {
            return Vec::new();
        }
        let (defaults, rows) = (self.defaults(), std::mem::take(&mut self.rows));
        let mut rows = self.in_order(rows, faults);
        loop {
            let (walked, horizon, samples) = self.walk(&rows, &defaults);
            let is_final = !self.job.rejects || walked.iter().all(|own| own.bad.is_empty());
            (metered.still_open, metered.samples) = ((Vec::new(), horizon), samples);
            let (mut folded, mut bad) = (Vec::new(), BTreeSet::new());
            for own in walked {
                bad.extend(own.bad.values().map(|fault| fault.origin.row));
                own.bad.into_values().for_each(|fault| faults.push(fault));
                if is_final {
                    own.verdicts
                        .into_iter()
                        .zip(own.rows)
                        .for_each(|(verdict, row)| metered.tally.add(verdict as usize, 1, row.id));
                    metered.still_open.0.extend(own.still_open);
                    own.lives.0.into_iter().for_each(|(account, lives)| {
                        metered.lives.0.entry(account).or_default().extend(lives)
                    });
                    folded.push(own.folded);
                }
            }
            if is_final {
                metered.split_resource = self.split_resource(&rows, &metered.still_open.0);
                return folded;
            }
            // A rejected row must leave no trace, in its own pieces or in later states, so the walk starts
            // again without it.
            rows.retain(|row| !bad.contains(&row.id));
        }
    }

    /// Finds two resources whose names differ only in spelling, of which one is still open. A row that closes
    /// a resource under another spelling leaves it open, and billed to the end of the run.
    fn split_resource(&self, rows: &[HeldRow], open: &[Name]) -> Option<[Name; 2]> {
        let open: hashbrown::HashSet<String> = open.iter().map(|name| canonical(name)).collect();
        let mut seen = HashMap::new();
        resources(rows).take_while(|_| !open.is_empty()).find_map(|own| {
            let row = rows.get(own.start)?;
            let name = self.log.name(row.resource)?;
            let form = Some(canonical(&name)).filter(|form| open.contains(form))?;
            Some([seen.insert((row.account, form), name.clone())?, name])
        })
    }

    /// Finds the verdict and the faults that each row would get, without folding it. The result is grouped by
    /// resource.
    pub fn try_rows(&mut self, faults: &mut Faults) -> Vec<Vec<Tried>> {
        let (defaults, rows, mut all) =
            (self.defaults(), self.in_order(self.rows.clone(), faults), Vec::new());
        for Walked { rows, verdicts, bad, .. } in self.walk(&rows, &defaults).0 {
            bad.into_values().for_each(|fault| faults.push(fault));
            let tried = |index: usize| Tried {
                row: rows[index].id,
                account: self.log.name(rows[index].account),
                verdict: verdicts[index],
            };
            all.extend(resources(rows).map(|own| own.map(tried).collect()));
        }
        all
    }

    /// The values of a change log's fields until a row first sets them.
    fn defaults(&mut self) -> Codes {
        let fields = self.given.iter().zip(&self.job.tariff.schema.fields);
        fields.map(|(given, field)| self.log.code(given.as_ref().or(field.default.as_ref()))).collect()
    }

    /// Walks through the rows on several threads, each of which gets whole resources. Also returns the time
    /// up to which open resources are billed, and the sampled periods of a ledger.
    fn walk<'r>(&self, rows: &'r [HeldRow], defaults: &Codes) -> (Vec<Walked<'r>>, Instant, Samples) {
        let (job, times) = (self.job, rows.iter().flat_map(|row| [Some(row.start), row.end()]).flatten());
        let last_time = times.filter(|time| *time != Instant::MAX).max().unwrap_or_default();
        let horizon = if job.window.end == Instant::MAX { last_time } else { job.window.end };
        let (samples, mut rest, mut shares) = (samples(job, &self.log, rows, horizon), rows, Vec::new());
        while !rest.is_empty() {
            let least = rows.len().div_ceil(job.threads).max(FEWEST_ROWS).min(rest.len());
            let share;
            (share, rest) =
                rest.split_at(least - 1 + resources(&rest[least - 1..]).next().map_or(1, |own| own.len()));
            shares.push(share);
        }
        let walk = |rows| Walk::over(job, (&self.log, rows), defaults, horizon, &samples);
        (crate::base::threads::map(shares, job.threads, walk), horizon, samples)
    }

    /// Sorts rows by account, resource and time, and drops those that cannot be placed as faults.
    fn in_order(&self, mut rows: Vec<HeldRow>, faults: &mut Faults) -> Vec<HeldRow> {
        if self.log.is_full() {
            let fault =
                Fault::new(Code::Limit, "there are too many rows to hold", "rate some accounts at a time");
            rows.iter().for_each(|row| faults.push(self.log.fault(row, None, fault.clone(), None)));
            return Vec::new();
        }
        if self.job.tariff.schema.resource.is_some() {
            self.identify(&mut rows, faults);
        }
        let dictionary = &self.log.dictionary;
        let (mut codes, mut ranks) =
            (Vec::from_iter(0..dictionary.size() as batch::DictionaryCode), vec![0; dictionary.size()]);
        codes.sort_unstable_by_key(|code| dictionary.get(*code));
        (0u32..).zip(codes).for_each(|(rank, code)| ranks[code as usize] = rank);
        let key = |row: &HeldRow| {
            (ranks[row.account as usize], ranks[row.resource as usize], row.start, row.end(), row.id)
        };
        crate::base::threads::sort(&mut rows, self.job.threads, &key);
        rows
    }

    /// Refuses rows without a resource. A change with an empty account gets the account that its resource has
    /// in other rows.
    fn identify(&self, rows: &mut Vec<HeldRow>, faults: &mut Faults) {
        // The account of each resource, or `None` where several accounts have a resource of that name.
        let mut owners: HashMap<batch::DictionaryCode, Option<batch::DictionaryCode>> = HashMap::new();
        if rows.iter().any(|row| row.account == Dictionary::ABSENT) {
            for row in rows.iter().filter(|row| row.account != Dictionary::ABSENT) {
                owners.entry(row.resource).or_insert(Some(row.account)).take_if(|own| *own != row.account);
            }
        }
        rows.retain_mut(|row| {
            let is_open = row.account == Dictionary::ABSENT && row.end().is_none();
            let (slot, message, help) = match is_open.then(|| owners.get(&row.resource)).flatten() {
                _ if row.resource == Dictionary::ABSENT => (
                    self.job.tariff.schema.resource.map(Slot::Field),
                    "this row names no `resource`".into(),
                    "every row says which resource it is about",
                ),
                Some(None) => {
                    let resource = quote(&self.log.name(row.resource).unwrap_or_default());
                    (
                        Some(Slot::Account),
                        format!("this row has no account, and several have a resource {resource}"),
                        "fill in its account",
                    )
                }
                owner => {
                    row.account = owner.copied().flatten().unwrap_or(row.account);
                    return true;
                }
            };
            faults.push(self.log.fault(row, slot, Fault::new(Code::MissingValue, message, help), None));
            false
        });
    }
}
