//! Finds a declaration that nothing reads.

use hashbrown::HashSet;

use super::LintContext;
use crate::base::diag::{Code, Problem};
use crate::base::source::Span;
use crate::base::text::closest;
use crate::base::time::Instant;
use crate::lang::check::{Symbol, SymbolKind};

pub fn check(context: &LintContext) -> Vec<Problem> {
    let index = context.index;
    // Naming a field or an option in an example does not bring it into any bill.
    let examples: Vec<Span> = index
        .symbols
        .iter()
        .filter(|symbol| symbol.kind == SymbolKind::Example)
        .map(|symbol| symbol.extent)
        .collect();
    let in_example = |span: &Span| examples.iter().any(|example| example.contains(*span));
    let (in_examples, used): (Vec<_>, Vec<_>) =
        index.references.iter().partition(|(used, _)| in_example(used));
    let [in_examples, used] = [in_examples, used]
        .map(|references| references.into_iter().map(|(_, meant)| meant).collect::<HashSet<Span>>());
    let is_unused = |symbol: &&Symbol| match symbol.kind {
        _ if symbol.span.file != index.root || used.contains(&symbol.span) => false,
        // Usage may be written in a unit that the tariff never names, and a currency's rate is for `diff`.
        SymbolKind::Unit => {
            !in_examples.contains(&symbol.span)
                && !crate::base::units::is_currency(&symbol.name)
                && !is_for_usage(context, symbol)
        }
        SymbolKind::Let | SymbolKind::Price => !in_examples.contains(&symbol.span),
        SymbolKind::Field => &*symbol.name != "resource",
        SymbolKind::Option
        | SymbolKind::Regions
        | SymbolKind::Times
        | SymbolKind::Meter
        | SymbolKind::Alias => true,
        _ => false,
    };
    index
        .symbols
        .iter()
        .filter(is_unused)
        .map(|symbol| finding(context, symbol, &used, in_examples.contains(&symbol.span)))
        .collect()
}

/// Whether some numeric usage field can be written in `unit`.
fn is_for_usage(context: &LintContext, unit: &Symbol) -> bool {
    let mut numbers = context.tariff.schema.fields.iter().filter_map(|field| field.number());
    numbers.any(|number| {
        number
            .units
            .own
            .get(&unit.name)
            .is_some_and(|declared| declared.dimension() == number.unit.dimension())
    })
}

/// The finding for an unused `symbol`, with the help and the fix that suit the likely cause.
fn finding(context: &LintContext, symbol: &Symbol, used: &HashSet<Span>, is_in_example: bool) -> Problem {
    let (index, name) = (context.index, &symbol.name);
    let problem = Problem::new(
        Code::Unused,
        format!("the {} `{name}` is never used", symbol.kind.noun()),
        symbol.span,
        "",
    );
    // A declaration can replace another only from a version or an extension. Anywhere else, the same name
    // would be a duplicate.
    let can_replace = |other: &Symbol| match index.own_files.contains(&other.span.file) {
        true => other.parent != symbol.parent && symbol.parent.is_some(),
        false => index.extends,
    };
    let replaceable = index
        .symbols
        .iter()
        .filter(|other| other.kind == symbol.kind && used.contains(&other.span) && can_replace(other));
    if let Some(near) = closest(name, replaceable.take(1000).map(|other| &*other.name)) {
        return problem.help(format!(
            "did you mean `{near}`? Under another name it replaces nothing, and the old one stays in force"
        ));
    }
    let text = &context.tariff.sources.file(symbol.extent.file).text;
    let (before, after) = (&text[..symbol.extent.start], &text[symbol.extent.end..]);
    let (indent, rest) = (
        before.rsplit('\n').next().unwrap_or_default(),
        after.split_inclusive('\n').next().unwrap_or_default(),
    );
    let is_alone = indent.trim().is_empty() && rest.trim().is_empty();
    let lines = if is_alone {
        Span {
            start: symbol.extent.start - indent.len(),
            end: symbol.extent.end + rest.len(),
            ..symbol.extent
        }
    } else {
        symbol.extent
    };
    let (title, edits) = (format!("Remove `{name}`"), vec![(lines, String::new())]);
    let is_replaced =
        index.replacements.iter().any(|(later, earlier)| [*later, *earlier].contains(&symbol.span));
    let has_comment = text[symbol.extent.start..symbol.extent.end + rest.len()].contains('#');
    let is_always_replaced =
        symbol.parent.is_none() && index.replacements.iter().any(|(_, earlier)| *earlier == symbol.span);
    let has_start = context.tariff.versions[0].from != Instant::MIN;
    match symbol.kind {
        _ if is_always_replaced && has_start => problem.help(
            "every version replaces it. If it holds before them, move it into a first version without a date: `version \"Launch\" { ... }`",
        ),
        _ if is_always_replaced => problem.help("every version replaces it, so remove it").fix(title, edits),
        _ if is_in_example => problem.help("only examples name it: use it in a charge, or remove it here and in them"),
        SymbolKind::Field => problem
            .help("whatever usage has in this column is not billed: read it in a meter, or remove it")
            .fix(title, edits),
        // Only these are safe to remove: an unread price more often means a missing charge, and an option may
        // be set from outside.
        SymbolKind::Let | SymbolKind::Meter if !is_replaced && !has_comment => {
            problem.help("use it or remove it; `tariff check --fix` removes it").safe_fix(title, edits)
        }
        _ => problem.help("no bill depends on it: use it in a charge, or remove it").fix(title, edits),
    }
}
