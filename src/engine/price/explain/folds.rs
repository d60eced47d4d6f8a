//! Explains the parts of a line that read many rows: meters, folds over groups, reaches and shares.

use crate::base::num::Num;
use crate::base::text::{Name, count, join};
use crate::base::time::Period;
use crate::engine::explain::{Explainer, ExplanationStep, LineScope};
use crate::engine::price::view::View;
use crate::lang::interpret::{FoldResult, fold};
use crate::lang::ir::{Aggregate, Expr, Fold, FoldState, Meter, Reach};
use crate::lang::schema::Value;

/// How many rows or groups a step lists.
const MAX_SHOWN: usize = 5;

struct FoldedGroup {
    keys: Vec<Value>,
    range: Period,
    is_gap: bool,
    value: Num,
}

/// Words for the rank of a percentile, or for a k-th highest value that does not exist.
fn describe_rank(kind: Fold, folded: &FoldResult) -> Option<String> {
    if let Some(rank) = &folded.rank {
        return Some(format!("rank {rank} of {} from the lowest", folded.count));
    }
    let Fold::Highest(k) = kind else { return None };
    (k as usize > folded.count).then(|| format!("there are fewer than {k}, so it is zero"))
}

impl LineScope for View<'_> {
    fn explain_meter(&self, explainer: &mut Explainer, name: &str, meter: &Meter, expr: &Expr) {
        let Some(feed) = self.feed(meter) else { return };
        let (folded, moment) = self.read(meter).unwrap_or_default();
        let moment = moment.map(|at| format!(" at {}", explainer.tariff.calendar.zone.short(at)));
        let is_prefolded = self.prefolded(meter.fingerprint, self.path).is_some();
        let note = moment
            .or(describe_rank(meter.fold, &folded).filter(|_| !is_prefolded).map(|note| format!(", {note}")));
        explainer.push(
            "meter",
            format!("{name} = {}{}", explainer.shown(expr), note.unwrap_or_default()),
            Some(expr.span),
        );
        // A reading knows its rows, but not which of them lie in each window, so a view of part of it lists
        // no rows.
        if self.readings(feed).any(|(shelf, _)| shelf.overlap(self.range) != shelf) {
            return;
        }
        let rows: u64 = self.readings(feed).map(|(_, measured)| measured.reading.rows).sum();
        let samples: Vec<_> = self
            .readings(feed)
            .flat_map(|(_, measured)| measured.reading.samples())
            .take(MAX_SHOWN)
            .collect();
        let (cite, rest) = (self.book.cite, rows.saturating_sub(samples.len() as u64));
        let cited = samples
            .iter()
            .map(|sample| cite(sample.row))
            .chain((rest > 0).then(|| format!("and {rest} more")));
        explainer.push(
            "rows",
            if rows == 0 { "none".into() } else { format!("{}: {}", count(rows, "row"), join(cited, ", ")) },
            None,
        );
        for (sample, step) in
            samples.iter().flat_map(|sample| sample.steps.iter().map(move |step| (sample, step)))
        {
            let text = if step.topic == "source" {
                step.text.clone()
            } else {
                format!("{}: {}", cite(sample.row), step.text)
            };
            explainer.steps.push(ExplanationStep { text, ..step.clone() });
        }
    }

    fn explain_aggregate(&self, explainer: &mut Explainer, name: &str, aggregate: &Aggregate, expr: &Expr) {
        let Some(unit) = expr.unit() else { return };
        if let Some(value) = self.prefolded(expr.fingerprint, self.path.then(expr.fingerprint)) {
            return explainer.push(
                "meter",
                format!("{name} = {}, as the query ranked it", unit.show(&value)),
                Some(expr.span),
            );
        }
        let mut groups = Vec::new();
        let mut keep = |keys: &[Value], range, is_gap, value| {
            groups.push(FoldedGroup { keys: keys.to_vec(), range, is_gap, value })
        };
        if self.groups(expr, aggregate, &mut keep).is_err() {
            return;
        }
        let folded =
            fold(aggregate.fold, aggregate.top, groups.iter().map(|group| group.value.clone()).collect());
        let label = |group: &FoldedGroup| {
            let keys = group.keys[self.values.len()..]
                .iter()
                .map(|key| explainer.tariff.schema.name_of(key).to_string());
            join(
                keys.chain(aggregate.window.map(|_| explainer.tariff.calendar.zone.short(group.range.start))),
                " ",
            )
        };
        let (all, gaps) = (groups.len(), groups.iter().filter(|group| group.is_gap).count());
        let properties = aggregate.fold.properties();
        if aggregate.fold.depends_on_order() {
            groups.reverse();
        } else if properties.state == FoldState::Min && aggregate.top.is_none() {
            groups.sort_by(|a, b| a.value.cmp(&b.value));
        } else if properties.reads_values {
            groups.sort_by(|a, b| b.value.cmp(&a.value));
        }
        let decider = groups
            .iter()
            .find(|group| !properties.picks_value || group.value <= folded.value)
            .filter(|_| properties.reads_values);
        let decider = decider.map(|group| (group, label(group)));
        let listed =
            groups.iter().take(aggregate.top.map_or(MAX_SHOWN, |top| top.of(all).min(2 * MAX_SHOWN)));
        let listed: Vec<String> = listed
            .map(|group| {
                if properties.reads_values {
                    format!("{} {}", label(group), unit.show(&group.value))
                } else {
                    label(group)
                }
            })
            .collect();
        let counted = aggregate
            .window
            .filter(|_| aggregate.keys.is_empty())
            .map_or(count(all, "group"), |window| window.counted(all));
        let gaps = (gaps > 0
            && self.charge.specs.iter().any(|feed| feed.owners.contains(&self.path.then(expr.fingerprint))))
        .then(|| format!(", {gaps} of them without rows"));
        let rest = (all > listed.len()).then(|| format!("and {} more", all - listed.len()));
        let list = if all == 0 {
            String::new()
        } else {
            format!(": {}", join(listed.into_iter().chain(rest), ", "))
        };
        if let Some((group, label)) = decider {
            let parts: Vec<&Expr> = aggregate.filter.iter().chain([&aggregate.value]).collect();
            explainer.within(&self.group(expr, aggregate, &group.keys, group.range), &label, &parts);
        }
        explainer.push("groups", format!("{counted}{}{list}", gaps.unwrap_or_default()), None);
        let note = describe_rank(aggregate.fold, &folded).map(|note| format!(", {note}")).unwrap_or_default();
        explainer.push("meter", format!("{name} = {}{note}", unit.show(&folded.value)), Some(expr.span));
    }

    fn explain_reach(&self, explainer: &mut Explainer, reach: &Reach, operand: &Expr, expr: &Expr) {
        let inner = self.beyond(expr, std::slice::from_ref(reach));
        match reach {
            Reach::Time(..) if inner.range.is_empty() => {}
            Reach::Time(..) => explainer.within(&inner, &explainer.stretch(inner.range), &[operand]),
            _ => explainer.within(&inner, &reach.to_string(), &[operand]),
        }
        explainer.push("reach", format!("{expr} = {}", explainer.shown(expr)), Some(expr.span));
    }

    fn explain_share(
        &self,
        explainer: &mut Explainer,
        (total, across, weight): (&Expr, &[Reach], &Expr),
        expr: &Expr,
    ) {
        let Some(share) = self.allotment else { return };
        explainer.within(&self.beyond(expr, across), "pool", &[total]);
        explainer.value(weight);
        let (money, lines) = (&explainer.tariff.currency, count(share.lines, "line"));
        let part = match weight.unit().filter(|_| !share.all_weight.is_zero()) {
            Some(unit) => format!("× {} / {}", unit.show(&share.weight), unit.show(&share.all_weight)),
            None => "in equal parts".into(),
        };
        let text = format!(
            "{} {part} = {}, rounded so that {lines} add up to the pool",
            money.show(&share.total),
            money.show(&share.amount)
        );
        explainer.push("share", text, None);
    }

    fn explain_cover(&self, explainer: &mut Explainer, expr: &Expr) {
        if let Some((cover, (_, per))) = self.cover.filter(|cover| cover.step.is(expr)).zip(expr.priced()) {
            explainer.draws(&cover.draws, per);
        }
    }

    fn is_set(&self, option: &Name) -> bool {
        self.options().profile.contains_key(option)
    }
}
