//! A declaration that nothing reads.

use hashbrown::HashSet;

use super::Subject;
use crate::base::diag::{Code, Problem};
use crate::base::source::Span;
use crate::base::text::closest;
use crate::base::time::Instant;
use crate::lang::check::{Symbol, SymbolKind};

pub fn check(subject: &Subject) -> Vec<Problem> {
    let index = subject.index;
    // Naming a field or an option in an example does not bring it into any bill.
    let examples: Vec<Span> = index
        .symbols
        .iter()
        .filter(|symbol| symbol.kind == SymbolKind::Example)
        .map(|symbol| symbol.extent)
        .collect();
    let in_example = |span: &Span| examples.iter().any(|example| example.holds(*span));
    let (tried, used): (Vec<_>, Vec<_>) = index.references.iter().partition(|(used, _)| in_example(used));
    let [tried, used] = [tried, used]
        .map(|references| references.into_iter().map(|(_, meant)| meant).collect::<HashSet<Span>>());
    let is_idle = |symbol: &&Symbol| match symbol.kind {
        _ if symbol.span.file != index.root || used.contains(&symbol.span) => false,
        // Usage may be written in a unit that the tariff never names, and a currency's rate is for `diff`.
        SymbolKind::Unit => {
            !tried.contains(&symbol.span)
                && !crate::base::units::is_currency(&symbol.name)
                && !is_for_usage(subject, symbol)
        }
        SymbolKind::Let | SymbolKind::Price => !tried.contains(&symbol.span),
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
        .filter(is_idle)
        .map(|symbol| finding(subject, symbol, &used, tried.contains(&symbol.span)))
        .collect()
}

fn is_for_usage(subject: &Subject, unit: &Symbol) -> bool {
    let mut numbers = subject.tariff.schema.fields.iter().filter_map(|field| field.number());
    numbers.any(|number| {
        number.units.own.get(&unit.name).is_some_and(|own| own.dimension() == number.unit.dimension())
    })
}

fn finding(subject: &Subject, symbol: &Symbol, used: &HashSet<Span>, is_in_example: bool) -> Problem {
    let (index, name) = (subject.index, &symbol.name);
    let problem = Problem::new(
        Code::Unused,
        format!("the {} `{name}` is never used", symbol.kind.noun()),
        symbol.span,
        "",
    );
    let replaceable = index.symbols.iter().filter(|other| {
        other.kind == symbol.kind
            && used.contains(&other.span)
            // Only a version or an extension replaces a name. Elsewhere it would be declared twice.
&& if index.own_files.contains(&other.span.file) { other.parent != symbol.parent && symbol.parent.is_some() } else { index.extends }
    });
    if let Some(near) = closest(name, replaceable.take(1000).map(|other| &*other.name)) {
        return problem.help(format!(
            "did you mean `{near}`? Under another name it replaces nothing, and the old one stays in force"
        ));
    }
    let text = &subject.tariff.sources.file(symbol.extent.file).text;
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
    let is_overtaken =
        symbol.parent.is_none() && index.replacements.iter().any(|(_, earlier)| *earlier == symbol.span);
    let has_start = subject.tariff.versions[0].from != Instant::DAWN;
    match symbol.kind {
        _ if is_overtaken && has_start => problem.help(
            "every version replaces it. If it holds before them, move it into a first version without a date: `version \"Launch\" { ... }`",
        ),
        _ if is_overtaken => problem.help("every version replaces it, so remove it").fix(title, edits),
        _ if is_in_example => problem.help("only examples name it: use it in a charge, or remove it here and in them"),
        SymbolKind::Field => problem
            .help("whatever usage has in this column is not billed: read it in a meter, or remove it")
            .fix(title, edits),
        // A price that nothing reads more often means a missing charge, and an option may be set from outside.
        SymbolKind::Let | SymbolKind::Meter if !is_replaced && !has_comment => {
            problem.help("use it or remove it; `tariff check --fix` removes it").safe_fix(title, edits)
        }
        _ => problem.help("no bill depends on it: use it in a charge, or remove it").fix(title, edits),
    }
}
