//! Exchange rates, and other units of money, that are worth another amount on each side.

use super::Change;
use super::side::{Pair, Side};
use crate::base::num::Num;
use crate::base::units::Unit;

pub const RATE: &str = "exchange_rate";

/// Each rate that moved, of those in which the new side has a price.
pub fn compare(pair: &Pair) -> Vec<Change> {
    let [old, new] = &pair.sides;
    let moved = new.version.units.own.iter().filter_map(|(name, unit)| {
        let [before, after] = worths(pair, [old.version.units.own.get(name)?, unit])?;
        (before != after && is_priced_in(new, unit)).then(|| {
            let [before, after] = [before, after].map(|worth| pair.currency.show(&worth));
            Change::harmless(RATE, format!("The rate of `{name}` moved from {before} to {after}"))
        })
    });
    moved.collect()
}

/// The unit of money in a side's price: `EUR` in `EUR/GB`.
pub fn money_in(unit: &Unit, side: &Side) -> Option<Unit> {
    let is_money =
        |(own, power): &(Unit, i32)| *power == 1 && own.dimension() == side.tariff.currency.dimension();
    unit.factors().find(is_money).map(|(own, _)| own)
}

/// What one of their money is worth on each side, if two prices are written in the same.
pub fn worths(pair: &Pair, units: [&Unit; 2]) -> Option<[Num; 2]> {
    let [old, new] = [0, 1].map(|side| money_in(units[side], &pair.sides[side]));
    let (old, new) = old.zip(new).filter(|(old, new)| old.to_string() == new.to_string())?;
    Some([old.size() * &pair.sides[0].rate, new.size() * &pair.sides[1].rate])
}

fn is_priced_in(side: &Side, money: &Unit) -> bool {
    let parts = side.version.charges.iter().flat_map(|charge| charge.all_parts());
    let tables = side.version.prices().into_iter().map(|price| &price.table);
    let of_tables = tables.flat_map(|table| [&table.unit].into_iter().chain(&table.fee_unit));
    let mut units = parts.filter_map(|part| part.unit()).chain(of_tables);
    units.any(|unit| money_in(unit, side).is_some_and(|own| own.to_string() == money.to_string()))
}
