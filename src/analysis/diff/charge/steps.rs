//! Describes the changes to the named steps of a bill: allowances, floors, caps, minimums and roundings.

use super::applied_price::is_price;
use super::case::ChargeCase;
use crate::analysis::algebra::Normalizer;
use crate::analysis::diff::change::StructuralChange;
use crate::analysis::diff::witness::Hint;
use crate::base::units::Quantity;
use crate::lang::interpret::{evaluate, number};
use crate::lang::ir::{Arithmetic, Charge, Expr, Fingerprint, Kind, Reads};

/// A step of a bill that has a name in plain words: an allowance, a floor, a cap, a minimum or a rounding.
struct BillStep {
    noun: &'static str,
    /// The form of the step's argument and rounding mode.
    form: Fingerprint,
    /// The argument as the report shows it.
    text: String,
    /// The argument, if it is a known number.
    value: Option<Quantity>,
}

/// If an expression is a named step: its noun, what it applies to, and its argument.
fn step_of(expr: &Expr) -> Option<(&'static str, &Expr, &Expr)> {
    let Kind::Arithmetic(operator, subject, argument) = &expr.kind else { return None };
    let noun = operator.properties().step_noun?;
    let is_usage = |part: &Expr| part.reads.any(Reads::METER | Reads::CHARGE);
    match (is_usage(subject), is_usage(argument)) {
        (_, false) => Some((noun, subject, argument)),
        (false, true) if *operator == Arithmetic::Beyond => Some(("minimum", argument, subject)),
        _ => None,
    }
}

fn named_steps(bill: &Expr, forms: &Normalizer) -> Vec<BillStep> {
    bill.collect(|part| {
        let (noun, _, argument) = step_of(part)?;
        let mode = if let Kind::Arithmetic(Arithmetic::Rounded(mode), ..) = part.kind {
            format!("{} to ", mode.words())
        } else {
            String::new()
        };
        let value = number(argument, forms.scope)
            .ok()
            .zip(part.unit())
            .map(|(value, unit)| Quantity { value, unit: unit.clone() });
        let shown = value
            .as_ref()
            .map_or_else(|| format!("`{}`", argument.written_out(&|_| true)), Quantity::to_string);
        Some(BillStep {
            noun,
            form: Fingerprint::of(&(&mode, forms.of(argument))),
            text: format!("{mode}{shown}"),
            value,
        })
    })
}

/// The named steps that were added, removed or changed. They are compared with open options at their defaults, and as
/// symbols if that shows no change.
pub fn step_changes(case: &ChargeCase, charges: [&Charge; 2], base: &Hint) -> Vec<StructuralChange> {
    let usual = differing_steps(case, charges, base, true);
    if usual.is_empty() { differing_steps(case, charges, base, false) } else { usual }
}

fn differing_steps(
    case: &ChargeCase,
    charges: [&Charge; 2],
    base: &Hint,
    uses_defaults: bool,
) -> Vec<StructuralChange> {
    let [mut old, mut new] = [0, 1]
        .map(|side| case.with_forms(side, uses_defaults, |forms| named_steps(&charges[side].bill, &forms)));
    old.retain(|own| {
        new.iter()
            .position(|other| (other.noun, other.form) == (own.noun, own.form))
            .map(|at| new.remove(at))
            .is_none()
    });
    let hint = |step: &BillStep| match step.noun {
        "rounding" => Hint { avoids_round_numbers: true, quantity: step.value.clone(), ..base.clone() },
        _ => base.clone(),
    };
    let mut changes: Vec<StructuralChange> = Vec::new();
    for step in old {
        let after = new.iter().position(|other| other.noun == step.noun).map(|at| new.remove(at));
        let text = match after {
            Some(after) if after.text == step.text => {
                format!("its {} is still {}, but that unit has another size", step.noun, step.text)
            }
            Some(after) => format!("its {} changed from {} to {}", step.noun, step.text, after.text),
            None => format!("its {} ({}) was removed", step.noun, step.text),
        };
        changes.push(StructuralChange::new(step.noun, text, Some(hint(&step))));
    }
    changes.extend(new.iter().map(|added| {
        StructuralChange::new(
            added.noun,
            format!("it has a new {}: {}", added.noun, added.text),
            Some(hint(added)),
        )
    }));
    changes
}

/// The form of a bill without its prices, meters and named steps, whose changes are described separately. If the
/// sides' skeletons differ, the formula itself has changed.
pub fn skeleton(expr: &Expr, forms: &Normalizer) -> Fingerprint {
    let is_known = |part: &Expr| evaluate(part, forms.scope).is_ok();
    let priced = |quantity: &Expr| Fingerprint::of(&("at", skeleton(quantity, forms)));
    match &expr.kind {
        _ if let Some((_, subject, _)) = step_of(expr) => skeleton(subject, forms),
        Kind::Named { body, .. } => skeleton(body, forms),
        Kind::Meter(_) => Fingerprint::of(&"meter"),
        Kind::AtPrice { quantity, price, climb, .. } => {
            let climb = climb.iter().map(|(climb, other)| Fingerprint::of(&(climb, skeleton(other, forms))));
            let bounds = price.table.dynamic_cells.iter().map(|bound| forms.of(bound));
            climb.chain(bounds).fold(priced(quantity), Fingerprint::then)
        }
        Kind::Aggregate(aggregate) => {
            let keys = aggregate.keys.iter().map(|key| key.expr.fingerprint);
            aggregate
                .operands()
                .map(|operand| skeleton(operand, forms))
                .chain(keys)
                .fold(aggregate.shape(), Fingerprint::then)
        }
        Kind::Reach(reach, operand) => Fingerprint::of(&(reach, skeleton(operand, forms))),
        Kind::Share { total, across, weight } => {
            Fingerprint::of(&(across, skeleton(total, forms), forms.of(weight)))
        }
        Kind::AtRate { quantity, rate, .. }
        | Kind::Arithmetic(Arithmetic::Multiply, quantity, rate)
        | Kind::Arithmetic(Arithmetic::Multiply, rate, quantity)
            if is_known(rate) && (matches!(expr.kind, Kind::AtRate { .. }) || is_price(rate)) =>
        {
            priced(quantity)
        }
        _ if is_known(expr) && is_price(expr) => Fingerprint::of(&"fee"),
        Kind::Arithmetic(operator, a, b) => {
            Fingerprint::of(&(operator, skeleton(a, forms), skeleton(b, forms)))
        }
        _ => forms.of(expr),
    }
}
