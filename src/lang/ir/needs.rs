//! What a tariff requires of the engine, gathered once from all its versions.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, OnceLock};

use super::{
    AggregateSpec, Charge, Expr, Fingerprint, Kind, LinesFrom, ListedTexts, Meter, Reach, Reads, SpanCuts,
    Tariff, TimeReach, Times, Version,
};
use crate::base::lists::distinct;
use crate::base::time::{Calendar, Instant, Period, Window};
use crate::lang::schema::FieldId;

/// Facts about all charges of a tariff. The engine uses them to skip work that the tariff does not need.
#[derive(Debug, Clone, Default)]
pub struct Requirements {
    /// The fields that any charge reads.
    pub fields: BTreeSet<FieldId>,
    /// The aggregate specs of all versions that read other times, each once.
    pub histories: Vec<AggregateSpec>,
    /// The distinct ways in which meters cut spans. Empty if no meter cuts them inside a period.
    pub cuts: Vec<SpanCuts>,
    /// The bands that meters and keys read.
    pub times: Vec<Arc<Times>>,
    /// Each distinct chain of time reaches around a meter, outermost first.
    chains: Vec<Vec<(TimeReach, Window)>>,
    /// Whether two periods of equal length cost the same if the same rows hold throughout both.
    pub is_steady: bool,
    /// Whether a span adds the same to its meters in every period of equal length that it covers whole.
    pub has_even_readings: bool,
    /// Whether some line depends on another account.
    pub pools_accounts: bool,
    /// Whether some line depends on the lines of an earlier period.
    pub reads_past_lines: bool,
    /// Whether a period without usage may have lines.
    pub has_standing_charges: bool,
    /// The sum meters that a `bill` reads over a line's own rows, and that no charge pools across accounts.
    pub billed_sums: BTreeMap<Fingerprint, Arc<Meter>>,
    /// The sum meters that a `bill` reads across accounts.
    pub pooled_sums: BTreeMap<Fingerprint, Arc<Meter>>,
    /// A cache for each version. Tables can be large, so only the versions in use are searched.
    listed_texts: Vec<OnceLock<Vec<ListedTexts>>>,
}

impl Requirements {
    pub fn of(versions: &[Version]) -> Requirements {
        let mut needs = Requirements { is_steady: true, has_even_readings: true, ..Requirements::default() };
        let (mut charges, mut histories) = (hashbrown::HashSet::new(), hashbrown::HashSet::new());
        let mut pooled = Vec::new();
        let all = versions.iter().flat_map(|version| &version.charges);
        for charge in all.filter(|charge| {
            charges.insert((
                charge.fingerprint(),
                charge.specs.iter().map(AggregateSpec::id).collect::<Vec<_>>(),
            ))
        }) {
            needs.add_reaches(charge);
            needs.is_steady &= !charge.all_parts().iter().any(|part| {
                matches!(
                    part.kind,
                    Kind::Calendar(..)
                        | Kind::Times(_)
                        | Kind::Age
                        | Kind::Aggregate(_)
                        | Kind::Reach(..)
                        | Kind::Share { .. }
                )
            });
            needs.has_even_readings &= has_even_readings(charge);
            let fields = charge
                .all_parts()
                .into_iter()
                .filter_map(|part| if let Kind::Field { id, .. } = part.kind { Some(id) } else { None });
            needs.fields.extend(fields);
            needs.has_standing_charges |=
                charge.is_due_without_rows || matches!(charge.lines, LinesFrom::EveryPeriod);
            let sums = charge.own_specs().map(|spec| &spec.meter).filter(|meter| meter.adds_up());
            needs.billed_sums.extend(sums.map(|meter| (meter.fingerprint, meter.clone())));
            for spec in &charge.specs {
                pooled.extend(spec.is_pooled.then_some(spec.meter.fingerprint));
                if spec.is_pooled && spec.is_billed && spec.meter.adds_up() {
                    needs.pooled_sums.insert(spec.meter.fingerprint, spec.meter.clone());
                }
                if !spec.reaches.is_empty() && histories.insert(spec.id()) {
                    needs.histories.push(spec.clone());
                }
                needs.chains.push(spec.reaches.clone());
                needs.cuts.extend(Some(&spec.cut).filter(|cut| !needs.cuts.contains(cut)).cloned());
                for times in &spec.cut.times {
                    let is_new = needs.times.iter().all(|known| known.fingerprint != times.fingerprint);
                    needs.times.extend(is_new.then(|| times.clone()));
                }
            }
        }
        needs.billed_sums.retain(|meter, _| !pooled.contains(meter));
        needs.listed_texts.resize_with(versions.len(), OnceLock::new);
        needs.chains =
            distinct(std::mem::take(&mut needs.chains).into_iter().filter(|chain| !chain.is_empty()));
        if needs.cuts.iter().all(SpanCuts::is_none) {
            needs.cuts.clear();
        }
        needs
    }

    fn add_reaches(&mut self, charge: &Charge) {
        for part in charge.parts().flat_map(|part| part.collect(Some)) {
            let (reaches, inner) = match &part.kind {
                Kind::Reach(reach, inner) => (std::slice::from_ref(reach), inner),
                Kind::Share { across, total, .. } => (across.as_slice(), total),
                _ => continue,
            };
            self.pools_accounts |= reaches.iter().any(|reach| matches!(reach, Reach::Accounts));
            self.reads_past_lines |= inner.reads.any(Reads::CHARGE)
                && reaches.iter().any(|reach| matches!(reach, Reach::Time(..)));
        }
    }

    pub fn looks_at_other_periods(&self) -> bool {
        !self.chains.is_empty() || self.reads_past_lines
    }

    /// The range of time that the lines of `periods` may read. A charge on earlier lines can lead back without limit.
    pub fn extent(&self, periods: Period, calendar: &Calendar) -> Period {
        let through = |chain: &Vec<(TimeReach, Window)>| {
            chain.iter().fold(periods, |range, reach| reach.0.widen(reach.1, range, calendar))
        };
        let extent = self.chains.iter().map(through).fold(periods, Period::hull);
        Period { start: if self.reads_past_lines { Instant::MIN } else { extent.start }, ..extent }
    }
}

fn has_even_readings(charge: &Charge) -> bool {
    let is_timeless = |expr: &Expr| !expr.reads.any(Reads::CLOCK) && !expr.reads.any(Reads::AGE);
    let is_even = |spec: &AggregateSpec| {
        let read = spec.keys.iter().map(|key| &key.expr).chain([&spec.meter.value]);
        spec.cut.is_none()
            && spec.slot.is_none()
            && !spec.is_pooled
            && read.chain(&spec.meter.filter).chain(&spec.gate).all(is_timeless)
    };
    charge.when.iter().all(is_timeless) && charge.specs.iter().all(is_even)
}

impl Tariff {
    /// The free texts that a version's tables and conditions name.
    pub fn listed_texts(&self, version: usize) -> &[ListedTexts] {
        let known = self.requirements.listed_texts.get(version);
        known.map_or(&[], |known| known.get_or_init(|| ListedTexts::of(&self.versions[version])))
    }
}
