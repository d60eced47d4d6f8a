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

pub use aggregate_spec::{Feed, feeds};
pub use charge::{Charge, ChargeKind, Key, LinesFrom};
pub use clock::{Facet, Times};
pub use cut::Cut;
pub use example::{Cell, Example, ExampleTable, Expectation, Expected, PackAspect, Selection};
pub use expr::{Climb, Expr, Kind, Test};
pub use fingerprint::Fingerprint;
pub use fold::{Additivity, Fold, FoldBounds, FoldState, Rank, RankSelection, Top};
pub use meter::{Aggregate, Meter};
pub use needs::Needs;
pub use operator::{Arithmetic, ArithmeticClass, Comparison, Domain, Logic, SqlOperator};
pub use outline::{Clause, Outline};
pub use paying::{Alert, Cover, Pack, Policy, Refill, Stage, Term, Validity};
pub use reach::{Reach, TimeReach};
pub use reads::Reads;
pub use regions::Regions;
pub use split::Split;
pub use table::{Edge, KeyPattern, Ladder, Model, Price, PriceTable, Rate, Tier};
pub use tariff::{Notice, Rounding, Setting, Tariff, Version};
pub use texts::{ListedTexts, canonical};
pub use types::Type;
