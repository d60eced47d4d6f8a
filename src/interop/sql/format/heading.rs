//! The heading: the cell of the first reading that says how all readings were metered.

use std::collections::BTreeMap;
use std::fmt;

use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use super::FORMAT;
use crate::base::num::Num;
use crate::base::text::join;
use crate::base::time::{Instant, Period, Zone};
use crate::driver::InputOptions;
use crate::interop::sql::plan::QueryPlan;
use crate::lang::schema::{Schema, Slot, Value};

/// The `--map`, `--default` and `--timezone` of a command.
#[derive(Clone)]
pub struct QueryFlags {
    /// The column for each field or role, by name. An empty text says that there is no such column.
    pub mapped: BTreeMap<String, String>,
    pub defaults: BTreeMap<String, String>,
    pub zone: String,
}

impl QueryFlags {
    pub fn of(schema: &Schema, InputOptions { mapping, zone, .. }: &InputOptions) -> QueryFlags {
        let roles = mapping.roles.iter().map(|(role, wanted)| (*role, wanted));
        let mapped = mapping.renames.iter().map(|(slot, wanted)| (slot.name(schema), wanted)).chain(roles);
        let default = |(slot, value): &(Slot, Value)| match value {
            Value::Number(number) => (slot.name(schema).into(), number.to_exact_text()),
            other => (slot.name(schema).into(), schema.name_of(other).to_string()),
        };
        QueryFlags {
            mapped: mapped.map(|(name, wanted)| (name.into(), wanted.clone())).collect(),
            defaults: mapping.defaults.iter().map(default).collect(),
            zone: zone.to_string(),
        }
    }
}

#[derive(Clone)]
pub struct Heading {
    /// The fingerprint of the plan that the query was written from.
    pub fingerprint: String,
    pub has_spans: bool,
    /// `--from` and `--to`.
    pub window: Period,
    pub flags: QueryFlags,
    /// For each column of numbers, what a 1 in it is worth in base units.
    pub steps: BTreeMap<String, Num>,
    /// All columns of the source table. They come last in the text, so that the query can append them when it runs.
    pub columns: Vec<String>,
}

fn encoded(text: &str) -> impl fmt::Display {
    utf8_percent_encode(text, NON_ALPHANUMERIC)
}

/// Decodes a percent-encoded text. Spark encodes a space as a plus.
pub fn decoded(text: &str) -> Option<String> {
    Some(percent_decode_str(&text.replace('+', " ")).decode_utf8().ok()?.into_owned())
}

impl Heading {
    pub fn of(plan: &QueryPlan, run: &InputOptions) -> Heading {
        Heading {
            fingerprint: plan.fingerprint(),
            has_spans: plan.has_spans,
            window: plan.job.window,
            flags: QueryFlags::of(&plan.job.tariff.schema, run),
            steps: BTreeMap::new(),
            columns: Vec::new(),
        }
    }

    /// `None` if the text is incomplete, or is of another format.
    pub fn parse(text: &str) -> Option<Heading> {
        let mut parts: BTreeMap<&str, &str> =
            text.split(' ').map(|part| part.split_once('=')).collect::<Option<_>>()?;
        parts.remove("format").filter(|format| *format == FORMAT)?;
        let mut edge = |name, open| parts.remove(name).map_or(Some(open), |text| Zone::utc().read(text).ok());
        let step = |(name, text): (&str, &str)| {
            Some((name.into(), Num::from_exact_text(text).filter(Num::is_positive)?))
        };
        let pair = |text: &str| text.split_once(':').and_then(|(name, own)| decoded(name).zip(decoded(own)));
        let pairs = |text: &str| text.split_terminator('/').map(pair).collect::<Option<_>>();
        Some(Heading {
            window: Period { start: edge("from", Instant::MIN)?, end: edge("to", Instant::MAX)? },
            fingerprint: parts.remove("fingerprint")?.into(),
            has_spans: parts.remove("spans")?.parse().ok()?,
            flags: QueryFlags {
                mapped: pairs(parts.remove("mapped")?)?,
                defaults: pairs(parts.remove("defaults")?)?,
                zone: decoded(parts.remove("zone")?)?,
            },
            columns: parts.remove("columns")?.split_terminator('/').map(decoded).collect::<Option<_>>()?,
            steps: parts.into_iter().map(step).collect::<Option<_>>()?,
        })
    }
}

impl fmt::Display for Heading {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Heading { fingerprint, has_spans, window, flags, steps, columns } = self;
        write!(
            f,
            "format={FORMAT} fingerprint={fingerprint} spans={has_spans} zone={}",
            encoded(&flags.zone)
        )?;
        for (name, pairs) in [("mapped", &flags.mapped), ("defaults", &flags.defaults)] {
            let pairs = pairs.iter().map(|(name, own)| format!("{}:{}", encoded(name), encoded(own)));
            write!(f, " {name}={}", join(pairs, "/"))?;
        }
        for (name, at) in [("from", window.start), ("to", window.end)] {
            if ![Instant::MIN, Instant::MAX].contains(&at) {
                write!(f, " {name}={}", Zone::utc().rfc3339(at))?;
            }
        }
        steps.iter().try_for_each(|(name, step)| write!(f, " {name}={}", step.to_exact_text()))?;
        write!(f, " columns={}", join(columns.iter().map(|column| encoded(column)), "/"))
    }
}
