//! The keys at which a charge may have a line.

use std::collections::BTreeMap;

use hashbrown::HashMap;

use super::view::View;
use crate::base::time::Instant;
use crate::lang::interpret::{EvalError, EvalResult, evaluate, is_ruled_out};
use crate::lang::ir::{AggregateSpec, ChargeKind, Fingerprint, Key, LinesFrom, Reads, Type};
use crate::lang::schema::Value;

/// For each account and feed that looks back: how many shelves have been scanned, and when each set of keys
/// last had rows.
#[derive(Default)]
pub struct LastSeen(HashMap<(usize, (Fingerprint, Fingerprint), usize), Seen>);

type Seen = (usize, BTreeMap<Vec<Value>, Instant>);

impl LastSeen {
    fn keys(&mut self, sheet: &View, feed: &AggregateSpec) -> Vec<Vec<Value>> {
        let (shelves, width) = (&sheet.book.accounts[sheet.account].shelves, sheet.charge.keys.len());
        let (done, seen) = self.0.entry((sheet.account, feed.id(), width)).or_default();
        let extent = feed.extent(sheet.range, sheet.calendar());
        for shelf in shelves[*done..].iter().take_while(|shelf| shelf.span.start < extent.end) {
            seen.extend(
                shelf
                    .readings(feed, &[])
                    .iter()
                    .map(|measured| (measured.series.keys[..width].to_vec(), shelf.span.end)),
            );
            *done += 1;
        }
        seen.iter().filter(|(_, until)| **until > extent.start).map(|(keys, _)| keys.clone()).collect()
    }
}

/// The sets of key values at which a charge may have a line, in the order that a bill shows them. `sheet` is
/// a view with the charge's keys, but no values for them yet.
pub fn candidates(sheet: &View, last_seen: &mut LastSeen) -> EvalResult<Vec<Vec<Value>>> {
    let (charge, options) = (sheet.charge, sheet.options());
    // An explanation also tells why a surcharge or a discount has no line.
    let tells_why = sheet.book.job.explain && charge.kind != ChargeKind::Charge;
    let mut keys: Vec<Vec<Value>> = Vec::new();
    let is_source = |feed: &&AggregateSpec| match charge.lines {
        LinesFrom::Meters => feed.is_billed || tells_why,
        LinesFrom::Others => true,
        LinesFrom::EveryPeriod => false,
    };
    let is_keyed = charge.keys.iter().any(|key| key.expr.reads.any(Reads::FIELD));
    for feed in charge.specs.iter().filter(is_source) {
        if feed.is_direct() {
            keys.extend(
                sheet.readings(feed).map(|(_, measured)| measured.series.keys[..charge.keys.len()].to_vec()),
            );
        } else if is_keyed && feed.follows(&charge.keys) {
            keys.extend(last_seen.keys(sheet, feed));
        }
    }
    if matches!(charge.lines, LinesFrom::Others) {
        for other in charge.parts().flat_map(|part| part.own_charges()) {
            keys.extend(
                sheet
                    .totals(&other.name)
                    .map_err(|fault| EvalError::failed(fault, &charge.bill))?
                    .keys()
                    .cloned(),
            );
        }
    } else if !is_keyed && (matches!(charge.lines, LinesFrom::EveryPeriod) || charge.is_due_without_rows) {
        keys.push(charge.keys.iter().map(|key| evaluate(&key.expr, &options)).collect::<EvalResult<_>>()?);
    }
    if keys.is_empty() && tells_why && matches!(charge.lines, LinesFrom::Meters) {
        keys.extend((charge.keys.is_empty() || is_ruled_out(charge.when.as_ref(), &options)).then(Vec::new));
    }
    // Rows in another part of the period may be filed under other values of a key that is an option. Drop
    // those keys.
    let is_own = |(key, value): (&Key, &Value)| {
        key.expr.reads.any(Reads::FIELD) || !evaluate(&key.expr, &options).is_ok_and(|own| own != *value)
    };
    keys.retain(|values| charge.keys.iter().zip(values).all(is_own));
    if keys.len() < 2 {
        return Ok(keys);
    }
    let schema = &sheet.book.job.tariff.schema;
    let rank = |key: &Key, value: &Value| {
        let name = schema.name_of(value);
        (if let Type::Choice(choices) = &key.expr.ty { choices.position(&name) } else { None }, name)
    };
    // The keys are mostly in order already, so the sort makes few comparisons.
    keys.sort_by(|a, b| {
        let differing = charge.keys.iter().zip(a.iter().zip(b)).find(|(_, (a, b))| a != b);
        differing.map_or(a.len().cmp(&b.len()), |(key, (a, b))| match (&key.expr.ty, a, b) {
            (Type::Text, ..) => a.cmp(b),
            _ => (rank(key, a), a).cmp(&(rank(key, b), b)),
        })
    });
    keys.dedup();
    Ok(keys)
}
