//! The library's public face. Whatever is public here is promised for good.

mod quoter;
mod rating;
mod tariff;

pub use quoter::Quoter;
pub use rating::Rating;
pub use tariff::Tariff;
