//! Lowers lists of choices, and the `is` test.

use std::sync::Arc;

use hashbrown::HashMap;

use super::Checked;
use super::checker::{Checker, ExprContext};
use crate::base::diag::{Code, Problem, Reported};
use crate::base::source::Span;
use crate::base::text::{closest, quote, quoted_list};
use crate::lang::ir::{Alternative, Comparison, Expr, Kind, Type};
use crate::lang::schema::{ChoiceMember, Choices, Location, Value};
use crate::lang::syntax::ast::{self, Body, TypeSpec, Word};

/// Whether a declaration has a choice, a region or a time band of this name.
pub fn lists(body: &Body, name: &str) -> bool {
    match body {
        Body::Field(TypeSpec::Choices(choices), _)
        | Body::Option(Some(TypeSpec::Choices(choices)), _)
        | Body::Let(Some(choices), _) => choices.iter().any(|choice| &*choice.name.text == name),
        Body::Regions(regions) => regions.members.iter().any(|region| &*region.name.text == name),
        Body::Times(_, bands) => bands.iter().any(|band| &*band.name.text == name),
        _ => false,
    }
}

/// The problem, if a quoted `"*"` names no choice or place and so was probably meant as the wildcard `*`.
pub fn quoted_wildcard(word: &Word, ty: &Type) -> Option<Problem> {
    let code = match ty {
        _ if &*word.text != "*" => return None,
        Type::Choice(choices) if choices.find("*").is_none() => Code::UnknownChoice,
        Type::Place => Code::UnknownPlace,
        _ => return None,
    };
    let problem = Problem::new(code, "in quotes, `*` is only a name", word.span, "");
    Some(
        problem
            .help("for all the rest, write `*` without quotes")
            .fix("Remove the quotes", vec![(word.span, "*".into())]),
    )
}

impl Checker<'_> {
    /// Lowers a list of choices. A single word is taken for a misspelt type, and `types` are the type names
    /// to suggest.
    pub fn choices(&mut self, choices: &[ast::Choice], types: &[&str]) -> Checked<Arc<Choices>> {
        if let [only] = choices {
            let help = match closest(&only.name.text, types.iter().copied()) {
                Some(near) => format!("did you mean `{near}`?"),
                None if types.is_empty() => {
                    "a `let` has no type, or lists two or more choices, such as `a | b`".into()
                }
                None => format!("write choices such as `a | b`, or one of {}", quoted_list(types, "and")),
            };
            let problem = Problem::new(
                Code::TypeMismatch,
                format!("{} is not a type here", quote(&only.name.text)),
                only.name.span,
                "",
            );
            return self.fail(problem.help(help));
        }
        Ok(self.members(choices.iter().map(|choice| (&choice.name, None, choice.aka.as_slice()))))
    }

    /// Builds a list from each member's name, title and aliases. A spelling that means two members is
    /// reported.
    pub fn members<'w>(
        &mut self,
        listed: impl Iterator<Item = (&'w Word, Option<&'w Word>, &'w [Word])>,
    ) -> Arc<Choices> {
        let mut owners: HashMap<&str, (usize, Span)> = HashMap::new();
        let mut members = Vec::new();
        for (index, (name, title, aka)) in listed.enumerate() {
            let is_new = !owners.contains_key(&*name.text);
            for spelling in std::iter::once(name).chain(title).chain(aka) {
                let (owner, first) = *owners.entry(&spelling.text).or_insert((index, spelling.span));
                if owner != index {
                    let problem = Problem::new(
                        Code::Duplicate,
                        format!("{} is listed twice", quote(&spelling.text)),
                        spelling.span,
                        "again here",
                    );
                    self.problems
                        .report(problem.label(first, "first here").help("each name must mean one member"));
                }
            }
            let (title, aka) =
                (title.map(|title| title.text.clone()), aka.iter().map(|aka| aka.text.clone()).collect());
            members.extend(is_new.then(|| ChoiceMember {
                name: name.text.clone(),
                title,
                aka,
                span: name.span,
            }));
        }
        Arc::new(Choices::new(members))
    }

    pub fn unknown_choice(&mut self, choices: &Choices, word: &Word, owner: &str) -> Reported {
        let fault = choices.unknown(&word.text, owner);
        let problem = Problem::new(fault.code(), fault.message(), word.span, "").help(fault.help());
        self.problems.report(problem.caused_by(fault.message()))
    }

    /// Lowers `subject is a | b`. A single value may also name another expression with the same choices.
    pub fn is(&mut self, subject: Expr, values: &[Word], context: ExprContext, span: Span) -> Checked<Expr> {
        if let ([other], Type::Choice(choices)) = (values, &subject.ty)
            && choices.named(&other.text).is_none()
            && self.is_declared(&other.text, context)
            && let other = self.value(other, context)?
            && other.ty.is_same(&subject.ty)
        {
            return Ok(Expr::new(Kind::Compare(Comparison::Equal, subject, other), Type::Bool, span));
        }
        let tests: Vec<Checked<Alternative>> =
            values.iter().map(|value| self.test(&subject, value)).collect();
        Ok(Expr::new(Kind::Is(subject, tests.into_iter().collect::<Checked<_>>()?), Type::Bool, span))
    }

    fn test(&mut self, subject: &Expr, word: &Word) -> Checked<Alternative> {
        let name = match &subject.ty {
            Type::Text => word.text.clone(),
            Type::Choice(choices) => {
                match choices.members().iter().find(|m| m.spellings().any(|s| *s == word.text)) {
                    Some(member) => self.member(member, word.span),
                    None => return Err(self.unknown_choice(choices, word, &subject.to_string())),
                }
            }
            Type::Place => {
                let place = self.place(word)?;
                let name = self.locations.gazetteer.get(place).name.clone();
                return Ok(Alternative { value: Value::Place(Location::Place(place)), name });
            }
            Type::Number(_) | Type::Bool => {
                let problem = Problem::new(
                    Code::TypeMismatch,
                    "`is` tests a choice, a place or text",
                    subject.span,
                    subject.ty.describe(),
                );
                return self.fail(
                    problem.help(match subject.unit().is_some_and(crate::base::units::Unit::is_date) {
                        true => "name weekdays, months and holidays in a `times` block, and test that; dates compare with `=`, `<` or `>`",
                        false => "compare numbers with `=`, `<` or `>`; a condition stands on its own",
                    }),
                );
            }
        };
        Ok(Alternative { value: Value::Name(name.clone()), name })
    }
}
