//! The fingerprint of a plan, which tells whether stored readings fit a tariff.
//!
//! Users keep readings, so the hashed text must never change. It has no `Debug` or `Hash` output in it, and does not
//! depend on the order of declarations or on the names of charges and meters.

use std::collections::BTreeMap;

use super::{CutPass, PushedAggregate, QueryPlan, Ranking, Strategy};
use crate::base::text::join;
use crate::base::time::{Anchor, Window};
use crate::lang::ir::{AggregateSpec, Arithmetic, Expr, Fold, Kind, Rank, Times, Top};
use crate::lang::schema::{FieldId, Value};

/// The items sorted by their descriptions, with one item for each description.
pub fn in_order<T>(items: Vec<T>, describe: impl Fn(&T) -> String) -> Vec<T> {
    items.into_iter().map(|item| (describe(&item), item)).collect::<BTreeMap<_, _>>().into_values().collect()
}

fn listed(items: impl IntoIterator<Item = String>) -> String {
    format!("[{}]", join(in_order(items.into_iter().collect(), String::clone), " "))
}

fn window(window: Window) -> String {
    match window {
        Window::Minutes(minutes) => minutes.to_string(),
        longer => longer.to_string(),
    }
}

fn fold(fold: Fold, top: Option<Top>) -> String {
    let rank = match fold {
        Fold::Highest(k) => k.to_string(),
        Fold::Percentile { millionths, rank: Rank::Rounded(mode) } => {
            format!("{millionths} {}", mode.words())
        }
        Fold::Percentile { millionths, rank: Rank::Interpolated } => format!("{millionths} interpolated"),
        Fold::Sum | Fold::Peak | Fold::Count | Fold::Min | Fold::Max | Fold::Mean | Fold::Latest => {
            String::new()
        }
    };
    let top = match top {
        Some(Top::Count(count)) => format!("top {count}"),
        Some(Top::Share(millionths)) => format!("share {millionths}"),
        None => String::new(),
    };
    format!("{}({rank};{top})", fold.word())
}

fn times(times: &Times) -> String {
    let part = |numbers: Option<String>| numbers.unwrap_or_default();
    let bands = times.timetable.bands().iter().map(|band| {
        listed(band.iter().map(|own| {
            let parts = [
                own.weekdays.map(|bits| bits.to_string()),
                own.ordinal.map(|nth| nth.to_string()),
                own.yearly.map(|[first, last]| join([first.0, first.1, last.0, last.1], "-")),
                own.dates.map(|dates| join(dates, "-")),
                own.hours.map(|hours| join(hours, "-")),
            ];
            join(parts.map(part), ",")
        }))
    });
    let zone = times.timetable.own_zone().map(|zone| format!(";{zone}")).unwrap_or_default();
    format!(
        "times({};{};{}{zone})",
        times.timetable.day_start(),
        join(times.choices.names(), " "),
        join(bands, " ")
    )
}

impl CutPass {
    pub fn describe(&self) -> String {
        let cuts = self.windows.iter().copied().map(window).chain(self.times.iter().map(|own| times(own)));
        format!("{} {}", self.is_finer, listed(cuts))
    }
}

impl QueryPlan<'_> {
    /// The text of an expression. One that the query computes is described in full. Any other leaves out its prices
    /// and regions, since pricing applies those and they may change.
    fn describe(&self, expr: &Expr, is_computed: bool) -> String {
        let expr = expr.unnamed();
        let constant = if is_computed { self.constant(expr) } else { None };
        let head = match (&expr.kind, &constant) {
            (Kind::Constant(value), _) | (_, Some(value)) => return self.describe_value(value),
            (Kind::AtRate { quantity, .. } | Kind::AtPrice { quantity, .. }, _) if !is_computed => {
                return format!("at({})", self.describe(quantity, false));
            }
            (Kind::Field { name, .. }, _) => format!("field {name}"),
            (Kind::Option(option), _) => format!("option {}", option.name),
            (Kind::Times(own), _) => times(own),
            (Kind::Calendar(own, facet), _) => format!("{}.{}", window(*own), facet.word()),
            (Kind::Region(regions, _), _) if is_computed => {
                let gazetteer = &self.job.tariff.schema.locations.gazetteer;
                let places =
                    regions.listed.iter().map(|(id, region)| format!("{}={region}", gazetteer.get(*id).name));
                format!("region {} {}", listed(places), regions.rest.as_deref().unwrap_or_default())
            }
            (Kind::Is(_, tests), _) => {
                format!("is {}", listed(tests.iter().map(|test| self.describe_value(&test.value))))
            }
            (Kind::AtRate { .. }, _) => "*".into(),
            (Kind::Arithmetic(operator, ..), _) if operator.is_product() => "*".into(),
            (Kind::Arithmetic(Arithmetic::AddMonths, ..), _) => "months".into(),
            (Kind::Arithmetic(operator, ..), _) => operator.words(),
            (Kind::Compare(operator, ..), _) => operator.symbol().into(),
            (kind, _) => match kind {
                Kind::Duration => "duration",
                Kind::Age => "age",
                Kind::Region(..) => "region",
                Kind::Negate(_) => "minus",
                Kind::Not(_) => "not",
                Kind::Logic(operator, ..) => operator.properties().word,
                Kind::If(..) => "if",
                Kind::Lookup(_) => "price",
                Kind::Reach(..) => "reach",
                _ => "meter",
            }
            .into(),
        };
        format!(
            "{head}({})",
            join(expr.kind.children().iter().map(|child| self.describe(child, is_computed)), ",")
        )
    }

    fn describe_value(&self, value: &Value) -> String {
        match value {
            Value::Number(number) => number.to_exact_text(),
            other => format!("'{}'", self.job.tariff.schema.name_of(other)),
        }
    }

    fn describe_field(&self, id: FieldId) -> String {
        let field = &self.job.tariff.schema.fields[id];
        let number = field.number().map(|own| {
            join(
                [
                    own.measure.word(),
                    &own.unit.size().to_exact_text(),
                    &own.allow_negative.to_string(),
                    &own.due_at_start.to_string(),
                ],
                " ",
            )
        });
        let default = field.default.as_ref().map(|value| self.describe_value(value));
        format!(
            "{}({};{};{})",
            field.name,
            number.unwrap_or_default(),
            default.unwrap_or_default(),
            self.shown.contains(&id)
        )
    }

    /// Describes the rows that the query combines across groups for an aggregate.
    fn describe_cross_group(&self, spec: &AggregateSpec) -> String {
        let part = |expr: Option<&Expr>| expr.map(|expr| self.describe(expr, true)).unwrap_or_default();
        let parts = [Some(&spec.meter.value), spec.meter.filter.as_ref(), spec.gate.as_ref()].map(part);
        let keys = listed(QueryPlan::row_keys(spec).map(|key| self.describe(key, true)));
        format!("{} {keys} {}", join(parts, ";"), spec.is_pooled)
    }

    fn describe_aggregate(&self, aggregate: &PushedAggregate) -> String {
        let meter = &aggregate.spec.meter;
        let work = match aggregate.strategy {
            Strategy::PeakTotal | Strategy::LatestTotal => format!(
                "totals {} {}",
                self.describe_cross_group(aggregate.spec),
                aggregate.finest.map(window).unwrap_or_default()
            ),
            Strategy::Extreme(_) | Strategy::Latest => format!("picks {}", self.describe(&meter.value, true)),
            Strategy::Sum | Strategy::Ranked | Strategy::Uniform => String::new(),
        };
        let parts = std::iter::once(&meter.value).chain(&meter.filter).map(|part| self.describe(part, false));
        let pass = if self.has_spans { aggregate.pass } else { 0 };
        format!("{} {} {work} {pass}", fold(meter.fold, meter.top), join(parts, ";"))
    }

    fn describe_ranking(&self, ranking: &Ranking) -> String {
        let Ranking { spec, window, is_daily, fills_gaps, .. } = ranking;
        let filter = ranking.filter.map(|filter| self.describe(filter, true)).unwrap_or_default();
        let pass = self.aggregate(spec).filter(|_| self.has_spans).map_or(0, |aggregate| aggregate.pass);
        let inner = format!("{} {} {pass}", spec.meter.fold.word(), self.describe_cross_group(spec));
        format!(
            "{} {inner} {} {is_daily} {fills_gaps} {filter}",
            fold(ranking.fold, ranking.top),
            window.map_or(0, |window| window.minutes)
        )
    }

    /// Numbers the result columns in the order of their descriptions, so that the order of declarations does not
    /// matter.
    pub(super) fn number_columns(&mut self) {
        let ordered = |exprs: &[Expr]| in_order(exprs.to_vec(), |expr| self.describe(expr, true));
        (self.tests, self.terms) = (ordered(&self.tests), ordered(&self.terms));
        self.times = in_order(std::mem::take(&mut self.times), |own| times(own));
        let numbers = |all: Vec<String>| -> Vec<usize> {
            let distinct = in_order(all.clone(), String::clone);
            all.iter().map(|own| distinct.partition_point(|other| other < own) + 1).collect()
        };
        let aggregates =
            numbers(self.aggregates.iter().map(|aggregate| self.describe_aggregate(aggregate)).collect());
        let rankings = numbers(self.rankings.iter().map(|ranking| self.describe_ranking(ranking)).collect());
        self.aggregates.iter_mut().zip(aggregates).for_each(|(aggregate, number)| aggregate.column = number);
        self.rankings.iter_mut().zip(rankings).for_each(|(ranking, number)| ranking.column = number);
    }

    /// Equal for plans that can price each other's readings.
    pub fn fingerprint(&self) -> String {
        let (tariff, calendar) = (self.job.tariff, &self.calendar);
        let computed = |exprs: &[Expr]| listed(exprs.iter().map(|expr| self.describe(expr, true)));
        let inside = self
            .edges()
            .into_iter()
            .filter(|at| self.has_spans && ![self.read.start, self.read.end].contains(at));
        let text = [
            calendar.zone.to_string(),
            calendar.cadence.noun().into(),
            if let Anchor::On(day) = calendar.anchor { day.to_string() } else { String::new() },
            self.grain.map(window).unwrap_or_default(),
            listed(self.times.iter().map(|own| times(own))),
            listed(self.fields.iter().map(|id| self.describe_field(*id))),
            computed(&self.grouped_numbers),
            computed(&self.tests),
            computed(&self.terms),
            computed(tariff.closing.as_slice()),
            listed(self.aggregates.iter().map(|aggregate| self.describe_aggregate(aggregate))),
            listed(self.rankings.iter().map(|ranking| self.describe_ranking(ranking))),
            listed(self.passes.iter().filter(|_| self.has_spans).map(CutPass::describe)),
            listed(inside.map(|at| at.microseconds().to_string())),
            join([self.has_spans, tariff.schema.resource.is_some(), self.reads_age], " "),
        ];
        format!("{:032x}", xxhash_rust::xxh3::xxh3_128(text.join("\n").as_bytes()))
    }
}
