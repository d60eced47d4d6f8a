//! Writes the lookup tables from spellings to choices and places. Pricing reads each spelling again, and checks that
//! the query understood it.

use std::collections::{BTreeMap, BTreeSet};

use super::QueryWriter;
use super::dialect::{case, when, wrapped};
use crate::base::text::{join, normalize_name};
use crate::lang::schema::{Field, FieldType, Location, Schema, Value};

/// The first character of the name that the query gives to a cell that is in no lookup table.
pub const UNLISTED: char = '?';

/// The query's name for a choice or a place. A region gets a prefix, since it may have the name of one of its places.
pub fn name_in_query(schema: &Schema, value: &Value) -> String {
    let lead = if matches!(value, Value::Place(Location::Area(_))) { "all of " } else { "" };
    format!("{lead}{}", schema.name_of(value))
}

/// A spelling's lookup key: as much of the normalisation of names as both engines can do.
fn lookup_key(text: &str) -> String {
    text.to_lowercase().replace('&', "and").replace(|c: char| !c.is_alphanumeric() && !"+#".contains(c), "")
}

/// The value for each lookup key, and the spellings that must match exactly because they share a key with another
/// value.
fn meanings(schema: &Schema, field: &Field) -> (BTreeMap<String, Value>, BTreeSet<String>) {
    let known: Vec<&str> = match &field.ty {
        FieldType::Choice(choices) => {
            let own = choices.members().iter().flat_map(|member| member.spellings()).map(|own| &**own);
            own.chain(["true", "false", "y", "n", "1", "0"]).collect()
        }
        _ => {
            let areas = schema.locations.areas.iter().flat_map(|area| &area.spellings);
            schema.locations.gazetteer.spellings().chain(areas).map(|own| &**own).collect()
        }
    };
    let mut alike: BTreeMap<String, BTreeMap<String, Value>> = BTreeMap::new();
    for spelling in known
        .iter()
        .flat_map(|own| [own.to_string(), own.to_lowercase(), own.to_uppercase(), normalize_name(own)])
    {
        if let Ok(value) = field.read(&spelling, None, &schema.locations) {
            alike.entry(lookup_key(&spelling)).or_default().insert(spelling, value);
        }
    }
    let (mut meanings, mut exact) = (BTreeMap::new(), BTreeSet::new());
    for (key, spellings) in alike {
        if spellings.values().collect::<BTreeSet<_>>().len() > 1 {
            exact.extend(spellings.keys().cloned());
            meanings.extend(spellings.into_iter().map(|(spelling, value)| (format!("={spelling}"), value)));
        } else {
            meanings.extend(spellings.into_values().next().map(|value| (key, value)));
        }
    }
    (meanings, exact)
}

impl QueryWriter<'_> {
    pub(super) fn look_up_names(&mut self) {
        let (plan, dialect, schema) = (self.plan, self.dialect, &self.plan.job.tariff.schema);
        let (mut tables, mut joins, mut found) = (Vec::new(), String::new(), Vec::new());
        for (id, listed) in plan.fields.iter().filter_map(|id| Some((*id, plan.names(*id)?))) {
            let (stem, (meanings, exact)) = (self.stem(id), meanings(schema, &schema.fields[id]));
            let cell = format!("{stem}_cell");
            let lookup_key =
                dialect.without(&format!("replace(lower({cell}), '&', 'and')"), "[^\\p{L}\\p{N}+#]");
            let exact = (!exact.is_empty()).then(|| join(exact.iter().map(|own| dialect.text(own)), ", "));
            let exact = exact.map(|all| (format!("{cell} IN ({all})"), format!("'=' || {cell}")));
            let key = self.column(format!("{stem}_key"), case(exact, Some(&lookup_key)));
            let row = |value: &Value| {
                let keys: Vec<_> = meanings
                    .iter()
                    .filter(|(_, own)| *own == value)
                    .map(|(key, _)| dialect.text(key))
                    .collect();
                (!keys.is_empty()).then(|| {
                    format!("({}, {})", dialect.text(&name_in_query(schema, value)), dialect.list(keys))
                })
            };
            let mut rows: Vec<String> = listed.iter().filter_map(row).collect();
            rows.resize(rows.len().max(1), format!("('{UNLISTED}', {})", dialect.list(["''"])));
            let table = format!("{stem}_names");
            let spellings = dialect.each("spellings");
            let body = format!(
                "SELECT name, {spellings} AS spelling FROM (VALUES\n  {}\n) AS known(name, spellings)",
                wrapped(rows)
            );
            joins += &format!("\nLEFT JOIN _{table} ON _{table}.spelling = {key}");
            found.push((
                id,
                when(
                    format!("{cell} IS NOT NULL"),
                    format!("coalesce(_{table}.name, '{UNLISTED}' || {key})"),
                ),
            ));
            tables.push((table, body));
        }
        if tables.is_empty() {
            return;
        }
        self.end_step("spelt", "Choices and places, without case, spaces and punctuation.");
        tables.iter().for_each(|(name, body)| self.add_step(name, "", body));
        for (id, sql) in found {
            let name = self.column(format!("{}_name", self.stem(id)), sql);
            self.field_columns.entry(id).or_default().name = Some(name);
        }
        let body = format!("SELECT _spelt.*,\n{}\nFROM _spelt{joins}", self.take_columns());
        self.add_step("named", "", &body);
    }
}
