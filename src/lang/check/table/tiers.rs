//! Turns the rows for one combination of keys into a tier schedule, and checks their bounds.

use std::sync::Arc;

use crate::base::diag::{Code, Problem};
use crate::base::num::Num;
use crate::base::source::Span;
use crate::base::units::{Quantity, Unit};
use crate::lang::ir::{Edge, Expr, KeyPattern, Rate, Tier, TierSchedule};
use crate::lang::syntax::ast::Word;

/// The cell of a `from` or `up to` column.
#[derive(Clone)]
pub struct TierBound {
    /// `None` for `any`. Zero if the bound is not constant.
    pub value: Option<Num>,
    /// The bound's expression, if it is not constant.
    pub dynamic: Option<Expr>,
    pub unit: Option<Arc<Unit>>,
    pub span: Span,
}

/// One price cell, with its row's bound and fee.
#[derive(Clone)]
pub struct TierDraft {
    pub bound: Option<TierBound>,
    /// `None` for `not offered`.
    pub price: Option<Num>,
    /// The price's expression, if it is not constant.
    pub dynamic: Option<Expr>,
    pub fee: Option<(Quantity, Span)>,
    /// The size of the block that the price is for.
    pub block: Option<Num>,
    pub code: Option<Word>,
    pub span: Span,
}

/// The rows that are read so far for one combination of keys.
pub struct ScheduleDraft {
    pub keys: Vec<KeyPattern>,
    /// Which of the price's tables the rows are in.
    pub table_index: usize,
    pub edge: Option<Edge>,
    pub rows: Vec<TierDraft>,
}

impl ScheduleDraft {
    /// Builds the tiers, each with its lower bound. In an `up to` table that is the bound of the row before,
    /// and the first tier starts at zero.
    pub fn finish(self) -> Result<(Vec<KeyPattern>, TierSchedule), Problem> {
        let bounds: Vec<&TierBound> =
            self.rows.iter().filter_map(|tier_draft| tier_draft.bound.as_ref()).collect();
        if let Some(edge) = self.edge {
            check(edge, &bounds)?;
        }
        let tier = |(index, tier_draft): (usize, &TierDraft)| {
            let lower = if self.edge == Some(Edge::UpTo) { index.checked_sub(1) } else { Some(index) }
                .and_then(|at| bounds.get(at));
            let fee = tier_draft.fee.as_ref().map_or(Num::ZERO, |(fee, _)| fee.value.clone());
            Tier {
                lower: lower.and_then(|bound| bound.value.clone()).unwrap_or_default(),
                lower_unit: lower.and_then(|bound| bound.unit.clone()),
                dynamic_lower: lower.and_then(|bound| bound.dynamic.clone()),
                dynamic_price: tier_draft.dynamic.clone(),
                rate: tier_draft.price.clone().map(|price| {
                    let price =
                        tier_draft.block.as_ref().map(|block| price.per(block).reduced()).unwrap_or(price);
                    Rate { price, fee, block: tier_draft.block.clone() }
                }),
                code: tier_draft.code.as_ref().map(|code| code.text.clone()),
                span: tier_draft.span,
                bound_span: lower.map_or(tier_draft.span, |bound| bound.span),
            }
        };
        let tiers = self.rows.iter().enumerate().map(tier).collect();
        Ok((self.keys, TierSchedule { edge: self.edge, tiers }))
    }
}

/// Checks that the bounds rise and cover every quantity from zero up.
fn check(edge: Edge, bounds: &[&TierBound]) -> Result<(), Problem> {
    let refuse = |bound: &TierBound, message: &str, help: &str| {
        Err(Problem::new(Code::BadTiers, message, bound.span, "").help(help))
    };
    for (index, bound) in bounds.iter().enumerate() {
        let is_last = index + 1 == bounds.len();
        match (edge, &bound.value) {
            (Edge::From, None) => {
                return refuse(
                    bound,
                    "a tier cannot start from `any`",
                    "the last `from` tier has no end: remove this row, or give its bound",
                );
            }
            (Edge::From, Some(value)) if index == 0 && (!value.is_zero() || bound.dynamic.is_some()) => {
                return refuse(
                    bound,
                    "the first tier must start from 0",
                    "add a row from 0, which may be free or `not offered`. If the bounds are where the tiers end, head the column `up to` and add a row up to `any`",
                );
            }
            (Edge::UpTo, None) if !is_last => {
                let has_other = bounds[index + 1..].iter().any(|later| later.value.is_none());
                let help = if has_other {
                    "give this tier its bound, or remove its row"
                } else {
                    "move this row to the end"
                };
                return refuse(bound, "no tier can follow `any`", help);
            }
            (Edge::UpTo, Some(_)) if is_last => {
                return refuse(
                    bound,
                    "the last tier must go up to `any`",
                    "add a row up to `any`, which may be `not offered`",
                );
            }
            _ if bound.dynamic.is_some() || (index > 0 && bounds[index - 1].dynamic.is_some()) => {}
            (_, Some(value)) if value.is_negative() => {
                return refuse(bound, "a bound cannot be negative", "tiers start at 0");
            }
            (_, Some(value)) if index > 0 && bounds[index - 1].value.as_ref() >= Some(value) => {
                return Err(Problem::new(
                    Code::BadTiers,
                    "the bounds do not rise",
                    bound.span,
                    "not above the one before",
                )
                .label(bounds[index - 1].span, "the one before")
                .help("put the tiers in rising order, and check the units"));
            }
            _ => {}
        }
    }
    Ok(())
}
