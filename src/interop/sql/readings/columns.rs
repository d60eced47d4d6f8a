//! Checks that the query read every column of the table that `eval` would have read. The query could match only exact
//! titles.

use crate::base::diag::{Code, Diagnostic, Error};
use crate::base::text::{quote, quoted_list, suggest};
use crate::input::{ROLES, Reshape, UnreadKind, kind_of};
use crate::interop::sql::format::Heading;
use crate::interop::sql::plan::QueryPlan;
use crate::interop::sql::query::{column_of, path_of};
use crate::lang::schema::{Layout, Mapping, Schema, Slot, Value, recognise};

/// The result of the check.
pub struct ColumnCheck {
    pub notes: Vec<Diagnostic>,
    /// For each field, whether the table has a column for it.
    pub has_field: Vec<bool>,
}

/// The `--map` that the query was written with.
fn mapping(schema: &Schema, heading: &Heading) -> Mapping {
    let column = |name: &str| heading.flags.mapped.get(name).map(|wanted| column_of(wanted).to_owned());
    Mapping {
        renames: Slot::all(schema).filter_map(|(slot, name)| Some((slot, column(name)?))).collect(),
        roles: ROLES
            .into_iter()
            .filter_map(|role| Some((role, column(role).filter(String::is_empty)?)))
            .collect(),
        ..Mapping::default()
    }
}

/// The table's titles, with each mapped column named after its field.
fn header(schema: &Schema, Mapping { renames, .. }: &Mapping, columns: &[String]) -> Vec<String> {
    let is_free = |title: &&String| {
        let own = recognise(schema, title).map(|(slot, _)| slot);
        renames
            .iter()
            .all(|(slot, column)| column.to_lowercase() != title.to_lowercase() && own != Some(*slot))
    };
    let fed =
        renames.iter().filter(|(_, column)| !column.is_empty()).map(|(slot, _)| slot.name(schema).into());
    columns.iter().filter(is_free).cloned().chain(fed).collect()
}

/// The table's titles, less the structs whose fields are mapped. Fails if the table has neither such a struct nor a
/// column with the dotted title, which the query cannot notice.
fn without_structs(heading: &Heading) -> Result<Vec<String>, Diagnostic> {
    let is = |title: &str, name: &str| title.to_lowercase() == name.to_lowercase();
    let mut columns = heading.columns.clone();
    for (name, wanted) in heading.flags.mapped.iter().filter(|_| !heading.columns.is_empty()) {
        let Some(root) = path_of(wanted).first().copied() else { continue };
        if !heading.columns.iter().any(|title| is(title, root) || is(title, column_of(wanted))) {
            let message =
                format!("the table has no column {} to read `{name}` from", quote(column_of(wanted)));
            let help = suggest(root, heading.columns.iter().map(String::as_str), "the columns are");
            return Err(Diagnostic::new(Code::BadColumn, message).with_help(help));
        }
        columns.retain(|title| !is(title, root));
    }
    Ok(columns)
}

/// Fails if `eval` would have reshaped the table, as it does one with a column of units or of metrics.
fn refuse_other_shapes(schema: &Schema, mapping: &Mapping, columns: &[String]) -> Result<(), Diagnostic> {
    let absorbed = Reshape::absorbed(schema, mapping.clone(), columns).map_err(|fault| fault.diagnostic())?;
    let titles = quoted_list(absorbed.iter().map(|column| &columns[*column]), "and");
    let help = "it needs a column for each field, in one unit. Name a view of that shape; `--map unit=` or `--map metric=` says that such a column means something else";
    let refusal =
        Diagnostic::new(Code::BadColumn, format!("the query did not read {titles}, as `eval` would"));
    if absorbed.is_empty() { Ok(()) } else { Err(refusal.with_help(help)) }
}

fn unread(code: Code, name: &str, title: &str) -> Diagnostic {
    let column = if title.ends_with([')', ']']) { format!("\"{title}\"") } else { title.into() };
    Diagnostic::new(code, format!("the query did not read the column {}", quote(title))).with_help(format!(
        "if it is `{name}`, make the query again with `--map '{name}={column}'`, and else with `--map {name}=`"
    ))
}

/// A warning for an unread column whose title suggests that it could change an amount. Its values are not in the
/// readings.
fn suspect(plan: &QueryPlan, heading: &Heading, title: &str) -> Option<Diagnostic> {
    let tariff = plan.job.tariff;
    let mut numbers = plan.fields.iter().filter_map(|id| tariff.schema.fields[*id].number());
    let (role, remedy) = match kind_of(title)? {
        UnreadKind::EventId => {
            ("id", format!("if copies of a row share it, make the query again with `--map id={title}`"))
        }
        UnreadKind::Unit | UnreadKind::Scale => {
            ("unit", "if it scales a number, convert that in a view".into())
        }
        UnreadKind::Zone => ("timezone", "if the times are in its zones, convert them in a view".into()),
        UnreadKind::Currency if numbers.any(|own| own.unit.dimension() == tariff.currency.dimension()) => {
            ("currency", format!("if some amounts are not in {}, convert them in a view", tariff.currency))
        }
        UnreadKind::Currency | UnreadKind::Clock | UnreadKind::OtherId => return None,
    };
    let has_ids = heading.columns.iter().any(|own| own.eq_ignore_ascii_case("id"));
    let is_answered = heading.flags.mapped.contains_key(role) || (role == "id" && has_ids);
    let warning =
        Diagnostic::new(Code::UnknownColumn, format!("the query did not read the column {}", quote(title)));
    (!is_answered).then(|| warning.with_help(format!("{remedy}. Otherwise add `--map {role}=` to the query")))
}

pub fn check(plan: &QueryPlan, heading: &Heading) -> Result<ColumnCheck, Error> {
    let (schema, flags) = (&plan.job.tariff.schema, &heading.flags);
    let mapping = mapping(schema, heading);
    refuse_other_shapes(schema, &mapping, &heading.columns)?;
    let header = header(schema, &mapping, &without_structs(heading)?);
    // Pretend that these have defaults. If the table lacks them, its rows come back as bad rows.
    let needed = [Slot::Time].into_iter().chain(schema.resource.map(Slot::Field));
    let filled =
        Mapping { defaults: needed.map(|slot| (slot, Value::Bool(true))).collect(), ..Mapping::default() };
    let layout = Layout::new(schema, &header, &filled)
        .map_err(|faults| Error::new(faults.iter().map(|(_, fault)| fault.diagnostic()).collect()))?;
    let is_needed = |slot: &Slot| {
        !flags.mapped.contains_key(slot.name(schema))
            && !matches!(slot, Slot::Field(id) if !plan.fields.contains(id))
    };
    let (mut errors, mut notes, mut unknown) = (Vec::new(), Vec::new(), Vec::new());
    for binding in &layout.bindings {
        let (name, title) = (binding.slot.name(schema), &header[binding.column]);
        if is_needed(&binding.slot) && !title.eq_ignore_ascii_case(name) {
            errors.push(unread(Code::BadColumn, name, title));
        } else if flags.defaults.contains_key(name) {
            let message = format!("`--default {name}` was not used, since the table has that column");
            notes.push(
                Diagnostic::new(Code::UnknownColumn, message)
                    .with_help("it fills a column that all files lack, not empty cells"),
            );
        }
    }
    if !errors.is_empty() {
        return Err(Error::new(errors));
    }
    for (column, near) in &layout.unknown {
        let title = &header[*column];
        let misspelt =
            near.filter(is_needed).map(|slot| unread(Code::UnknownColumn, slot.name(schema), title));
        match misspelt.or_else(|| suspect(plan, heading, title)) {
            Some(warning) => notes.push(warning),
            None => unknown.push(title),
        }
    }
    if !unknown.is_empty() {
        let message = format!("columns that the tariff does not know: {}", quoted_list(unknown, "and"));
        notes.push(Diagnostic::new(Code::UnusedColumns, message));
    }
    let has_field = (0..schema.fields.len()).map(|id| layout.column(Slot::Field(id)).is_some()).collect();
    Ok(ColumnCheck { notes, has_field })
}
