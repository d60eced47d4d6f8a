//! A ledger in each format.

mod data;
mod page;

pub use data::{document, write_csv, write_json};
pub use page::page;

use crate::base::num::Num;
use crate::engine::ledger::{Event, EventKind};

/// The account's debt at the time of a coming event, if a payment can avert the event.
fn to_pay(event: &Event) -> Option<Num> {
    let is_about_money = matches!(event.kind, EventKind::Overdue | EventKind::Stage(_)) && !event.is_of_term;
    is_about_money.then(|| -&event.balance)
}
