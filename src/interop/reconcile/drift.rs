//! Tells a skew among the differences within the tolerance from the noise of rounding.

use crate::base::num::{Num, RoundMode, SHOWN_PLACES};

/// Errors of random sign add up to more than four times the root of their squares in under 0.07% of bills (Hoeffding).
const SQUARED_LIMIT: i128 = 16;

/// The small differences in one currency.
#[derive(Default)]
pub struct Drift {
    pub total: Num,
    /// The part that rounding each row to the nearest unit cannot explain.
    unexplained: Num,
    rounding: Num,
    squares: Num,
}

impl Drift {
    /// `billed` is the sum of so many rows, and `unit` is the currency's smallest.
    pub fn add(&mut self, billed: &Num, difference: &Num, rows: u64, unit: &Num) {
        self.total += difference;
        let doubled = &difference.abs() * &Num::int(2);
        if doubled > unit * &Num::int(rows.max(1).into()) || billed.round_to(unit, RoundMode::Down) != *billed
        {
            self.unexplained += difference;
            return;
        }
        // Honest billers round every half the same way. That matters only where it is a real share of the amount.
        if doubled != *unit || billed.abs() < unit * &Num::int(100) {
            let error = difference.round_places(SHOWN_PLACES);
            self.rounding += &error;
            self.squares += &(&error * &error);
        }
    }

    pub fn is_skewed(&self, tolerance: &Num) -> bool {
        let is_one_sided = &self.rounding * &self.rounding > &self.squares * &Num::int(SQUARED_LIMIT);
        let skew = if is_one_sided { &self.unexplained + &self.rounding } else { self.unexplained.clone() };
        self.total.abs() > *tolerance && skew.abs() > *tolerance
    }
}
