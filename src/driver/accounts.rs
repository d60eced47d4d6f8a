//! Reads the accounts file, which gives each account its options and the dates on which they change.

use std::collections::BTreeMap;

use super::Source;
use super::options::{option_declarations, parse_option};
use super::side_file::read_table;
use crate::base::diag::{Code, Diagnostic, Error};
use crate::base::text::{Name, closest, normalize_name, quote, quoted_list};
use crate::base::time::Instant;
use crate::engine::batch::Faults;
use crate::engine::{Contracts, Profile};
use crate::input::{ColumnContent, ReadOptions, SourceInfo, Table, TableRow};
use crate::lang::ir::{Tariff, Type};
use crate::lang::schema::{Value, split_unit};

/// The titles of columns that only describe a customer. Leaving such a column unread gets advice, not a
/// warning.
const CONTACT_COLUMNS: &str = "name company companyname customer customername email address phone contact note notes comment description";

/// What a column of the accounts file holds.
enum AccountsColumn {
    Account,
    From,
    /// The option that the column sets, and the unit in its title.
    Option(Name, Option<String>),
    Unknown,
}

/// Adds the rows of an accounts file to `contracts`, and returns the warnings and advice about the file.
pub fn read_accounts(
    tariff: &Tariff,
    source: Source,
    hints: &ReadOptions,
    contracts: &mut Contracts,
) -> Result<Vec<Diagnostic>, Error> {
    let holds = |title: &str| {
        let option = option_declarations(tariff, split_unit(title).map_or(title, |(name, _)| name));
        match (option.ok().map(|found| &found[0].ty), normalize_name(title).as_str()) {
            (Some(Type::Number(unit)), _) => {
                Some(if unit.is_date() { ColumnContent::Times } else { ColumnContent::Numbers })
            }
            (None, "from") => Some(ColumnContent::Times),
            (Some(_), _) | (None, "account") => Some(ColumnContent::Words),
            (None, _) => None,
        }
    };
    let (table, notes) = read_table(source, hints, &holds)?;
    let info = SourceInfo::new(&table.name, &table.style);
    let (columns, more_notes) = columns(tariff, &table, &info)?;
    let mut changes: BTreeMap<(Name, Instant), (Profile, u64)> = BTreeMap::new();
    let mut errors = Vec::new();
    for row in &table.rows {
        let outcome = read_row(tariff, &columns, row).and_then(|(key, profile)| match changes.get(&key) {
            Some((first, line)) if *first != profile => {
                let message = format!("two rows give {} different options from the same time", quote(&key.0));
                Err((
                    None,
                    Diagnostic::new(Code::Conflict, message)
                        .with_help(format!("the other is on line {line}; a `from` column dates a change")),
                ))
            }
            _ => Ok(_ = changes.insert(key, (profile, row.line))),
        });
        errors.extend(outcome.err().map(|(column, error)| info.point_at(error, row, column)));
        if errors.len() == Faults::MAX_SHOWN {
            break;
        }
    }
    if !errors.is_empty() {
        return Err(Error::new(errors));
    }
    let total = closing_total(&changes).map(|name| {
        let message = format!(
            "the last account of `{}`, {}, looks like the total of the others",
            table.name,
            quote(name)
        );
        Diagnostic::new(Code::DoubtfulFile, message).with_help("it owes fees like any other: remove its row")
    });
    changes.into_iter().for_each(|((account, from), (profile, _))| contracts.change(account, from, profile));
    let option = |column| if let AccountsColumn::Option(name, _) = column { Some(name) } else { None };
    contracts.columns = Some(columns.into_iter().filter_map(option).collect());
    Ok(notes.into_iter().chain(more_notes).chain(total).collect())
}

/// The file's last account, if it looks like a total row: it has a name such as `Total`, and one of its
/// options is the sum of that option in all other rows.
fn closing_total(changes: &BTreeMap<(Name, Instant), (Profile, u64)>) -> Option<&Name> {
    let ((name, _), (last, line)) =
        changes.iter().max_by_key(|(_, (_, line))| line).filter(|_| changes.len() > 2)?;
    let is_sum = |(option, value): (&Name, &Value)| {
        let others =
            changes.values().filter(|(_, own)| own != line).filter_map(|(own, _)| match own.get(option) {
                Some(Value::Number(number)) => Some(number),
                _ => None,
            });
        *value == Value::Number(others.sum())
    };
    (crate::input::is_total(name.as_bytes()) && last.iter().any(is_sum)).then_some(name)
}

/// Classifies the columns of the header, and reports those that are not read.
fn columns(
    tariff: &Tariff,
    table: &Table,
    info: &SourceInfo,
) -> Result<(Vec<AccountsColumn>, Vec<Diagnostic>), Diagnostic> {
    let titles = table.header.texts();
    let refuse = |column, message: String, help: String| {
        info.point_at(Diagnostic::new(Code::BadColumn, message).with_help(help), &table.header, column)
    };
    let options = || tariff.versions.iter().flat_map(|version| &version.options).map(|option| &*option.name);
    let (mut columns, mut names, mut unknown) = (Vec::new(), Vec::new(), Vec::new());
    for (index, title) in titles.iter().enumerate() {
        let (name, unit) =
            split_unit(title).map_or((title.as_str(), None), |(name, unit)| (name, Some(unit.to_owned())));
        columns.push(match (option_declarations(tariff, name), normalize_name(title).as_str()) {
            (Ok(found), _) => AccountsColumn::Option(found[0].name.clone(), unit),
            (_, "account") => AccountsColumn::Account,
            (_, "from") => AccountsColumn::From,
            (_, folded) => {
                // A misspelt option or date would leave accounts on the wrong terms, with a bill that looks
                // right.
                let is_date = ["since", "start", "time", "date", "to", "until", "end"].contains(&folded)
                    || folded.ends_with("from");
                if let Some(near) =
                    closest(name, options().chain(["account", "from"])).or(is_date.then_some("from"))
                {
                    return Err(refuse(
                        Some(index),
                        format!("unknown column {}", quote(title)),
                        format!("did you mean `{near}`?"),
                    ));
                }
                unknown.extend(Some(title).filter(|title| !title.is_empty()));
                columns.push(AccountsColumn::Unknown);
                continue;
            }
        });
        if names.contains(&normalize_name(name)) {
            return Err(refuse(
                Some(index),
                format!("two columns give {}", quote(name)),
                "remove one of them".into(),
            ));
        }
        names.push(normalize_name(name));
    }
    if !columns.iter().any(|column| matches!(column, AccountsColumn::Account)) {
        return Err(refuse(
            None,
            "there is no `account` column".into(),
            "the columns are `account`, perhaps `from`, and one for each option".into(),
        ));
    }
    let is_contact = |title: &&String| CONTACT_COLUMNS.split(' ').any(|own| own == normalize_name(title));
    let note = Diagnostic::new(
        if unknown.iter().all(is_contact) { Code::UnusedColumns } else { Code::UnknownColumn },
        format!("`{}` has columns that are no options: {}", table.name, quoted_list(&unknown, "and")),
    );
    let help = crate::base::text::suggest(
        "",
        options().collect::<std::collections::BTreeSet<_>>(),
        "the options are",
    );
    Ok((columns, if unknown.is_empty() { Vec::new() } else { vec![note.with_help(help)] }))
}

/// An account, the instant of the change, and the options that one row sets.
type OptionChange = ((Name, Instant), Profile);

/// Parses one row. An error comes with the index of the column to blame, if there is one.
fn read_row(
    tariff: &Tariff,
    columns: &[AccountsColumn],
    row: &TableRow,
) -> Result<OptionChange, (Option<usize>, Diagnostic)> {
    let (mut account, mut from, mut profile) = (None, Instant::MIN, Profile::new());
    for (index, (column, text)) in
        columns.iter().zip(row.texts()).enumerate().filter(|(_, (_, text))| !text.is_empty())
    {
        let at = |error| (Some(index), error);
        match column {
            AccountsColumn::Account => account = Some(text.into()),
            AccountsColumn::From => from = start(tariff, &text).map_err(at)?,
            AccountsColumn::Option(name, unit) => {
                let unit = unit.as_ref().filter(|_| crate::base::num::Num::parse(&text).is_ok());
                let text = unit.map_or_else(|| text.clone(), |unit| format!("{text} {unit}"));
                profile.extend([
                    parse_option(tariff, name, &text).map_err(|error| at(error.without_excerpts()))?
                ]);
            }
            AccountsColumn::Unknown => {}
        }
    }
    let missing = || {
        (
            None,
            Diagnostic::new(Code::MissingValue, "this row has no `account`")
                .with_help("`--set` gives every account an option"),
        )
    };
    Ok(((account.ok_or_else(missing)?, from), profile))
}

/// Parses a `from` cell. Options may change inside a period only if the tariff says when such a change takes
/// hold.
fn start(tariff: &Tariff, text: &str) -> Result<Instant, Diagnostic> {
    let (calendar, zone) = (&tariff.calendar, &tariff.calendar.zone);
    let from = zone.read(text).map_err(|error| Diagnostic::explained(Code::BadTime, error.explain(text)))?;
    if tariff.hold.is_some() || (tariff.anchor.is_none() && calendar.starts_period(from)) {
        return Ok(from);
    }
    let period = calendar.period_of(from);
    Err(Diagnostic::new(
        Code::BadOption,
        format!("options change on {}, inside a billing {}", zone.short(from), calendar.cadence.noun()),
    )
    .with_help(format!(
        "change them with a period: {} or {}. Or let the tariff say `changes take hold at once`, or `changes take hold next period`",
        zone.short(period.start),
        zone.short(period.end)
    )))
}
