//! Loads short cells into integers, so that they are compared and parsed without a loop (SWAR: SIMD within a register).

const ZEROS: u64 = u64::from_le_bytes(*b"00000000");
const HIGH_BITS: u64 = 0x8080_8080_8080_8080;

/// The first `length` bytes of `tail`, at most 16, as a little-endian integer that is padded with zeros.
#[inline(always)]
pub fn load(tail: &[u8], length: usize) -> u128 {
    const MASKS: [u128; 17] = {
        let (mut masks, mut length) = ([u128::MAX; 17], 0);
        while length < 16 {
            masks[length] = (1 << (8 * length)) - 1;
            length += 1;
        }
        masks
    };
    tail.first_chunk().map_or_else(|| load_short(tail), |bytes| u128::from_le_bytes(*bytes))
        & MASKS[length.min(16)]
}

#[inline(never)]
fn load_short(tail: &[u8]) -> u128 {
    tail.iter().rev().fold(0, |bits, byte| bits << 8 | u128::from(*byte))
}

/// The value of eight digits, one in each byte, with the leading digit in the lowest byte. Each multiplication combines
/// neighbours: into pairs, fours, and all eight.
#[inline(always)]
fn eight_digits(digits: u64) -> u64 {
    let pairs = digits.wrapping_mul(10 << 8 | 1) >> 8 & 0x00ff_00ff_00ff_00ff;
    let fours = pairs.wrapping_mul(100 << 16 | 1) >> 16 & 0x0000_ffff_0000_ffff;
    fours.wrapping_mul(10_000 << 32 | 1) >> 32
}

/// The first eight bytes as digit values, and the number of digits before the first other byte. Adding 0x76 sets the
/// high bit of a byte above 9.
#[inline(always)]
fn digits(tail: &[u8]) -> (u64, usize) {
    let digits =
        tail.first_chunk().map_or_else(|| load_short(tail) as u64, |bytes| u64::from_le_bytes(*bytes))
            ^ ZEROS;
    (
        digits,
        (((digits.wrapping_add(0x7676_7676_7676_7676) | digits) & HIGH_BITS).trailing_zeros() / 8) as usize,
    )
}

/// The value of the first `count` digits, which must be 1 to 8.
#[inline(always)]
fn value(digits: u64, count: usize) -> u64 {
    eight_digits(digits.wrapping_shl(64u32.wrapping_sub((count as u32).wrapping_mul(8))))
}

/// The mantissa and the decimal places of up to 16 digits, or of 1 to 8 digits on each side of `mark`. `None`
/// for any other text. To accept only whole numbers, pass a digit as `mark`.
#[inline(always)]
pub fn decimal(tail: &[u8], length: usize, mark: u8) -> Option<(i64, u8)> {
    const POWERS: [u64; 9] = [1, 10, 100, 1000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000];
    let (first, whole) = digits(tail);
    if whole >= length {
        return (length > 0).then(|| (value(first, length) as i64, 0));
    }
    let has_mark = *tail.get(whole)? == mark && !mark.is_ascii_digit();
    let start = whole.wrapping_add(usize::from(has_mark));
    let ((second, found), rest) = (digits(tail.get(start..)?), length.wrapping_sub(start));
    if whole == 0 || rest == 0 || rest > found {
        return None;
    }
    let mantissa = value(first, whole).wrapping_mul(*POWERS.get(rest)?).wrapping_add(value(second, rest));
    Some((mantissa as i64, if has_mark { rest as u8 } else { 0 }))
}

/// The seconds since midnight of `HH:MM:SS`.
///
/// The XOR turns each digit into its value and each colon into 0. Adding 0x7f minus the largest value that a
/// byte may have sets its high bit if it is larger. Each tens digit is then joined with the next byte.
#[inline(always)]
pub fn clock(bytes: u64) -> Option<i64> {
    let digits = bytes ^ u64::from_le_bytes(*b"00:00:00");
    let excess =
        digits.wrapping_add(u64::from_le_bytes([0x7d, 0x76, 0x7f, 0x7a, 0x76, 0x7f, 0x7a, 0x76])) | digits;
    let pairs = digits.wrapping_mul(10).wrapping_add(digits >> 8).to_le_bytes().map(i64::from);
    (excess & HIGH_BITS == 0 && pairs[0] < 24).then(|| pairs[0] * 3600 + pairs[3] * 60 + pairs[6])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimals_are_those_of_a_plain_loop() {
        let mut random = fastrand::Rng::with_seed(crate::seed::seed(8));
        for _ in 0..300_000 {
            let byte = |_| {
                if random.u8(..12) == 0 {
                    *random.choice(b"..,/: e\xff\x89\0").unwrap()
                } else {
                    random.u8(b'0'..=b'9')
                }
            };
            let bytes: Vec<u8> = (0..18).map(byte).collect();
            let length = random.usize(..18);
            let text = String::from_utf8_lossy(&bytes[..length]);
            let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
            let fits = if text.contains('.') {
                [whole, fraction].iter().all(|part| (1..=8).contains(&part.len()))
            } else {
                length <= 16
            };
            let expected = format!("{whole}{fraction}")
                .parse()
                .ok()
                .filter(|_| fits)
                .map(|own| (own, fraction.len() as u8));
            assert_eq!(decimal(&bytes[..random.usize(length..=18)], length, b'.'), expected, "{text}");
        }
    }

    #[test]
    fn only_clocks_are_read() {
        let read = |text: &[u8; 8]| clock(u64::from_le_bytes(*text));
        assert_eq!([b"00:00:00", b"23:59:59", b"09:10:07"].map(read), [Some(0), Some(86_399), Some(33_007)]);
        assert_eq!(
            [b"24:00:00", b"00:60:00", b"00:00:60", b"00;00:00", b"0a:00:00", b" 1:00:00"].map(read),
            [None; 6]
        );
    }
}
