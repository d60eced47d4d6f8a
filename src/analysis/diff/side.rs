//! The two sides of a comparison during one stretch of time.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::analysis::algebra::{Limits, Tables};
use crate::base::diag::{Code, Diagnostic};
use crate::base::num::Num;
use crate::base::text::Name;
use crate::base::time::{Instant, Period};
use crate::base::units::Unit;
use crate::engine::Profile;
use crate::lang::interpret::{Outcome, Scope, Stop};
use crate::lang::ir::{Charge, Expr, Fingerprint, Kind, Tariff, Version};
use crate::lang::schema::{Locations, Value};

/// Brings amounts into one currency: that of the tariff which declares the others as units.
pub struct Exchange<'a> {
    lead: &'a Tariff,
}

impl<'a> Exchange<'a> {
    pub fn between(tariffs: impl AsRef<[&'a Tariff]>) -> Result<Exchange<'a>, Diagnostic> {
        let tariffs = tariffs.as_ref();
        let converts = |exchange: &Exchange| {
            tariffs.iter().all(|tariff| {
                exchange
                    .lead
                    .versions
                    .iter()
                    .all(|version| exchange.rate_in(version, &tariff.currency).is_some())
            })
        };
        tariffs.iter().rev().map(|lead| Exchange { lead }).find(converts).ok_or_else(|| {
            let mut currencies: Vec<String> =
                tariffs.iter().map(|tariff| tariff.currency.to_string()).collect();
            currencies.dedup();
            let (first, last) = (
                currencies.first().cloned().unwrap_or_default(),
                currencies.last().cloned().unwrap_or_default(),
            );
            Diagnostic::new(
                Code::NoRate,
                format!(
                    "the tariffs are in {}, and none declares a rate",
                    crate::base::text::list(&currencies, "and")
                ),
            )
            .with_help(format!("add one to the tariff in {last}, as `unit {first} = RATE {last}`, with what one {first} is worth"))
        })
    }

    pub fn currency(&self) -> &'a Unit {
        &self.lead.currency
    }

    fn rate_in(&self, version: &Version, currency: &Unit) -> Option<Num> {
        if currency.dimension() == self.currency().dimension() {
            return Some(Num::ONE);
        }
        let declared = version.units.own.get(currency.to_string().as_str())?;
        (declared.dimension() == self.currency().dimension()).then(|| declared.size().clone())
    }

    /// What one of a tariff's currency is worth at an instant.
    pub fn rate(&self, tariff: &Tariff, at: Instant) -> Num {
        self.rate_in(&self.lead.versions[self.lead.version_at(at).unwrap_or(0)], &tariff.currency)
            .unwrap_or(Num::ONE)
    }
}

pub struct Side<'a> {
    pub tariff: &'a Tariff,
    /// The first version, if the tariff has not begun.
    pub version: &'a Version,
    pub has_begun: bool,
    pub settings: &'a Profile,
    pub rate: Num,
    /// The new name of each charge that was renamed.
    pub charge_names: BTreeMap<Name, Name>,
    /// The charges that are to be read as zero.
    pub ignored: Vec<Name>,
    tables: Tables,
}

/// The kinds of pack that cover a charge.
#[derive(Debug, Clone, Copy, Default)]
pub struct Covered {
    pub in_units: bool,
    pub in_money: bool,
}

impl Covered {
    pub fn is_any(self) -> bool {
        self.in_units || self.in_money
    }
}

impl Side<'_> {
    pub fn limits<'s>(&'s self, scope: &'s dyn Scope) -> Limits<'s> {
        let mut limits = Limits::new(&self.tariff.schema, scope, &self.tables);
        limits.calendar = Some(&self.tariff.calendar);
        limits
    }

    pub fn cover(&self, charge: &Name) -> Covered {
        let packs =
            || self.version.packs.iter().filter(|pack| pack.covers.iter().any(|own| own.charge == *charge));
        Covered { in_units: packs().any(|pack| !pack.is_money), in_money: packs().any(|pack| pack.is_money) }
    }
}

/// A scope that knows only the options that the user fixed.
impl Scope for Side<'_> {
    fn locations(&self) -> &Locations {
        &self.tariff.schema.locations
    }

    fn leaf(&self, expr: &Expr) -> Outcome {
        match &expr.kind {
            Kind::Option(setting) => self.settings.get(&setting.name).cloned().ok_or(Stop::Unknown),
            Kind::Charge(charge) if self.ignored.contains(&charge.name) => Ok(Value::Number(Num::ZERO)),
            _ => Err(Stop::Unknown),
        }
    }
}

/// A charge on each side that has it.
pub type ChargePair<'a> = [Option<&'a Arc<Charge>>; 2];

/// The old side, then the new.
pub struct Pair<'a> {
    pub sides: [Side<'a>; 2],
    pub charges: Vec<ChargePair<'a>>,
    pub period: Period,
    pub currency: &'a Unit,
}

impl<'a> Pair<'a> {
    pub fn new(
        tariffs: [&'a Tariff; 2],
        settings: &'a [Profile; 2],
        exchange: &Exchange<'a>,
        period: Period,
    ) -> Pair<'a> {
        let mut sides = [0, 1].map(|index| {
            let (tariff, version) = (tariffs[index], tariffs[index].version_at(period.start));
            let (rate, charge_names) = (exchange.rate(tariff, period.start), BTreeMap::new());
            Side {
                tariff,
                version: &tariff.versions[version.unwrap_or(0)],
                has_begun: version.is_some(),
                settings: &settings[index],
                rate,
                charge_names,
                ignored: Vec::new(),
                tables: Tables::default(),
            }
        });
        let charges = match_charges(sides[0].version, sides[1].version);
        sides[0].charge_names = charges
            .iter()
            .filter_map(|[old, new]| Some(((*old)?.name.clone(), (*new)?.name.clone())))
            .collect();
        // Each name of a renamed charge can still be read on the side that lacks it, where it is zero.
        let renamed = sides[0].charge_names.iter().filter(|(old, new)| old != new);
        let (old_names, new_names) = renamed.map(|(old, new)| (old.clone(), new.clone())).unzip();
        (sides[0].ignored, sides[1].ignored) = (new_names, old_names);
        Pair { sides, charges, period, currency: exchange.currency() }
    }

    /// The same sides, reading as zero each charge that only one of them has.
    pub fn on_common_charges(mut self) -> Pair<'a> {
        for (index, side) in self.sides.iter_mut().enumerate() {
            let own =
                self.charges.iter().filter(|pair| pair[1 - index].is_none()).filter_map(|pair| pair[index]);
            side.ignored.extend(own.map(|charge| charge.name.clone()));
        }
        self
    }

    /// Whether a name is the old or the new one of a renamed charge.
    pub fn is_renamed(&self, name: &Name) -> bool {
        self.sides[0].charge_names.iter().any(|(old, new)| old != new && [old, new].contains(&name))
    }

    /// The packs that cover a charge on each side that has it. A pack that only one side has is a change of its own.
    pub fn cover(&self, charges: ChargePair) -> Covered {
        let each = (0..2).filter_map(|side| Some(self.sides[side].cover(&charges[side]?.name)));
        each.reduce(|a, b| Covered { in_units: a.in_units && b.in_units, in_money: a.in_money && b.in_money })
            .unwrap_or_default()
    }

    /// Whether the time being compared starts or ends inside a period, at a change that takes hold at once.
    pub fn splits_periods(&self) -> bool {
        let edges = [self.period.start, self.period.end]
            .into_iter()
            .filter(|edge| ![Instant::DAWN, Instant::NEVER].contains(edge));
        let splits = |edge, tariff: &Tariff| {
            tariff.changes_at_once() && (tariff.anchor.is_some() || !tariff.calendar.starts_period(edge))
        };
        edges.into_iter().any(|edge| self.sides.iter().any(|side| splits(edge, side.tariff)))
    }

    /// The side whose units and names the report uses: the new one, unless it is in another currency.
    pub fn lead(&self) -> usize {
        usize::from(self.sides[1].tariff.currency.dimension() == self.currency.dimension())
    }
}

/// Charges pair up by name. Of the rest, two pair up if they are alike, or else bill the same meters.
pub fn match_charges<'a>(old: &'a Version, new: &'a Version) -> Vec<ChargePair<'a>> {
    let mut left: Vec<Option<&Arc<Charge>>> = old.charges.iter().map(Some).collect();
    let mut pairs: Vec<ChargePair> = new.charges.iter().map(|charge| [None, Some(charge)]).collect();
    let likenesses: [fn(&Charge) -> Option<Fingerprint>; 3] = [
        |charge| Some(Fingerprint::of(&charge.name)),
        |charge| Some(charge.fingerprint()),
        |charge| {
            charge.billed.first().map(|_| {
                Fingerprint::of(&(
                    charge.kind,
                    charge.billed.iter().map(|m| m.fingerprint).collect::<Vec<_>>(),
                ))
            })
        },
    ];
    for likeness in likenesses {
        let mut waiting: hashbrown::HashMap<Fingerprint, Vec<usize>> = hashbrown::HashMap::new();
        for (index, likeness) in
            left.iter().enumerate().rev().filter_map(|(index, charge)| Some((index, likeness((*charge)?)?)))
        {
            waiting.entry(likeness).or_default().push(index);
        }
        for [old, new] in pairs.iter_mut().filter(|[old, _]| old.is_none()) {
            *old = new.and_then(|new| left[waiting.get_mut(&likeness(new)?)?.pop()?].take());
        }
    }
    pairs.extend(left.into_iter().flatten().map(|old| [Some(old), None]));
    pairs
}
