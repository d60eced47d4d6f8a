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

pub use binding::{Binding, DecimalConvention, bind_named};
pub use choices::{ChoiceMember, Choices};
pub use fault::Fault;
pub use fields::{Field, FieldId, FieldType, Measure, NumberType, Schema, Value};
pub use layout::Layout;
pub use locations::{Area, Location, Locations};
pub use mapping::{Mapping, RowInterval};
pub use slot::Slot;
pub use titles::{columns_named, conflicting_unit_word, recognise, split_unit, time_alias};
