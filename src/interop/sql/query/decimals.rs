//! Chooses how many decimal places the query reads of each numeric field, so that no product overflows or is rounded.

use std::fmt;

use crate::base::diag::{Code, Diagnostic};
use crate::base::text::quote;
use crate::interop::sql::plan::QueryPlan;
use crate::lang::ir::{Expr, Kind};
use crate::lang::schema::FieldId;

/// The decimal places that the factors of a product may have together. That leaves 20 of 38 digits before the point.
const MAX_PLACES: u32 = 18;

/// The SQL type that a field's numbers are read as.
#[derive(Clone, Copy, Default)]
pub struct DecimalType {
    pub places: u32,
    /// The query computes with the field, and so scales it to an integer.
    pub is_whole: bool,
}

impl fmt::Display for DecimalType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Spark drops places from a product that may need more than 38 digits.
        write!(f, "DECIMAL({}, {})", if self.is_whole { 36 - self.places } else { 36 }, self.places)
    }
}

/// The largest number of a row's values that the expression multiplies together.
fn degree(expr: &Expr) -> u32 {
    let children = expr.kind.children().into_iter().map(degree);
    match expr.kind {
        Kind::Field { measure: Some(_), .. } | Kind::Duration | Kind::Age => 1,
        Kind::Arithmetic(operator, ..) if operator.is_product() => children.sum(),
        Kind::AtRate { .. } => children.sum(),
        _ => children.max().unwrap_or(0),
    }
}

/// The type for a field. `wanted` is its text in `--places`.
pub fn decimal_type(
    plan: &QueryPlan,
    field: FieldId,
    wanted: Option<&str>,
) -> Result<DecimalType, Diagnostic> {
    let reads = |expr: &&Expr| expr.fields().iter().any(|(own, _)| *own == field);
    let weighed = plan.rankings.iter().filter(|own| own.filter.is_some() || own.window.is_none());
    let worked = plan.computed.iter().filter(|expr| !matches!(expr.unnamed().kind, Kind::Field { .. }));
    let degree = worked.chain(weighed.map(|own| &own.spec.meter.value)).filter(reads).map(degree).max();
    let (usual, most) = degree.map_or((MAX_PLACES, 28), |degree| (MAX_PLACES / degree.max(2), 14));
    let places = wanted.map_or(Ok(usual), |text| {
        text.parse().ok().filter(|places| *places <= most).ok_or_else(|| {
            let name = &plan.job.tariff.schema.fields[field].name;
            Diagnostic::new(
                Code::BadCall,
                format!("`{name}` can have 0 to {most} places, not {}", quote(text)),
            )
            .in_call("--places")
        })
    })?;
    Ok(DecimalType { places, is_whole: degree.is_some() })
}
