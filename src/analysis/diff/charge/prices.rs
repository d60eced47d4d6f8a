//! The unit prices of one case, compared over the merged tier bounds of both sides.

use super::applied_price::{AppliedPrice, money_values_of};
use super::case::ChargeCase;
use super::scale::QuantityScale;
use crate::analysis::algebra::QuantityRange;
use crate::base::num::Num;
use crate::base::units::Unit;
use crate::lang::ir::{Edge, Model, Rate};

/// A range of quantities over which each side has one price, or none.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct PriceRange {
    pub stretch: QuantityRange,
    pub rates: [Option<Rate>; 2],
}

/// One price of a charge on both sides, over all ranges of its quantity.
#[derive(Debug, Clone, PartialEq)]
pub struct PriceDiff {
    pub scale: QuantityScale,
    pub unit: Unit,
    /// False for a fixed amount, and for a price that is used as a value.
    pub is_per_quantity: bool,
    /// Whether both sides have this price.
    pub is_paired: bool,
    pub models: [Option<Model>; 2],
    pub edges: [Option<Edge>; 2],
    pub ranges: Vec<PriceRange>,
}

impl PriceDiff {
    /// The prices of the case that differ in some range.
    pub(super) fn of(case: &ChargeCase) -> Vec<PriceDiff> {
        case.items().iter().filter_map(|items| PriceDiff::between(case, items)).collect()
    }

    /// Lays both schedules over the union of their tier bounds. `None` if they are the same.
    fn between(case: &ChargeCase, items: &[Option<AppliedPrice>; 2]) -> Option<PriceDiff> {
        let lead = items[case.pair.reporting_side()].as_ref().or(items.iter().flatten().next())?;
        let mut bounds: Vec<&Num> =
            items.iter().flatten().flat_map(|item| &item.schedule.tiers).map(|tier| &tier.lower).collect();
        bounds.sort();
        bounds.dedup();
        let edges = items.each_ref().map(|item| item.as_ref().and_then(|item| item.schedule.edge));
        let is_up_to = edges[1].or(edges[0]) == Some(Edge::UpTo);
        // If both sides write a price in the same currency, it is compared as written, even if the exchange rate
        // moved.
        let money_values = money_values_of(case, items);
        let rate = |side: usize, from: &Num| {
            let item = items[side].as_ref()?;
            let rate = item.schedule.tiers
                [item.schedule.tiers.partition_point(|tier| tier.lower <= *from) - 1]
                .rate
                .as_ref()?;
            // A percentage is the same in any currency.
            let is_money = item.unit.dimension().without(case.pair.sides[side].tariff.currency.dimension())
                != *item.unit.dimension();
            let mut exchange = if is_money && items[case.pair.reporting_side()].is_some() {
                case.pair.sides[side].rate.clone()
            } else {
                Num::ONE
            };
            if let Some(money_values) = &money_values {
                exchange = &exchange * &money_values[case.pair.reporting_side()].per(&money_values[side]);
            }
            Some(Rate {
                price: &rate.price * &exchange,
                fee: &rate.fee * &exchange,
                block: rate.block.clone(),
            })
        };
        let mut ranges: Vec<PriceRange> = Vec::new();
        for (index, from) in bounds.iter().enumerate() {
            let (rates, to) = ([rate(0, from), rate(1, from)], bounds.get(index + 1).map(|to| (*to).clone()));
            match ranges
                .last_mut()
                .filter(|last| last.rates == rates && rates.iter().flatten().all(|rate| rate.fee.is_zero()))
            {
                Some(last) => last.stretch.to = to,
                None => ranges.push(PriceRange {
                    stretch: QuantityRange {
                        from: (*from).clone(),
                        includes_from: !is_up_to || index == 0,
                        to,
                        includes_to: is_up_to,
                    },
                    rates,
                }),
            }
        }
        let models = items.each_ref().map(|item| item.as_ref().and_then(|item| item.model));
        let has_other_tiers = items.iter().flatten().all(|item| item.model.is_some())
            && (models[0] != models[1] || edges[0] != edges[1]);
        (has_other_tiers || ranges.iter().any(|range| range.rates[0] != range.rates[1])).then(|| PriceDiff {
            scale: QuantityScale::over(lead.per.clone(), items.iter().flatten()),
            unit: lead.unit.clone(),
            is_paired: items.iter().all(Option::is_some),
            is_per_quantity: lead.quantity.is_some(),
            models,
            edges,
            ranges,
        })
    }

    /// The unit of a tier's fee.
    pub fn fee_unit(&self) -> Unit {
        self.scale.unit.times(&self.unit, 1)
    }
}
