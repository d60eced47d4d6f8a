//! Writes the steps that derive the states of resources from their spans or their change logs.
//!
//! Window functions number each resource's lifetimes, carry the fields of a change log forward, and find the next
//! change. Each change that starts a new state is then doubled: one copy is the event, and the other is a span that
//! holds the state until the next change.

use super::QueryWriter;
use super::dialect::{case, over, when};
use super::expressions::NO_METERS;
use crate::base::text::join;
use crate::base::time::Instant;
use crate::interop::sql::format::RowProblem;
use crate::lang::schema::{FieldId, Measure};

const RESOURCE: [&str; 2] = ["resource_id", "owner_id"];
const MOMENT: [&str; 3] = ["resource_id", "owner_id", "starts_at"];
/// The partition of one lifetime, which runs from a row that opens a resource to the row that closes it.
const LIFETIME: [&str; 3] = ["resource_id", "owner_id", "life_id"];
const IN_ORDER: &str = "starts_at, stops_at";

impl QueryWriter<'_> {
    /// After these steps, a row is a span, a change, or the state that a change leads to.
    pub(super) fn follow_resources(&mut self) {
        let (tariff, window) = (self.plan.job.tariff, self.plan.job.window);
        let Some(resource) = tariff.schema.resource else { return };
        let is_state = |id: &FieldId| *id != resource && !tariff.schema.fields[*id].measures(Measure::Amount);
        let states: Vec<FieldId> = self.plan.fields.iter().copied().filter(is_state).collect();
        self.find_owners(resource);
        self.number_lifetimes(&states);
        self.carry_forward(&states);
        let previous = |sql: &str| format!("lag({sql}) {}", over(&LIFETIME, "starts_at"));
        let changes = states
            .iter()
            .map(|id| self.field(*id))
            .map(|own| format!("\n  OR {own} IS DISTINCT FROM {}", previous(&own)));
        self.column("is_new_state", format!("({} IS NULL{})", previous("starts_at"), join(changes, "")));
        let opens = case(
            [("is_span", "NOT closes_here AND coalesce(was_closed, TRUE)")],
            Some("starts_at = born_at AND NOT closes"),
        );
        self.column("opened_at", format!("max({}) {}", when(opens, "starts_at"), over(&RESOURCE, IN_ORDER)));
        self.end_step("changes", "");
        let later = over(&LIFETIME, "starts_at DESC RANGE BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING");
        self.column("changes_at", format!("min({}) {later}", when("is_new_state", "starts_at")));
        let last = "(SELECT max(coalesce(ends_at, starts_at)) FROM _checked)".into();
        self.column(
            "horizon",
            if window.end == Instant::MAX { last } else { window.end.microseconds().to_string() },
        );
        self.end_step("lasting", "A state lasts until the next change, or else to the horizon.");
        let begins_state = "NOT is_span AND is_new_state AND NOT closes";
        let kinds = [&["FALSE", "TRUE"][..], &["FALSE"]].map(|kinds| self.dialect.list(kinds));
        let kinds = case(
            [(format!("{begins_state} AND (changes_at IS NOT NULL OR starts_at < horizon)"), &kinds[0])],
            Some(&kinds[1]),
        );
        self.column("is_state", self.dialect.each(&kinds));
        self.end_step("states", "");
        let ends = [
            ("is_state", "coalesce(changes_at, horizon)"),
            ("is_span AND ends_at IS NULL", "greatest(horizon, starts_at)"),
        ];
        self.end = self.column("span_end", case(ends, Some("ends_at")));
        self.column("is_holding", "is_state OR is_span AND NOT closes_here");
        let begins =
            [("is_state", "FALSE"), ("is_span", "NOT (closes_here AND coalesce(was_closed, FALSE))")];
        self.column("is_event", case(begins, Some("NOT (closes AND starts_at = born_at AND life_id > 0)")));
        let is_last =
            format!("{begins_state} AND changes_at IS NULL AND starts_at < {}", window.end.microseconds());
        self.column("stays_open", format!("NOT is_state AND (is_span AND ends_at IS NULL\n  OR {is_last})"));
        self.end_step("roles", "");
    }

    fn find_owners(&mut self, resource: FieldId) {
        let closing = self.plan.job.tariff.closing.as_ref().map(|closing| self.value(closing, NO_METERS));
        self.column("resource_id", self.field(resource));
        self.column("is_span", "start_at IS NOT NULL OR ends_at IS NOT NULL");
        self.column(
            "stops_at",
            format!("coalesce(ends_at, {})", when("is_span", Instant::MAX.microseconds())),
        );
        self.column("closes_here", format!("coalesce({}, FALSE)", closing.as_deref().unwrap_or("FALSE")));
        self.end_step("resources", "Each row is a span or a change of one resource.");
        let (ownerless, all) = ("account_cell IS NULL AND NOT is_span", over(&["resource_id"], ""));
        self.account = self.column(
            "owner_id",
            case([(ownerless, format!("min(account_cell) {all}"))], Some("account_cell")),
        );
        self.column(
            "is_contested",
            format!("{ownerless} AND min(account_cell) {all} <> max(account_cell) {all}"),
        );
        self.end_step("owners", "A change without an account belongs to that of its resource.");
    }

    /// Numbers the lifetimes of each resource: a row's `life_id` counts the closing rows at earlier instants.
    /// Also checks for a missing resource or account, spans mixed with changes, spans that overlap, and
    /// changes at one instant that disagree.
    fn number_lifetimes(&mut self, states: &[FieldId]) {
        let (all, now) = (over(&RESOURCE, ""), over(&MOMENT, ""));
        let before = over(&RESOURCE, "starts_at RANGE BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING");
        let earlier =
            over(&RESOURCE, &format!("{IN_ORDER} ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING"));
        self.column("closes", format!("max(closes_here) {now}"));
        self.column("life_id", format!("count({}) {before}", when("closes_here", 1)));
        self.column("was_closed", format!("lag(closes_here) {}", over(&RESOURCE, IN_ORDER)));
        self.column("busy_until", format!("max(stops_at) {earlier}"));
        self.column("has_spans", format!("max(is_span) {all}"));
        let name = || "resource_id".to_owned();
        let mut checks = vec![
            ("resource_id IS NULL".into(), RowProblem::NoResource, name()),
            ("is_contested".into(), RowProblem::Owner, name()),
            ("has_spans AND NOT is_span".into(), RowProblem::Mixed, name()),
            ("starts_at < stops_at AND starts_at < busy_until".into(), RowProblem::Overlap, name()),
        ];
        for id in states {
            let (own, stem) = (self.given(*id), self.stem(*id));
            let disagrees = self.column(format!("{stem}_disagrees"), format!("{own} > min({own}) {now}"));
            checks.push((format!("NOT is_span AND {disagrees}"), RowProblem::Conflict(stem), name()));
        }
        self.end_step("lives", "A row after the closing state starts another life of its resource.");
        self.check(checks);
    }

    fn carry_forward(&mut self, states: &[FieldId]) {
        for id in states {
            let mut held = self.columns_of(*id);
            for column in held
                .cell
                .iter_mut()
                .chain(&mut held.name)
                .chain(held.number.as_mut().map(|own| &mut own.column))
            {
                let earlier = format!("{} {}", self.dialect.last_known(column), over(&LIFETIME, "starts_at"));
                let sql = case([(format!("is_span OR {column} IS NOT NULL"), &*column)], Some(&earlier));
                *column = self.column(format!("{column}_now"), sql);
            }
            self.field_columns.insert(*id, held);
        }
        self.column("born_at", format!("min(starts_at) {}", over(&LIFETIME, "")));
        self.end_step("carried", "In a change log, a field holds until the next row sets it.");
    }
}
