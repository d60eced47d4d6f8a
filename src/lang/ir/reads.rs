//! What an expression depends on.

use std::ops::BitOr;

/// The set of inputs that an expression depends on. What a meter reads inside does not count, not even an
/// option: ask `Meter::reads` for that.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Reads(u16);

impl Reads {
    pub const NOTHING: Reads = Reads(0);
    pub const OPTION: Reads = Reads(1);
    pub const FIELD: Reads = Reads(2);
    /// A field that measures an amount, rather than a level.
    pub const AMOUNT: Reads = Reads(4);
    pub const DURATION: Reads = Reads(8);
    pub const METER: Reads = Reads(16);
    pub const CHARGE: Reads = Reads(32);
    /// The calendar or a band of time. Both also count as `FIELD`, since they differ from row to row.
    pub const CLOCK: Reads = Reads(64);
    pub const AGE: Reads = Reads(128);
    pub const BALANCE: Reads = Reads(256);

    pub fn any(self, of: Reads) -> bool {
        self.0 & of.0 != 0
    }
}

impl BitOr for Reads {
    type Output = Reads;
    fn bitor(self, other: Reads) -> Reads {
        Reads(self.0 | other.0)
    }
}
