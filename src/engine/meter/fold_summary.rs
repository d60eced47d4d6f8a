//! Folds summaries: groups of similar rows that a SQL query has already added up.

use hashbrown::HashSet;

use super::Verdict;
use super::fold::Folder;
use super::reading::{Memory, Series};
use super::readings::{Entry, Target};
use super::route::{Refusal, Role, Row, refusal};
use crate::base::diag::Code;
use crate::base::num::Num;
use crate::base::time::{Instant, Period};
use crate::engine::batch::{self, Batch};
use crate::lang::interpret::{EvalResult, evaluate, number};
use crate::lang::ir::{AggregateSpec, Fingerprint};
use crate::lang::schema::{Fault, Value};

pub struct Summary<'a> {
    /// One row that stands for the whole group, and starts when the group's first row does.
    pub batch: &'a Batch,
    pub role: Role,
    pub count: u64,
    /// The time from the group's first start to its last end.
    pub extent: Period,
    /// The values of parts of expressions for the group's average row, by their fingerprints.
    pub given: &'a [(Fingerprint, Value)],
    /// What the group adds to a feed, given the value of the feed's meter for the one row.
    pub share: Share<'a>,
}

type Share<'a> = &'a dyn Fn(&AggregateSpec, Num) -> Result<Vec<Addition>, Fault>;

/// A value to add to a reading `times` times, at one instant.
pub struct Addition {
    /// The grouping of a [`crate::engine::Prefolded`] sum, or `None` for the feed's own reading.
    pub side: Option<Fingerprint>,
    pub at: Instant,
    pub value: Num,
    pub times: u64,
}

/// The account, series and instant of each total that has been added. Several summaries may carry the same
/// total.
pub type Totalled = HashSet<(batch::DictionaryCode, u32, Instant)>;

impl<'j> Folder<'j> {
    pub fn fold_summary(&mut self, summary: &Summary, totalled: &mut Totalled) -> Result<Verdict, Refusal> {
        let Summary { batch, role, extent, .. } = *summary;
        let account = self.account(batch, 0)?;
        let (piece, stage, begins, read) =
            (account.piece, account.stage, account.frame.begins, account.frame.read);
        let (calendar, billed) = (account.frame.calendar.clone(), account.frame.billed);
        self.note_deferred(batch.accounts[0], billed, extent);
        if extent.overlap(read).is_empty() {
            return Ok(Verdict::Outside);
        }
        if extent.overlap(read).overlap(piece.span) != extent {
            let help = "make the query again, with the same tariff, `--accounts` and `--purchases`. It does not cut spans for one account";
            return Err(Some((
                None,
                Fault::new(Code::BadReadings, "a reading reaches over a change of terms or of period", help),
            )));
        }
        let (entry, stage) =
            (Entry { batch, row: 0, piece: &piece }, stage.ok_or_else(|| self.too_early(role, begins))?);
        let shape = self.shapes.of_rows(batch)[0];
        let planned = self.plan_shape(entry, shape, stage, role);
        let row = &Row {
            hides_numbers: false,
            calendar: Some(&calendar),
            given: summary.given,
            ..self.row(entry, stage, role)
        };
        let own_plan;
        let plan = match planned {
            Ok(index) => &self.plans[index],
            Err(Some(refusal)) => return Err(Some(refusal)),
            Err(None) => {
                own_plan = self.plan(row, stage)?;
                &own_plan
            }
        };
        let mut spoilt = plan.spoilt.clone();
        for target in &plan.targets {
            let (feed, meter) = (target.feed, &target.feed.meter);
            let value =
                match number(&meter.value, row).map_err(|stop| refusal(stop, &format!("`{meter}`"), row)) {
                    Ok(value) => value,
                    Err(Some((_, fault))) if target.is_aside => {
                        spoilt.push((feed, fault));
                        continue;
                    }
                    Err(refusal) => return Err(refusal),
                };
            let mut uncounted = summary.count;
            for Addition { side, at, value, times } in
                (summary.share)(feed, value).map_err(|fault| Some((None, fault)))?
            {
                let (mut series, mut memory) = (target.series, target.memory);
                if let Some(grouping) = side {
                    let keys = feed
                        .keys
                        .iter()
                        .map(|key| evaluate(&key.expr, row))
                        .collect::<EvalResult<_>>()
                        .map_err(|_| None)?;
                    let next = self.series.len() as u32;
                    (series, memory) = (
                        *self
                            .series
                            .entry(Series { grouping, meter: meter.fingerprint, keys })
                            .or_insert(next),
                        Memory::Slots,
                    );
                }
                let place = self
                    .readings
                    .place(&Target { series, feed, memory, formula: None, is_aside: target.is_aside }, entry);
                let is_told = memory == Memory::Totals && !totalled.insert((entry.place(feed).0, series, at));
                let reading = self.readings.at(place);
                let rows = reading.rows + if side.is_none() { std::mem::take(&mut uncounted) } else { 0 };
                (0..if is_told { 0 } else { times })
                    .for_each(|_| reading.add(value.clone(), at, None, batch.rows[0], plan.carried));
                (reading.rows, reading.carried) = (rows, reading.carried | plan.carried);
                if self.job.explain {
                    reading.sample(batch.rows[0], at, Vec::new);
                }
            }
        }
        for (feed, fault) in spoilt {
            self.spoilt.note(feed, batch.account(0), entry.place(feed).1, (batch.rows[0], fault));
        }
        if let Some(account) = &mut self.accounts[batch.accounts[0] as usize]
            && (!role.is_quiet || plan.verdict == Verdict::Used)
        {
            account.active = account.active.hull(piece.period);
        }
        Ok(plan.verdict)
    }
}
