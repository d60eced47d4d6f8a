//! The line of one charge for one account, period and set of keys.
//!
//! If the charge is due, packs of a quantity first cover what its `at` step prices. Then `bill` is evaluated,
//! or its portion for a part of the period. The amount is rounded, and packs of money pay from that. The
//! quantity, the items and the explanation are worked out only for a line that is stored.

use rust_decimal::Decimal;

use super::explain;
use super::items::{self, Itemised};
use super::parts::{Part, Portion};
use super::prepaid::Claim;
use super::pricing::Pricing;
use super::view::View;
use crate::base::diag::{Code, Problem};
use crate::base::num::{Num, SHOWN_PLACES};
use crate::base::text::join;
use crate::base::units::Unit;
use crate::engine::LineKey;
use crate::engine::batch::RowId;

use crate::engine::packed_lines::{LineChunk, LineDetails, UnpackedLine};
use crate::lang::interpret::{CoverageMark, EvalError, EvalResult, Scope, holds, number, priced};
use crate::lang::ir::{ChargeKind, Expr, Key, Kind, Tariff, Type};
use crate::lang::schema::{Fault, Value};

/// An amount as a decimal, with as many places as the tariff rounds to.
pub fn amount(tariff: &Tariff, value: &Num) -> Option<Decimal> {
    let mut decimal = value.to_decimal()?;
    if let Some(step) = tariff.rounding.as_ref().and_then(|rounding| rounding.step.to_decimal()) {
        decimal.rescale(step.scale());
    }
    Some(decimal)
}

pub fn too_large(what: &str) -> Fault {
    Fault::new(
        Code::Arithmetic,
        format!("{what} is too large to hold"),
        "a bill's numbers have at most 28 digits: check the units of the usage",
    )
}

impl Pricing<'_> {
    /// Prices one line, and returns its amount if the charge has a line here. Without `output` the line is
    /// not stored: only its amount is needed, as for a later period or a ledger.
    pub(super) fn line(
        &mut self,
        part: &Part,
        view: &View,
        output: Option<&mut Vec<LineChunk>>,
    ) -> EvalResult<Option<Num>> {
        let (tariff, charge) = (self.job.tariff, part.charge);
        let applies = view.is_due()?;
        let has_usage = (applies && !charge.is_due_without_rows) || view.has_usage();
        if let (true, Some(when)) =
            (has_usage && (output.is_some() || self.job.ledger_pass.is_some()), &charge.when)
        {
            self.note_unmeasured(when, view);
        }
        if !applies {
            // A plain charge that the options turn off belongs to another plan, so its absence needs no
            // explanation.
            let is_plain = charge.kind == ChargeKind::Charge;
            let is_silent = || {
                (is_plain && !has_usage)
                    || (view.is_off() && (is_plain || (!has_usage && !view.values.is_empty())))
            };
            if let Some(output) = output.filter(|_| self.job.explain && !is_silent()) {
                let details =
                    LineDetails { explanation: explain::skipped(view, has_usage), ..LineDetails::default() };
                let entry = UnpackedLine { details, ..self.entry(part, view, !part.is_alone, None) };
                self.packer.push(output, &view.book.accounts[view.account].name, entry);
            }
            return Ok(None);
        }
        let (portion, rounding) = match Portion::of(part, view) {
            // The key has a price only in another part of the period, and it has rows only there.
            Err(EvalError::Failed(failure))
                if failure.fault.code() == Code::NotOffered && !view.over(part.span).has_usage() =>
            {
                return Ok(None);
            }
            portion => (portion?, tariff.line_rounding()),
        };
        let wallet = &mut self.wallets[view.account];
        let claim = Claim::of(view, if portion.is_some() { part.span } else { view.range }, wallet)?;
        let mut steps = Vec::new();
        if claim.is_some() || output.is_some() {
            find_priced(&charge.bill, view, &mut steps);
        }
        let covered = match (&claim, steps.as_slice()) {
            (Some(claim), [(Some(step), ..)]) => claim.cover(step, view, portion.is_some(), wallet)?,
            _ => None,
        };
        let view = &View { cover: covered.as_ref(), ..view.over(view.range) };
        let exact =
            portion.as_ref().map_or_else(|| number(&charge.bill, view), |portion| Ok(portion.amount()))?;
        if exact.is_zero() && (!has_usage || (portion.is_some() && !view.over(part.span).has_usage())) {
            return Ok(None);
        }
        let rounded = exact.round_to(&rounding.step, rounding.mode);
        let paid = claim.map_or(Ok(Vec::new()), |claim| claim.pay(&rounded, view, wallet))?;
        let billed = match paid.as_slice() {
            _ if charge.kind == ChargeKind::Discount => -&rounded,
            [] => rounded,
            paid => (&rounded - &paid.iter().map(|draw| &draw.covered).sum())
                .round_to(&rounding.step, rounding.mode),
        };
        view.mark(CoverageMark::Line(charge.span));
        let Some(output) = output else { return Ok(Some(billed)) };
        let amounts = explain::LineAmounts {
            portion: portion.as_ref().map(|portion| (portion, part.span)),
            paid: &paid,
            exact: &exact,
            billed: &billed,
        };
        let amount =
            amount(tariff, &billed).ok_or_else(|| EvalError::failed(too_large("an amount"), &charge.bill))?;
        let (quantity, unit) = quantity(&steps, view, part, portion.as_ref())?.unzip();
        let itemised = || Itemised {
            exact: &exact,
            prepaid: paid.iter().map(|draw| &draw.covered).sum(),
            quantity: quantity.map(Num::from).zip(unit),
            is_part: portion.is_some(),
        };
        let details = LineDetails {
            items: if self.job.itemise { items::of(view, itemised(), self.packer)? } else { Box::default() },
            prepaid: (covered.iter().flat_map(|covered| {
                covered.draws.iter().zip(covered.step.priced().map(|(_, per)| per).into_iter().cycle())
            }))
            .chain(paid.iter().map(|draw| (draw, &tariff.currency)))
            .map(|(draw, unit)| (draw.clone(), unit.clone()))
            .collect(),
            explanation: if self.job.explain { explain::line(view, &amounts) } else { Vec::new() },
        };
        let entry = UnpackedLine {
            quantity,
            amount: Some(amount),
            details,
            ..self.entry(part, view, portion.is_some(), unit)
        };
        self.packer.push(output, &view.book.accounts[view.account].name, entry);
        self.priced.total += &billed;
        Ok(Some(billed))
    }

    /// A line with its subject and period, but without its numbers and details.
    fn entry(&mut self, part: &Part, view: &View, is_part: bool, unit: Option<&Unit>) -> UnpackedLine {
        let (schema, account) = (&self.job.tariff.schema, &view.book.accounts[view.account]);
        let key = |(key, value): (&Key, &Value)| {
            let name = schema.name_of(value);
            let title = match (&key.expr.ty, value) {
                (Type::Choice(choices), _) => choices.named(&name).and_then(|member| member.title.clone()),
                (_, Value::Place(location)) => Some(schema.locations.title(*location)),
                _ => None,
            };
            LineKey { name: key.name.clone(), title: title.unwrap_or_else(|| name.clone()), value: name }
        };
        let keys = || part.charge.keys.iter().zip(&*view.values).map(key).collect();
        let subject = self.packer.subject((part.charge, unit), &view.values, keys);
        let mut described = |period: crate::base::time::Period| {
            self.packer.period(
                period,
                period.overlap(account.frame.billed) != period,
                &account.frame.calendar.zone,
            )
        };
        let (period, part) = (described(view.range), is_part.then(|| described(part.span)));
        UnpackedLine { subject, period, part, quantity: None, amount: None, details: LineDetails::default() }
    }

    /// Records a condition whose outcome depends on a meter that is zero only because no row has its field.
    fn note_unmeasured(&mut self, when: &Expr, view: &View) {
        let charge = view.charge;
        if charge.condition_meters.iter().all(|meter| view.feed(meter).is_none_or(|feed| view.has_rows(feed)))
        {
            return;
        }
        let billed = charge.own_specs().flat_map(|feed| view.readings(feed)).map(|(_, measured)| measured);
        let shelves = view.book.shelves(view.owner(), view.range).iter().filter(|_| charge.billed.is_empty());
        let rows = billed.chain(shelves.flat_map(|shelf| &shelf.measured)).map(|measured| &measured.reading);
        let (carried, first_row) = rows
            .fold((0, RowId::LAST), |(bits, first), rows| (bits | rows.carried, first.min(rows.first_row)));
        let doubting = View { trusted: Some(carried), ..view.over(view.range) };
        if first_row != RowId::LAST && matches!(holds(when, &doubting), Err(EvalError::Unknown)) {
            let doubted = charge
                .condition_meters
                .iter()
                .filter(|meter| view.feed(meter).is_some() && doubting.is_doubted(meter));
            for field in doubted.flat_map(|meter| &meter.measured).collect::<std::collections::BTreeSet<_>>()
            {
                let name = self.job.tariff.schema.fields[*field].name.clone();
                let (lines, first) =
                    self.priced.unmeasured.entry((charge.name.clone(), name)).or_insert((0, first_row));
                (*lines, *first) = (*lines + 1, first_row.min(*first));
            }
        }
    }

    /// Records why a line could not be priced, as an error that names the charge, the account, the period and
    /// the keys.
    pub(super) fn report(&mut self, stop: EvalError, view: &View) {
        let (tariff, charge) = (self.job.tariff, view.charge);
        let (fault, span) = match stop {
            EvalError::Failed(failure) => (failure.fault, failure.span),
            _ => (
                Fault::new(
                    Code::BadCharge,
                    "this charge has no value",
                    "it reads something that a line does not have",
                ),
                charge.span,
            ),
        };
        let account = view.book.accounts[view.account].name.iter().cloned();
        let place = account.chain([tariff.calendar.label(view.range.start).into()]);
        let place = join(place.chain(view.values.iter().map(|key| tariff.schema.name_of(key))), ", ");
        let readings =
            charge.specs.iter().filter(|feed| feed.is_direct()).flat_map(|feed| view.readings(feed));
        let first_row = readings.map(|(_, measured)| measured.reading.first_row).min();
        let rows = first_row
            .map(|row| format!(", from the rows at {} on", (view.book.cite)(row)))
            .unwrap_or_default();
        let problem = Problem::new(
            fault.code(),
            fault.message(),
            span,
            format!("in `{}` for {place}{rows}", charge.name),
        );
        self.priced.add_error(problem.help(fault.help()).resolve(&tariff.sources));
    }
}

/// An `at` step (`None` if it prices a pool), the line's quantity in that step, and the unit of that
/// quantity.
type Priced<'e> = (Option<&'e Expr>, &'e Expr, &'e Unit);

/// The quantity that a line shows, with its unit. A line has one only if it has exactly one `at` step.
fn quantity<'e>(
    steps: &[Priced<'e>],
    view: &View,
    part: &Part,
    portion: Option<&Portion>,
) -> EvalResult<Option<(Decimal, &'e Unit)>> {
    let [(step, quantity, per)] = *steps else { return Ok(None) };
    let value = portion
        .map_or_else(
            || priced(step.unwrap_or(quantity), quantity, view),
            |portion| portion.quantity(quantity, part, view),
        )?
        .per(per.size());
    let shown = (0..=SHOWN_PLACES).rev().find_map(|places| value.round_places(places).to_decimal());
    Ok(Some((shown.ok_or_else(|| EvalError::failed(too_large("a quantity"), quantity))?, per)))
}

/// Collects the `at` steps on the path that evaluation takes, for the line's own keys and time.
fn find_priced<'e>(expr: &'e Expr, view: &View, found: &mut Vec<Priced<'e>>) {
    match &expr.kind {
        Kind::If(branches, otherwise) => {
            let taken = branches.iter().find(|(condition, _)| holds(condition, view).unwrap_or(false));
            return find_priced(taken.map_or(otherwise, |(_, value)| value), view, found);
        }
        Kind::Aggregate(_) | Kind::Reach(..) => return,
        // Where a pool's cost is shared by the quantity that the pool prices, the line's quantity is its own
        // part of that.
        Kind::Share { total, across, weight } => {
            let mut pooled = Vec::new();
            find_priced(total, &view.beyond(expr, across), &mut pooled);
            return found.extend(
                pooled
                    .iter()
                    .filter(|(_, quantity, _)| quantity.fingerprint == weight.fingerprint)
                    .map(|(.., per)| (None, weight, *per)),
            );
        }
        Kind::AtRate { quantity, per, .. } | Kind::AtPrice { quantity, per, .. } => {
            found.push((Some(expr), quantity, per))
        }
        _ => {}
    }
    expr.kind.children().into_iter().for_each(|child| find_priced(child, view, found));
}
