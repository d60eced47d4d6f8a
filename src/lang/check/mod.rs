//! The checker: lowers the AST to the IR. No other module builds a tariff's IR.
//!
//! `compile` works in these stages:
//!
//! 1. `project` loads and parses the file and all that it imports or extends.
//! 2. `timeline` lists the instants at which any of those files starts a version.
//! 3. For each instant, `scope` collects the declarations in force, and a `Checker` resolves their names,
//!    checks their units and lowers them. Most other files here add methods to `Checker`, for one construct
//!    each.
//! 4. The versions are checked against each other and assembled into an `ir::Tariff`.
//!
//! The files here use these terms of the language:
//!
//! - A *fold* is an aggregate function such as `sum` or `peak`, and a *meter* is a fold over usage rows.
//! - A *step* is an operator such as `at`, `beyond` or `at least`, which binds more loosely than arithmetic.
//! - A *reach* is a suffix such as `over month to date`, which widens the rows that a meter reads.
//! - A *key* is a value after `by` or `per`, by which rows are grouped.
//!
//! An error is reported once, where it arises. Whatever depends on it fails with `Reported` and says nothing
//! more.

mod at;
mod availability;
mod calendar;
mod call;
mod charge;
mod checker;
mod choices;
mod constant;
mod declaration;
mod example;
mod expectation;
mod expr;
mod header;
mod index;
mod meter;
mod operators;
mod pack;
mod parentheses;
mod percent;
mod places;
mod policy;
mod project;
mod reach;
mod regions;
mod scope;
mod subtotal;
mod table;
mod timeline;
mod times;
mod unit_help;
mod units;
mod unknown_name;
mod usage;
mod version;

use std::sync::Arc;

pub use constant::constant;
pub use index::{Symbol, SymbolIndex, SymbolKind};
pub use project::{Loader, SourceDocument};

use crate::base::diag::{Code, Diagnostic, Problem, Problems, Reported};
use crate::base::source::Sources;
use crate::lang::ir;
use crate::lang::syntax::ast::Damage;

use crate::lang::schema::{Locations, Schema};
use checker::Checker;
use project::Project;
use timeline::TimelineEntry;
use version::LoweredVersion;

/// The result of a check. On `Err`, the cause was reported already, or a library lacks what its importer
/// supplies.
type Checked<T> = Result<T, Reported>;

/// The result of compiling one file.
pub struct Compiled {
    /// `None` if there are errors, or if the file is a library.
    pub tariff: Option<ir::Tariff>,
    pub diagnostics: Vec<Diagnostic>,
    pub index: SymbolIndex,
    pub sources: Arc<Sources>,
}

/// Compiles a file. `loader` supplies the files that it imports or extends.
pub fn compile(document: SourceDocument, loader: &dyn Loader) -> Compiled {
    let mut problems = Problems::default();
    let mut sources = Sources::default();
    let modules = project::load(document, loader, &mut sources, &mut problems);
    let project = Project { modules, sources: Arc::new(sources) };
    let mut index = SymbolIndex::of(&project);
    let tariff = lower(&project, &mut index, &mut problems).ok().filter(|_| !problems.has_errors());
    let is_unexplained = tariff.is_none() && !problems.has_errors() && !project.root().header.is_library;
    let mut diagnostics = problems.resolve(&project.sources);
    diagnostics
        .extend(is_unexplained.then(|| Diagnostic::internal("a tariff that does not compile has an error")));
    Compiled { tariff, diagnostics, index, sources: project.sources }
}

fn lower(project: &Project, symbols: &mut SymbolIndex, problems: &mut Problems) -> Checked<ir::Tariff> {
    if project.damage() == Damage::Structure {
        return Err(Reported);
    }
    let header = &project.root().header;
    header::check_complete(project, problems);
    let mut locations = Locations { gazetteer: places::declare(project, problems), areas: Vec::new() };
    let timeline = timeline::build(project, problems);

    let mut versions: Vec<LoweredVersion> = Vec::new();
    let mut examples = Vec::new();
    let mut removed = hashbrown::HashSet::new();
    for (index, TimelineEntry { written, from, notice }) in timeline.iter().enumerate() {
        let mut checker = Checker::new(
            project,
            &locations,
            problems,
            symbols,
            *written,
            notice.as_ref().map(|notice| notice.span),
        );
        versions.push(checker.version(*from, notice.clone()));
        removed.extend(checker.root_scope().removed.iter().copied());
        checker.index.replacements.extend(checker.scopes.iter().flat_map(|scope| &scope.replacements));
        if index + 1 == timeline.len() {
            examples = checker.examples(&versions);
        }
    }
    scope::check_removals(project, &removed, problems);
    let first = versions.first().ok_or(Reported)?;
    for (earlier, later) in versions.iter().zip(&versions[1..]) {
        if let (Some((what, help)), Some(notice)) = (earlier.incompatibility(later), &later.version.notice) {
            let problem =
                Problem::new(Code::BadVersion, format!("this version changes {what}"), notice.span, "");
            problems.report(problem.help(help));
        }
    }
    if !problems.has_errors()
        && !header.is_library
        && versions.iter().all(|lowered| lowered.version.charges.is_empty())
    {
        let problem = Problem::new(
            Code::NeverBilled,
            "the tariff has no charge, so every bill is zero",
            header.span,
            "",
        );
        problems.report(problem.help("add one, such as `charge usage { bill used at 0.10 USD/GB }`"));
    }
    if !problems.has_errors() {
        timeline::check_splits(
            project,
            &versions.iter().map(|lowered| &lowered.version).collect::<Vec<_>>(),
            problems,
        );
    }
    locations.areas =
        regions::areas(versions.iter().flat_map(|lowered| &lowered.regions), &locations.gazetteer);

    let mut tariff = ir::Tariff {
        title: header.title.clone().ok_or(Reported)?,
        citations: header.citations.clone(),
        currency: first.currency.clone()?,
        calendar: header.calendar().ok_or(Reported)?,
        anchor: first.anchor.clone(),
        hold: header.hold,
        requirements: ir::Requirements::default(),
        rounding: first.rounding.clone(),
        schema: Schema { fields: first.fields.clone(), resource: first.resource, locations },
        closing: first.closing.clone(),
        versions: versions.into_iter().map(|lowered| lowered.version).collect(),
        examples,
        sources: project.sources.clone(),
    };
    tariff.requirements = ir::Requirements::of(&tariff.versions);
    Ok(tariff)
}
