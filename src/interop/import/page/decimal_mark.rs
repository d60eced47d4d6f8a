//! Decides whether a page writes its numbers with a decimal point or a decimal comma.

use super::PricePage;
use super::money::is_price;
use super::ranges::is_range;
use super::tables::PageTable;
use crate::base::diag::{Code, Diagnostic};
use crate::base::num::{DecimalMark, LocalizedNumber};
use crate::base::text::quote;

/// The decimal mark of `page`: the `given` one, or else the one shown by numbers that can be read in only one
/// way. Fails if numbers show both marks, or if some are ambiguous and none decides.
pub fn decimal_mark(
    page: &PricePage,
    tables: &[PageTable],
    given: Option<DecimalMark>,
) -> Result<DecimalMark, Diagnostic> {
    // The first number that needs a point, the first that needs a comma, and the first that is ambiguous.
    let mut evidence: [Option<(u64, &str)>; 3] = Default::default();
    for row in tables.iter().flat_map(|table| &table.rows) {
        for text in row.cells.iter().filter(|text| is_price(text) || is_range(text)) {
            let numbers = text
                .split(|c: char| !c.is_ascii_digit() && !".,".contains(c))
                .map(|number| number.trim_end_matches(['.', ',']))
                .filter(|number| !number.is_empty());
            for number in numbers {
                let kind = match DecimalMark::ALL.map(|mark| LocalizedNumber::of(number).plain(mark)) {
                    [Some(a), Some(b)] => (a != b).then_some(2),
                    readings => readings.iter().position(Option::is_some),
                };
                kind.into_iter().for_each(|kind| _ = evidence[kind].get_or_insert((row.line, number)));
            }
        }
    }
    let (line, message) = match (given, evidence) {
        (Some(mark), _) => return Ok(mark),
        (_, [None, Some(_), _]) => return Ok(DecimalMark::Comma),
        (_, [Some(_), None, _] | [None, None, None]) => return Ok(DecimalMark::Point),
        (_, [Some((_, point)), Some((line, comma)), _]) => {
            (line, format!("{} has a decimal comma, and {} a decimal point", quote(comma), quote(point)))
        }
        (_, [None, None, Some((line, both))]) => (
            line,
            format!("{} could have a decimal point or a decimal comma, and no price settles it", quote(both)),
        ),
    };
    Err(page.locate(
        Diagnostic::new(Code::Ambiguous, message)
            .with_help("say which: `--decimal point` or `--decimal comma`"),
        line,
    ))
}
