//! Works out when a tariff changes, from its own versions and those of the files that it imports or extends.

use std::collections::BTreeMap;

use super::project::{Dependency, Module, ModuleId, Project};
use crate::base::diag::{Code, Problem, Problems};
use crate::base::source::Span;
use crate::base::time::{Anchor, Calendar, ChangeTiming, Instant};
use crate::lang::ir::{Notice, SplitRule, Version};
use crate::lang::syntax::ast::{self, ItemKind};

const MAX_VERSIONS: usize = 2000;

/// When each version of a file starts. A version with a wrong date is reported, and given the start of the
/// one before.
pub fn starts(module: &Module, problems: &mut Problems) -> Vec<Instant> {
    let zone = module.header.zone_or_utc();
    let mut starts: Vec<Instant> = Vec::new();
    let mut previous: Option<&ast::Version> = None;
    for item in &module.ast.items {
        let ItemKind::Version(version) = &item.kind else { continue };
        let earliest = starts.last().copied();
        let start = match (&version.from, previous) {
            (None, None) => Ok(Instant::MIN),
            (None, Some(_)) => Err(Problem::new(
                Code::BadVersion,
                "this version does not say when it starts",
                version.heading,
                "",
            )
            .help("add `from` and a date after the start of the one above; only the first version may have always held")),
            (Some(from), _) => match (zone.read(&from.text), previous) {
                (Err(error), _) => {
                    Err(Problem::explained(Code::BadVersion, error.explain(&from.text), from.span))
                }
                (Ok(start), Some(previous)) if Some(start) <= earliest => Err(Problem::new(
                    Code::BadVersion,
                    "this version does not start after the one above it",
                    from.span,
                    "",
                )
                .label(previous.heading, "the one above")
                .help("versions stand in order of time, each with its own start")),
                (Ok(start), _) => Ok(start),
            },
        };
        starts.push(
            start.map_err(|problem| problems.report(problem)).unwrap_or(earliest.unwrap_or(Instant::MIN)),
        );
        previous = Some(version);
    }
    starts
}

/// The first instant at which a module has prices.
pub fn start_of(modules: &[Module], id: ModuleId) -> Instant {
    // Every module comes after its dependencies, so one pass in order suffices.
    let mut starts: Vec<Instant> = Vec::with_capacity(id + 1);
    for module in &modules[..=id] {
        let through = |link: &Dependency| if link.pin.is_some() { Instant::MIN } else { starts[link.module] };
        let base = module.extends.as_ref().map(through);
        starts.push(match module.starts.first() {
            // Prices in another currency have no value before the first version that gives an exchange rate.
            Some(own) if needs_dated_exchange_rate(module, modules) => base.unwrap_or(*own).max(*own),
            Some(own) => base.unwrap_or(*own),
            None => module.imports.iter().map(through).chain(base).max().unwrap_or(Instant::MIN),
        });
    }
    starts[id]
}

/// Whether a tariff extends one in another currency, and declares the exchange rate only in its versions.
fn needs_dated_exchange_rate(module: &Module, modules: &[Module]) -> bool {
    let currency = |module: &Module| module.header.currency.as_ref().map(|name| name.text.clone());
    let foreign = module.extends.as_ref().and_then(|base| currency(&modules[base.module]));
    let Some(foreign) = foreign.filter(|foreign| Some(foreign) != currency(module).as_ref()) else {
        return false;
    };
    let is_rate = |item: &ast::Item| matches!(&item.kind, ItemKind::Declaration(own) if own.body.is_unit() && own.name.text == foreign);
    !module.ast.items.iter().any(is_rate) && module.all_items().any(is_rate)
}

/// One version of the whole tariff.
pub struct TimelineEntry {
    /// The version's date as written, which selects its declarations.
    pub written: Instant,
    /// When the version takes effect. That is later than `written` if it waits for the next period.
    pub from: Instant,
    pub notice: Option<Notice>,
}

/// The versions of all files by their date, each with the root's `import` or `extends` line that brings it
/// in.
type VersionsByDate = BTreeMap<Instant, (Notice, Option<Span>)>;

/// The versions of the whole tariff, in order of time.
pub fn build(project: &Project, problems: &mut Problems) -> Vec<TimelineEntry> {
    let mut changes = VersionsByDate::new();
    collect_versions(project, project.root_id(), None, &mut vec![false; project.modules.len()], &mut changes);
    let start = start_of(&project.modules, project.root_id());
    let first = changes.range(..=start).next_back().map(|(_, change)| change.clone());
    let later =
        changes.into_iter().filter(|(from, _)| *from > start).map(|(from, change)| (from, Some(change)));
    let mut timeline: Vec<_> = std::iter::once((start, first)).chain(later).collect();
    if let Some((_, Some((notice, _)))) = timeline.get(MAX_VERSIONS) {
        let problem = Problem::new(
            Code::Limit,
            format!("a tariff has at most {MAX_VERSIONS} versions"),
            notice.span,
            "",
        );
        problems.report(problem.help("move the oldest into a tariff of their own"));
        timeline.truncate(1);
    }
    let header = &project.root().header;
    let mut entries: Vec<TimelineEntry> = Vec::new();
    for (written, change) in timeline {
        let from = match (header.calendar(), &change) {
            (Some(calendar), Some((notice, link))) if written != Instant::MIN => {
                effective_from(&calendar, header.hold, written, notice, *link)
                    .map_err(|problem| problems.report(problem))
                    .unwrap_or(written)
            }
            _ => written,
        };
        let entry = TimelineEntry { written, from, notice: change.map(|(notice, _)| notice) };
        if let Some((earlier, later)) = entries
            .last()
            .filter(|last| last.from > from)
            .and_then(|last| last.notice.as_ref().zip(entry.notice.as_ref()))
        {
            let problem = Problem::new(
                Code::BadVersion,
                "this version takes hold before the one above it",
                later.span,
                "at once",
            );
            problems.report(
                problem
                    .label(earlier.span, "from the next period")
                    .help("let both take hold in the same way"),
            );
        }
        // A version that waits for the next period is dropped if a later version takes effect by then.
        entries.pop_if(|last| last.from >= from);
        entries.push(entry);
    }
    entries
}

/// When a version dated `from` takes effect. `usual` is the header's `changes take hold`. With an anchor for
/// each account, the date is returned as it is, since the next period differs by account.
fn effective_from(
    calendar: &Calendar,
    usual: Option<ChangeTiming>,
    from: Instant,
    notice: &Notice,
    link: Option<Span>,
) -> Result<Instant, Problem> {
    match (notice.hold.or(usual), calendar.anchor) {
        (hold, Anchor::OfAccount) if hold.is_none() || hold != usual => {
            let message = "each account has its own periods, so this version starts inside some of them";
            let help = match usual {
                Some(_) => {
                    "the header's `changes take hold` holds for all versions: remove the words after this one's date"
                }
                None => {
                    "say in the header alone what then holds for all versions: `changes take hold at once`, or `changes take hold next period`"
                }
            };
            Err(Problem::new(Code::BadVersion, message, link.unwrap_or(notice.span), "").help(help))
        }
        (Some(ChangeTiming::AtOnce), _) | (_, Anchor::OfAccount) => Ok(from),
        _ if calendar.starts_period(from) => Ok(from),
        (Some(ChangeTiming::NextPeriod), _) => Ok(calendar.period_of(from).end),
        (None, _) => Err(inside_period(calendar, from, notice, link)),
    }
}

/// Reports each charge that changes inside a billing period and whose amount cannot be split between the two
/// versions.
pub fn check_splits(project: &Project, versions: &[&Version], problems: &mut Problems) {
    let header = &project.root().header;
    let Some(calendar) = header.calendar() else { return };
    let is_inside = |version: &Version| match calendar.anchor {
        Anchor::OfAccount => header.hold == Some(ChangeTiming::AtOnce),
        _ => !calendar.starts_period(version.from),
    };
    for (old, new) in versions.iter().zip(&versions[1..]).filter(|(_, new)| is_inside(new)) {
        let changed = [(new, old), (old, new)].into_iter().flat_map(|(own, other)| {
            own.charges.iter().filter(|charge| {
                other
                    .charges
                    .iter()
                    .all(|same| same.name != charge.name || same.fingerprint() != charge.fingerprint())
            })
        });
        for (charge, notice) in changed.filter_map(|charge| Some((charge, new.notice.as_ref()?))) {
            let Err(obstacle) = SplitRule::of(&charge.bill) else { continue };
            let message =
                format!("`{}` cannot change inside a billing {}", charge.name, calendar.cadence.noun());
            let problem = Problem::new(Code::BadVersion, message, notice.span, "this takes hold at once")
                .label(charge.span, obstacle)
                .help(match calendar.anchor {
 Anchor::OfAccount => "change the header's line to `changes take hold next period`",
 _ => "let the version take hold `next period`, or change this charge in a version that starts with a period",
});
            problems.report(problem.caused_by(format!("{} {:?}", charge.name, notice.span)));
        }
    }
}

/// Collects the versions of a module and of its dependencies that are not pinned.
fn collect_versions(
    project: &Project,
    id: ModuleId,
    via: Option<Span>,
    seen: &mut [bool],
    changes: &mut VersionsByDate,
) {
    if std::mem::replace(&mut seen[id], true) {
        return;
    }
    let module = &project.modules[id];
    for (version, from) in module.versions() {
        let citations = version.items.iter().filter_map(|item| match &item.kind {
            ItemKind::Source(source) => Some(source.text.clone()),
            _ => None,
        });
        let title = version.title.as_ref().map(|title| title.text.clone());
        changes.entry(from).or_insert((
            Notice {
                title,
                from,
                hold: version.hold.or(module.header.hold.filter(|_| project.root().header.hold.is_none())),
                citations: citations.collect(),
                span: version.heading,
            },
            via,
        ));
    }
    for link in module.extends.iter().chain(&module.imports).filter(|link| link.pin.is_none()) {
        collect_versions(project, link.module, via.or(Some(link.span)), seen, changes);
    }
}

/// The error for a version that starts inside a billing period without saying when it takes effect.
fn inside_period(calendar: &Calendar, from: Instant, notice: &Notice, link: Option<Span>) -> Problem {
    let (zone, period) = (&calendar.zone, calendar.period_of(from));
    let message =
        format!("a version starts on {}, inside a billing {}", zone.short(from), calendar.cadence.noun());
    match link {
        None => Problem::new(Code::BadVersion, message, notice.span, "").help(format!(
            "say when it takes hold: add `at once` or `next period` after the date. Or start it with a period: {} or {}",
            zone.short(period.start),
            zone.short(period.end)
        )),
        Some(link) => Problem::new(Code::BadVersion, message, link, "its versions count as this tariff's")
            .label(notice.span, "this one")
            .help("add `changes take hold at once` or `changes take hold next period` to the header, or pin one version with `@` and a date after the path"),
    }
}
