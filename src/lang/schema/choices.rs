//! A closed list of names: the choices of a field or an option, or a set of regions or time bands.

use hashbrown::HashMap;

use super::Fault;
use crate::base::diag::Code;
use crate::base::source::Span;
use crate::base::text::{Name, normalize_name, quote, suggest};

/// One choice in a list.
#[derive(Debug, Clone)]
pub struct ChoiceMember {
    pub name: Name,
    pub title: Option<Name>,
    /// Other spellings.
    pub aka: Vec<Name>,
    pub span: Span,
}

impl ChoiceMember {
    pub fn spellings(&self) -> impl Iterator<Item = &Name> {
        std::iter::once(&self.name).chain(&self.title).chain(&self.aka)
    }
}

/// A list of choices that can be searched by any spelling.
#[derive(Debug, Clone)]
pub struct Choices {
    members: Vec<ChoiceMember>,
    exact: HashMap<Name, usize>,
    /// By normalized spelling. `None` where two members differ only in case or punctuation.
    normalized: HashMap<String, Option<usize>>,
}

impl Choices {
    pub fn new(members: Vec<ChoiceMember>) -> Choices {
        let (mut exact, mut normalized) = (HashMap::new(), HashMap::new());
        for (index, member) in members.iter().enumerate() {
            for spelling in member.spellings() {
                exact.entry(spelling.clone()).or_insert(index);
                let owner = normalized.entry(normalize_name(spelling)).or_insert(Some(index));
                *owner = owner.filter(|owner| *owner == index);
            }
        }
        let mut choices = Choices { members, exact, normalized };
        // A list `yes | no` also accepts the usual spellings of booleans. `1` and `0` must match exactly,
        // because `-1` normalizes to `1`.
        if choices.members.len() == 2
            && let (Some(&yes), Some(&no)) = (choices.exact.get("yes"), choices.exact.get("no"))
        {
            for (spelling, index) in
                [("true", yes), ("y", yes), ("1", yes), ("false", no), ("n", no), ("0", no)]
            {
                choices.exact.entry(spelling.into()).or_insert(index);
                choices
                    .normalized
                    .entry(spelling.into())
                    .or_insert(Some(index).filter(|_| !"10".contains(spelling)));
            }
        }
        choices
    }

    pub fn members(&self) -> &[ChoiceMember] {
        &self.members
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.members.iter().map(|member| &*member.name)
    }

    /// The member with exactly this name.
    pub fn named(&self, name: &str) -> Option<&ChoiceMember> {
        self.exact.get(name).map(|index| &self.members[*index]).filter(|member| &*member.name == name)
    }

    /// The index of the member with exactly this name, title or alias.
    pub fn position(&self, name: &str) -> Option<usize> {
        self.exact.get(name).copied()
    }

    /// The member with this name, title or alias. An exact match wins over a normalized one.
    pub fn find(&self, text: &str) -> Option<&ChoiceMember> {
        let index =
            self.exact.get(text).copied().or_else(|| *self.normalized.get(&normalize_name(text))?)?;
        Some(&self.members[index])
    }

    /// Lists with the same members are one type, whatever their order.
    pub fn is_same_type(&self, other: &Choices) -> bool {
        self.members.len() == other.members.len() && self.names().all(|name| other.named(name).is_some())
    }

    /// The name of the member that a cell means. `owner` is the field or the option, for the error.
    pub fn read(&self, text: &str, owner: &str) -> Result<Name, Fault> {
        let member = self.find(text).ok_or_else(|| self.unknown(text, owner))?;
        Ok(member.name.clone())
    }

    /// The error for text that is not a choice of `owner`.
    pub fn unknown(&self, text: &str, owner: &str) -> Fault {
        let message = format!("{} is not a choice of `{owner}`", quote(text));
        let help = match self.find(text) {
            Some(member) => format!("did you mean `{}`?", member.name),
            None => suggest(text, self.names(), "the choices are"),
        };
        Fault::new(Code::UnknownChoice, message, help)
    }
}
