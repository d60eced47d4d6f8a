//! Explains which entry of a price table applies, and what each of its tiers adds.

use super::Explainer;
use crate::base::num::Num;
use crate::base::text::join;
use crate::base::units::Unit;
use crate::lang::interpret::{find_schedule, number, priced, resolve_schedule, schedule_label, slices};
use crate::lang::ir::{Expr, Price, TierBasis};

impl Explainer<'_> {
    /// Adds the steps of `whole`, which prices `quantity` by a table. Without a quantity, `whole` only looks
    /// a rate up.
    pub(super) fn tiers(
        &mut self,
        price: &Price,
        quantity: Option<(&Expr, &Unit)>,
        climb: Option<&(TierBasis, Expr)>,
        whole: &Expr,
    ) {
        self.citations.splice(..0, price.citations.iter().cloned());
        let Ok((keys, schedule)) = find_schedule(price, self.scope) else { return };
        let Ok(schedule) = resolve_schedule(price, schedule, self.scope) else { return };
        let label = schedule_label(price, keys, self.scope.locations());
        let value =
            quantity.and_then(|(quantity, _)| priced(whole, quantity, self.scope).ok()).unwrap_or(Num::ONE);
        let position = climb.and_then(|(climb, other)| Some((*climb, number(other, self.scope).ok()?)));
        if let Some((climb, other)) = climb {
            let how =
                if *climb == TierBasis::After { "the tiers go on after" } else { "the tier is picked by" };
            self.push("tier", format!("{how} {}", self.shown(other)), None);
        }
        let (Ok(slices), Some(money)) = (slices(price, &schedule, &value, position), whole.unit()) else {
            return;
        };
        for slice in &slices {
            let (rate, span) = (price.table.show(slice.rate), schedule.tiers[slice.tier].span);
            let code = schedule.tiers[slice.tier]
                .code
                .as_ref()
                .map(|code| format!(" (code {code})"))
                .unwrap_or_default();
            match price.table.model.filter(|_| schedule.edge.is_some()) {
                Some(model) => self.push(
                    "tier",
                    format!(
                        "{label}, {}, {}: {rate}{code}",
                        model.word(),
                        schedule.describe_tier(slice.tier)
                    ),
                    Some(span),
                ),
                None => self.push("price", format!("{label}: {rate}{code}"), Some(span)),
            }
            let Some((_, per)) = quantity else { continue };
            let product = match &slice.rate.block {
                Some(block) => format!(
                    "{} starts {} × {}",
                    per.show(&slice.quantity),
                    slice.paid.per(block),
                    money.show(&(block * &slice.rate.price))
                ),
                None => format!("{} × {rate}", per.show(&slice.quantity)),
            };
            let fee = if slice.fee.is_zero() {
                String::new()
            } else {
                format!(" + {} fee", money.show(&slice.fee))
            };
            self.push("=", format!("{product}{fee} = {}", money.show(&slice.amount())), None);
        }
        if slices.len() > 1 {
            let terms = join(slices.iter().map(|slice| money.show(&slice.amount())), " + ");
            self.push("=", format!("{terms} = {}", self.shown(whole)), None);
        }
    }
}
