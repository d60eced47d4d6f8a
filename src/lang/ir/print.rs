//! Prints checked expressions in the language's syntax, for messages and explanations.

use std::fmt;

use super::operator::Precedence;
use super::{
    Aggregate, Alternative, CalendarProperty, Expr, Fold, Kind, Meter, Rank, Reach, TierBasis, TimeReach,
    Top, Type,
};
use crate::base::num::Num;
use crate::base::text::join;
use crate::base::time::Window;
use crate::lang::schema::Value;

impl Expr {
    fn precedence(&self) -> Precedence {
        match &self.kind {
            Kind::If(..) => Precedence::If,
            Kind::Logic(operator, ..) => operator.properties().precedence,
            Kind::Not(_) => Precedence::Not,
            Kind::Compare(..) | Kind::Is(..) => Precedence::Compare,
            Kind::Arithmetic(operator, ..) => operator.properties().precedence,
            Kind::AtRate { .. } | Kind::AtPrice { .. } => Precedence::Step,
            Kind::Share { .. } => Precedence::If,
            Kind::Reach(..) => Precedence::Reach,
            _ => Precedence::Operand,
        }
    }

    /// The text, in parentheses unless the expression binds more tightly than `level`.
    fn above(&self, level: Precedence) -> String {
        if self.precedence() > level { self.to_string() } else { format!("({self})") }
    }

    /// The text as the left operand of a left-associative operator of precedence `level`.
    fn left_of(&self, level: Precedence) -> String {
        if self.precedence() == level { self.to_string() } else { self.above(level) }
    }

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
            Kind::AtPrice { quantity, price, per, climb } => {
                let climb = climb.as_ref().map(|(climb, other)| (*climb, of(other)));
                Kind::AtPrice { quantity: of(quantity), price: price.clone(), per: per.clone(), climb }
            }
            Kind::Aggregate(aggregate) => {
                let (value, filter) = (of(&aggregate.value), aggregate.filter.as_ref().map(of));
                Kind::Aggregate(Aggregate { value, filter, ..(**aggregate).clone() }.into())
            }
            Kind::Reach(reach, inner) => Kind::Reach(reach.clone(), of(inner)),
            Kind::Share { total, across, weight } => {
                Kind::Share { total: of(total), across: across.clone(), weight: of(weight) }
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

fn alternatives(subject: &Expr, tests: &[Alternative]) -> String {
    let quotes = if matches!(subject.ty, Type::Text) { "\"" } else { "" };
    join(tests.iter().map(|test| format!("{quotes}{}{quotes}", test.name)), " | ")
}

impl fmt::Display for Expr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let level = self.precedence();
        let mut binary = |a: &Expr, operator: &str, b: &Expr| {
            write!(
                f,
                "{} {operator} {}",
                a.left_of(level),
                b.above(if level == Precedence::Step { Precedence::Sum } else { level })
            )
        };
        match &self.kind {
            Kind::AtRate { quantity, rate, .. } => binary(quantity, "at", rate),
            Kind::Arithmetic(operator, a, b) => binary(a, &operator.words(), b),
            Kind::Compare(operator, a, b) => binary(a, operator.symbol(), b),
            Kind::Logic(operator, a, b) => binary(a, operator.properties().word, b),
            Kind::Constant(value) => match (value, self.unit()) {
                (Value::Number(number), Some(unit)) => f.write_str(&unit.show(number)),
                (Value::Name(name), _) if matches!(self.ty, Type::Text) => write!(f, "\"{name}\""),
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
            Kind::Age => f.write_str("age"),
            Kind::Balance => f.write_str("balance"),
            Kind::Spent(seconds) => write!(f, "spent({})", crate::base::units::Unit::hour().show(seconds)),
            Kind::Calendar(Window::Day, CalendarProperty::Start) => f.write_str("today"),
            Kind::Calendar(window, facet) => write!(f, "{window}.{}", facet.word()),
            Kind::Times(times) => f.write_str(&times.name),
            Kind::Aggregate(aggregate) => write!(f, "{aggregate}"),
            Kind::Reach(reach, inner) => write!(f, "{} {reach}", inner.left_of(level)),
            Kind::Share { total, across, weight } => {
                let pool = across.iter().map(|reach| reach.to_string().replace("across ", ""));
                write!(f, "{total} shared across {} by {weight}", join(pool, ", "))
            }
            Kind::AtPrice { quantity, price, climb, .. } => {
                write!(f, "{} at {}", quantity.left_of(level), price.name)?;
                climb.iter().try_for_each(|(climb, other)| {
                    write!(f, " {} {}", climb.words(), other.above(Precedence::Sum))
                })
            }
            Kind::Negate(inner) => write!(f, "-{}", inner.above(Precedence::Product)),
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

impl TierBasis {
    pub fn words(self) -> &'static str {
        match self {
            TierBasis::After => "after",
            TierBasis::TieredBy => "tiered by",
        }
    }
}

impl fmt::Display for Rank {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Rank::Rounded(mode) => write!(f, "rounded {}", mode.words()),
            Rank::Interpolated => f.write_str("interpolated"),
        }
    }
}

/// The text of a call of a fold. `words` are its value, its `per` and its `where`, and `gaps` is its rule for gaps.
fn call(fold: Fold, top: Option<Top>, words: [Option<String>; 3], gaps: Option<&str>) -> String {
    let (lead, rank) = match fold {
        Fold::Highest(k) => (Some(k.to_string()), None),
        Fold::Percentile { millionths, rank } => {
            (Some(format!("{}%", &Fold::share(millionths) * &Num::int(100))), Some(format!("rank {rank}")))
        }
        Fold::Sum | Fold::Peak | Fold::Count | Fold::Min | Fold::Max | Fold::Mean | Fold::Latest => {
            (None, None)
        }
    };
    let top = top.map(|top| match top {
        Top::Count(count) => format!("top {count}"),
        Top::Share(millionths) => format!("top {}%", &Fold::share(millionths) * &Num::int(100)),
    });
    let rules = [top, gaps.map(String::from), rank];
    let parts = [lead, Some(join(words.into_iter().flatten(), " "))].into_iter().chain(rules).flatten();
    format!("{}({})", fold.word(), join(parts, ", "))
}

impl fmt::Display for Meter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_count = self.adds_up() && self.value.to_string() == "1";
        let (fold, value) =
            if is_count { (Fold::Count, None) } else { (self.fold, Some(self.value.to_string())) };
        let filter = self.filter.as_ref().map(|filter| format!("where {filter}"));
        f.write_str(&call(fold, self.top, [value, None, filter], None))
    }
}

impl fmt::Display for Aggregate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let value = self.fold.properties().reads_values.then(|| self.value.to_string());
        let per = self
            .keys
            .iter()
            .map(|key| key.name.to_string())
            .chain(self.window.map(|window| window.to_string()));
        let of_rows = self.presence.iter().flat_map(Expr::meters).find_map(|meter| meter.filter.clone());
        let filter = self.filter.as_ref().or(of_rows.as_ref()).map(|filter| format!("where {filter}"));
        let gaps = match self.fills_gaps {
            true => Some("gaps as zero"),
            false => {
                self.window.filter(|_| self.fold.properties().prints_gaps_skipped).map(|_| "gaps skipped")
            }
        };
        f.write_str(&call(
            self.fold,
            self.top,
            [value, Some(format!("per {}", join(per, ", "))), filter],
            gaps,
        ))
    }
}

impl fmt::Display for Reach {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Reach::Time(TimeReach::Whole, window) => write!(f, "over {window}"),
            Reach::Time(TimeReach::ToDate, window) => write!(f, "over {window} to date"),
            Reach::Time(TimeReach::Earlier, window) => write!(f, "earlier this {window}"),
            Reach::Time(TimeReach::Last(count), window) => {
                write!(f, "over last {}", window.counted(*count as usize))
            }
            Reach::Time(TimeReach::Previous(count), window) => {
                write!(f, "over previous {}", window.counted(*count as usize))
            }
            Reach::Time(TimeReach::SoFar, _) => f.write_str("so far"),
            Reach::Time(TimeReach::Before, _) => f.write_str("earlier"),
            Reach::Key(key) => write!(f, "across {}", key.name),
            Reach::Accounts => f.write_str("across accounts"),
        }
    }
}
