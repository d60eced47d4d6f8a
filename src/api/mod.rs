//! The library's public face. Whatever is public here is promised for good.

mod rating;
mod tariff;

pub use rating::Rating;
pub use tariff::Tariff;
