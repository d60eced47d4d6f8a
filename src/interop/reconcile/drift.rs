//! Tells a systematic bias in the differences that are within the tolerance from the noise of rounding.
//!
//! A difference that rounding to the currency's minor unit cannot explain always counts as bias. The other
//! differences are rounding errors, whose signs should be random. They count only if their sum is too large
//! for chance.

use crate::base::num::{Num, RoundMode, SHOWN_PLACES};

/// Errors of random sign add up to more than four times the root of their summed squares in under 0.07% of
/// bills, by Hoeffding's inequality. This is that four, squared.
const SQUARED_LIMIT: i128 = 16;

/// The differences within the tolerance, in one currency.
#[derive(Default)]
pub struct SmallDifferences {
    pub total: Num,
    /// The sum of the differences that rounding each row to the minor unit cannot explain.
    unexplained: Num,
    /// The sum of the rounding errors.
    rounding: Num,
    /// The sum of the squares of the rounding errors.
    squares: Num,
}

impl SmallDifferences {
    /// Adds one comparison. `billed` is the sum of `rows` rows, and `unit` is the currency's minor unit.
    pub fn add(&mut self, billed: &Num, difference: &Num, rows: u64, unit: &Num) {
        self.total += difference;
        let doubled = &difference.abs() * &Num::int(2);
        if doubled > unit * &Num::int(rows.max(1).into()) || billed.round_to(unit, RoundMode::Down) != *billed
        {
            self.unexplained += difference;
            return;
        }
        // An error of exactly half a unit is not random, since honest billers round every half the same way.
        // It is counted only on an amount under 100 units, of which it is a notable share.
        if doubled != *unit || billed.abs() < unit * &Num::int(100) {
            let error = difference.round_places(SHOWN_PLACES);
            self.rounding += &error;
            self.squares += &(&error * &error);
        }
    }

    pub fn is_biased(&self, tolerance: &Num) -> bool {
        let is_one_sided = &self.rounding * &self.rounding > &self.squares * &Num::int(SQUARED_LIMIT);
        let skew = if is_one_sided { &self.unexplained + &self.rounding } else { self.unexplained.clone() };
        self.total.abs() > *tolerance && skew.abs() > *tolerance
    }
}
