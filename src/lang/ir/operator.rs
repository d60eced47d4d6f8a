//! The binary operators of the language, and one table of properties for each kind.
//!
//! Other modules ask these tables instead of listing operators, so a new operator is decided here, field by field.
//! `interpret::apply` defines the value of each arithmetic operator.
//! Fingerprints hash the order of the variants, so add new ones last.

use std::cmp::Ordering;

use crate::base::num::RoundMode;

/// How tightly a form of expression binds, loosest first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Precedence {
    If,
    Or,
    And,
    Not,
    Compare,
    /// `at`, `for`, `beyond` and the other steps, which apply from left to right.
    Step,
    Sum,
    Product,
    Reach,
    Operand,
}

/// An operator from two numbers to a number.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    /// A product with a length of time or a count of terms.
    For,
    /// The excess of the left operand over the right, or zero.
    Beyond,
    AtLeast,
    AtMost,
    /// The left operand, rounded to a multiple of the right.
    Rounded(RoundMode),
    /// A date plus a number of calendar months.
    AddMonths,
}

/// What the checker, the engine, the analyses and SQL need to know about an arithmetic operator.
#[derive(Debug, Clone, Copy)]
pub struct ArithmeticProperties {
    /// The operator as a tariff writes it, without a rounding mode.
    words: &'static str,
    pub precedence: Precedence,
    pub class: ArithmeticClass,
    pub domain: Domain,
    pub running: RunningOperands,
    /// What a diff calls the right operand of a step.
    pub step_noun: Option<&'static str>,
    pub sql: SqlOperator,
}

/// How an operator treats units, and in which operands it is linear.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ArithmeticClass {
    /// The operands and the result have one dimension. Linear in both operands together.
    Sum,
    /// The units multiply. Linear in either operand while the other is fixed.
    Product,
    /// The units divide. Linear in the left operand while the right is fixed.
    Quotient,
    /// The operands and the result have one dimension. Not linear: an allowance, a floor, a cap or a rounding.
    Step,
    /// Moves a date. Not linear, since months differ in length.
    Calendar,
}

/// The right operands for which an operator has a result.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Domain {
    Any,
    NonZero,
    Positive,
    /// Whole numbers that leave the date in the supported years.
    WholeMonths,
}

/// Which operands may read meters if later usage is to leave the price of earlier usage as it is.
/// `SplitRule::Running` needs this of every operator in a bill.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RunningOperands {
    Both,
    /// One operand, on either side.
    Either,
    Left,
    Neither,
}

/// How a query computes an operator. A query holds each number as an integer times a constant step.
#[derive(Debug, Clone, Copy)]
pub enum SqlOperator {
    /// The integers multiply, and so do the steps.
    Product,
    /// The divisor must be a constant, and only the step changes.
    Quotient,
    /// The SQL for two integers that have been brought to a common step.
    Aligned(fn(&str, &str) -> String),
    /// The left operand is rounded to a multiple of the right, which must be a constant.
    Rounded(RoundMode),
    /// A query cannot compute the operator, for this reason.
    Unsupported(&'static str),
}

impl Arithmetic {
    #[inline]
    pub fn properties(self) -> ArithmeticProperties {
        match self {
            Arithmetic::Add => ArithmeticProperties {
                words: "+",
                precedence: Precedence::Sum,
                class: ArithmeticClass::Sum,
                domain: Domain::Any,
                running: RunningOperands::Both,
                step_noun: None,
                sql: SqlOperator::Aligned(|a, b| format!("({a} + {b})")),
            },
            Arithmetic::Subtract => ArithmeticProperties {
                words: "-",
                precedence: Precedence::Sum,
                class: ArithmeticClass::Sum,
                domain: Domain::Any,
                running: RunningOperands::Left,
                step_noun: None,
                sql: SqlOperator::Aligned(|a, b| format!("({a} - {b})")),
            },
            Arithmetic::Multiply => ArithmeticProperties {
                words: "*",
                precedence: Precedence::Product,
                class: ArithmeticClass::Product,
                domain: Domain::Any,
                running: RunningOperands::Either,
                step_noun: None,
                sql: SqlOperator::Product,
            },
            Arithmetic::Divide => ArithmeticProperties {
                words: "/",
                precedence: Precedence::Product,
                class: ArithmeticClass::Quotient,
                domain: Domain::NonZero,
                running: RunningOperands::Left,
                step_noun: None,
                sql: SqlOperator::Quotient,
            },
            Arithmetic::For => ArithmeticProperties {
                words: "for",
                precedence: Precedence::Step,
                class: ArithmeticClass::Product,
                domain: Domain::Any,
                running: RunningOperands::Either,
                step_noun: None,
                sql: SqlOperator::Product,
            },
            Arithmetic::Beyond => ArithmeticProperties {
                words: "beyond",
                precedence: Precedence::Step,
                class: ArithmeticClass::Step,
                domain: Domain::Any,
                running: RunningOperands::Left,
                step_noun: Some("allowance"),
                sql: SqlOperator::Aligned(|a, b| format!("greatest({a} - {b}, 0)")),
            },
            Arithmetic::AtLeast => ArithmeticProperties {
                words: "at least",
                precedence: Precedence::Step,
                class: ArithmeticClass::Step,
                domain: Domain::Any,
                running: RunningOperands::Neither,
                step_noun: Some("floor"),
                sql: SqlOperator::Aligned(|a, b| format!("greatest({a}, {b})")),
            },
            Arithmetic::AtMost => ArithmeticProperties {
                words: "at most",
                precedence: Precedence::Step,
                class: ArithmeticClass::Step,
                domain: Domain::Any,
                running: RunningOperands::Either,
                step_noun: Some("cap"),
                sql: SqlOperator::Aligned(|a, b| format!("least({a}, {b})")),
            },
            Arithmetic::Rounded(mode) => ArithmeticProperties {
                words: "rounded",
                precedence: Precedence::Step,
                class: ArithmeticClass::Step,
                domain: Domain::Positive,
                running: RunningOperands::Left,
                step_noun: Some("rounding"),
                sql: SqlOperator::Rounded(mode),
            },
            Arithmetic::AddMonths => ArithmeticProperties {
                words: "+",
                precedence: Precedence::Sum,
                class: ArithmeticClass::Calendar,
                domain: Domain::WholeMonths,
                running: RunningOperands::Left,
                step_noun: None,
                sql: SqlOperator::Unsupported("it reads the calendar"),
            },
        }
    }

    pub fn class(self) -> ArithmeticClass {
        self.properties().class
    }

    pub fn is_product(self) -> bool {
        self.class() == ArithmeticClass::Product
    }

    /// The operator as a tariff writes it.
    pub fn words(self) -> String {
        let words = self.properties().words;
        if let Arithmetic::Rounded(mode) = self {
            format!("{words} {} to", mode.words())
        } else {
            words.into()
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Comparison {
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    NotEqual,
}

impl Comparison {
    /// The symbol, and whether the comparison holds if the left side is less than, equal to, or greater than the right.
    #[inline]
    const fn properties(self) -> (&'static str, [bool; 3]) {
        match self {
            Comparison::Less => ("<", [true, false, false]),
            Comparison::LessOrEqual => ("<=", [true, true, false]),
            Comparison::Greater => (">", [false, false, true]),
            Comparison::GreaterOrEqual => (">=", [false, true, true]),
            Comparison::Equal => ("=", [false, true, false]),
            Comparison::NotEqual => ("!=", [true, false, true]),
        }
    }

    /// The symbol, which is the same in a tariff and in SQL.
    pub fn symbol(self) -> &'static str {
        self.properties().0
    }

    /// Whether the comparison holds for two sides in this order.
    #[inline]
    pub fn accepts(self, order: Ordering) -> bool {
        let [less, equal, greater] = self.properties().1;
        match order {
            Ordering::Less => less,
            Ordering::Equal => equal,
            Ordering::Greater => greater,
        }
    }

    /// Whether the comparison only asks if its sides are equal, and so also works on values without an order.
    pub fn is_equality(self) -> bool {
        self.accepts(Ordering::Less) == self.accepts(Ordering::Greater)
    }
}

/// An operator from two conditions to a condition.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Logic {
    And,
    Or,
}

#[derive(Debug, Clone, Copy)]
pub struct LogicProperties {
    pub word: &'static str,
    pub precedence: Precedence,
    /// If either side has this value, the result has it too, whatever the other side is.
    pub decided_by: bool,
    pub sql: &'static str,
}

impl Logic {
    #[inline]
    pub const fn properties(self) -> LogicProperties {
        match self {
            Logic::And => {
                LogicProperties { word: "and", precedence: Precedence::And, decided_by: false, sql: "AND" }
            }
            Logic::Or => {
                LogicProperties { word: "or", precedence: Precedence::Or, decided_by: true, sql: "OR" }
            }
        }
    }
}
