//! The two sides of a diff during one epoch, with their charges matched up.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::exchange::CurrencyConverter;
use crate::analysis::algebra::{PriceRangeCache, RangeAnalysis};
use crate::base::num::Num;
use crate::base::text::Name;
use crate::base::time::{Instant, Period};
use crate::base::units::Unit;
use crate::engine::Profile;
use crate::lang::interpret::{EvalError, EvalResult, Scope};
use crate::lang::ir::{Charge, Expr, Fingerprint, Kind, Tariff, Version};
use crate::lang::schema::{Locations, Value};

/// One of the two tariffs during an epoch.
pub struct TariffSide<'a> {
    pub tariff: &'a Tariff,
    /// The version in force, or the first version if the tariff has not begun.
    pub version: &'a Version,
    /// Whether the tariff has prices during the epoch.
    pub has_begun: bool,
    /// The options that the user fixed.
    pub settings: &'a Profile,
    /// What one unit of this side's currency is worth in the common currency.
    pub rate: Num,
    /// On the old side, the new name of each charge that both sides have. Empty on the new side.
    pub charge_names: BTreeMap<Name, Name>,
    /// The charges that read as zero in this side's formulas.
    pub zeroed_charges: Vec<Name>,
    tables: PriceRangeCache,
}

/// The kinds of prepaid pack that cover a charge.
#[derive(Debug, Clone, Copy, Default)]
pub struct PackCover {
    pub in_units: bool,
    pub in_money: bool,
}

impl PackCover {
    pub fn is_any(self) -> bool {
        self.in_units || self.in_money
    }
}

impl TariffSide<'_> {
    /// Works out the range of values of this side's expressions, given what `scope` knows.
    pub fn limits<'s>(&'s self, scope: &'s dyn Scope) -> RangeAnalysis<'s> {
        let mut limits = RangeAnalysis::new(&self.tariff.schema, scope, &self.tables);
        limits.calendar = Some(&self.tariff.calendar);
        limits
    }

    pub fn cover(&self, charge: &Name) -> PackCover {
        let packs =
            || self.version.packs.iter().filter(|pack| pack.covers.iter().any(|own| own.charge == *charge));
        PackCover {
            in_units: packs().any(|pack| !pack.is_money),
            in_money: packs().any(|pack| pack.is_money),
        }
    }
}

/// As a scope, a side knows only the options that the user fixed and the charges that read as zero.
impl Scope for TariffSide<'_> {
    fn locations(&self) -> &Locations {
        &self.tariff.schema.locations
    }

    fn leaf(&self, expr: &Expr) -> EvalResult {
        match &expr.kind {
            Kind::Option(setting) => self.settings.get(&setting.name).cloned().ok_or(EvalError::Unknown),
            Kind::Charge(charge) if self.zeroed_charges.contains(&charge.name) => {
                Ok(Value::Number(Num::ZERO))
            }
            _ => Err(EvalError::Unknown),
        }
    }
}

/// One charge on the old and the new side. At least one side has it.
pub type ChargePair<'a> = [Option<&'a Arc<Charge>>; 2];

/// The old and the new tariff during one epoch.
pub struct TariffPair<'a> {
    pub sides: [TariffSide<'a>; 2],
    /// The new side's charges in their order, then the charges that were removed.
    pub charges: Vec<ChargePair<'a>>,
    pub period: Period,
    /// The common currency.
    pub currency: &'a Unit,
}

impl<'a> TariffPair<'a> {
    pub fn new(
        converters: [&CurrencyConverter<'a>; 2],
        settings: &'a [Profile; 2],
        period: Period,
    ) -> TariffPair<'a> {
        let mut sides = [0, 1].map(|index| {
            let tariff = converters[index].tariff;
            let version = tariff.version_at(period.start);
            TariffSide {
                tariff,
                version: &tariff.versions[version.unwrap_or(0)],
                has_begun: version.is_some(),
                settings: &settings[index],
                rate: converters[index].rate(period.start).clone(),
                charge_names: BTreeMap::new(),
                zeroed_charges: Vec::new(),
                tables: PriceRangeCache::default(),
            }
        });
        let charges = match_charges(sides[0].version, sides[1].version);
        sides[0].charge_names = charges
            .iter()
            .filter_map(|[old, new]| Some(((*old)?.name.clone(), (*new)?.name.clone())))
            .collect();
        // A formula may still name a renamed charge as the other side calls it. No charge has that name here, so it
        // is zero.
        let renamed = sides[0].charge_names.iter().filter(|(old, new)| old != new);
        let (old_names, new_names) = renamed.map(|(old, new)| (old.clone(), new.clone())).unzip();
        (sides[0].zeroed_charges, sides[1].zeroed_charges) = (new_names, old_names);
        TariffPair { sides, charges, period, currency: converters[1].currency() }
    }

    /// This pair, with each charge that only one side has read as zero.
    pub fn on_common_charges(mut self) -> TariffPair<'a> {
        for (index, side) in self.sides.iter_mut().enumerate() {
            let own =
                self.charges.iter().filter(|pair| pair[1 - index].is_none()).filter_map(|pair| pair[index]);
            side.zeroed_charges.extend(own.map(|charge| charge.name.clone()));
        }
        self
    }

    /// Whether a name is the old or the new one of a renamed charge.
    pub fn is_renamed(&self, name: &Name) -> bool {
        self.sides[0].charge_names.iter().any(|(old, new)| old != new && [old, new].contains(&name))
    }

    /// The kinds of pack that cover a charge on every side that has the charge. A pack that only one side has is
    /// reported as a change of its own.
    pub fn cover(&self, charges: ChargePair) -> PackCover {
        let each = (0..2).filter_map(|side| Some(self.sides[side].cover(&charges[side]?.name)));
        each.reduce(|a, b| PackCover {
            in_units: a.in_units && b.in_units,
            in_money: a.in_money && b.in_money,
        })
        .unwrap_or_default()
    }

    /// Whether the epoch starts or ends inside a billing period, at a change that takes effect at once.
    pub fn splits_periods(&self) -> bool {
        let edges = [self.period.start, self.period.end]
            .into_iter()
            .filter(|edge| ![Instant::MIN, Instant::MAX].contains(edge));
        let splits = |edge, tariff: &Tariff| {
            tariff.changes_at_once() && (tariff.anchor.is_some() || !tariff.calendar.starts_period(edge))
        };
        edges.into_iter().any(|edge| self.sides.iter().any(|side| splits(edge, side.tariff)))
    }

    /// The index of the side whose units and names the report uses: the new side, unless its currency is not the
    /// common one.
    pub fn reporting_side(&self) -> usize {
        usize::from(self.sides[1].tariff.currency.dimension() == self.currency.dimension())
    }
}

/// The times from the start of each version of either tariff to the next such start, in order.
pub fn between_versions(tariffs: [&Tariff; 2]) -> Vec<Period> {
    let starts: BTreeSet<Instant> =
        tariffs.iter().flat_map(|tariff| &tariff.versions).map(|version| version.from).collect();
    let ends = starts.iter().skip(1).chain([&Instant::MAX]);
    starts.iter().zip(ends).map(|(start, end)| Period { start: *start, end: *end }).collect()
}

/// Matches the charges of two versions: first by name, then by an equal definition, then by kind and billed meters.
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
