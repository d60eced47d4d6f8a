//! Checks that both sides put the same rows into one line, and their lines into the same order.
//!
//! The sides group alike if the keys of one side determine the keys of the other, in both directions. So each case
//! records the keys of both sides, and a line of one side that meets two lines of the other is a regrouping.

use hashbrown::HashMap;

use super::case::{ChargeCase, ChargeState};
use super::labels::options_of;
use super::structure::is_open_key;
use crate::analysis::diff::contexts::DiffContext;
use crate::base::text::Name;
use crate::lang::ir::{Kind, Type};
use crate::lang::schema::Value;

type OptionValues = Vec<(Name, Name)>;
type KeyValues = Vec<Option<Value>>;

/// What a line sorts by. For each key: the position of its choice (`Ok`), or the key's form if the position is
/// unknown (`Err`).
type LineSortKey = Vec<Result<usize, crate::lang::ir::Fingerprint>>;

/// What the cases of one charge have shown of its lines so far.
#[derive(Default)]
pub struct GroupingCheck {
    /// For each line of each side, the other side's line in the first case that had it, and that case's context.
    lines: [HashMap<(OptionValues, KeyValues), (KeyValues, DiffContext)>; 2],
    /// Two contexts that are one line on one side and two on the other.
    pub regrouping: Option<[DiffContext; 2]>,
    /// For each set of options, each line's sort key on both sides. Kept only where the order of lines can change an
    /// amount.
    sort_keys: HashMap<OptionValues, Vec<[LineSortKey; 2]>>,
}

impl GroupingCheck {
    /// Records the line that a case has on each side.
    pub fn observe(&mut self, case: &ChargeCase) {
        if case.states != [ChargeState::On; 2] || self.regrouping.is_some() {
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
            self.sort_keys.entry(options).or_default().push([0, 1].map(|side| sort_key(case, side)));
        }
    }

    /// Whether the same lines may come in another order. The order matters because earlier lines draw from a pack
    /// first, and get the remainder when a share is rounded.
    pub fn is_reordered(&mut self) -> bool {
        self.regrouping.is_none()
            && self.sort_keys.values_mut().any(|sort_keys| {
                sort_keys.sort();
                let forms = |sort_key: &LineSortKey| sort_key.iter().map(|key| key.err()).collect::<Vec<_>>();
                let has_open_keys = |[old, new]: &[LineSortKey; 2]| old.iter().chain(new).any(Result::is_err);
                sort_keys.iter().any(|own| has_open_keys(own) && forms(&own[0]) != forms(&own[1]))
                    || !sort_keys.is_sorted_by_key(|[_, new]| new)
            })
    }
}

fn sort_key(case: &ChargeCase, side: usize) -> LineSortKey {
    let keys = case.charges[side].iter().flat_map(|charge| &charge.keys).zip(&case.keys[side]);
    keys.map(|(key, value)| match (&key.expr.ty, value) {
        (Type::Choice(choices), Some(Value::Name(name))) => {
            choices.position(name).ok_or(key.expr.fingerprint)
        }
        (Type::Choice(choices), _) if is_open_key(key) => Err(key
            .expr
            .fingerprint
            .then(crate::lang::ir::Fingerprint::of(&choices.names().collect::<Vec<_>>()))),
        _ => Err(key.expr.fingerprint),
    })
    .collect()
}
