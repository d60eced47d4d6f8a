//! A tariff and its usage as plain data. Times are ticks of 20 minutes from 2024-03-01 in the tariff's zone.

use std::collections::BTreeMap;

pub type Q = num_rational::BigRational;

/// Account, the hour in which the period starts, charge and keys, to the amount.
pub type Bill = BTreeMap<(String, String, String, Vec<String>), Q>;

pub const TICKS_PER_HOUR: i64 = 3;
pub const COUNTRIES: [&str; 4] = ["US", "DE", "JP", "BR"];
pub const ZONES: [&str; 3] = ["z0", "z1", "z2"];
pub const KINDS: [&str; 2] = ["hot", "cold"];

/// A decimal in thousandths.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Milli(pub i64);

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Shape {
    Points,
    Spans,
    Log,
}

#[derive(Debug, Clone)]
pub struct Tariff {
    pub offset_minutes: i64,
    pub period_ticks: i64,
    pub base: i64,
    pub rounding: Option<(Rounding, Milli)>,
    pub shape: Shape,
    pub charges: Vec<Charge>,
    /// The second starts with the second period.
    pub versions: Vec<Version>,
    pub discount_percent: Option<i64>,
    pub minimum: Option<Milli>,
}

#[derive(Debug, Clone)]
pub struct Version {
    /// For each country.
    pub zone_of: Vec<usize>,
    pub graduated: bool,
    pub up_to: bool,
    /// For each zone, its tiers: the lower bound in GB, the price and the fee.
    pub ladders: Vec<Vec<(Milli, Milli, Milli)>>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Rounding {
    Up,
    Down,
    HalfUp,
    HalfEven,
}

/// Every meter comes out in GB.
#[derive(Debug, Clone, Copy)]
pub enum Fold {
    Sum,
    SumOfRounded(Milli),
    Peak,
    SizeHours,
}

#[derive(Debug, Clone, Copy)]
pub struct Meter {
    pub fold: Fold,
    pub kind: Option<usize>,
}

#[derive(Debug, Clone, Copy)]
pub enum Step {
    Beyond(Milli),
    AtLeast(Milli),
    AtMost(Milli),
    Rounded(Rounding, Milli),
    Divided(i64),
}

#[derive(Debug, Clone)]
pub struct Charge {
    pub by_kind: bool,
    pub meter: Meter,
    pub steps: Vec<Step>,
    /// It is due when this meter is above a bound in GB.
    pub when: Option<(Meter, Milli)>,
}

#[derive(Debug, Clone)]
pub struct Row {
    pub account: usize,
    pub resource: usize,
    pub start: i64,
    pub ticks: i64,
    pub country: usize,
    pub kind: Option<usize>,
    pub traffic: Option<Milli>,
    /// The traffic is written in MB, and the size always in GB.
    pub in_mb: bool,
    pub size: Option<Milli>,
    pub released: bool,
}
