//! Writes the columns for meters that do not add up: extremes, latest values, and the totals of moments.

use super::QueryWriter;
use super::dialect::{case, over, when};
use super::expressions::NO_METERS;
use super::groups::Groupings;
use super::output::OutputForm;
use crate::interop::sql::format::column;
use crate::interop::sql::plan::{PushedAggregate, QueryPlan, Strategy};
use crate::lang::ir::{AggregateSpec, Reads};

/// The column with a row's start, if a meter needs it. It is NULL in other rows, so that those share fine groups.
const MOMENT: &str = "moment_at";

impl<'p> QueryWriter<'p> {
    /// Adds an aggregate's columns. If it needs the totals of moments, returns it with the columns that partition
    /// those totals.
    pub(super) fn add_aggregate(
        &mut self,
        aggregate: &'p PushedAggregate<'p>,
        groups: &mut Groupings,
    ) -> Option<(&'p PushedAggregate<'p>, Vec<String>)> {
        let (meter, number) = (&aggregate.spec.meter, aggregate.column);
        let (sql, step) = match aggregate.strategy {
            Strategy::Sum | Strategy::Ranked | Strategy::Uniform => return None,
            Strategy::Extreme(_) | Strategy::Latest => self.counted(&meter.value),
            Strategy::PeakTotal | Strategy::LatestTotal => self.read_by(aggregate.spec),
        };
        let (value, result) = (self.column(format!("meter_{number}"), sql), column::result(number));
        self.comment_column(&meter.to_string());
        self.heading.steps.insert(result.clone(), step);
        if let Strategy::Extreme(function) = aggregate.strategy {
            groups.extreme(&result, function, &value, OutputForm::Plain);
            return None;
        }
        groups.timed.push(format!("{value} IS NOT NULL"));
        if aggregate.strategy == Strategy::Latest {
            for (name, which) in [(result, "min"), (column::rival(number), "max")] {
                groups.first.push(format!("{which}({value}) AS {name}"));
                groups.result(&name, format!("max_by({name}, {MOMENT})"), OutputForm::Plain);
            }
            return None;
        }
        groups.first.push(format!("sum({value}) AS {value}"));

        let mut partition = self.partition(aggregate.spec, groups);
        if groups.has_events {
            let edges = self.column(format!("edge_{number}"), self.part(&self.plan.edges()));
            let window = aggregate
                .finest
                .map(|window| self.column(format!("slot_{number}"), self.clock().window(window)));
            let times: Vec<String> = ["period_id".into(), edges].into_iter().chain(window).collect();
            groups.fine_keys.extend(times.iter().cloned());
            partition.extend(times);
        }
        Some((aggregate, partition))
    }

    pub(super) fn add_moments(&mut self, groups: &mut Groupings) {
        if !groups.timed.is_empty() {
            let is_timed = groups.timed.join(" OR ");
            groups.fine_keys.push(self.column(MOMENT, when(&is_timed, &self.start)));
            if groups.has_events {
                groups.fine_keys.push(self.column("moment_end", when(&is_timed, &self.end)));
            }
        }
    }

    /// The SQL for a meter's value in the rows that a spec reads, which is NULL in all other rows, and the value's
    /// step.
    pub(super) fn read_by(&mut self, spec: &AggregateSpec) -> (String, crate::base::num::Num) {
        let (meter, mut conditions) = (&spec.meter, Vec::new());
        if self.plan.has_spans {
            let pass =
                self.plan.aggregate(spec).map_or_else(|| self.unplanned(0), |aggregate| aggregate.pass);
            conditions.push(format!("coalesce(pass_id, {pass}) = {pass}"));
            conditions.extend(match meter.follows_state() {
                true => Some("is_holding".into()),
                false => (!meter.value.reads.any(Reads::AMOUNT)).then(|| "is_beginning".into()),
            });
        }
        let given: Vec<String> =
            meter.measured.iter().map(|id| format!("{} IS NOT NULL", self.field(*id))).collect();
        conditions.extend((!given.is_empty()).then(|| format!("({})", given.join(" OR "))));
        conditions.extend(
            (given.is_empty() && meter.value.reads.any(Reads::DURATION))
                .then(|| format!("{} IS NOT NULL", self.end)),
        );
        conditions.extend(meter.filter.as_ref().map(|filter| self.value(filter, NO_METERS)));
        conditions.extend(
            spec.gate.as_ref().map(|gate| format!("coalesce({}, TRUE)", self.value(gate, NO_METERS))),
        );
        let (value, step) = self.counted(&meter.value);
        (if conditions.is_empty() { value } else { when(conditions.join(" AND "), value) }, step)
    }

    /// The columns that tell a spec's lines apart. A key that has no column yet gets one.
    pub(super) fn partition(&mut self, spec: &AggregateSpec, groups: &mut Groupings) -> Vec<String> {
        let mut partition: Vec<String> =
            (!spec.is_pooled).then(|| column::ACCOUNT.into()).into_iter().collect();
        for key in QueryPlan::row_keys(spec) {
            let known = self.keys.iter().position(|own| *own == key.fingerprint);
            let name = format!("key_{}", known.unwrap_or(self.keys.len()) + 1);
            if known.is_none() {
                let sql = self.value(key, NO_METERS);
                groups.fine_keys.push(self.column(&name, sql));
                self.comment_column(&key.to_string());
                self.keys.push(key.fingerprint);
            }
            partition.push(name);
        }
        partition
    }

    /// Adds the total of each moment over all fine groups of a line. With spans, that is a running sum of events,
    /// which adds a level at its start and subtracts it at its end.
    pub(super) fn add_totals(&mut self, totals: &[(&PushedAggregate, Vec<String>)], groups: &mut Groupings) {
        let (start, end) = (MOMENT.to_owned(), "moment_end");
        let mut moment = start.clone();
        if groups.has_events {
            self.column("is_start", self.dialect.each(&self.dialect.list(["TRUE", "FALSE"])));
            self.end_step("events", "A level counts from its start to its end, or else for one moment.");
            moment = self.column(
                "event_at",
                case([("is_start", &start)], Some(&format!("greatest({end}, {start} + 1)"))),
            );
            self.end_step("moments", "");
        }
        for (aggregate, partition) in totals {
            let (number, value) = (aggregate.column, format!("meter_{}", aggregate.column));
            let sql = match groups.has_events {
                false => when(
                    format!("{value} IS NOT NULL"),
                    format!(
                        "sum({value}) {}",
                        over(&[&partition[..], std::slice::from_ref(&start)].concat(), "")
                    ),
                ),
                true => {
                    let so_far = |own: &str| {
                        let change = case(
                            [(format!("{value} IS NULL"), "NULL"), ("is_start".into(), own)],
                            Some(&format!("-{own}")),
                        );
                        format!("sum({change})\n  {}", over(partition, &moment))
                    };
                    when(format!("{value} IS NOT NULL AND {} > 0", so_far("1")), so_far(&value))
                }
            };
            let total = self.column(format!("total_{number}"), sql);
            let known = when(format!("{total} IS NOT NULL"), &moment);
            let (value, at) = match aggregate.strategy == Strategy::PeakTotal {
                true => (format!("max({total})"), format!("max_by({moment}, {total})")),
                false => (format!("max_by({total}, {known})"), format!("max({known})")),
            };
            groups.result(&column::result(number), value, OutputForm::Plain);
            groups.result(&column::moment(number), at, OutputForm::Time);
        }
        self.end_step("totals", "Each level added up over all rows of its line and moment.");
    }
}
