//! Gives times to the rows in the hour that repeats when the clocks go back.
//!
//! A local time such as 02:30 without an offset then means two instants, so the decoder refuses it. But a
//! file often has such a row twice, once for each occurrence. Rows are grouped by their local time and their
//! subject. In a group of even size, the first half gets the first occurrence and the second half the second.
//! That is done only where the bill is the same whichever row gets which: the rows are equal, or the tariff
//! cannot tell the two hours apart. All other rows stay refused.

use std::collections::BTreeMap;

use crate::base::diag::Code;
use crate::base::text::Name;
use crate::base::time::{Cadence, Instant, Period, Window};
use crate::engine::Job;
use crate::engine::batch::{Batch, Faults};
use crate::input::{CellGrid, Cells, Decoder};
use crate::lang::ir::{CalendarProperty, Kind};
use crate::lang::schema::{Fault, Value};

/// What a row is about: its account, its texts and choices, and which numbers it has.
type RowSubject = (Option<Name>, Vec<Option<Value>>);

/// What a tariff's charges can see of a row's time, beside its period and its band.
#[derive(Default)]
struct TimeSensitivity {
    /// A charge can depend on which of two rows came later.
    order: bool,
    /// A charge can depend on which rows share an instant, as a peak does.
    moments: bool,
}

fn sensitivity(job: &Job) -> TimeSensitivity {
    let mut sensitivity = TimeSensitivity { order: job.tariff.schema.resource.is_some(), moments: false };
    for charge in job.tariff.versions.iter().flat_map(|version| &version.charges) {
        for feed in &charge.specs {
            sensitivity.order |=
                feed.meter.fold.depends_on_order() || matches!(feed.grain, Some(Window::Minutes(_)));
            sensitivity.moments |= feed.meter.totals_moments();
        }
        sensitivity.order |= charge
            .all_parts()
            .iter()
            .any(|part| matches!(part.kind, Kind::Calendar(_, CalendarProperty::Left)));
    }
    sensitivity
}

/// Whether a bill can depend on the hour of a row.
pub fn depends_on_hour(job: &Job) -> bool {
    let (TimeSensitivity { order, moments }, tariff) = (sensitivity(job), job.tariff);
    order || moments || tariff.calendar.cadence == Cadence::Hourly || !tariff.requirements.times.is_empty()
}

/// Whether all of a span is billed alike: in one period, on the same terms, and in one band of every kind.
fn is_billed_alike(job: &Job, account: Option<&Name>, span: Period) -> bool {
    job.frame(account).is_ok_and(|frame| {
        let is_inside = |edge: &Instant| span.start < *edge && *edge < span.end;
        frame.piece_at(span.start).span.end >= span.end
            && ![frame.billed.start, frame.billed.end, frame.read.start, frame.read.end].iter().any(is_inside)
            && !frame.is_suspended_in(span)
            && job.tariff.requirements.cuts.iter().all(|cut| cut.next(span, &frame.calendar) == span.end)
    })
}

/// Decodes one source's rows of repeated hours into `batch`, and returns the faults of the rows that stay
/// refused. `is_only_source` says that no other source has such rows.
pub fn decode(
    job: &Job,
    decoder: &mut Decoder,
    rows: &CellGrid,
    batch: &mut Batch,
    is_only_source: bool,
) -> Faults {
    let mut attempt = |occurrence| {
        let mut faults = Faults::new(true);
        decoder.choose_occurrence(occurrence);
        decoder.decode(rows, &[], batch, &mut faults);
        let spans: Vec<_> = (0..rows.len()).map(|row| (batch.starts[row], batch.end(row))).collect();
        (faults, spans)
    };
    let ((refused, _), (_, later), (mut faults, earlier)) =
        (attempt(None), attempt(Some(1)), attempt(Some(0)));
    decoder.choose_occurrence(None);

    let fields = || 0..job.tariff.schema.fields.len();
    let values = |row| fields().map(|id| batch.value(id, row)).collect::<Vec<_>>();
    let mut groups: BTreeMap<(Instant, RowSubject), Vec<usize>> = BTreeMap::new();
    for row in (0..rows.len()).filter(|row| !batch.skipped[*row]) {
        let word = |value| if let Some(Value::Number(_)) = value { Some(Value::Bool(true)) } else { value };
        let subject = (batch.account(row), values(row).into_iter().map(word).collect());
        groups.entry((earlier[row].0, subject)).or_default().push(row);
    }
    let peer_key = |start: Instant, (account, _): &RowSubject| {
        (start, account.clone().filter(|_| !job.tariff.requirements.pools_accounts))
    };
    let mut peers: BTreeMap<_, usize> = BTreeMap::new();
    groups.keys().for_each(|(start, subject)| *peers.entry(peer_key(*start, subject)).or_default() += 1);

    // A row that crosses the change of the clocks seems to end before it starts, or as it starts.
    let length = |row: usize| {
        let (start, end) = (later[row].0, later[row].1?);
        Some(if end > start { start } else { earlier[row].0 }.seconds_until(end))
    };
    let (sensitivity, mut settled, mut doubtful) = (sensitivity(job), BTreeMap::new(), Vec::new());
    let is_pair = |own: &[usize]| own.len().is_multiple_of(2) && earlier[own[0]].0 != later[own[0]].0;
    for ((start, subject), own) in &groups {
        let (first, second) = (own[0], later[own[0]].0);
        if !is_pair(own) {
            // A span that ends in the repeated hour, where a pair of rows starts, ends at the first
            // occurrence.
            let leads = |row: &&usize| {
                let next = earlier[**row].1.and_then(|end| groups.get(&(end, subject.clone())));
                *start == later[**row].0 && next.is_some_and(|next| is_pair(next))
            };
            settled.extend(own.iter().filter(leads).map(|row| (*row, earlier[*row])));
            continue;
        }
        let end_of = |start: Instant| length(first).and_then(|length| start.plus(&length));
        let fits = own.iter().all(|row| length(*row) == length(first))
            && length(first)
                .is_none_or(|_| end_of(*start).is_some_and(|end| (*start..=second).contains(&end)));
        let is_alone = is_only_source && own.len() == 2 && peers[&peer_key(*start, subject)] == 1;
        let both = Period { start: *start, end: end_of(second).unwrap_or(second).max(second.next()) };
        let is_free = own.iter().all(|row| values(*row) == values(first))
            || (!sensitivity.order
                && (!sensitivity.moments || is_alone)
                && is_billed_alike(job, subject.0.as_ref(), both));
        for (place, row) in own.iter().enumerate().filter(|_| fits) {
            let start = if 2 * place < own.len() { *start } else { second };
            if is_free { _ = settled.insert(*row, (start, end_of(start))) } else { doubtful.push(*row) }
        }
    }

    doubtful.sort_unstable();
    for mut fault in refused.into_sorted() {
        let row = batch.rows.partition_point(|own| *own < fault.origin.row);
        if let Some((start, end)) = settled.get(&row) {
            batch.starts[row] = *start;
            batch.ends.get_mut(row).into_iter().zip(*end).for_each(|(own, end)| *own = end);
        } else if !std::mem::replace(&mut batch.skipped[row], true) {
            if doubtful.binary_search(&row).is_ok() {
                let message =
                    format!("{}, and the bill may depend on which row is which", fault.fault.message());
                fault.fault = Fault::new(Code::BadTime, message, fault.fault.help());
            }
            faults.push(fault);
        }
    }
    faults
}
