//! Guesses from its title what an unread column holds.

use crate::base::text::{is_in_word_list, normalize_name};

/// What an unread column may hold that could change an amount.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum UnreadKind {
    Unit,
    /// A number that each quantity is to be multiplied by.
    Scale,
    Currency,
    Zone,
    /// The time of day, beside a date.
    Clock,
    /// The id of an event, so that a row which repeats an id is a duplicate.
    EventId,
    /// An id of an event or of something that lasts. Only the column's values can tell which.
    OtherId,
}

const UNITS: &str = "unit units uom einheit masseinheit maßeinheit mengeneinheit unite unidad unidade unita eenheid satuan \
                     单位 單位 単位 단위 единица";
const SCALES: &str =
    "multiplier scale scalefactor scalingfactor samplerate samplingrate poweroftenmultiplier";
const CURRENCIES: &str =
    "currency ccy curr cur wahrung waehrung devise moneda moeda valuta 币种 货币 通貨 통화 валюта";
const ZONES: &str =
    "timezone tz tzid utcoffset gmtoffset timeoffset zeitzone fuseauhoraire zonahoraria 时区 タイムゾーン";

const CLOCKS: &str = "hour hr hourofday hourending he hourbeginning hourstarting clock timeofday uhrzeit stunde heure hora ora";

/// Titles of columns that number the parts of a day instead of giving a clock.
const SLOTS: &str =
    "settlementperiod tradingperiod tradinginterval intervalnumber periodnumber halfhour quarterhour";

/// Words for a duration, whose values may be written like a clock.
const LENGTHS: &str = "duration length elapsed dauer offset runtime uptime wait";

/// Words that may stand before `unit` in the title of a column that applies to any quantity.
const QUANTITIES: &str = "usage usageunit unitofmeasure quantity qty amount value volume measure measurement metric meter \
                          consumed consumption billing billed base";

/// Words that do not change the kind of a title when they end it, as in `currency_code`.
const FILLERS: &str = "of de di measure measurement mesure medida misura type name code symbol iso id label offset minutes seconds hours";

/// Words that make `unit` an organisation, as in `business unit`.
const ORGANISATIONS: &str =
    "business org organization organisation organizational organisational admin cost rental housing";

const IDS: &str = "id uuid guid ulid uid identifier key ref reference no nr number";

/// Words for something that happens once, whose id is an event's id.
const EVENTS: &str = "event evt idempotency idempotence dedup dedupe deduplication message msg request req transaction txn tx \
                      record row line entry log insert usage call cdr invocation reading payment transfer receipt purchase unique";

/// Words for someone who would get a bill of their own. `user` is not among them, since one customer usually has many.
const CUSTOMERS: &str =
    "customer cust client tenant subscriber org organization organisation company kunde kunden 客户";

/// Words for something that many events share, whose id is no event's id.
const ENTITIES: &str = "user customer client account acct tenant org organization organisation company team member project \
                        workspace subscription contract plan product sku item price service app application api model session \
                        device host instance resource server node cluster meter site region zone location country domain \
                        bucket stream channel group batch invoice bill trace parent owner payer phone";

/// Words in the titles of columns whose values only look like units or zones: `GB`, `MB`, `EST`, `hour`.
const LOOKALIKES: &str = "country countries nation land pays pais region state province territory location market geo origin \
                          destination city airport site locale language initials period interval granularity frequency resolution \
                          cycle cadence term window grain step department dept division team role";

/// The normalised words of a title, split at separators and at camel-case capitals.
pub fn words(title: &str) -> Vec<String> {
    let (mut spaced, mut last) = (String::new(), ' ');
    for own in title.chars() {
        spaced.extend((last.is_lowercase() && own.is_uppercase()).then_some(' '));
        spaced.push(own);
        last = own;
    }
    spaced.split(|c: char| !c.is_alphanumeric()).map(normalize_name).filter(|word| !word.is_empty()).collect()
}

/// The kind of column that a title suggests, if any.
pub fn kind_of(title: &str) -> Option<UnreadKind> {
    let words = words(title);
    let last = words.last().filter(|_| words.len() <= 8)?;
    let has = |list: &str, words: &[String]| words.iter().any(|word| is_in_word_list(word, list));
    // A title may split a word, as `Time Zone` does, so each run of words that only fillers follow is tried as one
    // word.
    let first_filler = words.iter().rposition(|word| !is_in_word_list(word, FILLERS)).map_or(0, |at| at + 1);
    let ends_in = |list: &str| {
        (first_filler.max(1)..=words.len())
            .any(|end| (0..end).any(|start| is_in_word_list(&words[start..end].concat(), list)))
    };
    let whole = words.concat();
    let is_unit = ends_in(UNITS)
        || ["unitofmeasure", "unitofmeasurement", "usageunit", "unittype"]
            .iter()
            .any(|own| whole.ends_with(own));
    match () {
        () if is_unit => (!has(ORGANISATIONS, &words) && last != "id").then_some(UnreadKind::Unit),
        () if is_in_word_list(&whole, CLOCKS) || is_in_word_list(&whole, SLOTS) => Some(UnreadKind::Clock),
        () if ends_in(ZONES) => Some(UnreadKind::Zone),
        () if ends_in(CURRENCIES) || whole.ends_with("currency") || whole == "currencycode" => {
            Some(UnreadKind::Currency)
        }
        () if is_in_word_list(&whole, SCALES) || last == "multiplier" => Some(UnreadKind::Scale),
        () => id_kind(&words),
    }
}

fn id_kind(words: &[String]) -> Option<UnreadKind> {
    let (last, before) = words.split_last()?;
    // A title such as `eventid` has its subject and `id` in one word.
    let joined =
        last.strip_suffix("id").filter(|own| is_in_word_list(own, EVENTS) || is_in_word_list(own, ENTITIES));
    let subject = joined.or(before.last().map(String::as_str));
    match subject {
        _ if joined.is_none() && !is_in_word_list(last, IDS) => None,
        Some(subject) if is_in_word_list(subject, EVENTS) => Some(UnreadKind::EventId),
        Some(subject) if is_in_word_list(subject, ENTITIES) => None,
        None if is_in_word_list(last, "uuid guid ulid") => Some(UnreadKind::EventId),
        _ => Some(UnreadKind::OtherId),
    }
}

/// The words in the title of a unit or currency column that name its quantity: `wait` in `wait_unit`.
pub fn subject(title: &str) -> Vec<String> {
    let mut own = words(title.rsplit(['.', '/']).next().unwrap_or(title));
    own.retain(|word| ![UNITS, CURRENCIES, FILLERS].iter().any(|list| is_in_word_list(word, list)));
    own
}

pub fn is_any_quantity(word: &str) -> bool {
    is_in_word_list(word, QUANTITIES) || kind_of(word).is_some()
}

pub fn counts_slots(title: &str) -> bool {
    is_in_word_list(&normalize_name(title), SLOTS)
}

pub fn names_length(title: &str) -> bool {
    words(title).iter().any(|word| is_in_word_list(word, LENGTHS))
}

/// `Some` if the title of a time column says that it is an end. The flag says that it is the end of an interval instead
/// of an event.
pub fn names_end(title: &str) -> Option<bool> {
    let words = words(title);
    let has = |list: &str| words.iter().any(|word| is_in_word_list(word, list));
    let is_of_interval = has("ending he hourending") || has("interval period hour");
    has("end ending ende until bis to he hourending").then_some(is_of_interval)
}

pub fn is_lookalike(title: &str) -> bool {
    words(title).iter().any(|word| is_in_word_list(word, LOOKALIKES))
}

/// Whether a title is only a word such as `event`. Such a column may hold an event's id, or its type.
pub fn names_event(title: &str) -> bool {
    is_in_word_list(&normalize_name(title), EVENTS)
}

/// Whether a title is like `customer`, `tenant_id` or `Client Name`, and not like `customer_tier` or `client_ip`.
pub fn names_customer(title: &str) -> bool {
    let name = normalize_name(title.rsplit('/').next().unwrap_or(title));
    let mut endings = IDS.split(' ').chain(["", "name", "code", "slug", "nummer"]);
    endings.any(|ending| name.strip_suffix(ending).is_some_and(|subject| is_in_word_list(subject, CUSTOMERS)))
}

pub fn names_entity(title: &str) -> bool {
    words(title).iter().any(|word| is_in_word_list(word.strip_suffix("id").unwrap_or(word), ENTITIES))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn titles_are_judged_by_their_words() {
        for (titles, kind) in [
            (
                "UOM|Unit of Measure|UsageUnit|usage.unit|unit_type|Einheit|Unité de mesure|单位|UNITOFMEASURE",
                Some(UnreadKind::Unit),
            ),
            ("tz|Time Zone|timeZoneId|utc_offset_minutes|meta.timezone", Some(UnreadKind::Zone)),
            ("Ccy|BillingCurrency|currency_code|Währung", Some(UnreadKind::Currency)),
            ("sample_rate|Meter Multiplier", Some(UnreadKind::Scale)),
            (
                "event_id|eventId|EVENTID|Request ID|idempotency_key|uuid|meta.event.id",
                Some(UnreadKind::EventId),
            ),
            ("job_id|ref|external_id", Some(UnreadKind::OtherId)),
            (
                "user_id|userid|api_key|Business Unit|unit_price|unit_id|community|zone|offset|paid|event|",
                None,
            ),
        ] {
            titles.split('|').for_each(|title| assert_eq!(kind_of(title), kind, "{title}"));
        }
    }
}
