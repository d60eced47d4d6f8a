//! How each engine spells what the query needs. Every name and text from outside is quoted here.

use std::fmt::Display;

use crate::base::text::{is_unprintable, join};

/// The SQL engine that a query is written for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    DuckDb,
    Spark,
}

impl Dialect {
    pub fn pick<T>(self, duckdb: T, spark: T) -> T {
        if self == Dialect::DuckDb { duckdb } else { spark }
    }

    /// A quoted identifier. `None` if quoting cannot protect it: Spark, for one, fills in `${...}` before it parses.
    pub fn name(self, name: &str) -> Option<String> {
        let mark = self.pick("\"", "`");
        let is_safe = !name.is_empty() && !name.contains(is_unprintable) && !name.contains("${");
        is_safe.then(|| format!("{mark}{}{mark}", name.replace(mark, &mark.repeat(2))))
    }

    /// A string literal, on one line.
    pub fn text(self, text: &str) -> String {
        let escaped = |c: char| match (self, c) {
            (Dialect::DuckDb, '\'') => "''".into(),
            (Dialect::DuckDb, _) if is_unprintable(c) => format!("' || chr({}) || '", u32::from(c)),
            (Dialect::Spark, '\'' | '\\') => format!("\\{c}"),
            (Dialect::Spark, _) if is_unprintable(c) || (c == '$' && text.contains("${")) => {
                format!("\\u{:04x}", u32::from(c))
            }
            _ => c.to_string(),
        };
        let literal = format!("'{}'", text.chars().map(escaped).collect::<String>());
        if self == Dialect::DuckDb && text.contains(is_unprintable) {
            format!("({literal})")
        } else {
            literal
        }
    }

    /// A cast to an integer of 38 digits, which neither engine rounds.
    pub fn wide(self, number: impl Display) -> String {
        format!("CAST({number} AS {})", self.pick("HUGEINT", "DECIMAL(38, 0)"))
    }

    /// Integer division.
    pub fn quotient(self, a: impl Display, b: impl Display) -> String {
        format!("({a} {} {b})", self.pick("//", "DIV"))
    }

    pub fn matches(self, text: &str, pattern: &str) -> String {
        format!("{}({text}, {})", self.pick("regexp_matches", "regexp_like"), self.text(pattern))
    }

    /// The text with every match of a pattern removed.
    pub fn without(self, text: &str, pattern: &str) -> String {
        format!("regexp_replace({text}, {}, ''{})", self.text(pattern), self.pick(", 'g'", ""))
    }

    pub fn list(self, items: impl IntoIterator<Item = impl Display>) -> String {
        format!("{}{}{}", self.pick("[", "array("), join(items, ", "), self.pick("]", ")"))
    }

    pub fn item(self, list: &str, index: usize) -> String {
        format!("{list}[{}]", index + self.pick(1, 0))
    }

    pub fn structure(self, fields: impl IntoIterator<Item = (impl AsRef<str>, String)>) -> String {
        let field = |(name, value): (_, String)| {
            format!("{}{} {value}", self.text(AsRef::as_ref(&name)), self.pick(":", ","))
        };
        format!(
            "{}{}{}",
            self.pick("{", "named_struct("),
            join(fields.into_iter().map(field), ", "),
            self.pick("}", ")")
        )
    }

    /// An expression that stops the query with a message when it is evaluated.
    pub fn error(self, message: &str) -> String {
        format!("{}({})", self.pick("error", "raise_error"), self.text(message))
    }

    /// An expression that repeats its row for each item of a list.
    pub fn each(self, list: &str) -> String {
        format!("{}({list})", self.pick("unnest", "explode"))
    }

    /// The list of `body` for each item, which `body` calls `x`.
    pub fn map(self, list: &str, body: &str) -> String {
        format!(
            "{}({list}, {} {body})",
            self.pick("list_transform", "transform"),
            self.pick("lambda x:", "x ->")
        )
    }

    pub fn filter(self, list: &str, body: &str) -> String {
        format!(
            "{}({list},\n  {} {body})",
            self.pick("list_filter", "filter"),
            self.pick("lambda x:", "x ->")
        )
    }

    /// The microseconds since 1970 of a timestamp with a zone, or of the text of one.
    pub fn microseconds(self, time: &str) -> String {
        match self {
            Dialect::DuckDb => format!("epoch_us(TRY_CAST({time} AS TIMESTAMPTZ))"),
            Dialect::Spark => format!("unix_micros(TRY_CAST({time} AS TIMESTAMP))"),
        }
    }

    /// The local time in a zone, as microseconds since local midnight of 1 January 1970.
    pub fn wall_clock(self, at: &str, zone: &str) -> String {
        let zone = self.text(zone);
        match self {
            Dialect::DuckDb => format!("epoch_us(timezone({zone}, make_timestamptz({at})))"),
            Dialect::Spark => format!("unix_micros(from_utc_timestamp(timestamp_micros({at}), {zone}))"),
        }
    }

    pub fn time_text(self, at: &str) -> String {
        match self {
            Dialect::DuckDb => format!("strftime(make_timestamp({at}), '%Y-%m-%dT%H:%M:%S.%fZ')"),
            Dialect::Spark => {
                format!("date_format(timestamp_micros({at}), 'yyyy-MM-dd\\'T\\'HH:mm:ss.SSSSSSXXX')")
            }
        }
    }

    /// The window function for the last value of a column that is not NULL.
    pub fn last_known(self, column: &str) -> String {
        self.pick(format!("last_value({column} IGNORE NULLS)"), format!("last_value({column}) IGNORE NULLS"))
    }
}

/// One line of SQL comment. It drops each character that a client may take for the end of a statement, a quote, a
/// variable or a continued line.
pub fn comment(text: &str) -> String {
    let plain = |c: char| if is_unprintable(c) || ";$\\'\"`".contains(c) { ' ' } else { c };
    format!("-- {}", text.chars().map(plain).collect::<String>()).trim_end().into()
}

pub fn case(
    branches: impl IntoIterator<Item = (impl Display, impl Display)>,
    otherwise: Option<&str>,
) -> String {
    let branches = branches.into_iter().map(|(condition, value)| format!("WHEN {condition} THEN {value}"));
    let parts: Vec<String> = branches.chain(otherwise.map(|value| format!("ELSE {value}"))).collect();
    match parts.len() {
        count if count == usize::from(otherwise.is_some()) => otherwise.unwrap_or("NULL").into(),
        _ if parts.iter().map(String::len).sum::<usize>() < 80 => format!("CASE {} END", parts.join(" ")),
        _ => format!("CASE\n{}\nEND", indented(&parts.join("\n"))),
    }
}

/// The value where the condition holds, and NULL elsewhere.
pub fn when(condition: impl Display, value: impl Display) -> String {
    case([(condition, value)], None)
}

pub fn indented(text: &str) -> String {
    join(text.lines().map(|line| format!("  {line}")), "\n")
}

/// Items with commas, on as few lines as fit.
pub fn wrapped(items: impl IntoIterator<Item = String>) -> String {
    let mut lines: Vec<String> = Vec::new();
    for item in items {
        match lines.last_mut().filter(|line| line.len() + item.len() < 100) {
            Some(line) => *line += &format!(", {item}"),
            None => lines.push(item),
        }
    }
    lines.join(",\n  ")
}

/// The `OVER` clause of a window function.
pub fn over(partition: &[impl Display], order: &str) -> String {
    let by = if order.is_empty() { "" } else { " ORDER BY " };
    format!("OVER (PARTITION BY {}{by}{order})", join(partition, ", "))
}
