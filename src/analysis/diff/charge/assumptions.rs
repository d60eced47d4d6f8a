//! What must hold for the ranges of a charge to be true of a bill.

use std::collections::BTreeSet;

use super::AmountDiff;
use super::case::ChargeCase;
use crate::base::text::{Name, quoted_list};
use crate::lang::interpret::holds;
use crate::lang::ir::{Key, Kind};

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Assumption {
    PriceAlone,
    OneRegion,
    SameRows,
    NoPack,
    Condition,
    NoCorrections,
    SameCharges,
    WholePeriod,
}

impl Assumption {
    fn words(&self) -> &'static str {
        match self {
            Assumption::PriceAlone => "that the line is only what its price comes to",
            Assumption::OneRegion => "usage in one region (in several, a bill can change by more)",
            Assumption::SameRows => "the same rows in the line on both sides",
            Assumption::NoPack => "no pack",
            Assumption::Condition => "that its condition holds",
            Assumption::NoCorrections => "a quantity that is not negative",
            Assumption::SameCharges => "the same amounts in the charges that it reads",
            Assumption::WholePeriod => "a whole period at these prices",
        }
    }
}

/// The assumptions of all cases of one charge.
#[derive(Default)]
pub struct Assumptions {
    plain: BTreeSet<Assumption>,
    /// The options that were taken at their defaults.
    defaults: BTreeSet<Name>,
}

impl Assumptions {
    /// Adds the assumptions behind the amounts of one case.
    pub fn observe(&mut self, case: &ChargeCase, amounts: &AmountDiff) {
        let charges = || (0..2).filter_map(|side| Some((side, case.active(side)?)));
        let has_condition = charges().any(|(side, charge)| {
            charge.when.as_ref().is_some_and(|when| !matches!(holds(when, &case.pair.sides[side]), Ok(true)))
        });
        let has_pack = charges().any(|(side, charge)| case.pair.sides[side].cover(&charge.name).is_any());
        let has_other_lines = case
            .structure(0, true)
            .zip(case.structure(1, true))
            .is_some_and(|(old, new)| old.lines != new.lines);
        let found = [
            (!amounts.is_whole, Assumption::PriceAlone),
            (has_other_lines, Assumption::SameRows),
            (has_pack, Assumption::NoPack),
            (has_condition && !amounts.includes_condition, Assumption::Condition),
            (amounts.may_be_negative, Assumption::NoCorrections),
            (case.pair.splits_periods(), Assumption::WholePeriod),
        ];
        self.plain.extend(found.into_iter().filter(|(applies, _)| *applies).map(|(_, own)| own));
        let open = case.open_options().filter(|part| amounts.uses_defaults && part.unit().is_some());
        self.defaults.extend(open.filter_map(|part| match &part.kind {
            Kind::Option(setting) => setting.default.as_ref().map(|_| setting.name.clone()),
            _ => None,
        }));
    }

    /// Records that the sides sort rows into lines differently. `keys` are the charge's keys on both sides.
    pub fn regrouped<'k>(&mut self, mut keys: impl Iterator<Item = &'k Key>) {
        self.plain.insert(if keys.any(Key::is_geographic) {
            Assumption::OneRegion
        } else {
            Assumption::SameRows
        });
    }

    /// Records that the charge reads another charge that changes.
    pub fn follows_a_change(&mut self) {
        self.plain.insert(Assumption::SameCharges);
    }

    pub fn in_words(&self) -> Vec<String> {
        let whose = if self.defaults.len() == 1 { "its default" } else { "their defaults" };
        let defaults =
            (!self.defaults.is_empty()).then(|| format!("{} at {whose}", quoted_list(&self.defaults, "and")));
        self.plain.iter().map(|own| own.words().into()).chain(defaults).collect()
    }
}
