//! The state for lowering one version, and name resolution.

use std::sync::Arc;

use hashbrown::HashMap;

use super::calendar::facet;
use super::project::{ModuleId, Project};
use super::scope::{NameScope, ScopeEntry, declarations};
use super::{Checked, SymbolIndex, SymbolKind};
use crate::base::diag::{Code, Problem, Problems, Reported};
use crate::base::source::Span;
use crate::base::text::{Name, closest, join};
use crate::base::time::{Instant, Window};
use crate::base::units::{Unit, Units};
use crate::lang::ir::{Alert, CalendarProperty, Charge, Expr, Kind, Pack, Policy, Price, Regions, Type};
use crate::lang::schema::{ChoiceMember, Field, Locations};
use crate::lang::syntax::ast::{Body, Damage, Word};

/// The index of the tariff's own scope. Each aliased import gets another.
pub const ROOT_SCOPE: usize = 0;

/// The context in which an expression is lowered.
#[derive(Clone, Copy)]
pub struct ExprContext {
    /// An index into `Checker::scopes`.
    pub scope: usize,
    /// The file of the expression, whose `units base` applies.
    pub module: ModuleId,
    /// Whether the expression is directly in a charge, outside any meter. There, a name of both a field and a
    /// charge means the charge.
    pub in_charge: bool,
    /// Whether the expression is under a reach into earlier periods. All charges of those periods are billed,
    /// so any can be read.
    pub in_past: bool,
}

/// A lowered declaration.
#[derive(Clone)]
pub enum Entity {
    Value(Expr),
    Field(Field, Expr),
    Price(Arc<Price>),
    Charge(Arc<Charge>),
    Unit(Unit),
    Pack(Arc<Pack>),
    Policy(Arc<Policy>),
    Alert(Arc<Alert>),
}

impl Entity {
    /// The text that the editor shows beside the name: a constant's value, or else the unit or the type.
    fn detail(&self, locations: &Locations) -> String {
        match self {
            Entity::Value(expr) | Entity::Field(_, expr) => {
                match (crate::lang::interpret::number(expr, locations), expr.unit()) {
                    (Ok(value), Some(unit)) => unit.show(&value),
                    _ => expr.ty.describe().trim_matches('`').into(),
                }
            }
            Entity::Price(price) => price.table.unit.to_string(),
            Entity::Charge(charge) => charge.bill.ty.describe(),
            Entity::Pack(pack) => pack.unit.to_string(),
            Entity::Unit(_) | Entity::Policy(_) | Entity::Alert(_) => String::new(),
        }
    }
}

/// Lowers the declarations of one version. Each is lowered when first needed and then cached, so their order
/// in the text does not matter.
pub struct Checker<'a> {
    pub project: &'a Project,
    pub locations: &'a Locations,
    pub problems: &'a mut Problems,
    pub index: &'a mut SymbolIndex,
    pub scopes: Vec<NameScope<'a>>,
    /// The heading of the version, if the tariff has any.
    pub version: Option<Span>,
    /// The scope of each aliased import, by its module and the instant at which it is read.
    imported: HashMap<(ModuleId, Instant), usize>,
    /// The result for each declaration, by its scope and the span of its name.
    lowered: HashMap<(usize, Span), Checked<Entity>>,
    /// The stack of declarations that are being lowered, each with its scope. It detects cycles.
    pub in_progress: Vec<(usize, &'a Word)>,
    /// The depth of recursion, which `nested` limits.
    pub depth: usize,
    pub unit_cache: HashMap<(usize, ModuleId, Name), Unit>,
    /// Units that come from outside any file, for a value on the command line.
    pub given_units: Units,
    /// The `regions` declarations that are lowered so far.
    pub regions: Vec<Arc<Regions>>,
    /// Whether the checker is only testing a rewrite for a help.
    pub is_speculating: bool,
}

impl<'a> Checker<'a> {
    pub fn new(
        project: &'a Project,
        locations: &'a Locations,
        problems: &'a mut Problems,
        index: &'a mut SymbolIndex,
        at: Instant,
        version: Option<Span>,
    ) -> Checker<'a> {
        Checker {
            scopes: vec![NameScope::build(project, project.root_id(), at, problems)],
            project,
            locations,
            problems,
            index,
            version,
            imported: HashMap::new(),
            lowered: HashMap::new(),
            in_progress: Vec::new(),
            depth: 0,
            unit_cache: HashMap::new(),
            given_units: Units::default(),
            regions: Vec::new(),
            is_speculating: false,
        }
    }

    pub fn root_scope(&self) -> &NameScope<'a> {
        &self.scopes[ROOT_SCOPE]
    }

    pub fn root_context(&self) -> ExprContext {
        ExprContext { scope: ROOT_SCOPE, module: self.project.root_id(), in_charge: false, in_past: false }
    }

    pub fn text(&self, span: Span) -> &'a str {
        self.project.sources.text(span)
    }

    /// The text at a span on one line, as a help quotes it.
    pub fn one_line(&self, span: Span) -> String {
        crate::lang::syntax::one_line(self.text(span))
    }

    /// Runs `lower` to test a rewrite for a help, and discards the problems and the cached results that it
    /// produces.
    pub fn speculate<T>(&mut self, lower: impl FnOnce(&mut Self) -> T) -> T {
        let (problems, lowered) = (std::mem::take(self.problems), self.lowered.clone());
        self.is_speculating = true;
        let result = lower(self);
        (*self.problems, self.lowered, self.is_speculating) = (problems, lowered, false);
        result
    }

    pub fn fail<T>(&mut self, problem: Problem) -> Checked<T> {
        Err(self.problems.report(problem))
    }

    /// Whether an unknown name may be declared in text that was lost to an error, or by the importer of a
    /// library.
    pub fn may_be_missing_names(&self) -> bool {
        self.project.damage() > Damage::None || self.project.root().header.is_library
    }

    /// Lowers a declaration, or returns its cached result.
    pub fn resolve(&mut self, scope: usize, entry: ScopeEntry<'a>) -> Checked<Entity> {
        let name = &entry.declaration.name;
        if let Some(known) = self.lowered.get(&(scope, name.span)) {
            return known.clone();
        }
        if let Some(start) =
            self.in_progress.iter().position(|(s, open)| (*s, open.span) == (scope, name.span))
        {
            return self.fail(cycle(&self.in_progress[start..]));
        }
        self.in_progress.push((scope, name));
        let context = ExprContext { scope, module: entry.module, in_charge: false, in_past: false };
        let entity = self.nested(name.span, |checker| checker.declaration(entry, context));
        self.in_progress.pop();
        if let Ok(entity) = &entity {
            self.index.details.entry(name.span).or_insert_with(|| entity.detail(self.locations));
        }
        self.lowered.insert((scope, name.span), entity.clone());
        entity
    }

    /// Resolves `name` or `alias.name`. Declared names shadow built-in ones such as `duration` and `today`.
    pub fn lookup(&mut self, name: &Word, context: ExprContext) -> Checked<Entity> {
        if let Some(fact) = self.calendar_fact(name, context) {
            return fact.map(Entity::Value);
        }
        let (scope, own_name) = self.through_aliases(name, context)?;
        let (value, charge) =
            (self.scopes[scope].values.get(own_name), self.scopes[scope].charges.get(own_name));
        let is_open = |entry: &&ScopeEntry| {
            self.in_progress.iter().any(|(_, open)| open.span == entry.declaration.name.span)
        };
        let entry = charge
            .filter(|charge| context.in_charge && (context.in_past || !is_open(charge)))
            .or(value)
            .or(charge)
            .copied();
        let used = Span { start: name.span.end.saturating_sub(own_name.len()), ..name.span };
        let meant = entry.into_iter().chain(entry.and_then(|entry| self.shared_regions(scope, entry)));
        self.index
            .references
            .extend(meant.map(|entry| (used, entry.declaration.name.span)).collect::<Vec<_>>());
        match (entry, own_name) {
            (Some(ScopeEntry { declaration, .. }), _)
                if scope != context.scope && matches!(declaration.body, Body::Charge(_)) =>
            {
                let problem =
                    Problem::new(Code::BadImport, "an import does not bring charges", name.span, "");
                self.fail(problem.help("use its prices and meters, or take the whole tariff with `extends`"))
            }
            (Some(entry), _)
                if context.in_past && context.in_charge && self.is_current_or_later_charge(entry) =>
            {
                Ok(Entity::Charge(Arc::new(Charge::absent(own_name.into(), entry.declaration.name.span))))
            }
            (Some(entry), _) if let Some(shared) = self.shared_regions(scope, entry) => {
                self.resolve(ROOT_SCOPE, shared)
            }
            (Some(entry), _) => self.resolve(scope, entry),
            (None, _) if scope == ROOT_SCOPE && self.is_charge_of_another_version(own_name) => {
                Ok(Entity::Charge(Arc::new(Charge::absent(own_name.into(), name.span))))
            }
            (None, "duration") => {
                Ok(Entity::Value(Expr::new(Kind::Duration, Type::Number(Unit::hour()), name.span)))
            }
            (None, "subtotal") if context.in_charge => self.subtotal(name, context).map(Entity::Value),
            (None, "balance") if self.is_in_alert() => {
                Ok(Entity::Value(Expr::new(Kind::Balance, Type::Number(self.currency()?), name.span)))
            }
            (None, "today") => Ok(Entity::Value(facet(Window::Day, CalendarProperty::Start, name.span))),
            (None, "age") if self.root_scope().resources.is_some() => {
                Ok(Entity::Value(Expr::new(Kind::Age, Type::Number(Unit::day()), name.span)))
            }
            (None, "resource")
                if self.scopes[scope].resources.is_some() && self.root_scope().resources.is_some() =>
            {
                Ok(Entity::Value(self.resource_field(name.span)))
            }
            (None, _) => Err(self.unknown_name(name, own_name, scope, context)),
        }
    }

    /// The importer's `regions` declaration that stands in for `entry` of an aliased import. It does so if
    /// `entry` comes from a library that both files import, so that an extension can replace the regions for
    /// both.
    fn shared_regions(&self, scope: usize, entry: ScopeEntry<'a>) -> Option<ScopeEntry<'a>> {
        let (module, root) = (&self.project.modules[entry.module], self.root_scope());
        let is_shared =
            self.scopes[scope].files.intersection(&root.files).any(|(file, _)| *file == module.file);
        let is_regions = |entry: &ScopeEntry| matches!(entry.declaration.body, Body::Regions(_));
        let own = root.values.get(&*entry.declaration.name.text).copied().filter(is_regions);
        own.filter(|_| scope != ROOT_SCOPE && is_regions(&entry) && module.header.is_library && is_shared)
    }

    /// Whether `entry` is the charge that is being lowered, or a charge declared after that one.
    fn is_current_or_later_charge(&self, entry: ScopeEntry) -> bool {
        let reader = self.in_progress.last().and_then(|(_, name)| self.root_scope().charges.get(&*name.text));
        matches!(entry.declaration.body, Body::Charge(_))
            && reader.is_some_and(|reader| reader.position <= entry.position)
    }

    fn is_charge_of_another_version(&self, name: &str) -> bool {
        let is_own = |span: Span| self.root_scope().files.iter().any(|(file, _)| *file == span.file);
        declarations(self.project).any(|known| {
            &*known.name.text == name && matches!(known.body, Body::Charge(_)) && is_own(known.name.span)
        })
    }

    /// Records `used` as a reference to every symbol of the tariff with this name and one of these kinds, in
    /// any version.
    pub fn record_reference(&mut self, used: Span, name: &str, kinds: &[SymbolKind]) {
        let files = &self.scopes[ROOT_SCOPE].files;
        let used = used.narrowed(self.project.sources.text(used), name);
        self.index
            .record_references_by_name(used, name, kinds, &|file| files.iter().any(|(own, _)| *own == file));
    }

    /// Records `used` as a reference to a choice, and returns the choice's name.
    pub fn member(&mut self, member: &ChoiceMember, used: Span) -> Name {
        self.index.references.insert((used, member.span));
        member.name.clone()
    }

    pub fn is_declared(&self, name: &str, context: ExprContext) -> bool {
        self.scopes[context.scope].values.contains_key(name)
    }

    /// Follows the aliases in a path such as `a.b.name`. Returns the scope that they lead to and the last
    /// part.
    fn through_aliases<'n>(&mut self, name: &'n Word, context: ExprContext) -> Checked<(usize, &'n str)> {
        let (mut scope, mut rest) = (context.scope, &*name.text);
        while let Some((prefix, tail)) = rest.split_once('.') {
            let aliases = &self.scopes[scope].aliases;
            let named = || aliases.iter().rev().filter(|alias| &*alias.name.text == prefix);
            let Some(alias) = named().find(|alias| alias.owner == context.module).or_else(|| named().next())
            else {
                let help = match closest(prefix, aliases.iter().map(|alias| &*alias.name.text)) {
                    _ if self.may_be_missing_names() => return Err(Reported),
                    Some(near) => format!("did you mean `{near}`?"),
                    None => format!("add `import \"...\" as {prefix}`"),
                };
                let problem = Problem::new(
                    Code::UnknownName,
                    format!("nothing is imported as `{prefix}`"),
                    name.span.narrowed(self.text(name.span), prefix),
                    "",
                );
                return self.fail(problem.help(help).caused_by(prefix));
            };
            self.index.references.insert((name.span.narrowed(&name.text, prefix), alias.name.span));
            let (module, at) = (alias.module, alias.at);
            scope = *self.imported.entry((module, at)).or_insert_with(|| {
                self.scopes.push(NameScope::build(self.project, module, at, self.problems));
                self.scopes.len() - 1
            });
            rest = tail;
        }
        Ok((scope, rest))
    }

    /// The built-in units, with the unit base of the context's file.
    pub fn units_of(&self, context: ExprContext) -> Units {
        let base = self.project.modules[context.module].header.base.or(self.given_units.base);
        Units { base, own: self.given_units.own.clone() }
    }
}

fn cycle(chain: &[(usize, &Word)]) -> Problem {
    let first = chain[0].1;
    let path = join(chain.iter().map(|(_, name)| &name.text).chain([&first.text]), " -> ");
    let problem = Problem::new(Code::Cycle, format!("`{}` depends on itself: {path}", first.text), first.span, "")
        .help("give the value that it starts from a name of its own: a declaration cannot read itself, or one that it replaces.\n\
               Only a charge can read its own earlier lines, as in `300 USD + credit earlier`");
    chain[1..].iter().fold(problem, |problem, (_, name)| problem.label(name.span, "through this"))
}
