"""The usage and the flags that each tariff is tried with."""

from dataclasses import dataclass, field
from datetime import date

from usage import ACCOUNTS, events, lives, number, spans


@dataclass
class Case:
    tariff: str
    rows: object
    terms: str = ""
    columns: str = ""
    files: dict = field(default_factory=dict)

    @property
    def name(self):
        return " ".join(filter(None, [self.tariff.rsplit("/", 1)[-1], self.terms, self.columns]))


def cookbook(name, *args, **more):
    return Case(f"tariffs/cookbook/{name}", *args, **more)


def language(name, *args, **more):
    return Case(f"tests/language/{name}", *args, **more)


def catalogue(name, *args, **more):
    return Case(f"tariffs/tencent/{name}", *args, **more)


def purchases(titles, cells):
    return {
        "bought.csv": "\n".join([f"account,{titles}", *(f"{name},{cells}" for name in ACCOUNTS[:2])]) + "\n"
    }


def whole(most):
    return number(most, places=0)


def always(most, places=3):
    return number(most, places, missing=0)


SPANS = "--map start=start --map end=end"
BOUGHT = "--purchases bought.csv"
SITES = ["Guangzhou", "Tokyo", "Frankfurt", "hong kong", "Virginia"]
STREAMS = {
    "region": ["CN", "China", "cn", "HK", "Singapore", "Japan", "US", "DE", "Brazil", "ZA", "AE"],
    "direction": ["down", "down", "up", "UP", None],
    "traffic": number(900),
    "bandwidth": number(400),
}
LIVE = events("2021-12-28", 14, 1500, **STREAMS)
TRANSCODING = events(
    "2022-01-01",
    8,
    region=["CN"],
    length=number(90),
    b_frames=["yes", "no", None],
    audio=["aac", "opus"],
    player=["sdk", "browser"],
    width=lambda random: random.choice([640, 1280, 1281, 1920, 3840]),
    height=lambda random: random.choice([480, 720, 1080]),
)
PACKAGES = events("2026-02-25", 7, 3000, package=["a", "b", None], inbound=always(300), outbound=always(300))
DISKS = {"region": SITES, "type": ["premium", "SSD", "Premium Cloud Storage"], "size": always(900)}
ADDRESSES = {"region": SITES, "state": ["bound", "unbound"], "bandwidth": always(20, 0)}
CALLS = events(calls=whole(40))
TRAFFIC = events(traffic=number(900))
RATES = events(count=3000, rate=number(900))
FOLDS = events(
    "2026-03-26", 6, distinct=True, port=["p", "q", None], rate=number(9), width=always(9), calls=always(9)
)
SIGNUPS = {"accounts.csv": "account,signup\n{},2026-01-31\n{},2026-02-10\n{},2025-12-01\n".format(*ACCOUNTS)}
MODES = {"accounts.csv": f"account,from,mode\n{ACCOUNTS[0]},2022-01-02,bandwidth\n"}
EXPIRY = [date(2026, 3, 1), date(2026, 12, 31)]

CASES = [
    catalogue("leb", LIVE),
    catalogue("leb", LIVE, "--set mode=bandwidth --from '2021-12-30 12:00' --to 2022-01-08"),
    catalogue("leb", LIVE, "--accounts accounts.csv", files=MODES),
    catalogue("leb", TRANSCODING),
    catalogue(
        "leb",
        spans("2021-12-30", 9, region=["CN", "JP"], direction=["down", "up"], bandwidth=number(400)),
        "--set mode=bandwidth",
        SPANS,
    ),
    catalogue("lvb", LIVE, "--set overseas_mode=bandwidth"),
    catalogue("lvb", LIVE, BOUGHT, files=purchases("time,size", "2022-01-05 13:00,1 TB")),
    catalogue(
        "streampackage",
        events(
            days=5,
            region=["Tokyo", "Frankfurt", "Singapore"],
            outbound=number(900),
            inbound=number(90),
            packaged=number(90),
            via_css=["yes", "no", "true", None],
        ),
    ),
    catalogue("bandwidth-package", PACKAGES),
    catalogue("bandwidth-package", PACKAGES, "--set mode=p95"),
    catalogue(
        "cbs",
        lives(
            closed="released", state=["active"], plan=["hourly", "monthly"], months=number(3, 0, 0.7), **DISKS
        ),
    ),
    catalogue("cbs", lives(as_spans=True, **DISKS), "--from '2026-02-28 10:30' --to 2026-03-02"),
    catalogue(
        "cbs-snapshot",
        lives("2021-09-29", closed="released", state=["active"], region=SITES, size=always(90)),
    ),
    catalogue("eip", lives(closed="released", traffic=number(90), **ADDRESSES), "--to 2026-03-04"),
    catalogue(
        "eip", lives(closed="released", months=number(3, 0, 0.5), **ADDRESSES), "--set plan=monthly_bandwidth"
    ),
    cookbook("allowance-from-another-meter", events(days=5, storage=number(90), backups=number(200))),
    cookbook("anchored-periods", events(), "--accounts accounts.csv", files=SIGNUPS),
    cookbook("blocks-by-tier", events(calls=whole(40_000))),
    cookbook("bounds-that-move", TRAFFIC, "--set seats=40"),
    cookbook(
        "capacity-units",
        events(
            days=5,
            new_connections=whole(90),
            connections=whole(9000),
            traffic=number(2),
            rule_checks=whole(3000),
        ),
    ),
    cookbook("change-at-once", events("2026-05-25", calls=whole(9), texts=whole(9))),
    cookbook("change-next-period", events("2026-05-25", calls=whole(9))),
    cookbook("clock-change", events()),
    cookbook("commitment-per-window", events(days=5, used=number(4))),
    cookbook("contract", events("2022-02-22", 12, **STREAMS)),
    cookbook("days-left-in-a-term", events(added=whole(4))),
    cookbook("demand-charge", events("2026-03-01", energy=number(9))),
    cookbook(
        "distinct-and-latest",
        events(kind=["login", "census", None], user=[f"u{n}" for n in range(90)], seats=whole(9)),
    ),
    cookbook("first-block-then-increments", events(call=[f"c{n}" for n in range(40)], length=number(200))),
    cookbook(
        "hourly-reservation",
        lives(as_spans=True, type=["small", "large"]),
        BOUGHT,
        files=purchases("time,type", "2026-02-28 09:30,small"),
    ),
    cookbook("limits-on-each-event", events(payment=number(600, 2))),
    cookbook("mean-of-daily-peaks", events(stored=number(900))),
    cookbook("minimum-cap-tax", CALLS),
    cookbook("minimum-storage-time", lives(days=70, closed="deleted", state=["stored"], size=always(900))),
    cookbook(
        "minutes-that-roll-over", events(length=number(900)), BOUGHT, files=purchases("time", "2026-02-01")
    ),
    cookbook("monthly-tiers-settled-daily", TRAFFIC, "--from 2026-03-10"),
    cookbook("packages", CALLS),
    cookbook("percentage-of-charges", events(spend=number(900, 2))),
    cookbook(
        "percentile-of-days-in-use", events(count=4000, days=6, inbound=always(90), outbound=always(90))
    ),
    cookbook("percentile", RATES),
    cookbook("pooled-accounts", TRAFFIC),
    cookbook("prorated-fee", events(), "--set starts=2026-03-03"),
    cookbook("ratchet", events(days=400, power=number(900)), "--from 2026-09-01"),
    cookbook("round-each-record", events(runs=whole(900_000), length=always(900), memory=always(2048, 0))),
    cookbook(
        "savings-plan",
        events(days=5, cores=number(9)),
        BOUGHT,
        files=purchases("time,size", "2026-02-21,7 USD"),
    ),
    cookbook("seasonal-baseline", events("2026-05-25", energy=number(30))),
    cookbook("sign-up-credit", CALLS, "--accounts accounts.csv", files=SIGNUPS),
    cookbook("sustained-use", spans(machines=whole(9)), "", SPANS),
    cookbook("sustained-use", events(count=3000, machines=whole(9))),
    cookbook("tier-across-regions", events(region=["US", "usa", "DE", "Côte d'Ivoire"], traffic=number(900))),
    cookbook("tier-by-another-quantity", events(reads=whole(90_000), writes=whole(90_000))),
    cookbook("time-of-use", spans()),
    cookbook("top-five", RATES),
    cookbook("yearly-commitment", events("2025-04-01", 400, calls=whole(4))),
    language("changes", events("2026-06-11", 150, region=["US", "DE", None], calls=whole(9))),
    language(
        "expressions",
        events(
            days=5,
            **{
                "price": number(9),
                "for": whole(9),
                "at": ["yes", "no"],
                "duration": number(90),
                "region": ["KR", "US", None],
                "from": ["app", "web"],
            },
        ),
    ),
    *(
        language("folds", FOLDS, f"--set asked={asked}")
        for asked in ["extremes", "ranks", "gaps", "windows", "latest", "rows"]
    ),
    language(
        "history", events("2026-02-26", 12, region=["US", "DE"], user=list("abcdefg"), traffic=number(9))
    ),
    language(
        "history", events("2026-02-26", 12, region=["US", "DE"], user=list("abcdefg")), "--set plan=users"
    ),
    language(
        "missing",
        events(days=5, kind=["a", "b"], runtime=number(5000), memory=always(9), extra=number(9, least=-1)),
    ),
    language(
        "tables",
        events(
            days=5,
            count=60,
            region=["orly", "paris", "FR"],
            sku=["get", "put"],
            data=number(9),
            calls=whole(2),
            **{"class": ["hot", None]},
        ),
    ),
    *(
        language("times", spans(start, 20), f"--set asked={asked}")
        for start, asked in [("2026-03-20", "bands"), ("2026-01-05", "colours")]
    ),
    language("times", events("2026-03-20", energy=number(9)), "--set asked=energy"),
    language("times", events(expiry=EXPIRY), "--set asked=days"),
    language("versions", events("2024-01-01", 5, region=["US", "DE", "JP"], calls=whole(9))),
]
