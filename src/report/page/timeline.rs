//! A chart of a balance over time, with coloured bands for the account's states. It stretches to any width, so its
//! labels are HTML and not part of the SVG.

#![allow(clippy::float_arithmetic, reason = "floats place pixels, and every number that is shown is exact")]

use maud::{Markup, html};

use super::charts::{Axis, compact};
use crate::base::lists::distinct;
use crate::base::num::Num;
use crate::base::text::join;
use crate::base::time::{Instant, Period, Zone};

/// The colours of the states in order of appearance, from mild to grave.
const COLOURS: [&str; 5] = ["#e6b800", "#f07430", "#c2185b", "#6a4fc4", "#5b6575"];

/// A time in which the account is in one state.
pub struct StateBand<'a> {
    pub name: &'a str,
    pub span: Period,
}

pub struct TimelineChart<'a> {
    pub span: Period,
    /// The balance after this instant is drawn as a forecast.
    pub now: Instant,
    /// The balance, in order of time.
    pub points: &'a [(Instant, &'a Num)],
    pub bands: &'a [StateBand<'a>],
    /// The time and the name of each alert.
    pub marks: &'a [(Instant, &'a str)],
    pub zone: &'a Zone,
}

impl TimelineChart<'_> {
    pub fn draw(&self, unit: &str) -> Markup {
        let TimelineChart { span, now, zone, .. } = *self;
        let values =
            || self.points.iter().filter(|(time, _)| *time <= span.end).map(|(_, value)| (*value).clone());
        let (low, high) = (values().fold(Num::ZERO, Num::min), values().fold(Num::ZERO, Num::max));
        let margin = Some(&high - &low).filter(Num::is_positive).unwrap_or(Num::ONE).per(&Num::int(12));
        let y = Axis { low: &low - &margin, high: &high + &margin, is_logarithmic: false };
        let x = Axis { low: Num::ZERO, high: span.start.seconds_until(span.end), is_logarithmic: false };
        let across = |time: Instant| 100.0 * x.place(&span.start.seconds_until(time));
        let down = |value: &Num| 100.0 - 100.0 * y.place(value);
        let at = |(time, value): &(Instant, &Num)| format!("{:.2},{:.2}", across(*time), down(value));
        // The past balance is drawn in steps, and the forecast as straight lines between its events.
        let (past, future) = self.points.split_at(self.points.partition_point(|(time, _)| *time <= now));
        let steps = past.windows(2).flat_map(|pair| [pair[0], (pair[1].0, pair[0].1), pair[1]]);
        let forecast = past.last().into_iter().chain(future.iter().filter(|(time, _)| *time <= span.end));
        let names = distinct(self.bands.iter().map(|band| band.name));
        let colour = |name: &str| {
            COLOURS[names.iter().position(|own| *own == name).unwrap_or(0).min(COLOURS.len() - 1)]
        };
        let times = distinct([span.start, span.end]);
        html! { figure.timeline {
            p.legend {
                span { i.new {} "Balance in " (unit) }
                @if span.end > now { span { i.old {} "Outlook" } }
                @for name in &names { span { i.band style={ "background:" (colour(name)) } {} (name) } }
                @if !self.marks.is_empty() { span { "▾ alert" } }
            }
            div.plot {
                @for band in self.bands {
                    div.band title={ (band.name) " from " (zone.short(band.span.start)) }
                        style=(format!("left:{:.2}%;width:{:.2}%;background:{}", across(band.span.start), across(band.span.end) - across(band.span.start), colour(band.name))) {}
                }
                @for tick in y.ticks(&Num::ONE).into_iter().filter(|tick| !tick.is_zero()).chain([Num::ZERO]) {
                    div.tick.zero[tick.is_zero()] style=(format!("top:{:.2}%", down(&tick))) { span { (compact(&tick)) } }
                }
                svg viewBox="0 0 100 100" preserveAspectRatio="none" role="img" aria-label="The balance over time" {
                    polyline.new points=(join(steps.map(|point| at(&point)), " ")) {}
                    polyline.old points=(join(forecast.map(at), " ")) {}
                }
                @for (time, name) in self.marks { b title={ (name) " on " (zone.short(*time)) } style=(format!("left:{:.2}%", across(*time))) { "▾" } }
            }
            div.axis { @for time in times { span { (zone.short(time)) } } }
        } }
    }
}
