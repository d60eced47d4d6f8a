//! Pricing: readings into lines, period by period and charge by charge.
//!
//! Accounts are priced one after the other, unless some line depends on another account.

mod accounts;
mod book;
mod groups;
mod keys;
mod line;
mod meters;
mod parts;
mod share;
mod view;

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use hashbrown::HashMap;

use super::bill::{Bill, BilledPeriod, Line, RowCounts, Skipped};
use super::contracts::Terms;
use super::meter::{Metered, POOL, Verdict};
use super::{Cite, Job, notes};
use crate::diag::{Diagnostic, Error};
use crate::interpret::is_ruled_out;
use crate::ir::{ChargeKind, Fingerprint, Kind};
use crate::num::Num;
use crate::text::Name;
use crate::time::Period;
use crate::usage::{Faults, RowId};
use book::{Billed, Book};
use keys::LastSeen;
use parts::Part;

pub use parts::Portion;
pub use view::View;

/// A charge and a field that its condition needed and no billed row had.
pub type Unmeasured = BTreeMap<(Name, Name), (u64, RowId)>;

/// Prices the readings. `has_column` says whether any source had a column for a field.
pub fn price(job: &Job, mut metered: Metered, has_column: &[bool], cite: Cite) -> Result<Bill, Error> {
    notes::check_billable(job, &metered, has_column)?;
    let mut cells = std::mem::take(&mut metered.cells);
    let mut pooled =
        cells.split_off(cells.partition_point(|cell| cell.account != POOL)).into_iter().peekable();
    let (metered, mut cells) = (&metered, cells.into_iter().peekable());
    let pool =
        accounts::shelves(metered, &mut pooled, Some(POOL), |start| job.tariff.calendar.period_of(start));
    let known = accounts::known(job, metered);
    let mut book = Book {
        job,
        cite,
        accounts: Vec::new(),
        pool,
        spoilt: &metered.spoilt,
        known,
        memo: Default::default(),
    };
    let (output, total, unmeasured, errors, periods, units, last_seen) = Default::default();
    let mut pricing = Pricing { job, output, total, unmeasured, errors, periods, units, last_seen };
    let (listed, mut periods) = (accounts::listed(job, metered), accounts::Periods::default());
    for together in listed.chunks(if job.tariff.needs.pools_accounts { usize::MAX } else { 1 }) {
        let mut members: BTreeMap<Period, Vec<usize>> = BTreeMap::new();
        book.accounts.clear();
        for (index, listed) in together.iter().enumerate() {
            let account = periods.open(job, metered, &mut cells, listed.clone())?;
            periods
                .to_price(job, &account)?
                .into_iter()
                .for_each(|period| members.entry(period).or_default().push(index));
            book.accounts.push(account);
        }
        pricing.accounts(&mut book, members)?;
    }
    pricing.finish(metered, &book)
}

#[derive(Default)]
struct Output {
    lines: Vec<Line>,
    skipped: Vec<Skipped>,
}

struct Pricing<'a> {
    job: &'a Job<'a>,
    output: Output,
    total: Num,
    unmeasured: Unmeasured,
    errors: Vec<Diagnostic>,
    periods: HashMap<Period, Arc<BilledPeriod>>,
    /// The text of each unit that a quantity was shown in, by its address in the tariff.
    units: HashMap<usize, Name>,
    last_seen: LastSeen,
}

impl<'a> Pricing<'a> {
    /// Prices the book's accounts in the periods of which each is a member.
    fn accounts(&mut self, book: &mut Book<'a>, members: BTreeMap<Period, Vec<usize>>) -> Result<(), Error> {
        let mut outputs: Vec<Output> = book.accounts.iter().map(|_| Output::default()).collect();
        for (period, members) in members {
            let pieces = |account: &usize| {
                let account = &book.accounts[*account];
                let pieces =
                    account.frame.pieces(period).filter(|piece| piece.span.end > account.standing.start);
                pieces.filter_map(|piece| Some((piece.span, piece.terms?))).collect()
            };
            let pieces: Vec<Vec<(Period, Terms)>> = members.iter().map(pieces).collect();
            let longest = pieces.iter().min_by_key(|own| own.first().map(|(span, _)| span.start));
            for charge in
                parts::charge_names(self.job, longest.map_or(&[], Vec::as_slice)).into_iter().enumerate()
            {
                let parts = members.iter().zip(&pieces).flat_map(|(account, pieces)| {
                    parts::parts(self.job, pieces, charge).into_iter().map(|part| (*account, part))
                });
                let parts: Vec<(usize, Part)> = parts.collect();
                for ((account, part), billed) in
                    parts.iter().zip(self.charge(book, period, &parts, &mut outputs))
                {
                    book.accounts[*account].billed.push((period, part.charge, billed));
                }
            }
            book.close_period(&members);
            if self.errors.len() >= Faults::SHOWN {
                return Err(Error::new(std::mem::take(&mut self.errors)));
            }
        }
        for Output { lines, skipped } in outputs {
            let before = self.output.lines.len();
            self.output
                .skipped
                .extend(skipped.into_iter().map(|own| Skipped { position: before + own.position, ..own }));
            self.output.lines.extend(lines);
        }
        (self.last_seen, book.memo.get_mut().running) = Default::default();
        Ok(())
    }

    /// The lines of one charge in one period, for each of its parts.
    fn charge(
        &mut self,
        book: &Book,
        period: Period,
        parts: &[(usize, Part)],
        outputs: &mut [Output],
    ) -> Vec<Vec<Billed>> {
        let (mut views, mut origins) = (Vec::new(), Vec::new());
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
            };
            match keys::candidates(&sheet, &mut self.last_seen) {
                Ok(all) => views.extend(
                    all.into_iter().map(|values| View { values: Cow::Owned(values), ..sheet.clone() }),
                ),
                Err(stop) => self.report(stop, &sheet),
            }
            origins.resize(views.len(), index);
        }
        let mut billed = vec![Vec::new(); parts.len()];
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
            let is_billed = period.end > book.accounts[view.account].frame.billed.start;
            match self.line(&parts[origin].1, &view, is_billed.then_some(&mut outputs[view.account])) {
                Ok(amount) => billed[origin].extend(amount.map(|amount| (view.values.into_owned(), amount))),
                Err(stop) => self.report(stop, &view),
            }
        }
        billed
    }

    fn finish(self, metered: &Metered, book: &Book) -> Result<Bill, Error> {
        if !self.errors.is_empty() {
            return Err(Error::new(self.errors));
        }
        let (tariff, Output { lines, skipped }) = (self.job.tariff, self.output);
        let total =
            line::amount(tariff, &self.total).ok_or_else(|| line::too_large("the total").diagnostic())?;
        let rows = |verdict| metered.tally.of(verdict).0;
        let (used, outside) = (rows(Verdict::Used), rows(Verdict::Outside));
        let unused = outside + rows(Verdict::Unbilled) + rows(Verdict::RuledOut);
        let partial =
            lines.iter().filter(|line| line.period.is_partial).map(|line| line.period.period.start).collect();
        let mut diagnostics = notes::gather(self.job, metered, &self.unmeasured, partial, book.cite);
        diagnostics.extend(
            book.memo
                .borrow()
                .short
                .values()
                .map(|(reach, wanted)| notes::short_history(tariff, reach, *wanted, book.known)),
        );
        Ok(Bill {
            title: tariff.title.clone(),
            currency: tariff.currency.to_string().into(),
            calendar: tariff.calendar.clone(),
            total,
            lines,
            skipped,
            rows: RowCounts { read: used + unused, used, unused, outside, ..RowCounts::default() },
            diagnostics,
            rejected: Vec::new(),
        })
    }
}
