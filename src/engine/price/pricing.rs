//! Prices some accounts: period by period, and in each period charge by charge.

use std::borrow::Cow;
use std::collections::BTreeMap;

use smallvec::SmallVec;

use super::accounts::{self, Periods};
use super::book::{Account, Billed, Book};
use super::corrections::{self, Highest, Lost, Subject};
use super::keys::{self, LastSeen};
use super::parts::{self, Part};
use super::share;
use super::view::View;
use crate::base::diag::{Diagnostic, Error};
use crate::base::num::Num;
use crate::base::text::Name;
use crate::base::time::{Instant, Period};
use crate::engine::batch::{Faults, RowId};
use crate::engine::contracts::PricingTerms;
use crate::engine::meter::{Metered, Unmerged};
use crate::engine::packed_lines::{LineChunk, Packer};
use crate::engine::{AccountCosts, CiteRow, Job, PurchasedPack};
use crate::lang::interpret::is_ruled_out;
use crate::lang::ir::{ChargeKind, Fingerprint, Kind};

type Pieces = SmallVec<[(Period, PricingTerms); 1]>;

/// By a charge and a field that its condition needed and no billed row had: the number of such lines, and
/// their first row.
pub type Unmeasured = BTreeMap<(Name, Name), (u64, RowId)>;

/// An account with its readings, or with those of some of its periods.
pub struct Member {
    pub name: Option<Name>,
    /// The account's index among the metered accounts, if it has usage.
    pub rank: Option<u32>,
    pub cells: Unmerged,
    pub slice: Period,
}

/// The result of pricing some accounts.
#[derive(Default)]
pub struct Priced {
    pub chunks: Vec<LineChunk>,
    pub total: Num,
    pub unmeasured: Unmeasured,
    pub errors: Vec<Diagnostic>,
    pub lost: Option<Lost>,
    pub short: BTreeMap<Fingerprint, (String, Period)>,
    pub wallets: Vec<(Option<Name>, Vec<PurchasedPack>)>,
    pub costs: Vec<AccountCosts>,
}

impl Priced {
    /// Appends the result of the accounts that follow these.
    pub fn joined(mut self, later: Priced) -> Priced {
        self.chunks.extend(later.chunks);
        self.total += &later.total;
        for (cause, (lines, row)) in later.unmeasured {
            let (all, first) = self.unmeasured.entry(cause).or_insert((0, row));
            (*all, *first) = (*all + lines, row.min(*first));
        }
        for (mark, (reach, wanted)) in later.short {
            let widest = self.short.entry(mark).or_insert((reach, wanted));
            widest.1 = widest.1.hull(wanted);
        }
        later.errors.into_iter().for_each(|error| self.add_error(error));
        match (&mut self.lost, later.lost) {
            (Some(first), Some(later)) => first.sums += later.sums,
            (first, later) => *first = first.take().or(later),
        }
        self.wallets.extend(later.wallets);
        self.costs.extend(later.costs);
        self
    }

    /// Adds an error, unless one has the same message or there are enough to show.
    pub fn add_error(&mut self, error: Diagnostic) {
        if self.errors.len() < Faults::MAX_SHOWN
            && self.errors.iter().all(|known| known.message() != error.message())
        {
            self.errors.push(error);
        }
    }
}

/// The state of one thread while it prices a batch of accounts.
pub struct Pricing<'a> {
    pub job: &'a Job<'a>,
    pub priced: Priced,
    pub packer: &'a mut Packer,
    /// The packs of each account of the book, as far as they have been drawn.
    pub wallets: Vec<Vec<PurchasedPack>>,
    last_seen: LastSeen,
}

impl<'a> Pricing<'a> {
    /// Prices `members`: all together if lines depend on other accounts, and otherwise one at a time.
    pub fn run(
        job: &'a Job<'a>,
        cite: CiteRow<'a>,
        metered: &'a Metered,
        members: &mut [Member],
        pool: Unmerged,
        packer: &'a mut Packer,
    ) -> Result<Priced, Error> {
        let pool = accounts::shelves(metered, pool, |start| [job.tariff.calendar.period_of(start); 2].into());
        let known = accounts::known(job, metered);
        let mut book = Book {
            job,
            cite,
            accounts: Vec::new(),
            pool,
            spoilt: &metered.spoilt,
            prefolded: &metered.prefolded,
            known,
            memo: Default::default(),
            bookmark: 0.into(),
        };
        let (priced, wallets, last_seen) = Default::default();
        let (mut pricing, mut periods) =
            (Pricing { job, priced, packer, wallets, last_seen }, Periods::default());
        for together in
            members.chunks_mut(if job.tariff.requirements.pools_accounts { usize::MAX } else { 1 })
        {
            let mut turns: Vec<(Period, usize)> = Vec::new();
            book.accounts.clear();
            for (index, Member { name, rank, cells, slice }) in together.iter_mut().enumerate() {
                let account = periods.open(job, metered, std::mem::take(cells), (name.clone(), *rank))?;
                turns.extend(
                    Periods::to_price(job, &account, metered.samples.get(&account.name))?
                        .into_iter()
                        .filter(|period| slice.contains(period.start))
                        .map(|period| (period, index)),
                );
                book.accounts.push(account);
            }
            turns.sort_unstable();
            pricing.accounts(&mut book, &turns, metered);
        }
        Ok(Priced { short: book.memo.into_inner().short, ..pricing.priced })
    }

    /// Prices the book's accounts. `turns` has each period to price with the index of its account, in order
    /// of time.
    fn accounts(&mut self, book: &mut Book<'a>, turns: &[(Period, usize)], metered: &Metered) {
        let mut outputs: Vec<Vec<LineChunk>> = book.accounts.iter().map(|_| Vec::new()).collect();
        let mut steps: Vec<Vec<(Instant, Num)>> = vec![Vec::new(); outputs.len()];
        let samples: Vec<_> =
            book.accounts.iter().map(|account| metered.samples.get(&account.name)).collect();
        let mut has_begun = vec![false; outputs.len()];
        self.wallets = book
            .accounts
            .iter()
            .map(|account| self.job.wallets.get(&account.name).cloned().unwrap_or_default())
            .collect();
        let are_sought = corrections::are_sought(self.job);
        let with_negatives =
            (0..outputs.len()).filter(|own| are_sought && book.accounts[*own].has_negative());
        let mut corrected: BTreeMap<Option<usize>, Highest> =
            with_negatives.map(|own| (Some(own), Highest::new())).collect();
        if !corrected.is_empty() && !self.job.tariff.requirements.pooled_sums.is_empty() {
            corrected.insert(None, Highest::new());
        }
        for same in turns.chunk_by(|a, b| a.0 == b.0) {
            let (period, members): (Period, SmallVec<[usize; 1]>) =
                (same[0].0, same.iter().map(|(_, account)| *account).collect());
            members
                .iter()
                .for_each(|own| self.advance(*own, &book.accounts[*own], period, &mut has_begun[*own]));
            let before = |(account, highest): (&Option<usize>, _)| {
                let own: Vec<usize> = account.map_or_else(|| members.to_vec(), |own| vec![own]);
                let wallets: Vec<_> = own.iter().map(|own| self.wallets[*own].clone()).collect();
                (*account, own, wallets, highest)
            };
            let has_turn =
                |account: &Option<usize>| account.is_none_or(|own| members.binary_search(&own).is_ok());
            let checked: Vec<_> = corrected.iter_mut().filter(|(own, _)| has_turn(own)).map(before).collect();
            self.period(book, period, &members, Some(&mut outputs));
            for (account, members, wallets, highest) in checked {
                self.check_corrections(
                    book,
                    &Subject { account, period, members, wallets: &wallets },
                    highest,
                );
            }
            for own in members.iter().filter(|_| self.job.ledger_pass.is_some()) {
                let charges = book.accounts[*own].billed.iter().rev().take_while(|(own, ..)| *own == period);
                let total = charges.flat_map(|(.., lines)| lines).map(|(_, amount)| amount).sum();
                add_step(&mut steps[*own], (period, total), samples[*own]);
            }
            book.close_period(&members);
            if self.priced.errors.len() >= Faults::MAX_SHOWN {
                break;
            }
        }
        for (index, (account, (output, mut steps))) in
            book.accounts.iter().zip(outputs.into_iter().zip(steps)).enumerate()
        {
            let end =
                Some(account.frame.billed.end).filter(|end| *end != Instant::MAX).unwrap_or(book.known.end);
            self.advance(index, account, Period { start: end, end }, &mut has_begun[index]);
            let wallet = std::mem::take(&mut self.wallets[index]);
            self.priced.wallets.extend((!wallet.is_empty()).then(|| (account.name.clone(), wallet)));
            self.priced.chunks.extend(output);
            if self.job.ledger_pass.is_some() {
                steps.shrink_to_fit();
                self.priced.costs.push(AccountCosts {
                    account: account.name.clone(),
                    steps,
                    histories: Vec::new(),
                });
            }
        }
        (self.last_seen, book.memo.get_mut().running) = Default::default();
    }

    /// Grants and expires an account's packs up to a period. Their totals start afresh with the first period
    /// that is billed.
    fn advance(&mut self, index: usize, account: &Account, period: Period, has_begun: &mut bool) {
        if self.wallets[index].is_empty() {
            return;
        }
        let (calendar, start) = (&account.frame.calendar, account.frame.billed.start);
        if period.start >= start && !std::mem::replace(has_begun, true) {
            self.wallets[index].iter_mut().for_each(|holding| holding.reset_totals(start, calendar));
        }
        let end = period.end.min(account.frame.billed.end);
        self.wallets[index].iter_mut().for_each(|holding| holding.advance(period.start, end, calendar));
    }

    /// Prices one period of some accounts. Without `outputs`, the amounts go into the book but no line is
    /// stored.
    pub(super) fn period(
        &mut self,
        book: &mut Book<'a>,
        period: Period,
        members: &[usize],
        mut outputs: Option<&mut [Vec<LineChunk>]>,
    ) {
        let pieces = |account: &usize| {
            let account = &book.accounts[*account];
            let pieces = account.frame.pieces(period).filter(|piece| piece.span.end > account.standing.start);
            pieces.filter_map(|piece| Some((piece.span, piece.terms?))).collect()
        };
        let pieces: SmallVec<[Pieces; 1]> = members.iter().map(pieces).collect();
        let longest = pieces.iter().filter(|own| !own.is_empty()).min_by_key(|own| own[0].0.start);
        for charge in parts::charge_names(self.job, longest.map_or(&[], |own| own)).into_iter().enumerate() {
            let parts = members.iter().zip(&pieces).flat_map(|(account, pieces)| {
                parts::parts(self.job, pieces, charge).into_iter().map(|part| (*account, part))
            });
            let parts: SmallVec<[(usize, Part); 1]> = parts.collect();
            let billed = self.charge(book, period, &parts, outputs.as_deref_mut());
            for ((account, part), billed) in parts.iter().zip(billed) {
                book.accounts[*account].billed.push((period, part.charge, billed));
            }
        }
    }

    /// Prices one charge in one period, and returns the lines of each of its parts.
    fn charge(
        &mut self,
        book: &Book,
        period: Period,
        parts: &[(usize, Part)],
        mut outputs: Option<&mut [Vec<LineChunk>]>,
    ) -> SmallVec<[Vec<Billed>; 1]> {
        let (mut views, mut origins): (Vec<View>, SmallVec<[usize; 4]>) = Default::default();
        for (index, (account, Part { charge, terms, .. })) in parts.iter().enumerate() {
            let is_told = self.job.explain && charge.kind != ChargeKind::Charge;
            if is_ruled_out(charge.when.as_ref(), &self.job.options(*terms)) && !is_told {
                continue;
            }
            let sheet = View {
                book,
                account: *account,
                is_pooled: false,
                charge,
                terms: *terms,
                keys: Cow::Borrowed(&charge.keys),
                values: Cow::Borrowed(&[]),
                range: period,
                path: Fingerprint::default(),
                trusted: None,
                allotment: None,
                cover: None,
            };
            match keys::candidates(&sheet, &mut self.last_seen) {
                Ok(all) => views.extend(
                    all.into_iter().map(|values| View { values: Cow::Owned(values), ..sheet.clone() }),
                ),
                Err(stop) => self.report(stop, &sheet),
            }
            origins.resize(views.len(), index);
        }
        let mut billed = smallvec::smallvec![Vec::new(); parts.len()];
        let allotments = match views.first().map(|view| &view.charge.bill.kind) {
            Some(Kind::Share { total, across, weight }) => {
                match share::allot(&views, (total, across, weight)) {
                    Ok(allotments) => allotments,
                    Err((index, stop)) => {
                        self.report(stop, &views[index]);
                        return billed;
                    }
                }
            }
            _ => Vec::new(),
        };
        for (index, (view, origin)) in views.into_iter().zip(origins).enumerate() {
            let view = View { allotment: allotments.get(index).and_then(Option::as_ref), ..view };
            let is_billed =
                period.end > book.accounts[view.account].frame.billed.start && self.job.ledger_pass.is_none();
            let output =
                outputs.as_deref_mut().filter(|_| is_billed).map(|outputs| &mut outputs[view.account]);
            match self.line(&parts[origin].1, &view, output) {
                Ok(amount) => billed[origin].extend(amount.map(|amount| (view.values.into_owned(), amount))),
                Err(stop) => self.report(stop, &view),
            }
        }
        billed
    }
}

/// Adds a period's total to an account's costs. With `samples`, each period that was not sampled costs what
/// the sampled one before it does.
fn add_step(steps: &mut Vec<(Instant, Num)>, (period, total): (Period, Num), samples: Option<&Vec<Period>>) {
    let next_sample = samples.and_then(|all| all.get(all.partition_point(|own| own.start < period.end)));
    steps.pop_if(|(start, _)| *start == period.start);
    if steps.last().is_none_or(|(_, last)| *last != total) {
        steps.push((period.start, total));
    }
    steps.push((next_sample.map_or(period.end, |next| next.start), Num::ZERO));
}
