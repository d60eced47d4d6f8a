//! Builds the AST of declarations from the parse tree, and reports the text that error recovery skipped.

use super::ast::{self, Body, Damage, Declaration, ExpectationKind, Item, ItemKind, Key, TypeSpec, Word};
use super::expressions::{EXPRESSIONS, expr, round_mode};
use super::node::{ParseNode, TextOrigin};
use super::{Rule, errors, paying};
use crate::base::diag::{Problem, Problems};
use crate::base::time::ChangeTiming;

const LABELS: &[Rule] = &[Rule::token, Rule::string];

pub(super) type BuildResult<T> = Result<T, Problem>;

pub fn file(nodes: Vec<ParseNode>, text: &str, problems: &mut Problems) -> ast::File {
    let mut builder = AstBuilder { text, problems, damage: Damage::None };
    let items = nodes.iter().flat_map(|file| builder.items(file)).collect();
    ast::File { items, damage: builder.damage }
}

pub fn key(node: &ParseNode) -> Option<Key> {
    match node.rule() {
        Rule::rest => Some(Key::Rest(node.span())),
        Rule::token | Rule::string | Rule::bare_key => Some(Key::Named(node.word())),
        _ => None,
    }
}

struct AstBuilder<'a> {
    text: &'a str,
    problems: &'a mut Problems,
    damage: Damage,
}

impl AstBuilder<'_> {
    fn items(&mut self, parent: &ParseNode) -> Vec<Item> {
        let mut items = Vec::new();
        for node in parent.children() {
            let kind = match node.rule() {
                Rule::EOI | Rule::line_end | Rule::heading | Rule::broken_heading | Rule::close => None,
                Rule::broken | Rule::broken_member => {
                    // Once the block structure is lost, more errors would only be about stray braces.
                    if self.damage < Damage::Structure {
                        self.report_skipped(&node, Rule::lone_declaration);
                    }
                    self.placeholder(&node)
                }
                _ => self
                    .item(&node)
                    .map_err(|problem| self.problems.report(problem))
                    .ok()
                    .or_else(|| self.placeholder(&node)),
            };
            items.extend(kind.map(|kind| Item { kind, span: node.span() }));
        }
        items
    }

    /// Reports skipped text. Parsing it again by `rule`, which has no recovery, finds the position of the
    /// error.
    fn report_skipped(&mut self, node: &ParseNode, rule: Rule) {
        if self.problems.has_room() {
            let span = node.span();
            let result = super::parse(
                rule,
                TextOrigin { file: span.file, offset: span.start },
                &self.text[span.start..],
            );
            self.problems.report(result.err().unwrap_or_else(|| errors::malformed(span)));
        }
    }

    /// A stand-in for a declaration with a syntax error, so that uses of its name raise no further errors. If
    /// the text has no name to keep, the file's `damage` is raised instead.
    fn placeholder(&mut self, node: &ParseNode) -> Option<ItemKind> {
        let mut words =
            node.text().split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty());
        let (keyword, name) = (words.next().unwrap_or_default(), words.next());
        let has_name = [
            "unit",
            "option",
            "regions",
            "times",
            "meter",
            "let",
            "price",
            "charge",
            "surcharge",
            "discount",
            "prepaid",
            "expiry",
            "alert",
        ];
        if let Some(name) = name.filter(|_| has_name.contains(&keyword)) {
            let name = Word { text: name.into(), span: node.span() };
            return Some(ItemKind::Declaration(Declaration {
                name,
                body: Body::Broken { is_unit: keyword == "unit" },
                extent: node.span(),
            }));
        }
        let lost = match keyword {
            "example" | "source" => Damage::None,
            "version" => Damage::Structure,
            _ => Damage::Names,
        };
        self.damage = self.damage.max(lost);
        None
    }

    fn item(&mut self, node: &ParseNode) -> BuildResult<ItemKind> {
        let word = || {
            Ok(node.require(&[Rule::name, Rule::string, Rule::zone, Rule::number, Rule::kw_overdue])?.word())
        };
        Ok(match node.rule() {
            Rule::title => ItemKind::Title(word()?),
            Rule::currency => ItemKind::Currency(word()?),
            Rule::timezone => ItemKind::Timezone(word()?),
            Rule::billed => {
                ItemKind::Billed(word()?, node.after(Rule::kw_from).map(|day| expr(&day)).transpose()?)
            }
            Rule::changes => ItemKind::Changes(hold(&node.require(&[Rule::hold])?)),
            Rule::unit_base => ItemKind::UnitBase(word()?),
            Rule::source => ItemKind::Source(word()?),
            Rule::extends => ItemKind::Extends(word()?),
            Rule::import => ItemKind::Import { path: word()?, alias: word_after(node, Rule::kw_as) },
            Rule::round_lines => ItemKind::RoundLines(
                round_mode(&node.require(&[Rule::round_mode])?),
                expr(&node.require(&[Rule::sum])?)?,
            ),
            Rule::remove => ItemKind::Remove(node.words(&[Rule::name])),
            Rule::place => ItemKind::Place(ast::Place {
                name: node.require(LABELS)?.word(),
                parent: word_after(node, Rule::kw_in),
                aka: aka(node),
            }),
            Rule::version => ItemKind::Version(self.version(node)?),
            Rule::usage => ItemKind::Usage(self.usage(node)?),
            Rule::example => ItemKind::Example(self.example(node)?),
            _ => ItemKind::Declaration(Declaration {
                name: word()?,
                body: self.body(node)?,
                extent: node.span(),
            }),
        })
    }

    /// Reports the lines of a block that the grammar skipped, and says whether there were any.
    fn report_broken_lines(&mut self, block: &ParseNode, rule: Rule) -> bool {
        block.all(&[Rule::broken_line]).map(|line| self.report_skipped(&line, rule)).count() > 0
    }

    fn version(&mut self, node: &ParseNode) -> BuildResult<ast::Version> {
        let heading = node.require(&[Rule::heading, Rule::broken_heading])?;
        if heading.rule() == Rule::broken_heading {
            self.report_skipped(&heading, Rule::heading);
        }
        let items = self.items(node);
        if heading.rule() == Rule::broken_heading {
            self.damage = Damage::Structure;
        }
        let title = heading.find(Rule::string).map(|title| title.word());
        let (from, hold) =
            (word_after(&heading, Rule::kw_from), heading.find(Rule::hold).map(|own| hold(&own)));
        Ok(ast::Version { heading: heading.span(), title, from, hold, items })
    }

    fn usage(&mut self, node: &ParseNode) -> BuildResult<ast::Usage> {
        if self.report_broken_lines(node, Rule::lone_field) {
            self.damage = self.damage.max(Damage::Names);
        }
        let field = |field: ParseNode| {
            let body = Body::Field(
                type_spec(&field)?.ok_or_else(|| errors::malformed(field.span()))?,
                default(&field)?,
            );
            Ok(Declaration { name: field.require(&[Rule::name])?.word(), body, extent: field.span() })
        };
        Ok(ast::Usage {
            heading: node.span().to(node.require(&[Rule::open])?.span()),
            by: word_after(node, Rule::kw_by),
            until: optional_expr(node)?,
            fields: node.all(&[Rule::field]).map(field).collect::<BuildResult<_>>()?,
        })
    }

    fn body(&mut self, node: &ParseNode) -> BuildResult<Body> {
        Ok(match node.rule() {
            Rule::prepaid => paying::prepaid(node)?,
            Rule::overdue | Rule::expiry => paying::policy(node)?,
            Rule::alert => paying::alert(node)?,
            Rule::unit_decl => Body::Unit(optional_expr(node)?),
            Rule::option => Body::Option(type_spec(node)?, default(node)?),
            Rule::meter => Body::Meter(inner_expr(node)?),
            Rule::let_decl => {
                Body::Let(node.find(Rule::choices).map(|list| choices(&list)).transpose()?, inner_expr(node)?)
            }
            Rule::regions if self.report_broken_lines(node, Rule::lone_region) => {
                Body::Broken { is_unit: false }
            }
            Rule::regions => Body::Regions(ast::Regions {
                of: word_after(node, Rule::kw_of).ok_or_else(|| errors::malformed(node.span()))?,
                members: node
                    .all(&[Rule::region])
                    .map(|member| region(&member))
                    .collect::<BuildResult<_>>()?,
            }),
            Rule::schedule if self.report_broken_lines(node, Rule::lone_band) => {
                Body::Broken { is_unit: false }
            }
            Rule::schedule => Body::Times(
                word_after(node, Rule::kw_from),
                node.all(&[Rule::band]).map(|own| band(&own)).collect::<BuildResult<_>>()?,
            ),
            Rule::price => match node.find(Rule::price_table) {
                Some(table) if table.find(Rule::kw_amended).is_some() => {
                    Body::Amendment(tables(&table), sources(&table))
                }
                Some(table) => Body::Price(price(&table)?),
                None => Body::FlatPrice(inner_expr(node)?, sources(node)),
            },
            _ => Body::Charge(ast::Charge {
                kind: node.require(&[Rule::kw_charge, Rule::kw_surcharge, Rule::kw_discount])?.word(),
                title: node.find(Rule::string).map(|title| title.word()),
                keys: by_keys(node),
                sources: sources(node),
                when: node.all(&[Rule::when]).map(|when| inner_expr(&when)).collect::<BuildResult<_>>()?,
                bill: node.all(&[Rule::bill]).map(|bill| inner_expr(&bill)).collect::<BuildResult<_>>()?,
                shared: node.all(&[Rule::shared]).map(|own| shared(&own)).collect::<BuildResult<_>>()?,
            }),
        })
    }

    fn example(&mut self, node: &ParseNode) -> BuildResult<ast::Example> {
        let time = |rule| Some(node.find(rule)?.find(Rule::time)?.word());
        let setting = |set: ParseNode| Ok((set.require(&[Rule::name])?.word(), inner_expr(&set)?));
        let side_tables = |keyword| {
            node.all(&[Rule::side_table])
                .filter(|side| side.find(keyword).is_some())
                .flat_map(|side| tables(&side))
                .collect()
        };
        Ok(ast::Example {
            title: node.require(&[Rule::string])?.word(),
            settings: node.all(&[Rule::set]).map(setting).collect::<BuildResult<_>>()?,
            from: time(Rule::window_from),
            to: time(Rule::window_to),
            spread: node.find(Rule::kw_spread).is_some(),
            tables: tables(node),
            purchases: side_tables(Rule::kw_purchases),
            payments: side_tables(Rule::kw_payments),
            balance: node.find(Rule::balance).map(|balance| inner_expr(&balance)).transpose()?,
            expectations: node
                .all(&[Rule::expect])
                .map(|expect| expectation(&expect))
                .collect::<BuildResult<_>>()?,
            is_broken: self.report_broken_lines(node, Rule::lone_step),
        })
    }
}

pub(super) fn word_after(node: &ParseNode, keyword: Rule) -> Option<Word> {
    node.after(keyword).map(|next| next.word())
}

pub(super) fn inner_expr(node: &ParseNode) -> BuildResult<ast::Expr> {
    expr(&node.require(EXPRESSIONS)?)
}

fn optional_expr(node: &ParseNode) -> BuildResult<Option<ast::Expr>> {
    node.all(EXPRESSIONS).next().map(|inner| expr(&inner)).transpose()
}

fn default(node: &ParseNode) -> BuildResult<Option<ast::Expr>> {
    node.find(Rule::default).map(|default| inner_expr(&default)).transpose()
}

fn aka(node: &ParseNode) -> Vec<Word> {
    node.find(Rule::aka).map(|aka| aka.words(&[Rule::string])).unwrap_or_default()
}

pub(super) fn sources(node: &ParseNode) -> Vec<Word> {
    node.all(&[Rule::source]).flat_map(|source| source.words(&[Rule::string])).collect()
}

pub(super) fn by_keys(node: &ParseNode) -> Vec<Word> {
    node.find(Rule::by).map(|by| by.words(&[Rule::path])).unwrap_or_default()
}

fn choices(list: &ParseNode) -> BuildResult<Vec<ast::Choice>> {
    list.all(&[Rule::choice])
        .map(|choice| Ok(ast::Choice { name: choice.require(LABELS)?.word(), aka: aka(&choice) }))
        .collect()
}

fn type_spec(node: &ParseNode) -> BuildResult<Option<TypeSpec>> {
    let Some(spec) = node.after(Rule::colon) else { return Ok(None) };
    Ok(Some(match spec.rule() {
        Rule::kw_place => TypeSpec::Place,
        Rule::kw_text => TypeSpec::Text,
        Rule::choices => TypeSpec::Choices(choices(&spec)?),
        _ => TypeSpec::Numeric(ast::Numeric {
            kind: spec.require(&[Rule::kw_amount, Rule::kw_level, Rule::kw_number, Rule::kw_date])?.word(),
            unit: word_after(&spec, Rule::kw_in),
            allow_negative: spec.find(Rule::allow_negative).is_some(),
            due_at_start: spec.find(Rule::due_at_start).map(|due| due.span()),
        }),
    }))
}

fn region(node: &ParseNode) -> BuildResult<ast::Region> {
    Ok(ast::Region {
        name: node.require(&[Rule::name])?.word(),
        title: node.find(Rule::string).map(|title| title.word()),
        aka: aka(node),
        places: node.require(&[Rule::key_list])?.children().filter_map(|place| key(&place)).collect(),
    })
}

fn hold(node: &ParseNode) -> ChangeTiming {
    if node.find(Rule::kw_once).is_some() { ChangeTiming::AtOnce } else { ChangeTiming::NextPeriod }
}

fn band(node: &ParseNode) -> BuildResult<ast::Band> {
    Ok(ast::Band {
        name: node.require(&[Rule::name])?.word(),
        title: node.find(Rule::string).map(|title| title.word()),
        occasions: node.all(&[Rule::occasion]).map(|occasion| occasion.words(&[Rule::time_word])).collect(),
    })
}

fn shared(node: &ParseNode) -> BuildResult<ast::Shared> {
    Ok(ast::Shared { across: node.words(&[Rule::path]), weight: inner_expr(node)?, span: node.span() })
}

fn price(node: &ParseNode) -> BuildResult<ast::Price> {
    let mut models = node.all(&[Rule::kw_volume, Rule::kw_graduated]);
    let model = models.next().map(|model| model.word());
    if let Some(second) = models.next() {
        return Err(errors::malformed(second.span()).help("a price has one tier model"));
    }
    let unit = node.require(&[Rule::unit])?.word();
    Ok(ast::Price { unit, model, keys: by_keys(node), sources: sources(node), tables: tables(node) })
}

/// The tables in a node, without Markdown separator rows such as `|---|---|`.
fn tables(node: &ParseNode) -> Vec<ast::Table> {
    let table = |table: ParseNode| {
        let is_rule_line =
            |row: &ParseNode| row.text().contains("---") && row.text().bytes().all(|b| b"|-: ".contains(&b));
        let mut rows = table.children().filter(|row| !is_rule_line(row)).map(|row| ast::Row {
            cells: row.all(&[Rule::cell]).map(|cell| cell.span()).collect(),
            span: row.span(),
        });
        Some(ast::Table { header: rows.next()?, rows: rows.collect() })
    };
    node.all(&[Rule::table]).filter_map(table).collect()
}

fn expectation(node: &ParseNode) -> BuildResult<ast::Expectation> {
    let words = node.find(Rule::string).map(|words| words.word());
    let selector = |selector: ParseNode| {
        Ok((
            selector.require(&[Rule::name])?.word(),
            selector.require(&[Rule::time, Rule::token, Rule::string])?.word(),
        ))
    };
    let kind = match node.find(Rule::expect_value) {
        Some(value) => ExpectationKind::Value {
            aspect: value.words(&[Rule::kw_quantity, Rule::kw_left, Rule::kw_drawn, Rule::kw_expired]).pop(),
            target: value.require(&[Rule::name])?.word(),
            selectors: value.all(&[Rule::selector]).map(selector).collect::<BuildResult<_>>()?,
            value: inner_expr(&value)?,
        },
        None if let Some(event) = node.find(Rule::expect_event) => {
            ExpectationKind::Event(event.require(&[Rule::name])?.word(), word_after(&event, Rule::kw_at))
        }
        None if node.find(Rule::kw_error).is_some() => ExpectationKind::Error(words),
        None => ExpectationKind::Warning(words),
    };
    Ok(ast::Expectation { kind, span: node.span() })
}
