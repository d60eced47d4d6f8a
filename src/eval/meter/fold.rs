//! The hot loop: rows into readings.
//!
//! Rows with the same choices, places and text, and with the same numbers present, have one shape. Filters, keys
//! and regions are worked out once for each shape, which leaves a look-up and an addition for each row.

use std::sync::Arc;

use hashbrown::HashMap;

use super::reading::{Reading, Series};
use super::route::{Refusal, Role, Route, Row, refusal, route};
use super::{Cell, FirstUnread, Verdict};
use crate::diag::Code;
use crate::eval::contracts::{Contracts, History, Terms};
use crate::eval::{Job, explain};
use crate::interpret::number;
use crate::ir::{Kind, Meter};
use crate::num::Num;
use crate::text::Name;
use crate::time::{Instant, Period};
use crate::usage::{self, Batch, Column, Dictionary, Fault, FieldId, Slot};

/// Past this the plans are dropped and made again, so that free text does not grow them without end.
const MOST_SHAPES: usize = 1 << 20;

struct Target {
    series: u32,
    meter: Arc<Meter>,
    /// The column that the meter reads as it is, if it does no arithmetic.
    column: Option<FieldId>,
}

struct Plan {
    targets: Vec<Target>,
    verdict: Verdict,
    carried: u64,
    /// Whether every target reads a column as it is, so that no row can fail.
    is_direct: bool,
}

struct Account<'j> {
    history: &'j History,
    active: Period,
}

/// One thread's readings. A cell's account is a code of that thread's dictionary.
pub struct Folded {
    pub accounts: HashMap<usage::Code, (Option<Name>, Period)>,
    pub series: Vec<Series>,
    pub cells: Vec<Cell>,
    pub terms: Vec<Terms>,
    pub unread: FirstUnread,
}

pub struct Folder<'j> {
    job: &'j Job<'j>,
    uses_defaults: bool,
    /// Rows are only tried, and nothing is added.
    pub is_trial: bool,
    fields_read: Vec<bool>,
    shapes: Shapes,
    /// An index into `plans`, or why rows of the shape have no common plan.
    planned: HashMap<(u32, Terms, Role), Result<usize, Refusal>>,
    plans: Vec<Plan>,
    series: HashMap<Series, u32>,
    accounts: Vec<Option<Account<'j>>>,
    /// The period of the last row, and its version.
    current: (Period, Option<u32>),
    readings: Readings,
    terms: hashbrown::HashSet<Terms>,
    unread: FirstUnread,
}

#[derive(Default)]
struct Readings {
    index: HashMap<(usage::Code, u32, Instant), u32>,
    cells: Vec<Cell>,
}

impl Readings {
    #[inline]
    fn get(&mut self, account: usage::Code, period: Instant, target: &Target) -> &mut Reading {
        let index = *self.index.entry((account, target.series, period)).or_insert_with(|| {
            self.cells.push(Cell {
                account,
                period,
                series: target.series,
                reading: Reading::new(target.meter.fold),
            });
            self.cells.len() as u32 - 1
        });
        &mut self.cells[index as usize].reading
    }
}

/// A trie over the cells of a row: each step takes a shape and one more cell to a longer shape.
#[derive(Default)]
struct Shapes(HashMap<(u32, u32, usage::Code), u32>);

impl Shapes {
    #[inline]
    fn extend(&mut self, shape: u32, field: FieldId, code: usage::Code) -> u32 {
        let next = self.0.len() as u32 + 1;
        *self.0.entry((shape, field as u32, code)).or_insert(next)
    }

    fn of_rows(&mut self, batch: &Batch, fields_read: &[bool]) -> Vec<u32> {
        let columns = || batch.columns.iter().enumerate().filter(|(field, _)| fields_read[*field]);
        let complete = columns()
            .filter(|(_, column)| matches!(column, Column::Numbers(numbers) if numbers.is_complete()));
        let mut shapes =
            vec![complete.fold(0, |shape, (field, _)| self.extend(shape, field, 1)); batch.len()];
        for (field, column) in columns() {
            match column {
                Column::Codes(codes) => {
                    shapes
                        .iter_mut()
                        .zip(codes)
                        .for_each(|(shape, code)| *shape = self.extend(*shape, field, *code));
                }
                Column::Numbers(numbers) if !numbers.is_complete() => {
                    let present = shapes.iter_mut().enumerate().filter(|(row, _)| numbers.has(*row));
                    present.for_each(|(_, shape)| *shape = self.extend(*shape, field, 1));
                }
                _ => {}
            }
        }
        shapes
    }
}

impl<'j> Folder<'j> {
    /// `uses_defaults` is off for pieces, whose defaults are already filled in where they apply.
    pub fn new(job: &'j Job<'j>, uses_defaults: bool) -> Folder<'j> {
        let (shapes, planned, plans, series, accounts, current, readings, terms, unread) = Default::default();
        Folder {
            job,
            uses_defaults,
            is_trial: false,
            fields_read: job.fields_read(),
            shapes,
            planned,
            plans,
            series,
            accounts,
            current,
            readings,
            terms,
            unread,
        }
    }

    #[inline]
    pub fn period_of(&mut self, instant: Instant) -> Period {
        if !self.current.0.contains(instant) {
            let period = self.job.tariff.calendar.period_of(instant);
            self.current = (period, self.job.tariff.version_at(period.start).map(|version| version as u32));
        }
        self.current.0
    }

    /// Folds the rows that are not skipped. Each must lie in one period. Without `roles` they are whole rows.
    pub fn fold(
        &mut self,
        batch: &Batch,
        roles: Option<&[Role]>,
        refuse: &mut dyn FnMut(usize, Option<Slot>, Fault),
    ) -> Vec<Verdict> {
        if self.shapes.0.len() > MOST_SHAPES {
            (self.shapes, self.planned, self.plans) = Default::default();
        }
        let shapes = self.shapes.of_rows(batch, &self.fields_read);
        let verdict = |(row, shape): (usize, u32)| {
            if batch.skipped[row] {
                return Verdict::Skipped;
            }
            let role = roles.map_or_else(|| Role::whole(batch.end(row).is_some()), |roles| roles[row]);
            self.fold_row(batch, row, shape, role).unwrap_or_else(|refusal| {
                let unknown =
                    || (None, Fault::new(Code::BadRow, "this row cannot be rated", "check its values"));
                let (slot, fault) = refusal.unwrap_or_else(unknown);
                refuse(row, slot, fault);
                Verdict::Skipped
            })
        };
        shapes.into_iter().enumerate().map(verdict).collect()
    }

    #[inline]
    fn account(&mut self, batch: &Batch, row: usize) -> &mut Account<'j> {
        let code = batch.accounts[row] as usize;
        if code >= self.accounts.len() {
            self.accounts.resize_with(code + 1, || None);
        }
        self.accounts[code].get_or_insert_with(|| Account {
            history: self.job.contracts.history(batch.account(row).as_ref()),
            active: Period::NONE,
        })
    }

    #[inline]
    fn fold_row(&mut self, batch: &Batch, row: usize, shape: u32, role: Role) -> Result<Verdict, Refusal> {
        let start = batch.starts[row];
        if !self.job.window.contains(start) {
            // The account is known all the same, and owes its fees over the window.
            self.account(batch, row);
            return Ok(Verdict::Outside);
        }
        let period = self.period_of(start);
        let version = self.current.1.ok_or_else(|| self.too_early(role))?;
        let terms =
            Terms { version, profile: Contracts::profile_at(self.account(batch, row).history, start) };
        let planned = match self.planned.get(&(shape, terms, role)) {
            Some(Ok(plan)) => Ok(*plan),
            _ => self.plan_shape(batch, row, shape, terms, role),
        };
        let verdict = match planned {
            Ok(plan) if self.plans[plan].is_direct && self.is_trial => self.plans[plan].verdict,
            Ok(plan) if self.plans[plan].is_direct => {
                let plan = &self.plans[plan];
                for target in &plan.targets {
                    if let Some(Column::Numbers(numbers)) = target.column.map(|field| &batch.columns[field])
                        && let Some(value) = numbers.get(row)
                    {
                        let reading = self.readings.get(batch.accounts[row], period.start, target);
                        reading.add(value, start, batch.end(row), batch.rows[row], plan.carried);
                    }
                }
                plan.verdict
            }
            Err(Some(refusal)) => return Err(Some(refusal)),
            planned => {
                self.fold_slowly(planned.ok(), &self.row(batch, row, terms, role, false), terms, period)?
            }
        };
        if !self.is_trial && (!role.is_quiet || verdict == Verdict::Used) {
            let account = self.account(batch, row);
            account.active = account.active.hull(period);
        }
        Ok(verdict)
    }

    fn row<'a>(
        &self,
        batch: &'a Batch,
        index: usize,
        terms: Terms,
        role: Role,
        hides_numbers: bool,
    ) -> Row<'a>
    where
        'j: 'a,
    {
        let tariff = self.job.tariff;
        Row {
            tariff,
            batch,
            index,
            role,
            options: self.job.options(terms),
            uses_defaults: self.uses_defaults,
            hides_numbers,
        }
    }

    #[inline(never)]
    fn plan_shape(
        &mut self,
        batch: &Batch,
        row: usize,
        shape: u32,
        terms: Terms,
        role: Role,
    ) -> Result<usize, Refusal> {
        if let Some(known) = self.planned.get(&(shape, terms, role)) {
            return known.clone();
        }
        self.terms.insert(terms);
        let row = self.row(batch, row, terms, role, true);
        let planned = route(&self.job.tariff.versions[terms.version as usize], &row).map(|route| {
            let plan = self.plan(route, &row, terms);
            self.plans.push(plan);
            self.plans.len() - 1
        });
        self.planned.insert((shape, terms, role), planned.clone());
        planned
    }

    fn plan(&mut self, route: Route, row: &Row, terms: Terms) -> Plan {
        route
            .unread
            .into_iter()
            .for_each(|unread| self.unread.note(unread, row.batch.rows[row.index], terms));
        let target = |(series, meter): (Series, Arc<Meter>)| {
            let next = self.series.len() as u32;
            let column =
                if let Kind::Field { id, .. } = meter.value.unnamed().kind { Some(id) } else { None };
            Target {
                series: *self.series.entry(series).or_insert(next),
                meter,
                column: column.filter(|id| row.has_cell(*id)),
            }
        };
        let targets: Vec<Target> = route.targets.into_iter().map(target).collect();
        let verdict = match (targets.is_empty(), route.is_measured) {
            (false, _) => Verdict::Used,
            (true, true) => Verdict::RuledOut,
            (true, false) => Verdict::Unbilled,
        };
        let is_direct = !self.job.explain && targets.iter().all(|target| target.column.is_some());
        Plan { targets, verdict, carried: route.carried, is_direct }
    }

    /// For a row whose route depends on its numbers, or whose meters do arithmetic on them.
    #[inline(never)]
    fn fold_slowly(
        &mut self,
        planned: Option<usize>,
        row: &Row,
        terms: Terms,
        period: Period,
    ) -> Result<Verdict, Refusal> {
        let own_plan;
        let plan = match planned {
            Some(plan) => &self.plans[plan],
            None => {
                own_plan =
                    self.plan(route(&self.job.tariff.versions[terms.version as usize], row)?, row, terms);
                &own_plan
            }
        };
        // All values come first, so that a row that fails one meter is in none.
        let value = |target: &Target| {
            number(&target.meter.value, row)
                .map_err(|stop| refusal(stop, &format!("`{}`", target.meter), row))
        };
        let values = plan.targets.iter().map(value).collect::<Result<smallvec::SmallVec<[Num; 4]>, _>>()?;
        let (batch, index) = (row.batch, row.index);
        for (target, value) in plan.targets.iter().zip(values).filter(|_| !self.is_trial) {
            let reading = self.readings.get(batch.accounts[index], period.start, target);
            reading.add(value, batch.starts[index], batch.end(index), batch.rows[index], plan.carried);
            if self.job.explain {
                reading.sample(batch.rows[index], batch.starts[index], || {
                    explain::row(self.job.tariff, &target.meter.value, row)
                });
            }
        }
        Ok(plan.verdict)
    }

    #[cold]
    fn too_early(&self, role: Role) -> Refusal {
        let start = self.job.tariff.calendar.zone.short(self.job.tariff.start());
        let help = format!(
            "leave earlier usage out with `--from '{start}'`, or price it by one version with `TARIFF@DATE`"
        );
        let fault = Fault::new(
            Code::NoVersion,
            format!("this is before the tariff's first version, which starts on {start}"),
            help,
        );
        Some((Some(if role.has_span { Slot::Start } else { Slot::Time }), fault))
    }

    pub fn finish(self, dictionary: &Dictionary) -> Folded {
        let mut series: Vec<(Series, u32)> = self.series.into_iter().collect();
        series.sort_unstable_by_key(|(_, index)| *index);
        let accounts = (0..)
            .zip(self.accounts)
            .filter_map(|(code, account)| Some((code, (dictionary.name(code), account?.active))));
        Folded {
            accounts: accounts.collect(),
            series: series.into_iter().map(|(series, _)| series).collect(),
            cells: self.readings.cells,
            terms: self.terms.into_iter().collect(),
            unread: self.unread,
        }
    }
}
