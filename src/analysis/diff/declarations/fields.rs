//! Changes to the fields of a row and to the options: their types, units, choices and defaults.

use super::DeclarationChanges;
use crate::analysis::algebra::Normalizer;
use crate::analysis::diff::change::StructuralChange;
use crate::analysis::diff::contexts::{ContextValue, ContextVariable};
use crate::analysis::diff::side::TariffSide;
use crate::analysis::diff::witness::{Goal, Hint};
use crate::base::text::{Name, quoted_list};
use crate::base::units::{Unit, Units};
use crate::lang::interpret::Scope;
use crate::lang::ir::{ContractOption, Type};
use crate::lang::schema::{Choices, Field, FieldType, NumberType, Value};

/// Whether a cell that the old field takes may be refused by the new one.
pub fn accepts_less(old: &Field, new: &Field) -> bool {
    match (&old.ty, &new.ty) {
        (FieldType::Place, FieldType::Place) | (_, FieldType::Text) => false,
        (FieldType::Choice(a), FieldType::Choice(b)) => a
            .members()
            .iter()
            .flat_map(|member| member.spellings())
            .any(|spelling| b.find(spelling).is_none()),
        (FieldType::Number(a), FieldType::Number(b)) => {
            (a.allow_negative && !b.allow_negative) || a.unit.dimension() != b.unit.dimension()
        }
        _ => true,
    }
}

/// The form of an option's default, with other options as symbols.
pub fn default_form(side: &TariffSide, setting: &ContractOption) -> Option<crate::lang::ir::Fingerprint> {
    let scope: &dyn Scope = &side.tariff.schema.locations;
    setting.default.as_ref().map(|default| Normalizer { scope, charge_names: &side.charge_names }.of(default))
}

impl DeclarationChanges<'_> {
    /// Compares the type and the default of a field that both sides have.
    pub fn field(&mut self, old: &Field, new: &Field) {
        let Field { name, ty, default: _ } = new;
        match (&old.ty, ty) {
            (FieldType::Number(a), FieldType::Number(b)) => self.number(name, [a, b]),
            (FieldType::Choice(a), FieldType::Choice(b)) => {
                self.choices(ContextVariable::Field(name.clone()), name, [a, b])
            }
            (FieldType::Place, FieldType::Place) | (FieldType::Text, FieldType::Text) => {}
            _ => self.list.push(StructuralChange::new(
                "field",
                format!("The field `{name}` has another type"),
                Some(Hint::default()),
            )),
        }
        let default = |side: usize, field: &Field| match (field.default.as_ref()?, new.number()) {
            (Value::Number(value), Some(number)) => Some(number.unit.show(value)),
            (value, _) => Some(format!("`{}`", self.pair.sides[side].tariff.schema.name_of(value))),
        };
        let defaults = [default(0, old), default(1, new)];
        let hint =
            Hint { omitted: Some(ContextVariable::Field(name.clone())), goal: Goal::Any, ..Hint::default() };
        if defaults[0] != defaults[1] {
            let text = default_in_words(&format!("`{name}`"), defaults, "a row");
            self.list.push(StructuralChange::new("default", text, Some(hint)));
        }
    }

    /// Reports each unit of `kind`'s dimension that has a different size on each side. Usage may be written in any
    /// such unit, even one that no price uses.
    pub fn units(&mut self, kind: &Unit, [old, new]: [&Units; 2]) {
        let sizes = |unit: &String| {
            old.parse(unit).ok().zip(new.parse(unit).ok()).filter(|(a, b)| a.size() != b.size())
        };
        let resized: Vec<String> =
            new.names_of(kind.dimension()).into_iter().filter(|unit| sizes(unit).is_some()).collect();
        let (own, built_in): (Vec<_>, Vec<_>) = resized
            .iter()
            .partition(|unit| new.own.contains_key(unit.as_str()) || old.own.contains_key(unit.as_str()));
        if let (Some(a), Some(b), false) = (old.base, new.base, built_in.is_empty()) {
            let [a, b] = [a, b].map(|base| base.factor());
            let text = format!(
                "The unit base changed from {a} to {b}; prices and tiers are compared byte for byte, in the new units"
            );
            self.list
                .extend((a != b).then(|| StructuralChange::new("unit_base", text, Some(Hint::default()))));
        }
        for unit in own {
            self.list.push(StructuralChange::new(
                "unit",
                format!("The unit `{unit}` has another size"),
                Some(Hint { omits_units: true, ..Hint::default() }),
            ));
        }
    }

    fn number(&mut self, name: &Name, numbers: [&NumberType; 2]) {
        let [old, new] = numbers;
        self.units(&new.unit, [&old.units, &new.units]);
        let is_same = |a: &Unit, b: &Unit| a.dimension() == b.dimension() && a.size() == b.size();
        if !is_same(&old.unit, &new.unit) {
            let hint = Hint { omits_units: true, ..Hint::default() };
            self.add_if_different(
                "field",
                &format!("The unit of a bare number in `{name}`"),
                numbers.map(|number| number.unit.describe()),
                hint,
            );
        }
        let kind = numbers.map(|NumberType { measure, unit: _, units: _, allow_negative, due_at_start }| {
            let negative = if *allow_negative { " allow negative" } else { "" };
            format!("`{}{negative}{}`", measure.word(), if *due_at_start { " due at start" } else { "" })
        });
        self.add_if_different(
            "field",
            &format!("The field `{name}`"),
            kind,
            Hint { goal: Goal::Any, ..Hint::default() },
        );
    }

    /// Compares the members of a list of choices, and their other spellings.
    pub fn choices(&mut self, variable: ContextVariable, name: &Name, lists: [&Choices; 2]) {
        let hint = |value: &str, goal| Hint {
            contexts: vec![vec![(variable.clone(), ContextValue::Name(value.into()))]],
            goal,
            ..Hint::default()
        };
        for (side, verb) in [(0, "lost"), (1, "gained")] {
            let own: Vec<&str> =
                lists[side].names().filter(|member| lists[1 - side].named(member).is_none()).collect();
            let text = format!("`{name}` {verb} {}", quoted_list(&own, "and"));
            self.list.extend(
                own.first()
                    .map(|first| StructuralChange::new("choices", text, Some(hint(first, Goal::Refused)))),
            );
        }
        let kept = lists[0].members().iter().filter(|member| lists[1].named(&member.name).is_some());
        let dropped: Vec<&Name> =
            kept.flat_map(|member| member.spellings()).filter(|aka| lists[1].find(aka).is_none()).collect();
        let text = format!("`{name}` no longer takes {}", quoted_list(&dropped, "or"));
        self.list.extend(
            dropped
                .first()
                .map(|first| StructuralChange::new("choices", text, Some(hint(first, Goal::Refused)))),
        );
        for spelling in lists[0].members().iter().flat_map(|member| member.spellings()) {
            if let [Some(old), Some(new)] = lists.map(|list| list.find(spelling)) {
                self.add_if_different(
                    "choices",
                    &format!("What `{spelling}` means in `{name}`"),
                    [old, new].map(|m| format!("`{}`", m.name)),
                    hint(spelling, Goal::Total),
                );
            }
        }
    }

    /// Compares the type, the sign and the default of an option that both sides read.
    pub fn option(&mut self, old: &ContractOption, new: &ContractOption) {
        let ContractOption { name, ty, default: _, allow_negative, units } = new;
        match (&old.ty, ty) {
            (Type::Choice(a), Type::Choice(b)) => {
                self.choices(ContextVariable::Option(name.clone()), name, [a, b])
            }
            (Type::Number(a), Type::Number(b)) if a.dimension() == b.dimension() => {
                self.units(b, [&old.units, units]);
                if a.size() != b.size() {
                    let (what, hint) = (
                        format!("The unit of a bare number for `{name}`"),
                        Hint { omits_units: true, ..Hint::default() },
                    );
                    self.add_if_different("option", &what, [a.describe(), b.describe()], hint);
                }
            }
            (Type::Text, Type::Text) => {}
            _ => self.list.push(StructuralChange::new(
                "option",
                format!("The option `{name}` has another type"),
                None,
            )),
        }
        if old.allow_negative != *allow_negative {
            let text = format!(
                "The option `{name}` may {} be negative",
                if *allow_negative { "now" } else { "no longer" }
            );
            self.list.push(StructuralChange::new("option", text, None));
        }
        if default_form(&self.pair.sides[0], old) != default_form(&self.pair.sides[1], new) {
            let defaults = [old, new]
                .map(|option| Some(format!("`{}`", option.default.as_ref()?.written_out(&|_| true))));
            let hint = Hint {
                omitted: Some(ContextVariable::Option(name.clone())),
                goal: Goal::Any,
                ..Hint::default()
            };
            let text = default_in_words(&format!("the option `{name}`"), defaults, "an account");
            self.list.push(StructuralChange::new("default", text, Some(hint)));
        }
    }
}

/// Describes a changed default. `holder` is what may omit the value: "a row" or "an account".
fn default_in_words(what: &str, defaults: [Option<String>; 2], holder: &str) -> String {
    match defaults {
        [Some(old), Some(new)] if old == new => {
            format!("The default of {what} is still {old}, but that has another value")
        }
        [Some(old), Some(new)] => format!("The default of {what} changed from {old} to {new}"),
        [Some(old), None] => format!("The default of {what}, {old}, was removed: {holder} now needs a value"),
        [None, new] => {
            format!("The default of {what} is new: {holder} without a value gets {}", new.unwrap_or_default())
        }
    }
}
