//! The files under `src`, and which of them uses which. A re-export is followed to the file that defines the name.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// A module's path from the crate's root, such as `["lang", "ir", "expr"]`.
pub type Module = Vec<String>;

pub struct File {
    /// Relative to `src`.
    pub path: PathBuf,
    /// The code without comments, texts, tests and `use` items.
    pub body: String,
    /// The path that each `use` gives a name to.
    pub imports: BTreeMap<String, Vec<String>>,
    /// The names that a `use` brings in for this file's own sake. A trait is used without being named again.
    private: BTreeSet<String>,
}

pub struct Sources(pub BTreeMap<Module, File>);

fn is_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

fn without_comments_and_texts(text: &str) -> String {
    let (mut code, mut rest) = (String::new(), text);
    while let Some(first) = rest.chars().next() {
        let until =
            |from: usize, end: &str| rest[from..].find(end).map_or(rest.len(), |at| from + at + end.len());
        let skipped = match first {
            '/' if rest.starts_with("//") => until(0, "\n") - 1,
            'r' if rest.starts_with("r#\"") => until(3, "\"#"),
            'r' if rest.starts_with("r\"") && !code.ends_with(is_word) => until(2, "\""),
            '\'' if rest.starts_with("'\\") => until(3, "'"),
            '\'' if rest.chars().nth(2) == Some('\'') => {
                until(2 + rest[1..].chars().next().unwrap().len_utf8() - 1, "'")
            }
            '"' => {
                let mut is_escaped = false;
                let closes = |c: char| {
                    let closes = c == '"' && !is_escaped;
                    is_escaped = c == '\\' && !is_escaped;
                    closes
                };
                rest[1..].find(closes).unwrap() + 2
            }
            _ => 0,
        };
        code.push(if skipped == 0 { first } else { ' ' });
        rest = &rest[skipped.max(first.len_utf8())..];
    }
    code
}

/// The paths in `a::{b, c::{self, d as e}}`, each with the name that it gets.
fn expand(tree: &str) -> Vec<(String, Vec<String>)> {
    let (mut found, mut prefixes) = (Vec::new(), vec![String::new()]);
    for piece in tree.split_inclusive(['{', '}', ',', ';']) {
        let (text, mark) = piece.split_at(piece.len() - 1);
        let whole = format!("{}{}", prefixes.last().unwrap(), text.trim());
        if mark == "{" {
            prefixes.push(whole);
            continue;
        } else if !text.trim().is_empty() {
            let (path, alias) =
                whole.split_once(" as ").map_or((&*whole, None), |(path, own)| (path, Some(own)));
            let path: Vec<String> = path.trim_end_matches("::self").split("::").map(String::from).collect();
            found.push((alias.unwrap_or(path.last().unwrap()).to_owned(), path));
        }
        prefixes.truncate(prefixes.len() - usize::from(mark == "}"));
    }
    found
}

impl File {
    fn parse(path: PathBuf, text: &str) -> File {
        let code = without_comments_and_texts(text.split("#[cfg(test)]\nmod tests").next().unwrap());
        let mut file = File { path, body: String::new(), imports: BTreeMap::new(), private: BTreeSet::new() };
        let mut lines = code.lines();
        while let Some(line) = lines.next() {
            let Some((before, tree)) = line.split_once("use ").filter(|(before, _)| {
                before.trim().is_empty()
                    || (before.trim().starts_with("pub") && before.trim().split(' ').count() == 1)
            }) else {
                file.body += &format!("{line}\n");
                continue;
            };
            let mut tree = tree.to_owned();
            while !tree.contains(';') {
                tree += lines.next().unwrap();
            }
            for (name, path) in expand(tree.trim()) {
                file.private.extend(before.trim().is_empty().then(|| name.clone()));
                file.imports.insert(name, path);
            }
        }
        file
    }

    /// Each path in the body, such as `super::ids::likeliest`, and each name that stands alone.
    pub fn paths(&self) -> impl Iterator<Item = Vec<String>> {
        let pieces = self.body.split(|c: char| !is_word(c) && c != ':' && c != '.');
        let paths = pieces
            .map(|piece| piece.rsplit("..").next().unwrap().split('.').next().unwrap().trim_end_matches(':'));
        paths
            .filter(|path| !["", "crate", "super"].contains(path))
            .map(|path| path.split("::").map(String::from).collect())
    }
}

impl Sources {
    pub fn read() -> Sources {
        let (src, mut files) =
            (PathBuf::from(std::env::var("CARGO_MANIFEST_DIR").unwrap()).join("src"), BTreeMap::new());
        let mut waiting = vec![src.clone()];
        while let Some(path) = waiting.pop() {
            if path.is_dir() {
                waiting.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
            } else if path.extension().is_some_and(|own| own == "rs") && !path.ends_with("src/main.rs") {
                let relative = path.strip_prefix(&src).unwrap();
                let mut module: Module =
                    relative.with_extension("").iter().map(|own| own.to_str().unwrap().into()).collect();
                module.pop_if(|last| last == "mod" || relative == Path::new("lib.rs"));
                files.insert(module, File::parse(relative.into(), &std::fs::read_to_string(&path).unwrap()));
            }
        }
        Sources(files)
    }

    /// The module that defines what a path in `from` names. `None` for other crates, and for local names.
    fn resolve(&self, from: &Module, path: &[String]) -> Option<Module> {
        let mut at = from.clone();
        for (index, segment) in path.iter().enumerate() {
            let (child, is_last) =
                ([&at[..], std::slice::from_ref(segment)].concat(), index + 1 == path.len());
            // A module and a function may have one name, as in `pub use fees::fees`.
            let import = self.0[&at].imports.get(segment).filter(|_| is_last || !self.0.contains_key(&child));
            match (segment.as_str(), import) {
                ("crate", _) => at.clear(),
                ("super", _) => _ = at.pop(),
                (_, Some(target)) if target[0] != *segment || self.0.contains_key(&child) => {
                    return self.resolve(&at, &[target, &path[index + 1..]].concat());
                }
                _ if self.0.contains_key(&child) && (index > 0 || !is_last) => at = child,
                _ => return (index > 0).then_some(at),
            }
        }
        Some(at)
    }

    /// The other modules whose definitions a module uses.
    pub fn used_by(&self, module: &Module) -> BTreeSet<Module> {
        let file = &self.0[module];
        let imported = file.private.iter().map(|name| vec![name.clone()]);
        let paths: BTreeSet<_> = file.paths().chain(imported).collect();
        // An imported module counts through the paths that start with it.
        let is_module = |path: &[String], used: &Module| path.len() == 1 && used.last() == path.last();
        let resolve = |path: &Vec<String>| {
            self.resolve(module, path).filter(|used| !is_module(path, used) || self.is_item(used))
        };
        paths.iter().filter_map(resolve).filter(|used| used != module).collect()
    }

    /// Whether a module has a function of its own name.
    fn is_item(&self, module: &Module) -> bool {
        let declares = |name: &String| {
            ["(", "<"].iter().any(|next| self.0[module].body.contains(&format!("fn {name}{next}")))
        };
        module.last().is_some_and(declares)
    }
}
