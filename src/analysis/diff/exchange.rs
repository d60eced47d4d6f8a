//! Converts the amounts of several tariffs into one currency.

use crate::base::diag::{Code, Diagnostic};
use crate::base::num::Num;
use crate::base::text::list;
use crate::base::time::Instant;
use crate::base::units::Unit;
use crate::lang::ir::{Tariff, Version};

/// The common currency of some tariffs, and a converter for each of them.
pub struct Exchange<'a> {
    pub currency: &'a Unit,
    /// In the order of the tariffs.
    pub converters: Vec<CurrencyConverter<'a>>,
}

/// A tariff, with the rates from its currency to the common one.
pub struct CurrencyConverter<'a> {
    pub tariff: &'a Tariff,
    /// The tariff whose currency is the common one, and whose versions declare the rates.
    base: &'a Tariff,
    /// The rate in each version of `base`.
    rates: Vec<Num>,
}

impl<'a> Exchange<'a> {
    /// The common currency is that of the last tariff which declares all the others as units, in all its versions.
    pub fn between(tariffs: &[&'a Tariff]) -> Result<Exchange<'a>, Diagnostic> {
        let with_base = |base: &&'a Tariff| {
            let converters = tariffs.iter().map(|tariff| CurrencyConverter::new(tariff, base));
            Some(Exchange { currency: &base.currency, converters: converters.collect::<Option<_>>()? })
        };
        tariffs.iter().rev().find_map(with_base).ok_or_else(|| no_rate(tariffs))
    }

    /// The converters of the old and the new side, in an exchange between two tariffs.
    pub fn sides(&self) -> [&CurrencyConverter<'a>; 2] {
        [&self.converters[0], &self.converters[1]]
    }
}

impl<'a> CurrencyConverter<'a> {
    /// `None` if some version of `base` has no rate for the tariff's currency.
    fn new(tariff: &'a Tariff, base: &'a Tariff) -> Option<CurrencyConverter<'a>> {
        let is_common = |unit: &Unit| unit.dimension() == base.currency.dimension();
        let rate_in = |version: &Version| {
            if is_common(&tariff.currency) {
                return Some(Num::ONE);
            }
            let declared = version.units.own.get(tariff.currency.to_string().as_str())?;
            is_common(declared).then(|| declared.size().clone())
        };
        Some(CurrencyConverter {
            tariff,
            base,
            rates: base.versions.iter().map(rate_in).collect::<Option<_>>()?,
        })
    }

    /// The common currency.
    pub fn currency(&self) -> &'a Unit {
        &self.base.currency
    }

    /// What one unit of the tariff's currency is worth at an instant. The first rate also holds before it is declared.
    pub fn rate(&self, at: Instant) -> &Num {
        &self.rates[self.base.version_at(at).unwrap_or(0)]
    }
}

fn no_rate(tariffs: &[&Tariff]) -> Diagnostic {
    let mut currencies: Vec<String> = tariffs.iter().map(|tariff| tariff.currency.to_string()).collect();
    currencies.dedup();
    let (Some(first), Some(last)) = (currencies.first(), currencies.last()) else {
        return Diagnostic::internal("there are tariffs to compare");
    };
    let message = format!("the tariffs are in {}, and none declares a rate", list(&currencies, "and"));
    Diagnostic::new(Code::NoRate, message).with_help(format!(
        "add one to the tariff in {last}, as `unit {first} = RATE {last}`, with what one {first} is worth"
    ))
}
