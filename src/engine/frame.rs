//! One account's time in a run: its billing periods, those that the run covers, and the terms that hold in
//! each.

use super::contracts::{Contracts, OptionHistory, PricingTerms};
use super::{Job, PurchasedPack, Suspension};
use crate::base::diag::{Code, Diagnostic};
use crate::base::lists::distinct;
use crate::base::text::{Name, quote};
use crate::base::time::{Anchor, Calendar, ChangeTiming, Date, Instant, Period};
use crate::lang::interpret::EvalError;
use crate::lang::ir::Tariff;
use crate::lang::schema::Fault;

/// The calendar and the dates of a run, as they apply to one account.
#[derive(Clone)]
pub struct AccountFrame<'j> {
    pub calendar: Calendar,
    /// The time for which the run gives lines.
    pub billed: Period,
    /// The time whose rows are metered. It is longer than `billed` if lines or packs depend on other periods.
    pub read: Period,
    /// The earliest time that may have usage: the tariff's start, or the account's own anchor if that is
    /// later.
    pub begins: Instant,
    pub suspensions: &'j [Suspension],
    tariff: &'j Tariff,
    history: &'j OptionHistory,
    wallet: &'j [PurchasedPack],
}

/// A period, or a part of one, in which the terms stay the same and no pack starts or ends.
#[derive(Debug, Clone, Copy, Default)]
pub struct PeriodPiece {
    pub period: Period,
    pub span: Period,
    /// `None` before the tariff's first version.
    pub terms: Option<PricingTerms>,
}

impl Job<'_> {
    /// Whether both `--from` and `--to` are given. Then every known account owes its fees between them, even
    /// without usage.
    pub fn has_both_dates(&self) -> bool {
        self.window.start != Instant::MIN && self.window.end != Instant::MAX
    }

    /// Refuses a `--from` or `--to` inside a period, if the bill depends on usage beyond that date. The rows
    /// of that period would be partly billed and partly only looked at.
    pub fn check_window(&self) -> Result<(), Diagnostic> {
        let (calendar, needs) = (&self.tariff.calendar, &self.tariff.requirements);
        let is_inside =
            |edge: Instant| ![Instant::MIN, Instant::MAX].contains(&edge) && !calendar.starts_period(edge);
        let looks_ahead =
            |end: Instant| needs.extent(calendar.period_of(end), calendar).end > calendar.period_of(end).end;
        let (flag, edge) = match self.window {
            _ if (!needs.looks_at_other_periods() && self.wallets.is_empty())
                || calendar.anchor == Anchor::OfAccount =>
            {
                return Ok(());
            }
            Period { start, .. } if is_inside(start) => ("--from", start),
            Period { end, .. } if is_inside(end) && looks_ahead(end) => ("--to", end),
            _ => return Ok(()),
        };
        let (period, zone) = (calendar.period_of(edge), &calendar.zone);
        let message = format!(
            "`{flag}` is inside a billing {}, and the bill depends on usage beyond it",
            calendar.cadence.noun()
        );
        Err(Diagnostic::new(Code::BadCall, message).with_help(format!(
            "bill whole periods: {} or {}",
            zone.short(period.start),
            zone.short(period.end)
        )))
    }

    /// The frame of an account. It fails if the account's periods start from an option that has no single
    /// date.
    pub fn frame(&self, account: Option<&Name>) -> Result<AccountFrame<'_>, Fault> {
        let (tariff, history) = (self.tariff, self.contracts.history(account));
        let (mut calendar, mut billed, mut begins) = (tariff.calendar.clone(), self.window, tariff.start());
        let (has_start, has_end) = (billed.start != Instant::MIN, billed.end != Instant::MAX);
        if let Some(anchor) = self.anchor(account, history)? {
            (calendar.anchor, begins) = (Anchor::On(anchor), begins.max(calendar.zone.midnight(anchor)));
            // Each account's periods start on other days, so a run bills the periods that end between its
            // dates.
            billed.start = if has_start { calendar.period_of(billed.start).start } else { billed.start };
            // A ledger reads the period that has not ended too, since its charges have accrued.
            if has_end && self.ledger_pass.is_none() {
                billed.end = calendar.period_of(billed.end).start;
            }
        }
        let mut read = billed;
        if tariff.requirements.looks_at_other_periods() && has_start {
            let first = tariff.requirements.extent(calendar.period_of(billed.start), &calendar);
            read.start = first.start.max(tariff.start()).min(billed.start);
        }
        if tariff.requirements.looks_at_other_periods() && has_end {
            let last = calendar.period_of(billed.end.previous());
            read.end = Some(tariff.requirements.extent(last, &calendar).end)
                .filter(|end| *end > last.end)
                .unwrap_or(billed.end);
        }
        let wallet = self.wallets.get(&account.cloned()).map_or(&[][..], Vec::as_slice);
        // What is left of a pack depends on all earlier draws, also from other packs that were valid at the
        // same time. So the reading starts early enough to replay those.
        if let Some(first) = wallet
            .iter()
            .filter(|_| has_start)
            .filter_map(|own| own.earliest_needed(billed.start, &calendar))
            .min()
        {
            let overlapping = wallet.iter().filter(|own| !own.is_carried && own.valid.end > first);
            let first =
                overlapping.filter_map(|own| own.earliest_needed(first, &calendar)).fold(first, Instant::min);
            let first = if wallet.iter().any(|own| own.earliest_needed(first, &calendar).is_some()) {
                Instant::EARLIEST
            } else {
                first
            };
            read.start = read
                .start
                .min(tariff.requirements.extent(calendar.period_of(first), &calendar).start.max(begins));
        }
        let ledger_pass = self.ledger_pass.as_ref();
        if ledger_pass
            .and_then(|ledger_pass| ledger_pass.only.as_ref())
            .is_some_and(|only| !only.contains(&account.cloned()))
        {
            read = Period::NONE;
        }
        let suspensions = ledger_pass
            .and_then(|ledger_pass| ledger_pass.suspensions.get(&account.cloned()))
            .map_or(&[][..], Vec::as_slice);
        Ok(AccountFrame { calendar, billed, read, begins, suspensions, tariff, history, wallet })
    }

    /// The day from which an account's own periods run. `None` if all accounts share the tariff's periods.
    fn anchor(&self, account: Option<&Name>, history: &OptionHistory) -> Result<Option<Date>, Fault> {
        let Some(option) = &self.tariff.anchor else { return Ok(None) };
        let value = |profile| self.options(PricingTerms { version: 0, profile }).date(option);
        let days = distinct(history.iter().filter_map(|(_, profile)| value(*profile).ok()));
        let who = account.map_or("the account".into(), |account| quote(account));
        let (message, help) = match (days.as_slice(), value(0)) {
            ([day], _) => return Ok(Some(*day)),
            ([], Ok(day)) => return Ok(Some(day)),
            ([], Err(EvalError::Failed(failure))) => (
                format!("the periods of {who} start from `{}`, which is not set", option.name),
                failure.fault.help().to_owned(),
            ),
            _ => (
                format!("the periods of {who} start from `{}`, which has no single date", option.name),
                "give it one for all time: a new start needs a new account".into(),
            ),
        };
        Err(Fault::new(Code::BadOption, message, help))
    }
}

impl AccountFrame<'_> {
    pub fn piece_at(&self, instant: Instant) -> PeriodPiece {
        self.piece_in(self.calendar.period_of(instant), instant)
    }

    /// The piece that contains `instant`, which lies in `period`.
    pub fn piece_in(&self, period: Period, instant: Instant) -> PeriodPiece {
        let (tariff, options_wait) = (self.tariff, self.tariff.hold == Some(ChangeTiming::NextPeriod));
        // Where all accounts share their periods, the checker has moved each version to where it takes hold.
        let versions_wait = options_wait && tariff.anchor.is_some();
        let version = tariff.version_at(if versions_wait {
            period.start.max(tariff.start().min(instant))
        } else {
            instant
        });
        let profile = Contracts::profile_at(self.history, if options_wait { period.start } else { instant });
        let next = version.map_or(0, |version| version + 1);
        let versions = tariff.versions[next.saturating_sub(1)..].iter().take(2).map(|version| version.from);
        let versions = versions.filter(|from| !versions_wait || *from == tariff.start());
        let options = self.history.iter().map(|(from, _)| *from).filter(|_| !options_wait);
        let packs = self.wallet.iter().flat_map(|own| [own.valid.start, own.valid.end]);
        let span =
            versions.chain(options).chain(packs).fold(period, |span, change| match change <= instant {
                true => Period { start: span.start.max(change), ..span },
                false => Period { end: span.end.min(change), ..span },
            });
        PeriodPiece {
            period,
            span,
            terms: version
                .filter(|_| instant >= self.begins)
                .map(|version| PricingTerms { version: version as u32, profile }),
        }
    }

    /// The terms at an instant. An instant before `begins` gets the account's first terms.
    pub fn terms_at(&self, instant: Instant) -> PricingTerms {
        self.piece_at(instant.max(self.begins)).terms.unwrap_or(PricingTerms { version: 0, profile: 0 })
    }

    /// A span that starts at `instant`, in which the terms do not change. They may hold for longer.
    pub fn steady_around(&self, instant: Instant) -> Period {
        let piece = self.piece_at(instant);
        let next = self.changes().filter(|change| *change >= piece.period.start).min();
        Period { start: instant, end: next.unwrap_or(Instant::MAX).max(piece.span.end) }
    }

    /// The longest span around `instant` in which the whole account is not suspended. It must not be
    /// suspended at `instant`.
    pub fn unsuspended_around(&self, instant: Instant) -> Period {
        let whole = self.suspensions.iter().filter(|suspension| suspension.resource.is_none());
        whole.fold(Period::ALWAYS, |span, suspension| match suspension.span.start > instant {
            true => Period { end: span.end.min(suspension.span.start), ..span },
            false => Period { start: span.start.max(suspension.span.end), ..span },
        })
    }

    /// Whether the whole account is suspended at some time in a span.
    pub fn is_suspended_in(&self, span: Period) -> bool {
        self.suspensions
            .iter()
            .any(|suspension| suspension.resource.is_none() && !suspension.span.overlap(span).is_empty())
    }

    /// The instants at which a version or a change of the account's options is dated, in no order.
    pub fn changes(&self) -> impl Iterator<Item = Instant> {
        self.tariff
            .versions
            .iter()
            .map(|version| version.from)
            .chain(self.history.iter().map(|(from, _)| *from))
    }

    /// The pieces of a period, in order.
    pub fn pieces(&self, period: Period) -> impl Iterator<Item = PeriodPiece> {
        std::iter::successors(Some(self.piece_in(period, period.start)), move |piece| {
            (piece.span.end < period.end).then(|| self.piece_in(period, piece.span.end))
        })
    }
}
