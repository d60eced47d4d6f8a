//! Tells a worked example from a table of prices. An example's amounts have a currency too, but are no
//! prices.

use super::currencies::has_amount;
use super::money;
use super::ranges::is_range;
use super::tables::PageTable;
use super::units::{self, has_word};
use crate::base::num::{DecimalMark, Num};

const EXAMPLES: &str = "example examples sample scenario scenarios contoh beispiel beispiele rechenbeispiel exemple \
    exemples ejemplo ejemplos exemplo exemplos esempio пример 示例 案例 举例 範例 料金例 計算例 課金例 請求例 예시 예제";
const SUPPOSITIONS: &str = "example assume assuming suppose imagine misal misalnya angenommen supposons suponga \
    假设 例如 仮定 例えば 가정 예를";
const FORMULAS: &str = "formula calculation rumus formel berechnung calcul cálculo 公式 計算式 공식";
const TOTALS: &str = "total subtotal sum summe gesamt jumlah 合计 总计 合計 합계";
const DATES: &str = "date tanggal datum fecha 日期 日付 날짜";
const MONTHS: &str = "jan feb mar apr may jun jul aug sep sept oct nov dec january february march april june july \
    august september october november december";

/// What a table seems to hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TableKind {
    Prices,
    /// The table has some signs of an example, but it has tiers, or the page has no other prices.
    ProbablyPrices,
    ProbablyExample,
    Example,
}

/// Whether `cell` is a calculation such as `=7×20.63` or `50 GB * $0.02`, and not a size such as `640 x 480`.
fn is_formula(cell: &str) -> bool {
    let is_product = ["×", "*", " x "]
        .iter()
        .flat_map(|sign| cell.split_once(sign))
        .any(|(left, right)| [left, right].iter().all(|side| side.contains(|c: char| c.is_ascii_digit())));
    is_product && (cell.replace("<=", "").replace(">=", "").contains('=') || has_amount(cell))
}

fn is_date(cell: &str) -> bool {
    let is_numeric = cell.get(..10).is_some_and(|start| start.matches(['-', '/']).count() == 2)
        && cell.starts_with(|c: char| c.is_ascii_digit());
    is_numeric || (has_word(cell, MONTHS) && cell.split(' ').count() <= 4 && !cell.contains(['-', '–']))
}

/// Whether at least half the rows have a number that is the product of two before it, as a cost is of a
/// quantity and a price.
fn has_products(table: &PageTable, mark: DecimalMark) -> bool {
    let number = |cell: &String| {
        let digits = cell.trim_start_matches(|c: char| !c.is_ascii_digit());
        units::number(digits, mark)
            .map(|(number, _)| number)
            .filter(|number| *number != Num::ONE && !number.is_zero())
    };
    let is_product = |all: Vec<Num>| {
        let pairs = (0..all.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
        pairs.into_iter().any(|(a, b)| all[a + 1..].contains(&(&all[a] * &all[b])))
    };
    let rows = table.rows.iter().skip(1).take(20);
    rows.clone().filter(|row| is_product(row.cells.iter().take(12).filter_map(number).collect())).count() * 2
        >= rows.count()
}

/// Weighs the signs of an example against the signs of prices. The signs of an example are a heading such as
/// "Example", an introduction such as "Suppose", formulas, a total, dates and products. The signs of prices
/// are units such as `USD/GB`, and tiers.
pub fn classify(table: &PageTable, mark: DecimalMark) -> TableKind {
    let (header, body) = (&table.rows[0].cells, &table.rows[1..]);
    let cells = || table.rows.iter().flat_map(|row| &row.cells);
    let in_most_rows = |test: &dyn Fn(&[String]) -> bool| {
        body.iter().filter(|row| test(&row.cells)).count() * 2 > body.len()
    };
    let has_unit_prices = cells().any(|cell| {
        let unit = money::header_unit(cell, mark);
        unit.currency.is_some() && !unit.per.is_empty() || !money::cell(cell, mark).1.per.is_empty()
    });
    let has_total = body.iter().any(|row| {
        row.cells.iter().find(|cell| !cell.is_empty()).is_some_and(|first| has_word(first, TOTALS))
    });
    let has_formulas = in_most_rows(&|row| row.iter().any(|cell| is_formula(cell)))
        || (!has_unit_prices && header.iter().any(|title| has_word(title, FORMULAS)));
    let is_dated = header.first().is_some_and(|title| has_word(title, DATES))
        || in_most_rows(&|row| row.first().is_some_and(|cell| is_date(cell)))
        || (header.len() > 2 && header[1..].iter().all(|title| is_date(title)));
    let (has_products, has_tiers) =
        (has_products(table, mark), cells().filter(|cell| is_range(cell)).count() > 1);
    let is_worked = has_formulas || has_total || is_dated || has_products;
    let is_title =
        |line: &&String| line.split(' ').count() <= 5 && line.chars().count() <= 40 && !line.contains(',');
    let is_headed = table
        .headings
        .iter()
        .chain(table.intro.iter().filter(is_title))
        .any(|heading| has_word(heading, EXAMPLES));
    let is_supposed = table.intro.iter().any(|line| has_word(line, SUPPOSITIONS));
    match () {
        () if is_headed && (is_worked || (is_supposed && !has_unit_prices && !has_tiers)) => {
            TableKind::Example
        }
        () if is_headed && has_tiers => TableKind::ProbablyPrices,
        () if is_headed => TableKind::ProbablyExample,
        () if is_supposed && (has_formulas || (has_total && has_products)) => TableKind::Example,
        () if has_formulas
            || (has_total && has_products)
            || (is_dated && (has_products || !has_unit_prices)) =>
        {
            TableKind::ProbablyExample
        }
        () if is_supposed && (has_total || has_products || !(has_unit_prices || has_tiers)) => {
            TableKind::ProbablyExample
        }
        () => TableKind::Prices,
    }
}
