//! Changes to the header, the fields of a row, the sets of times, and the options.
//!
//! Each declaration is destructured without `..`, so that a field added to its type does not compile until it is
//! compared here.

use std::collections::{BTreeMap, BTreeSet};

use crate::analysis::algebra::Forms;
use crate::analysis::diff::change::StructuralChange;
use crate::analysis::diff::contexts::{ContextValue, ContextVariable};
use crate::analysis::diff::side::{TariffPair, TariffSide};
use crate::analysis::diff::witness::{Goal, Hint};
use crate::base::text::{Name, quoted_list};
use crate::base::time::Calendar;
use crate::base::units::{Unit, Units};
use crate::lang::interpret::Scope;
use crate::lang::ir::{Expr, Kind, Setting, Tariff, Type};
use crate::lang::schema::{Choices, Field, FieldType, NumberType, Schema, Value};

/// The change to report if one side has no prices yet during the epoch.
pub fn start_change(pair: &TariffPair) -> Option<StructuralChange> {
    let late = pair.sides.iter().position(|side| !side.has_begun)?;
    let (tariff, which) = (pair.sides[late].tariff, ["old", "new"][late]);
    let text =
        format!("The {which} tariff has no prices before {}", tariff.calendar.zone.short(tariff.start()));
    Some(StructuralChange::new("start", text, Some(Hint { goal: Goal::Refused, ..Hint::default() })))
}

/// The fields and options that a side reads anywhere, by name.
pub fn read_by<'a>(side: &TariffSide<'a>) -> (BTreeMap<Name, &'a Field>, BTreeMap<Name, &'a Setting>) {
    let (mut fields, mut options) = (BTreeMap::new(), BTreeMap::new());
    let closing = side.tariff.closing.iter().flat_map(Expr::all_parts);
    options.extend(side.tariff.anchor.iter().map(|option| (option.name.clone(), &**option)));
    for part in side
        .version
        .charges
        .iter()
        .flat_map(|charge| charge.all_parts())
        .chain(closing)
        .chain(side.version.paying_parts().flat_map(Expr::all_parts))
    {
        match &part.kind {
            Kind::Field { id, name, .. } => _ = fields.insert(name.clone(), &side.tariff.schema.fields[*id]),
            Kind::Option(setting) => _ = options.insert(setting.name.clone(), &**setting),
            _ => {}
        }
    }
    (fields, options)
}

/// The changes to the header, the sets of times, the fields and the options.
pub fn compare(pair: &TariffPair) -> Vec<StructuralChange> {
    let mut changes = DeclarationChanges { pair, list: Vec::new() };
    let [(old_fields, old_options), (new_fields, new_options)] = pair.sides.each_ref().map(read_by);
    changes.header();
    changes.times();
    let [old, new] = &pair.sides;
    for field in &new.tariff.schema.fields {
        let Some(before) = old.tariff.schema.find(&field.name).map(|id| &old.tariff.schema.fields[id]) else {
            continue;
        };
        // A field that no charge reads still decides which rows are refused.
        let is_read = old_fields.contains_key(&field.name) && new_fields.contains_key(&field.name);
        if is_read || accepts_less(before, field) {
            changes.field(before, field);
        }
    }
    for (name, before) in old_options.iter().filter(|(name, _)| !new.settings.contains_key(*name)) {
        new_options.get(name).into_iter().for_each(|option| changes.option(before, option));
    }
    // An option that only one side reads still decides, on the other side, which values a contract may have.
    let is_read_once = |name: &Name| old_options.contains_key(name) != new_options.contains_key(name);
    for option in new
        .version
        .options
        .iter()
        .filter(|own| is_read_once(&own.name) && !new.settings.contains_key(&own.name))
    {
        let before = old.version.options.iter().find(|own| own.name == option.name);
        if let (Some(Type::Choice(a)), Type::Choice(b)) = (before.map(|own| &own.ty), &option.ty) {
            changes.choices(ContextVariable::Option(option.name.clone()), &option.name, [a, b]);
        }
    }
    for pack in &new.version.packs {
        changes.units(&pack.unit, [&old.version.units, &new.version.units]);
    }
    let mut seen = BTreeSet::new();
    changes.list.retain(|change| seen.insert(change.text.clone()));
    changes.list
}

/// Whether a cell that the old field takes may be refused by the new one.
fn accepts_less(old: &Field, new: &Field) -> bool {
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
pub fn default_form(side: &TariffSide, setting: &Setting) -> Option<crate::lang::ir::Fingerprint> {
    let scope: &dyn Scope = &side.tariff.schema.locations;
    setting.default.as_ref().map(|default| Forms { scope, charge_names: &side.charge_names }.of(default))
}

/// Collects the changes to declarations.
struct DeclarationChanges<'a> {
    pair: &'a TariffPair<'a>,
    list: Vec<StructuralChange>,
}

impl DeclarationChanges<'_> {
    /// Adds "`what` changed from OLD to NEW" if the two texts differ.
    fn add_if_different(&mut self, kind: &'static str, what: &str, [old, new]: [String; 2], hint: Hint) {
        if old != new {
            self.list.push(StructuralChange::new(
                kind,
                format!("{what} changed from {old} to {new}"),
                Some(hint),
            ));
        }
    }

    /// Compares the currency, the calendar, the rounding and the kind of usage.
    fn header(&mut self) {
        let tariffs = self.pair.sides.each_ref().map(|side| side.tariff);
        let Tariff {
            // Compared here, or by the rest of the diff.
            currency: _,
            calendar: Calendar { zone: _, cadence: _, anchor: _ },
            anchor: _,
            hold: _,
            rounding: _,
            closing: _,
            schema: Schema { resource: _, fields: _, locations: _ },
            versions: _,
            // Derived from the fields above, or without effect on amounts.
            needs: _,
            title: _,
            citations: _,
            examples: _,
            sources: _,
        } = tariffs[1];
        let over_time = || Hint { is_about_time: true, goal: Goal::Periods, ..Hint::default() };
        let rate = format!(
            " (one {} is taken as {} {})",
            tariffs[1 - self.pair.reporting_side()].currency,
            self.pair.sides[1 - self.pair.reporting_side()].rate,
            self.pair.currency
        );
        if tariffs[0].currency.dimension() != tariffs[1].currency.dimension() {
            self.list.push(StructuralChange::harmless(
                "currency",
                format!("The currency changed from {} to {}{rate}", tariffs[0].currency, tariffs[1].currency),
            ));
        }
        if !tariffs[0].calendar.zone.agrees_with(&tariffs[1].calendar.zone, self.pair.period) {
            self.add_if_different(
                "timezone",
                "The time zone",
                tariffs.map(|tariff| tariff.calendar.zone.to_string()),
                over_time(),
            );
        }
        self.add_if_different(
            "period",
            "Billing",
            tariffs.map(|tariff| match &tariff.anchor {
                Some(option) => format!("{} from `{}`", tariff.calendar.cadence.adverb(), option.name),
                None => tariff.calendar.describe(),
            }),
            over_time(),
        );
        let [old, new] = tariffs
            .map(|tariff| tariff.hold.map_or("not stated".into(), |hold| format!("`{}`", hold.words())));
        if old != new
            && tariffs.iter().any(|tariff| {
                tariff.anchor.is_some() || tariff.versions.iter().any(|version| !version.options.is_empty())
            })
        {
            let text = format!("When a change inside a period takes hold was {old} and is now {new}");
            self.list.push(StructuralChange::new("period", text, None));
        }
        let rounding = tariffs
            .map(|tariff| tariff.line_rounding())
            .map(|rounding| format!("{} to {}", rounding.mode.words(), rounding.step));
        self.add_if_different(
            "rounding",
            "The rounding of lines",
            rounding.map(|text| format!("`{text}`")),
            Hint { avoids_round_numbers: true, ..Hint::default() },
        );
        let rows = tariffs.map(|tariff| {
            if tariff.schema.resource.is_some() { "spans or changes of resources" } else { "separate events" }
                .into()
        });
        self.add_if_different("usage", "What rows are", rows, Hint::default());
        let forms = self.pair.sides.each_ref().map(|side| {
            side.tariff.closing.as_ref().map(|closing| {
                Forms { scope: &side.tariff.schema.locations, charge_names: &side.charge_names }.of(closing)
            })
        });
        if forms[0] != forms[1] {
            let closing = tariffs.map(|tariff| {
                tariff
                    .closing
                    .as_ref()
                    .map_or("none".into(), |closing| format!("`{}`", closing.written_out(&|_| true)))
            });
            let text =
                format!("The state that closes a resource changed from {} to {}", closing[0], closing[1]);
            self.list.push(StructuralChange::new("usage", text, Some(Hint::default())));
        }
    }

    /// Compares the `times` declarations that have the same name on both sides.
    fn times(&mut self) {
        let [old, new] = self.pair.sides.each_ref().map(|side| side.version.times());
        let pairs = new.iter().filter_map(|new| Some([*old.iter().find(|old| old.name == new.name)?, *new]));
        for sets in pairs.filter(|[old, new]| old.fingerprint != new.fingerprint) {
            let bands = crate::base::lists::distinct(sets.iter().flat_map(|times| times.choices.names()));
            let told = bands.into_iter().filter_map(|band| {
                let [old, new] =
                    sets.map(|times| times.choices.position(band).map_or("never", |at| &times.texts[at]));
                (old != new).then(|| format!("`{band}` was {old} and is now {new}"))
            });
            let told = Some(crate::base::text::join(told, "; ")).filter(|told| !told.is_empty());
            let text = format!(
                "The times of `{}` changed: {}",
                sets[1].name,
                told.unwrap_or("its bands have another order".into())
            );
            self.list.push(StructuralChange::new(
                "times",
                text,
                Some(Hint { is_about_time: true, ..Hint::default() }),
            ));
        }
    }

    fn field(&mut self, old: &Field, new: &Field) {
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
    fn units(&mut self, kind: &Unit, [old, new]: [&Units; 2]) {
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
    fn choices(&mut self, variable: ContextVariable, name: &Name, lists: [&Choices; 2]) {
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

    fn option(&mut self, old: &Setting, new: &Setting) {
        let Setting { name, ty, default: _, allow_negative, units } = new;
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
