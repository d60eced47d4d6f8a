//! Describes packs, policies and alerts as lists of facts, which `show` prints and `diff` compares.

use std::sync::Arc;

use super::{Alert, Cover, Expr, Fingerprint, Pack, Policy, Stage, TermField, Validity};
use crate::base::text::{Name, join};

/// One fact of a declaration, with a text for readers and a fingerprint for `diff`.
#[derive(Debug, Clone)]
pub struct Clause {
    pub label: String,
    pub text: String,
    pub fingerprint: Fingerprint,
}

impl Clause {
    /// Whether the clause only says that the tariff does not know the fact.
    pub fn is_unknown(&self) -> bool {
        self.fingerprint == Fingerprint::default()
    }
}

/// A pack, a policy or an alert as a list of facts.
pub struct Outline {
    pub kind: &'static str,
    pub name: Name,
    pub heading: String,
    pub clauses: Vec<Clause>,
}

fn fingerprints(parts: [&Option<Expr>; 2]) -> [Option<Fingerprint>; 2] {
    parts.map(|part| part.as_ref().map(|part| part.fingerprint))
}

fn clause(label: impl Into<String>, text: String, content: &impl std::hash::Hash) -> Clause {
    Clause { label: label.into(), text, fingerprint: Fingerprint::of(content) }
}

impl Pack {
    pub fn outline(&self) -> Outline {
        // The pattern names each field, so that a new field does not compile until `diff` can see it.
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
            clause(format!("covers `{charge}`"), at + &only, &fingerprints([ratio, filter]))
        }));
        clauses.extend(unknown.iter().map(|charge| Clause {
            label: format!("covers `{charge}`"),
            text: "at a ratio that is not known".into(),
            fingerprint: Fingerprint::default(),
        }));
        Outline { kind: "prepaid", name: name.clone(), heading: self.label().to_string(), clauses }
    }
}

impl Policy {
    /// The event that starts the policy, in words.
    fn trigger(&self) -> String {
        self.term.as_ref().map_or("the balance falls below zero".into(), |term| {
            format!("the `{}` of a resource run out", term.name)
        })
    }

    pub fn outline(&self) -> Outline {
        let Policy { name, term, stages, citations: _ } = self;
        let month = term.as_ref().map(|TermField { field: _, name: _, month }| month);
        let before =
            std::iter::once(self.trigger()).chain(stages.iter().map(|stage| format!("`{}`", stage.name)));
        let stage = |(stage, before): (&Arc<Stage>, String)| {
            let Stage { name, title: _, delay, filter, stops_billing, is_final } = &**stage;
            let content = (&before, month, fingerprints([delay, filter]), stops_billing, is_final);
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
