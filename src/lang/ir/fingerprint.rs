//! Content hashes, which tell whether two expressions, charges or versions compute the same.

use std::hash::Hash;

use xxhash_rust::xxh3::Xxh3;

use super::{Charge, ContractOption, Key, Type, Version};
use crate::base::units::Units;

/// A hash of what something computes. It leaves out `let` names, spans, titles and the spelling of units.
///
/// It may differ between builds, so it must never be stored.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Fingerprint(u128);

impl Fingerprint {
    pub fn of(content: &impl Hash) -> Fingerprint {
        Fingerprint::build(|hasher| content.hash(hasher))
    }

    /// A cheap fingerprint of the sequence of `self` and `next`.
    pub fn then(self, next: Fingerprint) -> Fingerprint {
        Fingerprint(self.0.rotate_left(7).wrapping_mul(3) ^ next.0)
    }

    pub fn build(write: impl FnOnce(&mut Xxh3)) -> Fingerprint {
        let mut hasher = Xxh3::new();
        write(&mut hasher);
        Fingerprint(hasher.digest128())
    }
}

impl Version {
    /// Equal for versions of one tariff that are written alike.
    ///
    /// The patterns name each ignored field, so that a new field does not compile until it is hashed or ignored here.
    pub fn fingerprint(&self) -> Fingerprint {
        let Version { from: _, notice: _, options, charges, packs: _, policies: _, alerts: _, units } = self;
        let charges = charges.iter().map(|charge| {
            let names: Vec<_> = charge.keys.iter().map(|key| &key.name).collect();
            (&charge.name, charge.ordered_fingerprint(), names)
        });
        let options = options.iter().map(|option| {
            let ContractOption { name, ty, default, allow_negative, units } = &**option;
            let default = default.as_ref().map(|default| default.fingerprint);
            (name, type_fingerprint(ty), default, allow_negative, units.base.map(|base| base.factor()))
        });
        let Units { base: _, own } = units;
        let units = own.iter().map(|(name, unit)| (name, unit.size()));
        let outlines = self.outlines();
        let clauses = outlines
            .iter()
            .flat_map(|own| own.clauses.iter().map(|clause| (&own.name, &clause.label, clause.fingerprint)));
        Fingerprint::of(&(
            charges.collect::<Vec<_>>(),
            options.collect::<Vec<_>>(),
            units.collect::<Vec<_>>(),
            clauses.collect::<Vec<_>>(),
        ))
    }
}

impl Charge {
    /// Equal for charges that are written alike and also sort their lines alike, which depends on the types of the
    /// keys.
    pub fn ordered_fingerprint(&self) -> Fingerprint {
        // The fields from `grouping` to `lines` follow from the others and from the packs.
        let Charge {
            name: _,
            title: _,
            kind,
            keys,
            when,
            bill,
            grouping: _,
            billed: _,
            condition_meters: _,
            specs: _,
            is_due_without_rows: _,
            earlier: _,
            lines: _,
            citations: _,
            span: _,
        } = self;
        let keys = keys.iter().map(|Key { name: _, expr }| (expr.fingerprint, type_fingerprint(&expr.ty)));
        let when = when.as_ref().map(|when| when.fingerprint);
        Fingerprint::of(&(kind, keys.collect::<Vec<_>>(), when, bill.fingerprint))
    }
}

fn type_fingerprint(ty: &Type) -> Fingerprint {
    match ty {
        Type::Number(unit) => Fingerprint::of(&(unit.size(), unit.dimension())),
        Type::Choice(choices) => {
            let members = choices.members().iter().map(|member| member.spellings().collect::<Vec<_>>());
            Fingerprint::of(&members.collect::<Vec<_>>())
        }
        Type::Bool | Type::Text | Type::Place => Fingerprint::of(&std::mem::discriminant(ty)),
    }
}
