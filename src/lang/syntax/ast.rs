//! The syntax tree. Every node keeps its span, and the text between spans is comments and white space.

use crate::base::num::{Num, RoundMode};
use crate::base::source::Span;
use crate::base::text::Name;
use crate::base::time::ChangeTiming;

/// A name, a string without its quotes, or any other single token.
#[derive(Debug, Clone)]
pub struct Word {
    pub text: Name,
    pub span: Span,
}

#[derive(Debug, Default)]
pub struct File {
    pub items: Vec<Item>,
    pub damage: Damage,
}

/// How much of a file was lost to syntax errors. The checker keeps quiet about errors that the lost text
/// could explain.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Damage {
    #[default]
    None,
    /// Any name may have been declared in the lost text.
    Names,
    /// It is not known which version a declaration belongs to.
    Structure,
}

#[derive(Debug)]
pub struct Item {
    pub kind: ItemKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum ItemKind {
    Title(Word),
    Currency(Word),
    Timezone(Word),
    /// The cadence, and the date or the option after `from`.
    Billed(Word, Option<Expr>),
    Changes(ChangeTiming),
    UnitBase(Word),
    RoundLines(RoundMode, Expr),
    Source(Word),
    Import {
        path: Word,
        alias: Option<Word>,
    },
    Extends(Word),
    Version(Version),
    Remove(Vec<Word>),
    Place(Place),
    Usage(Usage),
    Declaration(Declaration),
    Example(Example),
}

#[derive(Debug)]
pub struct Version {
    pub heading: Span,
    pub title: Option<Word>,
    pub from: Option<Word>,
    pub hold: Option<ChangeTiming>,
    pub items: Vec<Item>,
}

#[derive(Debug)]
pub struct Place {
    pub name: Word,
    pub parent: Option<Word>,
    pub aka: Vec<Word>,
}

#[derive(Debug)]
pub struct Usage {
    pub heading: Span,
    pub by: Option<Word>,
    pub until: Option<Expr>,
    pub fields: Vec<Declaration>,
}

/// A named declaration, which a version or an extension can replace.
#[derive(Debug)]
pub struct Declaration {
    pub name: Word,
    pub body: Body,
    /// The whole declaration.
    pub extent: Span,
}

/// What a declaration declares.
#[derive(Debug)]
pub enum Body {
    /// A unit, with its size unless it is a new base unit.
    Unit(Option<Expr>),
    /// A field's type and its default.
    Field(TypeSpec, Option<Expr>),
    /// An option's type and its default.
    Option(Option<TypeSpec>, Option<Expr>),
    Regions(Regions),
    /// The time at which days start, if that is not midnight, and the bands.
    Times(Option<Word>, Vec<Band>),
    Meter(Expr),
    /// The choices that the value may have, if they are listed, and the value.
    Let(Option<Vec<Choice>>, Expr),
    /// A single price and its `source` lines.
    FlatPrice(Expr, Vec<Word>),
    Price(Price),
    /// Tables that take precedence over those of the amended price, and the `source` lines.
    Amendment(Vec<Table>, Vec<Word>),
    Charge(Charge),
    Prepaid(Prepaid),
    Policy(Policy),
    Alert(Alert),
    /// A declaration with a syntax error, which was reported already.
    Broken {
        is_unit: bool,
    },
}

impl Body {
    pub fn is_unit(&self) -> bool {
        matches!(self, Body::Unit(_) | Body::Broken { is_unit: true })
    }
}

#[derive(Debug)]
pub enum TypeSpec {
    Place,
    Text,
    Choices(Vec<Choice>),
    Numeric(Numeric),
}

#[derive(Debug)]
pub struct Numeric {
    /// `amount`, `level`, `number` or `date`.
    pub kind: Word,
    pub unit: Option<Word>,
    pub allow_negative: bool,
    pub due_at_start: Option<Span>,
}

#[derive(Debug)]
pub struct Choice {
    pub name: Word,
    pub aka: Vec<Word>,
}

#[derive(Debug)]
pub struct Regions {
    pub of: Word,
    pub members: Vec<Region>,
}

#[derive(Debug)]
pub struct Region {
    pub name: Word,
    pub title: Option<Word>,
    pub aka: Vec<Word>,
    pub places: Vec<Key>,
}

#[derive(Debug)]
pub struct Band {
    pub name: Word,
    pub title: Option<Word>,
    /// The words of each occasion. The list is empty for `*`.
    pub occasions: Vec<Vec<Word>>,
}

/// An entry in a region's list of places, or in a key cell of a price table.
#[derive(Debug, Clone)]
pub enum Key {
    /// `*`, which matches all that is not listed.
    Rest(Span),
    Named(Word),
}

impl Key {
    pub fn span(&self) -> Span {
        match self {
            Key::Rest(span) => *span,
            Key::Named(word) => word.span,
        }
    }
}

#[derive(Debug)]
pub struct Price {
    pub unit: Word,
    /// `volume` or `graduated`.
    pub model: Option<Word>,
    pub keys: Vec<Word>,
    pub sources: Vec<Word>,
    pub tables: Vec<Table>,
}

#[derive(Debug)]
pub struct Table {
    pub header: Row,
    pub rows: Vec<Row>,
}

#[derive(Debug)]
pub struct Row {
    /// Each cell's text, trimmed.
    pub cells: Vec<Span>,
    pub span: Span,
}

/// A charge. Its clauses are lists so that the checker can report one that is repeated.
#[derive(Debug)]
pub struct Charge {
    /// `charge`, `surcharge` or `discount`.
    pub kind: Word,
    pub title: Option<Word>,
    pub keys: Vec<Word>,
    pub sources: Vec<Word>,
    pub when: Vec<Expr>,
    pub bill: Vec<Expr>,
    pub shared: Vec<Shared>,
}

/// `shared across KEYS by WEIGHT`.
#[derive(Debug)]
pub struct Shared {
    pub across: Vec<Word>,
    pub weight: Expr,
    pub span: Span,
}

#[derive(Debug)]
pub struct Example {
    pub title: Word,
    pub settings: Vec<(Word, Expr)>,
    pub from: Option<Word>,
    pub to: Option<Word>,
    pub spread: bool,
    pub tables: Vec<Table>,
    pub purchases: Vec<Table>,
    pub payments: Vec<Table>,
    pub balance: Option<Expr>,
    pub expectations: Vec<Expectation>,
    /// Whether a line of the example has a syntax error.
    pub is_broken: bool,
}

#[derive(Debug)]
pub struct Expectation {
    pub kind: ExpectationKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum ExpectationKind {
    /// An expected amount or quantity. `aspect` is the word before `of`, as in `quantity of delivery`.
    Value {
        aspect: Option<Word>,
        target: Word,
        selectors: Vec<(Word, Word)>,
        value: Expr,
    },
    /// A state or an alert, with the time at which it must occur. Without a time it must not occur.
    Event(Word, Option<Word>),
    Error(Option<Word>),
    Warning(Option<Word>),
}

#[derive(Debug, Clone)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Debug, Clone)]
pub enum ExprKind {
    Quantity(Num, Option<Word>),
    /// A name, or `alias.name`.
    Name(Word),
    Text(Word),
    Date(Word),
    Call(Box<Call>),
    Reach(Box<Expr>, Reach),
    Negate(Box<Expr>),
    Not(Box<Expr>),
    Binary(Operator, Box<Expr>, Box<Expr>),
    Is {
        subject: Box<Expr>,
        negated: bool,
        values: Vec<Word>,
    },
    If {
        branches: Vec<(Expr, Expr)>,
        otherwise: Box<Expr>,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    At,
    After,
    TieredBy,
    For,
    Beyond,
    AtLeast,
    AtMost,
    Rounded(RoundMode),
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    NotEqual,
    And,
    Or,
}

#[derive(Debug, Clone)]
pub struct Call {
    pub function: Word,
    pub arguments: Vec<Expr>,
    /// What follows `per`: keys, window names and lengths of time.
    pub per: Vec<Expr>,
    pub filter: Option<Expr>,
    pub rules: Vec<(FoldRule, Span)>,
}

/// A clause after a comma in a fold: `top`, `gaps` or `rank`.
#[derive(Debug, Clone)]
pub enum FoldRule {
    Top(Expr),
    GapsAsZero(bool),
    /// `None` for `interpolated`.
    Rank(Option<RoundMode>),
}

/// A suffix that widens what a meter reads, such as `over month to date` or `across accounts`. The last
/// `Word` of a variant names a window, or a key for `Across`.
#[derive(Debug, Clone)]
pub enum Reach {
    /// `over month`
    Whole(Word),
    /// `over month to date`
    ToDate(Word),
    /// `earlier this month`
    Earlier(Word),
    /// `so far`
    SoFar,
    /// `earlier`
    Before,
    /// `over last 3 months`, with the count if it is written.
    Last(Option<Word>, Word),
    /// `over previous 3 months`, with the count if it is written.
    Previous(Option<Word>, Word),
    /// `across region`
    Across(Word),
}

#[derive(Debug)]
pub struct Prepaid {
    pub title: Option<Word>,
    pub unit: Word,
    pub keys: Vec<Word>,
    pub sources: Vec<Word>,
    pub sizes: Vec<Expr>,
    /// Each `valid for` length, with the window after `from start of`.
    pub validities: Vec<(Expr, Option<Word>)>,
    /// Each `refills` cadence, with the count and the window after `rolls over`.
    pub refills: Vec<(Word, Option<(Word, Word)>)>,
    pub covers: Vec<Covers>,
}

#[derive(Debug)]
pub struct Covers {
    pub charges: Vec<Word>,
    pub ratio: Option<Expr>,
    pub filter: Option<Expr>,
}

/// An `overdue` or an `expiry` block.
#[derive(Debug)]
pub struct Policy {
    /// For `expiry`, the field that buys a term.
    pub term: Option<Word>,
    pub sources: Vec<Word>,
    pub stages: Vec<Stage>,
}

#[derive(Debug)]
pub struct Stage {
    pub name: Word,
    pub title: Option<Word>,
    /// `None` for `at once`.
    pub delay: Option<Expr>,
    pub filter: Option<Expr>,
    pub stops_billing: bool,
    pub is_final: bool,
}

#[derive(Debug)]
pub struct Alert {
    pub title: Option<Word>,
    pub sources: Vec<Word>,
    pub when: Vec<Expr>,
}
