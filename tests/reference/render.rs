use std::fmt::{self, Display};

use crate::model::{
    COUNTRIES, Fold, KINDS, Meter, Milli, Rounding, Row, Shape, Step, TICKS_PER_HOUR, Tariff, Version, ZONES,
};

impl Display for Milli {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(
            format!("{}.{:03}", self.0 / 1000, self.0 % 1000).trim_end_matches('0').trim_end_matches('.'),
        )
    }
}

impl Display for Rounding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["up", "down", "half up", "half even"][*self as usize])
    }
}

impl Display for Meter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let filter = self.kind.map(|kind| format!(" where kind is {}", KINDS[kind])).unwrap_or_default();
        match self.fold {
            Fold::Sum => write!(f, "sum(traffic{filter})"),
            Fold::SumOfRounded(step) => write!(f, "sum(traffic rounded up to {step} GB{filter})"),
            Fold::Peak => write!(f, "peak(size{filter})"),
            Fold::SizeHours => write!(f, "sum(size * duration{filter}) / 1 h"),
        }
    }
}

pub fn time(tick: i64) -> String {
    let hours = tick / TICKS_PER_HOUR;
    format!("2024-03-{:02}T{:02}:{:02}", 1 + hours / 24, hours % 24, tick % TICKS_PER_HOUR * 20)
}

pub fn version(version: &Version) -> String {
    let mut text = String::from("regions zone of region {\n");
    for (zone, name) in ZONES.iter().enumerate() {
        let members: Vec<&str> = COUNTRIES
            .iter()
            .zip(&version.zone_of)
            .filter(|(_, own)| **own == zone)
            .map(|(code, _)| *code)
            .collect();
        text += &format!("  {name} = {}\n", members.join(", "));
    }
    let (model, edge) = (
        if version.graduated { "graduated" } else { "volume" },
        if version.up_to { "up to" } else { "from" },
    );
    text += &format!("}}\nprice rate in USD/GB {model} by zone {{\n| zone | {edge} | price | fee |\n");
    for (name, ladder) in ZONES.iter().zip(&version.ladders) {
        for (index, (_, price, fee)) in ladder.iter().enumerate() {
            let bound = ladder
                .get(index + usize::from(version.up_to))
                .map_or("any".into(), |tier| format!("{} GB", tier.0));
            text += &format!("| {name} | {bound} | {price} | {fee} |\n");
        }
    }
    text + "}\n"
}

pub fn tariff(tariff: &Tariff) -> String {
    let (sign, minutes) = (if tariff.offset_minutes < 0 { '-' } else { '+' }, tariff.offset_minutes.abs());
    let billed = if tariff.period_ticks == TICKS_PER_HOUR { "hourly" } else { "daily" };
    let mut text = format!(
        "tariff \"T\"\ncurrency USD\ntimezone {sign}{:02}:{:02}\nbilled {billed}\nunits base {}\n",
        minutes / 60,
        minutes % 60,
        tariff.base
    );
    text.extend(tariff.rounding.map(|(mode, step)| format!("round lines {mode} to {step} USD\n")));
    text += if tariff.shape == Shape::Points { "usage" } else { "usage by resource until state is released" };
    text += " {\n region: place\n kind: hot | cold = hot\n state: on | released = on\n traffic: amount in GB\n size: level in GB\n}\n";
    for (number, charge) in tariff.charges.iter().enumerate() {
        let quantity = charge.steps.iter().fold(charge.meter.to_string(), |so_far, step| match step {
            Step::Beyond(amount) => format!("{so_far} beyond {amount} GB"),
            Step::AtLeast(amount) => format!("{so_far} at least {amount} GB"),
            Step::AtMost(amount) => format!("{so_far} at most {amount} GB"),
            Step::Rounded(mode, step) => format!("{so_far} rounded {mode} to {step} GB"),
            Step::Divided(divisor) => format!("({so_far}) / {divisor}"),
        });
        let when =
            charge.when.map(|(meter, bound)| format!("when {meter} > {bound} GB\n")).unwrap_or_default();
        text += &format!(
            "charge c{number} by zone{} {{\n{when}bill {quantity} at rate\n}}\n",
            if charge.by_kind { ", kind" } else { "" }
        );
    }
    text.extend(
        tariff.discount_percent.map(|percent| format!("discount off by zone {{ bill {percent}% * c0 }}\n")),
    );
    let all = (0..tariff.charges.len())
        .map(|number| format!("c{number}"))
        .chain(tariff.discount_percent.map(|_| "off".into()));
    text.extend(tariff.minimum.map(|least| {
        format!("charge minimum {{ bill {least} USD beyond ({}) }}\n", all.collect::<Vec<_>>().join(" + "))
    }));
    for (number, own) in tariff.versions.iter().enumerate() {
        text +=
            &format!("version from {} {{\n{}}}\n", time(number as i64 * tariff.period_ticks), version(own));
    }
    text
}

pub fn usage(tariff: &Tariff, rows: &[Row]) -> String {
    let has_spans = tariff.shape == Shape::Spans;
    let mut text = format!(
        "{},account,resource,region,kind,state,traffic,size\n",
        if has_spans { "start,end" } else { "time" }
    );
    for row in rows {
        let end = if has_spans { format!(",{}", time(row.start + row.ticks)) } else { String::new() };
        let traffic = row
            .traffic
            .map(|gb| if row.in_mb { format!("{} MB", Milli(gb.0 * tariff.base)) } else { gb.to_string() });
        let cells = [
            time(row.start) + &end,
            format!("a{},r{}", row.account, row.resource),
            COUNTRIES[row.country].into(),
            row.kind.map_or("", |kind| KINDS[kind]).into(),
            if row.released { "released" } else { "" }.into(),
            traffic.unwrap_or_default(),
            row.size.map(|size| size.to_string()).unwrap_or_default(),
        ];
        text += &(cells.join(",") + "\n");
    }
    text
}
