//! Explains a line: its version, its condition, its arithmetic, its part of the period, its rounding and its
//! packs.

mod folds;

use super::parts::Portion;
use super::view::View;
use crate::base::num::Num;
use crate::base::time::Period;
use crate::base::units::Unit;
use crate::engine::Draw;
use crate::engine::explain::{Explainer, ExplanationStep};
use crate::lang::ir::{ChargeKind, Expr};

/// A line's amount before rounding (`exact`) and as billed, with what lies between the two.
pub struct LineAmounts<'a> {
    /// If the line is for a part of its period: how its amount comes from the whole period's, and that part.
    pub portion: Option<(&'a Portion, Period)>,
    /// What packs of money paid of the line.
    pub paid: &'a [Draw],
    pub exact: &'a Num,
    pub billed: &'a Num,
}

/// The steps of a billed line.
pub fn line(view: &View, LineAmounts { portion, paid, exact, billed }: &LineAmounts) -> Vec<ExplanationStep> {
    let (tariff, charge) = (view.book.job.tariff, view.charge);
    let mut explainer = Explainer::for_line(view);
    explainer.push("bill", charge.bill.to_string(), Some(charge.bill.span));
    match portion {
        Some((portion, part)) => explainer.portion(view, portion, *part),
        None => explainer.value(&charge.bill),
    }
    let (money, rounding) = (&tariff.currency, tariff.line_rounding());
    if let Some(own) =
        charge.bill.unit().filter(|own| own.dimension() == money.dimension() && own.size() != money.size())
    {
        let text =
            format!("{} at {} for 1 {own} = {}", own.show(exact), money.show(own.size()), money.show(exact));
        explainer.push("convert", text, None);
    }
    let covered: Num = paid.iter().map(|draw| &draw.covered).sum();
    let rounded = if charge.kind == ChargeKind::Discount { -*billed } else { *billed + &covered };
    if rounded != **exact {
        let (mode, step) = (rounding.mode.words(), money.show(&rounding.step));
        explainer.push(
            "round",
            format!("{} rounded {mode} to {step} = {}", money.show(exact), money.show(&rounded)),
            None,
        );
    }
    explainer.draws(paid, money);
    if !paid.is_empty() {
        explainer.push(
            "=",
            format!("{} - {} = {}", money.show(&rounded), money.show(&covered), money.show(billed)),
            None,
        );
    }
    if charge.kind == ChargeKind::Discount {
        explainer.push("=", format!("a discount is subtracted: {}", money.show(billed)), None);
    }
    explainer.finish()
}

/// The steps that say why a charge has no line.
pub fn skipped(view: &View, has_usage: bool) -> Vec<ExplanationStep> {
    let (mut explainer, bill) = (Explainer::for_line(view), &view.charge.bill);
    if !has_usage && !explainer.is_off {
        explainer.push("bill", format!("{bill}: no row to bill"), Some(bill.span));
    }
    explainer.finish()
}

impl<'a> Explainer<'a> {
    /// An explainer that starts with the steps for the version and for the charge's condition.
    fn for_line(view: &'a View<'a>) -> Explainer<'a> {
        let (tariff, charge) = (view.book.job.tariff, view.charge);
        let version = &tariff.versions[view.terms.version as usize];
        let notes = version.notice.iter().flat_map(|notice| &notice.citations);
        let citations = charge.citations.iter().chain(notes).cloned().collect();
        let mut explainer = Explainer::new(tariff, view, Some(view));
        (explainer.citations, explainer.is_off) = (citations, view.is_off());
        explainer.push(
            "version",
            tariff.describe_version(version),
            version.notice.as_ref().map(|notice| notice.span),
        );
        if let Some(when) = &charge.when {
            explainer.push("when", when.to_string(), Some(when.span));
            explainer.value(when);
        }
        explainer
    }

    /// Adds the steps of a line that is for a part of its period.
    fn portion(&mut self, view: &View, portion: &Portion, part: Period) {
        let (bill, zone) = (&view.charge.bill, &self.tariff.calendar.zone);
        let money = bill.unit().filter(|unit| !unit.is_none()).unwrap_or(&self.tariff.currency);
        let (result, holds) =
            (money.show(&portion.amount()), format!("these terms hold from {}", self.stretch(part)));
        let text = match portion {
            Portion::Running { upto, before, fixed, share } => {
                self.within(
                    &view.over(Period { end: part.end, ..view.range }),
                    &format!("before {}", zone.short(part.end)),
                    &[bill],
                );
                if part.start > view.range.start {
                    self.within(
                        &view.over(Period { end: part.start, ..view.range }),
                        &format!("before {}", zone.short(part.start)),
                        &[bill],
                    );
                }
                let fixed = (!fixed.is_zero())
                    .then(|| format!(" + {} fixed × {share} of the time", money.show(fixed)));
                format!(
                    "{holds}, and pay what that time adds: {} - {}{} = {result}",
                    money.show(upto),
                    money.show(before),
                    fixed.unwrap_or_default()
                )
            }
            Portion::Share { whole, own, all, measure } => {
                self.value(bill);
                let unit = measure.as_ref().and_then(Expr::unit).cloned().unwrap_or_else(Unit::hour);
                let what = if measure.is_some() { "usage" } else { "time" };
                format!(
                    "{holds}, and pay their share of the {what}: {} × {} / {} = {result}",
                    money.show(whole),
                    unit.show(own),
                    unit.show(all)
                )
            }
        };
        self.push("part", text, None);
    }

    /// Adds a step for each draw on a pack. `unit` is that of the covered quantity or amount.
    fn draws(&mut self, draws: &[Draw], unit: &Unit) {
        for Draw { pack, bought, covered, drawn } in draws {
            let bought = self.tariff.calendar.zone.short(*bought);
            let text = format!(
                "{} of {bought} covers {}, which draws {}",
                pack.label(),
                unit.show(covered),
                pack.unit.show(drawn)
            );
            self.push("prepaid", text, Some(pack.span));
            self.citations.extend(pack.citations.iter().cloned());
        }
    }

    fn stretch(&self, range: Period) -> String {
        let zone = &self.tariff.calendar.zone;
        format!("{} to {}", zone.short(range.start), zone.short(range.end))
    }
}
