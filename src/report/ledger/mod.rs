//! A ledger in each format.

mod data;
mod page;

pub use data::{document, write_csv, write_json};
pub use page::page;

use crate::base::num::Num;
use crate::engine::ledger::{Event, Happening};

/// What must be paid by the time of a coming event to avert it: more than this.
fn to_pay(event: &Event) -> Option<Num> {
    let is_about_money = matches!(event.kind, Happening::Overdue | Happening::Stage(_)) && !event.is_of_term;
    is_about_money.then(|| -&event.balance)
}
