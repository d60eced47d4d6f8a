//! Whether the two sides put the same rows into one line, and their lines into one order.

use hashbrown::HashMap;

use super::case::{Case, State};
use super::frame::is_open;
use super::labels::options_of;
use crate::analysis::diff::contexts::Context;
use crate::base::text::Name;
use crate::lang::ir::{Kind, Type};
use crate::lang::schema::Value;

type Options = Vec<(Name, Name)>;
type Line = Vec<Option<Value>>;

/// For each key in turn, the position of its choice, or the form of a key that sorts by name.
type Rank = Vec<Result<usize, crate::lang::ir::Fingerprint>>;

#[derive(Default)]
pub struct Grouping {
    /// For each side's lines, the other side's line that it first met, and where.
    lines: [HashMap<(Options, Line), (Line, Context)>; 2],
    /// Two contexts that are one line on one side and two on the other.
    pub regrouping: Option<[Context; 2]>,
    /// Each line's place on both sides, where the order of lines can change an amount.
    ranks: HashMap<Options, Vec<[Rank; 2]>>,
}

impl Grouping {
    pub fn observe(&mut self, case: &Case) {
        if case.states != [State::On; 2] || self.regrouping.is_some() {
            return;
        }
        let options = options_of(case.context);
        for side in [0, 1] {
            let other = &case.keys[1 - side];
            let (first, at) = self.lines[side]
                .entry((options.clone(), case.keys[side].clone()))
                .or_insert_with(|| (other.clone(), case.context.clone()));
            if first != other {
                self.regrouping = Some([at.clone(), case.context.clone()]);
            }
        }
        let is_shared = case.charges.iter().flatten().any(|own| matches!(own.bill.kind, Kind::Share { .. }));
        if is_shared || case.pair.cover(case.charges).is_any() {
            self.ranks.entry(options).or_default().push([0, 1].map(|side| rank(case, side)));
        }
    }

    /// Whether the same lines come in another order, where packs or shares go to the earlier line first.
    pub fn is_reordered(&mut self) -> bool {
        self.regrouping.is_none()
            && self.ranks.values_mut().any(|ranks| {
                ranks.sort();
                let forms = |rank: &Rank| rank.iter().map(|key| key.err()).collect::<Vec<_>>();
                let has_open_keys = |[old, new]: &[Rank; 2]| old.iter().chain(new).any(Result::is_err);
                ranks.iter().any(|own| has_open_keys(own) && forms(&own[0]) != forms(&own[1]))
                    || !ranks.is_sorted_by_key(|[_, new]| new)
            })
    }
}

fn rank(case: &Case, side: usize) -> Rank {
    let keys = case.charges[side].iter().flat_map(|charge| &charge.keys).zip(&case.keys[side]);
    keys.map(|(key, value)| match (&key.expr.ty, value) {
        (Type::Choice(choices), Some(Value::Name(name))) => {
            choices.position(name).ok_or(key.expr.fingerprint)
        }
        (Type::Choice(choices), _) if is_open(key) => Err(key
            .expr
            .fingerprint
            .then(crate::lang::ir::Fingerprint::of(&choices.names().collect::<Vec<_>>()))),
        _ => Err(key.expr.fingerprint),
    })
    .collect()
}
