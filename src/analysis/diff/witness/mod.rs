//! Looks for usage that shows a change. Only what the interpreter confirms on both sides is reported.

mod cells;
mod draft;
mod maker;
mod usage;

use super::contexts::{Context, Variable};
use super::side::Pair;
use crate::analysis::algebra::Trend;
use crate::base::diag::{Code, Error};
use crate::base::num::Num;
use crate::base::text::{Name, join};
use crate::base::units::Quantity;
use crate::driver::{Request, Source, declarations, rate};
use crate::engine::{Bill, Line};
use crate::input::{Table, TableRow};
use maker::Maker;
use usage::{Row, Usage};

const ATTEMPTS: u64 = 400;

/// What a pair of bills must show.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Test {
    #[default]
    Total,
    /// Another total, or a bill on one side only.
    Any,
    Refused,
    /// The hinted charge has another amount.
    Charge,
    Moves(Trend),
    /// It has a line on one side only.
    Presence,
    /// It prices another quantity.
    Quantity,
    /// It has another number of lines, and the total differs.
    Lines,
    /// Lines fall into other periods, and the total differs.
    Periods,
}

/// Where to look.
#[derive(Debug, Clone, Default)]
pub struct Hint {
    /// An index into the paired charges.
    pub charge: Option<usize>,
    /// Usage is made for each of these.
    pub contexts: Vec<Context>,
    pub quantity: Option<Quantity>,
    pub test: Test,
    /// A field or an option that must take its default.
    pub left_out: Option<Variable>,
    pub is_about_time: bool,
    /// Numbers are written without their unit.
    pub is_bare: bool,
    /// Numbers should not be round.
    pub wants_odd: bool,
}

/// Usage, and what it costs on each side.
#[derive(Debug, Clone)]
pub struct Witness {
    pub settings: Vec<(String, String)>,
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
    /// The total in the common currency, or why there is no bill.
    pub totals: [Result<Num, String>; 2],
    /// The usage in words.
    pub story: String,
}

type Bills = [Result<Bill, Error>; 2];

pub fn find(pair: &Pair, hint: &Hint) -> Option<Witness> {
    let maker = Maker::new(pair, hint);
    let search = |test: Test| {
        let judge = Judge { pair, hint, test };
        (0..ATTEMPTS).map(|attempt| maker.usage(attempt)).find_map(|usage| judge.witness(usage))
    };
    // Lines can split or shift without moving the total, and that is still worth showing.
    search(hint.test).or_else(|| {
        matches!(hint.test, Test::Lines | Test::Periods | Test::Quantity).then(|| search(Test::Any))?
    })
}

struct Judge<'a> {
    pair: &'a Pair<'a>,
    hint: &'a Hint,
    test: Test,
}

impl Judge<'_> {
    fn bills(&self, usage: &Usage) -> Bills {
        let (header, rows) = usage.table();
        self.pair.sides.each_ref().map(|side| {
            let settings = usage
                .settings
                .iter()
                .filter(|(name, _)| declarations(side.tariff, name).is_ok())
                .cloned()
                .collect();
            let plan = Request { settings, ..Request::default() }.resolve(side.tariff)?;
            let rows = (2..).zip(&rows).map(|(line, cells)| TableRow::of_texts(line, cells)).collect();
            rate(
                plan,
                vec![Source::Table(Table {
                    name: "the example".into(),
                    style: crate::input::Style::Hidden,
                    header: TableRow::of_texts(1, &header),
                    rows,
                })],
            )
        })
    }

    fn totals(&self, bills: &Bills) -> [Result<Num, String>; 2] {
        [0, 1].map(|side| match &bills[side] {
            Ok(bill) => Ok(&Num::from(bill.total()) * &self.pair.sides[side].rate),
            Err(error) => {
                Err(error.diagnostics().last().map(|cause| cause.message().to_owned()).unwrap_or_default())
            }
        })
    }

    fn passes(&self, bills: &Bills) -> bool {
        // Such usage shows only that it was badly made.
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
            return matches!(self.test, Test::Refused | Test::Any) && totals.iter().any(Result::is_ok);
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
            && match self.test {
                Test::Total | Test::Any => true,
                Test::Refused => false,
                Test::Charge => trend != Trend::Same,
                Test::Moves(wanted) => {
                    trend == wanted && Trend::between(Some(old_total), Some(new_total)) == wanted
                }
                Test::Presence => old.is_empty() != new.is_empty(),
                Test::Quantity => {
                    !old.iter().map(|line| line.quantity()).eq(new.iter().map(|line| line.quantity()))
                }
                Test::Lines | Test::Periods => old.len() != new.len(),
            }
    }

    /// If the usage shows the change: the least of it that still gives the same totals.
    fn witness(&self, mut usage: Usage) -> Option<Witness> {
        let bills = Some(self.bills(&usage)).filter(|bills| self.passes(bills))?;
        let mut totals = self.totals(&bills);
        let mut step = 0;
        while let Some(smaller) = usage.without(step) {
            let bills = self.bills(&smaller);
            // Of many rows, any that are not needed go. The last few stay as they were aimed.
            let is_crowded = smaller.rows.len() < usage.rows.len() && usage.rows.len() > 2;
            if self.passes(&bills) && (is_crowded || self.totals(&bills) == totals) {
                (usage, totals) = (smaller, self.totals(&bills))
            } else {
                step += 1
            }
        }
        let (header, rows) = usage.table();
        Some(Witness { story: self.story(&usage), settings: usage.settings, header, rows, totals })
    }

    /// Such as "1,500 GB of traffic in Japan, with mode=traffic".
    fn story(&self, usage: &Usage) -> String {
        let field = |name: &Name| {
            self.pair
                .sides
                .iter()
                .rev()
                .find_map(|side| Some(&side.tariff.schema.fields[side.tariff.schema.find(name)?]))
        };
        let several_times = usage.rows.iter().any(|row| row.start != usage.rows[0].start)
            || self.hint.is_about_time
            || self.pair.sides.iter().any(|side| !side.version.times().is_empty());
        let several_resources = usage.rows.len() > 1;
        let tell = |row: &Row| {
            let (mut numbers, mut places, mut others) = (Vec::new(), String::new(), Vec::new());
            for (name, text) in &row.cells {
                match field(name).map(|field| &field.ty) {
                    Some(crate::lang::schema::FieldType::Number(_))
                        if text.ends_with(|c: char| c.is_ascii_digit()) =>
                    {
                        numbers.push(format!("{name} {text}"))
                    }
                    Some(crate::lang::schema::FieldType::Number(_))
                        if name.strip_suffix('s').is_some_and(|one| text.ends_with(&format!(" {one}"))) =>
                    {
                        numbers.push(format!("{}s", crate::base::text::with_thousands(text)))
                    }
                    Some(crate::lang::schema::FieldType::Number(_)) => {
                        numbers.push(format!("{} of {name}", crate::base::text::with_thousands(text)))
                    }
                    Some(crate::lang::schema::FieldType::Place) => places += &format!(" in {text}"),
                    _ if &**name == "resource" && !several_resources => {}
                    _ => others.push(format!("{name} {text}")),
                }
            }
            let what = if numbers.is_empty() { "a row".into() } else { join(numbers, " and ") };
            let length = row.length.as_ref().map(|length| format!(" for {length}")).unwrap_or_default();
            let when = if several_times { format!(" at {}", row.start) } else { String::new() };
            let others = if others.is_empty() { String::new() } else { format!(" ({})", join(others, ", ")) };
            format!("{what}{places}{length}{when}{others}")
        };
        let settings = usage.settings.iter().map(|(name, value)| format!(", with {name}={value}"));
        join(usage.rows.iter().map(tell), ", plus ") + &settings.collect::<String>()
    }
}
