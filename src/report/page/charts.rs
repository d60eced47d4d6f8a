//! Charts as inline SVG and styled HTML elements.

#![allow(clippy::float_arithmetic, reason = "floats place pixels, and every number that is shown is exact")]

use maud::{Markup, html};

use crate::analysis::algebra::Curve;
use crate::base::num::Num;

const WIDTH: f64 = 280.0;
const HEIGHT: f64 = 130.0;
/// The room for the labels of the vertical axis.
const LEFT: f64 = 46.0;
/// The number of segments that draw one linear piece of a curve on a logarithmic axis.
const STEPS_PER_PIECE: i128 = 12;

/// Colours that readers with colour blindness can tell apart.
const PALETTE: [&str; 8] =
    ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#b8ad22", "#8a93a3"];

/// A number as a float, for positions only.
fn approximate(value: &Num) -> f64 {
    value.to_string().trim_end_matches('…').parse().unwrap_or(0.0)
}

/// A share of the whole as a CSS percentage.
fn css_share(part: &Num, whole: &Num) -> String {
    format!("{:.2}%", part.checked_div(whole).map_or(0.0, |share| 100.0 * approximate(&share)))
}

/// A range of values on a linear or logarithmic scale.
pub(super) struct Axis {
    pub low: Num,
    pub high: Num,
    pub is_logarithmic: bool,
}

impl Axis {
    /// A value's position on the axis, from 0 to 1.
    pub(super) fn place(&self, value: &Num) -> f64 {
        let scale =
            |value: &Num| if self.is_logarithmic { approximate(value).ln() } else { approximate(value) };
        let share = (scale(value) - scale(&self.low)) / (scale(&self.high) - scale(&self.low));
        if share.is_finite() { share.clamp(0.0, 1.0) } else { 0.0 }
    }

    /// At most five values on the axis that are round numbers of `unit`.
    pub(super) fn ticks(&self, unit: &Num) -> Vec<Num> {
        let powers = || (-12..24).map(|power| unit * &Num::int(10).pow(power));
        let ticks: Vec<Num> = if self.is_logarithmic {
            powers().filter(|tick| self.low <= *tick && *tick <= self.high).collect()
        } else {
            let mut steps = powers().flat_map(|power| [1, 2, 5].map(|factor| &power * &Num::int(factor)));
            let step = steps
                .find(|step| step * &Num::int(4) >= &self.high - &self.low)
                .unwrap_or_else(|| self.high.clone());
            (-4..=4)
                .map(|count| &step * &Num::int(count))
                .filter(|tick| self.low <= *tick && *tick <= self.high)
                .collect()
        };
        let every = ticks.len().div_ceil(5).max(1);
        ticks.into_iter().step_by(every).collect()
    }
}

/// The points of a curve over an axis, as one list for each unbroken range in which it has a price.
fn runs(curve: &Curve, x: &Axis) -> Vec<Vec<(Num, Num)>> {
    let mut runs = vec![Vec::new()];
    for (piece, end) in curve.spans() {
        let (from, to) =
            (piece.start.clone().max(x.low.clone()), end.unwrap_or(&x.high).clone().min(x.high.clone()));
        let (Some(line), Some(run)) = (piece.after.as_ref(), runs.last_mut()) else {
            runs.push(Vec::new());
            continue;
        };
        // On a logarithmic axis a line bends most near its start, so the steps are shortest there.
        let steps = if x.is_logarithmic && curve.segments().len() < 100 { STEPS_PER_PIECE } else { 1 };
        let at = |step: i128| &from + &(&(&to - &from) * &Num::fraction(step.pow(3), steps.pow(3)));
        run.extend(
            (0..=steps).filter(|_| from < to).map(at).map(|quantity| (quantity.clone(), line.at(&quantity))),
        );
    }
    runs
}

/// How to draw and label a pair of curves.
pub struct Plot<'a> {
    pub curves: &'a [Curve; 2],
    /// The size of the unit that quantities count in, and that of the values.
    pub units: [&'a Num; 2],
    pub show_quantity: &'a dyn Fn(&Num) -> String,
    /// Whether to draw the amount divided by the quantity.
    pub is_average: bool,
}

/// A number that is short enough for an axis, such as `1.5k` or `20M`.
pub(super) fn compact(value: &Num) -> String {
    let scaled = [(12, "T"), (9, "G"), (6, "M"), (3, "k")]
        .into_iter()
        .find(|(power, _)| value.abs() >= Num::int(10).pow(*power));
    scaled.map_or_else(
        || value.round_places(9).to_string(),
        |(power, suffix)| format!("{}{suffix}", value.per(&Num::int(10).pow(power)).round_places(2)),
    )
}

/// A chart of the old and the new curve. Tier bounds that span a factor of ten or more get a logarithmic axis.
pub fn curves(plot: &Plot, description: &str) -> Markup {
    let breaks = || {
        plot.curves
            .iter()
            .flat_map(Curve::segments)
            .map(|piece| &piece.start)
            .filter(|start| start.is_positive())
    };
    let usual = plot.units[0] * &Num::int(50);
    let (first, last) = (breaks().min().unwrap_or(&usual), breaks().max().unwrap_or(&usual));
    let is_logarithmic = *last >= first * &Num::int(10);
    let low = if is_logarithmic { first * &Num::fraction(1, 5) } else { Num::ZERO };
    let x = Axis { low, high: last * &Num::int(if is_logarithmic { 3 } else { 2 }), is_logarithmic };
    let value = |(quantity, amount): (Num, Num)| {
        let shown = if plot.is_average { (&amount * plot.units[0]).checked_div(&quantity)? } else { amount };
        Some((quantity, shown.per(plot.units[1])))
    };
    let sides = plot.curves.each_ref().map(|curve| {
        runs(curve, &x)
            .into_iter()
            .map(|run| run.into_iter().filter_map(value).collect::<Vec<_>>())
            .collect::<Vec<_>>()
    });
    let values = || sides.iter().flatten().flatten().map(|(_, value)| value);
    let (least, most) =
        (values().min().cloned().unwrap_or_default(), values().max().cloned().unwrap_or(Num::ONE));
    let is_logarithmic =
        x.is_logarithmic && !plot.is_average && least.is_positive() && most >= &least * &Num::int(100);
    let y = Axis {
        low: if is_logarithmic { least } else { least.min(Num::ZERO) },
        high: most.max(Num::ZERO),
        is_logarithmic,
    };
    let (across, down) = (
        |at: &Num| format!("{:.1}", LEFT + x.place(at) * (WIDTH - LEFT)),
        |at: &Num| format!("{:.1}", HEIGHT - y.place(at) * (HEIGHT - 6.0)),
    );
    html! {
        svg viewBox={ "0 0 " (WIDTH) " " (HEIGHT + 20.0) } role="img" aria-label=(description) {
            @for tick in y.ticks(&Num::ONE) {
                line.grid x1=(LEFT) x2=(WIDTH) y1=(down(&tick)) y2=(down(&tick)) {}
                text x=(LEFT - 5.0) y=(down(&tick)) dy="4" text-anchor="end" { (compact(&tick)) }
            }
            @for tick in x.ticks(plot.units[0]) {
                line.grid x1=(across(&tick)) x2=(across(&tick)) y1="6" y2=(HEIGHT) {}
                text x=(across(&tick)) y=(HEIGHT + 15.0) text-anchor=(if x.place(&tick) > 0.95 { "end" } else { "middle" }) { ((plot.show_quantity)(&tick)) }
            }
            @for (runs, class) in sides.iter().zip(["old", "new"]) {
                @for run in runs.iter().filter(|run| !run.is_empty()) {
                    polyline class=(class) points=(crate::base::text::join(run.iter().map(|(quantity, value)| format!("{},{}", across(quantity), down(value))), " ")) {}
                }
            }
        }
    }
}

/// The CSS that colours a cell by a relative change. Small changes stay visible, and 100% or more is the strongest.
pub fn heat(share: &Num) -> String {
    format!("--heat:{:.0}%", 8.0 + 62.0 * approximate(&share.abs()).min(1.0).sqrt())
}

/// A bar chart with a row for each label, value and text. With `is_change`, rises and falls have different colours.
pub fn bars(rows: &[(String, Num, String)], is_change: bool) -> Markup {
    let longest = rows.iter().map(|(_, value, _)| value.abs()).max().unwrap_or_default();
    html! { div.bars { @for (label, value, text) in rows {
        span { (label) }
        span { i.rise[is_change && value.is_positive()].fall[is_change && value.is_negative()] style={ "width:" (css_share(&value.abs(), &longest)) } {} }
        span.number { (text) }
    } } }
}

/// A column for each time, stacked by series. A negative value, such as a discount, shows only in the tooltip.
pub fn columns(series: &[String], times: &[(String, Vec<Num>)], show: &dyn Fn(&Num) -> String) -> Markup {
    let height = |values: &[Num]| values.iter().filter(|value| value.is_positive()).sum::<Num>();
    let tallest = times.iter().map(|(_, values)| height(values)).max().unwrap_or_default();
    let colour = |index: usize| format!("background:{}", PALETTE[index.min(PALETTE.len() - 1)]);
    let is_drawn = |index: &usize| times.iter().any(|(_, values)| values[*index].is_positive());
    let tooltip = |time: &str, values: &[Num]| {
        let parts = series
            .iter()
            .zip(values)
            .filter(|(_, value)| !value.is_zero())
            .map(|(name, value)| format!("\n{name}: {}", show(value)));
        format!("{time}: {}{}", show(&values.iter().sum()), parts.collect::<String>())
    };
    html! { figure {
        p.legend { @for index in (0..series.len()).filter(is_drawn) { span { i style=(colour(index)) {} (series[index]) } } }
        div.axis { (show(&tallest)) }
        div.columns.top { @for (time, values) in times {
            div title=(tooltip(time, values)) {
                @for (index, value) in values.iter().enumerate().filter(|(_, value)| value.is_positive()) {
                    div style={ (colour(index)) ";height:" (css_share(value, &tallest)) } {}
                }
            }
        } }
        div.axis style={ "max-width:" (81 * times.len().max(3)) "px" } {
            @for (time, _) in times.first().into_iter().chain(times.last().filter(|_| times.len() > 1)) { span { (time) } }
        }
    } }
}
