//! The kinds of calendar window, and billing cadences.

use std::fmt;

pub const MINUTES_PER_DAY: u32 = 1440;

/// The length of a billing period.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Cadence {
    Hourly,
    Daily,
    Weekly,
    Monthly,
    Quarterly,
    Yearly,
}

impl Cadence {
    pub const ALL: [Cadence; 6] = [
        Cadence::Hourly,
        Cadence::Daily,
        Cadence::Weekly,
        Cadence::Monthly,
        Cadence::Quarterly,
        Cadence::Yearly,
    ];

    pub fn adverb(self) -> &'static str {
        ["hourly", "daily", "weekly", "monthly", "quarterly", "yearly"][self as usize]
    }

    pub fn noun(self) -> &'static str {
        Window::NAMES[self as usize]
    }

    pub fn window(self) -> Window {
        [Window::HOUR, Window::Day, Window::Week, Window::Month, Window::Quarter, Window::Year][self as usize]
    }

    /// This cadence, and each longer one whose periods are made of whole periods of this one.
    pub fn and_longer(self) -> impl Iterator<Item = Cadence> {
        Cadence::ALL.into_iter().filter(move |longer| longer.window().contains(self.window()))
    }
}

/// When a change that is dated inside a billing period takes effect.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum ChangeTiming {
    AtOnce,
    NextPeriod,
}

impl ChangeTiming {
    pub fn words(self) -> &'static str {
        if self == ChangeTiming::AtOnce { "at once" } else { "next period" }
    }
}

/// A kind of calendar window. `Calendar::window_of` gives the window of a kind around an instant.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Window {
    /// So many minutes by the wall clock. The number divides a day evenly.
    Minutes(u32),
    Day,
    Week,
    Month,
    Quarter,
    Year,
    /// The billing period.
    Period,
}

impl Window {
    pub const HOUR: Window = Window::Minutes(60);
    pub const NAMES: [&str; 7] = ["hour", "day", "week", "month", "quarter", "year", "period"];

    /// The window with one of `NAMES`, in the singular or the plural.
    pub fn named(name: &str) -> Option<Window> {
        let name = name.strip_suffix('s').unwrap_or(name);
        let cadence = Cadence::ALL.into_iter().find(|cadence| cadence.noun() == name);
        cadence.map(Cadence::window).or((name == "period").then_some(Window::Period))
    }

    /// The window of so many minutes, if they divide a day evenly.
    pub fn of_minutes(minutes: u32) -> Option<Window> {
        let window = if minutes == MINUTES_PER_DAY { Window::Day } else { Window::Minutes(minutes) };
        MINUTES_PER_DAY.is_multiple_of(minutes).then_some(window)
    }

    /// Replaces `Window::Period` with the window of the billing cadence.
    pub fn resolve(self, cadence: Cadence) -> Window {
        if self == Window::Period { cadence.window() } else { self }
    }

    /// Whether `inner` windows count as nested in windows of this kind. Weeks nest in nothing longer. Neither
    /// argument may be `Window::Period`.
    pub fn contains(self, inner: Window) -> bool {
        match (self, inner) {
            (Window::Minutes(outer), Window::Minutes(inner)) => outer.is_multiple_of(inner),
            (_, Window::Week) => self == Window::Week,
            _ => self >= inner,
        }
    }

    /// The longest window, up to a day, that divides both windows evenly.
    pub fn common_divisor(self, other: Window) -> Window {
        let minutes = |window| if let Window::Minutes(minutes) = window { minutes } else { MINUTES_PER_DAY };
        Window::of_minutes(dashu_base::Gcd::gcd(minutes(self), minutes(other))).unwrap_or(Window::Day)
    }

    /// Such as "3 days" or "1 window of 5 min".
    pub fn counted(self, count: usize) -> String {
        match self {
            Window::Minutes(minutes) if minutes != 60 => {
                format!("{} of {self}", crate::base::text::count(count, "window"))
            }
            _ => crate::base::text::count(count, &self.to_string()),
        }
    }
}

impl fmt::Display for Window {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (Cadence::ALL.into_iter().find(|cadence| cadence.window() == *self), self) {
            (Some(cadence), _) => f.write_str(cadence.noun()),
            (_, Window::Minutes(minutes)) if minutes.is_multiple_of(60) => write!(f, "{} h", minutes / 60),
            (_, Window::Minutes(minutes)) => write!(f, "{minutes} min"),
            _ => f.write_str("period"),
        }
    }
}
