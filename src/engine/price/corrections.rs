//! Finds corrections (negative rows) that an allowance, a floor or a minimum keeps from lowering a bill.
//!
//! A period with such rows is priced again with lower sums. If its lines do not change, the sum is at a floor
//! and the correction is lost. Pricing again covers every way in which a tariff can write a floor, also as a
//! condition or in another charge.

use std::collections::BTreeMap;
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use super::book::{Billed, Book, Shelf};
use super::pricing::Pricing;
use crate::base::diag::{Code, Diagnostic};
use crate::base::num::Num;
use crate::base::text::{count, join};
use crate::base::time::Period;
use crate::engine::batch::RowId;
use crate::engine::meter::{Kept, Series};
use crate::engine::{CiteRow, Job, PurchasedPack};
use crate::lang::ir::{AggregateSpec, Charge, Fingerprint, Meter};
use crate::lang::schema::Value;

/// The first sum whose correction is lost, and how many such sums there are.
pub struct Lost {
    pub sums: u64,
    meter: String,
    place: String,
    first_row: RowId,
}

impl Lost {
    pub fn diagnostic(&self, cite: CiteRow) -> Diagnostic {
        let Lost { sums, meter, place, first_row } = self;
        let more = if *sums > 1 { format!(" ({} in all)", count(*sums, "such sum")) } else { String::new() };
        let message =
            format!("a negative row in `{meter}` for {place} does not lower the bill in full{more}");
        Diagnostic::new(Code::LostCorrection, message).with_help(format!(
            "an allowance, a floor or a minimum takes it in the rows from {} on: date it in the period that it corrects, and bill that again",
            cite(*first_row)
        ))
    }
}

/// For an account with negative rows, the highest sum of each series in the periods so far.
pub type Highest<'a> = HashMap<&'a Series, Num>;

/// The sum of a series over one period.
struct Sum {
    net: Num,
    has_negative_row: bool,
    /// Whether the sum is below zero in some window that the tariff prices on its own.
    has_negative_window: bool,
    first_row: RowId,
}

/// How a trial changes the values of a series.
#[derive(Clone)]
enum Change {
    DoubleNegatives,
    Scale(Num),
}

/// A period's total, and the lines that bill one meter, added up by the grouping of its feed and by their
/// keys.
struct Amounts {
    total: Num,
    lines: HashMap<(Fingerprint, Vec<Value>), Num>,
}

impl Amounts {
    fn of(book: &Book, Trial { subject, meter }: &Trial) -> Amounts {
        let mut amounts = Amounts { total: Num::ZERO, lines: HashMap::new() };
        for (_, charge, lines) in subject.billed(book) {
            let feeds = charge.own_specs().filter(|feed| feed.meter.fingerprint == *meter);
            let groupings: HashSet<Fingerprint> = feeds.map(|feed| feed.grouping).collect();
            for (keys, amount) in lines {
                amounts.total += amount;
                groupings
                    .iter()
                    .for_each(|own| *amounts.lines.entry((*own, keys.clone())).or_default() += amount);
            }
        }
        amounts
    }

    /// Whether the lines of a series differ between two pricings, and the total does too. A pool has no lines
    /// of its own, so only its total counts.
    fn differ_in(&self, other: &Amounts, series: &Series, subject: &Subject) -> bool {
        let differs = |width: usize| {
            let place = (series.grouping, series.keys[..width].to_vec());
            let [own, others] = [self, other].map(|all| all.lines.get(&place).cloned().unwrap_or_default());
            own != others
        };
        self.total != other.total && (subject.account.is_none() || (0..=series.keys.len()).any(differs))
    }
}

/// Whether a run looks for lost corrections at all.
pub fn are_sought(job: &Job) -> bool {
    let mut sums =
        job.tariff.requirements.billed_sums.values().chain(job.tariff.requirements.pooled_sums.values());
    job.is_first_pass() && job.trace.is_none() && sums.any(|meter| takes_corrections(job, meter))
}

fn takes_corrections(job: &Job, meter: &Meter) -> bool {
    meter
        .measured
        .iter()
        .any(|field| job.tariff.schema.fields[*field].number().is_some_and(|own| own.allow_negative))
}

fn sums<'a>(book: &Book<'a>, subject: &Subject) -> BTreeMap<&'a Series, Sum> {
    let mut sums = BTreeMap::new();
    for measured in book.shelves(subject.account, subject.period).iter().flat_map(|shelf| &shelf.measured) {
        let meter = subject.meters(book.job).get(&measured.series.meter);
        if meter.is_some_and(|meter| takes_corrections(book.job, meter)) {
            let first_row = measured.reading.first_row;
            let empty =
                Sum { net: Num::ZERO, has_negative_row: false, has_negative_window: false, first_row };
            let sum = sums.entry(measured.series).or_insert(empty);
            sum.has_negative_row |= measured.reading.has_negative();
            sum.first_row = sum.first_row.min(first_row);
            match &measured.kept {
                Kept::One(value) => sum.net += value,
                Kept::Timeline(timeline) => timeline.values(Period::ALWAYS).for_each(|(_, value)| {
                    sum.has_negative_window |= value.is_negative();
                    sum.net += &value;
                }),
            }
        }
    }
    sums
}

/// An account, or the pool of all accounts, in a period that has just been priced.
pub struct Subject<'s> {
    /// `None` for the pool.
    pub account: Option<usize>,
    pub period: Period,
    /// The accounts whose lines depend on the subject's sums.
    pub members: Vec<usize>,
    /// The packs of each member before the period.
    pub wallets: &'s [Vec<PurchasedPack>],
}

impl Subject<'_> {
    fn meters<'j>(&self, job: &Job<'j>) -> &'j BTreeMap<Fingerprint, Arc<Meter>> {
        let needs = &job.tariff.requirements;
        if self.account.is_some() { &needs.billed_sums } else { &needs.pooled_sums }
    }

    fn billed<'b, 'a>(
        &self,
        book: &'b Book<'a>,
    ) -> impl Iterator<Item = &'b (Period, &'a Arc<Charge>, Vec<Billed>)> {
        let of = |member: &usize| {
            book.accounts[*member].billed.iter().rev().take_while(|own| own.0 == self.period)
        };
        self.members.iter().flat_map(of)
    }
}

/// The meter of a subject whose sums are changed on trial.
struct Trial<'t> {
    subject: &'t Subject<'t>,
    meter: Fingerprint,
}

impl<'a> Pricing<'a> {
    /// Records the lost corrections of a period that has just been priced, and updates `highest`.
    pub(super) fn check_corrections(
        &mut self,
        book: &mut Book<'a>,
        subject: &Subject,
        highest: &mut Highest<'a>,
    ) {
        let (sums, period) = (sums(book, subject), subject.period);
        let is_billed = subject.members.iter().any(|own| period.end > book.accounts[*own].frame.billed.start);
        let mut corrected: BTreeMap<Fingerprint, Vec<(&Series, &Sum)>> = BTreeMap::new();
        for (series, sum) in sums.iter().filter(|(_, sum)| is_billed && sum.has_negative_row) {
            corrected.entry(series.meter).or_default().push((series, sum));
        }
        for (meter, corrected) in corrected {
            for series in self.lost(book, &Trial { subject, meter }, &corrected, highest) {
                let (tariff, own) = (self.job.tariff, &book.accounts[subject.members[0]]);
                let name =
                    if subject.account.is_some() { own.name.clone() } else { Some("all accounts".into()) };
                let place = name.into_iter().chain([own.frame.calendar.label(period.start).into()]);
                let first = || Lost {
                    sums: 0,
                    meter: subject.meters(self.job)[&meter].to_string(),
                    place: join(place.chain(series.keys.iter().map(|key| tariff.schema.name_of(key))), ", "),
                    first_row: sums[series].first_row,
                };
                self.priced.lost.get_or_insert_with(first).sums += 1;
            }
        }
        for (series, sum) in sums {
            let most = highest.entry(series).or_default();
            *most = sum.net.max(std::mem::take(most));
        }
    }

    /// The series among `corrected` in which a lower sum would not lower the bill.
    ///
    /// Where the other rows outweigh the negative ones, the negative rows may just correct their own period.
    /// Such a series counts only if an earlier period had a higher sum that cost more, or if earlier periods
    /// are not known.
    fn lost(
        &mut self,
        book: &mut Book<'a>,
        trial: &Trial,
        corrected: &[(&'a Series, &Sum)],
        highest: &Highest<'a>,
    ) -> Vec<&'a Series> {
        let subject = trial.subject;
        let has_packs = subject.wallets.iter().any(|wallet| !wallet.is_empty());
        let has_unread_past = subject.members.iter().any(|own| book.accounts[*own].has_earlier_rows);
        let is_read_later =
            self.job.tariff.requirements.histories.iter().any(|feed| feed.meter.fingerprint == trial.meter);
        let is_negative = |sum: &Sum| sum.net.is_negative() || (sum.has_negative_window && !has_packs);
        let raise = |series: &Series, sum: &Sum| {
            highest.get(series).filter(|most| **most > sum.net).and_then(|most| most.checked_div(&sum.net))
        };
        let lower = |(series, sum): &(&'a Series, &Sum)| match is_negative(sum) {
            true => Some((*series, Change::DoubleNegatives)),
            // With packs, or an allowance that spans periods, a correction is not lost: it leaves more for
            // later.
            false => (!has_packs
                && !is_read_later
                && sum.net.is_positive()
                && (has_unread_past || raise(series, sum).is_some()))
            .then_some((*series, Change::Scale(Num::ZERO))),
        };
        let lowering: HashMap<&Series, Change> = corrected.iter().filter_map(lower).collect();
        let Some(lowered) = self.price_again(book, trial, &lowering) else { return Vec::new() };
        let billed = Amounts::of(book, trial);
        let is_billed = |feed: &&AggregateSpec| {
            feed.is_billed && if subject.account.is_some() { feed.is_direct() } else { feed.is_pooled }
        };
        let feeds: HashSet<_> = subject
            .billed(book)
            .flat_map(|own| &own.1.specs)
            .filter(is_billed)
            .map(AggregateSpec::id)
            .collect();
        let at_floor = corrected.iter().filter(|(series, _)| {
            feeds.contains(&(series.grouping, series.meter))
                && lowering.contains_key(series)
                && !billed.differ_in(&lowered, series, subject)
        });
        let (sure, unsure): (Vec<_>, Vec<_>) =
            at_floor.partition(|(_, sum)| is_negative(sum) || has_unread_past);
        let raising =
            unsure.iter().filter_map(|(series, sum)| Some((*series, Change::Scale(raise(series, sum)?))));
        let raised = self.price_again(book, trial, &raising.collect());
        let was_paid = |own: &(&Series, &Sum)| {
            raised.as_ref().is_some_and(|raised| billed.differ_in(raised, own.0, subject))
        };
        sure.into_iter().chain(unsure.into_iter().filter(|own| was_paid(own))).map(|own| own.0).collect()
    }

    /// What the period would cost with changed sums. `None` if there are no changes or pricing fails. The
    /// book and the packs are restored afterwards.
    fn price_again(
        &mut self,
        book: &mut Book<'a>,
        trial: &Trial,
        changes: &HashMap<&Series, Change>,
    ) -> Option<Amounts> {
        if changes.is_empty() {
            return None;
        }
        let Subject { account, period, members, wallets } = trial.subject;
        // A pool's sum changes together with the sums of the accounts that make it up.
        let change_of = |series: &Series| match account {
            Some(_) => changes.get(series),
            None => (changes.iter())
                .filter(|(pool, _)| {
                    pool.meter == series.meter && pool.keys.iter().all(|key| series.keys.contains(key))
                })
                .min_by_key(|(pool, _)| **pool)
                .map(|(_, change)| change),
        };
        let mut originals = Vec::new();
        for owner in members.iter().copied().map(Some).chain(account.is_none().then_some(None)) {
            let shelves = shelves_of(book, owner);
            let first = shelves.partition_point(|shelf| shelf.period < *period);
            for (shelf, own) in
                shelves.iter_mut().enumerate().skip(first).take_while(|own| own.1.period == *period)
            {
                for (index, measured) in own.measured.iter_mut().enumerate() {
                    let Some(change) = change_of(measured.series) else { continue };
                    let changed = measured.kept.mapped(|value| match change {
                        Change::DoubleNegatives if value.is_negative() => &value + &value,
                        Change::DoubleNegatives => value,
                        Change::Scale(factor) => &value * factor,
                    });
                    originals.push((owner, shelf, index, std::mem::replace(&mut measured.kept, changed)));
                }
            }
        }
        let mut results = Vec::new();
        for (member, wallet) in members.iter().zip(*wallets) {
            let billed = &mut book.accounts[*member].billed;
            let earlier = billed.partition_point(|own| own.0 < *period);
            results.push((
                earlier,
                billed.split_off(earlier),
                std::mem::replace(&mut self.wallets[*member], wallet.clone()),
            ));
        }
        let priced = std::mem::take(&mut self.priced);
        book.forget(trial.meter);

        self.period(book, *period, members, None);
        let amounts = self.priced.errors.is_empty().then(|| Amounts::of(book, trial));

        book.forget(trial.meter);
        self.priced = priced;
        for (member, (earlier, billed, drawn)) in members.iter().zip(results) {
            book.accounts[*member].billed.splice(earlier.., billed);
            self.wallets[*member] = drawn;
        }
        for (owner, shelf, index, kept) in originals {
            shelves_of(book, owner)[shelf].measured[index].kept = kept;
        }
        amounts
    }
}

fn shelves_of<'b, 'a>(book: &'b mut Book<'a>, account: Option<usize>) -> &'b mut [Shelf<'a>] {
    match account {
        Some(account) => &mut book.accounts[account].shelves,
        None => &mut book.pool,
    }
}
