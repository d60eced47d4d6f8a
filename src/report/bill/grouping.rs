//! Adds up a bill's lines by account, time, charge or key.

use hashbrown::{HashMap, HashSet};

use crate::base::diag::{Code, Diagnostic};
use crate::base::num::Num;
use crate::base::text::{Name, quote, suggest};
use crate::base::time::Cadence;
use crate::engine::{Bill, Line};
use crate::lang::ir::Tariff;

/// A bill with more lines than this is summarised, unless the user chooses a grouping.
const MAX_ROWS: usize = 40;

/// Something that lines can be grouped by.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum GroupDimension {
    Account,
    Time(Cadence),
    Year,
    Charge,
    Key(Name),
    /// All the keys of each line, in one column.
    Keys,
}

impl GroupDimension {
    pub fn name(&self) -> &str {
        match self {
            GroupDimension::Account => "account",
            GroupDimension::Time(cadence) => cadence.noun(),
            GroupDimension::Year => "year",
            GroupDimension::Charge => "charge",
            GroupDimension::Key(name) => name,
            GroupDimension::Keys => "keys",
        }
    }
}

/// The dimensions to group by, outermost first.
#[derive(Debug, Clone)]
pub struct Grouping {
    pub dimensions: Vec<GroupDimension>,
}

/// A group's value in one dimension: `value` for programs, and `title` for readers.
#[derive(Debug, Clone, Default)]
pub struct GroupLabel {
    pub value: Option<Name>,
    pub title: Name,
}

/// The sum of the lines that have the same value in each dimension.
pub struct LineGroup {
    pub labels: Vec<GroupLabel>,
    /// The total quantity and its unit. `None` unless the lines' quantities can be added up.
    pub quantity: Option<(Num, Name)>,
    pub amount: Num,
    lines: usize,
}

impl LineGroup {
    /// Adds a line. `first` is the group's first line.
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
            .map(GroupDimension::Time);
        let keys = tariff.key_names().into_iter().map(|name| GroupDimension::Key(name.into()));
        let known: Vec<GroupDimension> = keys
            .chain([GroupDimension::Account, GroupDimension::Charge])
            .chain(times)
            .chain([GroupDimension::Year])
            .collect();
        let mut dimensions = Vec::new();
        for word in words.iter().map(|word| word.trim()) {
            let found = match (known.iter().find(|dimension| dimension.name() == word), word) {
                (Some(dimension), _) => vec![dimension.clone()],
                (None, "period") => vec![GroupDimension::Time(own)],
                (None, "line") => Grouping::by_line(own).dimensions,
                (None, _) => {
                    let help = suggest(
                        word,
                        known.iter().map(GroupDimension::name).chain(["period", "line"]),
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

    /// The grouping in which each line is a group.
    pub fn by_line(cadence: Cadence) -> Grouping {
        Grouping {
            dimensions: vec![
                GroupDimension::Account,
                GroupDimension::Time(cadence),
                GroupDimension::Charge,
                GroupDimension::Keys,
            ],
        }
    }

    /// The most detailed grouping that fits a screen.
    pub fn fitting(bill: &Bill) -> Grouping {
        use GroupDimension::{Account, Charge, Keys};
        if bill.lines.count() <= MAX_ROWS {
            return Grouping::by_line(bill.calendar.cadence);
        }
        let fits = |grouping: &Grouping| {
            let (mut seen, mut seen_addresses, mut labels) =
                (HashSet::new(), HashSet::new(), LabelCache::new(bill));
            bill.lines().filter(|line| seen_addresses.insert(grouping.addresses(line))).all(|line| {
                seen.insert(
                    grouping
                        .dimensions
                        .iter()
                        .map(|dimension| labels.of(dimension, &line).value)
                        .collect::<Vec<_>>(),
                );
                seen.len() <= MAX_ROWS
            })
        };
        let choices = [vec![Account, Charge, Keys], vec![Account, Charge], vec![Account], vec![Charge, Keys]];
        choices
            .into_iter()
            .map(|dimensions| Grouping { dimensions })
            .find(fits)
            .unwrap_or(Grouping { dimensions: vec![Charge] })
    }

    /// A key that is quick to hash: the addresses of the values that a line shares with other lines. Lines with equal
    /// addresses are in one group. Lines with different addresses may be too, and are then matched by their labels.
    fn addresses(&self, line: &Line) -> [usize; 5] {
        let mut addresses = [0; 5];
        for dimension in &self.dimensions {
            match dimension {
                GroupDimension::Account => {
                    addresses[0] = line.account().map_or(0, |name| name.as_ptr().addr())
                }
                GroupDimension::Time(_) | GroupDimension::Year => {
                    addresses[1] = std::ptr::from_ref(line.period).addr()
                }
                GroupDimension::Charge => addresses[2] = std::ptr::from_ref(&**line.charge).addr(),
                GroupDimension::Key(_) | GroupDimension::Keys => {
                    (addresses[3], addresses[4]) = (
                        line.keys.as_ptr().addr(),
                        line.part.map_or(0, |part| std::ptr::from_ref(part).addr()),
                    );
                    if line.part.is_some() {
                        addresses[1] = std::ptr::from_ref(line.period).addr()
                    }
                }
            }
        }
        addresses
    }

    /// The groups in order: accounts and times by value, charges and keys as the bill has them.
    pub fn groups(&self, bill: &Bill) -> Vec<LineGroup> {
        let mut labels = LabelCache::new(bill);
        let mut index: HashMap<Vec<Option<Name>>, usize> = HashMap::new();
        let mut first_seen: HashMap<Vec<Option<Name>>, usize> = HashMap::new();
        let mut groups: Vec<(Vec<GroupOrder>, Line, LineGroup)> = Vec::new();
        let mut by_addresses: HashMap<[usize; 5], usize> = HashMap::new();
        for line in bill.lines() {
            let place = || {
                let own: Vec<GroupLabel> =
                    self.dimensions.iter().map(|dimension| labels.of(dimension, &line)).collect();
                let values: Vec<Option<Name>> = own.iter().map(|label| label.value.clone()).collect();
                *index.entry(values).or_insert_with_key(|values| {
                    let rank = |(position, dimension): (usize, &GroupDimension)| match dimension {
                        GroupDimension::Account | GroupDimension::Year => {
                            GroupOrder::Text(values[position].clone())
                        }
                        GroupDimension::Time(_) => GroupOrder::Time(labels.start(dimension, &line)),
                        _ => GroupOrder::Seen(
                            *first_seen.entry(values[..=position].to_vec()).or_insert(groups.len()),
                        ),
                    };
                    let ranks = self.dimensions.iter().enumerate().map(rank).collect();
                    groups.push((
                        ranks,
                        line,
                        LineGroup { labels: own, quantity: None, amount: Num::ZERO, lines: 0 },
                    ));
                    groups.len() - 1
                })
            };
            let at = *by_addresses.entry(self.addresses(&line)).or_insert_with(place);
            let (_, first, group) = &mut groups[at];
            group.add(first, &line);
        }
        groups.sort_by(|a, b| a.0.cmp(&b.0));
        groups.into_iter().map(|(.., group)| group).collect()
    }
}

/// What a group sorts by in one dimension.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum GroupOrder {
    Text(Option<Name>),
    Time(crate::base::time::Instant),
    /// The order of first appearance in the bill.
    Seen(usize),
}

/// Whether two lines' quantities can be added up. Traffic can, and peaks cannot.
fn quantities_add(a: &Line, b: &Line) -> bool {
    a.charge.name == b.charge.name && b.charge.has_summable_quantity()
}

/// Makes the labels of lines, and keeps those of periods, which are slow to format.
struct LabelCache<'a> {
    bill: &'a Bill,
    times: HashMap<(Cadence, crate::base::time::Instant), Name>,
}

impl<'a> LabelCache<'a> {
    fn new(bill: &'a Bill) -> LabelCache<'a> {
        LabelCache { bill, times: HashMap::new() }
    }

    /// The start of the period of `dimension` in which a line starts.
    fn start(&self, dimension: &GroupDimension, line: &Line) -> crate::base::time::Instant {
        let start = line.period.period.start;
        if let GroupDimension::Time(cadence) = dimension {
            self.bill.calendar.by(*cadence).start_for(start)
        } else {
            start
        }
    }

    fn of(&mut self, dimension: &GroupDimension, line: &Line) -> GroupLabel {
        let plain = |text: Name| GroupLabel { value: Some(text.clone()), title: text };
        let joined = |part: fn(&crate::engine::LineKey) -> &Name| {
            crate::base::text::join(
                line.keys.iter().map(|key| part(key).to_string()).chain(line.part_label(&self.bill.calendar)),
                ", ",
            )
            .into()
        };
        match dimension {
            GroupDimension::Account => line.account.clone().map(plain).unwrap_or_default(),
            GroupDimension::Year => plain(line.period.start[..4].into()),
            GroupDimension::Time(cadence) => {
                let (start, calendar) = (line.period.period.start, self.bill.calendar.by(*cadence));
                plain(
                    self.times
                        .entry((*cadence, start))
                        .or_insert_with(|| calendar.label(calendar.start_for(start)).into())
                        .clone(),
                )
            }
            GroupDimension::Charge => {
                GroupLabel { value: Some(line.charge.name.clone()), title: line.charge.label().into() }
            }
            GroupDimension::Keys => {
                GroupLabel { value: Some(joined(|key| &key.value)), title: joined(|key| &key.title) }
            }
            GroupDimension::Key(name) => {
                let key = line.keys.iter().find(|key| key.name == *name);
                key.map(|key| GroupLabel { value: Some(key.value.clone()), title: key.title.clone() })
                    .unwrap_or_default()
            }
        }
    }
}
