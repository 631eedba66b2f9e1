"""Every interval, worked out again from `units.csv` by docs/reference/intervals.md alone."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from benchmarks.sky_checks import RARE
from tests.support import RECEIVERS, aloha

Z, UNSEEN = stats.norm.ppf(0.975), -np.log(0.025)


class Part:
    def __init__(self, rows):
        self.rows, self.is_unit = rows, (rows.row == "unit").to_numpy()
        self.first = rows.iloc[0]

    def __getitem__(self, name):
        return self.rows[name].to_numpy(float)

    def has(self, name):
        return name in self.rows and self.rows[name].notna().all()

    def total(self, column):
        return column[self.is_unit].sum()

    def margins(self, e, used):
        own, shifts = e[self.is_unit & used], e[~self.is_unit]
        count = own.size
        s = np.sqrt(count / (count - 1) * (own**2).sum())
        down = up = t = stats.t.ppf(0.975, count - 1)
        if self.first.skewed and count > 2 and s:
            a = ((own / s) ** 3).sum() * count**2 / (count - 1) / (count - 2) / 6
            g = [(np.cbrt(1 + 6 * a * (x - a)) - 1) / (2 * a) for x in (t, -t)]
            down, up = max(t, g[0]), max(t, -g[1])
        return np.hypot([down * s, up * s], Z * np.linalg.norm(shifts))

    def ratio(self, y, x):
        r = self.total(y) / self.total(x)
        e = (y - r * x) / self.total(x)
        down, up = self.margins(e, (x != 0) | (y != 0))
        return np.array([r, max(r - down, 0), r + up]), e

    def rate(self, y, x):
        found, e = self.ratio(y, x)
        return np.maximum(found, [0, 0, UNSEEN / self.total(x)]), e

    def share(self, y, x, w):
        n, used = self.total(x), self.is_unit & (x != 0)
        p, count = self.total(y) / n, used.sum()
        e = (y - p * x) / n

        def variance(q):
            own = e[used] - (q - p) * x[used] / n
            if q > p:
                level = optimize.brentq(
                    lambda at: np.maximum(own, at).sum(), own.min(), 1, xtol=1e-18
                )
                own = np.maximum(own, level)
            spread = count / (count - 1) * (stats.t.ppf(0.975, count - 1) / Z) ** 2 * (own @ own)
            return max(spread, q * (1 - q) / n) + (e[~self.is_unit] ** 2).sum()

        def beta(point, mean, size):
            return stats.beta.ppf(point, mean * (size + 1), (1 - mean) * (size + 1))

        def upper(q):
            size = (q + w) * (1 - q) / (variance(q) + w * w * (1 - q))
            return beta(0.975, (q + w) / (1 + w), size)

        low = p and beta(0.025, p / (1 + w), p * (1 - p + w) / (variance(p) + w * w * p))
        high = upper(p) if p < 1 else 1
        if count >= 5 and 0 < p < 1:
            least = optimize.minimize_scalar(upper, bounds=(p, high), options={"xatol": 1e-12})
            high = min(high, least.fun)
        return np.array([p, low * (low > 1e-4 * p), high]), e

    def allowances(self, trials):
        """Return w, and w with what a table may lack."""
        sent = self.total(self["delivered"] + self["failed"])
        w = max(self.total(self["cluster_squares"]) / sent, 2) / self.total(trials)
        if not self.has("table_slots"):
            return w, w
        k = self.first.least_bursts
        return w, ((UNSEEN * w) ** (1 / k) + UNSEEN / self.first.table_slots) ** k / UNSEEN

    def loss(self, failed):
        trials = self["delivered"] + failed
        return self.share(failed, trials, self.allowances(trials)[1])

    def delivered_over(self, name):
        (a, *a_ends), ea = self.rate(self["delivered"] + self["failed"], self[name])
        (p, *p_ends), ep = self.loss(self["failed"])
        x, y = (1 - p) * abs(np.array(a_ends) - a), a * abs(np.array(p_ends[::-1]) - p)
        down, up = np.sqrt(x * x + y * y - 2 * correlation(ea, ep) * x * y)
        return a * (1 - p) + np.array([0, -down, up]), (1 - p) * ea - a * ep

    def percentile(self, percent, delays):
        q, n = percent / 100, self.total(self["delivered"])
        e = (q * self["delivered"] - self[f"within_p{percent}"]) / n
        margins = self.margins(e, self["delivered"] != 0)
        down, up = np.maximum(margins, Z * np.sqrt(q * (1 - q) / n) + 1 / n)
        top = 1 / (1 + (1 - q) / q * np.exp(-up / (q * (1 - q))))
        counted = delays.delivered.cumsum()
        ranks = np.column_stack([counted - delays.delivered, counted]).ravel()
        found = np.interp(
            n * np.array([q, q - down, top]), ranks, delays[["from_s", "to_s"]].to_numpy().ravel()
        )
        return np.where([True, q > down, (1 - top) * n >= 1], found, np.nan)


def correlation(a, b):
    scale = np.linalg.norm(a) * np.linalg.norm(b)
    return a @ b / scale if scale else 0


def age(parts):
    terminals, first = sum(part.first.terminals for part in parts), parts[0]
    value = e = 0
    for part in parts:
        own, residuals = part.ratio(part["age_s2"], part["aged_s"])
        value, e = value + own[0] / terminals, e + residuals / terminals
    aged, batches = np.max([part["aged_s"] for part in parts], axis=0), []
    for run in np.unique(first["run"][first.is_unit]):
        (own,) = np.nonzero((first["run"] == run) & (aged > 0))
        count = int(np.clip(aged[own].sum() / (6 * value), 1, own.size))
        batches += np.bincount(np.arange(own.size) * count // own.size, e[own]).tolist()
    if len(batches) < 2:
        return value, np.nan, np.nan
    shifts = e[~first.is_unit]
    rows = pd.DataFrame({"row": ["unit"] * len(batches) + ["shift"] * shifts.size})
    down, up = Part(rows.assign(skewed=first.first.skewed)).margins(np.r_[batches, shifts], True)
    return value, max(value - down, 0), value + up


def fairness(parts):
    shares = [p.ratio(p["delivered"], p["delivered"] + p["failed"] + p["dropped"]) for p in parts]
    x, own = np.array([each[0][0] for each in shares]), np.array([each[1] for each in shares])
    index = x.sum() ** 2 / x.size / (x @ x)
    down, up = parts[0].margins(2 * index * (1 / x.sum() - x / (x @ x)) @ own, True)
    curved = sum(parts[0].margins(e, True).max() ** 2 for e in own - own.mean(axis=0)) / (x @ x)
    return index, max(index - max(down, curved), 1 / x.size), min(index + up, 1)


def of_headers(part):
    missed, bursts = part["missed_headers"], part["missed_headers"] + part["found_headers"]
    return {
        "header_miss_rate": part.share(missed, bursts, 1 / part.total(bursts))[0],
        "false_headers": part.rate(part["false_headers"], part["heard_slots"])[0],
        "gain_error": np.sqrt(part.ratio(part["gain_squares"], part["found_headers"])[0]),
    }


def metrics_of(part, groups, delays):
    found = of_headers(part) if part.has("heard_slots") else {}
    if part.has("innovative"):
        users, slots = part.first.users, part["slots"]
        for name in "innovative", "decoded":
            found[name] = users * part.share(part[name], users * slots, 1 / part.total(slots))[0]
        return found
    throughput, sent = part.delivered_over("slots")[0], part["delivered"] + part["failed"]
    own, widened = part.allowances(sent)
    w = 1 / part.total(part["clusters"])
    w += (widened - own) * part.total(sent) / part.total(part["used_frames"])
    found |= {
        "offered_load": part.rate(part["arrivals"], part["slots"])[0],
        "throughput": throughput,
        "sum_rate": throughput * part.first.symbol_bits,
        "goodput_bps": throughput * part.first.packet_bps,
        "packet_loss_rate": part.loss(part["failed"])[0],
        "failure_rate": part.loss(part["failed"] + part["dropped"])[0],
        "frame_error_rate": part.share(part["failed_frames"], part["used_frames"], w)[0],
    }
    for name, column in ("energy_per_packet", "energy"), ("energy_joules", "joules"):
        if part.has(column):
            found[name] = 1 / part.delivered_over(column)[0][[0, 2, 1]]
    for name, y, x in (
        ("delay_mean", "delay_s", "delivered"),
        ("pass_wait_mean", "pass_wait_s", "delivered"),
        ("queue_mean", "queued_s", "terminal_s"),
        ("esn0_db", "levels_db", "bursts"),
    ):
        if part.has(y):
            found[name] = part.ratio(part[y], part[x])[0]
    if part.has("delay_s"):
        found |= {f"delay_p{percent}": part.percentile(percent, delays) for percent in (50, 95, 99)}
        if all(each.total(each["aged_s"]) for each in groups or [part]):
            found["age_mean"] = age(groups or [part])
    return found | ({"fairness": fairness(groups)} if groups else {})


def numbers(estimate):
    return pytest.approx(np.array(list(estimate.values()), float), rel=1e-4, nan_ok=True)


FEW = {"count": 20, "queue_limit": 1, "traffic": {"load": 0.1}}
BUDGET = {"frequency": "2 GHz", "eirp": "23 dBm", "g_over_t": -5}
SCENARIOS = {
    "frames at the knee": {
        "experiment": "frames",
        "frame": {"slots": 50},
        "terminals": {"traffic": {"load": 0.55}, "policy": {"replicas": 3}},
        "receiver": RECEIVERS["collision"],
    },
    "no loss": aloha(0.2) | {"receiver": {"model": "collision", "max_collision": 99}},
    "groups with retries and drops": {
        "receiver": {"model": "collision"},
        "terminals": [FEW | {"retries": 2}, FEW | {"policy": {"replicas": 1}}],
        "duration": "2000 frames",
    },
    "replications": aloha(0.3, count=30) | {"replications": 3, "duration": "400 frames"},
    "a table": {"receiver": RECEIVERS["table"], "terminals": {"count": 50}},
    "passes": RARE | {"duration": "4 d", "link": RARE["link"] | BUDGET},
    "detected headers": {"receiver": {"headers": "detected"}, "duration": "40 frames"},
    "slots": {"experiment": "slot", "users": 3, "duration": "256 slots"},
}


@pytest.mark.parametrize("name", SCENARIOS)
def test_every_interval_follows_from_the_export(name, cli, write, tmp_path):
    _, out, _ = cli(write(SCENARIOS[name]), "--units", "--json", "--no-plots", "--jobs=1")
    (point,), folder = json.loads(out)["points"], tmp_path / "results/link"
    parts = {key: Part(rows) for key, rows in pd.read_csv(folder / "units.csv").groupby("part")}
    files = folder.glob("delays.csv")
    delays = {key: rows for file in files for key, rows in pd.read_csv(file).groupby("part")}
    groups = {f"group {key}": group for key, group in point["groups"].items()}
    for key, summary in ({"all": point} | groups).items():
        within = [parts[each] for each in groups] if key == "all" else []
        found = metrics_of(parts[key], within, delays.get(key))
        theirs = {
            k: e for k, e in summary["metrics"].items() if (e["low"], e["high"]) != (None,) * 2
        }
        assert found.keys() >= theirs.keys() > set()
        for metric, estimate in theirs.items():
            assert found[metric] == numbers(estimate), (key, metric)
    for band in point.get("by_elevation", [])[:6]:
        part = parts[f"elevation {band['from_deg']} to {band['to_deg']}"]
        assert part.loss(part["failed"])[0] == numbers(band["attempt_loss_rate"])
        assert part.ratio(part["delay_s"], part["delivered"])[0] == numbers(band["delay_mean"])


def test_differences_and_pooled_seeds_follow_from_the_export_of_a_stored_run(
    cli, write, tmp_path, undrawn
):
    variants = {"one": {}, "two": {"receiver.max_collision": 2}}
    keys = aloha(0.6) | {"duration": "200 frames", "variants": variants}
    cli(write(keys | {"sweep": {"seed": [1, 2, 3, 4, 5, 6]}}), "--no-plots", "--jobs=1")
    folder = tmp_path / "results/link"
    assert not (folder / "units.csv").exists()
    cli("report", folder, "--units")
    units, pooled = pd.read_csv(folder / "units.csv"), pd.read_csv(folder / "pooled.csv")
    sums = (
        units.groupby(["variant", "seed"]).sum(numeric_only=True).assign(row="unit", skewed=False)
    )
    (a, ea), (b, eb) = (Part(sums.loc[name]).delivered_over("slots") for name in ("two", "one"))
    x, y = abs(a[1:] - a[0]), abs(b[:0:-1] - b[0])
    down, up = np.sqrt(x * x + y * y - 2 * correlation(ea, eb) * x * y)
    gap = a[0] - b[0] + np.array([0, -down, up])
    for column, expected in ("throughput", a), ("throughput_difference", gap):
        found = pooled[[column, f"{column}_low", f"{column}_high"]].iloc[1]
        assert found.to_numpy() == pytest.approx(expected, rel=1e-4)
