//! All that a bill can observe of a charge beside its amount and its condition.

use std::collections::BTreeSet;

use super::case::Case;
use crate::analysis::algebra::Forms;
use crate::analysis::diff::contexts::is_band;
use crate::lang::ir::{Charge, Expr, Fingerprint, Key, Kind, LinesFrom, Split, Type};

/// Forms, each of which must be the same on both sides for their lines to be compared one by one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Frame {
    /// Where the charge has a line, and how rows are sorted into its lines.
    pub lines: Fingerprint,
    /// The meters whose rows give it a line.
    pub meters: Fingerprint,
    /// How a line is shared among the parts of its period, where a change or a pack can cut one.
    pub split: Option<Fingerprint>,
    /// What a pack in units takes from, and what is made of the price of the rest.
    pub cover: Option<Fingerprint>,
    /// The quantities that are refused when they are negative, if any are.
    pub refusals: Option<Fingerprint>,
}

impl Frame {
    pub fn of(case: &Case, side: usize, uses_defaults: bool) -> Option<Frame> {
        let charge = case.active(side)?;
        let (view, charge_names) =
            (case.view(side, false, uses_defaults), &case.pair.sides[side].charge_names);
        let open_keys =
            charge.keys.iter().zip(&case.keys[side]).filter(|(key, value)| value.is_none() || is_open(key));
        let open_keys: BTreeSet<_> =
            open_keys.map(|(key, _)| Forms { scope: &view, charge_names }.of(&key.expr)).collect();
        let (meters, followed) = match charge.lines {
            LinesFrom::Meters | LinesFrom::EveryPeriod => (&charge.billed, Vec::new()),
            LinesFrom::Others => (&charge.consulted, charge.parts().flat_map(Expr::own_charges).collect()),
        };
        let is_absent = |name| case.pair.is_renamed(name) && case.pair.sides[side].ignored.contains(name);
        let followed = followed.iter().filter(|other| !is_absent(&other.name));
        let followed: BTreeSet<_> =
            followed.map(|other| charge_names.get(&other.name).unwrap_or(&other.name)).collect();
        let cuts_spans = charge.feeds.iter().any(|feed| !feed.cut.is_none());
        let source = (std::mem::discriminant(&charge.lines), followed, charge.carries_on, cuts_spans);
        let cover = case.pair.cover(case.charges);
        let has_parts = cover.in_money || case.pair.sides.iter().any(|side| side.tariff.changes_at_once());
        Some(case.with_forms(side, uses_defaults, |forms| Frame {
            lines: Fingerprint::of(&(open_keys, source)),
            meters: Fingerprint::of(&meters.iter().map(|meter| forms.meter(meter)).collect::<BTreeSet<_>>()),
            split: has_parts.then(|| split(&charge.bill, &forms)),
            cover: cover.in_units.then(|| around_step(&charge.bill, &forms)),
            refusals: refusals(case, side, charge, &forms),
        }))
    }
}

/// Whether a key has more values than the cases try, so that only its form shows how it sorts rows.
pub fn is_open(key: &Key) -> bool {
    is_band(key) || !matches!(key.expr.ty, Type::Choice(_))
}

fn split(bill: &Expr, forms: &Forms) -> Fingerprint {
    match Split::of(bill) {
        Ok(Split::Running) => Fingerprint::of(&"running"),
        Ok(Split::ByTime) => Fingerprint::of(&"by time"),
        Ok(Split::ByQuantity(sum)) => forms.of(&sum),
        Err(_) => Fingerprint::of(&"refused"),
    }
}

/// The one `at` step of a charge that a pack in units covers, and the quantity that it prices.
pub fn covered_step(bill: &Expr) -> Option<(&Expr, &Expr)> {
    let step = *bill.steps_at().first()?;
    Some((step, step.priced()?.0))
}

/// The form of a bill without the price of its `at` step. Nothing is moved into or out of that step's quantity.
fn around_step(expr: &Expr, forms: &Forms) -> Fingerprint {
    let own = match &expr.kind {
        _ if let Some((quantity, _)) = expr.priced() => return Fingerprint::of(&("at", forms.of(quantity))),
        _ if expr.steps_at().is_empty() => return forms.of(expr),
        Kind::Named { body, .. } => return around_step(body, forms),
        Kind::Arithmetic(operator, ..) => Fingerprint::of(operator),
        Kind::Negate(_) | Kind::If(..) => Fingerprint::of(&std::mem::discriminant(&expr.kind)),
        _ => return expr.fingerprint,
    };
    expr.kind.children().into_iter().map(|child| around_step(child, forms)).fold(own, Fingerprint::then)
}

/// A table with tiers has none for a negative quantity, even if it charges what a single price does.
fn refusals(case: &Case, side: usize, charge: &Charge, forms: &Forms) -> Option<Fingerprint> {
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
