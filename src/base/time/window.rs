//! The kinds of stretch that the calendar cuts time into.

use std::fmt;

pub const MINUTES_PER_DAY: u32 = 1440;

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

    /// This one, and each longer one that is made of whole periods of it.
    pub fn and_longer(self) -> impl Iterator<Item = Cadence> {
        Cadence::ALL.into_iter().filter(move |longer| longer.window().holds(self.window()))
    }
}

/// When a change that comes inside a billing period takes hold.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Hold {
    AtOnce,
    NextPeriod,
}

impl Hold {
    pub fn words(self) -> &'static str {
        if self == Hold::AtOnce { "at once" } else { "next period" }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Window {
    /// A part of the day by the wall clock, which divides it.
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

    /// Reads a name, or its plural.
    pub fn named(name: &str) -> Option<Window> {
        let name = name.strip_suffix('s').unwrap_or(name);
        let cadence = Cadence::ALL.into_iter().find(|cadence| cadence.noun() == name);
        cadence.map(Cadence::window).or((name == "period").then_some(Window::Period))
    }

    pub fn of_minutes(minutes: u32) -> Option<Window> {
        let window = if minutes == MINUTES_PER_DAY { Window::Day } else { Window::Minutes(minutes) };
        MINUTES_PER_DAY.is_multiple_of(minutes).then_some(window)
    }

    /// The same window, with the billing period called by its own name.
    pub fn under(self, cadence: Cadence) -> Window {
        if self == Window::Period { cadence.window() } else { self }
    }

    /// Whether every `inner` window lies in one of these. Neither is the billing period.
    pub fn holds(self, inner: Window) -> bool {
        match (self, inner) {
            (Window::Minutes(outer), Window::Minutes(inner)) => outer.is_multiple_of(inner),
            (_, Window::Week) => self == Window::Week,
            _ => self >= inner,
        }
    }

    /// The longest window, up to a day, of which both are made.
    pub fn common_part(self, other: Window) -> Window {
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
