//! Units as FOCUS spells them: `GB`, `GiB-Hours`, `Mb/Second`, `Requests`.

use crate::base::num::Num;
use crate::base::text::{capitalised, join};
use crate::base::units::Unit;

/// Symbols that FOCUS spells out.
const SPELLED_OUT: [(&str, &str); 9] = [
    ("ns", "Nanosecond"),
    ("us", "Microsecond"),
    ("ms", "Millisecond"),
    ("s", "Second"),
    ("sec", "Second"),
    ("min", "Minute"),
    ("h", "Hour"),
    ("hr", "Hour"),
    ("%", "Percent"),
];

/// One factor of a unit, as FOCUS spells it.
struct UnitWord {
    text: String,
    is_time: bool,
    has_plural: bool,
}

/// The FOCUS name of a unit of data or of a data rate. FOCUS counts a GB as 10^9 bytes, so a GB of 2^30 bytes becomes
/// a GiB.
fn data(name: &str, size: &Num) -> Option<String> {
    let (stem, rate) = name.strip_suffix("ps").map_or((name, ""), |stem| (stem, "/Second"));
    let bits = stem.strip_suffix("bit").or(stem.strip_suffix('b')).map(|prefix| (prefix, 'b'));
    let (prefix, letter) = bits.or(stem.strip_suffix('B').map(|prefix| (prefix, 'B')))?;
    let prefix = prefix.trim_end_matches('i').to_uppercase();
    let is_binary = !prefix.is_empty() && size.reduced().small().is_some_and(|(count, _)| count % 5 != 0);
    (prefix.len() < 2 && "KMGTPE".contains(&prefix))
        .then(|| format!("{prefix}{}{letter}{rate}", if is_binary { "i" } else { "" }))
}

fn word(unit: &Unit) -> UnitWord {
    let (name, is_time) = (unit.to_string(), unit.dimension().is_time() || unit.dimension().is_term());
    let is_symbol = name.contains(char::is_uppercase) || name == "%";
    match (data(&name, unit.size()), SPELLED_OUT.iter().find(|(own, _)| *own == name)) {
        (Some(text), _) => UnitWord { text, is_time, has_plural: false },
        (_, Some((_, text))) => UnitWord { text: (*text).into(), is_time, has_plural: is_time },
        _ if is_symbol => UnitWord { text: name, is_time, has_plural: false },
        _ => {
            let text: String = name.split('_').map(capitalised).collect();
            UnitWord {
                text: if is_time { text.trim_end_matches('s').into() } else { text },
                is_time,
                has_plural: true,
            }
        }
    }
}

/// The FOCUS name of the product of some units. Time comes last in the numerator, and the last factor is in the
/// plural.
pub fn focus_name<'a>(units: impl IntoIterator<Item = &'a Unit>) -> String {
    let (mut above, mut below) = (Vec::new(), Vec::new());
    for (unit, power) in units.into_iter().flat_map(Unit::factors) {
        (if power > 0 { &mut above } else { &mut below }).extend((0..power.abs()).map(|_| word(&unit)));
    }
    above.sort_by_key(|word| word.is_time);
    match above.last_mut() {
        None => above.push(UnitWord { text: "Units".into(), is_time: false, has_plural: false }),
        Some(UnitWord { text, has_plural: true, .. }) if !text.ends_with('s') => {
            let stem = text.strip_suffix('y').filter(|stem| !stem.ends_with(['a', 'e', 'o']));
            *text = stem.map_or(format!("{text}s"), |stem| format!("{stem}ies"));
        }
        Some(_) => {}
    }
    join(
        [join(above.iter().map(|word| &word.text), "-")]
            .into_iter()
            .chain(below.into_iter().map(|word| word.text)),
        "/",
    )
}
