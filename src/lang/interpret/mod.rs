//! The one evaluator of expressions, which the checker, metering, pricing, explanations and the analyses all use.
//!
//! It walks the tree, and asks a [`Scope`] for each leaf: a field, a meter, an option or a charge. A scope may answer
//! that it does not know, so the same walk also folds constants and rules out conditions before all rows are in.

mod fold;
mod prices;
mod steps;
mod trace;

pub use fold::{Folded, fold};
pub use prices::{find_ladder, ladder_label, settled, slices};
pub use steps::{PricedStep, Steps};
pub use trace::{Mark, Trace};

use crate::base::diag::Code;
use crate::base::num::Num;
use crate::base::source::Span;
use crate::base::text::{Name, quote, quoted_list};
use crate::base::time::Date;
use crate::lang::ir::{Arithmetic, Comparison, Domain, Expr, Fingerprint, Kind, Logic, Reads, Regions, Test};
use crate::lang::schema::{Fault, FieldId, Location, Locations, Value};

/// Why an expression has no value.
#[derive(Debug, Clone)]
pub enum Stop {
    /// The value depends on something that the scope does not know.
    Unknown,
    /// The row lacks this field.
    Missing(FieldId),
    /// The row has no span to take a duration from.
    NoSpan,
    /// Evaluation went wrong, as in a division by zero or a key without a price.
    Failed(Box<Failure>),
}

#[derive(Debug, Clone)]
pub struct Failure {
    pub fault: Fault,
    /// The field whose value is to blame, if one is.
    pub field: Option<FieldId>,
    pub span: Span,
}

impl Stop {
    /// A failure at `culprit`, which blames the first field that `culprit` reads.
    pub fn failed(fault: Fault, culprit: &Expr) -> Stop {
        let field = culprit.fields().first().map(|(id, _)| *id);
        Stop::Failed(Box::new(Failure { fault, field, span: culprit.span }))
    }
}

pub type Outcome<T = Value> = Result<T, Stop>;

/// What an expression is evaluated against.
pub trait Scope {
    fn locations(&self) -> &Locations;

    /// The value of an expression that comes from outside the tree: from a row, the time, an option, a meter or a
    /// charge.
    fn leaf(&self, expr: &Expr) -> Outcome;

    /// The value of a whole expression over fields, if the scope has that expression as a key.
    fn key(&self, _expr: &Expr) -> Option<Value> {
        None
    }

    /// What is left of the quantity of an `at` step, once packs have covered their part.
    fn uncovered(&self, _step: &Expr, quantity: Num) -> Num {
        quantity
    }

    /// The amount of an `at` step, if the scope knows it without pricing the quantity.
    fn amount(&self, _step: &Expr) -> Option<Num> {
        None
    }

    /// Whether anyone will read the help of a failure, which may take a search through a whole table.
    fn wants_help(&self) -> bool {
        false
    }

    /// Records that evaluation reached a tier, a region or an outcome of a condition.
    fn mark(&self, _mark: Mark) {}
}

/// A scope that knows nothing, for constants.
impl Scope for Locations {
    fn locations(&self) -> &Locations {
        self
    }

    fn leaf(&self, _: &Expr) -> Outcome {
        Err(Stop::Unknown)
    }
}

/// A scope that adds the values of some keys, by their fingerprints, to another scope.
pub struct Given<'a> {
    pub values: Vec<(Fingerprint, Value)>,
    pub rest: &'a dyn Scope,
}

impl Scope for Given<'_> {
    fn wants_help(&self) -> bool {
        self.rest.wants_help()
    }

    fn locations(&self) -> &Locations {
        self.rest.locations()
    }

    fn leaf(&self, expr: &Expr) -> Outcome {
        self.rest.leaf(expr)
    }

    fn key(&self, expr: &Expr) -> Option<Value> {
        self.values.iter().find(|(key, _)| *key == expr.fingerprint).map(|(_, value)| value.clone())
    }
}

pub fn evaluate(expr: &Expr, scope: &dyn Scope) -> Outcome {
    if expr.reads.any(Reads::FIELD | Reads::DURATION | Reads::AGE)
        && let Some(value) = scope.key(expr)
    {
        return Ok(value);
    }
    match &expr.kind {
        Kind::Constant(value) => Ok(value.clone()),
        Kind::Field { .. }
        | Kind::Duration
        | Kind::Age
        | Kind::Balance
        | Kind::Spent(_)
        | Kind::Calendar(..)
        | Kind::Option(_)
        | Kind::Meter(_)
        | Kind::Aggregate(_)
        | Kind::Reach(..)
        | Kind::Share { .. }
        | Kind::Charge(_) => scope.leaf(expr),
        Kind::Times(times) => scope.leaf(expr).inspect(|band| {
            let member = if let Value::Name(name) = band { times.choices.named(name) } else { None };
            member.into_iter().for_each(|member| scope.mark(Mark::Region(member.span)));
        }),
        Kind::Named { body, .. } => evaluate(body, scope),
        Kind::Region(regions, place) => {
            let name = region(regions, place, scope)?;
            regions.choices.named(&name).into_iter().for_each(|member| scope.mark(Mark::Region(member.span)));
            Ok(Value::Name(name))
        }
        Kind::Lookup(price) => prices::flat_price(price, expr, scope).map(Value::Number),
        Kind::AtPrice { .. } | Kind::AtRate { .. } if let Some(amount) = scope.amount(expr) => {
            Ok(Value::Number(amount))
        }
        Kind::AtPrice { quantity, price, climb, .. } => {
            prices::amount(quantity, price, climb.as_ref(), expr, scope).map(Value::Number)
        }
        Kind::AtRate { quantity, rate, .. } => {
            arithmetic(Arithmetic::Multiply, priced(expr, quantity, scope), rate, scope)
        }
        Kind::Arithmetic(operator, a, b) => arithmetic(*operator, number(a, scope), b, scope),
        Kind::Negate(inner) => Ok(Value::Number(-&number(inner, scope)?)),
        Kind::Compare(operator, a, b) => compare(*operator, a, b, scope).map(Value::Bool),
        Kind::Is(subject, tests) => is(subject, tests, scope).map(Value::Bool),
        Kind::Not(inner) => Ok(Value::Bool(!holds(inner, scope)?)),
        Kind::Logic(operator, a, b) => logic(*operator, a, b, scope).map(Value::Bool),
        Kind::If(branches, otherwise) => conditional(branches, otherwise, scope),
    }
}

/// Evaluates an expression that the checker found to be a number.
pub fn number(expr: &Expr, scope: &dyn Scope) -> Outcome<Num> {
    match evaluate(expr, scope)? {
        Value::Number(number) => Ok(number),
        _ => Err(Stop::Unknown),
    }
}

/// Evaluates an expression that the checker found to be a condition.
pub fn holds(condition: &Expr, scope: &dyn Scope) -> Outcome<bool> {
    Ok(matches!(evaluate(condition, scope)?, Value::Bool(true)))
}

/// Evaluates a whole `when`, `where` or `if` condition, and records its outcome for the coverage of examples.
pub fn decides(condition: &Expr, scope: &dyn Scope) -> Outcome<bool> {
    holds(condition, scope).inspect(|holds| scope.mark(Mark::Condition(condition.span, *holds)))
}

/// Whether a condition is false, whatever the values that the scope does not know.
pub fn is_ruled_out(condition: Option<&Expr>, scope: &dyn Scope) -> bool {
    condition.is_some_and(|condition| matches!(decides(condition, scope), Ok(false)))
}

/// The value of an arithmetic operator. `None` if `b` is outside the operator's domain, as a divisor of zero is.
#[inline]
pub fn apply(operator: Arithmetic, a: Num, b: Num) -> Option<Num> {
    Some(match operator {
        Arithmetic::Add => &a + &b,
        Arithmetic::Subtract => &a - &b,
        Arithmetic::Multiply | Arithmetic::For => &a * &b,
        Arithmetic::Divide => a.checked_div(&b)?,
        Arithmetic::Beyond => (&a - &b).max(Num::ZERO),
        Arithmetic::AtLeast => a.max(b),
        Arithmetic::AtMost => a.min(b),
        Arithmetic::AddMonths => Date::of_value(&a)?.plus_months(&b)?.value(),
        Arithmetic::Rounded(mode) => b.is_positive().then(|| a.round_to(&b, mode))?,
    })
}

/// The quantity that an `at` step prices, after packs have covered their part.
pub fn priced(step: &Expr, quantity: &Expr, scope: &dyn Scope) -> Outcome<Num> {
    number(quantity, scope).map(|quantity| scope.uncovered(step, quantity))
}

fn arithmetic(operator: Arithmetic, left: Outcome<Num>, right: &Expr, scope: &dyn Scope) -> Outcome {
    let (a, b) = match (left, number(right, scope)) {
        (Ok(a), Ok(b)) => (a, b),
        (Err(Stop::Unknown) | Ok(_), Err(stop)) | (Err(stop), _) => return Err(stop),
    };
    let refuse =
        |message: String, help: &str| Stop::failed(Fault::new(Code::Arithmetic, message, help), right);
    let result = apply(operator, a, b).ok_or_else(|| match operator.properties().domain {
        Domain::NonZero => refuse(
            format!("division by zero: the divisor is {}", quote(&right.to_string())),
            "guard it with `when`, `where` or `if`",
        ),
        Domain::WholeMonths => refuse(
            format!("cannot add {} to a date", quote(&right.to_string())),
            "add whole months, and stay in the years 1950 to 2199",
        ),
        Domain::Positive => {
            refuse(format!("cannot round to {}", quote(&right.to_string())), "a step must be above zero")
        }
        Domain::Any => refuse(
            format!("`{}` has no result", operator.words()),
            "this is a bug in tariff: please report it",
        ),
    })?;
    if result.is_oversized() {
        return Err(refuse(
            "a result is too large or too fine to hold".into(),
            "round it at an earlier step",
        ));
    }
    Ok(Value::Number(result))
}

fn compare(operator: Comparison, a: &Expr, b: &Expr, scope: &dyn Scope) -> Outcome<bool> {
    Ok(operator.accepts(evaluate(a, scope)?.cmp(&evaluate(b, scope)?)))
}

/// Either side alone can decide the result, so the order of the sides never decides whether there is an error.
fn logic(operator: Logic, a: &Expr, b: &Expr, scope: &dyn Scope) -> Outcome<bool> {
    let settles = operator.properties().decided_by;
    let first = holds(a, scope);
    if first.as_ref().is_ok_and(|value| *value == settles) {
        return first;
    }
    match (first, holds(b, scope)) {
        (_, Ok(value)) if value == settles => Ok(value),
        (_, Err(Stop::Unknown)) => Err(Stop::Unknown),
        (Err(stop), _) => Err(stop),
        (Ok(_), second) => second,
    }
}

fn conditional(branches: &[(Expr, Expr)], otherwise: &Expr, scope: &dyn Scope) -> Outcome {
    for (index, (condition, value)) in branches.iter().enumerate() {
        match decides(condition, scope) {
            Ok(true) => return evaluate(value, scope),
            Ok(false) => {}
            // A condition without a value does not matter if all remaining branches have the same value.
            Err(stop) => {
                let Ok(last) = evaluate(otherwise, scope) else { return Err(stop) };
                let agree = branches[index..]
                    .iter()
                    .all(|(_, value)| evaluate(value, scope).is_ok_and(|v| v == last));
                return if agree { Ok(last) } else { Err(stop) };
            }
        }
    }
    evaluate(otherwise, scope)
}

/// Evaluates `subject is a | b`. A row may name a whole region, whose places must then all agree.
fn is(subject: &Expr, tests: &[Test], scope: &dyn Scope) -> Outcome<bool> {
    let value = evaluate(subject, scope)?;
    let Value::Place(location) = value else { return Ok(tests.iter().any(|test| test.value == value)) };
    let locations = scope.locations();
    let is_listed = |id| tests.iter().any(|test| test.value == Value::Place(Location::Place(id)));
    locations.uniformly(location, |place| locations.gazetteer.lineage(place).any(is_listed)).ok_or_else(
        || {
            let places = quoted_list(tests.iter().map(|test| &test.name), "or");
            too_wide(
                location,
                &format!("does not lie wholly in or outside {places} in every version"),
                subject,
                locations,
            )
        },
    )
}

/// The region that a place lies in.
fn region(regions: &Regions, place: &Expr, scope: &dyn Scope) -> Outcome<Name> {
    let Value::Place(location) = evaluate(place, scope)? else { return Err(Stop::Unknown) };
    let locations = scope.locations();
    if let Location::Area(index) = location
        && let area = &locations.areas[index]
        && area.sets.contains(&regions.name)
        && regions.choices.named(&area.name).is_some()
    {
        return Ok(area.name.clone());
    }
    match locations.uniformly(location, |id| regions.region_of(id, &locations.gazetteer)) {
        Some(Some(name)) => Ok(name.clone()),
        Some(None) => Err(Stop::failed(no_region(regions, location, locations), place)),
        None => Err(too_wide(
            location,
            &format!("is not within one region of `{}` at this time", regions.name),
            place,
            locations,
        )),
    }
}

/// The failure for a row that names a whole region, where the places of that region differ.
fn too_wide(location: Location, how: &str, culprit: &Expr, locations: &Locations) -> Stop {
    let message = format!("the region `{}` {how}", locations.name(location));
    Stop::failed(Fault::new(Code::NoRegion, message, "name the country or the site instead"), culprit)
}

fn no_region(regions: &Regions, location: Location, locations: &Locations) -> Fault {
    let gazetteer = &locations.gazetteer;
    let lies_inside = |site: &&crate::base::places::PlaceId| {
        gazetteer.lineage(**site).any(|id| Location::Place(id) == location)
    };
    let sites: Vec<&Name> =
        regions.listed.keys().filter(lies_inside).map(|site| &gazetteer.get(*site).name).collect();
    let help = match sites.is_empty() {
        true => format!(
            "the version in force prices only {}; to price it, list it in a region, or let `*` take the rest",
            quoted_list(regions.choices.names(), "and")
        ),
        false => format!("name the site: {}", quoted_list(sites, "or")),
    };
    Fault::new(
        Code::NoRegion,
        format!("{} is in no region of `{}`", locations.title(location), regions.name),
        help,
    )
}
