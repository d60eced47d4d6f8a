//! What is paid in advance, and what happens when money or a term runs out.

use std::sync::Arc;

use super::{Expr, Fingerprint, Key, Kind, Price, Reads};
use crate::base::num::Num;
use crate::base::source::Span;
use crate::base::text::{Name, join};
use crate::base::time::{Cadence, Length, Window};
use crate::base::units::Unit;
use crate::lang::schema::FieldId;

/// A `prepaid` declaration: a kind of pack, reservation or commitment.
#[derive(Debug)]
pub struct Pack {
    pub name: Name,
    pub title: Option<Name>,
    pub unit: Unit,
    /// It pays for amounts, rather than for what a charge prices.
    pub is_money: bool,
    /// A purchase names a value for each, and covers only the lines that have it.
    pub keys: Vec<Key>,
    /// The size of a purchase that states none.
    pub size: Option<Num>,
    pub validity: Option<Validity>,
    pub refill: Option<Refill>,
    pub covers: Vec<Cover>,
    /// The charges that it covers at a ratio that the tariff does not know. They draw nothing.
    pub unknown: Vec<Name>,
    pub citations: Vec<Name>,
    pub span: Span,
}

#[derive(Debug, Clone)]
pub struct Validity {
    pub length: Length,
    pub text: String,
    /// It runs from the start of this window around the purchase.
    pub start: Option<Window>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Refill {
    pub cadence: Cadence,
    /// For how many more windows a fill lasts.
    pub rollover: u32,
}

#[derive(Debug, Clone)]
pub struct Cover {
    pub charge: Name,
    /// What one of the charge's quantity or amount draws.
    pub ratio: Option<Expr>,
    pub filter: Option<Expr>,
}

/// The states that follow a negative balance, or the end of a resource's term.
#[derive(Debug)]
pub struct Policy {
    pub name: Name,
    /// The amount that buys a term, for an `expiry`.
    pub term: Option<Term>,
    pub stages: Vec<Arc<Stage>>,
    pub citations: Vec<Name>,
}

#[derive(Debug, Clone)]
pub struct Term {
    pub field: FieldId,
    pub name: Name,
    /// The size of a calendar month, if the field counts those rather than time that passes.
    pub month: Option<Num>,
}

#[derive(Debug)]
pub struct Stage {
    pub name: Name,
    pub title: Option<Name>,
    /// From the stage before.
    pub delay: Option<Expr>,
    /// The resources that it touches, as they are when it starts.
    pub filter: Option<Expr>,
    pub stops_billing: bool,
    /// No payment brings back what it touches.
    pub is_final: bool,
}

#[derive(Debug)]
pub struct Alert {
    pub name: Name,
    pub title: Option<Name>,
    pub when: Expr,
    pub citations: Vec<Name>,
}

/// One fact of a declaration, for a reader and for telling it from another.
#[derive(Debug, Clone)]
pub struct Clause {
    pub label: String,
    pub text: String,
    pub fingerprint: Fingerprint,
}

impl Clause {
    /// Whether it only says that the tariff does not know the fact.
    pub fn is_unknown(&self) -> bool {
        self.fingerprint == Fingerprint::default()
    }
}

/// A declaration as a reader sees it.
pub struct Outline {
    pub kind: &'static str,
    pub name: Name,
    pub heading: String,
    pub clauses: Vec<Clause>,
}

fn prints(parts: [&Option<Expr>; 2]) -> [Option<Fingerprint>; 2] {
    parts.map(|part| part.as_ref().map(|part| part.fingerprint))
}

fn clause(label: impl Into<String>, text: String, content: &impl std::hash::Hash) -> Clause {
    Clause { label: label.into(), text, fingerprint: Fingerprint::of(content) }
}

impl Pack {
    pub fn label(&self) -> &Name {
        self.title.as_ref().unwrap_or(&self.name)
    }

    pub fn parts(&self) -> impl Iterator<Item = &Expr> {
        self.covers.iter().flat_map(|cover| cover.ratio.iter().chain(&cover.filter))
    }

    pub fn prices(&self) -> impl Iterator<Item = &Price> {
        self.parts().flat_map(Expr::all_parts).filter_map(Expr::price)
    }

    pub fn outline(&self) -> Outline {
        // Each field is named, so that a new one does not compile until `diff` can see it.
        let Pack {
            name,
            title: _,
            unit,
            is_money,
            keys,
            size,
            validity,
            refill,
            covers,
            unknown,
            citations: _,
            span: _,
        } = self;
        let for_one = (!keys.is_empty())
            .then(|| format!(", for one {}", join(keys.iter().map(|key| &key.name), " and ")));
        let keyed: Vec<_> = keys.iter().map(|key| (&key.name, key.expr.fingerprint)).collect();
        let mut clauses = vec![clause(
            "counted",
            format!("in {unit}{}", for_one.unwrap_or_default()),
            &(unit.size(), unit.dimension(), is_money, keyed),
        )];
        clauses.extend(size.as_ref().map(|size| clause("size", unit.show(size), size)));
        clauses.extend(validity.as_ref().map(|Validity { length, text, start }| {
            let from = start.map(|window| format!(" from the start of the {window}")).unwrap_or_default();
            clause("valid", format!("for {text}{from}"), &(length, start))
        }));
        clauses.extend(refill.map(|refill| {
            let kept = (refill.rollover > 0).then(|| {
                format!(", and rolls over {}", refill.cadence.window().counted(refill.rollover as usize))
            });
            clause("refills", format!("{}{}", refill.cadence.adverb(), kept.unwrap_or_default()), &refill)
        }));
        clauses.extend(covers.iter().map(|Cover { charge, ratio, filter }| {
            let at = ratio
                .as_ref()
                .map_or("one for one".into(), |ratio| format!("at `{}`", ratio.written_out(&|_| true)));
            let only = filter
                .as_ref()
                .map(|filter| format!(" where `{}`", filter.written_out(&|_| true)))
                .unwrap_or_default();
            clause(format!("covers `{charge}`"), at + &only, &prints([ratio, filter]))
        }));
        clauses.extend(unknown.iter().map(|charge| Clause {
            label: format!("covers `{charge}`"),
            text: "at a ratio that is not known".into(),
            fingerprint: Fingerprint::default(),
        }));
        Outline { kind: "prepaid", name: name.clone(), heading: self.label().to_string(), clauses }
    }
}

impl Stage {
    pub fn label(&self) -> &Name {
        self.title.as_ref().unwrap_or(&self.name)
    }

    /// What it does, such as "billing stops".
    pub fn effect(&self) -> &'static str {
        match (self.is_final, self.stops_billing) {
            (true, _) => "billing stops, and no payment undoes it",
            (_, true) => "billing stops",
            _ => "billing goes on",
        }
    }
}

impl Policy {
    pub fn parts(&self) -> impl Iterator<Item = &Expr> {
        self.stages.iter().flat_map(|stage| stage.delay.iter().chain(&stage.filter))
    }

    /// What its first stage follows.
    pub fn trigger(&self) -> String {
        self.term.as_ref().map_or("the balance falls below zero".into(), |term| {
            format!("the `{}` of a resource run out", term.name)
        })
    }

    pub fn outline(&self) -> Outline {
        let Policy { name, term, stages, citations: _ } = self;
        let month = term.as_ref().map(|Term { field: _, name: _, month }| month);
        let before =
            std::iter::once(self.trigger()).chain(stages.iter().map(|stage| format!("`{}`", stage.name)));
        let stage = |(stage, before): (&Arc<Stage>, String)| {
            let Stage { name, title: _, delay, filter, stops_billing, is_final } = &**stage;
            let content = (&before, month, prints([delay, filter]), stops_billing, is_final);
            let delay = delay.as_ref().map_or("at once".into(), |delay| delay.written_out(&|_| true));
            let only = filter
                .as_ref()
                .map(|filter| format!(" where `{}`", filter.written_out(&|_| true)))
                .unwrap_or_default();
            clause(format!("`{name}`"), format!("{delay} after {before}{only}; {}", stage.effect()), &content)
        };
        let heading =
            if term.is_some() { format!("The expiry `{name}`") } else { "The overdue policy".into() };
        Outline {
            kind: "policy",
            name: name.clone(),
            heading,
            clauses: stages.iter().zip(before).map(stage).collect(),
        }
    }
}

impl Alert {
    /// Whether it is judged when a resource opens, rather than when the balance moves.
    pub fn is_on_opening(&self) -> bool {
        self.when.reads.any(Reads::FIELD)
    }

    /// How far back it reads what was spent, in seconds.
    pub fn memory(&self) -> Option<Num> {
        self.when
            .collect(|part| if let Kind::Spent(seconds) = &part.kind { Some(seconds.clone()) } else { None })
            .into_iter()
            .max()
    }

    pub fn outline(&self) -> Outline {
        let Alert { name, title: _, when, citations: _ } = self;
        let text = format!(
            "{} `{}`",
            if self.is_on_opening() { "when a resource opens and" } else { "when" },
            when.written_out(&|_| true)
        );
        let clauses = vec![clause("comes", text, &when.fingerprint)];
        Outline { kind: "alert", name: name.clone(), heading: format!("The alert `{name}`"), clauses }
    }
}
