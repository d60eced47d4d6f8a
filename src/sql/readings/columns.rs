//! Holds the table's columns against what `eval` would read from them. The query could go only by exact names.

use crate::diag::{Code, Diagnostic, Error};
use crate::sql::format::Heading;
use crate::sql::plan::Plan;
use crate::text::{quote, quoted_list};
use crate::usage::{Layout, Mapping, Schema, Slot, Value, recognise};

pub struct Columns {
    pub notes: Vec<Diagnostic>,
    pub has_field: Vec<bool>,
}

/// The columns, with those that `--map` names called after their fields.
fn header(schema: &Schema, Heading { mapped, columns, .. }: &Heading) -> Vec<String> {
    let is_free = |title: &&String| {
        !mapped.values().any(|own| own.to_lowercase() == title.to_lowercase())
            && !recognise(schema, title).is_some_and(|(slot, _)| mapped.contains_key(slot.name(schema)))
    };
    let fed = mapped.iter().filter(|(_, column)| !column.is_empty()).map(|(name, _)| name);
    columns.iter().filter(is_free).chain(fed).cloned().collect()
}

pub fn check(plan: &Plan, heading: &Heading) -> Result<Columns, Error> {
    let schema = &plan.job.tariff.schema;
    let header = header(schema, heading);
    // Rows that lack these come back as bad rows.
    let needed = [Slot::Time].into_iter().chain(schema.resource.map(Slot::Field));
    let mapping =
        Mapping { defaults: needed.map(|slot| (slot, Value::Bool(true))).collect(), ..Mapping::default() };
    let layout = Layout::new(schema, &header, &mapping)
        .map_err(|faults| Error::new(faults.iter().map(|(_, fault)| fault.diagnostic()).collect()))?;
    let is_needed = |slot: &Slot| {
        !heading.mapped.contains_key(slot.name(schema))
            && !matches!(slot, Slot::Field(id) if !plan.fields.contains(id))
    };
    let unread = |code, slot: Slot, title: &str| {
        let name = slot.name(schema);
        let column = if title.ends_with([')', ']']) { format!("\"{title}\"") } else { title.into() };
        Diagnostic::new(code, format!("the query did not read the column {}", quote(title))).with_help(format!(
            "if it is `{name}`, make the query again with `--map '{name}={column}'`, and else with `--map {name}=`"
        ))
    };
    let missed = layout.bindings.iter().map(|binding| (binding.slot, &header[binding.column]));
    let missed =
        missed.filter(|(slot, title)| is_needed(slot) && !title.eq_ignore_ascii_case(slot.name(schema)));
    let errors: Vec<Diagnostic> = missed.map(|(slot, title)| unread(Code::BadColumn, slot, title)).collect();
    if !errors.is_empty() {
        return Err(Error::new(errors));
    }
    let (mut notes, mut unknown) = (Vec::new(), Vec::new());
    for (column, near) in &layout.unknown {
        match near.filter(is_needed) {
            Some(slot) => notes.push(unread(Code::UnknownColumn, slot, &header[*column])),
            None => unknown.push(&header[*column]),
        }
    }
    if !unknown.is_empty() {
        let message = format!("columns that the tariff does not know: {}", quoted_list(unknown, "and"));
        notes.push(Diagnostic::new(Code::UnusedColumns, message));
    }
    let has_field = (0..schema.fields.len()).map(|id| layout.column(Slot::Field(id)).is_some()).collect();
    Ok(Columns { notes, has_field })
}
