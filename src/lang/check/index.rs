//! Records where each name is declared and used. Lints and the language server read this, also when there are
//! errors.

use std::collections::BTreeSet;

use hashbrown::{HashMap, HashSet};

use super::project::Project;
use crate::base::source::{FileId, Span};
use crate::base::text::Name;
use crate::lang::syntax::ast::{self, Body, ItemKind, TypeSpec};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SymbolKind {
    Unit,
    Field,
    Option,
    Regions,
    Times,
    Meter,
    Let,
    Price,
    Charge,
    Pack,
    /// A policy or an alert.
    Policy,
    /// A choice, a region or a time band.
    Member,
    Place,
    Alias,
    Version,
    Example,
}

impl SymbolKind {
    pub fn noun(self) -> &'static str {
        match self {
            SymbolKind::Unit => "unit",
            SymbolKind::Field => "field",
            SymbolKind::Option => "option",
            SymbolKind::Regions => "set of regions",
            SymbolKind::Times => "set of times",
            SymbolKind::Meter => "meter",
            SymbolKind::Let => "value",
            SymbolKind::Price => "price",
            SymbolKind::Charge => "charge",
            SymbolKind::Pack => "pack",
            SymbolKind::Policy => "policy",
            SymbolKind::Member => "choice",
            SymbolKind::Place => "place",
            SymbolKind::Alias => "import",
            SymbolKind::Version => "version",
            SymbolKind::Example => "example",
        }
    }
}

/// A declared name.
#[derive(Debug, Clone)]
pub struct Symbol {
    pub name: Name,
    pub kind: SymbolKind,
    /// The span of the name.
    pub span: Span,
    /// The span of the whole declaration.
    pub extent: Span,
    /// The index of the enclosing symbol: a version, or the declaration that lists a choice.
    pub parent: Option<usize>,
}

/// The symbols of all files of a tariff, and the references between them.
#[derive(Debug, Default)]
pub struct SymbolIndex {
    pub symbols: Vec<Symbol>,
    /// Pairs of a use and the declared name that it refers to. A use may refer to another declaration in each
    /// version.
    pub references: BTreeSet<(Span, Span)>,
    /// Pairs of a name and the earlier declaration that it replaces or removes.
    pub replacements: BTreeSet<(Span, Span)>,
    /// The type or the value of each declaration, by the span of its name.
    pub details: HashMap<Span, String>,
    /// The path in each `import` and `extends`, and its file.
    pub links: Vec<(Span, FileId)>,
    pub root: FileId,
    /// Whether the root extends another tariff.
    pub extends: bool,
    /// The tariff's own file and the libraries that it imports, without any other tariff.
    pub own_files: HashSet<FileId>,
}

impl SymbolIndex {
    /// Collects the declarations. The checker adds the references as it resolves names.
    pub(super) fn of(project: &Project) -> SymbolIndex {
        let mut index = SymbolIndex {
            root: project.root().file,
            extends: project.root().extends.is_some(),
            ..SymbolIndex::default()
        };
        let mut seen = HashSet::new();
        for module in project.modules.iter().filter(|module| seen.insert(module.file)) {
            index.add_items(&module.ast.items, None);
            index.links.extend(
                module
                    .extends
                    .iter()
                    .chain(&module.imports)
                    .map(|link| (link.span, project.modules[link.module].file)),
            );
        }
        let mut waiting = vec![project.root()];
        while let Some(module) = waiting.pop() {
            let libraries = module
                .imports
                .iter()
                .map(|link| &project.modules[link.module])
                .filter(|other| other.header.is_library);
            waiting.extend(index.own_files.insert(module.file).then_some(libraries).into_iter().flatten());
        }
        index
    }

    fn add(
        &mut self,
        name: &ast::Word,
        kind: SymbolKind,
        extent: Span,
        parent: Option<usize>,
    ) -> Option<usize> {
        self.symbols.push(Symbol { name: name.text.clone(), kind, span: name.span, extent, parent });
        Some(self.symbols.len() - 1)
    }

    fn add_items(&mut self, items: &[ast::Item], parent: Option<usize>) {
        for item in items {
            match &item.kind {
                ItemKind::Declaration(declaration) => self.add_declaration(declaration, item.span, parent),
                ItemKind::Usage(usage) => {
                    usage.fields.iter().for_each(|field| self.add_declaration(field, field.extent, parent))
                }
                ItemKind::Place(place) if place.parent.is_some() => {
                    _ = self.add(&place.name, SymbolKind::Place, item.span, parent)
                }
                ItemKind::Import { alias: Some(alias), .. } => {
                    _ = self.add(alias, SymbolKind::Alias, item.span, parent)
                }
                ItemKind::Example(example) => {
                    _ = self.add(&example.title, SymbolKind::Example, item.span, parent)
                }
                ItemKind::Version(version) => {
                    let text = version
                        .title
                        .as_ref()
                        .or(version.from.as_ref())
                        .map_or("version".into(), |word| word.text.clone());
                    let own = self.add(
                        &ast::Word { text, span: version.heading },
                        SymbolKind::Version,
                        item.span,
                        parent,
                    );
                    self.add_items(&version.items, own);
                }
                _ => {}
            }
        }
    }

    fn add_declaration(&mut self, declaration: &ast::Declaration, extent: Span, parent: Option<usize>) {
        let kind = match &declaration.body {
            Body::Unit(_) => SymbolKind::Unit,
            Body::Field(..) => SymbolKind::Field,
            Body::Option(..) => SymbolKind::Option,
            Body::Regions(_) => SymbolKind::Regions,
            Body::Meter(_) => SymbolKind::Meter,
            Body::Let(..) => SymbolKind::Let,
            Body::Times(..) => SymbolKind::Times,
            Body::FlatPrice(..) | Body::Price(_) | Body::Amendment(..) => SymbolKind::Price,
            Body::Charge(_) => SymbolKind::Charge,
            Body::Prepaid(_) => SymbolKind::Pack,
            Body::Policy(_) | Body::Alert(_) => SymbolKind::Policy,
            Body::Broken { .. } => return,
        };
        let own = self.add(&declaration.name, kind, extent, parent);
        let members: Vec<&ast::Word> = match &declaration.body {
            Body::Field(TypeSpec::Choices(choices), _)
            | Body::Option(Some(TypeSpec::Choices(choices)), _)
            | Body::Let(Some(choices), _) => choices.iter().map(|choice| &choice.name).collect(),
            Body::Times(_, bands) => bands.iter().map(|band| &band.name).collect(),
            Body::Regions(regions) => regions.members.iter().map(|region| &region.name).collect(),
            _ => Vec::new(),
        };
        members.into_iter().for_each(|member| _ = self.add(member, SymbolKind::Member, member.span, own));
    }

    pub fn symbol(&self, span: Span) -> Option<&Symbol> {
        self.symbols.iter().find(|symbol| symbol.span == span)
    }

    /// Records `used` as a reference to every symbol with this name and one of these kinds, in the files that
    /// `files` accepts.
    pub(super) fn record_references_by_name(
        &mut self,
        used: Span,
        name: &str,
        kinds: &[SymbolKind],
        files: &dyn Fn(FileId) -> bool,
    ) {
        let meant = self.symbols.iter().filter(|symbol| {
            &*symbol.name == name && kinds.contains(&symbol.kind) && files(symbol.span.file)
        });
        self.references.extend(meant.map(|symbol| (used, symbol.span)));
    }
}
