//! Unit prices over the merged tier bounds of both sides.

use std::borrow::Cow;

use super::case::Case;
use crate::analysis::algebra::{Curve, Stretch};
use crate::analysis::diff::rates;
use crate::base::num::Num;
use crate::base::text::with_thousands;
use crate::base::units::{Quantity, Unit};
use crate::lang::interpret::{Scope, Stop, find_ladder, holds, number, settled};
use crate::lang::ir::{Arithmetic, Edge, Expr, Kind, Ladder, Model, Price, Rate, Tier};

/// A price that a charge applies to a quantity.
pub struct Item<'a> {
    /// `None` for a fixed amount, or a price that is used as a value.
    pub quantity: Option<&'a Expr>,
    pub per: Unit,
    pub unit: Unit,
    pub model: Option<Model>,
    pub ladder: Cow<'a, Ladder>,
    /// Whether its quantity alone decides what it comes to, along straight lines.
    pub is_curve: bool,
}

impl<'a> Item<'a> {
    fn flat(quantity: Option<&'a Expr>, per: Unit, rate: &Expr, price: Option<Num>) -> Item<'a> {
        let tier = Tier {
            lower: Num::ZERO,
            lower_unit: None,
            moving: None,
            moving_price: None,
            code: None,
            rate: price.map(|price| Rate { price, fee: Num::ZERO, block: None }),
            span: rate.span,
            bound_span: rate.span,
        };
        let unit = rate.unit().cloned().unwrap_or_else(Unit::none);
        Item {
            quantity,
            per,
            unit,
            model: None,
            ladder: Cow::Owned(Ladder { edge: None, tiers: vec![tier] }),
            is_curve: true,
        }
    }

    fn of_table(
        quantity: Option<&'a Expr>,
        per: Unit,
        price: &'a Price,
        whole: &Expr,
        scope: &dyn Scope,
    ) -> Option<Item<'a>> {
        let ladder = match find_ladder(price, scope) {
            Ok((_, ladder)) => settled(price, ladder, scope).ok()?,
            Err(Stop::Failed(_)) => Item::flat(None, Unit::none(), whole, None).ladder,
            Err(_) => return None,
        };
        Some(Item {
            quantity,
            per,
            unit: price.table.unit.clone(),
            model: price.table.model.filter(|_| ladder.edge.is_some()),
            is_curve: !ladder.has_blocks() && !matches!(whole.kind, Kind::AtPrice { climb: Some(_), .. }),
            ladder,
        })
    }

    pub fn curve(&self) -> Curve {
        Curve::of_ladder(self.model, &self.ladder)
    }
}

/// Whether a factor is a price or a percentage, so that multiplying by it is like `at`.
pub fn is_price(factor: &Expr) -> bool {
    factor.unit().is_some_and(|unit| {
        unit.to_string() == "%"
            || unit.numerator().dimension().as_base().is_some_and(crate::base::units::is_currency)
    })
}

/// The prices on the path that evaluation may take, inside meters too.
fn gather<'a>(expr: &'a Expr, scope: &dyn Scope, items: &mut Vec<Item<'a>>) {
    let rate_of = |quantity: &'a Expr, rate: &'a Expr, per: Option<&Unit>| {
        let (own, unit) = (quantity.unit()?, rate.unit()?);
        let per = per
            .cloned()
            .or_else(|| Some(unit.split_denominator(own.dimension())?.0))
            .unwrap_or_else(|| own.clone());
        match number(rate, scope) {
            Err(Stop::Failed(_)) => Some(Item::flat(Some(quantity), per, rate, None)),
            price => Some(Item::flat(Some(quantity), per, rate, Some(price.ok()?))),
        }
    };
    let (item, rest): (Option<Item>, Vec<&Expr>) = match &expr.kind {
        Kind::If(branches, otherwise) => {
            let open = branches.iter().filter(|(condition, _)| !matches!(holds(condition, scope), Ok(false)));
            let mut values: Vec<(bool, &Expr)> = open
                .map(|(condition, value)| (holds(condition, scope).is_ok(), value))
                .chain([(true, otherwise)])
                .collect();
            values.truncate(values.iter().take_while(|(is_taken, _)| !is_taken).count() + 1);
            (None, values.into_iter().map(|(_, value)| value).collect())
        }
        Kind::AtPrice { quantity, price, per, .. } => {
            // Tiers that another quantity picks are shown in its unit.
            let per = price
                .table
                .bound_unit
                .as_ref()
                .filter(|own| own.dimension() != per.dimension())
                .unwrap_or(per);
            (Item::of_table(Some(quantity), per.clone(), price, expr, scope), expr.kind.children().to_vec())
        }
        Kind::Lookup(price) => (Item::of_table(None, Unit::none(), price, expr, scope), Vec::new()),
        Kind::AtRate { quantity, rate, per } if let Some(item) = rate_of(quantity, rate, Some(per)) => {
            (Some(item), vec![quantity])
        }
        Kind::Arithmetic(Arithmetic::Multiply, a, b)
            if is_price(b)
                && let Some(item) = rate_of(a, b, None) =>
        {
            (Some(item), vec![a])
        }
        Kind::Arithmetic(Arithmetic::Multiply, a, b)
            if is_price(a)
                && let Some(item) = rate_of(b, a, None) =>
        {
            (Some(item), vec![b])
        }
        Kind::Meter(meter) => (None, vec![&meter.value]),
        kind => (None, kind.children().to_vec()),
    };
    rest.into_iter().for_each(|part| gather(part, scope, items));
    items.extend(item);
}

/// The prices of the two sides, paired in order where they are of one kind.
pub fn paired_items<'a>(case: &Case<'a>) -> Vec<[Option<Item<'a>>; 2]> {
    let [old, new] = [0, 1].map(|side| {
        let (mut items, view) = (Vec::new(), case.view(side, true, true));
        if let Some(charge) = case.active(side) {
            gather(&charge.bill, &view, &mut items);
            if items.is_empty() {
                items.extend(
                    number(&charge.bill, &view)
                        .ok()
                        .map(|fee| Item::flat(None, Unit::none(), &charge.bill, Some(fee))),
                );
            }
        }
        items
    });
    let kind = |side: usize, item: &Item| {
        (
            item.per.dimension().clone(),
            item.unit.dimension().without(case.pair.sides[side].tariff.currency.dimension()),
        )
    };
    let mut pairs: Vec<[Option<Item>; 2]> = new.into_iter().map(|item| [None, Some(item)]).collect();
    for item in old {
        let is_match = |[old, new]: &&mut [Option<Item>; 2]| {
            old.is_none() && new.as_ref().is_some_and(|new| kind(1, new) == kind(0, &item))
        };
        match pairs.iter_mut().find(is_match) {
            Some([old, _]) => *old = Some(item),
            None => pairs.push([Some(item), None]),
        }
    }
    pairs
}

fn worths_of(case: &Case, items: &[Option<Item>; 2]) -> Option<[Num; 2]> {
    let [Some(old), Some(new)] = items else { return None };
    rates::worths(case.pair, [&old.unit, &new.unit])
}

/// The money of a price whose exchange rate moved, if the case has one.
pub fn moved_money(case: &Case) -> Option<Unit> {
    let has_moved = |items: &&[Option<Item>; 2]| worths_of(case, items).is_some_and(|[old, new]| old != new);
    let [_, new] = case.items().iter().find(has_moved)?;
    rates::money_in(&new.as_ref()?.unit, &case.pair.sides[1])
}

/// How to write the quantities of one comparison.
#[derive(Debug, Clone, PartialEq)]
pub struct Scale {
    /// The unit that prices count in.
    pub unit: Unit,
    /// The units that the bounds are written in, largest first.
    larger: Vec<Unit>,
}

impl Scale {
    pub(super) fn of(case: &Case, unit: &Unit) -> Scale {
        let items = case.items();
        let lead = || {
            items.iter().filter_map(|pair| pair[case.pair.lead()].as_ref().or(pair.iter().flatten().next()))
        };
        let unit = lead()
            .map(|item| &item.per)
            .find(|per| per.dimension() == unit.dimension())
            .unwrap_or(unit)
            .clone();
        Scale::over(unit, items.iter().flatten().flatten())
    }

    fn over<'i>(unit: Unit, items: impl Iterator<Item = &'i Item<'i>>) -> Scale {
        let mut larger: Vec<Unit> = Vec::new();
        for own in items.flat_map(|item| &item.ladder.tiers).filter_map(|tier| tier.lower_unit.as_deref()) {
            if own.dimension() == unit.dimension() && own.size() > unit.size() && !larger.contains(own) {
                // Under another unit base the same name is another size; the later side's wins.
                larger.retain(|known| known.to_string() != own.to_string());
                larger.push(own.clone());
            }
        }
        larger.retain(|own| own.to_string() != unit.to_string());
        larger.sort_by(|a, b| b.size().cmp(a.size()));
        Scale { unit, larger }
    }

    /// How many units it can write quantities in.
    pub fn units(&self) -> usize {
        self.larger.len() + 1
    }

    /// A quantity in the largest unit that keeps it short. One that has no end is marked with `≈`.
    pub fn show(&self, value: &Num) -> String {
        let is_short = |unit: &&Unit| {
            value >= unit.size() && value.per(unit.size()).round_places(2) == value.per(unit.size())
        };
        let unit = self.larger.iter().find(is_short).unwrap_or(&self.unit);
        let shown =
            &value.per(unit.size()).round_places(if value < unit.size() { 9 } else { 3 }) * unit.size();
        format!("{}{}", if shown == *value { "" } else { "≈" }, with_thousands(&unit.show(&shown)))
    }

    /// Such as "from 5 Gbps to under 20 Gbps".
    pub fn describe(&self, stretch: &Stretch) -> String {
        let lower = (!stretch.from.is_zero()).then(|| {
            format!("{} {}", if stretch.includes_from { "from" } else { "over" }, self.show(&stretch.from))
        });
        match (lower, stretch.to.as_ref().map(|to| self.show(to)), stretch.includes_to) {
            (_, Some(at), _) if stretch.is_point() => format!("at exactly {at}"),
            (None, None, _) => "any quantity".into(),
            (Some(lower), None, _) => lower,
            (None, Some(to), true) => format!("up to {to}"),
            (None, Some(to), false) => format!("under {to}"),
            (Some(lower), Some(to), true) => format!("{lower} up to {to}"),
            (Some(lower), Some(to), false) => format!("{lower} to under {to}"),
        }
    }

    /// A round quantity in a stretch.
    pub fn inside(&self, stretch: &Stretch) -> Quantity {
        let fits = |x: &Num| *x > stretch.from && stretch.to.as_ref().is_none_or(|to| x < to);
        let mut step = self.unit.size() * &Num::int(100);
        while step < stretch.from {
            step = &step * &Num::int(10);
        }
        let steps =
            std::iter::successors(Some(step), |step| Some((step * &Num::fraction(1, 10)).reduced())).take(40);
        let above = steps
            .map(|step| &stretch.from.round_to(&step, crate::base::num::RoundMode::Down) + &step)
            .find(fits);
        let value = above
            .filter(|_| !stretch.includes_from || stretch.from.is_zero())
            .unwrap_or_else(|| stretch.from.clone());
        Quantity { value, unit: self.unit.clone() }
    }
}

/// A stretch over which each side has one price, or none.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct PriceRange {
    pub stretch: Stretch,
    pub rates: [Option<Rate>; 2],
}

#[derive(Debug, Clone, PartialEq)]
pub struct Prices {
    pub scale: Scale,
    pub unit: Unit,
    pub is_per_quantity: bool,
    /// Whether both sides have this price.
    pub is_paired: bool,
    pub models: [Option<Model>; 2],
    pub edges: [Option<Edge>; 2],
    pub ranges: Vec<PriceRange>,
}

impl Prices {
    /// The prices that differ anywhere, each over all its ranges.
    pub(super) fn of(case: &Case) -> Vec<Prices> {
        case.items().iter().filter_map(|items| Prices::between(case, items)).collect()
    }

    fn between(case: &Case, items: &[Option<Item>; 2]) -> Option<Prices> {
        let lead = items[case.pair.lead()].as_ref().or(items.iter().flatten().next())?;
        let mut bounds: Vec<&Num> =
            items.iter().flatten().flat_map(|item| &item.ladder.tiers).map(|tier| &tier.lower).collect();
        bounds.sort();
        bounds.dedup();
        let edges = items.each_ref().map(|item| item.as_ref().and_then(|item| item.ladder.edge));
        let is_up_to = edges[1].or(edges[0]) == Some(Edge::UpTo);
        // Prices that are written in one currency are compared as written, whatever its rate does.
        let worths = worths_of(case, items);
        let rate = |side: usize, from: &Num| {
            let item = items[side].as_ref()?;
            let rate = item.ladder.tiers[item.ladder.tiers.partition_point(|tier| tier.lower <= *from) - 1]
                .rate
                .as_ref()?;
            // A percentage is the same in any currency.
            let is_money = item.unit.dimension().without(case.pair.sides[side].tariff.currency.dimension())
                != *item.unit.dimension();
            let mut exchange = if is_money && items[case.pair.lead()].is_some() {
                case.pair.sides[side].rate.clone()
            } else {
                Num::ONE
            };
            if let Some(worths) = &worths {
                exchange = &exchange * &worths[case.pair.lead()].per(&worths[side]);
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
                    stretch: Stretch {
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
        (has_other_tiers || ranges.iter().any(|range| range.rates[0] != range.rates[1])).then(|| Prices {
            scale: Scale::over(lead.per.clone(), items.iter().flatten()),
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
