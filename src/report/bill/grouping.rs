//! Adds up a bill's lines by account, time, charge or key.

use hashbrown::{HashMap, HashSet};

use crate::base::diag::{Code, Diagnostic};
use crate::base::num::Num;
use crate::base::text::{Name, quote, suggest};
use crate::base::time::Cadence;
use crate::engine::{Bill, Line};
use crate::lang::ir::Tariff;

/// A bill with more lines than this is summarised.
const MOST_ROWS: usize = 40;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Dimension {
    Account,
    Time(Cadence),
    Year,
    Charge,
    Key(Name),
    /// All the keys of each line, in one column.
    Keys,
}

impl Dimension {
    pub fn name(&self) -> &str {
        match self {
            Dimension::Account => "account",
            Dimension::Time(cadence) => cadence.noun(),
            Dimension::Year => "year",
            Dimension::Charge => "charge",
            Dimension::Key(name) => name,
            Dimension::Keys => "keys",
        }
    }
}

#[derive(Debug, Clone)]
pub struct Grouping {
    pub dimensions: Vec<Dimension>,
}

/// A value of a dimension: for programs, and for readers.
#[derive(Debug, Clone, Default)]
pub struct Label {
    pub value: Option<Name>,
    pub title: Name,
}

pub struct Group {
    pub labels: Vec<Label>,
    /// Where the lines' quantities are of one kind and add up.
    pub quantity: Option<(Num, Name)>,
    pub amount: Num,
    lines: usize,
}

impl Group {
    fn add(&mut self, first: &Line, line: &Line) {
        self.amount += &line.amount.into();
        self.lines += 1;
        match (&mut self.quantity, line.quantity) {
            (_, own) if self.lines == 1 => {
                self.quantity = own.map(|(quantity, unit)| (quantity.into(), unit.clone()))
            }
            (Some((sum, unit)), Some((more, own))) if unit == own && quantities_add(first, line) => {
                *sum += &more.into()
            }
            _ => self.quantity = None,
        }
    }
}

impl Grouping {
    /// Reads the words after `--by`.
    pub fn parse(words: &[String], tariff: &Tariff) -> Result<Grouping, Diagnostic> {
        let own = tariff.calendar.cadence;
        let times = own
            .and_longer()
            .filter(|cadence| *cadence == own || *cadence != Cadence::Yearly)
            .map(Dimension::Time);
        let keys = tariff.key_names().into_iter().map(|name| Dimension::Key(name.into()));
        let known: Vec<Dimension> = keys
            .chain([Dimension::Account, Dimension::Charge])
            .chain(times)
            .chain([Dimension::Year])
            .collect();
        let mut dimensions = Vec::new();
        for word in words.iter().map(|word| word.trim()) {
            let found = match (known.iter().find(|dimension| dimension.name() == word), word) {
                (Some(dimension), _) => vec![dimension.clone()],
                (None, "period") => vec![Dimension::Time(own)],
                (None, "line") => Grouping::by_line(own).dimensions,
                (None, _) => {
                    let help = suggest(
                        word,
                        known.iter().map(Dimension::name).chain(["period", "line"]),
                        "this bill can be grouped by",
                    );
                    return Err(Diagnostic::new(
                        Code::BadCall,
                        format!("--by: cannot group by {}", quote(word)),
                    )
                    .with_help(help));
                }
            };
            found
                .into_iter()
                .for_each(|new| dimensions.extend(Some(new).filter(|new| !dimensions.contains(new))));
        }
        Ok(Grouping { dimensions })
    }

    pub fn by_line(cadence: Cadence) -> Grouping {
        Grouping {
            dimensions: vec![
                Dimension::Account,
                Dimension::Time(cadence),
                Dimension::Charge,
                Dimension::Keys,
            ],
        }
    }

    /// The most detailed grouping that fits a screen.
    pub fn fitting(bill: &Bill) -> Grouping {
        use Dimension::{Account, Charge, Keys};
        if bill.lines.count() <= MOST_ROWS {
            return Grouping::by_line(bill.calendar.cadence);
        }
        let fits = |grouping: &Grouping| {
            let (mut seen, mut marks, mut labels) = (HashSet::new(), HashSet::new(), Labels::new(bill));
            bill.lines().filter(|line| marks.insert(grouping.mark(line))).all(|line| {
                seen.insert(
                    grouping
                        .dimensions
                        .iter()
                        .map(|dimension| labels.of(dimension, &line).value)
                        .collect::<Vec<_>>(),
                );
                seen.len() <= MOST_ROWS
            })
        };
        let choices = [vec![Account, Charge, Keys], vec![Account, Charge], vec![Account], vec![Charge, Keys]];
        choices
            .into_iter()
            .map(|dimensions| Grouping { dimensions })
            .find(fits)
            .unwrap_or(Grouping { dimensions: vec![Charge] })
    }

    /// Lines with one mark are in one group. It is quick to find, since lines share what it is made of.
    fn mark(&self, line: &Line) -> [usize; 5] {
        let mut mark = [0; 5];
        for dimension in &self.dimensions {
            match dimension {
                Dimension::Account => mark[0] = line.account().map_or(0, |name| name.as_ptr().addr()),
                Dimension::Time(_) | Dimension::Year => mark[1] = std::ptr::from_ref(line.period).addr(),
                Dimension::Charge => mark[2] = std::ptr::from_ref(&**line.charge).addr(),
                Dimension::Key(_) | Dimension::Keys => {
                    (mark[3], mark[4]) = (
                        line.keys.as_ptr().addr(),
                        line.part.map_or(0, |part| std::ptr::from_ref(part).addr()),
                    );
                    if line.part.is_some() {
                        mark[1] = std::ptr::from_ref(line.period).addr()
                    }
                }
            }
        }
        mark
    }

    /// The groups in order: accounts and times by value, charges and keys as the bill has them.
    pub fn groups(&self, bill: &Bill) -> Vec<Group> {
        let mut labels = Labels::new(bill);
        let mut index: HashMap<Vec<Option<Name>>, usize> = HashMap::new();
        let mut first_seen: HashMap<Vec<Option<Name>>, usize> = HashMap::new();
        let mut groups: Vec<(Vec<Rank>, Line, Group)> = Vec::new();
        let mut marked: HashMap<[usize; 5], usize> = HashMap::new();
        for line in bill.lines() {
            let place = || {
                let own: Vec<Label> =
                    self.dimensions.iter().map(|dimension| labels.of(dimension, &line)).collect();
                let values: Vec<Option<Name>> = own.iter().map(|label| label.value.clone()).collect();
                *index.entry(values).or_insert_with_key(|values| {
                    let rank = |(position, dimension): (usize, &Dimension)| match dimension {
                        Dimension::Account | Dimension::Year => Rank::Text(values[position].clone()),
                        Dimension::Time(_) => Rank::Time(labels.start(dimension, &line)),
                        _ => Rank::Seen(
                            *first_seen.entry(values[..=position].to_vec()).or_insert(groups.len()),
                        ),
                    };
                    let ranks = self.dimensions.iter().enumerate().map(rank).collect();
                    groups.push((
                        ranks,
                        line,
                        Group { labels: own, quantity: None, amount: Num::ZERO, lines: 0 },
                    ));
                    groups.len() - 1
                })
            };
            let at = *marked.entry(self.mark(&line)).or_insert_with(place);
            let (_, first, group) = &mut groups[at];
            group.add(first, &line);
        }
        groups.sort_by(|a, b| a.0.cmp(&b.0));
        groups.into_iter().map(|(.., group)| group).collect()
    }
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    Text(Option<Name>),
    Time(crate::base::time::Instant),
    Seen(usize),
}

/// Traffic adds up over lines. Peaks do not.
fn quantities_add(a: &Line, b: &Line) -> bool {
    a.charge.name == b.charge.name && b.charge.has_summable_quantity()
}

struct Labels<'a> {
    bill: &'a Bill,
    times: HashMap<(Cadence, crate::base::time::Instant), Name>,
}

impl<'a> Labels<'a> {
    fn new(bill: &'a Bill) -> Labels<'a> {
        Labels { bill, times: HashMap::new() }
    }

    fn start(&self, dimension: &Dimension, line: &Line) -> crate::base::time::Instant {
        let start = line.period.period.start;
        if let Dimension::Time(cadence) = dimension {
            self.bill.calendar.by(*cadence).start_for(start)
        } else {
            start
        }
    }

    fn of(&mut self, dimension: &Dimension, line: &Line) -> Label {
        let plain = |text: Name| Label { value: Some(text.clone()), title: text };
        let joined = |part: fn(&crate::engine::LineKey) -> &Name| {
            crate::base::text::join(
                line.keys.iter().map(|key| part(key).to_string()).chain(line.part_label(&self.bill.calendar)),
                ", ",
            )
            .into()
        };
        match dimension {
            Dimension::Account => line.account.clone().map(plain).unwrap_or_default(),
            Dimension::Year => plain(line.period.start[..4].into()),
            Dimension::Time(cadence) => {
                let (start, calendar) = (line.period.period.start, self.bill.calendar.by(*cadence));
                plain(
                    self.times
                        .entry((*cadence, start))
                        .or_insert_with(|| calendar.label(calendar.start_for(start)).into())
                        .clone(),
                )
            }
            Dimension::Charge => {
                Label { value: Some(line.charge.name.clone()), title: line.charge.label().into() }
            }
            Dimension::Keys => {
                Label { value: Some(joined(|key| &key.value)), title: joined(|key| &key.title) }
            }
            Dimension::Key(name) => {
                let key = line.keys.iter().find(|key| key.name == *name);
                key.map(|key| Label { value: Some(key.value.clone()), title: key.title.clone() })
                    .unwrap_or_default()
            }
        }
    }
}
