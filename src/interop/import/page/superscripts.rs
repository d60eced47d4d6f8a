//! Handles superscripts, which are mostly footnote marks, and sometimes cents or a power of ten.

/// `START` and `END` enclose a superscript in a cell's text.
pub const START: char = '\u{3}';
pub const END: char = '\u{4}';

/// Marks digits that may belong to the number before them. A cell with this mark is not read as a price.
pub const JOINT: char = '^';

const DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];

/// Puts Unicode superscript digits after a number between `START` and `END`, and removes Markdown's `[^1]`.
fn marked(text: &str) -> String {
    let mut all = String::new();
    for character in text.chars() {
        match (0..).zip(DIGITS).find(|(_, raised)| *raised == character) {
            Some((digit, _)) if all.ends_with(END) => all.insert(all.len() - 1, char::from(b'0' + digit)),
            Some((digit, _)) if all.ends_with(|c: char| c.is_ascii_digit()) => {
                all.extend([START, char::from(b'0' + digit), END])
            }
            _ => all.push(character),
        }
    }
    let mut parts = all.split("[^");
    let first = parts.next().unwrap_or_default().to_owned();
    parts.fold(first, |text, part| text + part.split_once(']').map_or(part, |(_, rest)| rest))
}

/// Removes the superscripts from `text`. One that may be cents or an exponent is kept, after a `JOINT`.
pub fn without_footnotes(text: &str) -> String {
    let text = marked(text);
    let mut parts = text.split(START);
    let mut kept = parts.next().unwrap_or_default().to_owned();
    for (raised, rest) in parts.map(|part| part.split_once(END).unwrap_or((part, ""))) {
        let number =
            kept.rsplit(|c: char| !c.is_ascii_digit() && !".,".contains(c)).next().unwrap_or_default();
        let digits = raised.trim().trim_start_matches(['.', ',', '-']);
        let is_cents =
            raised.trim().len() > 1 && (number == "0" || number.starts_with(|c| ('1'..='9').contains(&c)));
        let is_power = number == "10" && digits != "1";
        if (is_cents || is_power) && digits.parse::<u32>().is_ok() {
            kept = format!("{kept}{JOINT}{}", raised.trim());
        }
        kept += rest;
    }
    kept.replace(END, "")
}
