//! The instants at which a tariff changes: its own versions, and those of what it imports or extends.

use std::collections::BTreeMap;

use super::project::{Link, Module, ModuleId, Project};
use crate::diag::{Code, Problem, Problems};
use crate::ir::Notice;
use crate::source::Span;
use crate::syntax::ast::{self, ItemKind};
use crate::time::{Calendar, Instant};

const MOST_VERSIONS: usize = 2000;

/// When each version of a file starts. One whose date is wrong starts with the one before it.
pub fn starts(module: &Module, problems: &mut Problems) -> Vec<Instant> {
    let zone = module.header.zone_or_utc();
    let mut starts: Vec<Instant> = Vec::new();
    let mut previous: Option<&ast::Version> = None;
    for item in &module.ast.items {
        let ItemKind::Version(version) = &item.kind else { continue };
        let earliest = starts.last().copied();
        let start = match (&version.from, previous) {
            (None, None) => Ok(Instant::DAWN),
            (None, Some(_)) => Err(Problem::new(
                Code::BadVersion,
                "this version does not say when it starts",
                version.heading,
                "",
            )
            .help("add `from 2026-01-01`; only the first version may have always held")),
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
            start.map_err(|problem| problems.report(problem)).unwrap_or(earliest.unwrap_or(Instant::DAWN)),
        );
        previous = Some(version);
    }
    starts
}

/// The first instant at which a module has prices.
pub fn start_of(modules: &[Module], id: ModuleId) -> Instant {
    // Every module comes after those that it names.
    let mut starts: Vec<Instant> = Vec::with_capacity(id + 1);
    for module in &modules[..=id] {
        let through = |link: &Link| if link.pin.is_some() { Instant::DAWN } else { starts[link.module] };
        let base = module.extends.as_ref().map(through);
        starts.push(match module.starts.first() {
            Some(own) => base.unwrap_or(*own),
            None => module.imports.iter().map(through).chain(base).max().unwrap_or(Instant::DAWN),
        });
    }
    starts[id]
}

/// A version, and the root's `import` or `extends` line through which it comes.
type Changes = BTreeMap<Instant, (Notice, Option<Span>)>;

/// The start of each version of the whole tariff, and the notice that brings it in.
pub fn build(project: &Project, problems: &mut Problems) -> Vec<(Instant, Option<Notice>)> {
    let mut changes = Changes::new();
    gather(project, project.root_id(), None, &mut vec![false; project.modules.len()], &mut changes);
    let start = start_of(&project.modules, project.root_id());
    let first = changes.range(..=start).next_back().map(|(_, change)| change.clone());
    let later =
        changes.into_iter().filter(|(from, _)| *from > start).map(|(from, change)| (from, Some(change)));
    let mut timeline: Vec<_> = std::iter::once((start, first)).chain(later).collect();
    if let Some((_, Some((notice, _)))) = timeline.get(MOST_VERSIONS) {
        let problem = Problem::new(
            Code::Limit,
            format!("a tariff has at most {MOST_VERSIONS} versions"),
            notice.span,
            "",
        );
        problems.report(problem.help("move the oldest into a tariff of their own"));
        timeline.truncate(1);
    }
    let header = &project.root().header;
    if let (Some(zone), Some(cadence)) = (header.zone.clone(), header.cadence) {
        let calendar = Calendar { zone, cadence };
        for (from, change) in
            timeline.iter().filter(|(from, _)| *from != Instant::DAWN && !calendar.starts_period(*from))
        {
            change.iter().for_each(|(notice, link)| {
                _ = problems.report(inside_period(&calendar, *from, notice, *link))
            });
        }
    }
    timeline.into_iter().map(|(from, change)| (from, change.map(|(notice, _)| notice))).collect()
}

fn gather(project: &Project, id: ModuleId, via: Option<Span>, seen: &mut [bool], changes: &mut Changes) {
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
        changes
            .entry(from)
            .or_insert((Notice { title, from, citations: citations.collect(), span: version.heading }, via));
    }
    for link in module.extends.iter().chain(&module.imports).filter(|link| link.pin.is_none()) {
        gather(project, link.module, via.or(Some(link.span)), seen, changes);
    }
}

fn inside_period(calendar: &Calendar, from: Instant, notice: &Notice, link: Option<Span>) -> Problem {
    let (zone, period) = (&calendar.zone, calendar.period_of(from));
    let message =
        format!("a version starts on {}, inside a billing {}", zone.short(from), calendar.cadence.noun());
    match link {
        None => Problem::new(Code::BadVersion, message, notice.span, "").help(format!(
            "start it with a period: {} or {}",
            zone.short(period.start),
            zone.short(period.end)
        )),
        Some(link) => Problem::new(Code::BadVersion, message, link, "its versions count as this tariff's")
            .label(notice.span, "this one")
            .help("pin one version by adding `@` and a date to the path"),
    }
}
