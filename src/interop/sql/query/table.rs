//! The SQL that reads the source table: a named table, or Parquet files. An engine must read the files that `eval`
//! would, or stop.

use super::dialect::{Dialect, case};
use crate::base::diag::{Code, Diagnostic};
use crate::base::text::quote;

/// The source table, as `--table`, `--dialect` and `--places` describe it.
pub struct WarehouseTable {
    pub dialect: Dialect,
    pub name: String,
    /// The decimal places of some fields.
    pub places: Vec<(String, String)>,
}

pub fn bad_call(message: String, help: &str) -> Diagnostic {
    Diagnostic::new(Code::BadCall, message).with_help(help)
}

impl WarehouseTable {
    pub(super) fn quoted(&self, name: &str) -> Result<String, Diagnostic> {
        let refusal =
            || bad_call(format!("{} cannot be a name in a query", quote(name)), "give it another in a view");
        self.dialect.name(name).ok_or_else(refusal)
    }

    fn is_path(&self) -> bool {
        (self.name.contains('/') || self.name.ends_with(".parquet")) && !self.name.starts_with('"')
    }

    /// The table as it stands after `FROM`.
    pub(super) fn reference(&self) -> Result<String, Diagnostic> {
        let (name, dialect) = (&self.name, self.dialect);
        if [".csv", ".tsv", ".json", ".jsonl", ".gz"].iter().any(|extension| name.ends_with(extension)) {
            let help = "read it as text in a view, and name that; or rate it with `tariff eval`";
            return Err(bad_call(format!("{} is neither a table nor Parquet", quote(name)), help));
        }
        Ok(match dialect {
            _ if !self.is_path() => self.dotted()?,
            Dialect::Spark => format!("parquet.{} WITH (mergeSchema = 'true')", self.quoted(name)?),
            Dialect::DuckDb if !name.ends_with('/') => {
                format!(
                    "read_parquet({}, union_by_name = true, hive_types_autocast = false)",
                    dialect.text(name)
                )
            }
            // A folder is read without hidden files, and without what a failed job leaves in `_temporary`.
            Dialect::DuckDb => format!(
                "(SELECT * EXCLUDE (_file)\n  FROM read_parquet({}, union_by_name = true, hive_types_autocast = false, filename = '_file')\n  WHERE NOT (starts_with(_file, {folder}) AND regexp_matches(substr(_file, length({folder})), '/[._~]')))",
                dialect.text(&format!("{name}**/[!._~]*")),
                folder = dialect.text(name)
            ),
        })
    }

    /// Conditions that stop Spark where it would silently go wrong: outside ANSI mode, where an overflow is NULL, and
    /// where it would skip folders.
    pub(super) fn guards(&self) -> Result<Vec<String>, Diagnostic> {
        let mut guards = vec![(
            "typeof(coalesce(1, '1')) = 'string'".to_owned(),
            "this query needs spark.sql.ansi.enabled=true",
        )];
        if self.is_path() {
            let files = format!("SELECT count(*) FROM binaryFile.{}", self.quoted(&self.name)?);
            let skips = format!("({files} WITH (recursiveFileLookup = 'true'))\n  > ({files})");
            guards.push((
                skips,
                "Spark would skip the files in folders that are not named like day=1: name a view of all",
            ));
        }
        let guard = |(is_wrong, message): (String, &str)| {
            case([(is_wrong, format!("raise_error('{message}')"))], Some("TRUE"))
        };
        Ok(self.dialect.pick(Vec::new(), guards.into_iter().map(guard).collect()))
    }

    /// The SQL for a column of names. It stops Spark from reading the partition folder `account=007` as 7.
    pub(super) fn names(&self, title: &str, column: &str) -> String {
        if self.dialect == Dialect::DuckDb || !self.is_path() {
            return column.into();
        }
        let folder = format!(
            "substring_index(substring_index(lower(_metadata.file_path), {}, -1), '/', 1)",
            self.dialect.text(&format!("/{}=", title.to_lowercase()))
        );
        let is_changed = format!(
            "typeof({column}) <> 'string'\n  AND {folder} RLIKE '^[-+.%0-9]'\n  AND {folder} <> CAST({column} AS STRING)"
        );
        let message =
            "raise_error('this query needs spark.sql.sources.partitionColumnTypeInference.enabled=false')";
        case([(is_changed, message)], Some(column))
    }

    /// The SQL for the titles of the table's columns, percent-encoded and joined by slashes. Spark gives NULL for an
    /// empty table.
    pub(super) fn columns(&self) -> Result<String, Diagnostic> {
        let (dialect, table) = (self.dialect, self.reference()?);
        if dialect == Dialect::DuckDb {
            return Ok(format!(
                "(SELECT string_agg(url_encode(column_name), '/') FROM (DESCRIBE FROM {table}))"
            ));
        }
        let flat = (0..4).fold("substr(typeof(struct(*)), 8)".into(), |types: String, _| {
            dialect.without(&types, "<[^<>]*>")
        });
        let names = format!("regexp_extract_all({flat},\n    '(?:^|,)([^,:]+):')");
        Ok(format!(
            "(SELECT array_join({}, '/')\n    FROM {table} LIMIT 1)",
            dialect.map(&names, "url_encode(x)")
        ))
    }

    /// The table's name with each part quoted. Dots separate the parts, and a part may be in double quotes.
    fn dotted(&self) -> Result<String, Diagnostic> {
        let (mut parts, mut rest) = (Vec::new(), Some(self.name.as_str()));
        while let Some(text) = rest {
            let quoted = text.strip_prefix('"').and_then(|text| {
                text.split_once("\".")
                    .map(|(part, rest)| (part, Some(rest)))
                    .or(text.strip_suffix('"').map(|part| (part, None)))
            });
            let part;
            (part, rest) = quoted
                .or(text.split_once('.').map(|(part, rest)| (part, Some(rest))))
                .unwrap_or((text, None));
            parts.push(self.quoted(part)?);
        }
        Ok(parts.join("."))
    }
}
