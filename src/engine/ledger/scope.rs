//! The scope in which the conditions of policies and alerts are evaluated.

use std::collections::VecDeque;

use crate::base::diag::{Code, Diagnostic, Problem};
use crate::base::num::Num;
use crate::base::text::quote;
use crate::base::time::Instant;
use crate::engine::{Job, OptionScope, PricingTerms, ResourceHistory};
use crate::lang::interpret::{CoverageMark, EvalError, EvalResult, Scope, decides, number};
use crate::lang::ir::{Expr, Kind, Reads, Stage};
use crate::lang::schema::{Locations, Value};

/// The recent deductions of an account, stored as running totals so that the sum since any time takes one
/// search.
#[derive(Default)]
pub struct DeductionLog {
    /// The time of each deduction, with the sum of all deductions before it.
    before: VecDeque<(Instant, Num)>,
    all: Num,
}

impl DeductionLog {
    pub fn add(&mut self, time: Instant, amount: &Num) {
        self.before.push_back((time, self.all.clone()));
        self.all += amount;
    }

    pub fn forget_until(&mut self, time: Instant) {
        while self.before.pop_front_if(|(own, _)| *own <= time).is_some() {}
    }

    pub fn last_time(&self) -> Option<Instant> {
        self.before.back().map(|(time, _)| *time)
    }

    /// The sum of the deductions after `time`.
    pub fn after(&self, time: Instant) -> Num {
        let first = self.before.get(self.before.partition_point(|(own, _)| *own <= time));
        first.map_or(Num::ZERO, |(_, before)| &self.all - before)
    }

    pub fn deductions(&self) -> VecDeque<(Instant, Num)> {
        let afters = self.before.iter().skip(1).map(|(_, before)| before).chain([&self.all]);
        self.before.iter().zip(afters).map(|((time, before), after)| (*time, after - before)).collect()
    }
}

/// An account at one instant, with its money and one of its resources where a condition may read those.
pub struct PolicyScope<'a> {
    job: &'a Job<'a>,
    options: OptionScope<'a>,
    time: Instant,
    /// The balance and the recent deductions.
    pub money: Option<(&'a Num, &'a DeductionLog)>,
    pub resource: Option<&'a ResourceHistory>,
}

impl<'a> PolicyScope<'a> {
    pub fn new(job: &'a Job<'a>, terms: PricingTerms, time: Instant) -> PolicyScope<'a> {
        PolicyScope { job, options: job.options(terms), time, money: None, resource: None }
    }

    pub fn holds(&self, condition: &Expr) -> Result<bool, Diagnostic> {
        decides(condition, self).map_err(|stop| self.failure(stop, condition))
    }

    /// When a stage is reached, if the stage before it is reached at this scope's time.
    pub fn time_of(&self, stage: &Stage) -> Result<Instant, Diagnostic> {
        let Some(delay) = &stage.delay else { return Ok(self.time) };
        let seconds = number(delay, self).map_err(|stop| self.failure(stop, delay))?;
        Ok(self.time.plus(&seconds.max(Num::ZERO).round_places(9)).unwrap_or(Instant::MAX))
    }

    /// Whether a stage's condition holds for this scope's resource, or for the account if there is no
    /// resource.
    pub fn is_affected(&self, stage: &Stage) -> Result<bool, Diagnostic> {
        stage.filter.as_ref().map_or(Ok(true), |filter| self.holds(filter))
    }

    fn failure(&self, stop: EvalError, expr: &Expr) -> Diagnostic {
        let tariff = self.job.tariff;
        let whose = self.resource.map(|history| format!(" for {}", quote(&history.name))).unwrap_or_default();
        let label = format!("judged{whose} on {}", tariff.calendar.zone.short(self.time));
        let problem = match stop {
            EvalError::Failed(own) => {
                Problem::new(own.fault.code(), own.fault.message(), own.span, label).help(own.fault.help())
            }
            EvalError::Missing(field) => {
                let message =
                    format!("this needs `{}`, which no row has given", tariff.schema.fields[field].name);
                Problem::new(Code::MissingValue, message, expr.span, label)
                    .help("fill it in, or give the field a default")
            }
            EvalError::Unknown | EvalError::NoSpan => {
                Problem::new(Code::BadPolicy, "this has no value at one moment", expr.span, label)
            }
        };
        problem.resolve(&tariff.sources)
    }
}

impl Scope for PolicyScope<'_> {
    fn wants_help(&self) -> bool {
        true
    }

    fn locations(&self) -> &Locations {
        self.options.locations
    }

    fn mark(&self, mark: CoverageMark) {
        self.options.mark(mark);
    }

    fn leaf(&self, expr: &Expr) -> EvalResult {
        match (&expr.kind, self.money, self.resource) {
            (Kind::Balance, Some((balance, _)), _) => Ok(Value::Number(balance.clone())),
            (Kind::Spent(seconds), Some((_, spent)), _) => {
                Ok(Value::Number(spent.after(self.time.earlier(seconds))))
            }
            (Kind::Field { id, .. }, _, Some(history)) => history
                .state_at(self.time.max(history.opened()))
                .and_then(|state| state[*id].clone())
                .ok_or(EvalError::Missing(*id)),
            _ => self.options.leaf(expr),
        }
    }
}

/// Whether a stage's condition reads fields, and so may hold for some resources and not for others.
pub fn selects_resources(stage: &Stage) -> bool {
    stage.filter.as_ref().is_some_and(|filter| filter.reads.any(Reads::FIELD))
}

/// Words for the time between two stages, such as "2 h after `overdue`".
pub fn describe_delay(from: Instant, to: Instant, before: &str) -> String {
    let seconds = from.seconds_until(to);
    let units = [(86_400, 4, "days"), (3600, 1, "h"), (60, 1, "min")];
    let whole = units.into_iter().find_map(|(size, least, name)| {
        let count = seconds.per(&Num::int(size));
        (count.round_places(0) == count && count >= Num::int(least)).then(|| format!("{count} {name}"))
    });
    match whole {
        _ if seconds.is_zero() => format!("at once after {before}"),
        whole => format!("{} after {before}", whole.unwrap_or_else(|| format!("{seconds} s"))),
    }
}
