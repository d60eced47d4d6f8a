//! Warns of packs whose balance may be wrong.

use super::accounts::activity;
use crate::base::diag::{Code, Diagnostic, Severity};
use crate::base::text::quoted_list;
use crate::base::time::{Instant, Period};
use crate::engine::meter::Metered;
use crate::engine::{Job, PurchasedPack};

/// Reports packs of accounts without usage, packs that usage from before the run may have drawn on, and
/// unknown ratios.
pub fn about_packs(job: &Job, metered: &Metered, known: Period) -> Vec<Diagnostic> {
    let (calendar, mut notes) = (&job.tariff.calendar, Vec::new());
    let idle: Vec<_> = job
        .wallets
        .keys()
        .filter(|account| activity(metered, account).is_none())
        .map(|name| name.as_deref().unwrap_or(crate::base::text::NO_ACCOUNT))
        .collect();
    if !idle.is_empty() && !metered.accounts.is_empty() {
        let note = Diagnostic::new(
            Code::UnmatchedAccounts,
            format!("no usage belongs to the packs of {}", quoted_list(&idle, "and")),
        );
        let severity = if idle.len() == job.wallets.len() { Severity::Warning } else { Severity::Advice };
        notes.push(
            note.with_help("the `account` of a purchase must match that of the usage exactly")
                .with_severity(severity),
        );
    }
    let early = job.wallets.values().flatten().filter(|_| !job.is_whole && !known.is_empty());
    let early = early.filter(|own| {
        own.earliest_needed(known.start, calendar).is_some() && known.start > job.tariff.start()
    });
    if let Some(first) = early.min_by_key(|own| own.valid.start) {
        let [bought, start] = [first.valid.start, known.start].map(|at| calendar.zone.short(at));
        let message = format!("`{}` holds from {bought}, and the usage starts on {start}", first.pack.name);
        let help = "it was taken as untouched. Add the earlier rows, or an earlier run's balances with `--opening`. If there is no such usage, say so with `--whole-history`";
        notes.push(Diagnostic::new(Code::ShortHistory, message).with_help(help));
    }
    notes.extend(job.wallets.iter().find_map(|(account, wallet)| {
        let active = activity(metered, account)?.active;
        wallet.iter().find_map(|holding| unknown_ratio(job, holding, active))
    }));
    notes
}

/// Warns of a pack that is valid while its account has usage, under a version that does not know what some
/// charge draws from it.
fn unknown_ratio(job: &Job, holding: &PurchasedPack, active: Period) -> Option<Diagnostic> {
    let (versions, used) = (&job.tariff.versions, holding.valid.overlap(active));
    let ends = versions.iter().skip(1).map(|next| next.from).chain([Instant::MAX]);
    let (start, pack) = versions.iter().zip(ends).find_map(|(version, end)| {
        let span = Some(used.overlap(Period { start: version.from, end })).filter(|span| !span.is_empty())?;
        let pack =
            version.packs.iter().find(|own| own.name == holding.pack.name && !own.unknown.is_empty())?;
        Some((span.start, pack))
    })?;
    let (start, charges) = (job.tariff.calendar.zone.short(start), quoted_list(&pack.unknown, "or"));
    let message = format!(
        "`{}` holds on {start}, when the tariff does not know what {charges} draws from it",
        pack.name
    );
    let help = "those lines are billed in full, and what is left of the pack may be too high";
    Some(Diagnostic::new(Code::ShortHistory, message).with_help(help))
}
