//! Writes the steps for percentiles and other rankings.
//!
//! Each fine group (a row of the first `GROUP BY` in `groups`) gets a value, and a weight that says how many
//! rows or windows it stands for. A running sum of the weights, from the highest value down, gives each
//! group's rank. The result is the value of the group that covers the wanted rank, or the sum down to it.
//! Windows without rows are zero and rank last, so they need only be counted.

use super::QueryWriter;
use super::dialect::{case, over, when};
use super::expressions::{ScaledNumber, rounded};
use super::groups::Groupings;
use super::output::OutputForm;
use crate::base::num::Num;
use crate::base::time::{Cadence, Window};
use crate::interop::sql::format::column;
use crate::interop::sql::plan::{RankedWindow, Ranking};
use crate::lang::ir::{Expr, Kind, Rank, RankSelection, Top};

const MILLION: &str = "1000000";

/// A ranking, and the columns that its steps start from.
pub struct RankingColumns<'p> {
    ranking: &'p Ranking<'p>,
    value: String,
    step: Num,
    /// The columns that tell the ranking's lines and periods apart.
    partition: Vec<String>,
}

impl RankingColumns<'_> {
    /// The name of one of the ranking's working columns.
    fn name(&self, what: &str) -> String {
        format!("ranked_{}_{what}", self.ranking.column)
    }

    fn within(&self, more: Option<String>) -> Vec<String> {
        self.partition.iter().cloned().chain(more).collect()
    }
}

impl<'p> QueryWriter<'p> {
    /// Adds the columns and keys that the rankings need before the first grouping.
    pub(super) fn add_rankings(&mut self, groups: &mut Groupings) -> Vec<RankingColumns<'p>> {
        let (plan, mut numbers) = (self.plan, hashbrown::HashSet::new());
        let rankings = plan.rankings.iter().filter(|ranking| numbers.insert(ranking.column));
        rankings.map(|ranking| self.add_ranking(ranking, groups)).collect()
    }

    fn add_ranking(&mut self, ranking: &'p Ranking<'p>, groups: &mut Groupings) -> RankingColumns<'p> {
        let (spec, clock) = (ranking.spec, self.clock());
        let mut own = RankingColumns {
            ranking,
            value: String::new(),
            step: Num::ONE,
            partition: self.partition(spec, groups),
        };
        own.partition.push("period_id".into());
        if let Some(aggregate) = self.plan.aggregate(spec).filter(|_| spec.meter.totals_moments()) {
            own.value = format!("total_{}", aggregate.column);
            own.step = self
                .heading
                .steps
                .get(&column::result(aggregate.column))
                .cloned()
                .unwrap_or_else(|| self.unplanned(Num::ONE));
        } else {
            let sql;
            (sql, own.step) = self.read_by(spec);
            own.value = self.column(own.name("value"), sql);
            self.comment_column(&spec.meter.to_string());
            match ranking.window {
                Some(window) => groups.first.push(format!("{}({1}) AS {1}", window.function, own.value)),
                None => groups.fine_keys.push(own.value.clone()),
            }
        }
        self.heading.steps.insert(column::ranked(ranking.column), own.step.clone());
        let window = ranking.window.map(|window| ("window", clock.window(Window::Minutes(window.minutes))));
        let day = (ranking.is_daily || ranking.filter.is_some()).then(|| ("day", clock.window(Window::Day)));
        let days =
            (ranking.fills_gaps && ranking.filter.is_none()).then(|| match self.plan.calendar.cadence {
                Cadence::Weekly if !ranking.is_daily => ("days", "7".into()),
                Cadence::Monthly if !ranking.is_daily => {
                    ("days", format!("day(last_day({}))", clock.date(0)))
                }
                _ => ("days", "1".into()),
            });
        for (name, sql) in [window, day, days].into_iter().flatten() {
            groups.fine_keys.push(self.column(own.name(name), sql));
        }
        own.partition.extend(ranking.is_daily.then(|| own.name("day")));
        own
    }

    /// Adds the steps between the two groupings.
    pub(super) fn rank(&mut self, all: &[RankingColumns], groups: &mut Groupings) {
        all.iter().for_each(|own| self.add_samples(own, groups));
        self.end_step("samples", "The value of each window, and the one row that stands for it.");
        all.iter().for_each(|own| self.add_weights(own, groups));
        self.end_step("weighed", "How many values a row stands for.");
        all.iter().for_each(|own| self.add_ranks(own));
        self.end_step("ranks", "Ranks from the highest value, and how many there are.");
        all.iter().for_each(|own| self.add_picks(own, groups));
        self.end_step("picked", "The ranks that each fold takes.");
    }

    /// Adds each window's value, and marks one fine group to stand for the window.
    fn add_samples(&mut self, own: &RankingColumns, groups: &Groupings) {
        let Ranking { spec, window, filter, .. } = own.ranking;
        let value = if spec.meter.totals_moments() { own.value.clone() } else { groups.once(&own.value) };
        let Some(RankedWindow { function, .. }) = window else {
            self.column(own.name("in_window"), value);
            return;
        };
        for span in ["window"].into_iter().chain(filter.map(|_| "day")) {
            let within = own.within(Some(own.name(span)));
            self.column(
                own.name(&format!("in_{span}")),
                format!("{function}({value}) {}", over(&within, "")),
            );
            let first = format!("row_number() {} = 1", over(&within, &format!("{value} IS NULL")));
            self.column(own.name(&format!("leads_{span}")), format!("{value} IS NOT NULL AND {first}"));
        }
    }

    fn add_weights(&mut self, own: &RankingColumns, groups: &Groupings) {
        let meters = |part: &Expr| match part.kind {
            Kind::Meter(_) => Some(ScaledNumber::of(own.name("in_window"), own.step.clone())),
            Kind::Reach(..) => Some(ScaledNumber::of(own.name("in_day"), own.step.clone())),
            _ => None,
        };
        let passes = own.ranking.filter.map(|filter| self.value(filter, &meters));
        let counts = |span: &str| {
            let leads = own.name(&format!("leads_{span}"));
            case(
                [(passes.as_ref().map_or(leads.clone(), |passes| format!("{leads} AND {passes}")), "1")],
                Some("0"),
            )
        };
        let rows = case(
            [(format!("{} IS NOT NULL", own.name("in_window")), groups.once(column::PIECES))],
            Some("0"),
        );
        self.column(own.name("weight"), if own.ranking.window.is_some() { counts("window") } else { rows });
        if own.ranking.fills_gaps && passes.is_some() {
            self.column(own.name("used_day"), counts("day"));
        }
    }

    fn add_ranks(&mut self, own: &RankingColumns) {
        let Ranking { window, filter, fills_gaps, .. } = own.ranking;
        let (weight, all) = (own.name("weight"), over(&own.partition, ""));
        let order = format!("{} DESC ROWS UNBOUNDED PRECEDING", own.name("in_window"));
        self.column(own.name("rank"), format!("sum({weight}) {}", over(&own.partition, &order)));
        let each = if self.plan.calendar.cadence == Cadence::Hourly { 60 } else { 1440 }
            / window.map_or(1, |window| window.minutes);
        let count = match (fills_gaps, filter) {
            (false, _) => format!("sum({weight}) {all}"),
            (true, Some(_)) => format!("{each} * sum({}) {all}", own.name("used_day")),
            (true, None) => format!("{each} * {}", own.name("days")),
        };
        self.column(own.name("count"), format!("CAST({count} AS BIGINT)"));
    }

    /// Adds the wanted rank (`place`, counted from the highest value), and the results that the readings hold.
    fn add_picks(&mut self, own: &RankingColumns, groups: &mut Groupings) {
        let (Ranking { selection, top, window, column: number, .. }, dialect) = (own.ranking, self.dialect);
        let [count, rank, weight, value] =
            ["count", "rank", "weight", "in_window"].map(|what| own.name(what));
        let size = match top {
            None => count.clone(),
            Some(Top::Count(top)) => format!("least({count}, {top})"),
            Some(Top::Share(share)) => dialect.quotient(format!("({count} * {share} + 999999)"), MILLION),
        };
        let size = self.column(own.name("size"), size);
        let place = match selection {
            RankSelection::Sum | RankSelection::Mean | RankSelection::Lowest => size.clone(),
            RankSelection::Nth(k) => when(format!("{k} <= {size}"), k),
            RankSelection::Percentile { millionths, rank: Rank::Rounded(mode) } => {
                let place =
                    dialect.quotient(rounded(&format!("({size} * {millionths})"), MILLION, *mode), MILLION);
                format!("{size} + 1 - greatest(1, {place})")
            }
            RankSelection::Percentile { millionths, rank: Rank::Interpolated } => {
                format!("{size} - {}", dialect.quotient(format!("({size} - 1) * {millionths}"), MILLION))
            }
            RankSelection::Highest => "1".into(),
        };
        let place = self.column(own.name("place"), place);
        let at = |place: &str| {
            format!("sum({})", when(format!("{rank} - {weight} < {place} AND {place} <= {rank}"), &value))
        };
        let taken = if window.is_some() {
            value.clone()
        } else {
            format!("{value} * least({weight}, {place} - {rank} + {weight})")
        };
        let up_to = format!("sum({})", when(format!("{weight} > 0 AND {rank} - {weight} < {place}"), taken));
        let (picked, above) = match selection {
            RankSelection::Sum | RankSelection::Mean => (up_to, None),
            RankSelection::Percentile { rank: Rank::Interpolated, .. } => {
                (at(&place), Some(at(&format!("{place} - 1"))))
            }
            RankSelection::Lowest
            | RankSelection::Highest
            | RankSelection::Nth(_)
            | RankSelection::Percentile { rank: Rank::Rounded(_), .. } => (at(&place), None),
        };
        groups.result(&column::ranked(*number), picked, OutputForm::Plain);
        if let Some(above) = above {
            groups.result(&column::above(*number), above, OutputForm::Plain);
        }
        groups.result(&column::size(*number), format!("max({size})"), OutputForm::Plain);
    }
}
