//! Changes to the header, the fields of a row, and the options.
//!
//! Each declaration is taken apart by name, so that a new field of one does not compile until it is compared.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::Change;
use super::contexts::{Point, Variable};
use super::side::{Pair, Side};
use super::witness::{Hint, Test};
use crate::analysis::algebra::Forms;
use crate::base::text::{Name, quoted_list};
use crate::base::time::Calendar;
use crate::base::units::{Unit, Units};
use crate::lang::interpret::Scope;
use crate::lang::ir::{Charge, Expr, Kind, Setting, Tariff, Type};
use crate::lang::schema::{Choices, Field, FieldType, NumberType, Schema, Value};

/// The change, if only one side has prices at this time.
pub fn beginning(pair: &Pair) -> Option<Change> {
    let late = pair.sides.iter().position(|side| !side.has_begun)?;
    let (tariff, which) = (pair.sides[late].tariff, ["old", "new"][late]);
    let text =
        format!("The {which} tariff has no prices before {}", tariff.calendar.zone.short(tariff.start()));
    Some(Change::new("start", text, Some(Hint { test: Test::Refused, ..Hint::default() })))
}

/// The fields and options that some charge reads, by name.
fn read_by<'a>(side: &Side<'a>) -> (BTreeMap<Name, &'a Field>, BTreeMap<Name, &'a Setting>) {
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

pub fn compare(pair: &Pair) -> Vec<Change> {
    let mut changes = Changes { pair, list: Vec::new() };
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
    // Where only one side reads an option, the other still decides which values a contract may have.
    let is_read_once = |name: &Name| old_options.contains_key(name) != new_options.contains_key(name);
    for option in new
        .version
        .options
        .iter()
        .filter(|own| is_read_once(&own.name) && !new.settings.contains_key(&own.name))
    {
        let before = old.version.options.iter().find(|own| own.name == option.name);
        if let (Some(Type::Choice(a)), Type::Choice(b)) = (before.map(|own| &own.ty), &option.ty) {
            changes.choices(Variable::Option(option.name.clone()), &option.name, [a, b]);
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

/// Differences that no amount shows, for sides whose charges are otherwise the same.
pub fn unseen(pair: &Pair) -> Vec<Change> {
    let needs = pair.sides.each_ref().map(|side| {
        let (fields, options) = read_by(side);
        let fields = fields.into_iter().filter(|(_, field)| field.default.is_none()).map(|(name, _)| name);
        let is_needed =
            |(name, option): &(Name, &Setting)| option.default.is_none() && !side.settings.contains_key(name);
        fields.chain(options.into_iter().filter(is_needed).map(|(name, _)| name)).collect::<BTreeSet<_>>()
    });
    // A charge that is restated at once has two lines in that period, and each is rounded.
    let cut = pair.sides.each_ref().map(|side| {
        let start = pair.period.start;
        let is_inside = side.tariff.anchor.is_some() || !side.tariff.calendar.starts_period(start);
        let before = side.tariff.version_at(start).and_then(|index| index.checked_sub(1));
        let before =
            before.filter(|_| side.version.from == start && is_inside && side.tariff.changes_at_once());
        let charges = before.iter().flat_map(|index| &side.tariff.versions[*index].charges);
        let is_restated = |old: &&Arc<Charge>| {
            side.version
                .charges
                .iter()
                .any(|own| own.name == old.name && own.fingerprint() != old.fingerprint())
        };
        charges.filter(is_restated).map(|charge| charge.name.clone()).collect::<BTreeSet<_>>()
    });
    let mut changes = Vec::new();
    for (side, which) in ["old", "new"].into_iter().enumerate() {
        let only = |names: &[BTreeSet<Name>; 2]| quoted_list(names[side].difference(&names[1 - side]), "and");
        if let names = only(&needs)
            && !names.is_empty()
        {
            changes.push(Change::new(
                "field",
                format!("Only the {which} side needs a value for {names}"),
                None,
            ));
        }
        if let names = only(&cut)
            && !names.is_empty()
        {
            let text = format!(
                "Only the {which} side bills {names} in two parts in the first period, and rounds each"
            );
            // A pack cannot cover a quantity in two parts.
            let may_raise = cut[side].iter().any(|name| pair.sides[side].cover(name).is_any());
            changes.push(Change { may_raise, ..Change::new("period", text, None) });
        }
    }
    changes
}

/// The form of an option's default, with other options as symbols.
pub fn default_form(side: &Side, setting: &Setting) -> Option<crate::lang::ir::Fingerprint> {
    let scope: &dyn Scope = &side.tariff.schema.locations;
    setting.default.as_ref().map(|default| Forms { scope, charge_names: &side.charge_names }.of(default))
}

struct Changes<'a> {
    pair: &'a Pair<'a>,
    list: Vec<Change>,
}

impl Changes<'_> {
    fn note(&mut self, kind: &'static str, what: &str, [old, new]: [String; 2], hint: Hint) {
        if old != new {
            self.list.push(Change::new(kind, format!("{what} changed from {old} to {new}"), Some(hint)));
        }
    }

    fn header(&mut self) {
        let tariffs = self.pair.sides.each_ref().map(|side| side.tariff);
        let Tariff {
            // These are compared below.
            currency: _,
            calendar: Calendar { zone: _, cadence: _, anchor: _ },
            anchor: _,
            hold: _,
            rounding: _,
            closing: _,
            schema: Schema { resource: _, fields: _, locations: _ },
            versions: _,
            // These follow from the rest, or are no part of a bill's amounts.
            needs: _,
            title: _,
            citations: _,
            examples: _,
            sources: _,
        } = tariffs[1];
        let over_time = || Hint { is_about_time: true, test: Test::Periods, ..Hint::default() };
        let rate = format!(
            " (one {} is taken as {} {})",
            tariffs[1 - self.pair.lead()].currency,
            self.pair.sides[1 - self.pair.lead()].rate,
            self.pair.currency
        );
        if tariffs[0].currency.dimension() != tariffs[1].currency.dimension() {
            self.list.push(Change::harmless(
                "currency",
                format!("The currency changed from {} to {}{rate}", tariffs[0].currency, tariffs[1].currency),
            ));
        }
        if !tariffs[0].calendar.zone.agrees_with(&tariffs[1].calendar.zone, self.pair.period) {
            self.note(
                "timezone",
                "The time zone",
                tariffs.map(|tariff| tariff.calendar.zone.to_string()),
                over_time(),
            );
        }
        self.note(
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
            self.list.push(Change::new("period", text, None));
        }
        let rounding = tariffs
            .map(|tariff| tariff.line_rounding())
            .map(|rounding| format!("{} to {}", rounding.mode.words(), rounding.step));
        self.note(
            "rounding",
            "The rounding of lines",
            rounding.map(|text| format!("`{text}`")),
            Hint { wants_odd: true, ..Hint::default() },
        );
        let rows = tariffs.map(|tariff| {
            if tariff.schema.resource.is_some() { "spans or changes of resources" } else { "separate events" }
                .into()
        });
        self.note("usage", "What rows are", rows, Hint::default());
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
            self.list.push(Change::new("usage", text, Some(Hint::default())));
        }
    }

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
            self.list.push(Change::new("times", text, Some(Hint { is_about_time: true, ..Hint::default() })));
        }
    }

    fn field(&mut self, old: &Field, new: &Field) {
        let Field { name, ty, default: _ } = new;
        match (&old.ty, ty) {
            (FieldType::Number(a), FieldType::Number(b)) => self.number(name, [a, b]),
            (FieldType::Choice(a), FieldType::Choice(b)) => {
                self.choices(Variable::Field(name.clone()), name, [a, b])
            }
            (FieldType::Place, FieldType::Place) | (FieldType::Text, FieldType::Text) => {}
            _ => self.list.push(Change::new(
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
        let hint = Hint { left_out: Some(Variable::Field(name.clone())), test: Test::Any, ..Hint::default() };
        if defaults[0] != defaults[1] {
            let text = default_in_words(&format!("`{name}`"), defaults, "a row");
            self.list.push(Change::new("default", text, Some(hint)));
        }
    }

    /// A value may be in any unit of its kind, so each name that both sides know must mean the same.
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
            self.list.extend((a != b).then(|| Change::new("unit_base", text, Some(Hint::default()))));
        }
        for unit in own {
            self.list.push(Change::new(
                "unit",
                format!("The unit `{unit}` has another size"),
                Some(Hint { is_bare: true, ..Hint::default() }),
            ));
        }
    }

    fn number(&mut self, name: &Name, numbers: [&NumberType; 2]) {
        let [old, new] = numbers;
        self.units(&new.unit, [&old.units, &new.units]);
        let is_same = |a: &Unit, b: &Unit| a.dimension() == b.dimension() && a.size() == b.size();
        if !is_same(&old.unit, &new.unit) {
            let hint = Hint { is_bare: true, ..Hint::default() };
            self.note(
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
        self.note("field", &format!("The field `{name}`"), kind, Hint { test: Test::Any, ..Hint::default() });
    }

    fn choices(&mut self, variable: Variable, name: &Name, lists: [&Choices; 2]) {
        let hint = |value: &str, test| Hint {
            contexts: vec![vec![(variable.clone(), Point::Name(value.into()))]],
            test,
            ..Hint::default()
        };
        for (side, verb) in [(0, "lost"), (1, "gained")] {
            let own: Vec<&str> =
                lists[side].names().filter(|member| lists[1 - side].named(member).is_none()).collect();
            let text = format!("`{name}` {verb} {}", quoted_list(&own, "and"));
            self.list.extend(
                own.first().map(|first| Change::new("choices", text, Some(hint(first, Test::Refused)))),
            );
        }
        let kept = lists[0].members().iter().filter(|member| lists[1].named(&member.name).is_some());
        let dropped: Vec<&Name> =
            kept.flat_map(|member| member.spellings()).filter(|aka| lists[1].find(aka).is_none()).collect();
        let text = format!("`{name}` no longer takes {}", quoted_list(&dropped, "or"));
        self.list.extend(
            dropped.first().map(|first| Change::new("choices", text, Some(hint(first, Test::Refused)))),
        );
        for spelling in lists[0].members().iter().flat_map(|member| member.spellings()) {
            if let [Some(old), Some(new)] = lists.map(|list| list.find(spelling)) {
                self.note(
                    "choices",
                    &format!("What `{spelling}` means in `{name}`"),
                    [old, new].map(|m| format!("`{}`", m.name)),
                    hint(spelling, Test::Total),
                );
            }
        }
    }

    fn option(&mut self, old: &Setting, new: &Setting) {
        let Setting { name, ty, default: _, allow_negative, units } = new;
        match (&old.ty, ty) {
            (Type::Choice(a), Type::Choice(b)) => self.choices(Variable::Option(name.clone()), name, [a, b]),
            (Type::Number(a), Type::Number(b)) if a.dimension() == b.dimension() => {
                self.units(b, [&old.units, units]);
                if a.size() != b.size() {
                    let (what, hint) = (
                        format!("The unit of a bare number for `{name}`"),
                        Hint { is_bare: true, ..Hint::default() },
                    );
                    self.note("option", &what, [a.describe(), b.describe()], hint);
                }
            }
            (Type::Text, Type::Text) => {}
            _ => self.list.push(Change::new("option", format!("The option `{name}` has another type"), None)),
        }
        if old.allow_negative != *allow_negative {
            let text = format!(
                "The option `{name}` may {} be negative",
                if *allow_negative { "now" } else { "no longer" }
            );
            self.list.push(Change::new("option", text, None));
        }
        if default_form(&self.pair.sides[0], old) != default_form(&self.pair.sides[1], new) {
            let defaults = [old, new]
                .map(|option| Some(format!("`{}`", option.default.as_ref()?.written_out(&|_| true))));
            let hint =
                Hint { left_out: Some(Variable::Option(name.clone())), test: Test::Any, ..Hint::default() };
            let text = default_in_words(&format!("the option `{name}`"), defaults, "an account");
            self.list.push(Change::new("default", text, Some(hint)));
        }
    }
}

/// `holder` is what may leave the value out.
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
