//! Rounding to a multiple of a step.

use std::cmp::Ordering;

use dashu_base::{BitTest, DivRem, UnsignedAbs};
use dashu_int::UBig;
use dashu_ratio::RBig;

use super::Num;

/// How a number is rounded. Every mode is symmetric about zero, so a negative correction cancels its charge
/// exactly.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum RoundMode {
    Up,
    Down,
    HalfUp,
    HalfEven,
}

impl RoundMode {
    pub fn words(self) -> &'static str {
        match self {
            RoundMode::Up => "up",
            RoundMode::Down => "down",
            RoundMode::HalfUp => "half up",
            RoundMode::HalfEven => "half even",
        }
    }

    /// Whether a value that is not whole rounds away from zero. `against_half` compares its fraction with one
    /// half, and `odd` tells whether its whole part is odd.
    fn carries(self, against_half: Ordering, odd: bool) -> bool {
        match self {
            RoundMode::Up => true,
            RoundMode::Down => false,
            RoundMode::HalfUp => against_half.is_ge(),
            RoundMode::HalfEven => against_half.is_gt() || (against_half.is_eq() && odd),
        }
    }
}

impl Num {
    /// Rounds to a multiple of `step`, which must be positive.
    pub fn round_to(&self, step: &Num, mode: RoundMode) -> Num {
        &self.per(step).round_whole(mode) * step
    }

    /// Rounds half up at a number of decimal places.
    pub fn round_places(&self, places: u32) -> Num {
        self.round_to(&Num::fraction(1, 10i128.pow(places)), RoundMode::HalfUp)
    }

    fn round_whole(&self, mode: RoundMode) -> Num {
        let magnitude = self.abs();
        let whole = if let Some((numerator, denominator)) = magnitude.small() {
            let (whole, rest) = (numerator / denominator, numerator % denominator);
            let carry = rest != 0 && mode.carries(rest.cmp(&(denominator - rest)), whole % 2 == 1);
            Num::int(whole + i128::from(carry))
        } else {
            let (numerator, denominator) = magnitude.big().into_parts();
            let (whole, rest) = numerator.unsigned_abs().div_rem(&denominator);
            let carry = rest != UBig::ZERO && mode.carries((rest * 2u8).cmp(&denominator), whole.bit(0));
            Num::from_big(RBig::from(whole + u8::from(carry)))
        };
        if self.is_negative() { -&whole } else { whole }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn modes_are_symmetric_about_zero_at_any_size() {
        let modes = [RoundMode::Up, RoundMode::Down, RoundMode::HalfUp, RoundMode::HalfEven];
        let huge = Num::int(10).pow(60);
        for (tenths, expected) in
            [(20, [2, 2, 2, 2]), (21, [3, 2, 2, 2]), (25, [3, 2, 3, 2]), (35, [4, 3, 4, 4])]
        {
            for (mode, whole) in modes.into_iter().zip(expected) {
                for offset in [&Num::ZERO, &huge] {
                    let (value, want) = (offset + &Num::fraction(tenths, 10), offset + &Num::int(whole));
                    assert_eq!(value.round_to(&Num::ONE, mode), want);
                    assert_eq!((-&value).round_to(&Num::ONE, mode), -&want);
                }
            }
        }
    }

    #[test]
    fn dividing_first_loses_nothing() {
        let amount = &Num::fraction(25, 3600) * &Num::fraction(216, 100);
        assert_eq!(amount.round_places(2), Num::fraction(2, 100));
    }
}
