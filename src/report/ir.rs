//! The IR as text, for `show --ir`: each version in full, with imports and replacements resolved. The format is not
//! stable.

use std::io::{self, Write};

use hashbrown::HashSet;

use super::page::{Align, ReportTable};
use crate::base::text::{join, printable};
use crate::lang::ir::{Charge, Expr, Kind, Price, Regions, Tariff, Type, Version};
use crate::lang::schema::{Field, FieldType, Value};

pub fn write(out: &mut dyn Write, tariff: &Tariff) -> io::Result<()> {
    let (calendar, rounding) = (&tariff.calendar, tariff.line_rounding());
    writeln!(out, "tariff \"{}\"", printable(&tariff.title))?;
    writeln!(out, "  billed {} in {}, in {}", calendar.describe(), calendar.zone, tariff.currency)?;
    writeln!(out, "  lines rounded {} to {}", rounding.mode.words(), tariff.currency.show(&rounding.step))?;
    let by = if tariff.schema.resource.is_some() { " by resource" } else { "" };
    writeln!(
        out,
        "\nusage{by}{}",
        tariff.closing.as_ref().map(|closing| format!(" until {closing}")).unwrap_or_default()
    )?;
    for field in &tariff.schema.fields {
        writeln!(out, "  {}", printable(&field_line(tariff, field)))?;
    }
    tariff.versions.iter().try_for_each(|version| write_version(out, tariff, version))
}

fn field_line(tariff: &Tariff, field: &Field) -> String {
    let ty = match &field.ty {
        FieldType::Place => "place".into(),
        FieldType::Text => "text".into(),
        FieldType::Choice(choices) => join(choices.names(), " | "),
        FieldType::Number(number) if number.unit.is_date() => "date".into(),
        FieldType::Number(number) => {
            let unit = (!number.unit.is_none()).then(|| format!(" in {}", number.unit));
            let flags = [(number.allow_negative, " allow negative"), (number.due_at_start, " due at start")];
            let flags: String = flags.iter().filter(|(is_set, _)| *is_set).map(|(_, words)| *words).collect();
            format!("{}{}{flags}", number.measure.word(), unit.unwrap_or_default())
        }
    };
    let default = field.default.as_ref().map(|default| match (default, field.number()) {
        (Value::Number(value), Some(number)) => format!(" = {}", number.unit.show(value)),
        (value, _) => format!(" = {}", tariff.schema.name_of(value)),
    });
    format!("{}: {ty}{}", field.name, default.unwrap_or_default())
}

fn write_version(out: &mut dyn Write, tariff: &Tariff, version: &Version) -> io::Result<()> {
    writeln!(out, "\nversion: {}", printable(&tariff.describe_version(version)))?;
    for option in &version.options {
        let ty = if let Type::Choice(choices) = &option.ty {
            join(choices.names(), " | ")
        } else {
            option.ty.describe()
        };
        let default = option.default.as_ref().map(|default| format!(" = {default}")).unwrap_or_default();
        writeln!(out, "  {}", printable(&format!("option {}: {ty}{default}", option.name)))?;
    }
    let mut printer = Printer { out, tariff, seen: HashSet::new() };
    for charge in &version.charges {
        charge.parts().try_for_each(|part| printer.definitions(part))?;
    }
    version.payment_exprs().try_for_each(|part| printer.definitions(part))?;
    version.charges.iter().try_for_each(|charge| printer.charge(charge))?;
    for own in version.outlines() {
        writeln!(out, "  {} {}", own.kind, own.name)?;
        own.clauses
            .iter()
            .try_for_each(|clause| writeln!(out, "    {} {}", clause.label, printable(&clause.text)))?;
    }
    Ok(())
}

/// Prints the declarations of one version.
struct Printer<'a> {
    out: &'a mut dyn Write,
    tariff: &'a Tariff,
    /// Identifies the declarations that have been printed.
    seen: HashSet<String>,
}

impl Printer<'_> {
    /// Prints the declarations that an expression refers to, each once, and each after those that it refers to
    /// itself.
    fn definitions(&mut self, expr: &Expr) -> io::Result<()> {
        expr.kind
            .children()
            .into_iter()
            .chain(expr.kind.hidden_children())
            .try_for_each(|child| self.definitions(child))?;
        match &expr.kind {
            Kind::Named { name, body, .. } if self.seen.insert(format!("{name} {:?}", body.span)) => {
                let word =
                    if matches!(body.kind, Kind::Meter(_) | Kind::Aggregate(_)) { "meter" } else { "let" };
                writeln!(
                    self.out,
                    "  {}",
                    printable(&format!("{word} {name}: {} = {body}", body.ty.describe().trim_matches('`')))
                )
            }
            Kind::Times(times) if self.seen.insert(format!("{:?}", times.span)) => {
                writeln!(self.out, "  times {}", times.name)?;
                times
                    .choices
                    .names()
                    .zip(&times.texts)
                    .try_for_each(|(band, text)| writeln!(self.out, "    {band} = {text}"))
            }
            Kind::Region(regions, place) if self.seen.insert(format!("{:?}", expr.fingerprint)) => {
                self.regions(regions, place)
            }
            Kind::Lookup(price) | Kind::AtPrice { price, .. }
                if self.seen.insert(format!("{:?}", price.span)) =>
            {
                self.price(price)
            }
            _ => Ok(()),
        }
    }

    fn regions(&mut self, regions: &Regions, place: &Expr) -> io::Result<()> {
        writeln!(self.out, "  regions {} of {place}", regions.name)?;
        let gazetteer = &self.tariff.schema.locations.gazetteer;
        regions.choices.names().try_for_each(|name| {
            let listed = regions
                .listed
                .iter()
                .filter(|(_, region)| &***region == name)
                .map(|(id, _)| &*gazetteer.get(*id).name);
            let rest = regions.rest.as_deref().filter(|rest| *rest == name).map(|_| "*");
            writeln!(self.out, "    {name} = {}", printable(&join(listed.chain(rest), ", ")))
        })
    }

    fn price(&mut self, price: &Price) -> io::Result<()> {
        let (table, gazetteer) = (&price.table, &self.tariff.schema.locations.gazetteer);
        let model = table.model.map(|model| format!(" {}", model.word())).unwrap_or_default();
        writeln!(
            self.out,
            "  price {} in {}{model}  [{}]",
            price.name,
            table.unit,
            self.tariff.sources.cite(price.span)
        )?;
        let keys = price.keys.iter().map(|key| (&*key.name, Align::Left));
        let mut grid = ReportTable::new(keys.chain([
            ("tier", Align::Left),
            ("price", Align::Decimal),
            ("fee", Align::Left),
            ("code", Align::Left),
        ]));
        for (keys, schedule) in &table.schedules {
            for (index, tier) in schedule.tiers.iter().enumerate() {
                let keys = keys
                    .iter()
                    .map(|key| if index == 0 { key.name(gazetteer).to_string() } else { String::new() });
                let range = schedule.edge.map(|_| schedule.describe_tier(index)).unwrap_or_default();
                let rate = tier.rate.as_ref().map_or("not offered".into(), |rate| {
                    match rate.block.is_some() || tier.dynamic_price.is_some() {
                        true => table.describe(tier),
                        false => rate.price.per(table.unit.size()).to_string(),
                    }
                });
                let fee = tier
                    .rate
                    .as_ref()
                    .zip(table.fee_unit.as_ref())
                    .map(|(rate, unit)| unit.show(&rate.fee))
                    .unwrap_or_default();
                grid.row(keys.chain([range, rate, fee, tier.code.as_deref().unwrap_or_default().into()]));
            }
        }
        grid.write(self.out, "    ")
    }

    fn charge(&mut self, charge: &Charge) -> io::Result<()> {
        let keys = if charge.keys.is_empty() {
            String::new()
        } else {
            format!(" by {}", join(charge.keys.iter().map(|key| &key.name), ", "))
        };
        writeln!(
            self.out,
            "  {} {}{keys}  [{}]",
            charge.kind.word(),
            charge.name,
            self.tariff.sources.cite(charge.span)
        )?;
        let clauses =
            charge.when.iter().map(|when| format!("when {when}")).chain([format!("bill {}", charge.bill)]);
        clauses.into_iter().try_for_each(|clause| writeln!(self.out, "    {}", printable(&clause)))
    }
}
