//! The intermediate representation (IR): a checked tariff, with names, units and versions resolved.
//!
//! The checker builds it, and everything after the checker reads it. It knows neither the syntax tree nor how
//! expressions are evaluated.

mod additive;
mod aggregate_spec;
mod charge;
mod clock;
mod cut;
mod example;
mod expr;
mod fingerprint;
mod fold;
mod meter;
mod needs;
mod operator;
mod outline;
mod paying;
mod print;
mod reach;
mod reads;
mod regions;
mod split;
mod table;
mod tariff;
mod texts;
mod types;

pub use aggregate_spec::{AggregateSpec, aggregate_specs};
pub use charge::{Charge, ChargeKind, Key, LinesFrom};
pub use clock::{CalendarProperty, Times};
pub use cut::SpanCuts;
pub use example::{Example, ExampleCell, ExampleTable, Expectation, Expected, PackAspect, Selection};
pub use expr::{Alternative, Expr, Kind, TierBasis};
pub use fingerprint::Fingerprint;
pub use fold::{Additivity, Fold, FoldBounds, FoldState, Rank, RankSelection, Top};
pub use meter::{Aggregate, Meter};
pub use needs::Requirements;
pub use operator::{Arithmetic, ArithmeticClass, Comparison, Domain, Logic, SqlOperator};
pub use outline::{Clause, Outline};
pub use paying::{Alert, Cover, Pack, Policy, Refill, Stage, TermField, Validity};
pub use reach::{Reach, TimeReach};
pub use reads::Reads;
pub use regions::Regions;
pub use split::SplitRule;
pub use table::{Edge, KeyPattern, Model, Price, PriceTable, Rate, Tier, TierSchedule};
pub use tariff::{ContractOption, Notice, Rounding, Tariff, Version};
pub use texts::{ListedTexts, canonical};
pub use types::Type;
