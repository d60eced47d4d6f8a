//! Follows a resource through the stages of its policy after its prepaid term ends. These stages do not
//! depend on the balance.

use super::scope::{PolicyScope, describe_delay};
use super::{Event, EventKind, PurchasedTerm};
use crate::base::diag::Diagnostic;
use crate::base::num::Num;
use crate::base::time::{Instant, Length, Period, Zone};
use crate::engine::{AccountFrame, Job, ResourceHistory, Suspension};
use crate::lang::ir::{Policy, TermField};
use crate::lang::schema::Value;

/// What the ends of terms do to the resources of one account.
#[derive(Default)]
pub struct Expiries {
    /// In order of time. The simulation fills in their balances.
    pub events: Vec<Event>,
    /// Each suspension, with whether it is permanent.
    pub suspensions: Vec<(Suspension, bool)>,
    /// The latest term of each resource that is still open, for the closing balances.
    pub terms: Vec<PurchasedTerm>,
}

/// The expiries that follow from the rows before `known.end`. Where a resource has a term in `carried`, from
/// an earlier run, that term replaces its rows before `known.start`.
pub fn expiries(
    job: &Job,
    frame: &AccountFrame,
    histories: &[ResourceHistory],
    carried: &[PurchasedTerm],
    known: Period,
) -> Result<Expiries, Diagnostic> {
    let mut all = Expiries::default();
    let policies = job.tariff.versions.iter().flat_map(|version| &version.policies);
    let mut terms: Vec<&TermField> = policies.filter_map(|policy| policy.term.as_ref()).collect();
    terms.sort_by_key(|term| term.field);
    terms.dedup_by_key(|term| term.field);
    for (history, term) in histories.iter().flat_map(|history| terms.iter().map(move |term| (history, term)))
    {
        let carried = carried.iter().find(|own| {
            (&own.resource, &own.field) == (&history.name, &term.name)
                && history.state_at(known.start).is_some()
        });
        let rows = history
            .amounts
            .iter()
            .filter(|(time, _)| *time < known.end && (carried.is_none() || *time >= known.start));
        let rows = rows.filter_map(|(time, values)| match &values[term.field] {
            Some(Value::Number(length)) if !length.is_zero() => Some((*time, length)),
            _ => None,
        });
        let mut last = None;
        for (gap, start, length) in gaps(
            carried.map(|own| (own.start, &own.length)).into_iter().chain(rows),
            term,
            &frame.calendar.zone,
        ) {
            last = Some(PurchasedTerm {
                resource: history.name.clone(),
                field: term.name.clone(),
                start,
                length,
            });
            let policies = &job.tariff.versions[frame.terms_at(gap.start).version as usize].policies;
            let mut own =
                policies.iter().filter(|own| own.term.as_ref().is_some_and(|own| own.field == term.field));
            if own.try_fold(false, |is_terminated, policy| {
                all.follow(job, frame, history, policy, gap).map(|own| own || is_terminated)
            })? {
                break;
            }
        }
        all.terms.extend(last.filter(|_| history.closed >= known.end));
    }
    all.events.sort_by_key(|event| event.time);
    Ok(all)
}

/// Joins purchases into unbroken terms: one that is bought before the last has ended extends it. Returns for
/// each term the gap from its end to the next purchase, its start and its length.
fn gaps<'a>(
    purchases: impl Iterator<Item = (Instant, &'a Num)>,
    term: &TermField,
    zone: &Zone,
) -> Vec<(Period, Instant, Num)> {
    let mut runs: Vec<(Period, Instant, Num)> = Vec::new();
    for (time, bought) in purchases {
        let (start, length) = match runs.pop_if(|(gap, ..)| time <= gap.start) {
            Some((_, start, length)) => (start, &length + bought),
            None => {
                runs.last_mut().into_iter().for_each(|(gap, ..)| gap.end = time);
                (time, bought.clone())
            }
        };
        runs.push((Period { start: end_of(start, &length, term, zone), end: Instant::MAX }, start, length));
    }
    runs
}

/// When a term of this length ends. A fraction of a month is that share of the calendar month that follows
/// the whole ones.
fn end_of(start: Instant, length: &Num, term: &TermField, zone: &Zone) -> Instant {
    let length = length.clone().max(Num::ZERO);
    let Some(month) = &term.month else { return Length::Seconds(length.round_places(9)).after(start, zone) };
    let months = length.per(month);
    let whole = months.round_to(&Num::ONE, crate::base::num::RoundMode::Down);
    let Some(count) = whole.reduced().small().and_then(|(count, _)| u16::try_from(count).ok()) else {
        return Instant::MAX;
    };
    let [end, next] = [0, 1].map(|more| Length::Months(u32::from(count) + more).after(start, zone));
    end.plus(&(&end.seconds_until(next) * &(&months - &whole)).round_places(0)).unwrap_or(Instant::MAX)
}

impl Expiries {
    /// Adds the stages of `policy` that the resource reaches during a gap between terms. Returns whether one
    /// of them is final.
    fn follow(
        &mut self,
        job: &Job,
        frame: &AccountFrame,
        history: &ResourceHistory,
        policy: &Policy,
        gap: Period,
    ) -> Result<bool, Diagnostic> {
        let scope = |time| PolicyScope::new(job, frame.terms_at(gap.start), time);
        let event = |time, kind, cause| Event {
            time,
            kind,
            cause,
            balance: Num::ZERO,
            resources: vec![history.name.clone()],
            is_of_term: true,
        };
        let (mut last, mut before, mut has_lapsed) = (gap.start, "its term ended".to_owned(), false);
        for stage in &policy.stages {
            let time = scope(last).time_of(stage)?;
            if time >= gap.end.min(history.closed) {
                break;
            }
            let mut now = scope(time);
            now.resource = Some(history);
            if now.is_affected(stage)? {
                has_lapsed = true;
                self.events.push(event(
                    time,
                    EventKind::Stage(stage.clone()),
                    describe_delay(last, time, &before),
                ));
                let span = Period {
                    start: time,
                    end: if stage.is_final { history.closed } else { gap.end.min(history.closed) },
                };
                let suspension = Suspension { span, resource: Some(history.name.clone()) };
                self.suspensions
                    .extend((stage.stops_billing || stage.is_final).then_some((suspension, stage.is_final)));
                if stage.is_final {
                    return Ok(true);
                }
            }
            (last, before) = (time, format!("`{}`", stage.name));
        }
        if has_lapsed && gap.end < history.closed {
            self.events.push(event(gap.end, EventKind::Restored, "a new term was bought".into()));
        }
        Ok(false)
    }
}
