//! A closed list of names: the choices of a field or an option, or a set of regions.

use hashbrown::HashMap;

use super::Fault;
use crate::base::diag::Code;
use crate::base::source::Span;
use crate::base::text::{Name, fold, quote, suggest};

#[derive(Debug, Clone)]
pub struct Member {
    pub name: Name,
    pub title: Option<Name>,
    pub aka: Vec<Name>,
    pub span: Span,
}

impl Member {
    pub fn spellings(&self) -> impl Iterator<Item = &Name> {
        std::iter::once(&self.name).chain(&self.title).chain(&self.aka)
    }
}

#[derive(Debug, Clone)]
pub struct Choices {
    members: Vec<Member>,
    exact: HashMap<Name, usize>,
    /// `None` where two members differ only in case or punctuation.
    folded: HashMap<String, Option<usize>>,
}

impl Choices {
    pub fn new(members: Vec<Member>) -> Choices {
        let (mut exact, mut folded) = (HashMap::new(), HashMap::new());
        for (index, member) in members.iter().enumerate() {
            for spelling in member.spellings() {
                exact.entry(spelling.clone()).or_insert(index);
                let owner = folded.entry(fold(spelling)).or_insert(Some(index));
                *owner = owner.filter(|owner| *owner == index);
            }
        }
        let mut choices = Choices { members, exact, folded };
        if choices.members.len() == 2
            && let (Some(&yes), Some(&no)) = (choices.exact.get("yes"), choices.exact.get("no"))
        {
            for (spelling, index) in
                [("true", yes), ("y", yes), ("1", yes), ("false", no), ("n", no), ("0", no)]
            {
                choices.exact.entry(spelling.into()).or_insert(index);
                choices
                    .folded
                    .entry(spelling.into())
                    .or_insert(Some(index).filter(|_| !"10".contains(spelling)));
            }
        }
        choices
    }

    pub fn members(&self) -> &[Member] {
        &self.members
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.members.iter().map(|member| &*member.name)
    }

    /// The member with exactly this name.
    pub fn named(&self, name: &str) -> Option<&Member> {
        self.exact.get(name).map(|index| &self.members[*index]).filter(|member| &*member.name == name)
    }

    /// Where a member stands in the list.
    pub fn position(&self, name: &str) -> Option<usize> {
        self.exact.get(name).copied()
    }

    /// The member that any of its spellings names.
    pub fn find(&self, text: &str) -> Option<&Member> {
        let index = self.exact.get(text).copied().or_else(|| *self.folded.get(&fold(text))?)?;
        Some(&self.members[index])
    }

    /// Lists with the same members are one type, whatever their order.
    pub fn is_same_type(&self, other: &Choices) -> bool {
        self.members.len() == other.members.len() && self.names().all(|name| other.named(name).is_some())
    }

    pub fn read(&self, text: &str, owner: &str) -> Result<Name, Fault> {
        let member = self.find(text).ok_or_else(|| self.unknown(text, owner))?;
        Ok(member.name.clone())
    }

    pub fn unknown(&self, text: &str, owner: &str) -> Fault {
        let message = format!("{} is not a choice of `{owner}`", quote(text));
        let help = match self.find(text) {
            Some(member) => format!("did you mean `{}`?", member.name),
            None => suggest(text, self.names(), "the choices are"),
        };
        Fault::new(Code::UnknownChoice, message, help)
    }
}
