//! Collects the declarations that are in force at one instant.
//!
//! Declarations are applied in order: those of the base tariff, of imports without an alias, of the file
//! itself, and of each version that has started. A declaration in a later version or in an extension replaces
//! the earlier one of its name. Any other repeated name is an error.

use std::collections::BTreeMap;

use hashbrown::HashSet;

use super::header::setting_keywords;
use super::project::{ModuleId, Project};
use crate::base::diag::{Code, Problem, Problems};
use crate::base::num::RoundMode;
use crate::base::source::{FileId, Span};
use crate::base::text::suggest;
use crate::base::time::Instant;
use crate::lang::schema::Schema;
use crate::lang::syntax::ast::{self, Body, Damage, Declaration, ItemKind, Word};

/// A declaration in a scope.
#[derive(Clone, Copy)]
pub struct ScopeEntry<'a> {
    pub declaration: &'a Declaration,
    pub module: ModuleId,
    /// The declaration's depth in a chain of `extends`. The base tariff is 0.
    layer: usize,
    /// The declaration's sort key: the number of its file, and its offset. A replacement keeps the position
    /// of what it replaces, so charges keep their order.
    pub position: (usize, usize),
}

/// An `import ... as name`.
pub struct Alias<'a> {
    pub name: &'a Word,
    /// The importing module.
    pub owner: ModuleId,
    /// The imported module.
    pub module: ModuleId,
    /// The instant whose version of the imported module is read.
    pub at: Instant,
}

type Names<'a> = BTreeMap<&'a str, ScopeEntry<'a>>;

/// The names that one module can use at one instant.
#[derive(Default)]
pub struct NameScope<'a> {
    pub values: Names<'a>,
    /// Charges have their own namespace only so that a charge can be named after the field that it bills.
    pub charges: Names<'a>,
    pub units: Names<'a>,
    pub aliases: Vec<Alias<'a>>,
    /// The block that says `usage by resource`.
    pub resources: Option<(&'a ast::Usage, ModuleId)>,
    pub rounding: Option<(RoundMode, &'a ast::Expr, ModuleId)>,
    /// The names after `remove` that removed something.
    pub removed: Vec<Span>,
    /// Pairs of a name and the earlier declaration that it replaces or removes.
    pub replacements: Vec<(Span, Span)>,
    /// The position of each removed charge, which it regains if it is declared again.
    removed_position: BTreeMap<&'a str, (usize, usize)>,
    /// The declaration that each amendment amends, by the span of the amendment's name.
    pub amended: BTreeMap<Span, ScopeEntry<'a>>,
    /// The files that contributed, each with the instant at which it was read.
    pub files: HashSet<(FileId, Instant)>,
}

impl<'a> NameScope<'a> {
    pub fn build(
        project: &'a Project,
        module: ModuleId,
        at: Instant,
        problems: &mut Problems,
    ) -> NameScope<'a> {
        let mut builder = ScopeBuilder { project, problems, scope: NameScope::default(), layer: 0, files: 0 };
        builder.add_module(module, at);
        builder.scope
    }
}

/// The entries in the order of their first declaration.
pub fn in_order<'a>(names: &Names<'a>) -> Vec<ScopeEntry<'a>> {
    let mut entries: Vec<ScopeEntry> = names.values().copied().collect();
    entries.sort_by_key(|entry| entry.position);
    entries
}

struct ScopeBuilder<'a, 'p> {
    project: &'a Project,
    problems: &'p mut Problems,
    scope: NameScope<'a>,
    layer: usize,
    files: usize,
}

impl<'a> ScopeBuilder<'a, '_> {
    fn add_module(&mut self, id: ModuleId, at: Instant) {
        let module = &self.project.modules[id];
        if !self.scope.files.insert((module.file, at)) {
            return;
        }
        if let Some(base) = &module.extends {
            self.add_module(base.module, base.pin.unwrap_or(at));
            self.layer += 1;
        }
        for link in &module.imports {
            let at = link.pin.unwrap_or(at);
            let Some(name) = &link.alias else {
                self.add_module(link.module, at);
                continue;
            };
            if let Some(first) =
                self.scope.aliases.iter().find(|alias| alias.owner == id && alias.name.text == name.text)
            {
                self.problems.report(duplicate(name, first.name.span));
            }
            self.scope.aliases.push(Alias { name, owner: id, module: link.module, at });
        }
        self.files += 1;
        self.add_items(&module.ast.items, id, None);
        for (version, _) in module.versions().filter(|(_, from)| *from <= at) {
            self.add_items(&version.items, id, Some(version));
        }
    }

    /// Applies the items at the top of a file or in one version.
    fn add_items(&mut self, items: &'a [ast::Item], module: ModuleId, version: Option<&ast::Version>) {
        for item in items {
            let holds_for_all = match &item.kind {
                ItemKind::Usage(_) => Some("usage"),
                ItemKind::Import { .. } => Some("import"),
                ItemKind::Example(_) => Some("example"),
                other => setting_keywords(other),
            };
            if let (Some(keywords), Some(_)) = (holds_for_all, version) {
                let problem = Problem::new(
                    Code::Misplaced,
                    format!("`{keywords}` cannot be part of a version"),
                    item.span,
                    "",
                );
                self.problems.report(problem.help("it holds for all versions: move it out of the block"));
            }
            match &item.kind {
                ItemKind::Declaration(declaration) => self.declare(declaration, module, version),
                ItemKind::Remove(names) => names.iter().for_each(|name| self.remove(name)),
                ItemKind::RoundLines(mode, step) => self.scope.rounding = Some((*mode, step, module)),
                ItemKind::Usage(usage) => {
                    usage.fields.iter().for_each(|field| self.declare(field, module, None));
                    self.scope.resources =
                        usage.by.as_ref().map(|_| (usage, module)).or(self.scope.resources);
                }
                _ => {}
            }
        }
    }

    fn declare(&mut self, declaration: &'a Declaration, module: ModuleId, version: Option<&ast::Version>) {
        let (name, body) = (&declaration.name, &declaration.body);
        let is_field = |body: &Body| matches!(body, Body::Field(..));
        if is_field(body) && Schema::BUILT_IN.contains(&&*name.text) {
            let problem = Problem::new(
                Code::Duplicate,
                format!("every row already has `{}`", name.text),
                name.span,
                "",
            );
            self.problems.report(problem.help("remove this line, or give the field another name"));
            return;
        }
        let scope = &mut self.scope;
        let is_charge = matches!(body, Body::Charge(_))
            || (matches!(body, Body::Broken { is_unit: false }) && scope.charges.contains_key(&*name.text));
        let is_field_here =
            scope.values.get(&*name.text).is_some_and(|entry| is_field(&entry.declaration.body));
        // A name must also be free in the rival namespace, unless one of the two declarations is a field.
        let (names, rivals) = match body {
            _ if body.is_unit() => (&mut scope.units, None),
            Body::Broken { .. } if is_field_here => (&mut scope.charges, None),
            _ if is_charge => (&mut scope.charges, Some(&scope.values)),
            _ => (&mut scope.values, Some(&scope.charges)),
        };
        let is_real = |entry: &&ScopeEntry| {
            !matches!(entry.declaration.body, Body::Broken { .. }) && !matches!(body, Body::Broken { .. })
        };
        let rival = rivals.and_then(|rivals| rivals.get(&*name.text)).filter(is_real);
        let rival = rival.filter(|rival| !is_field(body) && !is_field(&rival.declaration.body));
        let earlier = names.get(&*name.text);
        let clash = earlier.filter(is_real).filter(|earlier| {
            let first = earlier.declaration.name.span;
            let in_same_block = match version {
                Some(version) => first.file == version.heading.file && first.start > version.heading.start,
                None => earlier.layer == self.layer,
            };
            first != name.span && (in_same_block || is_field(body) != is_field(&earlier.declaration.body))
        });
        if let Some(first) = rival.or(clash) {
            self.problems.report(duplicate(name, first.declaration.name.span));
            return;
        }
        let removed_position = scope.removed_position.get(&*name.text).copied().filter(|_| is_charge);
        let position = earlier
            .map(|earlier| earlier.position)
            .or(removed_position)
            .unwrap_or((self.files, name.span.start));
        let replaced =
            names.insert(&name.text, ScopeEntry { declaration, module, layer: self.layer, position });
        scope.amended.extend(
            replaced
                .filter(|earlier| {
                    matches!(body, Body::Amendment(..)) && earlier.declaration.name.span != name.span
                })
                .map(|earlier| (name.span, earlier)),
        );
        scope.replacements.extend(replaced.map(|earlier| (name.span, earlier.declaration.name.span)));
    }

    fn remove(&mut self, name: &Word) {
        let scope = &mut self.scope;
        let is_field = scope
            .values
            .get(&*name.text)
            .is_some_and(|entry| matches!(entry.declaration.body, Body::Field(..)));
        scope
            .removed_position
            .extend(scope.charges.get_key_value(&*name.text).map(|(name, entry)| (*name, entry.position)));
        let removed = (scope.charges.remove(&*name.text))
            .or_else(|| if is_field { None } else { scope.values.remove(&*name.text) })
            .or_else(|| scope.units.remove(&*name.text));
        scope.replacements.extend(removed.map(|earlier| (name.span, earlier.declaration.name.span)));
        scope.removed.extend(removed.map(|_| name.span));
    }
}

pub fn duplicate(name: &Word, first: Span) -> Problem {
    Problem::new(Code::Duplicate, format!("`{}` is declared twice", name.text), name.span, "again here")
        .label(first, "first here")
        .help("rename one of them; only a `version` or a tariff that `extends` another replaces by name")
}

/// Reports each `remove` in the tariff's own file that removes nothing in any version.
pub fn check_removals(project: &Project, removed: &HashSet<Span>, problems: &mut Problems) {
    for item in project.root().all_items().filter(|_| project.damage() == Damage::None) {
        let ItemKind::Remove(names) = &item.kind else { continue };
        for name in names.iter().filter(|name| !removed.contains(&name.span)) {
            let help =
                suggest(&name.text, declarations(project).map(|known| &*known.name.text), "the names are");
            let message = format!("there is no `{}` to remove here", name.text);
            problems.report(Problem::new(Code::UnknownName, message, name.span, "").help(help));
        }
    }
}

/// Every declaration of every file and version, except fields.
pub fn declarations(project: &Project) -> impl Iterator<Item = &Declaration> {
    project.modules.iter().flat_map(|module| module.all_items()).filter_map(|item| match &item.kind {
        ItemKind::Declaration(declaration) => Some(declaration),
        _ => None,
    })
}
