//! Changes to a tariff's header, and to its sets of times.

use super::DeclarationChanges;
use crate::analysis::algebra::Normalizer;
use crate::analysis::diff::change::StructuralChange;
use crate::analysis::diff::side::TariffPair;
use crate::analysis::diff::witness::{Goal, Hint};
use crate::base::time::Calendar;
use crate::lang::ir::Tariff;
use crate::lang::schema::Schema;

/// The change to report if one side has no prices yet during the epoch.
pub fn start_change(pair: &TariffPair) -> Option<StructuralChange> {
    let late = pair.sides.iter().position(|side| !side.has_begun)?;
    let (tariff, which) = (pair.sides[late].tariff, ["old", "new"][late]);
    let text =
        format!("The {which} tariff has no prices before {}", tariff.calendar.zone.short(tariff.start()));
    Some(StructuralChange::new("start", text, Some(Hint { goal: Goal::Refused, ..Hint::default() })))
}

impl DeclarationChanges<'_> {
    /// Compares the currency, the calendar, the timing of changes, the rounding, the kind of usage and the
    /// state that closes a resource.
    pub fn header(&mut self) {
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
            requirements: _,
            title: _,
            citations: _,
            examples: _,
            sources: _,
        } = tariffs[1];
        let over_time = || Hint { is_about_time: true, goal: Goal::Lines, ..Hint::default() };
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
                Normalizer { scope: &side.tariff.schema.locations, charge_names: &side.charge_names }
                    .of(closing)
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
    pub fn times(&mut self) {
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
}
