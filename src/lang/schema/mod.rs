//! The schema of usage rows: their fields and values, and how the columns of a file are matched to them.

mod choices;
mod columns;
mod fault;
mod fields;
mod locations;

pub use choices::{Choices, Member};
pub use columns::{
    Binding, Decimal, Interval, Layout, Mapping, Slot, bind_named, columns_named, misfit_word, recognise,
    split_unit, time_alias,
};
pub use fault::Fault;
pub use fields::{Field, FieldId, FieldType, Measure, NumberType, Schema, Value};
pub use locations::{Area, Location, Locations};
