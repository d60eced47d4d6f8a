//! A diff as JSON.

use std::collections::BTreeMap;
use std::io::{self, Write};

use serde::Serialize;
use serde_json::{Map, Value, json};

use super::DiffReport;
use crate::analysis::algebra::{Extremum, QuantityRange, Trend};
use crate::analysis::diff::replay::{ExcludedRows, Replay, ReplayPart, relative_change};
use crate::analysis::diff::{
    AmountDiff, ChargeDiff, Diff, KeyDiff, PriceDiff, PriceRange, StructuralChange, Witness,
};
use crate::base::diag::reworded;
use crate::base::num::Num;
use crate::base::time::{Instant, Period};
use crate::base::units::Unit;
use crate::report::diagnostics::DiagnosticJson;
use crate::report::json::{JsonArray, JsonObject, versioned, write_document};
use crate::report::numbers::{in_percent, plain};

fn number(value: &Num, unit: &Unit) -> String {
    plain(&value.per(unit.size()))
}

fn unit_text(unit: &Unit) -> Option<String> {
    (!unit.is_none()).then(|| unit.to_string())
}

fn percent(share: Option<Num>) -> Option<String> {
    share.map(|share| plain(&in_percent(&share)))
}

/// Joins the fields of several objects into one object, in order.
fn merged<const N: usize>(objects: [Value; N]) -> Value {
    objects
        .into_iter()
        .filter_map(|object| if let Value::Object(fields) = object { Some(fields) } else { None })
        .flatten()
        .collect::<Map<_, _>>()
        .into()
}

/// The time of an epoch. An end that is open is null.
#[derive(Serialize, Clone)]
struct During {
    since: Option<String>,
    until: Option<String>,
}

fn during(diff: &Diff, period: Period) -> During {
    let time = |instant: Instant| {
        (![Instant::MIN, Instant::MAX].contains(&instant)).then(|| diff.zone.rfc3339(instant))
    };
    During { since: time(period.start), until: time(period.end) }
}

/// `body` with the charge, the keys, the options and the time that it is about. Such objects are most of a large
/// diff, so they are serialised directly, without a `Value` tree.
fn about<'a>(
    charge: &'a ChargeDiff,
    entry: &'a KeyDiff,
    during: During,
    body: impl Serialize,
) -> impl Serialize {
    #[derive(Serialize)]
    struct About<'a, Keys, Options, Body> {
        charge: &'a str,
        keys: Keys,
        options: Options,
        #[serde(flatten)]
        during: During,
        #[serde(flatten)]
        body: Body,
    }
    let keys = JsonObject(|| entry.keys.iter().map(|key| (&*key.name, &*key.value)));
    About {
        charge: &charge.name,
        keys,
        options: JsonObject(|| entry.options.iter().map(|(name, value)| (&**name, &**value))),
        during,
        body,
    }
}

/// `body` with the range of quantities that it is about.
#[derive(Serialize)]
struct Over<Body> {
    from: String,
    to: Option<String>,
    includes_from: bool,
    includes_to: bool,
    #[serde(flatten)]
    body: Body,
}

fn over<Body>(stretch: &QuantityRange, unit: &Unit, body: Body) -> Over<Body> {
    let (from, to) = (number(&stretch.from, unit), stretch.to.as_ref().map(|to| number(to, unit)));
    Over {
        includes_from: stretch.includes_from,
        includes_to: stretch.includes_to && to.is_some(),
        from,
        to,
        body,
    }
}

fn price(prices: &PriceDiff, range: &PriceRange) -> impl Serialize + use<> {
    #[derive(Serialize)]
    struct Price {
        unit: Option<String>,
        price_unit: Option<String>,
        old_price: Option<String>,
        new_price: Option<String>,
        percent: Option<String>,
        old_fee: Option<String>,
        new_fee: Option<String>,
    }
    let [old_price, new_price] =
        range.rates.each_ref().map(|rate| rate.as_ref().map(|rate| number(&rate.price, &prices.unit)));
    let fee = |fee: &Num| if fee.is_zero() { "0".into() } else { number(fee, &prices.fee_unit()) };
    let [old_fee, new_fee] = range.rates.each_ref().map(|rate| rate.as_ref().map(|rate| fee(&rate.fee)));
    let (unit, price_unit) = (unit_text(&prices.scale.unit), unit_text(&prices.unit));
    over(
        &range.stretch,
        &prices.scale.unit,
        Price { unit, price_unit, old_price, new_price, percent: percent(range.share()), old_fee, new_fee },
    )
}

fn amounts<'a>(amounts: &'a AmountDiff, assumes: &'a [String]) -> impl Serialize {
    #[derive(Serialize)]
    struct Curves<'a, Range, Largest> {
        quantity: Option<&'a str>,
        unit: Option<String>,
        amount_unit: Option<String>,
        whole_line: bool,
        ranges: Vec<Range>,
        crossovers: Vec<String>,
        largest_rise: Option<Largest>,
        largest_fall: Option<Largest>,
        largest_rise_in_money: Option<Largest>,
        largest_fall_in_money: Option<Largest>,
        assumes: &'a [String],
    }
    let (effect, unit) = (&amounts.effect, &amounts.scale.unit);
    let extreme = |extreme: Option<&Extremum>, key: &'static str, show: &dyn Fn(&Num) -> String| {
        let approached = extreme?.approached.map(|is_upper| if is_upper { "to" } else { "from" }.into());
        Some(over(
            &extreme?.stretch,
            unit,
            BTreeMap::from([(key, extreme?.value.as_ref().map(show)), ("approached_at", approached)]),
        ))
    };
    let relative = |trend| extreme(amounts.largest(trend), "percent", &|share| plain(&in_percent(share)));
    let absolute = |own: &Option<Extremum>, trend| {
        extreme(own.as_ref().filter(|_| effect.has(trend)), "amount", &|change| {
            number(change, &amounts.money)
        })
    };
    Curves {
        quantity: amounts.subject.as_deref(),
        unit: unit_text(unit),
        amount_unit: unit_text(&amounts.money),
        whole_line: amounts.is_whole,
        ranges: effect
            .ranges
            .iter()
            .map(|(own, trend)| over(own, unit, BTreeMap::from([("trend", trend_word(*trend))])))
            .collect(),
        crossovers: effect.crossovers.iter().map(|x| number(x, unit)).collect(),
        largest_rise: relative(Trend::Dearer),
        largest_fall: relative(Trend::Cheaper),
        largest_rise_in_money: absolute(&effect.absolute.most, Trend::Dearer),
        largest_fall_in_money: absolute(&effect.absolute.least, Trend::Cheaper),
        assumes,
    }
}

fn trend_word(trend: Trend) -> &'static str {
    match trend {
        Trend::Dearer => "dearer",
        Trend::Cheaper => "cheaper",
        Trend::Same => "same",
        Trend::Lost => "lost",
        Trend::Gained => "gained",
        Trend::Unpriced => "unpriced",
    }
}

fn witness(witness: &Witness) -> Value {
    let row = |cells: &Vec<String>| {
        witness.header.iter().cloned().zip(cells.iter().map(|cell| json!(cell))).collect::<Map<_, _>>()
    };
    let [old, new] = &witness.totals;
    json!({
        "text": witness.description,
        "set": witness.settings.iter().map(|(name, value)| (name.clone(), json!(value))).collect::<Map<_, _>>(),
        "rows": witness.rows.iter().map(row).collect::<Vec<_>>(),
        "old_total": old.as_ref().ok().map(plain), "new_total": new.as_ref().ok().map(plain),
        "old_error": old.as_ref().err(), "new_error": new.as_ref().err(),
    })
}

fn change(change: &StructuralChange) -> Value {
    let form = |side: usize| change.formulas.as_ref().map(|formulas| &formulas[side]);
    json!({ "kind": change.kind, "charge": change.charge.as_deref(), "text": change.text, "old": form(0), "new": form(1), "witness": change.witness.as_ref().map(witness) })
}

fn totals(amounts: &[Num; 2]) -> Value {
    json!({ "old_total": plain(&amounts[0]), "new_total": plain(&amounts[1]), "change": plain(&(&amounts[1] - &amounts[0])), "percent": percent(relative_change(amounts)) })
}

fn replay(replay: &Replay) -> Value {
    let parts = |parts: &[ReplayPart], dimensions: std::ops::Range<usize>| {
        let labels = |part: &ReplayPart| {
            dimensions
                .clone()
                .map(|at| (Replay::DIMENSIONS[at].to_owned(), json!(part.labels[at].name.as_deref())))
                .collect::<Map<_, _>>()
        };
        parts.iter().map(|part| merged([labels(part).into(), totals(&part.amounts)])).collect::<Vec<_>>()
    };
    let by = |dimension: usize| parts(&replay.by(dimension), dimension..dimension + 1);
    let only = |ExcludedRows { unpriced, amount }: &ExcludedRows| {
        let reasons: Vec<Value> = unpriced
            .iter()
            .map(|cause| json!({ "reason": reworded(&cause.reason), "rows": cause.rows, "first": cause.first }))
            .collect();
        let total = amount.clone().or(unpriced.is_empty().then_some(Num::ZERO));
        json!({ "rows": unpriced.iter().map(|cause| cause.rows).sum::<u64>(), "total": total.as_ref().map(plain), "reasons": reasons })
    };
    let rest = json!({
        "rows": replay.rows, "old_only": only(&replay.excluded[1]), "new_only": only(&replay.excluded[0]),
        "changes": parts(&replay.parts, 0..3), "by_account": by(0), "by_charge": by(1), "by_region": by(2),
    });
    merged([totals(&replay.totals), rest])
}

/// The diff as a JSON document.
pub fn document<'a>(report: &DiffReport<'a>) -> impl Serialize + use<'a> {
    #[derive(Serialize)]
    struct Body<'a, Prices, Amounts> {
        old: &'a str,
        new: &'a str,
        currency: &'a str,
        changed: bool,
        changes: Vec<Value>,
        prices: Prices,
        amounts: Amounts,
        witnesses: Vec<Value>,
        #[serde(skip_serializing_if = "Option::is_none")]
        replay: Option<Value>,
        #[serde(skip_serializing_if = "Option::is_none")]
        stretches: Option<Vec<Value>>,
        unknown: Vec<Value>,
        diagnostics: Vec<DiagnosticJson<'a>>,
    }
    let diff = report.diff;
    let charges =
        move || diff.epochs.iter().flat_map(|epoch| epoch.charges.iter().map(move |charge| (epoch, charge)));
    let entries = move || {
        charges().flat_map(move |(epoch, charge)| {
            charge.entries.iter().map(move |entry| (charge, entry, during(diff, epoch.period)))
        })
    };
    let ranges = move || {
        entries().flat_map(|(charge, entry, during)| {
            let ranges =
                entry.prices.iter().flat_map(|prices| prices.ranges.iter().map(|range| price(prices, range)));
            ranges.map(move |range| about(charge, entry, during.clone(), range))
        })
    };
    let witnesses = charges().flat_map(|(epoch, charge)| {
        let found = charge
            .witnesses
            .iter()
            .zip(["dearer", "cheaper"])
            .filter_map(|(own, trend)| Some((own.as_ref()?, trend)));
        found.map(|(own, trend)| {
            merged([
                json!({ "charge": *charge.name, "trend": trend }),
                json!(during(diff, epoch.period)),
                witness(own),
            ])
        })
    });
    let stretch = |stretch: &crate::analysis::diff::epoch_replay::EpochReplay| {
        let totals =
            stretch.replay.as_ref().map_or_else(|_| json!({ "old_total": null, "new_total": null }), replay);
        merged([
            json!(during(diff, stretch.period)),
            totals,
            json!({ "error": stretch.replay.as_ref().err().map(|cause| reworded(cause)) }),
        ])
    };
    let unknown = diff.epochs.iter().flat_map(|epoch| {
        epoch.unknown.iter().map(|text| merged([json!({ "text": text }), json!(during(diff, epoch.period))]))
    });
    let body = Body {
        old: report.names[0],
        new: report.names[1],
        currency: &diff.currency,
        changed: report.has_changes(),
        changes: diff
            .epochs
            .iter()
            .flat_map(|epoch| {
                epoch.changes.iter().map(|own| merged([change(own), json!(during(diff, epoch.period))]))
            })
            .collect(),
        prices: JsonArray(ranges),
        amounts: JsonArray(move || {
            entries().filter_map(|(charge, entry, during)| {
                Some(about(charge, entry, during, amounts(entry.amounts.as_ref()?, &charge.assumes)))
            })
        }),
        witnesses: witnesses.collect(),
        replay: report.replay.map(replay),
        stretches: report.replay.map(|_| report.stretches.iter().map(stretch).collect()),
        unknown: unknown.collect(),
        diagnostics: report.replay.iter().flat_map(|replay| &replay.diagnostics).map(Into::into).collect(),
    };
    versioned(body)
}

pub fn write_json(out: &mut dyn Write, report: &DiffReport) -> io::Result<()> {
    write_document(out, &document(report))
}
