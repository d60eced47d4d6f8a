//! Splits a period whose terms change inside it into parts in which a charge stays the same, and finds what
//! each part pays.

use std::sync::Arc;

use smallvec::SmallVec;

use super::view::View;
use crate::base::diag::Code;
use crate::base::num::Num;
use crate::base::text::Name;
use crate::base::time::Period;
use crate::engine::Job;
use crate::engine::contracts::PricingTerms;
use crate::lang::interpret::{EvalError, EvalResult, evaluate, number};
use crate::lang::ir::{Charge, Expr, Kind, SplitRule};
use crate::lang::schema::Fault;

/// A stretch of a period in which a charge and the options that it reads stay the same.
#[derive(Clone)]
pub struct Part<'a> {
    pub charge: &'a Arc<Charge>,
    pub terms: PricingTerms,
    pub span: Period,
    /// Whether the charge has no other terms in the period.
    pub is_alone: bool,
}

/// The names of the charges in the pieces of a period, in the order of their lines.
pub fn charge_names<'a>(job: &Job<'a>, pieces: &[(Period, PricingTerms)]) -> SmallVec<[&'a Name; 8]> {
    let mut names: SmallVec<[&Name; 8]> = SmallVec::new();
    for (_, terms) in pieces {
        let (is_first, mut next) = (names.is_empty(), 0);
        for charge in &job.tariff.versions[terms.version as usize].charges {
            let known = if is_first { None } else { names.iter().position(|name| **name == charge.name) };
            if known.is_none() {
                names.insert(next, &charge.name);
            }
            next = known.unwrap_or(next) + 1;
        }
    }
    names
}

/// The parts of the charge called `name`. `position` is its index in `charge_names`, and only speeds the
/// search up.
pub fn parts<'a>(
    job: &'a Job<'a>,
    pieces: &[(Period, PricingTerms)],
    (position, name): (usize, &Name),
) -> SmallVec<[Part<'a>; 1]> {
    let mut parts: SmallVec<[Part; 1]> = SmallVec::new();
    let settings = |part: &Part| {
        let options = part.charge.all_parts().into_iter().filter(|own| matches!(own.kind, Kind::Option(_)));
        (
            part.charge.fingerprint(),
            options.map(|option| evaluate(option, &job.options(part.terms)).ok()).collect::<Vec<_>>(),
        )
    };
    for (span, terms) in pieces {
        let charges = &job.tariff.versions[terms.version as usize].charges;
        let Some(charge) =
            charges.get(position).into_iter().chain(charges).find(|charge| charge.name == *name)
        else {
            continue;
        };
        let part = Part { charge, terms: *terms, span: *span, is_alone: false };
        match parts.last_mut().filter(|last| {
            last.span.end == span.start && (last.terms == *terms || settings(last) == settings(&part))
        }) {
            Some(last) => last.span.end = span.end,
            None => parts.push(part),
        }
    }
    if let ([only], Some((first, last))) = (parts.as_mut_slice(), pieces.first().zip(pieces.last())) {
        only.is_alone = only.span == first.0.hull(last.0);
    }
    parts
}

/// How a part's amount comes from the whole period's.
pub enum Portion {
    /// The amount up to the part's end, less that up to its start, plus the part's share in time of the
    /// `fixed` amount that is due without usage.
    Running { upto: Num, before: Num, fixed: Num, share: Num },
    /// The `whole` amount times `own / all`. Those are values of the meter in `measure`, or else lengths of
    /// time.
    Share { whole: Num, own: Num, all: Num, measure: Option<Expr> },
}

impl Portion {
    /// The portion that a part pays, or `None` if it pays for the whole period.
    pub fn of(part: &Part, line: &View) -> EvalResult<Option<Portion>> {
        let (charge, period) = (part.charge, line.range);
        // In the period in which the tariff or the contract begins, only fees are prorated. A charge on usage
        // or on other charges is not.
        if part.is_alone && (part.span == period || !charge.billed.is_empty() || !charge.earlier.is_empty()) {
            return Ok(None);
        }
        let split = SplitRule::of(&charge.bill).map_err(|obstacle| {
            let message =
                format!("`{}` cannot change on {}: {obstacle}", charge.name, changes_on(part, line));
            let help =
                "change the options with a period, or let the tariff say `changes take hold next period`";
            EvalError::failed(Fault::new(Code::BadOption, message, help), &charge.bill)
        })?;
        Portion::over(&charge.bill, &split, part.span, line).map(Some)
    }

    /// The portion of an amount or a quantity that falls in a span of a line's period.
    pub fn over(whole: &Expr, split: &SplitRule, span: Period, line: &View) -> EvalResult<Portion> {
        let period = line.range;
        let (own, all) = (span.start.seconds_until(span.end), period.start.seconds_until(period.end));
        let until = |end| number(whole, &line.over(Period { end, ..period }));
        Ok(match split {
            SplitRule::Running => {
                let (fixed, before, upto) = (until(period.start)?, until(span.start)?, until(span.end)?);
                Portion::Running { upto, before, fixed, share: own.per(&all) }
            }
            SplitRule::ByQuantity(meter)
                if let all = number(meter, line)?
                    && !all.is_zero() =>
            {
                Portion::Share {
                    whole: until(period.end)?,
                    own: number(meter, &line.over(span))?,
                    all,
                    measure: Some(meter.clone()),
                }
            }
            _ => Portion::Share { whole: until(period.end)?, own, all, measure: None },
        })
    }

    pub fn amount(&self) -> Num {
        match self {
            Portion::Running { upto, before, fixed, share } => &(upto - before) + &(fixed * share),
            Portion::Share { whole, own, all, .. } => (whole * own).per(all),
        }
    }

    /// The part's own share of a quantity that its charge prices.
    pub fn quantity(&self, quantity: &Expr, part: &Part, line: &View) -> EvalResult<Num> {
        let until = |end| number(quantity, &line.over(Period { end, ..line.range }));
        Ok(match self {
            Portion::Running { .. } => &until(part.span.end)? - &until(part.span.start)?,
            Portion::Share { own, all, measure: Some(_), .. } => (&until(line.range.end)? * own).per(all),
            Portion::Share { .. } => until(line.range.end)?,
        })
    }
}

fn changes_on(part: &Part, line: &View) -> String {
    line.calendar().zone.short(if part.span.start == line.range.start {
        part.span.end
    } else {
        part.span.start
    })
}
