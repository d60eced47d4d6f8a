//! Writes the steps that cut spans at the ends of periods, windows and bands, into the same pieces as `eval` makes.

use super::QueryWriter;
use super::clock::{Clock, MINUTE, shifted};
use super::dialect::{case, when};
use crate::base::text::join;
use crate::base::time::Window;
use crate::interop::sql::format::PieceRole;
use crate::interop::sql::plan::CutPass;
use crate::lang::schema::Measure;

impl QueryWriter<'_> {
    pub(super) fn cut_spans(&mut self) {
        let (plan, dialect, end) = (self.plan, self.dialect, self.end.clone());
        if !plan.has_spans {
            return;
        }
        let has_resources = plan.job.tariff.schema.resource.is_some();
        for name in ["is_holding", "is_event"].into_iter().filter(|_| !has_resources) {
            self.column(name, "TRUE");
        }
        self.column("cut_start", format!("greatest(starts_at, {})", plan.read.start.microseconds().max(0)));
        self.column("cut_end", format!("least({end}, {})", plan.read.end.microseconds()));
        self.column("is_cut", format!("{end} IS NOT NULL AND starts_at IS NOT NULL AND cut_start < cut_end"));
        self.end_step("spans", "The part of each span that is read.");
        let (passes, none) = (dialect.list(0..plan.passes.len()), dialect.list(["CAST(NULL AS INT)"]));
        self.column("pass_id", dialect.each(&case([("is_cut", passes)], Some(&none))));
        self.end_step("passes", "Meters that cut spans in different ways each get a copy.");
        let edges =
            (0..).zip(&plan.passes).map(|(index, pass)| (format!("pass_id = {index}"), self.edges(pass)));
        self.column("edges", case(edges, Some(&dialect.list(["starts_at", &end]))));
        self.end_step("edges", "");
        self.columns.push(
            dialect
                .pick(
                    "unnest(edges[:-2]) AS piece_start, unnest(edges[2:]) AS piece_end",
                    "inline(arrays_zip(slice(edges, 1, size(edges) - 1), slice(edges, 2, size(edges) - 1)))\n  AS (piece_start, piece_end)",
                )
                .into(),
        );
        self.end_step("pieces", "");
        (self.start, self.end) = ("piece_start".into(), "piece_end".into());
        self.assign_amounts(&end, has_resources);
        self.end_step(
            "shares",
            "An amount stays with the first piece of its row. If the row goes on, pricing refuses that.",
        );
    }

    /// The SQL for the sorted list of instants at which a pass cuts a span.
    ///
    /// Every edge lies on a regular grid. So the SQL lists the grid's points inside the span, and keeps each point
    /// whose window or band differs from that of the microsecond before it.
    fn edges(&self, pass: &CutPass) -> String {
        let (dialect, calendar) = (self.dialect, &self.plan.calendar);
        let windows: Vec<Window> = pass.windows.iter().copied().chain([calendar.cadence.window()]).collect();
        let bands = pass.times.iter().map(|times| times.timetable.constant_band_window_in(&calendar.zone));
        let offset = calendar.zone.fixed_offset();
        let changes = offset.is_none().then(|| calendar.zone.alignment());
        let grid =
            windows.iter().copied().chain(bands).chain(changes).fold(Window::Day, Window::common_divisor);
        let step = MINUTE * if let Window::Minutes(minutes) = grid { minutes.into() } else { 1440 };
        let first = format!("cut_start - {} % {step}", shifted("cut_start", offset.unwrap_or(0)));
        let mut points =
            format!("{}({first}, cut_end - 1, {step})", dialect.pick("generate_series", "sequence"));
        if offset.is_none() || windows != [grid] || !pass.times.is_empty() {
            let item = |index| dialect.item("x", index);
            let now = Clock { dialect, calendar, at: item(0), wall: item(1) };
            let before = Clock { dialect, calendar, at: format!("({} - 1)", item(0)), wall: item(2) };
            let differs = |of: &dyn Fn(&Clock) -> String| format!("{}\n    <> {}", of(&now), of(&before));
            let windows = windows.iter().map(|window| differs(&|clock| clock.window(*window)));
            let is_edge = join(
                windows.chain(pass.times.iter().map(|times| differs(&|clock| clock.band(times)))),
                "\n  OR ",
            );
            let walls = ["x", "(x - 1)"].map(|at| Clock::wall_at(dialect, &calendar.zone, at));
            let clocks = dialect.map(&points, &dialect.list(["x", &walls[0], &walls[1]]));
            points = dialect.map(&dialect.filter(&clocks, &is_edge), &item(0));
        }
        let known = self.plan.edges().into_iter().map(|at| at.microseconds().to_string());
        let known = dialect.list(["cut_start".into(), "cut_end".into()].into_iter().chain(known));
        let all = format!("{}({known},\n  {points})", dialect.pick("list_concat", "concat"));
        format!("array_sort(array_distinct({}))", dialect.filter(&all, "x BETWEEN cut_start AND cut_end"))
    }

    /// Gives a row's amounts to one of its pieces, and adds each piece's role.
    fn assign_amounts(&mut self, span_end: &str, has_resources: bool) {
        self.column("is_first", "NOT is_cut OR piece_start = cut_start");
        self.column("is_whole", format!("NOT is_cut OR piece_start = starts_at AND piece_end = {span_end}"));
        self.column("is_beginning", "is_event AND piece_start = starts_at");
        self.column("is_counted", "is_first AND coalesce(pass_id, 0) = 0");
        let is_own = if has_resources { "NOT is_state AND " } else { "" };
        for id in &self.plan.fields {
            let Some(spec) =
                self.plan.job.tariff.schema.fields[*id].number().filter(|own| own.measure == Measure::Amount)
            else {
                continue;
            };
            let has_it = if spec.due_at_start {
                "piece_start = starts_at"
            } else {
                "(is_whole OR is_event AND is_first)"
            };
            let column = self.column(
                format!("{}_share", self.stem(*id)),
                when(format!("{is_own}{has_it}"), self.field(*id)),
            );
            if let Some(number) = self.field_columns.get_mut(id).and_then(|held| held.number.as_mut()) {
                (number.column, number.default) = (column, None);
            }
        }
        let roles = [
            (PieceRole::SPAN, "piece_end IS NOT NULL"),
            (PieceRole::BEGINS, "is_beginning"),
            (PieceRole::HOLDS, "is_holding"),
            (PieceRole::PART, "NOT is_whole"),
            (PieceRole::UNCUT, "is_event AND is_first AND NOT is_whole"),
        ];
        let more =
            [(PieceRole::STATE, "is_state"), (PieceRole::QUIET, "NOT is_state AND NOT is_span AND closes")];
        let roles = roles.into_iter().chain(more.into_iter().filter(|_| has_resources));
        let words = roles.map(|(word, holds)| when(holds, self.dialect.text(word)));
        self.column("piece_role", format!("concat_ws(' ',\n  {})", join(words, ",\n  ")));
    }
}
