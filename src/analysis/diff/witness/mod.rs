//! Searches for a witness: usage whose bills on the two sides show a change.
//!
//! The search is generate-and-test, as in property-based testing. A [`Hint`] says where the change should show.
//! `generator` makes up to `ATTEMPTS` sets of usage from it, the plainest first. Each set is rated on both sides like
//! any usage file, until the two bills meet the hint's [`Goal`]. That usage is then shrunk by dropping rows, options
//! and cells. So a reported witness is always real, but finding none proves nothing. Each attempt is seeded with its
//! number, which makes the output repeatable.

mod describe;
mod draft;
mod generator;
mod row;
mod usage;

use super::contexts::{ContextVariable, DiffContext};
use super::replay::failure_reason;
use super::side::TariffPair;
use crate::analysis::algebra::Trend;
use crate::base::diag::{Code, Error};
use crate::base::num::Num;
use crate::base::units::Quantity;
use crate::driver::{Request, Source, option_declarations, rate};
use crate::engine::{Bill, Line};
use crate::input::{Table, TableRow};
use generator::UsageGenerator;
use usage::GeneratedUsage;

const ATTEMPTS: u64 = 400;

/// What the two bills of a witness must show. Where both sides have a bill, their totals must always differ.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Goal {
    /// The totals differ.
    #[default]
    Total,
    /// The totals differ, or only one side has a bill.
    Any,
    /// Only one side has a bill.
    Refused,
    /// The hinted charge has a different amount.
    Charge,
    /// The hinted charge and the total both move in this direction.
    Moves(Trend),
    /// The hinted charge has lines on one side only.
    Presence,
    /// The hinted charge's lines have different quantities.
    Quantity,
    /// The hinted charge has a different number of lines.
    Lines,
}

/// Where a change should show, which guides the search.
#[derive(Debug, Clone, Default)]
pub struct Hint {
    /// The index of the charge in `TariffPair::charges`. `None` for any charge.
    pub charge: Option<usize>,
    /// Rows are generated for each of these contexts.
    pub contexts: Vec<DiffContext>,
    /// A quantity at which the sides differ.
    pub quantity: Option<Quantity>,
    pub goal: Goal,
    /// A field or an option that the usage must omit, so that it takes its default.
    pub omitted: Option<ContextVariable>,
    /// Whether the times of the rows matter, so that they are varied from the first attempt.
    pub is_about_time: bool,
    /// Whether numbers are written without their unit.
    pub omits_units: bool,
    /// Whether numbers should not be round, so that a rounding shows.
    pub avoids_round_numbers: bool,
}

/// Usage that shows a change, and what it costs on each side.
#[derive(Debug, Clone)]
pub struct Witness {
    /// The options that the usage is rated with, as names and values.
    pub settings: Vec<(String, String)>,
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
    /// Each side's total in the common currency, or why it has no bill.
    pub totals: [Result<Num, String>; 2],
    /// The usage in words.
    pub description: String,
}

type Bills = [Result<Bill, Error>; 2];

/// Searches for a witness that fits the hint.
pub fn find(pair: &TariffPair, hint: &Hint) -> Option<Witness> {
    let generator = UsageGenerator::new(pair, hint);
    let search = |goal: Goal| {
        let checker = WitnessChecker { pair, hint, goal };
        (0..ATTEMPTS).map(|attempt| generator.usage(attempt)).find_map(|usage| checker.witness(usage))
    };
    // If no usage shows other lines or quantities, any usage with different bills is still worth showing.
    search(hint.goal)
        .or_else(|| matches!(hint.goal, Goal::Lines | Goal::Quantity).then(|| search(Goal::Any))?)
}

/// Rates generated usage on both sides, and tests it against a goal.
struct WitnessChecker<'a> {
    pair: &'a TariffPair<'a>,
    hint: &'a Hint,
    goal: Goal,
}

impl WitnessChecker<'_> {
    fn bills(&self, usage: &GeneratedUsage) -> Bills {
        let (header, rows) = usage.table();
        self.pair.sides.each_ref().map(|side| {
            let settings = usage
                .settings
                .iter()
                .filter(|(name, _)| option_declarations(side.tariff, name).is_ok())
                .cloned()
                .collect();
            let plan = Request { settings, ..Request::default() }.resolve(side.tariff)?;
            let rows = (2..).zip(&rows).map(|(line, cells)| TableRow::of_texts(line, cells)).collect();
            rate(
                plan,
                vec![Source::Table(Table {
                    name: "the example".into(),
                    style: crate::input::RowSyntax::Hidden,
                    header: TableRow::of_texts(1, &header),
                    rows,
                })],
            )
        })
    }

    fn totals(&self, bills: &Bills) -> [Result<Num, String>; 2] {
        [0, 1].map(|side| match &bills[side] {
            Ok(bill) => Ok(&Num::from(bill.total()) * &self.pair.sides[side].rate),
            Err(error) => Err(failure_reason(error)),
        })
    }

    /// Whether the bills meet the goal.
    fn passes(&self, bills: &Bills) -> bool {
        // Usage that no charge of a side reads is a failed attempt, and no evidence of a change.
        if bills
            .iter()
            .filter_map(|bill| bill.as_ref().err())
            .flat_map(Error::diagnostics)
            .any(|cause| cause.kind() == Code::NothingToBill)
        {
            return false;
        }
        let totals = self.totals(bills);
        let [Ok(old_total), Ok(new_total)] = &totals else {
            return matches!(self.goal, Goal::Refused | Goal::Any) && totals.iter().any(Result::is_ok);
        };
        let [old, new] = [0, 1].map(|side| {
            let is_hinted = |line: &Line| {
                self.hint.charge.is_none_or(|at| {
                    self.pair.charges[at][side].is_some_and(|own| own.name == line.charge.name)
                })
            };
            bills[side].iter().flat_map(Bill::lines).filter(is_hinted).collect::<Vec<_>>()
        });
        let amount = |side: usize, lines: &[Line]| {
            lines.iter().fold(Num::ZERO, |sum, line| {
                &sum + &(&Num::from(line.amount()) * &self.pair.sides[side].rate)
            })
        };
        let trend = Trend::between(Some(&amount(0, &old)), Some(&amount(1, &new)));
        old_total != new_total
            && match self.goal {
                Goal::Total | Goal::Any => true,
                Goal::Refused => false,
                Goal::Charge => trend != Trend::Same,
                Goal::Moves(wanted) => {
                    trend == wanted && Trend::between(Some(old_total), Some(new_total)) == wanted
                }
                Goal::Presence => old.is_empty() != new.is_empty(),
                Goal::Quantity => {
                    !old.iter().map(|line| line.quantity()).eq(new.iter().map(|line| line.quantity()))
                }
                Goal::Lines => old.len() != new.len(),
            }
    }

    /// If the usage meets the goal, shrinks it and returns it as a witness.
    fn witness(&self, mut usage: GeneratedUsage) -> Option<Witness> {
        let bills = Some(self.bills(&usage)).filter(|bills| self.passes(bills))?;
        let mut totals = self.totals(&bills);
        let mut step = 0;
        while let Some(smaller) = usage.without(step) {
            let bills = self.bills(&smaller);
            // While more than two rows remain, any row that the goal does not need is dropped. Other steps must keep
            // the totals, so that the witness stays at the hinted quantity.
            let has_spare_rows = smaller.rows.len() < usage.rows.len() && usage.rows.len() > 2;
            if self.passes(&bills) && (has_spare_rows || self.totals(&bills) == totals) {
                (usage, totals) = (smaller, self.totals(&bills))
            } else {
                step += 1
            }
        }
        let (header, rows) = usage.table();
        Some(Witness {
            description: describe::in_words(&usage, self.pair, self.hint.is_about_time),
            settings: usage.settings,
            header,
            rows,
            totals,
        })
    }
}
