//! Charges with nested folds, reaches, bands and climbing tiers, as plain data and as text.
//!
//! Times are ticks of 20 minutes from Friday 2024-03-01. Periods are days, and weeks start on Saturday.

use std::fmt::{self, Display};

use crate::model::{Milli, Rounding, Version, ZONES};
use crate::render::time;

pub const DAY: i64 = 72;
pub const DAYS: i64 = 4;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Pick {
    Sum,
    Min,
    Max,
    Mean,
    Highest(usize),
    /// In percent. Without a rounding, the rank is interpolated.
    Percentile(i64, Option<Rounding>),
}

/// Every measure comes out in GB.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum OfRows {
    Traffic(Pick, Option<usize>),
    Count,
    Users,
    Peak,
    LatestSize,
    SizeHours,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Reach {
    WholeDay,
    WholeWeek,
    WeekToDate,
    EarlierThisWeek,
    LastDays(i64),
    PreviousHours(i64),
    Zones,
    Accounts,
}

#[derive(Debug, Clone)]
pub struct Groups {
    /// `None` counts them.
    pub pick: Option<Pick>,
    pub top: Option<usize>,
    pub by_user: bool,
    /// In ticks.
    pub window: Option<i64>,
    pub fills_gaps: bool,
    pub value: Measure,
    /// A group counts if this is above a bound.
    pub filter: Option<(Measure, Milli)>,
}

#[derive(Debug, Clone)]
pub enum Measure {
    /// With whether it takes only the rows of the busy band.
    Rows(OfRows, bool),
    Groups(Box<Groups>),
    Reach(Reach, Box<Measure>),
    Larger(Box<[Measure; 2]>),
}

#[derive(Debug, Clone)]
pub enum Pricing {
    Plain,
    /// `after` if graduated, else `tiered by`.
    Climbing(Measure),
    /// The last tier starts this much later than its bound.
    Moving(Measure),
    Blocks,
    /// Across accounts, by their traffic.
    Shared,
}

#[derive(Debug, Clone)]
pub struct Tariff {
    pub has_spans: bool,
    pub by_zone: bool,
    pub measure: Measure,
    pub pricing: Pricing,
    /// Only its first ladder is used.
    pub prices: Version,
}

#[derive(Debug, Clone)]
pub struct Row {
    pub account: usize,
    pub zone: usize,
    pub user: usize,
    pub start: i64,
    /// A row with ticks has a size over them. Any other has traffic, and the same as its size if no row has a span.
    pub ticks: Option<i64>,
    pub value: Milli,
}

pub fn block_of(tier: usize) -> Milli {
    Milli(500 + 750 * tier as i64)
}

fn call(pick: Pick, inside: String, top: Option<usize>) -> String {
    let top = top.map(|top| format!(", top {top}")).unwrap_or_default();
    match pick {
        Pick::Highest(k) => format!("highest({k}, {inside}{top})"),
        Pick::Percentile(share, Some(mode)) => {
            format!("percentile({share}%, {inside}{top}, rank rounded {mode})")
        }
        Pick::Percentile(share, None) => format!("percentile({share}%, {inside}{top}, rank interpolated)"),
        _ => format!("{}({inside}{top})", format!("{pick:?}").to_lowercase()),
    }
}

impl Display for Measure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&match self {
            Measure::Rows(fold, is_busy) => {
                let filter = if *is_busy { " where band is busy" } else { "" };
                match fold {
                    OfRows::Traffic(pick, top) => call(*pick, format!("traffic{filter}"), *top),
                    OfRows::Count => format!("(count({filter}) * 1 GB)"),
                    OfRows::Users => format!("(count(per user where count({filter}) > 0) * 1 GB)"),
                    OfRows::Peak => format!("peak(size{filter})"),
                    OfRows::LatestSize => format!("latest(size{filter})"),
                    OfRows::SizeHours => format!("(sum(size * duration{filter}) / 1 h)"),
                }
            }
            Measure::Groups(groups) => {
                let per = [
                    groups.by_user.then(|| "user".into()),
                    groups.window.map(|ticks| format!("{} min", ticks * 20)),
                ];
                let mut rest =
                    format!("per {}", per.into_iter().flatten().collect::<Vec<String>>().join(", "));
                rest.extend(
                    groups.filter.as_ref().map(|(measure, bound)| format!(" where {measure} > {bound} GB")),
                );
                rest.extend(
                    groups
                        .window
                        .map(|_| if groups.fills_gaps { ", gaps as zero" } else { ", gaps skipped" }),
                );
                match groups.pick {
                    Some(pick) => call(pick, format!("{} {rest}", groups.value), groups.top),
                    None => format!("(count({rest}) * 1 GB)"),
                }
            }
            Measure::Reach(reach, inner) => match reach {
                Reach::WholeDay => format!("{inner} over day"),
                Reach::WholeWeek => format!("{inner} over week"),
                Reach::WeekToDate => format!("{inner} over week to date"),
                Reach::EarlierThisWeek => format!("{inner} earlier this week"),
                Reach::LastDays(days) => format!("{inner} over last {days} days"),
                Reach::PreviousHours(hours) => format!("{inner} over previous {hours} hours"),
                Reach::Zones => format!("{inner} across zone"),
                Reach::Accounts => format!("{inner} across accounts"),
            },
            Measure::Larger(both) => format!("max({}, {})", both[0], both[1]),
        })
    }
}

impl Display for Tariff {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (prices, tiers) = (&self.prices, &self.prices.ladders[0]);
        let has_blocks = matches!(self.pricing, Pricing::Blocks);
        writeln!(
            f,
            "tariff \"T\"\ncurrency USD\ntimezone +05:45\nbilled daily from 2024-03-02\nunits base 1000"
        )?;
        writeln!(f, "round lines half up to 0.01 USD")?;
        writeln!(
            f,
            "usage {{\nzone: z0 | z1 | z2\nuser: text\ntraffic: amount in GB\nsize: level in GB\n}}"
        )?;
        writeln!(f, "times band {{\nbusy = Fri to Sun 00:20 to 01:40, Mar 4 23:20 to 00:20\nidle = *\n}}")?;
        let (unit, block) = if has_blocks { ("USD", " per started |") } else { ("USD/GB", "") };
        writeln!(f, "price rate in {unit} {} {{", if prices.graduated { "graduated" } else { "volume" })?;
        writeln!(f, "| {} | price |{block} fee |", if prices.up_to { "up to" } else { "from" })?;
        for (index, (_, price, fee)) in tiers.iter().enumerate() {
            let at = index + usize::from(prices.up_to);
            let bound = match (tiers.get(at), &self.pricing) {
                (Some(tier), Pricing::Moving(more)) if at + 1 == tiers.len() => {
                    format!("{} GB + {more}", tier.0)
                }
                (tier, _) => tier.map_or("any".into(), |tier| format!("{} GB", tier.0)),
            };
            let block = if has_blocks { format!(" {} GB |", block_of(index)) } else { String::new() };
            writeln!(f, "| {bound} | {price} |{block} {fee} |")?;
        }
        let rest = match &self.pricing {
            Pricing::Climbing(other) => {
                format!(" {} {other}", if prices.graduated { "after" } else { "tiered by" })
            }
            Pricing::Shared => "\nshared across accounts by sum(traffic) + count() * 1 GB".into(),
            _ => String::new(),
        };
        // The condition and the idle term give it a line wherever a row begins, and nowhere else.
        let keys = if self.by_zone { "by zone " } else { "" };
        writeln!(
            f,
            "}}\ncharge c {keys}{{\nwhen count() > 0\nbill {} + count() * 0 GB at rate{rest}\n}}",
            self.measure
        )
    }
}

pub fn usage(tariff: &Tariff, rows: &[Row]) -> String {
    let line = |row: &Row| {
        let (start, value) = (time(row.start), row.value);
        let cells = match row.ticks {
            Some(ticks) => format!(",{start},{},,{value}", time(row.start + ticks)),
            None if tariff.has_spans => format!("{start},,,{value},"),
            None => format!("{start},,,{value},{value}"),
        };
        format!("a{},{},u{},{cells}\n", row.account, ZONES[row.zone], row.user)
    };
    std::iter::once("account,zone,user,time,start,end,traffic,size\n".into())
        .chain(rows.iter().map(line))
        .collect()
}
