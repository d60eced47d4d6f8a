//! What the title of a column that is not read says of it.

use crate::base::text::{fold, is_among};

/// What such a column may hold that changes an amount.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Unit,
    /// A number that each quantity is to be multiplied by.
    Scale,
    Currency,
    Zone,
    /// The time of day, beside a date.
    Clock,
    /// The identity of an event, so that a row which repeats one is a copy.
    EventId,
    /// Of an event or of something that lasts: only its values can tell.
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

/// These count the parts of a day, and are no clock.
const SLOTS: &str =
    "settlementperiod tradingperiod tradinginterval intervalnumber periodnumber halfhour quarterhour";

/// A length of time may be written like a clock.
const LENGTHS: &str = "duration length elapsed dauer offset runtime uptime wait";

/// What may stand before `unit` in the title of a column that is about any quantity.
const QUANTITIES: &str = "usage usageunit unitofmeasure quantity qty amount value volume measure measurement metric meter \
                          consumed consumption billing billed base";

/// After one of the words above, these leave the meaning as it is.
const FILLERS: &str = "of de di measure measurement mesure medida misura type name code symbol iso id label offset minutes seconds hours";

/// A `business unit` is no unit of measure.
const ORGANISATIONS: &str =
    "business org organization organisation organizational organisational admin cost rental housing";

const IDS: &str = "id uuid guid ulid uid identifier key ref reference no nr number";

/// What happens once.
const EVENTS: &str = "event evt idempotency idempotence dedup dedupe deduplication message msg request req transaction txn tx \
                      record row line entry log insert usage call cdr invocation reading payment transfer receipt purchase unique";

/// Who would get a bill of their own. A `user` is more often one of a customer's many.
const CUSTOMERS: &str =
    "customer cust client tenant subscriber org organization organisation company kunde kunden 客户";

/// What many events share.
const ENTITIES: &str = "user customer client account acct tenant org organization organisation company team member project \
                        workspace subscription contract plan product sku item price service app application api model session \
                        device host instance resource server node cluster meter site region zone location country domain \
                        bucket stream channel group batch invoice bill trace parent owner payer phone";

/// Their values may look like units or zones: `GB`, `MB`, `EST`, `hour`.
const LOOKALIKES: &str = "country countries nation land pays pais region state province territory location market geo origin \
                          destination city airport site locale language initials period interval granularity frequency resolution \
                          cycle cadence term window grain step department dept division team role";

/// The folded words of a title, parted at its separators and at its capitals.
pub fn words(title: &str) -> Vec<String> {
    let (mut spaced, mut last) = (String::new(), ' ');
    for own in title.chars() {
        spaced.extend((last.is_lowercase() && own.is_uppercase()).then_some(' '));
        spaced.push(own);
        last = own;
    }
    spaced.split(|c: char| !c.is_alphanumeric()).map(fold).filter(|word| !word.is_empty()).collect()
}

pub fn kind_of(title: &str) -> Option<Kind> {
    let words = words(title);
    let last = words.last().filter(|_| words.len() <= 8)?;
    let has = |list: &str, words: &[String]| words.iter().any(|word| is_among(word, list));
    // Titles run their words together at will, so each run of words is tried that only fillers follow.
    let first_filler = words.iter().rposition(|word| !is_among(word, FILLERS)).map_or(0, |at| at + 1);
    let ends_in = |list: &str| {
        (first_filler.max(1)..=words.len())
            .any(|end| (0..end).any(|start| is_among(&words[start..end].concat(), list)))
    };
    let whole = words.concat();
    let is_unit = ends_in(UNITS)
        || ["unitofmeasure", "unitofmeasurement", "usageunit", "unittype"]
            .iter()
            .any(|own| whole.ends_with(own));
    match () {
        () if is_unit => (!has(ORGANISATIONS, &words) && last != "id").then_some(Kind::Unit),
        () if is_among(&whole, CLOCKS) || is_among(&whole, SLOTS) => Some(Kind::Clock),
        () if ends_in(ZONES) => Some(Kind::Zone),
        () if ends_in(CURRENCIES) || whole.ends_with("currency") || whole == "currencycode" => {
            Some(Kind::Currency)
        }
        () if is_among(&whole, SCALES) || last == "multiplier" => Some(Kind::Scale),
        () => id_kind(&words),
    }
}

fn id_kind(words: &[String]) -> Option<Kind> {
    let (last, before) = words.split_last()?;
    // `eventid` is one word.
    let joined = last.strip_suffix("id").filter(|own| is_among(own, EVENTS) || is_among(own, ENTITIES));
    let subject = joined.or(before.last().map(String::as_str));
    match subject {
        _ if joined.is_none() && !is_among(last, IDS) => None,
        Some(subject) if is_among(subject, EVENTS) => Some(Kind::EventId),
        Some(subject) if is_among(subject, ENTITIES) => None,
        None if is_among(last, "uuid guid ulid") => Some(Kind::EventId),
        _ => Some(Kind::OtherId),
    }
}

/// The words of a unit's or a currency's title that say what it is the unit of: `wait` in `wait_unit`.
pub fn subject(title: &str) -> Vec<String> {
    let mut own = words(title.rsplit(['.', '/']).next().unwrap_or(title));
    own.retain(|word| ![UNITS, CURRENCIES, FILLERS].iter().any(|list| is_among(word, list)));
    own
}

pub fn is_any_quantity(word: &str) -> bool {
    is_among(word, QUANTITIES) || kind_of(word).is_some()
}

pub fn counts_slots(title: &str) -> bool {
    is_among(&fold(title), SLOTS)
}

pub fn names_length(title: &str) -> bool {
    words(title).iter().any(|word| is_among(word, LENGTHS))
}

/// Whether the title of a time says that it is an end, and if so whether that of an interval rather than of an event.
pub fn names_end(title: &str) -> Option<bool> {
    let words = words(title);
    let has = |list: &str| words.iter().any(|word| is_among(word, list));
    let is_of_interval = has("ending he hourending") || has("interval period hour");
    has("end ending ende until bis to he hourending").then_some(is_of_interval)
}

pub fn is_lookalike(title: &str) -> bool {
    words(title).iter().any(|word| is_among(word, LOOKALIKES))
}

/// `event` alone may hold the id of one, or its kind.
pub fn names_event(title: &str) -> bool {
    is_among(&fold(title), EVENTS)
}

/// `customer`, `tenant_id` or `Client Name`, and not `customer_tier` or `client_ip`.
pub fn names_customer(title: &str) -> bool {
    let name = fold(title.rsplit('/').next().unwrap_or(title));
    let mut endings = IDS.split(' ').chain(["", "name", "code", "slug", "nummer"]);
    endings.any(|ending| name.strip_suffix(ending).is_some_and(|subject| is_among(subject, CUSTOMERS)))
}

pub fn names_entity(title: &str) -> bool {
    words(title).iter().any(|word| is_among(word.strip_suffix("id").unwrap_or(word), ENTITIES))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn titles_are_judged_by_their_words() {
        for (titles, kind) in [
            (
                "UOM|Unit of Measure|UsageUnit|usage.unit|unit_type|Einheit|Unité de mesure|单位|UNITOFMEASURE",
                Some(Kind::Unit),
            ),
            ("tz|Time Zone|timeZoneId|utc_offset_minutes|meta.timezone", Some(Kind::Zone)),
            ("Ccy|BillingCurrency|currency_code|Währung", Some(Kind::Currency)),
            ("sample_rate|Meter Multiplier", Some(Kind::Scale)),
            ("event_id|eventId|EVENTID|Request ID|idempotency_key|uuid|meta.event.id", Some(Kind::EventId)),
            ("job_id|ref|external_id", Some(Kind::OtherId)),
            (
                "user_id|userid|api_key|Business Unit|unit_price|unit_id|community|zone|offset|paid|event|",
                None,
            ),
        ] {
            titles.split('|').for_each(|title| assert_eq!(kind_of(title), kind, "{title}"));
        }
    }
}
