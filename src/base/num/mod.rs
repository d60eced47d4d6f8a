//! Exact rational numbers.

mod marks;
mod round;
mod text;

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::num::NonZeroI128;
use std::ops::{Add, AddAssign, Mul, Neg, Sub};
use std::sync::Arc;

use dashu_base::BitTest;
use dashu_int::IBig;
use dashu_ratio::RBig;

pub use marks::{DecimalMark, LocalizedNumber};
pub use round::RoundMode;
pub use text::{MAX_DIGITS, NumberError, SHOWN_PLACES};

/// The limit on a computed numerator or denominator, so that no input can make arithmetic very slow.
const MAX_BITS: usize = 1 << 15;

/// An exact fraction.
///
/// Small values stay unreduced: decimals of one column share a denominator, so adding them is one
/// integer addition. Whatever overflows is redone in big integers and reduced.
#[derive(Clone)]
pub struct Num(Repr);

#[derive(Clone)]
enum Repr {
    /// A numerator and a positive denominator, not necessarily in lowest terms.
    Small(i128, NonZeroI128),
    Big(Arc<RBig>),
}

const UNIT_DENOMINATOR: NonZeroI128 = match NonZeroI128::new(1) {
    Some(one) => one,
    None => NonZeroI128::MAX,
};

impl Num {
    pub const ZERO: Num = Num::int(0);
    pub const ONE: Num = Num::int(1);

    pub const fn int(value: i128) -> Num {
        Num(Repr::Small(value, UNIT_DENOMINATOR))
    }

    /// `numerator / denominator`, for a denominator that is known to be positive.
    #[inline]
    pub fn fraction(numerator: i128, denominator: i128) -> Num {
        debug_assert!(denominator > 0);
        Num(Repr::Small(numerator, NonZeroI128::new(denominator).unwrap_or(UNIT_DENOMINATOR)))
    }

    /// Numerator and denominator, not necessarily reduced, if both fit.
    #[inline]
    pub fn small(&self) -> Option<(i128, i128)> {
        match &self.0 {
            Repr::Small(numerator, denominator) => Some((*numerator, denominator.get())),
            Repr::Big(_) => None,
        }
    }

    fn big(&self) -> RBig {
        match &self.0 {
            Repr::Small(n, d) => RBig::from_parts_signed(IBig::from(*n), IBig::from(d.get())),
            Repr::Big(value) => (**value).clone(),
        }
    }

    fn from_big(value: RBig) -> Num {
        match (i128::try_from(value.numerator()), i128::try_from(value.denominator())) {
            (Ok(numerator), Ok(denominator)) => Num::fraction(numerator, denominator),
            _ => Num(Repr::Big(Arc::new(value))),
        }
    }

    /// The same value in lowest terms.
    pub fn reduced(&self) -> Num {
        match self.small() {
            Some((_, 1)) | None => self.clone(),
            Some((numerator, denominator)) => {
                let common =
                    dashu_base::Gcd::gcd(numerator.unsigned_abs(), denominator.unsigned_abs()) as i128;
                Num::fraction(numerator / common, denominator / common)
            }
        }
    }

    pub fn is_zero(&self) -> bool {
        matches!(self.0, Repr::Small(0, _))
    }

    pub fn is_negative(&self) -> bool {
        match &self.0 {
            Repr::Small(numerator, _) => *numerator < 0,
            Repr::Big(value) => *value.numerator() < IBig::ZERO,
        }
    }

    pub fn is_positive(&self) -> bool {
        !self.is_zero() && !self.is_negative()
    }

    /// Whether the numerator or the denominator has more than `MAX_BITS` bits.
    pub fn is_oversized(&self) -> bool {
        match &self.0 {
            Repr::Small(..) => false,
            Repr::Big(value) => value.numerator().bit_len().max(value.denominator().bit_len()) > MAX_BITS,
        }
    }

    pub fn abs(&self) -> Num {
        if self.is_negative() { -self } else { self.clone() }
    }

    /// The quotient, unless the divisor is zero.
    pub fn checked_div(&self, divisor: &Num) -> Option<Num> {
        let inverse = match divisor.small() {
            Some((0, _)) => return None,
            Some((n, d)) if n > 0 => Num::fraction(d, n),
            _ => Num::from_big(RBig::ONE / divisor.big()),
        };
        Some(self * &inverse)
    }

    /// Divides by a number that the caller knows is not zero, such as the size of a unit.
    pub fn per(&self, divisor: &Num) -> Num {
        debug_assert!(!divisor.is_zero());
        self.checked_div(divisor).unwrap_or(Num::ZERO)
    }

    /// Raises to a whole power. With a negative exponent, the number must not be zero.
    pub fn pow(&self, exponent: i32) -> Num {
        let power = (0..exponent.unsigned_abs()).fold(Num::ONE, |power, _| &power * self);
        if exponent < 0 { Num::ONE.per(&power) } else { power }
    }
}

/// A checked product. Two 64-bit factors cannot overflow, so they skip the slow 128-bit overflow check.
#[inline]
fn multiply(a: i128, b: i128) -> Option<i128> {
    match (i64::try_from(a), i64::try_from(b)) {
        (Ok(a), Ok(b)) => Some(i128::from(a).wrapping_mul(i128::from(b))),
        _ => a.checked_mul(b),
    }
}

/// `a/b + c/d`, or `None` on overflow. If one denominator divides the other, the sum keeps the larger one.
fn add_small((a, b): (i128, i128), (c, d): (i128, i128)) -> Option<Num> {
    let (numerator, denominator) = if b == d || c == 0 {
        (a.checked_add(c)?, b)
    } else if a == 0 {
        (c, d)
    } else if b > d && b % d == 0 {
        (a.checked_add(multiply(c, b / d)?)?, b)
    } else if d > b && d % b == 0 {
        (c.checked_add(multiply(a, d / b)?)?, d)
    } else {
        (multiply(a, d)?.checked_add(multiply(c, b)?)?, multiply(b, d)?)
    };
    Some(Num::fraction(numerator, denominator))
}

impl Add for &Num {
    type Output = Num;
    fn add(self, other: &Num) -> Num {
        let small = self.small().zip(other.small()).and_then(|(a, b)| add_small(a, b));
        small.unwrap_or_else(|| Num::from_big(self.big() + other.big()))
    }
}

impl AddAssign<&Num> for Num {
    #[inline]
    fn add_assign(&mut self, other: &Num) {
        if let (Repr::Small(a, b), Repr::Small(c, d)) = (&mut self.0, &other.0)
            && b == d
            && let Some(sum) = a.checked_add(*c)
        {
            *a = sum;
        } else {
            *self = &*self + other;
        }
    }
}

impl Sub for &Num {
    type Output = Num;
    fn sub(self, other: &Num) -> Num {
        self + &-other
    }
}

impl Mul for &Num {
    type Output = Num;
    #[inline]
    fn mul(self, other: &Num) -> Num {
        if let (Some((a, b)), Some((c, d))) = (self.small(), other.small())
            && let (Some(numerator), Some(denominator)) = (multiply(a, c), multiply(b, d))
        {
            return Num::fraction(numerator, denominator);
        }
        Num::from_big(self.big() * other.big())
    }
}

impl Neg for &Num {
    type Output = Num;
    fn neg(self) -> Num {
        match self.small() {
            Some((numerator, denominator)) if numerator != i128::MIN => {
                Num::fraction(-numerator, denominator)
            }
            _ => Num::from_big(-self.big()),
        }
    }
}

impl<'a> std::iter::Sum<&'a Num> for Num {
    fn sum<I: Iterator<Item = &'a Num>>(terms: I) -> Num {
        terms.fold(Num::ZERO, |total, term| &total + term)
    }
}

impl Ord for Num {
    fn cmp(&self, other: &Num) -> Ordering {
        if let (Some((a, b)), Some((c, d))) = (self.small(), other.small()) {
            if b == d {
                return a.cmp(&c);
            }
            if let (Some(left), Some(right)) = (multiply(a, d), multiply(c, b)) {
                return left.cmp(&right);
            }
        }
        self.big().cmp(&other.big())
    }
}

impl PartialOrd for Num {
    fn partial_cmp(&self, other: &Num) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Num {
    fn eq(&self, other: &Num) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Num {}

impl Hash for Num {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self.reduced().0 {
            Repr::Small(numerator, denominator) => (numerator, denominator).hash(state),
            Repr::Big(value) => value.to_string().hash(state),
        }
    }
}

impl Default for Num {
    fn default() -> Num {
        Num::ZERO
    }
}

impl std::fmt::Debug for Num {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}", self.big())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn any_num() -> impl Strategy<Value = Num> {
        let part = || {
            prop_oneof![-1000i128..1000, any::<i64>().prop_map(i128::from), any::<i128>(), Just(i128::MIN)]
        };
        (part(), part()).prop_map(|(n, d)| Num::fraction(n, d.saturating_abs().max(1)))
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 4000, rng_seed: RngSeed::Fixed(crate::seed::seed(1)), ..ProptestConfig::default() })]

        #[test]
        fn the_small_path_agrees_with_big_integers(a in any_num(), b in any_num()) {
            prop_assert_eq!((&a + &b).big(), a.big() + b.big());
            prop_assert_eq!((&a - &b).big(), a.big() - b.big());
            prop_assert_eq!((&a * &b).big(), a.big() * b.big());
            prop_assert_eq!(a.reduced().small(), Num::from_big(a.big()).small());
            prop_assert_eq!(a.cmp(&b), a.big().cmp(&b.big()));
            prop_assert_eq!(a.checked_div(&b).map(|q| q.big()), (!b.is_zero()).then(|| a.big() / b.big()));
        }
    }
}
