//! A comparison of plans, for readers and for programs.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::{Map, Value, json};

use super::diagnostics::DiagnosticJson;
use super::diff::ListLimit;
use super::json::{versioned, write_document};
use super::numbers::{in_percent, money, padded, plain};
use super::page::{Align, ListItem, PageBlock, ReportPage, ReportTable, charts};
use crate::analysis::diff::plans::{AccountTotals, PlanComparison};
use crate::base::diag::reworded;
use crate::base::lists::distinct;
use crate::base::text::{join, list, printable};

fn account_title(standing: &AccountTotals) -> &str {
    standing.account.as_deref().unwrap_or(crate::base::text::NO_ACCOUNT)
}

pub fn page(comparison: &PlanComparison, limit: ListLimit) -> ReportPage {
    let PlanComparison { plans, accounts, currency, .. } = comparison;
    let overall = comparison.overall();
    let mut order: Vec<&AccountTotals> = accounts.iter().collect();
    order.sort_by_cached_key(|standing| std::cmp::Reverse(standing.saving().map(|(_, saving)| saving)));
    let totals = plans.iter().map(|plan| (plan.label.as_str(), Align::Decimal));
    let verdict = [("Cheapest", Align::Left), ("Saving", Align::Decimal), ("%", Align::Decimal)];
    let mut grid = ReportTable::new([("Account", Align::Left)].into_iter().chain(totals).chain(verdict));
    limit
        .cut(&order)
        .iter()
        .for_each(|standing| grid.row(row(comparison, account_title(standing), standing)));
    if accounts.len() > 1 {
        grid.rule();
        grid.row(row(comparison, "All on one plan", &overall));
    }
    let bars: Vec<_> = overall
        .ranking()
        .into_iter()
        .map(|(plan, total)| (printable(&plans[plan].label).into(), total.clone(), money(total)))
        .collect();
    let mut blocks = vec![
        PageBlock::Text(conclusion(comparison, &overall)),
        PageBlock::Figure(charts::bars(&bars, false)),
        PageBlock::Table(grid),
    ];
    blocks.extend(limit.note(accounts.len(), "account"));
    let objections = plans.iter().enumerate().filter_map(|(index, plan)| {
        let excluded = || {
            accounts.iter().filter_map(|standing| {
                Some((account_title(standing), standing.totals[index].as_ref().err()?))
            })
        };
        let (_, reason) = excluded().next()?;
        Some(ListItem {
            text: format!("{} is left out for {}", plan.label, list(excluded().map(|(name, _)| name), "and")),
            details: vec![reworded(reason).into()],
        })
    });
    blocks
        .extend(Some(objections.collect::<Vec<_>>()).filter(|items| !items.is_empty()).map(PageBlock::Items));
    let subtitle = vec![format!("Amounts in {currency}. A saving is against the next cheapest plan.")];
    ReportPage { title: join(distinct(plans.iter().map(|plan| &plan.title)), ", "), subtitle, blocks }
}

/// The sentence at the top, which names the cheapest plan.
fn conclusion(comparison: &PlanComparison, overall: &AccountTotals) -> String {
    let (currency, ranking) = (&comparison.currency, overall.ranking());
    let label = |plan: usize| &comparison.plans[plan].label;
    match (ranking.first(), comparison.best_total(), overall.saving()) {
        (Some((plan, total)), Some(best), _) if best < **total => format!(
            "With each account on its cheapest plan the total is {} {currency}, which saves {} against all on {}.",
            money(&best),
            money(&(*total - &best)),
            label(*plan)
        ),
        (Some((plan, total)), _, Some((next, saving))) if saving.is_zero() => {
            format!("{} and {} cost the same: {} {currency}.", label(*plan), label(next), money(total))
        }
        (Some((plan, total)), _, Some((next, saving))) => {
            format!(
                "{} is cheapest at {} {currency}, which saves {} against {}.",
                label(*plan),
                money(total),
                money(&saving),
                label(next)
            )
        }
        (Some((plan, total)), ..) => {
            format!("Only {} can bill all of this usage, at {} {currency}.", label(*plan), money(total))
        }
        (None, Some(best), _) => format!(
            "No one plan can bill every account. With each on its cheapest, the total is {} {currency}.",
            money(&best)
        ),
        (None, None, _) => "No plan can bill all of this usage.".into(),
    }
}

/// The cells of one account: each plan's total, the cheapest plans, and the saving.
fn row(comparison: &PlanComparison, title: &str, standing: &AccountTotals) -> Vec<String> {
    let totals = standing.totals.iter().map(|total| total.as_ref().map_or("-".into(), money));
    let ranking = standing.ranking();
    let cheapest = join(
        ranking
            .iter()
            .filter(|(_, total)| *total == ranking[0].1)
            .map(|(plan, _)| &comparison.plans[*plan].label),
        " or ",
    );
    let saving = standing.saving().filter(|(_, saving)| !saving.is_zero());
    let share = saving
        .as_ref()
        .and_then(|(_, saving)| saving.checked_div(&ranking[1].1.abs()))
        .map(|share| format!("{}%", padded(&in_percent(&share), 2)));
    [title.to_owned()]
        .into_iter()
        .chain(totals)
        .chain([
            cheapest,
            saving.map(|(_, saving)| money(&saving)).unwrap_or_default(),
            share.unwrap_or_default(),
        ])
        .collect()
}

/// The comparison as a JSON document.
pub fn document(comparison: &PlanComparison) -> impl Serialize + use<> {
    let label = |plan: usize| &comparison.plans[plan].label;
    let standing = |standing: &AccountTotals| {
        let each = || standing.totals.iter().enumerate().map(|(plan, total)| (label(plan).clone(), total));
        json!({
            "account": standing.account.as_deref(),
            "cheapest": standing.ranking().first().map(|(plan, _)| label(*plan)),
            "total": standing.ranking().first().map(|(_, total)| plain(total)),
            "saving": standing.saving().map(|(_, saving)| plain(&saving)),
            "next_cheapest": standing.saving().map(|(plan, _)| label(plan)),
            "totals": each().map(|(plan, total)| (plan, json!(total.as_ref().ok().map(plain)))).collect::<Map<_, _>>(),
            "left_out": each().filter_map(|(plan, total)| Some((plan, json!(reworded(total.as_ref().err()?))))).collect::<Map<_, _>>(),
        })
    };
    let overall = comparison.overall();
    let plans = comparison.plans.iter().zip(&overall.totals).map(|(plan, total)| {
        let options: Map<_, _> = plan.options.iter().map(|(name, value)| (name.clone(), json!(value))).collect();
        json!({ "plan": plan.label, "tariff": plan.source, "options": options, "total": total.as_ref().ok().map(plain) })
    });
    let body = json!({
        "currency": *comparison.currency,
        "plans": plans.collect::<Vec<Value>>(),
        "cheapest": overall.ranking().first().map(|(plan, _)| label(*plan)),
        "best_total": comparison.best_total().map(|total| plain(&total)),
        "accounts": comparison.accounts.iter().map(standing).collect::<Vec<Value>>(),
        "diagnostics": comparison.diagnostics.iter().map(DiagnosticJson::from).collect::<Vec<_>>(),
    });
    versioned(body)
}

pub fn write_json(out: &mut dyn Write, comparison: &PlanComparison) -> io::Result<()> {
    write_document(out, &document(comparison))
}
