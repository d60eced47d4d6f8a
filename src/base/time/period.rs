//! Ranges of instants.

use super::Instant;

/// A range of time that includes its start and excludes its end.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Period {
    pub start: Instant,
    pub end: Instant,
}

impl Period {
    pub const ALWAYS: Period = Period { start: Instant::MIN, end: Instant::MAX };
    /// The empty period that is the identity of [`Period::hull`].
    pub const NONE: Period = Period { start: Instant::MAX, end: Instant::MIN };

    /// The shortest period that contains both periods.
    #[inline]
    pub fn hull(self, other: Period) -> Period {
        Period { start: self.start.min(other.start), end: self.end.max(other.end) }
    }

    #[inline]
    pub fn contains(self, instant: Instant) -> bool {
        self.start <= instant && instant < self.end
    }

    pub fn contains_all(self, instants: &[Instant]) -> bool {
        // An instant is outside if its distance to either end is negative. OR-ing the sign bits needs no
        // branch.
        let outside =
            |own: &Instant| own.0.wrapping_sub(self.start.0) | self.end.0.wrapping_sub(1).wrapping_sub(own.0);
        instants.iter().fold(0, |all, own| all | outside(own)) >= 0
    }

    pub fn is_empty(self) -> bool {
        self.start >= self.end
    }

    /// The last instant in the period, or its start if it is empty.
    pub fn last(self) -> Instant {
        self.start.max(self.end.previous())
    }

    /// The intersection, which may be empty.
    pub fn overlap(self, other: Period) -> Period {
        Period { start: self.start.max(other.start), end: self.end.min(other.end) }
    }

    fn nanoseconds(self) -> i64 {
        self.end.0.saturating_sub(self.start.0)
    }

    /// The period shifted later by `times` its own length.
    #[inline]
    pub fn moved(self, times: u32) -> Period {
        let by = self.nanoseconds().saturating_mul(times.into());
        Period { start: self.start.after(by), end: self.end.after(by) }
    }

    /// If the period repeats back to back, how many repetitions start before `instant`. The period itself is
    /// the first.
    pub fn copies_before(self, instant: Instant) -> u32 {
        let ahead = instant.0.saturating_sub(self.start.0).max(0).unsigned_abs();
        ahead.div_ceil(self.nanoseconds().unsigned_abs().max(1)).try_into().unwrap_or(u32::MAX)
    }
}
