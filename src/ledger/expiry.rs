//! The states that follow the end of a resource's term. They do not depend on the balance.

use super::moment::{Moment, waited};
use super::{Event, Happening};
use crate::diag::Diagnostic;
use crate::eval::{Frame, Halt, Job, Life};
use crate::ir::{Policy, Term};
use crate::num::Num;
use crate::time::{Instant, Length, Period, Zone};
use crate::usage::Value;

#[derive(Clone, Default)]
pub struct Expiries {
    /// In order, and without their balances.
    pub events: Vec<Event>,
    /// Each with whether it is for good.
    pub halts: Vec<(Halt, bool)>,
}

pub fn expiries(job: &Job, frame: &Frame, lives: &[Life]) -> Result<Expiries, Diagnostic> {
    let mut all = Expiries::default();
    let policies = job.tariff.versions.iter().flat_map(|version| &version.policies);
    let mut terms: Vec<&Term> = policies.filter_map(|policy| policy.term.as_ref()).collect();
    terms.sort_by_key(|term| term.field);
    terms.dedup_by_key(|term| term.field);
    for (life, term) in lives.iter().flat_map(|life| terms.iter().map(move |term| (life, term))) {
        for gap in gaps(life, term, &frame.calendar.zone) {
            let policies = &job.tariff.versions[frame.terms_at(gap.start).version as usize].policies;
            let mut own =
                policies.iter().filter(|own| own.term.as_ref().is_some_and(|own| own.field == term.field));
            if own.try_fold(false, |is_gone, policy| {
                all.follow(job, frame, life, policy, gap).map(|own| own || is_gone)
            })? {
                break;
            }
        }
    }
    all.events.sort_by_key(|event| event.time);
    Ok(all)
}

/// From the end of each run of terms to the row that buys the next. A term that is bought in time extends the run.
fn gaps(life: &Life, term: &Term, zone: &Zone) -> Vec<Period> {
    let (mut gaps, mut run): (Vec<Period>, Option<(Instant, Num)>) = (Vec::new(), None);
    for (time, values) in &life.amounts {
        let Some(Value::Number(bought)) =
            values[term.field].as_ref().filter(|own| **own != Value::Number(Num::ZERO))
        else {
            continue;
        };
        let is_in_time = gaps.pop_if(|gap| *time <= gap.start).is_some();
        gaps.last_mut().into_iter().filter(|_| !is_in_time).for_each(|gap| gap.end = *time);
        let (start, length) = run.take().filter(|_| is_in_time).unwrap_or((*time, Num::ZERO));
        let (start, length) = run.insert((start, &length + bought));
        gaps.push(Period { start: end_of(*start, length, term, zone), end: Instant::NEVER });
    }
    gaps
}

/// A part of a month is that share of the calendar month that it falls in.
fn end_of(start: Instant, length: &Num, term: &Term, zone: &Zone) -> Instant {
    let length = length.clone().max(Num::ZERO);
    let Some(month) = &term.month else { return Length::Seconds(length.round_places(9)).after(start, zone) };
    let months = length.per(month);
    let whole = months.round_to(&Num::ONE, crate::num::RoundMode::Down);
    let Some(count) = whole.reduced().small().and_then(|(count, _)| u16::try_from(count).ok()) else {
        return Instant::NEVER;
    };
    let [end, next] = [0, 1].map(|more| Length::Months(u32::from(count) + more).after(start, zone));
    end.plus(&(&end.seconds_until(next) * &(&months - &whole)).round_places(0)).unwrap_or(Instant::NEVER)
}

impl Expiries {
    /// Adds the stages that come before a gap ends, and says whether one of them is for good.
    fn follow(
        &mut self,
        job: &Job,
        frame: &Frame,
        life: &Life,
        policy: &Policy,
        gap: Period,
    ) -> Result<bool, Diagnostic> {
        let moment = |time| Moment::new(job, frame.terms_at(gap.start), time);
        let event = |time, kind, cause| Event {
            time,
            kind,
            cause,
            balance: Num::ZERO,
            resources: vec![life.name.clone()],
            is_of_term: true,
        };
        let (mut last, mut before, mut has_lapsed) = (gap.start, "its term ended".to_owned(), false);
        for stage in &policy.stages {
            let time = moment(last).time_of(stage)?;
            if time >= gap.end.min(life.closed) {
                break;
            }
            let mut now = moment(time);
            now.resource = Some(life);
            if now.is_touched(stage)? {
                has_lapsed = true;
                self.events.push(event(time, Happening::Stage(stage.clone()), waited(last, time, &before)));
                let span = Period {
                    start: time,
                    end: if stage.is_final { life.closed } else { gap.end.min(life.closed) },
                };
                let halt = Halt { span, resource: Some(life.name.clone()) };
                self.halts.extend((stage.stops_billing || stage.is_final).then_some((halt, stage.is_final)));
                if stage.is_final {
                    return Ok(true);
                }
            }
            (last, before) = (time, format!("`{}`", stage.name));
        }
        if has_lapsed && gap.end < life.closed {
            self.events.push(event(gap.end, Happening::Restored, "a new term was bought".into()));
        }
        Ok(false)
    }
}
