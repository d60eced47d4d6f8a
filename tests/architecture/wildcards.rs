//! Forbids a wildcard arm in a `match` on a fold or an operator, so that a new variant stops the build at each decision.
//!
//! A `match` is on one of these enums if an arm's own pattern, or an element of its tuple, is one of their variants.
//! A variant inside another pattern, as in `Kind::Arithmetic(Arithmetic::Add, ..)`, only recognises one shape of
//! expression and does not count. Neither does a wildcard with a guard, since the compiler still asks for all variants.

use std::collections::BTreeSet;

use crate::imports::Sources;

/// The folds and operators, and the enums in their tables of properties.
const ENUMS: [&str; 12] = [
    "Fold",
    "FoldState",
    "FoldBounds",
    "Additivity",
    "RankSelection",
    "Arithmetic",
    "ArithmeticClass",
    "Domain",
    "RunningOperands",
    "SqlOperator",
    "Comparison",
    "Logic",
];

fn is_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// The first position of `mark` outside all brackets. The search ends at a bracket that `code` did not open.
fn find_outside(code: &str, mark: &str) -> Option<usize> {
    let mut depth = 0usize;
    for (at, c) in code.char_indices() {
        match c {
            _ if depth == 0 && code[at..].starts_with(mark) => return Some(at),
            '(' | '[' | '{' => depth += 1,
            ')' | ']' | '}' => depth = depth.checked_sub(1)?,
            _ => {}
        }
    }
    None
}

fn split_outside<'c>(mut code: &'c str, mark: &str) -> Vec<&'c str> {
    let mut parts = Vec::new();
    while let Some(at) = find_outside(code, mark) {
        parts.push(code[..at].trim());
        code = &code[at + mark.len()..];
    }
    parts.extend(Some(code.trim()).filter(|last| !last.is_empty()));
    parts
}

/// The pattern of each arm in the body of a `match`, and whether the arm has a guard.
fn arms(mut body: &str) -> Vec<(&str, bool)> {
    let mut arms = Vec::new();
    while let Some(arrow) = find_outside(body, "=>") {
        let guard = find_outside(&body[..arrow], " if ");
        arms.push((body[..guard.unwrap_or(arrow)].trim(), guard.is_some()));
        body = body[arrow + 2..].trim_start();
        let length = match body.strip_prefix('{') {
            Some(block) => find_outside(block, "}").unwrap() + 2,
            // A closure's parameters and a list of types also have commas, so take the last one before the next arm.
            None => {
                let next = &body[..find_outside(body, "=>").unwrap_or(body.len())];
                let commas = std::iter::successors(find_outside(next, ","), |at| {
                    Some(at + 1 + find_outside(&next[at + 1..], ",")?)
                });
                commas.last().unwrap_or(next.len())
            }
        };
        body = body[length..].trim_start_matches([',', ' ']);
    }
    arms
}

/// The simple patterns in a pattern, each with its index in the tuple, or `None` if it stands for the whole value.
fn elements(pattern: &str) -> Vec<(Option<usize>, &str)> {
    let mut found = Vec::new();
    for choice in split_outside(pattern, "|") {
        let choice = find_outside(choice, "@").map_or(choice, |at| &choice[at + 1..]);
        let choice = choice.trim_start_matches([' ', '&']);
        let Some(inner) = choice.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')) else {
            found.push((None, choice));
            continue;
        };
        match split_outside(inner, ",").as_slice() {
            [only] => found.extend(elements(only)),
            parts => found.extend(parts.iter().enumerate().flat_map(|(index, part)| {
                elements(part).into_iter().map(move |(_, element)| (Some(index), element))
            })),
        }
    }
    found
}

/// The patterns of the wildcard arms in `code`. `imported` has the variants that it may name without their enum.
fn wildcard_arms(code: &str, imported: &BTreeSet<&str>) -> Vec<String> {
    let code = code.split_whitespace().collect::<Vec<_>>().join(" ");
    let mut faults = Vec::new();
    for (at, _) in code.match_indices("match ").filter(|(at, _)| !code[..*at].ends_with(is_word)) {
        // `Self` is the type of the last `impl` before this point.
        let owner =
            code[..at].rsplit_once("impl ").and_then(|(_, rest)| rest.split(" {").next()?.rsplit(' ').next());
        let is_variant = |pattern: &str| {
            let path = pattern.split(|c| !is_word(c) && c != ':').next().unwrap();
            match path.rsplit("::").nth(1) {
                Some("Self") => owner.is_some_and(|owner| ENUMS.contains(&owner)),
                Some(name) => ENUMS.contains(&name),
                None => imported.contains(path),
            }
        };
        let is_wildcard = |pattern: &str| {
            let name = pattern.trim_start_matches("ref ").trim_start_matches("mut ");
            name == ".." || (name.chars().all(is_word) && !name.starts_with(char::is_uppercase))
        };
        let open = at + find_outside(&code[at..], "{").unwrap() + 1;
        let arms = arms(&code[open..open + find_outside(&code[open..], "}").unwrap()]);
        let named = arms.iter().flat_map(|(pattern, _)| elements(pattern)).filter(|(_, own)| is_variant(own));
        let positions: BTreeSet<Option<usize>> = named.map(|(position, _)| position).collect();
        for (pattern, _) in arms.iter().filter(|(_, is_guarded)| !is_guarded && !positions.is_empty()) {
            let covers_enum = |position: Option<usize>| position.is_none() || positions.contains(&position);
            if elements(pattern).into_iter().any(|(position, own)| covers_enum(position) && is_wildcard(own))
            {
                faults.push(format!("`{pattern}` in `{}`", code[at..open - 1].trim()));
            }
        }
    }
    faults
}

#[test]
fn no_match_on_a_fold_or_an_operator_has_a_wildcard_arm() {
    let mut faults = Vec::new();
    for file in Sources::read().0.values() {
        let variants = file
            .imports
            .iter()
            .filter(|(_, path)| path.iter().rev().nth(1).is_some_and(|name| ENUMS.contains(&name.as_str())));
        let imported: BTreeSet<&str> = variants.map(|(name, _)| name.as_str()).collect();
        let path = file.path.display();
        faults.extend(
            imported
                .contains("*")
                .then(|| format!("{path} imports variants with `*`, which hides them here")),
        );
        faults.extend(
            wildcard_arms(&file.body, &imported)
                .iter()
                .map(|arm| format!("{path} has the wildcard arm {arm}")),
        );
    }
    crate::assert_none(faults);
}

#[test]
fn wildcard_arms_are_found() {
    for (code, pattern) in [
        ("match fold { Fold::Sum => sum, Fold::Min => min, _ => max }", "_"),
        ("match fold { ir::Fold::Highest(k) => { k } other => 1, }", "other"),
        ("match step { own @ (Add | Subtract) => own, _ => return None }", "_"),
        ("match (fold, slot) { (Fold::Sum, None) => f(|a, b| a), _ => 0 }", "_"),
        ("match (a, op) { (1, Logic::And) => 1, (_, _) => 0 }", "(_, _)"),
        ("match (op, a, b) { (Comparison::Less, ..) => 1, (.., x) => 0 }", "(.., x)"),
        ("impl Fold { fn f(self) { match self { Self::Sum => 1, _ => 0 } } }", "_"),
        ("match a { Some(x) => match x { FoldState::Sum => 1, _ => 0 }, None => 2 }", "_"),
        ("match op { Logic::And => |a, b| a, _ => |a, b| b }", "_"),
    ] {
        let found = wildcard_arms(code, &BTreeSet::from(["Add", "Subtract"]));
        assert!(found.len() == 1 && found[0].starts_with(&format!("`{pattern}` in")), "{code}: {found:?}");
    }
}

#[test]
fn other_matches_are_left_alone() {
    for code in [
        "match op { Logic::And => 1, Logic::Or => 2 }",
        "match op { _ if empty => 0, Logic::And => match x { 1 => 1, _ => 2 }, Logic::Or => 2 }",
        "match (op, x) { (Logic::And, _) => 1, (Logic::Or, ..) => 2 }",
        "match kind { Kind::Arithmetic(Arithmetic::Add, a, b) => a, _ => b }",
        "match code { Code::Arithmetic => Fold::Sum, _ => Fold::Max }",
        "match kind { Kind::Meter(meter) if meter.fold == Fold::Sum => 1, _ => 0 }",
        "impl Window { fn f(self) { match self { Self::Day => 1, _ => 0 } } }",
    ] {
        assert_eq!(wildcard_arms(code, &BTreeSet::new()), [""; 0], "{code}");
    }
}
