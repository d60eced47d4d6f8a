//! Formats a long output on several threads, and writes it in order.

use std::io;

/// Calls `write` for each part on some thread, and `take` with each text in the order of `parts`.
///
/// Parts are formatted in rounds of a few for each thread, which bounds the memory that their texts take.
pub fn write_parts<T: Send + Copy>(
    parts: Vec<T>,
    threads: usize,
    write: impl Fn(T, &mut Vec<u8>) -> io::Result<()> + Sync,
    mut take: impl FnMut(&[u8]) -> io::Result<()>,
) -> io::Result<()> {
    let mut texts = vec![Vec::new(); parts.len().min(threads * 4)];
    for round in parts.chunks(threads * 4) {
        let fill = |(part, text): (T, &mut Vec<u8>)| {
            text.clear();
            write(part, text)
        };
        crate::base::threads::map(round.iter().copied().zip(&mut texts).collect(), threads, fill)
            .into_iter()
            .collect::<io::Result<()>>()?;
        texts[..round.len()].iter().try_for_each(|text| take(text))?;
    }
    Ok(())
}
