//! Recovers the time that a spreadsheet's serial number stands for.
//!
//! A serial number counts days in a binary float, which cannot hold most whole seconds. Midnight may so be stored as
//! 23:59:59.9999997, and be billed on the wrong day. A time is therefore rounded to a whole second or millisecond if
//! that lies within the error which its origin explains. `TimeDrift` handles the larger errors that build up along a
//! column.

const MICROSECOND: i128 = 1000;
const MILLISECOND: i128 = 1_000_000;
pub const SECOND: i128 = 1_000_000_000;
pub const DAY: i128 = 86_400 * SECOND;

/// In nanoseconds: half the distance between two neighbouring floats near today's dates.
const FLOAT_ERROR: i128 = 315;

/// Where a cell's value comes from, which bounds its rounding error.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ValueOrigin {
    /// A library wrote the value, from a time that may have microseconds.
    Program,
    /// A spreadsheet saved the value. Nobody can type microseconds there, but a pasted result keeps its rounding error.
    Spreadsheet,
    Formula,
}

/// A serial number, in nanoseconds since the workbook's epoch.
#[derive(Clone, Copy)]
pub struct Serial {
    count: i128,
    /// How far the time that was meant can be from the digits that were written.
    tolerance: i128,
}

fn nearest(count: i128, step: i128) -> i128 {
    (count + step / 2).div_euclid(step) * step
}

impl Serial {
    pub fn of(days: f64) -> Option<Serial> {
        let text = Some(days).filter(|own| own.abs() < 1e9)?.to_string();
        let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
        let fraction = &fraction[..fraction.len().min(14)];
        let (digits, places) =
            (format!("{whole}{fraction}").parse::<i128>().ok()?, 10i128.pow(fraction.len() as u32));
        Some(Serial { count: digits * DAY / places, tolerance: DAY / places / 2 + FLOAT_ERROR })
    }

    /// The whole second or millisecond that the digits stand for. Any other time is rounded to a microsecond, but never
    /// up into the next second, so it stays in its period.
    fn as_written(self, origin: ValueOrigin) -> i128 {
        let tolerance = self.tolerance.max(match origin {
            ValueOrigin::Program => 0,
            ValueOrigin::Spreadsheet => 50 * MICROSECOND,
            ValueOrigin::Formula => MILLISECOND / 2,
        });
        let is_meant = |own: &i128| (own - self.count).abs() <= tolerance;
        let micros = nearest(self.count, MICROSECOND)
            .min(self.count.div_euclid(SECOND) * SECOND + SECOND - MICROSECOND);
        [SECOND, MILLISECOND]
            .map(|step| nearest(self.count, step))
            .into_iter()
            .find(is_meant)
            .unwrap_or(micros)
    }

    fn to_second(self) -> i128 {
        nearest(self.count, SECOND)
    }
}

/// Detects a column that was filled by adding a step again and again. Its times drift away from the whole seconds that
/// it shows, by the same error in each row, until midnight would fall into the day before.
#[derive(Default)]
pub struct TimeDrift {
    /// The last row's nearest second, and its distance from that second.
    last: Option<(i128, i128)>,
    /// The error that each step adds.
    step_error: Option<i128>,
    /// The largest distance of any time from its nearest second.
    largest: i128,
    is_irregular: bool,
    /// Whether some time is at or after its nearest second.
    has_reached: bool,
}

impl TimeDrift {
    pub fn add(&mut self, time: Serial) {
        let (second, error) = (time.to_second(), time.count - time.to_second());
        let is_exact = time.as_written(ValueOrigin::Program) == second;
        self.has_reached |= error >= 0;
        match self.last.replace((second, error)) {
            _ if is_exact => return,
            Some(last) if last == (second, error) => {}
            Some((earlier, own)) if earlier != second => {
                let step_error = *self.step_error.get_or_insert(error - own);
                self.is_irregular |= (error - own - step_error).abs() > 10 * MICROSECOND
                    || step_error.abs() > 10 * MILLISECOND;
            }
            _ => self.is_irregular = true,
        }
        self.largest = self.largest.max(error.abs());
    }

    /// The time that a cell of this column stands for.
    pub fn resolve(&self, time: Serial, origin: ValueOrigin) -> i128 {
        match () {
            () if self.is_drifting() => time.to_second(),
            // One float cannot always tell 00:59:59.999999 from 01:00. If every time in the column falls short of its
            // second, the former is meant.
            () if !self.has_reached
                && (1..2 * MICROSECOND).contains(&self.largest)
                && origin == ValueOrigin::Program =>
            {
                time.to_second() - MICROSECOND
            }
            () => time.as_written(origin),
        }
    }

    /// Only an error that has grown counts as drift. A single one is a real time, such as 23:59:59.999999.
    fn is_drifting(&self) -> bool {
        let has_grown = |step: i128| self.largest > (2 * MICROSECOND).max(step.abs() * 3 / 2);
        !self.is_irregular && self.step_error.is_some_and(has_grown)
    }
}
