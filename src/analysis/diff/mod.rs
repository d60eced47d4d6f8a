//! What changes between two tariffs, worked out from the IR. "No change" is reported only where it is proved.
//!
//! [`diff`] cuts time into epochs. In each, it compares the declarations (`declarations`) and then each charge
//! (`charge`), and looks for usage that shows each change (`witness`). `gate` decides `--fail-above`. `replay` and
//! `epoch_replay` rate real usage under both tariffs, and `plans` rates it under several.
//!
//! - **Side**: the old tariff (index 0) or the new one (index 1). An array of two holds a value for each side.
//! - **Epoch**: a time during which neither side changes its prices.
//! - **Form**: the fingerprint of an expression's normal form (`analysis::algebra`). Equal forms prove equal values.
//!   Different forms prove nothing.
//! - **Declaration**: anything in a tariff but its charges, such as the header, a field, an option or a pack.
//! - **Band**: a key that is computed from a row's numbers or time, such as a resolution class or peak hours.
//! - **Context**: a value for each variable that a charge branches on: its options that are choices or texts, its
//!   bands, and the fields that its other keys read.
//! - **Case**: one charge in one context.
//! - **Open option**: an option to which neither the user nor the context gives a value, such as a committed
//!   quantity.
//! - **Curve**: an amount as a piecewise linear function of one quantity, which is called the curve's **subject**.
//! - **Witness**: generated usage that has been rated on both sides, and gives different bills.

mod change;
mod charge;
mod contexts;
mod declarations;
pub mod epoch_replay;
mod exchange;
pub mod gate;
mod places;
pub mod plans;
pub mod replay;
mod side;
mod witness;

pub use change::StructuralChange;
pub use charge::{AmountDiff, ChargeDiff, KeyDiff, PriceDiff, PriceRange};
pub use witness::Witness;

use crate::base::diag::Diagnostic;
use crate::base::text::Name;
use crate::base::time::{Instant, Period, Zone};
use crate::engine::Profile;
use crate::lang::ir::{Fingerprint, Tariff};
use declarations::{hidden, paying, rates};
use exchange::Exchange;
use side::{TariffPair, between_versions};

/// In each epoch, a witness is sought for this many changes of each kind, and for this many charges.
const MAX_WITNESSES_PER_KIND: usize = 12;

/// All that differs between two tariffs.
pub struct Diff {
    pub titles: [Name; 2],
    /// The currency of all amounts in the diff.
    pub currency: Name,
    /// The new side's time zone, in which times are shown.
    pub zone: Zone,
    /// The epochs in which the sides differ, latest first.
    pub epochs: Vec<Epoch>,
}

impl Diff {
    /// An epoch's period in words, such as "from 2022-01-04".
    pub fn during(&self, period: Period) -> String {
        match (period.start, period.end) {
            (Instant::MIN, end) => format!("before {}", self.zone.short(end)),
            (start, Instant::MAX) => format!("from {}", self.zone.short(start)),
            (start, end) => format!("from {} until {}", self.zone.short(start), self.zone.short(end)),
        }
    }
}

/// What differs during an epoch. The user docs and the JSON output call an epoch a *stretch*.
pub struct Epoch {
    pub period: Period,
    /// The version in force on each side, in words. `None` for a side without versions.
    pub versions: [Option<String>; 2],
    pub changes: Vec<StructuralChange>,
    pub charges: Vec<ChargeDiff>,
    /// The clauses of packs that could not be compared, because one side declares them as unknown.
    pub unknown: Vec<String>,
}

impl Epoch {
    /// Whether the epoch lists a change to this charge.
    fn lists_charge(&self, charge: &Name) -> bool {
        self.charges.iter().any(|own| own.name == *charge)
            || self.changes.iter().any(|change| change.charge.as_ref() == Some(charge))
    }

    /// Whether the charge's lines may differ in the epoch, by a change of its own or a change to a declaration. An
    /// exchange rate does not count, because each charge that it moves is listed itself.
    fn may_affect(&self, charge: &Name) -> bool {
        self.lists_charge(charge)
            || self.changes.iter().any(|own| own.charge.is_none() && own.kind != rates::RATE)
    }
}

/// The index of the last version up to `newest` that differs from the version before it, or `newest` if none does.
/// `None` if `newest` is the first version.
pub fn latest_change(tariff: &Tariff, newest: usize) -> Option<usize> {
    let differs =
        |index: &usize| tariff.versions[*index].fingerprint() != tariff.versions[index - 1].fingerprint();
    (1..=newest).rev().find(differs).or((newest > 0).then_some(newest))
}

/// Compares the tariffs at every time in `window`. `settings` are the options that the user fixed, for each side.
pub fn diff(tariffs: [&Tariff; 2], settings: &[Profile; 2], window: Period) -> Result<Diff, Diagnostic> {
    let exchange = Exchange::between(&tariffs)?;
    // A bill in the window depends on the prices since the start of its period, and on all earlier prices if the
    // tariff reads past lines. Where periods differ by account, their start is unknown.
    let first_read = |tariff: &Tariff| match window.start {
        start if start == Instant::MIN || tariff.requirements.reads_past_lines || tariff.anchor.is_some() => {
            Instant::MIN
        }
        start => tariff.calendar.period_of(start).start,
    };
    let window = Period { start: first_read(tariffs[0]).min(first_read(tariffs[1])), ..window };
    // A version that changes nothing starts no new epoch.
    let fingerprints = |at| tariffs.map(|tariff| Some(tariff.versions[tariff.version_at(at)?].fingerprint()));
    let mut periods: Vec<(Period, [Option<Fingerprint>; 2])> =
        between_versions(tariffs).into_iter().map(|period| (period, fingerprints(period.start))).collect();
    periods.dedup_by(|later, earlier| {
        earlier.0.end = if later.1 == earlier.1 { later.0.end } else { earlier.0.end };
        later.1 == earlier.1
    });
    let periods = periods
        .into_iter()
        .rev()
        .map(|(period, _)| period)
        .filter(|period| !period.overlap(window).is_empty());
    let epochs = periods.map(|period| epoch(&TariffPair::new(exchange.sides(), settings, period)));
    Ok(Diff {
        titles: tariffs.map(|tariff| tariff.title.clone()),
        currency: exchange.currency.to_string().into(),
        zone: tariffs[1].calendar.zone.clone(),
        epochs: epochs
            .filter(|epoch| {
                !epoch.changes.is_empty() || !epoch.charges.is_empty() || !epoch.unknown.is_empty()
            })
            .collect(),
    })
}

/// Compares the sides during one epoch, and searches for witnesses.
fn epoch(pair: &TariffPair) -> Epoch {
    let versions = pair.sides.each_ref().map(|side| match (side.has_begun, &side.version.notice) {
        (false, _) => Some("no prices".into()),
        (true, notice) => notice.as_ref().map(|_| side.tariff.describe_version(side.version)),
    });
    let mut changes: Vec<_> = declarations::start_change(pair).into_iter().collect();
    let (mut charges, mut unknown) = (Vec::new(), Vec::new());
    if changes.is_empty() {
        changes = declarations::compare(pair);
        let own;
        (own, charges) = charge::compare_all(pair, changes.iter().any(|change| change.may_raise));
        // An exchange rate is reported only if some charge changes too.
        changes.extend(rates::compare(pair).into_iter().filter(|_| !own.is_empty() || !charges.is_empty()));
        changes.extend(own);
        changes.extend(paying::compare(pair, &mut unknown));
    }
    if changes.is_empty() && charges.is_empty() {
        changes.extend(hidden::compare(pair));
    }
    let mut sought: hashbrown::HashMap<&str, usize> = hashbrown::HashMap::new();
    for change in &mut changes {
        let count = sought.entry(change.kind).or_default();
        *count += 1;
        if let Some(hint) = change.hint.take().filter(|_| *count <= MAX_WITNESSES_PER_KIND) {
            change.set_witness(witness::find(pair, &hint));
        }
    }
    charges
        .iter_mut()
        .filter(|charge| charge.is_paired)
        .take(MAX_WITNESSES_PER_KIND)
        .for_each(|charge| charge.find_witnesses(pair));
    Epoch { period: pair.period, versions, changes, charges, unknown }
}
