//! Lowers dates, calendar windows, and calendar properties such as `period.days`.

use super::Checked;
use super::checker::{Checker, ExprContext};
use crate::base::diag::{Code, Problem, Severity};
use crate::base::num::Num;
use crate::base::source::Span;
use crate::base::text::{closest, quote, quoted_list, suggest};
use crate::base::time::{Date, Period, Window, Zone};
use crate::base::units::Unit;
use crate::lang::ir::{Arithmetic, ArithmeticClass, CalendarProperty, Expr, Kind, Type};
use crate::lang::syntax::ast::{self, Word};

/// The expression for a property of a calendar window.
pub fn facet(window: Window, facet: CalendarProperty, span: Span) -> Expr {
    Expr::new(Kind::Calendar(window, facet), Type::Number(facet.unit()), span)
}

impl<'a> Checker<'a> {
    /// The zone of the file that contains the declaration being lowered, if its clock ever differs from the
    /// tariff's.
    pub fn declaration_zone(&self) -> Option<&'a Zone> {
        let (scope, name) = self.in_progress.last()?;
        let scope = &self.scopes[*scope];
        let entries = [&scope.values, &scope.charges].into_iter().filter_map(|all| all.get(&*name.text));
        let entry = entries.into_iter().find(|entry| entry.declaration.name.span == name.span)?;
        let own = self.project.modules[entry.module].header.zone.as_ref()?;
        let tariffs = self.project.root().header.zone.as_ref()?;
        (!own.agrees_with(tariffs, Period::ALWAYS)).then_some(own)
    }

    /// Whether a zone agrees with that of the tariff, or of any tariff that it extends.
    pub fn is_base_zone(&self, zone: &Zone) -> bool {
        let bases = std::iter::successors(Some(self.project.root()), |module| {
            module.extends.as_ref().map(|base| &self.project.modules[base.module])
        });
        bases.flat_map(|base| &base.header.zone).any(|own| own.agrees_with(zone, Period::ALWAYS))
    }

    /// Warns of a window in an import whose zone differs from the tariff's. Windows must nest in billing
    /// periods, so they always follow the tariff's zone. An extension that states a zone means to move its
    /// base's calendar, and gets no warning.
    fn warn_of_moved_window(&mut self, window: Window, span: Span) {
        let Some((own, tariffs)) = self.declaration_zone().zip(self.project.root().header.zone.as_ref())
        else {
            return;
        };
        let is_shared =
            window == Window::Period || own.alignment().common_divisor(tariffs.alignment()).contains(window);
        if !is_shared && !self.is_base_zone(own) {
            let message = format!("this follows the calendar of {tariffs}, and its file states {own}");
            let problem = Problem::new(Code::BadImport, message, span, "").severity(Severity::Warning);
            self.problems.report(problem.help(
                "days and other windows are those of the tariff's zone, and only `times` keep the zone of their file: \
                 write it as a band, or give both files one `timezone`",
            ));
        }
    }

    pub fn date(&mut self, word: &Word) -> Checked<Expr> {
        let date = Date::parse(&word.text)
            .or_else(|words| self.fail(Problem::explained(Code::BadTime, words, word.span)))?;
        Ok(Expr::number(date.value(), Unit::date(), word.span))
    }

    /// Lowers a name such as `period.days`. `None` for any other name, and if the first part is an import's
    /// alias.
    pub fn calendar_fact(&mut self, name: &Word, context: ExprContext) -> Option<Checked<Expr>> {
        if &*name.text == "today" && !self.is_declared("today", context) {
            self.warn_of_moved_window(Window::Day, name.span);
        }
        let (window, part) =
            name.text.split_once('.').filter(|(window, _)| Window::NAMES.contains(window))?;
        if self.scopes[context.scope].aliases.iter().any(|alias| &*alias.name.text == window) {
            return None;
        }
        let window = Window::named(window)?;
        self.warn_of_moved_window(window, name.span);
        let is_short =
            self.project.root().header.cadence.is_some_and(|cadence| window.resolve(cadence) == Window::HOUR);
        let help = match CalendarProperty::ALL.into_iter().find(|facet| facet.word() == part) {
            Some(CalendarProperty::Start | CalendarProperty::End | CalendarProperty::Days) if is_short => {
                "an hour has a `length` and time `left`; its date is `today`".into()
            }
            Some(own) => return Some(Ok(facet(window, own, name.span))),
            None => {
                let facets = CalendarProperty::ALL.into_iter().filter(|own| {
                    !is_short
                        || !matches!(
                            own,
                            CalendarProperty::Start | CalendarProperty::End | CalendarProperty::Days
                        )
                });
                let lead = name.text.strip_suffix(part).unwrap_or_default();
                let names: Vec<String> = facets.map(|own| format!("{lead}{}", own.word())).collect();
                match closest(part, names.iter().map(|own| &own[lead.len()..])) {
                    Some(near) => format!("did you mean `{lead}{near}`?"),
                    None => format!("there are {}", quoted_list(&names, "and")),
                }
            }
        };
        Some(
            self.fail(
                Problem::new(Code::UnknownName, format!("unknown name `{}`", name.text), name.span, "")
                    .help(help),
            ),
        )
    }

    /// Lowers arithmetic in which either operand is a date. `a` and `b` are the units of the operands.
    pub fn date_arithmetic(
        &mut self,
        operator: Arithmetic,
        [left, right]: [Expr; 2],
        [a, b]: [Unit; 2],
        span: Span,
    ) -> Checked<Expr> {
        let is_days =
            b.dimension() == Unit::day().dimension() && as_u32(&b.size().per(Unit::day().size())).is_some();
        let is_sum = operator.class() == ArithmeticClass::Sum;
        let unit = match (a.is_date(), b.is_date()) {
            (true, true) if matches!(operator, Arithmetic::Subtract | Arithmetic::Beyond) => Unit::day(),
            (true, true) if matches!(operator, Arithmetic::AtLeast | Arithmetic::AtMost) => Unit::date(),
            (true, false) if is_sum && let Some(months) = months_in(&b) => {
                // Months are those of the calendar here, whatever length the tariff gives them for its prices.
                let factor =
                    Num::int(if operator == Arithmetic::Add { months } else { -months }).per(b.size());
                let month = Unit::base("month");
                let count = match crate::lang::interpret::number(&right, self.locations) {
                    Ok(value) => Expr::number((&value * &factor).reduced(), month, right.span),
                    Err(_) => {
                        let (factor, span) = (Expr::number(factor, Unit::none(), right.span), right.span);
                        Expr::new(
                            Kind::Arithmetic(Arithmetic::Multiply, right, factor),
                            Type::Number(month),
                            span,
                        )
                    }
                };
                return Ok(Expr::new(
                    Kind::Arithmetic(Arithmetic::AddMonths, left, count),
                    Type::Number(a),
                    span,
                ));
            }
            (true, false) if is_sum && is_days => Unit::date(),
            _ => {
                let message =
                    format!("`{}` does not work on {} and {}", operator.words(), a.describe(), b.describe());
                let help = "subtract two dates for the days between them, or add days or months to one: `signup + 14 days`";
                return self.fail(Problem::new(Code::TypeMismatch, message, span, "").help(help));
            }
        };
        Ok(Expr::new(Kind::Arithmetic(operator, left, right), Type::Number(unit), span))
    }

    pub fn named_window(&mut self, name: &Word) -> Checked<Window> {
        let window =
            Window::named(&name.text).inspect(|window| self.warn_of_moved_window(*window, name.span));
        window.map_or_else(
            || {
                let problem = Problem::new(
                    Code::UnknownName,
                    format!("{} is no stretch of the calendar", quote(&name.text)),
                    name.span,
                    "",
                );
                self.fail(problem.help(suggest(&name.text, Window::NAMES, "those are")))
            },
            Ok,
        )
    }

    /// Lowers a window that is written as a length, such as `5 min`.
    pub fn window_of_length(&mut self, length: &ast::Expr, context: ExprContext) -> Checked<Window> {
        let quantity = self.quantity(length, context)?;
        let minutes = as_u32(&quantity.value.per(&Num::int(60)))
            .filter(|_| quantity.unit.dimension() == Unit::day().dimension());
        let window = minutes.and_then(Window::of_minutes);
        window.inspect(|window| self.warn_of_moved_window(*window, length.span)).map_or_else(
            || {
                let problem = Problem::new(Code::BadMeter, format!("the day cannot be cut into windows of {quantity}"), length.span, "");
                self.fail(problem.help("write whole minutes that divide a day, such as `5 min` or `6 h`, or a name such as `week` or `month`"))
            },
            Ok,
        )
    }

    /// Checks that `value` is a whole number from 1 to `max`.
    pub fn count_of(&mut self, value: Option<Num>, max: u32, span: Span) -> Checked<u32> {
        value.as_ref().and_then(as_u32).filter(|count| (1..=max).contains(count)).map_or_else(
            || {
                let help = format!(
                    "write a whole number from 1 to {}",
                    crate::base::text::with_thousands(&max.to_string())
                );
                self.fail(Problem::new(Code::BadMeter, "this is no usable count", span, "").help(help))
            },
            Ok,
        )
    }

    pub fn written_count(&mut self, count: &Word, max: u32) -> Checked<u32> {
        self.count_of(Num::parse(&count.text.replace('_', "")).ok(), max, count.span)
    }
}

/// The value as a `u32`, if it is a whole number that fits.
pub fn as_u32(value: &Num) -> Option<u32> {
    value.reduced().small().filter(|(_, denominator)| *denominator == 1)?.0.try_into().ok()
}

/// The number of calendar months in a unit, if it is `month`, `quarter` or `year`.
pub fn months_in(unit: &Unit) -> Option<i128> {
    match Window::named(&unit.to_string())? {
        Window::Month => Some(1),
        Window::Quarter => Some(3),
        Window::Year => Some(12),
        _ => None,
    }
}
