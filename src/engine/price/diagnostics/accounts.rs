//! Warns of accounts that may be billed under the wrong name, on the wrong terms or for the wrong time.

use std::collections::BTreeSet;

use hashbrown::HashMap;

use crate::base::diag::{Code, Diagnostic, Severity};
use crate::base::text::{NO_ACCOUNT, Name, count, quote, quoted_list};
use crate::base::time::{Instant, Period};
use crate::engine::meter::{Activity, Metered, Unmerged};
use crate::engine::price::accounts::standing;
use crate::engine::price::fees;
use crate::engine::{CiteRow, Job};
use crate::lang::ir::canonical;

/// What programs write for a missing value, beside the words that are read as an empty cell.
const PLACEHOLDERS: [&str; 10] =
    ["nan", "none", "nil", "undefined", "<na>", "#n/a", "#ref!", "#value!", "(blank)", "-"];

/// A spreadsheet keeps this many digits of a number, and writes zeros for the rest.
const SPREADSHEET_DIGITS: usize = 15;

fn shown(name: &Option<Name>) -> &str {
    name.as_deref().unwrap_or(NO_ACCOUNT)
}

/// When an account has usage, or `None` if it has no rows.
pub fn activity(metered: &Metered, name: &Option<Name>) -> Option<Activity> {
    let rank = metered.accounts.binary_search_by(|(known, _)| known.cmp(name));
    rank.ok().map(|rank| metered.accounts[rank].1)
}

/// The accounts of the usage that may have lines, in order.
pub fn billed<'m>(job: &Job, metered: &'m Metered) -> impl Iterator<Item = &'m Option<Name>> + use<'m> {
    let all_owe = job.has_both_dates() && job.tariff.requirements.has_standing_charges;
    metered.accounts.iter().filter(move |(_, own)| all_owe || !own.active.is_empty()).map(|(name, _)| name)
}

/// Whether a run with only this account could warn about its name.
pub fn is_doubtful(job: &Job, name: &Option<Name>) -> bool {
    job.contracts.lacks(name.as_ref())
        || name
            .as_deref()
            .is_some_and(|name| is_placeholder(name) || is_exponent(name) || lost_digits(name) > Some(0))
}

/// The diagnostics about the names of accounts, and about mismatches between the usage and the accounts file.
pub fn about_accounts(job: &Job, metered: &Metered, cite: CiteRow) -> Vec<Diagnostic> {
    let billed: Vec<&Option<Name>> = billed(job, metered).collect();
    let names: Vec<&str> = billed.iter().filter_map(|name| name.as_deref()).collect();
    let mut notes = Vec::new();
    if billed.len() > names.len() && metered.accounts.len() > 1 {
        let first = metered
            .cells
            .first()
            .and_then(Unmerged::first_row)
            .map(|row| format!(", first at {}", cite(row)));
        let message = format!("some rows have no `account`, while others do{}", first.unwrap_or_default());
        let help = "they are billed together, as one more account: give each row its account";
        notes.push(Diagnostic::new(Code::SimilarAccounts, message).with_help(help));
    }
    notes.extend(similar(job, metered));
    notes.extend(damaged(&names));
    let idle = job.contracts.accounts().filter(|name| activity(metered, &Some(Name::clone(name))).is_none());
    let idle: BTreeSet<&Name> = idle.collect();
    notes.extend(unlisted(job, &billed, &idle));
    if !idle.is_empty() {
        let (accounts, names) = (count(idle.len(), "account"), quoted_list(&idle, "and"));
        let message = format!("the accounts file lists {accounts} without usage: {names}");
        let note = Diagnostic::new(Code::UnmatchedAccounts, message);
        notes.push(match billed.iter().any(|name| job.contracts.lacks(name.as_ref())) {
            true => note.with_help("names must match exactly"),
            false => note,
        });
    }
    notes
}

/// Warns of two accounts whose names differ only in spelling, since one customer would then go through the
/// tiers twice. They are not merged, because real ids can differ in case alone.
fn similar(job: &Job, metered: &Metered) -> Option<Diagnostic> {
    let owing = job
        .contracts
        .accounts()
        .filter(|_| job.has_both_dates() && job.tariff.requirements.has_standing_charges);
    let others: BTreeSet<&Name> = owing.chain(job.wallets.keys().flatten()).collect();
    let mut names = metered.accounts.iter().filter_map(|(name, _)| name.as_ref()).chain(others);
    let mut seen = HashMap::new();
    let (first, second) = names
        .find_map(|name| Some((seen.insert(canonical(name), name).filter(|first| *first != name)?, name)))?;
    let message = format!("the accounts {} are billed apart", quoted_list([first, second], "and"));
    Some(
        Diagnostic::new(Code::SimilarAccounts, message)
            .with_help("if they are one account, spell it one way"),
    )
}

fn is_placeholder(name: &str) -> bool {
    PLACEHOLDERS.iter().any(|own| own.eq_ignore_ascii_case(name))
}

/// Whether a name is a number in scientific notation, such as `1.23457E+11`. A hexadecimal id such as `1e11`
/// is not: it has neither a decimal mark nor a sign.
fn is_exponent(name: &str) -> bool {
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|c| c.is_ascii_digit());
    name.split_once(['e', 'E']).is_some_and(|(mantissa, exponent)| {
        match (mantissa.split_once(['.', ',']), exponent.strip_prefix('+')) {
            (Some((whole, fraction)), signed) => {
                whole.len() == 1 && [whole, fraction, signed.unwrap_or(exponent)].into_iter().all(is_digits)
            }
            (None, signed) => mantissa.len() == 1 && is_digits(mantissa) && signed.is_some_and(is_digits),
        }
    })
}

/// For a number that is too long for a spreadsheet: how many digits it has in excess if all of those are
/// zeros, or else 0. `None` for any other name.
fn lost_digits(name: &str) -> Option<usize> {
    let is_long =
        name.len() > SPREADSHEET_DIGITS && !name.starts_with('0') && name.bytes().all(|c| c.is_ascii_digit());
    let excess = name.get(SPREADSHEET_DIGITS..).filter(|_| is_long)?;
    Some(if excess.bytes().all(|c| c == b'0') { excess.len() } else { 0 })
}

/// Warns of a name under which the rows of several accounts may have come together: a rounded number, or a
/// placeholder.
fn damaged(names: &[&str]) -> Option<Diagnostic> {
    let long: Vec<(&str, usize)> =
        names.iter().filter_map(|name| Some((*name, lost_digits(name)?))).collect();
    // Fewer than three zeros in all may well be chance.
    let are_cut =
        long.iter().all(|(_, zeros)| *zeros > 0) && long.iter().map(|(_, zeros)| zeros).sum::<usize>() >= 3;
    let rounded =
        names.iter().find(|name| is_exponent(name)).or(long.first().filter(|_| are_cut).map(|own| &own.0));
    let (message, help) = match rounded {
        Some(name) => (
            format!("the account {} looks like a number that lost its last digits", quote(name)),
            "several accounts may have become one: export the column as text",
        ),
        None => (
            format!(
                "the account {} looks like a missing value",
                quote(names.iter().find(|name| is_placeholder(name))?)
            ),
            "such rows are billed together, as one account: give each row its account",
        ),
    };
    Some(Diagnostic::new(Code::SimilarAccounts, message).with_help(help))
}

/// Reports accounts that the accounts file lacks. They get the defaults, which are a guess unless `--set`
/// states them.
fn unlisted(job: &Job, billed: &[&Option<Name>], idle: &BTreeSet<&Name>) -> Option<Diagnostic> {
    // Where only some rows have no account, those rows have a warning of their own.
    let named = billed.iter().filter(|name| name.is_some() || billed.len() == 1);
    let lacking: Vec<&str> =
        named.filter(|name| job.contracts.lacks(name.as_ref())).map(|name| shown(name)).collect();
    let listed: HashMap<String, &Name> =
        idle.iter().filter(|_| !lacking.is_empty()).map(|name| (canonical(name), *name)).collect();
    let near = lacking.iter().find_map(|name| listed.get(&canonical(name)));
    let (accounts, names) = (count(lacking.len(), "account"), quoted_list(&lacking, "and"));
    let note = Diagnostic::new(
        Code::UnlistedAccount,
        format!("the accounts file lacks {accounts} of the usage: {names}"),
    );
    let open = job.contracts.left_to_defaults();
    Some(match (near, open.as_slice()) {
        _ if lacking.is_empty() => return None,
        (Some(near), _) => note.with_help(format!("names must match exactly, and it lists {}", quote(near))),
        _ if billed == [&None] => note.with_help("no row has an `account`: name its column with `--map account=COLUMN`"),
        _ if job.contracts.columns.as_ref().is_some_and(Vec::is_empty) => note.with_help("add a row for each account"),
        (None, []) => note.with_severity(Severity::Advice),
        (None, open) => note.with_help(format!(
            "the tariff's default holds for {}: add a row for each account, or state what the others have with `--set`",
            quoted_list(open, "and")
        )),
    })
}

/// Warns of fees that go unbilled. Without both dates, an account owes fees only from its first usage to its
/// last, although the run may cover more.
pub fn unbilled_fees(job: &Job, metered: &Metered, known: Period) -> Option<Diagnostic> {
    let covered = known.overlap(job.window);
    if job.has_both_dates() || !job.tariff.requirements.has_standing_charges || covered.is_empty() {
        return None;
    }
    let listed: BTreeSet<Option<Name>> = job.contracts.accounts().cloned().map(Some).collect();
    let gaps_of = |name| {
        let frame = job.frame(Option::as_ref(name)).ok()?;
        let (period_of, owed) = (
            |at| frame.calendar.period_of(at),
            standing(job, &frame, name.as_ref(), activity(metered, name)),
        );
        // Where each account has its own periods, only those that lie wholly in the covered time count as
        // missed.
        let whole = match job.tariff.anchor {
            Some(_) => {
                Period { start: period_of(covered.start.previous()).end, end: period_of(covered.end).start }
            }
            None => covered,
        };
        let gaps = match owed.is_empty() {
            true => [whole, Period::NONE],
            false => [
                whole.overlap(Period { start: Instant::MIN, end: period_of(owed.start).start }),
                whole.overlap(Period { start: period_of(owed.last()).end, end: Instant::MAX }),
            ],
        };
        gaps.iter().any(|gap| !gap.is_empty()).then_some((name, gaps))
    };
    let (names, gaps): (Vec<&Option<Name>>, Vec<[Period; 2]>) = listed.iter().filter_map(gaps_of).unzip();
    let owing = names.iter().zip(gaps).zip(fees(job, covered, &names)).filter_map(|((name, gaps), fees)| {
        Some((shown(name), gaps.into_iter().find_map(|gap| fees.first_in(gap))?))
    });
    let (names, times): (Vec<&str>, Vec<Instant>) = owing.unzip();
    let message = format!(
        "the fees of {} are left out of periods without usage, first on {}",
        quoted_list(&names, "and"),
        job.tariff.calendar.zone.short(times.into_iter().min()?)
    );
    let flags = match job.window {
        Period::ALWAYS => "`--from` and `--to`",
        Period { start: Instant::MIN, .. } => "`--from` too",
        _ => "`--to` too",
    };
    let help = format!("give {flags}, and each listed account owes its fees between them");
    Some(Diagnostic::new(Code::UnbilledFees, message).with_help(help))
}

/// Warns of an account whose usage between the dates is all unbilled. An account with its own periods is
/// billed only for those that end between the dates.
pub fn unbilled_dates(job: &Job, metered: &Metered) -> Option<Diagnostic> {
    job.tariff.anchor.as_ref().filter(|_| job.window.end != Instant::MAX && job.ledger_pass.is_none())?;
    let (mut waiting, mut bills_usage) = (metered.deferred.clone(), false);
    for (name, Activity { active, .. }) in &metered.accounts {
        let billed = job.frame(name.as_ref()).ok()?.billed;
        bills_usage |= !active.overlap(billed).is_empty();
        waiting.extend((active.end > billed.end && billed.end < job.window.end).then(|| name.clone()));
    }
    // If the run bills any usage, do not warn of a new account's first period, or of a period that follows a
    // billed one. A later run bills those.
    let frames = waiting.iter().filter_map(|name| Some((shown(name), job.frame(name.as_ref()).ok()?)));
    let (names, frames): (Vec<&str>, Vec<_>) = frames
        .filter(|(_, frame)| !bills_usage || (frame.billed.is_empty() && frame.begins <= job.window.start))
        .unzip();
    let calendar = &frames.first()?.calendar;
    let message = format!("the dates bill none of the usage that {} had in them", quoted_list(&names, "and"));
    Some(Diagnostic::new(Code::PartialPeriod, message).with_help(format!(
        "only periods that end by `--to` are billed, and that of {} ends on {}. `tariff ledger` tells what has accrued",
        quote(names[0]),
        calendar.zone.short(calendar.period_of(job.window.end).end)
    )))
}
