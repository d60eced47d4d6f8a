//! The JSON of a balances file. Users keep such files, so every release must read this shape.
//!
//! Numbers are exact texts and times are RFC 3339. The names of the structs appear in the messages for a
//! malformed file.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

pub const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct File {
    pub format: u32,
    pub tariff: String,
    pub currency: String,
    pub as_of: String,
    pub accounts: Vec<Account>,
}

#[derive(Serialize, Deserialize, Default)]
#[serde(deny_unknown_fields, default)]
pub struct Account {
    pub account: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub balance: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub overdue_since: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub stopped: Vec<Stopped>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub terms: Vec<Term>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub spent: BTreeMap<String, String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub alerts: Vec<String>,
    pub packs: Vec<Purchase>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Stopped {
    pub resource: String,
    pub for_good: bool,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Term {
    pub resource: String,
    pub field: String,
    pub from: String,
    /// In the unit of `field`.
    pub length: String,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Purchase {
    pub pack: String,
    pub keys: BTreeMap<String, String>,
    pub bought: String,
    pub valid_from: String,
    pub valid_until: Option<String>,
    pub unit: String,
    pub size: String,
    pub next_fill: Option<String>,
    pub fills: Vec<Remainder>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Remainder {
    pub from: String,
    pub until: Option<String>,
    pub left: String,
}
