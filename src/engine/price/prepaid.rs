//! Covers one line's quantity or amount from an account's packs.
//!
//! The line's time is cut into stretches in which the same fills are valid. Each stretch has a demand, which
//! is its share of the line, and draws that from its fills, the earliest to expire first. Packs of a quantity
//! are drawn before the line is priced, and packs of money after it is rounded.

use super::parts::Portion;
use super::view::View;
use crate::base::diag::Code;
use crate::base::num::Num;
use crate::base::time::{Instant, Period};
use crate::engine::{Draw, PurchasedPack};
use crate::lang::interpret::{EvalError, EvalResult, decides, evaluate, number};
use crate::lang::ir::{Expr, SplitRule};
use crate::lang::schema::Fault;

/// What packs cover of the quantity of a line's `at` step.
pub struct Covered<'a> {
    pub step: &'a Expr,
    pub draws: Vec<Draw>,
    /// How much is covered by the end of each stretch, in order.
    running: Vec<(Instant, Num)>,
}

impl Covered<'_> {
    pub fn until(&self, end: Instant) -> Num {
        let done = &self.running[..self.running.partition_point(|(own, _)| *own <= end)];
        done.last().map(|(_, covered)| covered.clone()).unwrap_or_default()
    }
}

/// The purchased packs that can cover a line, and the stretches of the line's time in which the same fills
/// are valid.
pub struct Claim {
    /// The index in the wallet of each such pack, and what one covered unit draws from it. In the order of
    /// the tariff's packs.
    sources: Vec<(usize, Num)>,
    stretches: Vec<Period>,
}

impl Claim {
    pub fn of(line: &View, span: Period, wallet: &[PurchasedPack]) -> EvalResult<Option<Claim>> {
        if wallet.is_empty() {
            return Ok(None);
        }
        let (tariff, mut sources) = (line.book.job.tariff, Vec::new());
        for pack in tariff.versions[line.terms.version as usize].packs.iter() {
            let holds = |(_, own): &(usize, &PurchasedPack)| {
                own.pack.name == pack.name && own.fills.iter().any(|fill| !fill.span.overlap(span).is_empty())
            };
            let mut held = wallet.iter().enumerate().filter(holds).peekable();
            for cover in pack.covers.iter().filter(|cover| cover.charge == line.charge.name) {
                if held.peek().is_none()
                    || !cover.filter.as_ref().map_or(Ok(true), |filter| decides(filter, line))?
                {
                    continue;
                }
                let ratio = match cover.ratio.as_ref().map(|ratio| (ratio, number(ratio, line))) {
                    Some((_, Err(EvalError::Failed(failure))))
                        if failure.fault.code() == Code::NotOffered =>
                    {
                        continue;
                    }
                    Some((ratio, Ok(value))) if value.is_negative() => {
                        return Err(EvalError::failed(
                            Fault::new(
                                Code::Negative,
                                "a pack's ratio is negative",
                                "floor it with `at least 0`",
                            ),
                            ratio,
                        ));
                    }
                    ratio => ratio.map_or(Ok(Num::ONE), |(_, value)| value)?,
                };
                let keys = pack
                    .keys
                    .iter()
                    .map(|key| Ok(tariff.schema.name_of(&evaluate(&key.expr, line)?)))
                    .collect::<EvalResult<Vec<_>>>()?;
                sources.extend(
                    held.by_ref()
                        .filter(|(_, own)| own.keys == keys)
                        .map(|(index, _)| (index, ratio.clone())),
                );
            }
        }
        let fills = sources.iter().flat_map(|(index, _)| &wallet[*index].fills);
        let mut edges: Vec<Instant> = fills
            .flat_map(|fill| [fill.span.start, fill.span.end])
            .filter(|edge| span.contains(*edge))
            .collect();
        edges.extend([span.start, span.end]);
        edges.sort_unstable();
        edges.dedup();
        let stretches = edges.windows(2).map(|pair| Period { start: pair[0], end: pair[1] }).collect();
        Ok((!sources.is_empty()).then_some(Claim { sources, stretches }))
    }

    fn has(&self, wallet: &[PurchasedPack], is_money: bool) -> bool {
        self.sources.iter().any(|(index, _)| wallet[*index].pack.is_money == is_money)
    }

    /// Covers the quantity of an `at` step. `is_part` says that the line's charge changes inside the period.
    pub fn cover<'a>(
        &self,
        step: &'a Expr,
        line: &View,
        is_part: bool,
        wallet: &mut [PurchasedPack],
    ) -> EvalResult<Option<Covered<'a>>> {
        let Some((quantity, _)) = step.priced().filter(|_| self.has(wallet, false)) else { return Ok(None) };
        let refuse = |message: &str, help: &str| {
            Err(EvalError::failed(Fault::new(Code::BadPack, message, help), quantity))
        };
        if is_part {
            return refuse(
                "a pack cannot cover a quantity whose price changes inside the period",
                "let the change take hold `next period`",
            );
        }
        let demands = match (self.stretches.len(), SplitRule::of(quantity)) {
            (1, _) => vec![number(quantity, line)?],
            (_, Ok(split @ SplitRule::Running)) => self.shares(quantity, &split, line)?,
            _ => {
                let help = "only a sum can be told apart inside a period: write `valid for ... from start of period`";
                return refuse(
                    "a pack starts or ends inside the period, and this quantity belongs to all of it",
                    help,
                );
            }
        };
        let (draws, running) = self.draw(demands, wallet, false);
        Ok(Some(Covered { step, draws, running }))
    }

    /// Pays for a line from packs of money. `rounded` is the line's amount before them.
    pub fn pay(&self, rounded: &Num, line: &View, wallet: &mut [PurchasedPack]) -> EvalResult<Vec<Draw>> {
        if !self.has(wallet, true) {
            return Ok(Vec::new());
        }

        let (bill, step) = (&line.charge.bill, line.book.job.tariff.line_rounding().step);
        let shares = if self.stretches.len() == 1 {
            vec![Num::ONE]
        } else {
            let refuse = |obstacle| {
                let message = format!(
                    "a pack starts or ends inside the period, and `{}` belongs to all of it: {obstacle}",
                    line.charge.name
                );
                EvalError::failed(
                    Fault::new(Code::BadPack, message, "write `valid for ... from start of period`"),
                    bill,
                )
            };
            self.shares(bill, &SplitRule::of(bill).map_err(refuse)?, line)?
        };
        // Each stretch takes its share of the rounded amount in whole rounding steps, so that a fully covered
        // line is exactly zero.
        let (all, mut upto, mut given): (Num, _, _) = (shares.iter().sum(), Num::ZERO, Num::ZERO);
        let demand = |share: &Num| {
            upto += share;
            let due = (rounded * &upto)
                .checked_div(&all)
                .unwrap_or_default()
                .round_to(&step, crate::base::num::RoundMode::HalfUp);
            &due - &std::mem::replace(&mut given, due.clone())
        };
        Ok(self.draw(shares.iter().map(demand).collect(), wallet, true).0)
    }

    fn shares(&self, whole: &Expr, split: &SplitRule, line: &View) -> EvalResult<Vec<Num>> {
        self.stretches.iter().map(|span| Ok(Portion::over(whole, split, *span, line)?.amount())).collect()
    }

    /// Meets each stretch's demand from the fills that are valid in it, the earliest to expire first. Returns
    /// the draws, and how much is covered by the end of each stretch.
    fn draw(
        &self,
        demands: Vec<Num>,
        wallet: &mut [PurchasedPack],
        is_money: bool,
    ) -> (Vec<Draw>, Vec<(Instant, Num)>) {
        let sources: Vec<&(usize, Num)> =
            self.sources.iter().filter(|(index, _)| wallet[*index].pack.is_money == is_money).collect();
        let blank = |(index, _): &&(usize, Num)| Draw {
            pack: wallet[*index].pack.clone(),
            bought: wallet[*index].bought,
            covered: Num::ZERO,
            drawn: Num::ZERO,
        };
        let (mut draws, mut running): (Vec<Draw>, _) = (sources.iter().map(blank).collect(), Vec::new());
        // A negative demand in a later stretch is a correction, so no more than the sum of all demands is
        // covered.
        let (all, mut covered): (Num, _) = (demands.iter().sum(), Num::ZERO);
        for (span, demand) in self.stretches.iter().zip(demands) {
            let mut open: Vec<(Instant, usize, usize)> = Vec::new();
            for (source, (index, _)) in sources.iter().enumerate() {
                let fills = &wallet[*index].fills;
                let first = fills.partition_point(|fill| fill.span.end <= span.start);
                open.extend(
                    (first..)
                        .zip(&fills[first..])
                        .take_while(|(_, fill)| fill.span.start <= span.start)
                        .map(|(at, fill)| (fill.span.end, source, at)),
                );
            }
            open.sort_unstable();
            let mut wanted = demand.min(&all - &covered);
            for (_, source, at) in open {
                let ((index, ratio), draw) = (sources[source], &mut draws[source]);
                let holding = &mut wallet[*index];
                let own = holding.fills[at]
                    .left
                    .checked_div(ratio)
                    .map_or(wanted.clone(), |most| most.min(wanted.clone()))
                    .max(Num::ZERO)
                    .reduced();
                let drawn = (&own * ratio).reduced();
                holding.fills[at].left = (&holding.fills[at].left - &drawn).reduced();
                holding.drawn += &drawn;
                (draw.covered, draw.drawn, wanted) =
                    (&draw.covered + &own, &draw.drawn + &drawn, &wanted - &own);
                covered += &own;
            }
            running.push((span.end, covered.clone()));
        }
        draws.retain(|draw| !draw.covered.is_zero());
        (draws, running)
    }
}
