//! Changes to exchange rates: units of money that are worth a different amount on each side.

use crate::analysis::diff::change::StructuralChange;
use crate::analysis::diff::side::{TariffPair, TariffSide};
use crate::base::num::Num;
use crate::base::units::Unit;

/// The kind of a change to an exchange rate.
pub const RATE: &str = "exchange_rate";

/// A change for each unit of money whose rate moved, if the new side has a price in that unit.
pub fn compare(pair: &TariffPair) -> Vec<StructuralChange> {
    let [old, new] = &pair.sides;
    let moved = new.version.units.own.iter().filter_map(|(name, unit)| {
        let [before, after] = money_values(pair, [old.version.units.own.get(name)?, unit])?;
        (before != after && is_priced_in(new, unit)).then(|| {
            let [before, after] = [before, after].map(|worth| pair.currency.show(&worth));
            StructuralChange::harmless(RATE, format!("The rate of `{name}` moved from {before} to {after}"))
        })
    });
    moved.collect()
}

/// The unit of money in a side's price: `EUR` in `EUR/GB`.
pub fn money_in(unit: &Unit, side: &TariffSide) -> Option<Unit> {
    let is_money =
        |(own, power): &(Unit, i32)| *power == 1 && own.dimension() == side.tariff.currency.dimension();
    unit.factors().find(is_money).map(|(own, _)| own)
}

/// What the money in two price units is worth in the common currency, on each side. `None` unless both are written in
/// money of the same name.
pub fn money_values(pair: &TariffPair, units: [&Unit; 2]) -> Option<[Num; 2]> {
    let [old, new] = [0, 1].map(|side| money_in(units[side], &pair.sides[side]));
    let (old, new) = old.zip(new).filter(|(old, new)| old.to_string() == new.to_string())?;
    Some([old.size() * &pair.sides[0].rate, new.size() * &pair.sides[1].rate])
}

fn is_priced_in(side: &TariffSide, money: &Unit) -> bool {
    let parts = side.version.charges.iter().flat_map(|charge| charge.all_parts());
    let tables = side.version.prices().into_iter().map(|price| &price.table);
    let of_tables = tables.flat_map(|table| [&table.unit].into_iter().chain(&table.fee_unit));
    let mut units = parts.filter_map(|part| part.unit()).chain(of_tables);
    units.any(|unit| money_in(unit, side).is_some_and(|own| own.to_string() == money.to_string()))
}
