//! A charge's amount on each side as a curve over one quantity.

use super::case::Case;
use super::prices::Scale;
use crate::algebra::{Curve, Effect, Extreme, Forms, Shaper, Trend, is_never_negative, subjects};
use crate::diff::contexts::follows_settings;
use crate::ir::{Arithmetic, Expr, Fingerprint, Kind};
use crate::num::Num;
use crate::units::Unit;

#[derive(Debug, Clone, PartialEq)]
pub struct Amounts {
    /// What the curves run over; `None` for an amount that depends on nothing.
    pub subject: Option<String>,
    pub scale: Scale,
    pub money: Unit,
    /// Before lines are rounded, and wherever the charge's condition holds.
    pub curves: [Curve; 2],
    pub effect: Effect,
    /// Whether the curves are the whole line's amount, and not just what its table charges for a quantity.
    pub is_whole: bool,
    pub includes_condition: bool,
    /// Whether no amount can rise by a larger share than the curves do.
    pub is_bound: bool,
    /// Whether the quantity is rounded, so that it may miss the very point of an extreme.
    pub is_stepped: bool,
    pub(super) proves_same: bool,
}

impl Amounts {
    /// At the defaults of the options that are quantities. It is a bound only if it holds for their other values too.
    pub(super) fn of(case: &Case) -> Option<Amounts> {
        let usual = Amounts::find(case, true);
        let is_open = |side: usize| {
            let mut parts = case.charges[side].iter().flat_map(|charge| charge.all_parts());
            parts.any(|part| {
                matches!(part.kind, Kind::Option(_))
                    && part.unit().is_some()
                    && !follows_settings(part, &case.pair.sides[side])
            })
        };
        if !is_open(0) && !is_open(1) {
            return usual;
        }
        let rise = |amounts: &Amounts| {
            (
                amounts.effect.rises_from_zero,
                amounts.largest(Trend::Dearer).map(|top| (top.value.is_none(), top.value.clone())),
            )
        };
        match (usual, Amounts::find(case, false)) {
            (Some(usual), Some(general)) if usual.effect.is_none() && !general.effect.is_none() => {
                Some(general)
            }
            (usual, general) => usual.map(|usual| Amounts {
                is_bound: usual.is_bound
                    && general.is_some_and(|general| general.is_bound && rise(&general) <= rise(&usual)),
                ..usual
            }),
        }
    }

    fn find(case: &Case, uses_defaults: bool) -> Option<Amounts> {
        let lead = (0..2).rev().find(|side| case.active(*side).is_some())?;
        let charge = case.active(lead)?;
        let candidates: Vec<(&Expr, Fingerprint)> = case.with_forms(lead, uses_defaults, |forms| {
            let parts = subjects(&charge.bill, &forms);
            let parts = if parts.is_empty() {
                charge.when.iter().flat_map(|when| subjects(when, &forms)).collect()
            } else {
                parts
            };
            parts.into_iter().map(|part| (part, forms.of(part))).collect()
        });
        let other = case.active(1 - lead).map(|charge| {
            case.with_forms(1 - lead, uses_defaults, |forms| {
                subjects(&charge.bill, &forms)
                    .into_iter()
                    .map(|part| (part, forms.of(part)))
                    .collect::<Vec<_>>()
            })
        });
        let mut subjects =
            std::iter::once(None).chain(candidates.into_iter().chain(other.into_iter().flatten()).map(Some));
        let differ = case.condition(0, uses_defaults) != case.condition(1, uses_defaults);
        let whole = |subject, with_condition| Amounts::whole(case, subject, with_condition, uses_defaults);
        let conditional = subjects.clone().filter(|_| differ).find_map(|subject| whole(subject, true));
        conditional
            .or_else(|| subjects.find_map(|subject| whole(subject, false)))
            .or_else(|| Amounts::of_table(case, uses_defaults))
    }

    fn whole(
        case: &Case,
        subject: Option<(&Expr, Fingerprint)>,
        includes_condition: bool,
        uses_defaults: bool,
    ) -> Option<Amounts> {
        let curve = |side: usize| {
            let Some(charge) = case.active(side) else { return Some(Curve::constant(Num::ZERO)) };
            let shape = |forms: Forms| {
                let shaper = Shaper { forms, subject: subject.map(|(_, form)| form) };
                let amount = shaper.curve(&charge.bill)?.scaled(&case.factor(side));
                let Some(when) = charge.when.as_ref().filter(|_| includes_condition) else {
                    return Some(amount);
                };
                Some(shaper.indicator(when)?.choose(&amount, &Curve::constant(Num::ZERO)))
            };
            case.with_forms(side, uses_defaults, shape)
        };
        // A part that changed itself, such as the whole bill, says nothing as a quantity.
        let is_usage = subject.is_none_or(|(part, _)| {
            !part
                .collect(Some)
                .iter()
                .any(|inner| matches!(inner.kind, Kind::AtPrice { .. } | Kind::AtRate { .. }))
        });
        let curves = [curve(0).filter(|_| is_usage)?, curve(1)?];
        let unit = subject.and_then(|(part, _)| part.unit());
        let proves_same = curves[0] == curves[1]
            && holds_everywhere(case, subject.map(|(part, _)| part), includes_condition);
        Some(Amounts {
            subject: subject.map(|(part, _)| part.to_string()),
            scale: Scale::of(case, unit.unwrap_or(&Unit::none())),
            money: case.pair.currency.clone(),
            effect: Effect::between(&curves[0], &curves[1]),
            curves,
            is_whole: true,
            is_stepped: subject.is_some_and(|(part, _)| is_rounded(part)),
            is_bound: true,
            includes_condition,
            proves_same,
        })
    }

    /// Where the whole amount is no curve, as when each row is priced: what the one changed price charges.
    fn of_table(case: &Case, uses_defaults: bool) -> Option<Amounts> {
        let mut changed = case.items().iter().filter_map(|items| {
            let [Some(old), Some(new)] = items else { return None };
            let curves = [old.curve().scaled(&case.factor(0)), new.curve().scaled(&case.factor(1))];
            (curves[0] != curves[1]
                || (!old.is_curve && old.ladder.fingerprint() != new.ladder.fingerprint()))
            .then_some(([old, new], curves))
        });
        let ((items, curves), None) = (changed.next()?, changed.next()) else { return None };
        let quantities = [0, 1].map(|side| {
            items[side].quantity.map(|own| case.with_forms(side, uses_defaults, |forms| forms.of(own)))
        });
        if quantities[0] != quantities[1]
            || items.iter().any(|item| !item.is_curve)
            || (0..2).filter_map(|side| case.active(side)).any(|charge| opposes_prices(&charge.bill))
        {
            return None;
        }
        let item = items[case.pair.lead()];
        Some(Amounts {
            subject: Some(item.quantity?.to_string()),
            scale: Scale::of(case, &item.per),
            money: item.per.times(&item.unit, 1),
            effect: Effect::between(&curves[0], &curves[1]),
            curves,
            is_whole: false,
            is_stepped: item.quantity.is_some_and(is_rounded),
            is_bound: case.active(1).is_some_and(|charge| only_scales_prices(&charge.bill)),
            includes_condition: false,
            proves_same: false,
        })
    }

    /// The largest rise or fall as a share of the old amount, if there is one.
    pub fn largest(&self, trend: Trend) -> Option<&Extreme> {
        let extreme =
            if trend == Trend::Dearer { &self.effect.relative.most } else { &self.effect.relative.least };
        extreme.as_ref().filter(|extreme| {
            extreme.value.as_ref().is_none_or(|share| Trend::between(Some(&Num::ZERO), Some(share)) == trend)
        })
    }
}

/// Whether equal curves mean equal bills: they cover every value of the quantity and of the options.
fn holds_everywhere(case: &Case, subject: Option<&Expr>, includes_condition: bool) -> bool {
    let has_quantities = case
        .charges
        .iter()
        .flatten()
        .flat_map(|charge| charge.all_parts())
        .any(|part| matches!(part.kind, Kind::Option(_)) && part.unit().is_some());
    let is_own = |side: &usize| {
        case.active(*side).is_some_and(|charge| {
            charge.all_parts().iter().any(|part| subject.is_some_and(|s| std::ptr::eq(*part, s)))
        })
    };
    !has_quantities
        && subject.is_none_or(|subject| {
            (0..2)
                .find(is_own)
                .is_some_and(|side| is_never_negative(subject, &case.pair.sides[side].tariff.schema))
        })
        && case.frame(0, true) == case.frame(1, true)
        && (includes_condition || case.condition(0, true) == case.condition(1, true))
}

/// Whether a bill only adds up and multiplies what its prices come to, so that it rises no faster than they do.
fn only_scales_prices(expr: &Expr) -> bool {
    match &expr.kind {
        Kind::AtPrice { .. } | Kind::AtRate { .. } => true,
        Kind::Arithmetic(Arithmetic::Add | Arithmetic::Multiply | Arithmetic::For, ..)
        | Kind::Named { .. }
        | Kind::Meter(_) => expr
            .kind
            .children()
            .into_iter()
            .chain(expr.kind.hidden_children().into_iter().take(1))
            .all(only_scales_prices),
        kind => kind.children().is_empty(),
    }
}

fn is_rounded(quantity: &Expr) -> bool {
    quantity.all_parts().iter().any(|part| matches!(part.kind, Kind::Arithmetic(Arithmetic::Rounded(_), ..)))
}

/// Whether a bill takes away something priced, so that it may fall when a price rises.
fn opposes_prices(bill: &Expr) -> bool {
    let is_priced = |part: &&Expr| {
        matches!(
            part.kind,
            Kind::AtPrice { .. }
                | Kind::AtRate { .. }
                | Kind::Lookup(_)
                | Kind::Arithmetic(Arithmetic::Multiply, ..)
        )
    };
    bill.all_parts().iter().any(|part| match &part.kind {
        Kind::Negate(taken)
        | Kind::Arithmetic(Arithmetic::Subtract | Arithmetic::Beyond | Arithmetic::Divide, _, taken) => {
            taken.all_parts().iter().any(is_priced)
        }
        _ => false,
    })
}
