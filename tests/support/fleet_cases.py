"""Small days for the fleet plan, and their optima by enumeration of the rules in docs/fleet.md."""

import json
import math
import random
from collections import Counter
from dataclasses import replace
from itertools import product

import pandas as pd
import pytest

from beb_planner.beb_planner_plugin.engine.search import outer_approximation
from beb_planner.beb_planner_plugin.fleet import inputs
from beb_planner.beb_planner_plugin.fleet_settings import FleetCosts, FleetSettings, Strategy
from beb_planner.beb_planner_plugin.planning import plan_fleet
from beb_planner.beb_planner_plugin.settings import (
    Bus,
    Conditions,
    Costs,
    Margins,
    Operations,
    Simulation,
    TimetableSettings,
)
from support import Log
from support.fleet_replay import DAY, assert_fleet_runs
from support.schedules import day_layers, driving_s
from support.small_cases import EXACT, apart_km

STOPS = {"a": 0.01, "b": 0.06, "c": 0.11}
# 80 usable kWh and 1 kWh a km. Nothing is lost in charging, discounted, spare or kept in hand.
PLAIN = FleetSettings(
    TimetableSettings(
        bus=Bus(100, 1, 300),
        conditions=Conditions(efficiency=100),
        operations=Operations(slot_minutes=0, max_empty_km=1, detours=True, depot_kw=40),
        costs=Costs(100_000, 200_000, 5_000, years=10),
        solving=EXACT,
        margins=Margins(0, 0),
        simulation=Simulation(days=1),
    ),
    prices=FleetCosts(500_000, 50_000, 0, 1, 300, 0, 0),
)


def changed(settings=PLAIN, **values):
    """Each value goes to the setting of its name, however deep that lies."""

    def within(part):
        own = {name: values.pop(name) for name in list(values) if name in vars(part)}
        inner = {name: within(value) for name, value in vars(part).items() if hasattr(value, "__post_init__")}
        return replace(part, **{**inner, **own})

    settings = within(settings)
    assert not values
    return settings


def depots(*lons, **fields):
    return pd.DataFrame({"name": list("XYZ")[: len(lons)], "lon": lons, "lat": 0.0, **fields})


def depot_table_of(geojson):
    features = json.loads(geojson.read_text())["features"]
    return pd.DataFrame([feature["geometry"]["coordinates"] for feature in features], columns=["lon", "lat"])


def shuttle(block, hour, kms, ends="aa", layover=15):
    """Trips of 45 minutes, to and fro."""
    starts = [60 * hour + (45 + layover) * i for i in range(len(kms))]
    return [(block, ends[i % 2], ends[1 - i % 2], starts[i], starts[i] + 45, km) for i, km in enumerate(kms)]


def town(*blocks, **more):
    """Its depot is at stop a, unless others are given."""
    return day_layers([trip for block in blocks for trip in block], STOPS, **{"depots": depots(0.01), **more})


def replayed(layers, settings=PLAIN, **values):
    settings = changed(settings, **values)
    plan = plan_fleet(layers, settings, Log())
    assert_fleet_runs(plan, layers, settings)
    return plan


def use_the_cautious_rule(monkeypatch):
    """Treats every day as one that is too large for the exact time to recharge."""
    monkeypatch.setattr(inputs, "TUNING", replace(inputs.TUNING, max_exact_trips=0))


def use_branch_and_price(monkeypatch):
    use_the_cautious_rule(monkeypatch)
    monkeypatch.setattr(outer_approximation, "MAX_COMPACT_SIZE", 0)


@pytest.fixture(params=["exact", "cautious", "branch and price"])
def every_method(request, monkeypatch):
    """Runs a test on a small day as it is, and in the two ways in which larger days are solved."""
    if request.param == "cautious":
        use_the_cautious_rule(monkeypatch)
    elif request.param == "branch and price":
        use_branch_and_price(monkeypatch)
    return request.param


def split_days(seed):
    """Three or four light blocks, some of which rest for hours, round one depot."""
    rng, blocks = random.Random(seed), []
    for block in "ABCD"[: rng.choice([3, 4])]:
        kms = [rng.uniform(8, 42) for _ in range(rng.choice([2, 2, 3]))]
        ends, layover = rng.sample(list(STOPS), 2), rng.choice([15, 135, 375, 495])
        blocks.append(shuttle(block, rng.choice([5.25, 6.25, 9.25, 11.25, 13.25]), kms, ends, layover))
    settings = changed(strategy=rng.choice([Strategy.BEST_MIX, *Strategy]), depot_kw=rng.choice([15, 40]))
    return town(*blocks, depots=depots(0.03)), settings


def random_fleet(seed):
    """Three blocks. None starts within 20 minutes of another's end, so none are joined."""
    rng, blocks = random.Random(seed), []
    for block in "ABC":
        kms = [rng.uniform(20, 45) for _ in range(rng.choice([3, 3, 4]))]
        ends, layover = rng.sample(list(STOPS), 2), rng.choice([15, 15, 15, 255])
        blocks.append(shuttle(block, rng.choice([5.25, 5.375, 6.25, 15.25, 23.25]), kms, ends, layover))
    limit = rng.choice([math.nan, math.nan, 1, 2])
    yards = rng.choice([depots(0.03), depots(0.03, 0.14, max_buses=[limit, math.nan])])
    return town(*blocks, depots=yards), changed(
        strategy=rng.choice([Strategy.BEST_MIX, *Strategy]),
        electric_share=rng.choice([100, 100, 50]),
        charger_cost=rng.choice([20_000, 200_000, 900_000]),
        spare_ratio=rng.choice([0, 20]),
        discount_rate=rng.choice([0, 4]),
        battery_cost_per_kwh=300,
    )


def _ways(trips, depot, stops, settings, is_exact):
    """Every choice of nothing, a charge or a swap in each layover that carries the block from this depot.

    Each gives its empty km, when its buses are busy, and the layovers in which it holds a charger.
    """
    run, strategy = settings.day.operations, settings.strategy
    away = {stop: apart_km(depot, stops[stop]) * run.empty_factor for stop in stops}
    away_s = {stop: math.ceil(driving_s(km, run)) for stop, km in away.items()}
    first, usable = trips[0], 0.8 * settings.day.bus.battery_kwh
    is_short = away[first.from_stop] + sum(trip.km for trip in trips) + away[trips[-1].to_stop] <= usable
    may_charge = strategy is not Strategy.DEPOT_ONLY and (is_exact or not is_short)
    choices = ["stay", "home", *["charge"] * may_charge]
    for picks in product(choices, repeat=len(trips) - 1):
        so_far = empty_km = away[first.from_stop]
        kwh, left_s, busy, held = usable - so_far, first.start_s - away_s[first.from_stop], [], []
        for trip, following, pick in zip(trips, [*trips[1:], None], [*picks, "home"]):
            stop = trip.to_stop
            kwh, so_far = kwh - trip.km, so_far + trip.km
            if kwh < away[stop] * (pick == "home"):
                break
            if pick == "charge":
                kwh = min(
                    kwh + settings.day.bus.charger_kw * (following.start_s - trip.end_s - 120) / 3600, usable
                )
                held.append((stop, trip.end_s, following.start_s))
            if pick == "home":
                lacks = usable - kwh + away[stop] if is_exact else min(so_far + away[stop], usable)
                full_s = trip.end_s + away_s[stop] + math.ceil(3600 * lacks / run.depot_kw - 1e-6)
                kwh, empty_km = usable - away[stop], empty_km + away[stop] * (2 if following else 1)
                if not following or strategy is not Strategy.NO_SWAPS:
                    busy.append((left_s, full_s))
                    left_s = following and following.start_s - away_s[stop]
                elif full_s > following.start_s - away_s[stop]:
                    break
        else:
            yield empty_km, [(depot["name"], *span) for span in busy], held


def _peaks(spans):
    """The most at once in each place, round the clock."""
    peaks = Counter()
    for place, now, _ in spans:
        at_once = sum(
            (now - start) // DAY - (now - end) // DAY for other, start, end in spans if other == place
        )
        peaks[place] = max(peaks[place], at_once)
    return peaks


def cheapest_fleet(layers, settings, is_exact=True):
    """The least cost if a bus holds its charger for the whole layover, and if it could leave at once."""
    stops, yards = layers.stops.set_index("stop_id").to_dict("index"), layers.depots.to_dict("records")
    limits = {yard["name"]: yard["max_buses"] for yard in yards if pd.notna(yard.get("max_buses"))}
    prices, costs, ways, km = settings.prices, settings.day.costs, [], []
    for _, own in layers.trips.groupby("block_id"):
        trips = list(own.itertuples())
        ends = stops[trips[0].from_stop], stops[trips[-1].to_stop]
        nearest_first = sorted(yards, key=lambda yard: sum(apart_km(yard, end) for end in ends))
        found = [list(_ways(trips, yard, stops, settings, is_exact)) for yard in nearest_first]
        ways.append([way for own in found for way in own] if limits else next(filter(None, found), []))
        km.append(own["km"].sum())
    rate, share = 1 + prices.discount_rate / 100, settings.day.electric_share
    per_km = prices.empty_cost_per_km * 300 * sum(rate**-year for year in range(1, 11))
    per_bus = prices.bus_cost + settings.day.bus.battery_kwh * prices.battery_cost_per_kwh / rate**7
    most = least = math.inf
    for picks in product(*(own if own and share == 100 else [None, *own] for own in ways)):
        chosen = [pick for pick in picks if pick]
        if not chosen or (
            share < 100 and sum(k for k, pick in zip(km, picks) if pick) < share / 100 * sum(km)
        ):
            continue
        buses = _peaks([span for _, busy, _ in chosen for span in busy])
        if any(buses[name] > limit for name, limit in limits.items()):
            continue
        daily, held = sum(buses.values()), [span for _, _, spans in chosen for span in spans]
        cost = (daily + round(daily * prices.spare_ratio / 100)) * per_bus + daily * prices.depot_charger_cost
        cost += per_km * sum(pick[0] for pick in chosen) + costs.station_cost * len(
            {span[0] for span in held}
        )
        if cost < most:
            most = min(most, cost + costs.charger_cost * sum(_peaks(held).values()))
            brief = [(stop, start, start + 121) for stop, start, _ in held]
            least = min(least, cost + costs.charger_cost * sum(_peaks(brief).values()))
    return most, least
