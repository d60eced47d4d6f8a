//! What changes between two tariffs, worked out from the IR. It never says "no change" unless it has proved that.

mod charge;
mod contexts;
pub mod gate;
mod paying;
mod place_names;
mod places;
pub mod plans;
mod rates;
pub mod replay;
mod settings;
mod side;
pub mod stretches;
mod witness;

use std::collections::BTreeSet;

pub use charge::{Amounts, ChargeDiff, Entry, PriceRange, Prices};
pub use side::Exchange;
pub use witness::Witness;

use crate::base::diag::Diagnostic;
use crate::base::text::Name;
use crate::base::time::{Instant, Period, Zone};
use crate::engine::Profile;
use crate::lang::ir::{Fingerprint, Tariff};
use side::Pair;
use witness::Hint;

/// An example is sought for this many changes of each kind.
const WITNESSES_OF_A_KIND: usize = 12;

pub struct Diff {
    pub titles: [Name; 2],
    pub currency: Name,
    pub zone: Zone,
    /// The stretches of time in which the sides differ, latest first.
    pub epochs: Vec<Epoch>,
}

impl Diff {
    /// Such as "from 2022-01-04".
    pub fn during(&self, period: Period) -> String {
        match (period.start, period.end) {
            (Instant::DAWN, end) => format!("before {}", self.zone.short(end)),
            (start, Instant::NEVER) => format!("from {}", self.zone.short(start)),
            (start, end) => format!("from {} until {}", self.zone.short(start), self.zone.short(end)),
        }
    }
}

pub struct Epoch {
    pub period: Period,
    /// The version in force on each side, where the side has versions.
    pub versions: [Option<String>; 2],
    pub changes: Vec<Change>,
    pub charges: Vec<ChargeDiff>,
    /// What could not be compared, since one side does not know it.
    pub unknown: Vec<String>,
}

impl Epoch {
    /// Whether it has a change to a charge itself.
    fn names(&self, charge: &Name) -> bool {
        self.charges.iter().any(|own| own.name == *charge)
            || self.changes.iter().any(|change| change.charge.as_ref() == Some(charge))
    }

    /// Whether the lines of a charge may differ in it. Those that a rate moves are named.
    fn touches(&self, charge: &Name) -> bool {
        self.names(charge) || self.changes.iter().any(|own| own.charge.is_none() && own.kind != rates::RATE)
    }
}

/// A change of structure, in words.
pub struct Change {
    pub kind: &'static str,
    pub charge: Option<Name>,
    pub text: String,
    /// The two forms, where the words cannot say how they differ.
    pub forms: Option<[String; 2]>,
    pub witness: Option<Witness>,
    /// False only if it is known to raise no amount.
    may_raise: bool,
    hint: Option<Hint>,
}

impl Change {
    fn new(kind: &'static str, text: String, hint: Option<Hint>) -> Change {
        Change { kind, charge: None, text, forms: None, witness: None, may_raise: true, hint }
    }

    fn harmless(kind: &'static str, text: String) -> Change {
        Change { may_raise: false, ..Change::new(kind, text, None) }
    }

    /// Takes in the outcome of the search for a witness.
    fn settle(&mut self, witness: Option<Witness>) {
        match (&witness, self.kind) {
            (Some(_), "formula" | "keys") => {}
            (Some(_), charge::UNPROVED) => self.confirm(),
            (Some(_), _) => self.forms = None,
            (None, charge::UNPROVED) => {}
            (None, _) => self.text += "; found no bill that differs, and cannot prove that none does",
        }
        if self.kind == "formula" && self.forms.take_if(|[old, new]| old == new).is_some() {
            self.text =
                self.text.replace("its formula changed", "a table or a set of times that it reads changed");
        }
        self.witness = witness;
    }
}

/// The last version up to `newest` that is written differently from the one before it, or else `newest` itself.
pub fn latest_change(tariff: &Tariff, newest: usize) -> Option<usize> {
    let differs =
        |index: &usize| tariff.versions[*index].fingerprint() != tariff.versions[index - 1].fingerprint();
    (1..=newest).rev().find(differs).or((newest > 0).then_some(newest))
}

/// Compares the tariffs at every time in `window`. `settings` are the options that the user fixed, for each side.
pub fn diff(tariffs: [&Tariff; 2], settings: &[Profile; 2], window: Period) -> Result<Diff, Diagnostic> {
    let exchange = Exchange::between(tariffs)?;
    // The bills of the window also depend on the start of their first period, and perhaps on all earlier lines.
    let first_read = |tariff: &Tariff| match window.start {
        start if start == Instant::DAWN || tariff.needs.reads_past_lines || tariff.anchor.is_some() => {
            Instant::DAWN
        }
        start => tariff.calendar.period_of(start).start,
    };
    let window = Period { start: first_read(tariffs[0]).min(first_read(tariffs[1])), ..window };
    let starts: BTreeSet<Instant> =
        tariffs.iter().flat_map(|tariff| &tariff.versions).map(|version| version.from).collect();
    let ends = starts.iter().skip(1).chain([&Instant::NEVER]);
    // A version that changes nothing starts no new epoch.
    let mut periods: Vec<(Period, [Option<Fingerprint>; 2])> = starts
        .iter()
        .zip(ends)
        .map(|(start, end)| {
            (
                Period { start: *start, end: *end },
                tariffs.map(|tariff| Some(tariff.versions[tariff.version_at(*start)?].fingerprint())),
            )
        })
        .collect();
    periods.dedup_by(|later, earlier| {
        earlier.0.end = if later.1 == earlier.1 { later.0.end } else { earlier.0.end };
        later.1 == earlier.1
    });
    let periods = periods
        .into_iter()
        .rev()
        .map(|(period, _)| period)
        .filter(|period| !period.overlap(window).is_empty());
    let epochs = periods.map(|period| epoch(&Pair::new(tariffs, settings, &exchange, period)));
    Ok(Diff {
        titles: tariffs.map(|tariff| tariff.title.clone()),
        currency: exchange.currency().to_string().into(),
        zone: tariffs[1].calendar.zone.clone(),
        epochs: epochs
            .filter(|epoch| {
                !epoch.changes.is_empty() || !epoch.charges.is_empty() || !epoch.unknown.is_empty()
            })
            .collect(),
    })
}

fn epoch(pair: &Pair) -> Epoch {
    let versions = pair.sides.each_ref().map(|side| match (side.has_begun, &side.version.notice) {
        (false, _) => Some("no prices".into()),
        (true, notice) => notice.as_ref().map(|_| side.tariff.describe_version(side.version)),
    });
    let mut changes: Vec<_> = settings::beginning(pair).into_iter().collect();
    let (mut charges, mut unknown) = (Vec::new(), Vec::new());
    if changes.is_empty() {
        changes = settings::compare(pair);
        changes.extend(places::compare(pair));
        let own;
        (own, charges) = charge::compare_all(pair, changes.iter().any(|change| change.may_raise));
        // A rate that moves no charge is no change.
        changes.extend(rates::compare(pair).into_iter().filter(|_| !own.is_empty() || !charges.is_empty()));
        changes.extend(own);
        changes.extend(paying::compare(pair, &mut unknown));
    }
    if changes.is_empty() && charges.is_empty() {
        changes.extend(settings::unseen(pair));
    }
    let mut sought: hashbrown::HashMap<&str, usize> = hashbrown::HashMap::new();
    for change in &mut changes {
        let count = sought.entry(change.kind).or_default();
        *count += 1;
        if let Some(hint) = change.hint.take().filter(|_| *count <= WITNESSES_OF_A_KIND) {
            change.settle(witness::find(pair, &hint));
        }
    }
    charges
        .iter_mut()
        .filter(|charge| charge.is_paired)
        .take(WITNESSES_OF_A_KIND)
        .for_each(|charge| charge.find_witnesses(pair));
    Epoch { period: pair.period, versions, changes, charges, unknown }
}
