//! The structure of a charge's lines: all that affects a bill, apart from the charge's amount and condition.

use std::collections::BTreeSet;

use super::case::ChargeCase;
use crate::analysis::algebra::Normalizer;
use crate::analysis::diff::contexts::is_band;
use crate::lang::ir::{Charge, Expr, Fingerprint, Key, Kind, LinesFrom, SplitRule, Type};

/// Forms that must be equal on both sides before their lines can be compared one by one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct LineStructure {
    /// In which periods and for which keys the charge has a line, and how rows are sorted into lines.
    pub lines: Fingerprint,
    /// The meters whose rows give the charge a line.
    pub meters: Fingerprint,
    /// How a line's amount is shared among the parts of its period. `None` if no change and no pack can cut a period.
    pub split: Option<Fingerprint>,
    /// The quantity that a pack in units covers, and what the bill does with the price of the rest. `None` without
    /// such a pack.
    pub cover: Option<Fingerprint>,
    /// The quantities that are an error when they are negative. `None` if there are none.
    pub refusals: Option<Fingerprint>,
}

impl LineStructure {
    /// `None` if the charge is not on for the side.
    pub fn of(case: &ChargeCase, side: usize, uses_defaults: bool) -> Option<LineStructure> {
        let charge = case.active(side)?;
        let (view, charge_names) =
            (case.view(side, false, uses_defaults), &case.pair.sides[side].charge_names);
        let open_keys = charge
            .keys
            .iter()
            .zip(&case.keys[side])
            .filter(|(key, value)| value.is_none() || is_open_key(key));
        let open_keys: BTreeSet<_> =
            open_keys.map(|(key, _)| Normalizer { scope: &view, charge_names }.of(&key.expr)).collect();
        let (meters, followed) = match charge.lines {
            LinesFrom::Meters | LinesFrom::EveryPeriod => (&charge.billed, Vec::new()),
            LinesFrom::Others => {
                (&charge.condition_meters, charge.parts().flat_map(Expr::own_charges).collect())
            }
        };
        let is_absent =
            |name| case.pair.is_renamed(name) && case.pair.sides[side].zeroed_charges.contains(name);
        let followed = followed.iter().filter(|other| !is_absent(&other.name));
        let followed: BTreeSet<_> =
            followed.map(|other| charge_names.get(&other.name).unwrap_or(&other.name)).collect();
        let cuts_spans = charge.specs.iter().any(|feed| !feed.cut.is_none());
        let source =
            (std::mem::discriminant(&charge.lines), followed, charge.is_due_without_rows, cuts_spans);
        let cover = case.pair.cover(case.charges);
        let has_parts = cover.in_money || case.pair.sides.iter().any(|side| side.tariff.changes_at_once());
        Some(case.with_forms(side, uses_defaults, |forms| LineStructure {
            lines: Fingerprint::of(&(open_keys, source)),
            meters: Fingerprint::of(&meters.iter().map(|meter| forms.meter(meter)).collect::<BTreeSet<_>>()),
            split: has_parts.then(|| split(&charge.bill, &forms)),
            cover: cover.in_units.then(|| around_step(&charge.bill, &forms)),
            refusals: refusals(case, side, charge, &forms),
        }))
    }
}

/// Whether a key has more values than the contexts enumerate, so that only its form shows how it sorts rows.
pub fn is_open_key(key: &Key) -> bool {
    is_band(key) || !matches!(key.expr.ty, Type::Choice(_))
}

/// The form of the rule that shares a line among the parts of its period.
fn split(bill: &Expr, forms: &Normalizer) -> Fingerprint {
    match SplitRule::of(bill) {
        Ok(SplitRule::Running) => Fingerprint::of(&"running"),
        Ok(SplitRule::ByTime) => Fingerprint::of(&"by time"),
        Ok(SplitRule::ByQuantity(sum)) => forms.of(&sum),
        Err(_) => Fingerprint::of(&"refused"),
    }
}

/// The one `at` step of a charge that a pack in units covers, and the quantity that it prices.
pub fn covered_step(bill: &Expr) -> Option<(&Expr, &Expr)> {
    let step = *bill.pricing_steps().first()?;
    Some((step, step.priced()?.0))
}

/// The form of a bill without the price of its `at` step. The step's quantity keeps a form of its own: moving a
/// factor into or out of it leaves the amount the same, but changes what a pack covers.
fn around_step(expr: &Expr, forms: &Normalizer) -> Fingerprint {
    let own = match &expr.kind {
        _ if let Some((quantity, _)) = expr.priced() => return Fingerprint::of(&("at", forms.of(quantity))),
        _ if expr.pricing_steps().is_empty() => return forms.of(expr),
        Kind::Named { body, .. } => return around_step(body, forms),
        Kind::Arithmetic(operator, ..) => Fingerprint::of(operator),
        Kind::Negate(_) | Kind::If(..) => Fingerprint::of(&std::mem::discriminant(&expr.kind)),
        _ => return expr.fingerprint,
    };
    expr.kind.children().into_iter().map(|child| around_step(child, forms)).fold(own, Fingerprint::then)
}

/// The forms of the quantities that can be negative and are priced by tiers. Tiers refuse a negative quantity, so
/// they differ from a single price even if they charge the same.
fn refusals(case: &ChargeCase, side: usize, charge: &Charge, forms: &Normalizer) -> Option<Fingerprint> {
    let limits = case.pair.sides[side].limits(forms.scope);
    let refused = charge.all_parts().into_iter().filter_map(|part| match &part.kind {
        Kind::AtPrice { quantity, price, .. } if price.table.model.is_some() => {
            (!limits.of(quantity).is_never_negative() && limits.refuses_negatives(price))
                .then(|| forms.of(quantity))
        }
        _ => None,
    });
    let refused: BTreeSet<_> = refused.collect();
    (!refused.is_empty()).then(|| Fingerprint::of(&refused))
}
