"""Seeded random tariffs, for the mixes of folds, keys, zones and spans that no real one has."""

from usage import events, lives, number, spans

ZONES = [
    "UTC",
    "+08:00",
    "-03:30",
    "Europe/Paris",
    "Australia/Lord_Howe",
    "Asia/Kathmandu",
    "America/Santiago",
]
CADENCES = [
    "hourly",
    "daily",
    "daily",
    "weekly",
    "monthly",
    "monthly",
    "monthly from 2026-01-31",
    "quarterly",
]
FIELDS = """{
  region: place
  kind:   a | b = a
  weight: number = 1
  size:   level
  calls:  amount
  state:  on | off = on
}
regions zone of region {
  home   = US, CA
  abroad = *
}
times band {
  busy = Mon to Fri 08:30 to 18:00, last Sun of Mar
  calm = *
}"""
CONDITIONS = [
    "kind is a",
    "zone is home",
    "region is DE | US",
    "band is busy",
    "weight > 2.5",
    "not kind is a or weight = 1",
]
AMOUNTS = [
    "calls",
    "calls * weight",
    "calls rounded up to 0.5",
    "calls / 3 + calls",
    "calls beyond 2",
    "min(calls, 4)",
]
AMOUNTS += ["(calls * weight / 7) rounded half even to 0.1", "if kind is a then calls else 2 * calls"]
LEVELS = ["size", "size", "size * weight", "size at least 3", "size rounded down to 2"]
RANKS = ["rounded up", "rounded down", "rounded half even", "interpolated"]
WINDOWS = ["5 min", "15 min", "hour", "hour", "day"]


def fold(random, value, tail=""):
    top = random.choice(["", "", ", top 3", ", top 25%"])
    return random.choice(
        [
            *(f"{name}({value}{top}{tail})" for name in ["sum", "mean", "min"]),
            f"max({value}{tail})",
            f"highest(2, {value}{tail})",
            f"percentile({random.choice([50, 95, 99.5])}%, {value}{tail}, rank {random.choice(RANKS)})",
        ]
    )


def of_rows(random, has_length):
    where = f" where {random.choice(CONDITIONS)}" if random.random() < 0.4 else ""
    amount, level = random.choice(AMOUNTS) + where, random.choice(LEVELS)
    meters = [f"sum({amount})", f"peak({level}{where})", f"peak({level}{where})", fold(random, amount)]
    meters += [
        f"latest({level}{where})",
        f"mean({level}{where})",
        f"count({where})",
        f"distinct(region{where})",
    ]
    lengths = [
        f"(sum(({level}) * duration{where}) / 1 h)",
        f"(sum(duration rounded up to 7 min{where}) / 1 h)",
    ]
    return random.choice(meters + lengths * 2 * has_length)


def meter(random, has_length, windows):
    if not windows or random.random() < 0.3:
        return of_rows(random, has_length)
    if random.random() < 0.2:
        return fold(
            random, f"{meter(random, has_length, windows[:2])} per {random.choice(['kind', 'zone', 'band'])}"
        )
    window = random.choice(windows)
    inner = meter(random, has_length, windows[:2] if window == "day" else [])
    where = random.choice(["", "", "", f" where {inner} > 3", f" where {inner} over day > 5"])
    return fold(random, f"{inner} per {window}{where}", random.choice([", gaps skipped", ", gaps as zero"]))


def charge(random, name, has_length):
    own = meter(random, has_length, WINDOWS)
    reach = random.choice([""] * 6 + [" over month to date", " across accounts", " over last 2 days"])
    keys = random.choice(["", "", " by zone", " by kind", " by band", " by zone, kind"])
    when = random.choice([""] * 4 + ["when sum(calls) > 9"])
    return f"charge {name}{keys} {{ {when} bill {own}{reach} at 1 USD }}"


def tariff_and_usage(random):
    """The tariff's body, zone and cadence; its rows; and the flags for their columns."""
    shape = random.choice(["events", "events", "spans", "changes", "lives"])
    columns = {
        "region": ["US", "Canada", "DE", "jp"],
        "kind": ["a", "b", None],
        "weight": number(4, 1, 0.3),
        "size": number(9, 2, 0),
    }
    # Clocks change in these days, and a month and a quarter end.
    start, days, calls = "2026-03-27", 11, number(9, 2, 0)
    rows = {
        "events": events(start, days, 300, calls=calls, **columns),
        "spans": spans(start, days, 40, **columns),
        "changes": lives(start, days, closed="off", kept=["calls"], state=["on"], calls=calls, **columns),
        "lives": lives(start, days, as_spans=True, state=["on", "on", "off"], **columns),
    }[shape](random)
    usage = "usage by resource until state is off" if shape in ["changes", "lives"] else "usage"
    charges = [charge(random, name, shape != "events") for name in ["first", "second"]]
    if random.random() < 0.2:
        change = random.choice(["2026-04-02 at once", "2026-03-30 next period"])
        later = charge(random, "first", shape != "events")
        charges[0] = f"version {{ {charges[0]} }}\nversion from {change} {{ {later} }}"
    body = "\n".join([f"{usage} {FIELDS}", *charges])
    flags = ["--map", "start=start", "--map", "end=end"] if shape == "spans" else []
    return (body, random.choice(ZONES), random.choice(CADENCES)), rows, flags
