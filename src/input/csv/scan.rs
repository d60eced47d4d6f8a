//! Finds the separators of a chunk 64 bytes at a time, with the widest SIMD vectors that the processor has.
//!
//! Each 64 bytes are compared into bit masks of quotes, separators and line ends. The prefix XOR of the quotes marks
//! the bytes inside quotes, whose separators are masked out, and one bit of each state carries over to the next 64
//! bytes. This is right only while every quote stands at the edge of a cell or is doubled, so the scan checks that too.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, u8x64};

use super::CsvDialect;

#[derive(Debug, Default, Clone, Copy)]
pub struct ScanSummary {
    pub separators: usize,
    pub lines: usize,
    pub has_quotes: bool,
    /// Some quoted cell contains a doubled quote.
    pub has_escapes: bool,
    /// Some quote is not at the edge of a cell, or a line ends inside quotes. The separators that were found are then
    /// not to be used.
    pub needs_scalar_parse: bool,
}

/// Writes the offset after each separator and line end that is outside quotes, from `starts[1]` on.
pub fn scan(bytes: &[u8], dialect: CsvDialect, starts: &mut Vec<u32>) -> ScanSummary {
    dispatch!(Level::new(), simd => scan_with(simd, bytes, dialect, starts))
}

/// Each bit of the result is the XOR of all bits up to and including it.
#[inline(always)]
fn prefix_xor(bits: u64) -> u64 {
    [1, 2, 4, 8, 16, 32].into_iter().fold(bits, |bits, shift| bits ^ (bits << shift))
}

#[inline(always)]
fn scan_with<S: Simd>(simd: S, bytes: &[u8], dialect: CsvDialect, starts: &mut Vec<u32>) -> ScanSummary {
    let ((blocks, tail), mut last, mut found) = (bytes.as_chunks::<64>(), [0; 64], ScanSummary::default());
    last[..tail.len()].copy_from_slice(tail);
    // Carried over from the last byte of the previous 64: whether it was inside quotes, a separator, a closing quote,
    // or a CR after a closing quote.
    let (mut was_inside, mut was_separator, mut was_closing, mut was_return) = (0u64, 1u64, 0u64, 0u64);
    let mut filled = 1;
    for (number, block) in blocks.iter().chain([&last]).enumerate() {
        let block = u8x64::from_slice(simd, block);
        let line_ends = block.simd_eq(u8x64::splat(simd, dialect.newline)).to_bitmask();
        let quotes = block.simd_eq(u8x64::splat(simd, b'"')).to_bitmask();
        let mut separators = block.simd_eq(u8x64::splat(simd, dialect.delimiter)).to_bitmask() | line_ends;
        if quotes | was_inside | was_closing | was_return != 0 {
            let inside = prefix_xor(quotes) ^ was_inside.wrapping_neg();
            separators &= !inside;
            let (opening, closing) = (quotes & inside, quotes & !inside);
            let after_closing = closing << 1 | was_closing;
            let returns = block.simd_eq(u8x64::splat(simd, b'\r')).to_bitmask() & after_closing & !line_ends;
            let strays = (opening & !(separators << 1 | was_separator | after_closing))
                | (after_closing & !(separators | opening | returns))
                | ((returns << 1 | was_return) & !line_ends);
            found.needs_scalar_parse |= strays | (line_ends & inside) != 0;
            found.has_escapes |= opening & after_closing != 0;
            (found.has_quotes, was_inside, was_closing, was_return) =
                (true, inside >> 63, closing >> 63, returns >> 63);
        }
        was_separator = separators >> 63;
        found.lines += line_ends.count_ones() as usize;
        if starts.len() < filled + 64 {
            starts.resize(2 * filled + 64, 0);
        }
        // Offsets are written eight at a time, even if fewer are left, which saves a branch for each. The surplus is
        // overwritten later.
        let (count, base) =
            (separators.count_ones() as usize, (number as u32).wrapping_mul(64).wrapping_add(1));
        for eight in starts[filled..filled + 64].as_chunks_mut::<8>().0 {
            for start in eight {
                *start = base.wrapping_add(separators.trailing_zeros());
                separators &= separators.wrapping_sub(1);
            }
            if separators == 0 {
                break;
            }
        }
        filled += count;
    }
    ScanSummary {
        separators: filled - 1,
        needs_scalar_parse: found.needs_scalar_parse || was_inside != 0,
        ..found
    }
}
