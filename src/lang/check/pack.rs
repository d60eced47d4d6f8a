//! Lowers `prepaid`: packs, reservations and commitments.

use std::sync::Arc;

use super::Checked;
use super::calendar::{as_u32, months_in};
use super::checker::{Checker, Entity, ExprContext};
use super::declaration::citations;
use crate::base::diag::{Code, Problem, Reported};
use crate::base::num::Num;
use crate::base::source::Span;
use crate::base::text::{quote, suggest};
use crate::base::time::{Cadence, Length, Window};
use crate::base::units::Unit;
use crate::lang::ir::{
    Charge, ChargeKind, Cover, Expr, Kind, Pack, Reads, Refill, SplitRule, Type, Validity, aggregate_specs,
};
use crate::lang::syntax::ast::{self, Word};

const MAX_ROLLOVERS: u32 = 1000;

fn bad_pack(message: impl Into<String>, span: Span, help: impl Into<String>) -> Problem {
    Problem::new(Code::BadPack, message, span, "").help(help)
}

impl Checker<'_> {
    pub fn pack(&mut self, name: &Word, pack: &ast::Prepaid, context: ExprContext) -> Checked<Pack> {
        let repeats = [
            pack.sizes.get(1).map(|own| own.span),
            pack.validities.get(1).map(|own| own.0.span),
            pack.refills.get(1).map(|own| own.0.span),
        ];
        if let Some(span) = repeats.into_iter().flatten().next() {
            return self.fail(
                Problem::new(Code::Duplicate, "this is stated twice", span, "").help("keep one of them"),
            );
        }
        if pack.covers.is_empty() {
            return self.fail(bad_pack(
                format!("`{}` covers nothing", name.text),
                name.span,
                "name a charge: `covers delivery`",
            ));
        }
        if let Some(key) = pack.keys.iter().find(|key| ["pack", "size"].contains(&&*key.text)) {
            let message = format!("a purchase has a `{}` of its own", key.text);
            return self.fail(bad_pack(message, key.span, "give the key another name with `let`"));
        }
        let (unit, keys) = (self.unit(&pack.unit, context)?, self.keys(&pack.keys, context));
        let size = pack.sizes.first().map(|size| self.size(size, &unit, context)).transpose();
        let validity = pack
            .validities
            .first()
            .map(|(length, start)| self.validity(length, start.as_ref(), context))
            .transpose();
        let refill = pack
            .refills
            .first()
            .map(|(cadence, rollover)| self.refill(cadence, rollover.as_ref()))
            .transpose();
        let mut own = Pack {
            name: name.text.clone(),
            title: pack.title.as_ref().map(|title| title.text.clone()),
            is_money: unit.dimension() == self.currency()?.dimension(),
            unit,
            keys: keys?,
            size: size?,
            validity: validity?,
            refill: refill?,
            covers: Vec::new(),
            unknown: Vec::new(),
            citations: citations(&pack.sources),
            span: name.span,
        };
        let listed = || {
            pack.covers.iter().flat_map(|covers| covers.charges.iter().map(move |charge| (charge, covers)))
        };
        let (unknown, known): (Vec<_>, Vec<_>) =
            listed().partition(|(_, covers)| self.is_unknown(covers, context));
        if let Some(filter) = unknown.iter().find_map(|(_, covers)| covers.filter.as_ref()) {
            let help = "leave the condition out: no line draws at a ratio that is not known";
            return self.fail(bad_pack("`at unknown` takes no `where`", filter.span, help));
        }
        let unknown: Vec<_> = unknown.into_iter().map(|(charge, _)| self.covered(charge, context)).collect();
        let known: Vec<_> =
            known.into_iter().map(|(charge, covers)| self.cover(&own, charge, covers, context)).collect();
        own.covers = known.into_iter().collect::<Checked<_>>()?;
        own.unknown = unknown.into_iter().map(|charge| Ok(charge?.name.clone())).collect::<Checked<_>>()?;
        let placed: Vec<_> = listed()
            .filter_map(|(name, _)| Some((name, self.root_scope().charges.get(&*name.text)?.position)))
            .collect();
        match placed.windows(2).find(|pair| pair[0].1 > pair[1].1) {
            Some([(first, _), (second, _)]) => self.fail(bad_pack(
                format!("`{}` is billed before `{}`, so it draws first", second.text, first.text),
                second.span,
                "list the charges in the order in which they stand, or move them",
            )),
            _ => Ok(own),
        }
    }

    fn size(&mut self, size: &ast::Expr, unit: &Unit, context: ExprContext) -> Checked<Num> {
        let written = self.expr_of_type(size, context, &Type::Number(unit.clone()), "a pack's size")?;
        match self.constant_number(&written)? {
            size if size.is_positive() => Ok(size),
            _ => self.fail(bad_pack(
                "a pack's size is above zero",
                size.span,
                "leave it out if each purchase has its own",
            )),
        }
    }

    fn validity(
        &mut self,
        written: &ast::Expr,
        start: Option<&Word>,
        context: ExprContext,
    ) -> Checked<Validity> {
        let quantity = self.quantity(written, context)?;
        let count = quantity.value.per(quantity.unit.size());
        let is_time = quantity.unit.dimension() == Unit::day().dimension();
        let length = match months_in(&quantity.unit) {
            Some(months) => as_u32(&(&count * &Num::int(months))).map(Length::Months),
            None if is_time && quantity.unit.size() >= Unit::day().size() => {
                as_u32(&quantity.value.per(Unit::day().size())).map(Length::Days)
            }
            None => is_time.then(|| Length::Seconds(quantity.value.clone())),
        };
        let Some(length) = length.filter(|_| count.is_positive()) else {
            return self.fail(bad_pack(
                format!("a pack cannot be valid for {quantity}"),
                written.span,
                "write whole years, months or days, or hours",
            ));
        };
        Ok(Validity {
            length,
            text: self.text(written.span).into(),
            start: start.map(|start| self.named_window(start)).transpose()?,
        })
    }

    fn refill(&mut self, name: &Word, rollover: Option<&(Word, Word)>) -> Checked<Refill> {
        let Some(cadence) = Cadence::ALL.into_iter().find(|cadence| cadence.adverb() == &*name.text) else {
            let help = suggest(&name.text, Cadence::ALL.map(Cadence::adverb), "a pack refills");
            return self.fail(bad_pack(
                format!("a pack cannot refill {}", quote(&name.text)),
                name.span,
                help,
            ));
        };
        let rollover = match rollover {
            Some((_, window)) if Window::named(&window.text) != Some(cadence.window()) => {
                return self.fail(bad_pack(
                    "a fill rolls over whole refills",
                    window.span,
                    format!("count them in {}s", cadence.noun()),
                ));
            }
            Some((count, _)) => self.written_count(count, MAX_ROLLOVERS)?,
            None => 0,
        };
        Ok(Refill { cadence, rollover })
    }

    /// Whether a `covers` line says `at unknown`, and the file does not declare that name.
    fn is_unknown(&self, covers: &ast::Covers, context: ExprContext) -> bool {
        let ratio = covers.ratio.as_ref().map(|ratio| &ratio.kind);
        matches!(ratio, Some(ast::ExprKind::Name(word)) if &*word.text == "unknown")
            && !self.is_declared("unknown", context)
    }

    /// Resolves a charge that a pack covers.
    fn covered(&mut self, name: &Word, context: ExprContext) -> Checked<Arc<Charge>> {
        match self.lookup(name, ExprContext { in_charge: true, ..context })? {
            Entity::Charge(charge) if charge.kind != ChargeKind::Discount => Ok(charge),
            _ => self.fail(bad_pack(
                format!("`{}` is no charge", name.text),
                name.span,
                "a pack covers charges and surcharges",
            )),
        }
    }

    /// Lowers one charge of a `covers` line, with its ratio and its condition.
    fn cover(
        &mut self,
        pack: &Pack,
        name: &Word,
        covers: &ast::Covers,
        context: ExprContext,
    ) -> Checked<Cover> {
        let charge = self.covered(name, context)?;
        let ratio = covers.ratio.as_ref().map(|ratio| self.expr(ratio, context)).transpose()?;
        let filter = covers
            .filter
            .as_ref()
            .map(|filter| self.expr_of_type(filter, context, &Type::Bool, "what follows `where`"))
            .transpose()?;
        // A charge that only another version has needs no checks, because it has no lines in this version.
        if let Some(entry) = self.root_scope().charges.get(&*name.text).copied() {
            let cadence = self.project.root().header.cadence.ok_or(Reported)?;
            let usage = ratio.iter().chain(&filter).find(|part| part.reads.any(Reads::METER | Reads::CHARGE));
            let problem = usage.map(|part| {
                bad_pack(
                    "what a pack covers cannot depend on usage",
                    part.span,
                    "it may read the charge's keys and the options",
                )
            });
            let mut parts = ratio.iter().chain(&filter).chain(pack.keys.iter().map(|key| &key.expr));
            let problem = problem.or_else(|| {
                parts.find_map(|part| self.first_unavailable(part, &charge.keys, entry, cadence))
            });
            if let Some(problem) =
                problem.or_else(|| coverage_problem(pack, &charge, ratio.as_ref(), name.span, cadence))
            {
                return self.fail(problem);
            }
        }
        Ok(Cover { charge: charge.name.clone(), ratio, filter })
    }

    /// Replans the aggregates of each charge that a refilling pack covers, since its meters must be read for
    /// each refill window.
    pub fn plan_for_refills(&self, charges: &mut [Arc<Charge>], packs: &[Arc<Pack>]) {
        for charge in charges {
            let covering =
                packs.iter().filter(|pack| pack.covers.iter().any(|cover| cover.charge == charge.name));
            let windows: Vec<Window> =
                covering.filter_map(|pack| Some(pack.refill?.cadence.window())).collect();
            if let Some(cadence) = self.project.root().header.cadence.filter(|_| !windows.is_empty()) {
                let feeds =
                    aggregate_specs(&charge.keys, &charge.bill, charge.when.as_ref(), cadence, &windows);
                *charge = Arc::new(Charge { specs: feeds, ..(**charge).clone() });
            }
        }
    }
}

/// The problem, if a pack cannot cover a charge.
fn coverage_problem(
    pack: &Pack,
    charge: &Charge,
    ratio: Option<&Expr>,
    at: Span,
    cadence: Cadence,
) -> Option<Problem> {
    let name = &charge.name;
    let covered = match charge.bill.pricing_steps()[..] {
        _ if pack.is_money => &charge.bill,
        _ if matches!(charge.bill.kind, Kind::Share { .. }) => {
            return Some(bad_pack(
                format!("`{name}` is a share of a pooled cost, and has no quantity of its own"),
                at,
                "a pack in money can cover it",
            ));
        }
        [step] => step.priced()?.0,
        _ => {
            let help = "a pack takes from what one `at` prices, outside any meter. A pack in money can cover any charge";
            return Some(
                bad_pack(format!("`{name}` has no single quantity to cover"), at, help)
                    .label(charge.bill.span, "its bill"),
            );
        }
    };
    let own = covered.unit()?;
    let factor = ratio.map_or(Some(Unit::none()), |ratio| ratio.unit().cloned());
    if factor.is_none_or(|factor| own.times(&factor, 1).dimension() != pack.unit.dimension()) {
        let message = format!("`{name}` would draw {}, and the pack is in {}", own.describe(), pack.unit);
        let problem = Problem::new(Code::UnitMismatch, message, ratio.map_or(at, |ratio| ratio.span), "");
        return Some(
            problem
                .label(covered.span, own.describe())
                .help(format!("give it a ratio: `at 1 {}`", pack.unit.times(own, -1))),
        );
    }
    let is_finer = pack.refill.is_some_and(|refill| !refill.cadence.window().contains(cadence.window()));
    (is_finer && !pack.is_money && !matches!(SplitRule::of(covered), Ok(SplitRule::Running))).then(|| {
        bad_pack(
            format!("`{name}` has no quantity for each refill"),
            at,
            "only a sum can be told apart inside a period: let the pack refill with the periods",
        )
        .label(covered.span, "this belongs to a whole period")
    })
}
