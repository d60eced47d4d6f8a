//! Turns pest's errors into messages and helps in the terms of the language.

use pest::error::{Error, ErrorVariant, InputLocation};

use super::Rule;
use super::node::TextOrigin;
use crate::base::diag::{Code, Problem};
use crate::base::source::Span;
use crate::base::text::{closest, list, quote};

/// The first so many entries of `FORMS` are declarations. The others stand inside a block.
const DECLARATIONS: usize = 29;

/// The keyword of each kind of statement, and an example for helps.
const FORMS: &[(&str, &str)] = &[
    ("tariff", "tariff \"Example CDN\""),
    ("currency", "currency USD"),
    ("timezone", "timezone Europe/Berlin"),
    ("billed", "billed monthly"),
    ("changes", "changes take hold next period"),
    ("units", "units base 1000"),
    ("round", "round lines half up to 0.01 USD"),
    ("import", "import \"list.tariff\" as list"),
    ("extends", "extends \"tencent/leb\""),
    ("source", "source \"https://example.com/prices\""),
    ("unit", "unit block = 1_000 call"),
    ("place", "place frankfurt in DE aka \"eu-central\""),
    ("option", "option plan: standard | startup = standard"),
    ("usage", "usage { traffic: amount in GB }"),
    ("regions", "regions zone of region { home \"Home\" = US, CA }"),
    ("times", "times band { peak = Mon to Fri 08:00 to 18:00 ... }"),
    ("meter", "meter delivered = sum(traffic where direction is down)"),
    ("let", "let allowance = 100 GB"),
    ("price", "price rate in USD/GB volume by zone { ... }"),
    ("charge", "charge delivery \"Delivery\" by zone { bill delivered at rate }"),
    ("surcharge", "surcharge burst { when top > 1 Gbps bill 20 USD }"),
    ("discount", "discount rebate { bill 10% * delivery }"),
    ("prepaid", "prepaid pack in GB { ... }, with the lines `size`, `valid for`, `refills` and `covers`"),
    ("overdue", "overdue { suspended after 2 h, stops billing }"),
    ("expiry", "expiry renewal of months { deleted after 14 days, for good }"),
    ("alert", "alert low_balance { when balance <= 5 * spent(24 h) }"),
    ("version", "version \"New prices\" from 2026-01-01 { ... }"),
    ("remove", "remove old_charge"),
    ("example", "example \"A busy day\" { ... }"),
    ("when", "when mode is traffic and pushed > 100 GB"),
    ("bill", "bill delivered beyond 100 GB at rate"),
    ("shared", "shared across accounts by delivered"),
    ("valid", "valid for 1 year from start of day"),
    ("refills", "refills monthly, rolls over 1 month"),
    ("covers", "covers delivery at ratio where zone is home"),
    ("set", "set plan = startup"),
    ("expect", "expect total = 12.50 USD"),
];

/// The error for a parse tree that the grammar should have ruled out.
pub fn malformed(span: Span) -> Problem {
    Problem::new(Code::Syntax, "this cannot be read", span, "")
        .help("docs/language.md shows the form of each line")
}

/// The problem for a failed parse of `text`.
pub fn describe(error: &Error<Rule>, origin: TextOrigin, text: &str) -> Problem {
    let (InputLocation::Pos(at) | InputLocation::Span((at, _))) = error.location;
    if let Some(problem) = super::pasted::recognise(text, at, origin.span(0, text.len())) {
        return problem;
    }
    let rules = match &error.variant {
        ErrorVariant::ParsingError { positives, .. } => positives.as_slice(),
        ErrorVariant::CustomError { .. } => &[],
    };
    let expected = list(expectations(rules), "or");
    let (before, rest) = text.split_at(at);
    let token = first_token(rest);
    let starts_line = before.trim_end_matches([' ', '\t']).ends_with('\n');
    if starts_line
        && !rules.contains(&Rule::close)
        && FORMS.iter().any(|(word, _)| *word == token)
        && !expected.is_empty()
    {
        // The parse failed at the start of a new statement, so the error belongs to the unfinished line
        // above.
        let end = end_of_code(before);
        let problem = Problem::new(
            Code::Syntax,
            format!("expected {expected} before the next line"),
            origin.span(end, end),
            "",
        );
        return problem.help(if rules.contains(&Rule::close_paren) {
            "close the parenthesis"
        } else {
            "finish this line"
        });
    }
    let found = match token {
        _ if rest.is_empty() => "the end of the text".into(),
        "" => "the end of the line".into(),
        token => quote(token),
    };
    let message = if expected.is_empty() {
        format!("unexpected {found}")
    } else {
        format!("expected {expected}, found {found}")
    };
    let span = if rest.is_empty() {
        origin.span(before.trim_end().len(), before.trim_end().len())
    } else {
        origin.span(at, at + token.len())
    };
    Problem::new(Code::Syntax, message, span, "").help(help(rules, before, rest))
}

/// The offset at which `text` ends, ignoring trailing blank lines and comment lines.
fn end_of_code(text: &str) -> usize {
    let mut code = text.trim_end();
    while let Some((above, _)) = code.rsplit_once('\n').filter(|(_, last)| last.trim_start().starts_with('#'))
    {
        code = above.trim_end();
    }
    code.len()
}

fn first_token(text: &str) -> &str {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    match text.chars().next() {
        None | Some('\n' | '\r' | '#') => "",
        Some(c) if is_word(c) => text.split(|c| !is_word(c)).next().unwrap_or_default(),
        Some(c) => &text[..c.len_utf8()],
    }
}

fn keyword(rule: Rule) -> Option<String> {
    format!("{rule:?}").strip_prefix("kw_").map(String::from)
}

/// Whether a rule continues an expression. All such rules can follow any operand, so messages say "an
/// operator" instead of listing them.
fn continues_expression(rule: Rule) -> bool {
    use Rule::*;
    matches!(
        rule,
        plus | minus
            | times
            | over
            | comparator
            | is
            | kw_is
            | kw_at
            | kw_for
            | kw_beyond
            | kw_rounded
            | kw_and
            | kw_or
            | at_least
            | at_most
            | rounded
            | kw_after
            | tiered_by
            | kw_tiered
            | reach
            | kw_over
            | kw_so
            | kw_earlier
            | kw_across
    )
}

/// The phrases that follow "expected" in a message, for the rules that pest tried.
fn expectations(rules: &[Rule]) -> Vec<String> {
    let after_operand = rules.contains(&Rule::times);
    let starts_value = rules.iter().any(|rule| words_for(*rule).as_deref() == Some("a value"));
    let starts_declaration = rules.contains(&Rule::kw_meter) || rules.contains(&Rule::meter);
    if starts_declaration {
        return rules
            .contains(&Rule::close)
            .then(|| "`}`".into())
            .into_iter()
            .chain(["a declaration".into()])
            .collect();
    }
    let mut words = Vec::new();
    for rule in rules {
        let is_noise = (after_operand && (continues_expression(*rule) || *rule == Rule::unit))
            || (starts_value
                && matches!(
                    rule,
                    Rule::kw_if
                        | Rule::kw_not
                        | Rule::minus
                        | Rule::name
                        | Rule::string
                        | Rule::open_paren
                        | Rule::date
                ));
        if let Some(said) = words_for(*rule).filter(|said| !is_noise && !words.contains(said)) {
            words.push(said);
        }
    }
    if after_operand {
        words.insert(0, "an operator".into());
    }
    words
}

/// What a message calls a rule, if it mentions the rule at all.
fn words_for(rule: Rule) -> Option<String> {
    use Rule::*;
    let words = match rule {
        name | path => "a name",
        token | choice | choices | key_list | bare_key => "a name",
        string => "text in double quotes",
        number => "a number",
        unit => "a unit",
        zone => "a time zone",
        time | date => "a date such as 2026-01-31",
        hold => "`at once` or `next period`",
        band => "a band",
        stage => "a state",
        effect => "`stops billing` or `for good`",
        expect_event => "a state",
        side_table => "`purchases`, `payments`",
        size | valid | refills | covers | balance => return Some(format!("`{rule:?}`")),
        occasion | time_word => "days or hours",
        per => "`per`",
        filter => "`where`",
        top => "`top`",
        gaps => "`gaps`",
        rank => "`rank`",
        shared => "`shared`",
        line_end | EOI => "the end of the line",
        conditional | any_of | all_of | negation | comparison | steps | sum | product | signed | quantity
        | call | group => "a value",
        round_mode => "`up`, `down`, `half up` or `half even`",
        numeric => "`amount`, `level`, `number`, `date`",
        table | row => "a table row",
        field => "a field",
        region => "a region",
        expect_value => "a charge's name, `total`",
        selector => "a key",
        open => "`{`",
        close => "`}`",
        open_paren => "`(`",
        close_paren => "`)`",
        colon => "`:`",
        comma => "`,`",
        equals | default => "`=`",
        bar => "`|`",
        rest => "`*`",
        aka => "`aka`",
        by => "`by`",
        source => "`source`",
        when => "`when`",
        bill => "`bill`",
        set => "`set`",
        expect => "`expect`",
        price_table => "`in`, `amended`",
        allow_negative => "`allow negative`",
        due_at_start => "`due at start`",
        _ => return keyword(rule).map(|text| format!("`{text}`")),
    };
    Some(words.into())
}

/// The help for a syntax error between `before` and `rest`. Known mistakes are tried first, and the last
/// resort is an example of the statement.
fn help(rules: &[Rule], before: &str, rest: &str) -> String {
    let token = first_token(rest);
    let line = before.rsplit('\n').next().unwrap_or_default().trim_start();
    let starts_line = line.is_empty();
    let starts_declaration = rules.contains(&Rule::kw_meter) || rules.contains(&Rule::meter);
    let forms = if starts_declaration { &FORMS[..DECLARATIONS] } else { FORMS };
    let opens_line = forms.iter().map(|(word, _)| String::from(*word)).filter(|_| starts_line);
    let keywords: Vec<String> = rules.iter().filter_map(|rule| keyword(*rule)).chain(opens_line).collect();
    if token == "\"" && rules.contains(&Rule::string) {
        return "the text has no closing `\"` on its line".into();
    }
    let after = rest[token.len()..].trim_start();
    let guess = match token {
        "per"
            if before.trim_end().ends_with(')')
                || !before.trim_end().ends_with(|c: char| c.is_ascii_uppercase())
                || line.contains(" beyond ") =>
        {
            Some(
                "to work something out for each day or user, put it inside a fold: `sum(sum(data) beyond 1 GB per day)`. In a price, write `per` as `/`, with no spaces",
            )
        }
        "in" if after.starts_with(['(', '[']) => {
            Some("test for several values with `is`: `region is US | CA`")
        }
        _ if before.trim_end().ends_with("(distinct") => Some("write `distinct(user)`"),
        _ if before.trim_end().ends_with(" over") => {
            Some("write `over last 3 months` with this month, or `over previous 3 months` without it")
        }
        _ => None,
    };
    if let Some(help) = guess.filter(|_| token != "per" || !after.starts_with(|c: char| c.is_ascii_digit())) {
        return help.into();
    }
    if token == "per"
        || rest.strip_prefix('/').is_some_and(|after| after.starts_with(|c: char| c.is_ascii_digit()))
    {
        return "a price is divided by a unit, with `/` and no spaces. For a price per 1,000, declare `unit block = 1_000`, followed by the unit of what is counted if it has one, and write `USD/block`".into();
    }
    if rules.contains(&Rule::bar)
        && !line.starts_with('|')
        && line.contains(':')
        && token.starts_with(char::is_alphabetic)
        && token != "in"
    {
        return "a choice is one word, and may have other spellings: `class: standard | infrequent aka \"Infrequent Access\"`".into();
    }
    if line.starts_with('|') {
        return "each row of a table starts and ends with `|`".into();
    }
    if rules.contains(&Rule::close)
        && (rest.is_empty() || starts_line && FORMS[..DECLARATIONS].iter().any(|(word, _)| *word == token))
    {
        let help = if rest.is_empty() {
            "the block above is not closed: add `}`"
        } else {
            "this cannot stand inside the block above: put that block's `}` before it"
        };
        return help.into();
    }
    if token == "}" && starts_declaration && !rules.contains(&Rule::close) {
        return "no block is open here: remove it, or move it up to the end of its block".into();
    }
    if let Some(near) = closest(token, keywords.iter().map(String::as_str)) {
        return format!("did you mean `{near}`?");
    }
    let statement = before
        .lines()
        .rev()
        .find_map(|line| FORMS.iter().find(|(word, _)| *word == first_token(line.trim_start())));
    match statement {
        Some((_, form)) => format!("it is written like this: {form}"),
        None if rules.contains(&Rule::colon) || line.contains(':') => {
            "a field is written like this: traffic: amount in GB".into()
        }
        None => "docs/language.md shows the form of each line".into(),
    }
}
