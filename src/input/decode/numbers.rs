//! Decodes columns of numbers, and of dates, which the engine holds as numbers.

use super::{packed, text_of};
use crate::base::num::DecimalMark;
use crate::engine::batch::NumberColumn;
use crate::input::cells::{Cells, MERGED_MARK, NativeColumn};
use crate::input::notation::{is_null, plain_number, written_time};
use crate::lang::schema::{Binding, DecimalConvention, Fault, Field, Measure, Value};

/// Decodes one column. A cell of plain digits becomes a scaled integer directly, and any other takes the slow path.
pub fn read<C: Cells>(
    cells: &C,
    column: usize,
    (binding, field): (&Binding, &Field),
    numbers: &mut NumberColumn,
    refuse: &mut dyn FnMut(usize, Fault),
) {
    let is_date = field.number().is_some_and(|number| number.unit.is_date());
    let mut slow_path =
        |row| match parse_slow(cells, (row, column), binding, field).map_err(|fault| refuse(row, fault)) {
            Ok(Some(Value::Number(number))) => Some(number),
            _ => None,
        };
    if let Some(NativeColumn::Decimals(mantissas, places)) = cells.typed(column).filter(|_| !is_date) {
        let plain = |row: usize| Some((mantissas[row], places)).filter(|(own, _)| *own >= 0);
        return numbers.fill(mantissas.len(), plain, |row| {
            (mantissas[row] != NativeColumn::NULL).then(|| slow_path(row)).flatten()
        });
    }
    let mark = match binding.decimal {
        DecimalConvention::Known(mark) => Some(mark.byte()),
        DecimalConvention::Usual => Some(b'.'),
        DecimalConvention::Unknown => None,
    };
    let fast_mark = mark.unwrap_or(b'0');
    let plain = |row| {
        let (tail, length) = cells.tail(row, column);
        let length = length.wrapping_sub(usize::from(tail.get(length.wrapping_sub(1)) == Some(&b'\r')));
        packed::decimal(tail, length, fast_mark)
            .or_else(|| plain_decimal(tail[..length].trim_ascii(), mark))
            .filter(|_| !is_date)
    };
    numbers.fill(cells.len(), plain, |row| {
        (!cells.cell(row, column).is_empty() || cells.computed(row, column).is_some())
            .then(|| slow_path(row))
            .flatten()
    });
}

/// Parses a cell that may have a sign, a unit, thousands separators or a date. `None` is a null.
fn parse_slow(
    cells: &dyn Cells,
    (row, column): (usize, usize),
    binding: &Binding,
    field: &Field,
) -> Result<Option<Value>, Fault> {
    let (text, Some(number)) = (text_of(cells.cell(row, column))?, field.number()) else { return Ok(None) };
    let plain = match cells.computed(row, column) {
        Some(quantity) => return field.accept(quantity, binding.unit.as_ref()).map(Some),
        None if text.is_empty() || text == "NA" || is_null(text.as_bytes()) => return Ok(None),
        // An amount in merged cells counts only in its first row.
        None if number.measure == Measure::Amount
            && cells.is_number(row, column)
            && cells.cell(row, column).starts_with(MERGED_MARK) =>
        {
            return Ok(None);
        }
        None if number.unit.is_date() => written_time(text, binding.dates)?.to_string().into(),
        None if cells.is_number(row, column) => {
            plain_number(text, DecimalConvention::Known(DecimalMark::Point))?
        }
        None => plain_number(text, binding.decimal)?,
    };
    field.accept(&number.read(&plain, &field.name)?, binding.unit.as_ref()).map(Some)
}

/// The mantissa and the decimal places of a cell that has only digits and at most one decimal `mark`.
#[inline(never)]
fn plain_decimal(cell: &[u8], mark: Option<u8>) -> Option<(i64, u8)> {
    if cell.is_empty() || cell.len() > NumberColumn::MAX_DIGITS {
        return None;
    }
    let (mut mantissa, mut point) = (0i64, None);
    for (index, byte) in cell.iter().enumerate() {
        match byte.wrapping_sub(b'0') {
            digit @ 0..=9 => mantissa = mantissa.wrapping_mul(10).wrapping_add(digit.into()),
            _ if Some(*byte) == mark && point.is_none() && cell.len() > 1 => point = Some(index),
            _ => return None,
        }
    }
    Some((mantissa, point.map_or(0, |index| (cell.len() - 1 - index) as u8)))
}
