//! Where a span of usage is cut, so that each piece lies in one window and one band.

use std::sync::Arc;

use super::Times;
use crate::base::time::{Calendar, Instant, Period, Window};

/// Where a span must be cut before a meter reads it, beside the ends of periods: at the edges of windows and of
/// bands.
#[derive(Debug, Clone, Default)]
pub struct SpanCuts {
    pub(super) windows: Vec<Window>,
    pub times: Vec<Arc<Times>>,
}

impl PartialEq for SpanCuts {
    fn eq(&self, other: &SpanCuts) -> bool {
        let times = |cut: &SpanCuts| cut.times.iter().map(|times| times.fingerprint).collect::<Vec<_>>();
        self.windows == other.windows && times(self) == times(other)
    }
}

impl SpanCuts {
    pub fn is_none(&self) -> bool {
        self.windows.is_empty() && self.times.is_empty()
    }

    pub fn windows(&self) -> &[Window] {
        &self.windows
    }

    /// The first cut inside a span, or else its end.
    pub fn next(&self, span: Period, calendar: &Calendar) -> Instant {
        let ends = self.windows.iter().map(|window| calendar.window_of(*window, span.start).end);
        let end = ends.fold(span.end, Instant::min);
        self.times.iter().fold(end, |end, times| times.timetable.next_change(&calendar.zone, span.start, end))
    }

    /// Such as "day or band of `season`".
    pub fn describe(&self) -> String {
        let bands = self.times.iter().map(|times| format!("band of `{}`", times.name));
        crate::base::text::list(self.windows.iter().map(Window::to_string).chain(bands), "or")
    }
}
