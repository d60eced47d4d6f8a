//! Expressions as the language writes them.

use std::fmt;

use super::{Arithmetic, Comparison, Expr, Fold, Kind, Logic, Meter, Test, Type};
use crate::text::join;
use crate::usage::Value;

/// How tightly a form binds, loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    If,
    Or,
    And,
    Not,
    Compare,
    Step,
    Sum,
    Product,
    Operand,
}

impl Arithmetic {
    pub fn words(self) -> String {
        match self {
            Arithmetic::Add => "+".into(),
            Arithmetic::Subtract => "-".into(),
            Arithmetic::Multiply => "*".into(),
            Arithmetic::Divide => "/".into(),
            Arithmetic::For => "for".into(),
            Arithmetic::Beyond => "beyond".into(),
            Arithmetic::AtLeast => "at least".into(),
            Arithmetic::AtMost => "at most".into(),
            Arithmetic::Rounded(mode) => format!("rounded {} to", mode.words()),
        }
    }
}

impl Comparison {
    pub fn symbol(self) -> &'static str {
        match self {
            Comparison::Less => "<",
            Comparison::LessOrEqual => "<=",
            Comparison::Greater => ">",
            Comparison::GreaterOrEqual => ">=",
            Comparison::Equal => "=",
            Comparison::NotEqual => "!=",
        }
    }
}

impl Expr {
    fn level(&self) -> Level {
        match &self.kind {
            Kind::If(..) => Level::If,
            Kind::Logic(Logic::Or, ..) => Level::Or,
            Kind::Logic(Logic::And, ..) => Level::And,
            Kind::Not(_) => Level::Not,
            Kind::Compare(..) | Kind::Is(..) => Level::Compare,
            Kind::Arithmetic(Arithmetic::Add | Arithmetic::Subtract, ..) => Level::Sum,
            Kind::Arithmetic(Arithmetic::Multiply | Arithmetic::Divide, ..) => Level::Product,
            Kind::Arithmetic(..) | Kind::AtRate { .. } | Kind::AtPrice { .. } => Level::Step,
            _ => Level::Operand,
        }
    }

    /// The text, in parentheses unless it binds more tightly than `level`.
    fn above(&self, level: Level) -> String {
        if self.level() > level { self.to_string() } else { format!("({self})") }
    }

    /// The text as the left operand at `level`, which groups from the left.
    fn left_of(&self, level: Level) -> String {
        if self.level() == level { self.to_string() } else { self.above(level) }
    }
}

impl Expr {
    /// The text, with each name that `expands` picks replaced by what it stands for.
    pub fn written_out(&self, expands: &dyn Fn(&Expr) -> bool) -> String {
        self.expanded(expands).to_string()
    }

    fn expanded(&self, expands: &dyn Fn(&Expr) -> bool) -> Expr {
        let of = |part: &Expr| part.expanded(expands);
        let kind = match &self.kind {
            Kind::Named { body, .. } if expands(self) => return of(body),
            Kind::Meter(meter) => Kind::Meter(meter.expanded(expands).into()),
            Kind::AtRate { quantity, rate, per } => {
                Kind::AtRate { quantity: of(quantity), rate: of(rate), per: per.clone() }
            }
            Kind::AtPrice { quantity, price, per } => {
                Kind::AtPrice { quantity: of(quantity), price: price.clone(), per: per.clone() }
            }
            Kind::Negate(inner) => Kind::Negate(of(inner)),
            Kind::Not(inner) => Kind::Not(of(inner)),
            Kind::Is(subject, tests) => Kind::Is(of(subject), tests.clone()),
            Kind::Arithmetic(operator, a, b) => Kind::Arithmetic(*operator, of(a), of(b)),
            Kind::Compare(operator, a, b) => Kind::Compare(*operator, of(a), of(b)),
            Kind::Logic(operator, a, b) => Kind::Logic(*operator, of(a), of(b)),
            Kind::If(branches, otherwise) => {
                Kind::If(branches.iter().map(|(test, value)| (of(test), of(value))).collect(), of(otherwise))
            }
            _ => return self.clone(),
        };
        Expr::new(kind, self.ty.clone(), self.span)
    }
}

impl Meter {
    /// The text, with every name replaced by what it stands for.
    pub fn written_out(&self) -> String {
        self.expanded(&|_| true).to_string()
    }

    fn expanded(&self, expands: &dyn Fn(&Expr) -> bool) -> Meter {
        Meter {
            value: self.value.expanded(expands),
            filter: self.filter.as_ref().map(|filter| filter.expanded(expands)),
            ..self.clone()
        }
    }
}

fn alternatives(subject: &Expr, tests: &[Test]) -> String {
    let quotes = if matches!(subject.ty, Type::Text) { "\"" } else { "" };
    join(tests.iter().map(|test| format!("{quotes}{}{quotes}", test.name)), " | ")
}

impl fmt::Display for Expr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let level = self.level();
        let mut binary = |a: &Expr, operator: &str, b: &Expr| {
            write!(
                f,
                "{} {operator} {}",
                a.left_of(level),
                b.above(if level == Level::Step { Level::Sum } else { level })
            )
        };
        match &self.kind {
            Kind::AtRate { quantity, rate, .. } => binary(quantity, "at", rate),
            Kind::Arithmetic(operator, a, b) => binary(a, &operator.words(), b),
            Kind::Compare(operator, a, b) => binary(a, operator.symbol(), b),
            Kind::Logic(Logic::And, a, b) => binary(a, "and", b),
            Kind::Logic(Logic::Or, a, b) => binary(a, "or", b),
            Kind::Constant(value) => match (value, self.unit()) {
                (Value::Number(number), Some(unit)) => f.write_str(&unit.show(number)),
                (Value::Name(name), _) => f.write_str(name),
                (value, _) => write!(f, "{value:?}"),
            },
            Kind::Field { name, .. } | Kind::Named { name, .. } => f.write_str(name),
            Kind::Duration => f.write_str("duration"),
            Kind::Option(setting) => f.write_str(&setting.name),
            Kind::Region(regions, _) => f.write_str(&regions.name),
            Kind::Charge(charge) => f.write_str(&charge.name),
            Kind::Lookup(price) => f.write_str(&price.name),
            Kind::Meter(meter) => write!(f, "{meter}"),
            Kind::AtPrice { quantity, price, .. } => {
                write!(f, "{} at {}", quantity.left_of(level), price.name)
            }
            Kind::Negate(inner) => write!(f, "-{}", inner.above(Level::Product)),
            Kind::Is(subject, tests) => {
                write!(f, "{} is {}", subject.above(level), alternatives(subject, tests))
            }
            Kind::Not(inner) => match &inner.kind {
                Kind::Is(subject, tests) => {
                    write!(f, "{} is not {}", subject.above(level), alternatives(subject, tests))
                }
                _ => write!(f, "not {}", inner.left_of(level)),
            },
            Kind::If(branches, otherwise) => {
                for (condition, value) in branches {
                    write!(f, "if {} then {} else ", condition.above(level), value.above(level))?;
                }
                f.write_str(&otherwise.above(level))
            }
        }
    }
}

impl fmt::Display for Meter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let fold = match self.fold {
            Fold::Sum => "sum",
            Fold::Peak => "peak",
        };
        match &self.filter {
            Some(filter) => write!(f, "{fold}({} where {filter})", self.value),
            None => write!(f, "{fold}({})", self.value),
        }
    }
}
