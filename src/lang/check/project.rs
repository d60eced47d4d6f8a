//! Loads a tariff's file and the files that it imports or extends.

use std::rc::Rc;
use std::sync::Arc;

use hashbrown::HashMap;

use super::header::Header;
use super::timeline;
use crate::base::diag::{Code, Problem, Problems};
use crate::base::source::{FileId, Sources, Span};
use crate::base::text::{join, quote};
use crate::base::time::{Instant, WrittenTime, Zone};
use crate::lang::syntax::ast::{self, Damage, ItemKind, Word};
use crate::lang::syntax::parse_file;

const MAX_IMPORT_DEPTH: usize = 32;
const MAX_MODULES: usize = 1000;

/// A source file as a loader supplies it.
#[derive(Debug, Clone)]
pub struct SourceDocument {
    /// The name that messages show.
    pub name: String,
    /// A canonical name, which is equal for all paths that lead to this file.
    pub identity: String,
    pub text: Arc<str>,
}

/// Finds the files that a tariff names, so that the checker does no IO.
pub trait Loader {
    /// The file that `path` names when it is written in `from`. The error is a message and its help.
    fn load(&self, from: &SourceDocument, path: &str) -> Result<SourceDocument, (String, String)>;
}

/// An index into `Project::modules`.
pub type ModuleId = usize;

/// A parsed file with its effective header. A library inherits settings from its importer, so one file can
/// give several modules.
pub struct Module {
    pub file: FileId,
    pub ast: Rc<ast::File>,
    pub header: Header,
    pub extends: Option<Dependency>,
    pub imports: Vec<Dependency>,
    /// When each `version` of the file starts, in the order of the text.
    pub starts: Vec<Instant>,
    /// Whether an import or the base could not be loaded, so that any name may be missing.
    pub is_incomplete: bool,
}

/// An `import` or `extends` line, resolved to its module.
#[derive(Clone)]
pub struct Dependency {
    pub module: ModuleId,
    pub alias: Option<Word>,
    /// The instant after `@`, which fixes the version of the module that is used.
    pub pin: Option<Instant>,
    pub span: Span,
}

impl Module {
    /// The file's versions, each with its start.
    pub fn versions(&self) -> impl Iterator<Item = (&ast::Version, Instant)> {
        let versions = self.ast.items.iter().filter_map(|item| match &item.kind {
            ItemKind::Version(version) => Some(version),
            _ => None,
        });
        versions.zip(self.starts.iter().copied())
    }

    /// The items at the top and in every version.
    pub fn all_items(&self) -> impl Iterator<Item = &ast::Item> {
        self.ast.items.iter().chain(self.versions().flat_map(|(version, _)| &version.items))
    }
}

/// All the modules of one compilation.
pub struct Project {
    /// Each module comes after its dependencies, so the root is last.
    pub modules: Vec<Module>,
    pub sources: Arc<Sources>,
}

impl Project {
    pub fn root_id(&self) -> ModuleId {
        self.modules.len() - 1
    }

    pub fn root(&self) -> &Module {
        &self.modules[self.root_id()]
    }

    /// The worst damage to any module.
    pub fn damage(&self) -> Damage {
        let of = |module: &Module| {
            module.ast.damage.max(if module.is_incomplete { Damage::Names } else { Damage::None })
        };
        self.modules.iter().map(of).max().unwrap_or_default()
    }
}

/// Splits `name@2022-01-03` where what follows the `@` starts like a date.
fn split_pin(text: &str) -> Option<(&str, &str)> {
    text.rsplit_once('@').filter(|(_, date)| date.starts_with(|c: char| c.is_ascii_digit()))
}

/// Loads `root` and its dependencies, in the order of `Project::modules`.
pub fn load(
    root: SourceDocument,
    loader: &dyn Loader,
    sources: &mut Sources,
    problems: &mut Problems,
) -> Vec<Module> {
    let (modules, parsed, loaded, stack) = Default::default();
    let mut module_loader = ModuleLoader { loader, sources, problems, modules, parsed, loaded, stack };
    module_loader.module(root, None);
    module_loader.modules
}

struct ModuleLoader<'a> {
    loader: &'a dyn Loader,
    sources: &'a mut Sources,
    problems: &'a mut Problems,
    modules: Vec<Module>,
    /// The parsed files, by identity.
    parsed: HashMap<String, (FileId, Rc<ast::File>)>,
    /// The finished modules, by the file's identity and by its effective unit base and zone.
    loaded: HashMap<(String, String), ModuleId>,
    /// The chain of files that are being loaded. It detects import cycles.
    stack: Vec<SourceDocument>,
}

impl ModuleLoader<'_> {
    fn module(&mut self, document: SourceDocument, importer: Option<&Header>) -> ModuleId {
        let (file, ast) = (self.parsed.entry(document.identity.clone()))
            .or_insert_with(|| {
                let file = self.sources.add(&document.name, &document.identity, document.text.clone());
                (file, Rc::new(parse_file(file, &document.text, self.problems)))
            })
            .clone();
        let mut header = Header::read(file, &ast, self.problems);
        if header.is_library {
            header.inherit_as_library(importer);
        }
        let key = (
            document.identity.clone(),
            format!("{:?} {:?}", header.base, header.zone.as_ref().map(Zone::to_string)),
        );
        if let Some(known) = self.loaded.get(&key) {
            return *known;
        }
        self.stack.push(document);
        let mut module = Module {
            file,
            ast: ast.clone(),
            header,
            extends: None,
            imports: Vec::new(),
            starts: Vec::new(),
            is_incomplete: false,
        };
        if let Some(path) = module.header.extends.clone() {
            module.extends = self.link(&path, None, &mut module, true);
        }
        if let Some(base) = &module.extends {
            module.header.inherit(&self.modules[base.module].header);
        }
        for item in &ast.items {
            if let ItemKind::Import { path, alias } = &item.kind {
                let link = self.link(path, alias.as_ref(), &mut module, false);
                module.imports.extend(link);
            }
        }
        module.starts = timeline::starts(&module, self.problems);
        self.stack.pop();
        self.loaded.insert(key, self.modules.len());
        self.modules.push(module);
        self.modules.len() - 1
    }

    /// Loads the target of an `import` or `extends` line, and checks that it is the right kind of file.
    fn link(
        &mut self,
        path: &Word,
        alias: Option<&Word>,
        from: &mut Module,
        is_base: bool,
    ) -> Option<Dependency> {
        let link = self.follow(path, &from.header).and_then(|(module, pin)| {
            let target = &self.modules[module];
            let (message, help) = match (target.header.is_library, is_base, alias) {
                _ if target.ast.damage > Damage::None => return Ok((module, pin)),
                (true, true, _) => ("is a library, with no header", "bring it in with `import`"),
                (false, false, None) => (
                    "is a whole tariff",
                    "use its names with `import \"...\" as name`, or take all of it with `extends`",
                ),
                _ => return Ok((module, pin)),
            };
            Err(Problem::new(Code::BadImport, format!("{} {message}", quote(&path.text)), path.span, "")
                .help(help))
        });
        from.is_incomplete |= link.is_err();
        let (module, pin) = link.map_err(|problem| self.problems.report(problem)).ok()?;
        Some(Dependency { module, alias: alias.cloned(), pin, span: path.span })
    }

    /// Loads the module at `path`, and reads the date that pins it. A file whose name really contains the `@`
    /// wins over a pin.
    fn follow(&mut self, path: &Word, importer: &Header) -> Result<(ModuleId, Option<Instant>), Problem> {
        let refuse = |explanation| Problem::explained(Code::BadImport, explanation, path.span);
        let load = |path: &str| self.loader.load(&self.stack[self.stack.len() - 1], path);
        let (document, pin) = match (load(&path.text), split_pin(&path.text)) {
            (Err(_), Some((name, date))) => (load(name).map_err(refuse)?, Some(date)),
            (document, _) => (document.map_err(refuse)?, None),
        };
        if let Some(start) = self.stack.iter().position(|open| open.identity == document.identity) {
            let chain = join(self.stack[start..].iter().chain([&document]).map(|open| &open.name), " -> ");
            let problem =
                Problem::new(Code::Cycle, format!("files import each other: {chain}"), path.span, "");
            return Err(problem.help("move what they share into a library that imports neither"));
        }
        if self.stack.len() >= MAX_IMPORT_DEPTH || self.parsed.len() >= MAX_MODULES {
            let help =
                format!("imports nest at most {MAX_IMPORT_DEPTH} deep, over at most {MAX_MODULES} files");
            return Err(Problem::new(Code::Limit, "too many imports", path.span, "")
                .help(help)
                .caused_by("imports"));
        }
        let module = self.module(document, Some(importer));
        let Some(date) = pin else { return Ok((module, None)) };
        let zone = self.modules[module].header.zone_or_utc();
        let pin = WrittenTime::parse(date.as_bytes()).and_then(|time| time.in_zone(&zone));
        let pin = pin.map_err(|error| refuse(error.explain(date)))?;
        match timeline::start_of(&self.modules, module) {
            start if start <= pin => Ok((module, Some(pin))),
            start => Err(refuse((
                format!("no version is in force on {date}"),
                format!("the first starts on {}", zone.short(start)),
            ))),
        }
    }
}
