//! The rows behind a meter, the groups behind a fold, and what a reach or a share reads.

use super::{Explainer, Step};
use crate::base::num::Num;
use crate::base::text::{count, join};
use crate::base::time::Period;
use crate::lang::interpret::{Folded, fold};
use crate::lang::ir::{Aggregate, Expr, Fold, Meter, Reach};
use crate::lang::schema::Value;

const SHOWN: usize = 5;

struct Group {
    keys: Vec<Value>,
    range: Period,
    is_gap: bool,
    value: Num,
}

/// Where a result stands among its values, if that is not plain from the fold.
fn standing(kind: Fold, folded: &Folded) -> Option<String> {
    match (kind, &folded.rank) {
        (_, Some(rank)) => Some(format!("rank {rank} of {} from the lowest", folded.count)),
        (Fold::Highest(k), _) if k as usize > folded.count => {
            Some(format!("there are fewer than {k}, so it is zero"))
        }
        _ => None,
    }
}

impl Explainer<'_> {
    pub(super) fn meter(&mut self, name: &str, meter: &Meter, expr: &Expr) {
        let Some((view, feed)) = self.view.and_then(|view| Some((view, view.feed(meter)?))) else { return };
        let (folded, moment) = view.read(meter).unwrap_or_default();
        let moment = moment.map(|at| format!(" at {}", self.tariff.calendar.zone.short(at)));
        let is_prefolded = view.prefolded(meter.fingerprint, view.path).is_some();
        let note = moment
            .or(standing(meter.fold, &folded).filter(|_| !is_prefolded).map(|note| format!(", {note}")));
        self.push(
            "meter",
            format!("{name} = {}{}", self.shown(expr), note.unwrap_or_default()),
            Some(expr.span),
        );
        // A reading knows its rows, but not those of each window inside it.
        if view.readings(feed).any(|(shelf, _)| shelf.overlap(view.range) != shelf) {
            return;
        }
        let rows: u64 = view.readings(feed).map(|(_, measured)| measured.reading.rows).sum();
        let samples: Vec<_> =
            view.readings(feed).flat_map(|(_, measured)| measured.reading.samples()).take(SHOWN).collect();
        let (cite, rest) = (view.book.cite, rows.saturating_sub(samples.len() as u64));
        let cited = samples
            .iter()
            .map(|sample| cite(sample.row))
            .chain((rest > 0).then(|| format!("and {rest} more")));
        self.push(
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
            self.steps.push(Step { text, ..step.clone() });
        }
    }

    /// Shows the groups that matter most, and the working of the one that decides or else of the highest.
    pub(super) fn aggregate(&mut self, name: &str, aggregate: &Aggregate, expr: &Expr) {
        let (Some(view), Some(unit)) = (self.view, expr.unit()) else { return };
        if let Some(value) = view.prefolded(expr.fingerprint, view.path.then(expr.fingerprint)) {
            return self.push(
                "meter",
                format!("{name} = {}, as the query ranked it", unit.show(&value)),
                Some(expr.span),
            );
        }
        let mut groups = Vec::new();
        let mut keep = |keys: &[Value], range, is_gap, value| {
            groups.push(Group { keys: keys.to_vec(), range, is_gap, value })
        };
        if view.groups(expr, aggregate, &mut keep).is_err() {
            return;
        }
        let folded =
            fold(aggregate.fold, aggregate.top, groups.iter().map(|group| group.value.clone()).collect());
        let label = |group: &Group| {
            let keys =
                group.keys[view.values.len()..].iter().map(|key| self.tariff.schema.name_of(key).to_string());
            join(
                keys.chain(aggregate.window.map(|_| self.tariff.calendar.zone.short(group.range.start))),
                " ",
            )
        };
        let (all, gaps) = (groups.len(), groups.iter().filter(|group| group.is_gap).count());
        match aggregate.fold {
            Fold::Count => {}
            Fold::Latest => groups.reverse(),
            Fold::Min if aggregate.top.is_none() => groups.sort_by(|a, b| a.value.cmp(&b.value)),
            _ => groups.sort_by(|a, b| b.value.cmp(&a.value)),
        }
        let picks = !matches!(aggregate.fold, Fold::Sum | Fold::Mean | Fold::Count);
        let decider = groups
            .iter()
            .find(|group| !picks || group.value <= folded.value)
            .filter(|_| aggregate.fold != Fold::Count);
        let decider = decider.map(|group| (group, label(group)));
        let listed = groups.iter().take(aggregate.top.map_or(SHOWN, |top| top.of(all).min(2 * SHOWN)));
        let listed: Vec<String> = listed
            .map(|group| {
                if aggregate.fold == Fold::Count {
                    label(group)
                } else {
                    format!("{} {}", label(group), unit.show(&group.value))
                }
            })
            .collect();
        let counted = aggregate
            .window
            .filter(|_| aggregate.keys.is_empty())
            .map_or(count(all, "group"), |window| window.counted(all));
        let gaps = (gaps > 0
            && view.charge.feeds.iter().any(|feed| feed.owners.contains(&view.path.then(expr.fingerprint))))
        .then(|| format!(", {gaps} of them without rows"));
        let rest = (all > listed.len()).then(|| format!("and {} more", all - listed.len()));
        let list = if all == 0 {
            String::new()
        } else {
            format!(": {}", join(listed.into_iter().chain(rest), ", "))
        };
        if let Some((group, label)) = decider {
            let parts: Vec<&Expr> = aggregate.filter.iter().chain([&aggregate.value]).collect();
            self.within(&view.group(expr, aggregate, &group.keys, group.range), &label, &parts);
        }
        self.push("groups", format!("{counted}{}{list}", gaps.unwrap_or_default()), None);
        let note = standing(aggregate.fold, &folded).map(|note| format!(", {note}")).unwrap_or_default();
        self.push("meter", format!("{name} = {}{note}", unit.show(&folded.value)), Some(expr.span));
    }

    pub(super) fn reach(&mut self, reach: &Reach, operand: &Expr, expr: &Expr) {
        let Some(view) = self.view else { return };
        let inner = view.beyond(expr, std::slice::from_ref(reach));
        match reach {
            Reach::Time(..) if inner.range.is_empty() => {}
            Reach::Time(..) => self.within(&inner, &self.stretch(inner.range), &[operand]),
            _ => self.within(&inner, &reach.to_string(), &[operand]),
        }
        self.push("reach", format!("{expr} = {}", self.shown(expr)), Some(expr.span));
    }

    pub(super) fn share(&mut self, (total, across, weight): (&Expr, &[Reach], &Expr), expr: &Expr) {
        let Some((view, share)) = self.view.and_then(|view| Some((view, view.allotment?))) else { return };
        self.within(&view.beyond(expr, across), "pool", &[total]);
        self.value(weight);
        let (money, lines) = (&self.tariff.currency, count(share.lines, "line"));
        let part = match weight.unit().filter(|_| !share.all_weight.is_zero()) {
            Some(unit) => format!("× {} / {}", unit.show(&share.weight), unit.show(&share.all_weight)),
            None => "in equal parts".into(),
        };
        let text = format!(
            "{} {part} = {}, rounded so that {lines} add up to the pool",
            money.show(&share.total),
            money.show(&share.amount)
        );
        self.push("share", text, None);
    }
}
