//! Reads the header of a price table.

use crate::base::diag::{Code, Problem};
use crate::base::source::Span;
use crate::base::text::{closest, normalize_name, quote, quoted_list};
use crate::lang::check::Checked;
use crate::lang::check::checker::Checker;
use crate::lang::ir::{Edge, Key, KeyPattern};
use crate::lang::syntax::ast;

/// What each column of a price table holds, by column index.
#[derive(Default)]
pub struct PriceColumns {
    /// Pairs of a column and the index of the key that it holds.
    pub keys: Vec<(usize, usize)>,
    /// The column of tier bounds, and whether it is `from` or `up to`.
    pub tiers: Option<(usize, Edge)>,
    /// The key whose values head the price columns.
    pub across: Option<usize>,
    /// Each column of prices, with the values of the `across` key that it is for.
    pub prices: Vec<(usize, Option<Vec<KeyPattern>>)>,
    pub fee: Option<usize>,
    /// The `per started` column.
    pub block: Option<usize>,
    pub code: Option<usize>,
}

impl Checker<'_> {
    /// Reads a header. Keys and the bound come first, in any order. Then comes either `price` with optional
    /// `per started`, `fee` and `code`, or one column of prices for each value of the remaining key.
    pub(super) fn columns(&mut self, header: &ast::Row, keys: &[Key]) -> Checked<PriceColumns> {
        let titles: Vec<&str> = header.cells.iter().map(|cell| self.text(*cell)).collect();
        let mut columns = PriceColumns::default();
        let lacks = |columns: &PriceColumns, key: usize| columns.keys.iter().all(|(_, known)| *known != key);
        let mut next = 0;
        while let Some(title) = titles.get(next) {
            let key = (0..keys.len())
                .find(|key| title.rsplit('.').next() == Some(&*keys[*key].name) && lacks(&columns, *key));
            let edge = [Edge::From, Edge::UpTo]
                .into_iter()
                .find(|edge| title.split_whitespace().eq(edge.words().split(' ')));
            match (key, edge.filter(|_| columns.tiers.is_none())) {
                (Some(key), _) => {
                    // For the editor, the column's title refers to the same declarations as the key after
                    // `by`.
                    let (key_span, own) =
                        (keys[key].expr.span, header.cells[next].narrowed(title, &keys[key].name));
                    let meant = self
                        .index
                        .references
                        .range((key_span, Span::default())..)
                        .take_while(|(used, _)| key_span.contains(*used));
                    let meant: Vec<_> = meant
                        .filter(|(used, _)| used.end == key_span.end)
                        .map(|(_, meant)| (own, *meant))
                        .collect();
                    self.index.references.extend(meant);
                    columns.keys.push((next, key));
                }
                (_, Some(edge)) => columns.tiers = Some((next, edge)),
                _ => break,
            }
            next += 1;
        }
        let mut titles = titles;
        if titles[next..].starts_with(&["price"]) && titles.ends_with(&["code"]) {
            titles.pop();
            columns.code = Some(titles.len());
        }
        // `per started` stands last, or just before `fee`.
        columns.block = titles
            .iter()
            .rposition(|title| title.split_whitespace().eq(["per", "started"]))
            .filter(|at| *at > next);
        let fee = columns.block.filter(|at| titles[at + 1..] == ["fee"]).map(|at| at + 1);
        titles.truncate(
            columns.block.filter(|at| fee.is_some() || at + 1 == titles.len()).unwrap_or(titles.len()),
        );
        let missing: Vec<usize> = (0..keys.len()).filter(|key| lacks(&columns, *key)).collect();
        let span = header.cells.get(next).copied().unwrap_or(header.span);
        let refuse =
            |message: String, help: String| Problem::new(Code::BadTable, message, span, "").help(help);
        let names = || missing.iter().map(|key| &*keys[*key].name);
        let edges = ["from", "up to"].into_iter().filter(|_| columns.tiers.is_none());
        let unused = names().chain(edges).chain(["price"]).filter(|name| !titles.contains(name));
        let near = titles.get(next).and_then(|title| closest(title, unused));
        let is_second_bound = columns.tiers.is_some()
            && titles
                .get(next)
                .is_some_and(|title| ["from", "to", "upto", "until"].contains(&&*normalize_name(title)));
        let starts_with_number =
            titles.first().is_some_and(|title| title.starts_with(|c: char| c.is_ascii_digit()));
        match (missing.as_slice(), &titles[next..]) {
            (_, []) => {
                self.fail(refuse("the table has no column of prices".into(), "add one headed `price`".into()))
            }
            ([], ["price"] | ["price", "fee"]) => {
                (columns.prices, columns.fee) =
                    (vec![(next, None)], (next + 1 < titles.len()).then_some(next + 1).or(fee));
                Ok(columns)
            }
            ([], _) if is_second_bound => self.fail(refuse(
    "a tier has one bound".into(),
    "remove this column: the rows beside a tier give its other end".into(),
)),
_ if starts_with_number && titles.len() > 1 && missing.len() != 1 => self.fail(refuse(
                "this table has no header".into(),
                "a blank line ends a table, and each starts with a header such as `| from | price |`".into(),
            )),
            ([across], [first, ..])
                if fee.is_none()
                    && !titles[next..].contains(&"price")
                    && (near.is_none() || self.is_value_of(first, &keys[*across])) =>
            {
                let listed: Vec<_> = header.cells[next..titles.len()]
                    .iter()
                    .map(|cell| self.patterns(*cell, &keys[*across]))
                    .collect();
                columns.across = Some(*across);
                columns.prices = (next..)
                    .zip(listed)
                    .map(|(column, listed)| Ok((column, Some(listed?))))
                    .collect::<Checked<_>>()?;
                Ok(columns)
            }
            (_, [first, ..]) => self.fail(match near {
                Some(near) => {
                    refuse(format!("unknown column {}", quote(first)), format!("did you mean `{near}`?"))
                }
                None if missing.is_empty() => refuse(
                    format!(
                        "expected the columns `price` and perhaps `per started`, `fee` and `code`, found {}",
                        quoted_list(&titles[next..], "and")
                    ),
                    match titles[next..].starts_with(&["price"]) {
 true => "remove or rename the columns after `price`; keys and bounds stand before it".into(),
 false => "head the prices `price`. A column of regions or choices needs its key after `by` in the price's heading".into(),
},
                ),
                None => refuse(
                    format!("the table has no column for {}", quoted_list(names(), "or")),
                    "each key leads a column, except that the values of one may head the columns of prices"
                        .into(),
                ),
            }),
        }
    }

    /// Whether a header cell that looks like a misspelt column is a real value of the key.
    fn is_value_of(&self, title: &str, key: &Key) -> bool {
        match &key.expr.ty {
            crate::lang::ir::Type::Choice(choices) => choices.find(title).is_some(),
            crate::lang::ir::Type::Place => self.locations.gazetteer.find(title).is_some(),
            _ => title.starts_with('"'),
        }
    }
}
