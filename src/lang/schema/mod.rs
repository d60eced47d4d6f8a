//! The schema of usage rows: their fields and values, and how the columns of a file are matched to them.

mod binding;
mod choices;
mod fault;
mod fields;
mod layout;
mod locations;
mod mapping;
mod slot;
mod titles;

pub use binding::{Binding, Decimal, bind_named};
pub use choices::{Choices, Member};
pub use fault::Fault;
pub use fields::{Field, FieldId, FieldType, Measure, NumberType, Schema, Value};
pub use layout::Layout;
pub use locations::{Area, Location, Locations};
pub use mapping::{Interval, Mapping};
pub use slot::Slot;
pub use titles::{columns_named, misfit_word, recognise, split_unit, time_alias};
