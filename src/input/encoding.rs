//! Finds how a text is encoded, and turns it into UTF-8.

use std::io::{self, BufRead, BufReader, Read};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{
    BIG5, EUC_KR, Encoding, GBK, SHIFT_JIS, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1251, WINDOWS_1252,
};

use super::source::ByteStream;
use super::{ReadOptions, Vocabulary};
use crate::base::diag::{Code, Diagnostic};
use crate::base::text::quote;

const MAX_SAMPLE_SIZE: usize = 1 << 16;

/// The encoding of a WHATWG label, or of a common name that is not such a label.
pub fn named(name: &str) -> Option<&'static Encoding> {
    match name {
        "cp949" | "uhc" => Some(EUC_KR),
        "cp932" => Some(SHIFT_JIS),
        "cp936" => Some(GBK),
        "cp950" => Some(BIG5),
        "latin-1" => Some(WINDOWS_1252),
        _ => Encoding::for_label_no_replacement(name.as_bytes()),
    }
}

/// Collects the first lines that are not ASCII, since only those can tell encodings apart.
pub fn sample(reader: impl Read) -> io::Result<Vec<u8>> {
    let (mut reader, mut sample, mut line) =
        (BufReader::with_capacity(1 << 18, reader), Vec::new(), Vec::new());
    while sample.len() < MAX_SAMPLE_SIZE
        && reader.by_ref().take(MAX_SAMPLE_SIZE as u64).read_until(b'\n', &mut line)? > 0
    {
        sample.extend(Some(&line).filter(|line| !line.is_ascii()).into_iter().flatten());
        line.clear();
    }
    Ok(sample)
}

/// Whether a sample is in another encoding than UTF-8: more than half of its runs of non-ASCII bytes are invalid. Fewer
/// are taken for damage, and a character that the sample's end cuts off does not count.
fn is_legacy(sample: &[u8]) -> bool {
    let pieces = sample.split(u8::is_ascii).filter(|piece| !piece.is_empty());
    let is_bad = |piece: &[u8]| {
        std::str::from_utf8(piece).is_err_and(|error| {
            error.error_len().is_some() || piece.as_ptr_range().end != sample.as_ptr_range().end
        })
    };
    let (bad, all) = pieces.fold((0, 0), |(bad, all), piece| (bad + usize::from(is_bad(piece)), all + 1));
    bad * 2 > all
}

/// Detects the encoding of a text from its `head` and its `sample`, with a warning if the result is a guess.
///
/// The first of these decides: a byte-order mark, the user's choice, the zero bytes of UTF-16, valid UTF-8. Otherwise
/// the sample is decoded in several legacy encodings, and the one that yields the most words known to the tariff wins.
/// If none yields any, chardetng's statistical guess is taken.
pub fn detect(
    name: &str,
    head: &[u8],
    sample: &[u8],
    options: &ReadOptions,
    vocabulary: Vocabulary,
) -> (&'static Encoding, Option<Diagnostic>) {
    let marked = Encoding::for_bom(head).map(|(encoding, _)| encoding);
    let zeros =
        |first: usize| head.iter().take(200).skip(first).step_by(2).filter(|byte| **byte == 0).count();
    let wide = [(UTF_16LE, 1), (UTF_16BE, 0)]
        .into_iter()
        .find(|(_, first)| zeros(*first) * 4 > head.len().min(200) && zeros(*first) > zeros(1 - first));
    let stated = options
        .encoding
        .filter(|own| !options.are_borrowed || (is_legacy(sample) && own.is_ascii_compatible()));
    if let Some(known) =
        marked.or(stated).or(wide.map(|(encoding, _)| encoding)).or((!is_legacy(sample)).then_some(UTF_8))
    {
        return (known, None);
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(sample, false);
    let guess = detector.guess(None, Utf8Detection::Deny);
    let words = |encoding: &'static Encoding| -> Vec<String> {
        let text = encoding.decode_without_bom_handling(sample).0;
        let cells =
            text.split([',', ';', '\t', '|', '"', '\r', '\n']).map(str::trim).filter(|cell| !cell.is_ascii());
        crate::base::lists::distinct(cells).into_iter().take(100).map(String::from).collect()
    };
    // The tariff matches names without accents and signs, so a wrongly decoded word could match too. A word counts only
    // if it has no unusual sign.
    let is_known = |word: &&String| {
        word.chars().all(|c| c.is_ascii() || c.is_alphanumeric() || "（）・\u{a0}’".contains(c))
            && ((vocabulary.is_title)(word) || (vocabulary.is_value)(word))
    };
    let scored = [WINDOWS_1251, BIG5, EUC_KR, SHIFT_JIS, GBK, WINDOWS_1252, guess]
        .map(|own| (own, words(own).iter().filter(is_known).count()));
    let (best, known) = scored.into_iter().max_by_key(|(_, known)| *known).unwrap_or((guess, 0));
    let example =
        words(best).into_iter().find(|word| word.chars().any(|c| !c.is_ascii() && c.is_alphabetic()));
    let warning = example.filter(|_| known == 0).map(|example| {
        let message = format!(
            "`{name}` is not UTF-8, and was read as {}, in which it has {}",
            best.name(),
            quote(&example)
        );
        Diagnostic::new(Code::DoubtfulFile, message).with_help(format!(
            "if that is right, say `--encoding {}`; if not, name the right one",
            best.name().to_lowercase()
        ))
    });
    (best, warning)
}

/// Converts a stream to UTF-8 without a byte-order mark. Invalid bytes of another encoding become U+FFFD, which is an
/// error in any cell that is read.
pub fn decoded<'a>(
    mut reader: ByteStream<'a>,
    head: &[u8],
    encoding: &'static Encoding,
) -> io::Result<ByteStream<'a>> {
    reader.read_exact(&mut [0; 3][..Encoding::for_bom(head).map_or(0, |(_, length)| length)])?;
    let mut builder = encoding_rs_io::DecodeReaderBytesBuilder::new();
    Ok(if encoding == UTF_8 {
        reader
    } else {
        Box::new(builder.encoding(Some(encoding)).bom_sniffing(false).build(reader))
    })
}
