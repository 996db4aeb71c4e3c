"""A replay of a timetable plan from its output tables alone, and small days to solve by enumeration."""

import math
import random
import re
from itertools import product

import pandas as pd
import pytest
from shapely.geometry import LineString

from beb_planner.beb_planner_plugin.planning import Layers
from beb_planner.beb_planner_plugin.settings import (
    Bus,
    ChargeLevels,
    Costs,
    Default,
    Operations,
    TimetableSettings,
)
from support.small_cases import EXACT, Wiring, apart_km, jain, random_grid, strips


def driving_s(km, operations):
    """A given speed always holds. By default, a bus drives at 25 km/h for 4 km and then at 60."""
    if isinstance(operations.empty_speed_kmh, Default) and km > 4:
        return 3600 * 4 / 25 + 3600 * (km - 4) / 60
    return 3600 * km / operations.empty_speed_kmh


def driven(trip_id, trip, stops):
    """The parts of a trip between its waits. A wait at either end only shortens it."""
    parts, rest, done_km = [], {**trip, "trip_id": trip_id}, 0
    for begin, end, km, stop in re.findall(r"(\d+)-(\d+)@([\d.]+)@([^;]+);", trip.get("waits") or ""):
        begin, end, km = trip["start_s"] + int(begin), trip["start_s"] + int(end), float(km)
        if stop not in stops or end > trip["end_s"]:
            continue
        if km > trip["km"] - 0.02:
            return [*parts, {**rest, "end_s": begin}]
        if km > done_km + 0.02:
            parts.append({**rest, "to_stop": stop, "end_s": begin, "km": km - done_km})
            rest, done_km = {**rest, "from_stop": stop, "km": trip["km"] - km}, km
        rest["start_s"] = end
    return [*parts, rest]


def assert_runnable(plan, layers, settings):
    """Every trip is run once, no bus is late or low, and no charger serves two buses at once."""
    trips = layers.trips.set_index("trip_id").to_dict("index")
    stops = layers.stops.set_index("stop_id").to_dict("index")
    stations = plan.stations.set_index("stop_id").to_dict("index")
    run, levels, connect_s = settings.operations, settings.levels, 60 * settings.operations.connect_minutes
    assert sorted(trip for ids in plan.blocks["trip_ids"] for trip in ids.split(", ")) == sorted(trips)
    charges = plan.charging.sort_values("start_s").to_dict("records")

    def empty_km(a, b):
        return apart_km(a, b) * run.empty_factor

    def to_depot_km(stop):
        return (
            0
            if layers.depots is None
            else min(empty_km(stops[stop], d) for d in layers.depots.to_dict("records"))
        )

    for block in plan.blocks[plan.blocks["is_beb"]].itertuples():
        legs = [
            leg for trip_id in block.trip_ids.split(", ") for leg in driven(trip_id, trips[trip_id], stops)
        ]
        own = [charge for charge in charges if charge["block_id"] == block.block_id]
        charges = [charge for charge in charges if charge["block_id"] != block.block_id]
        bus = settings.conditions.applied_to(settings.bus)
        percent = bus.battery_kwh / 100
        energy = levels.initial_soc * percent - to_depot_km(legs[0]["from_stop"]) * bus.kwh_per_km
        lows = []
        for trip, following in zip(legs, [*legs[1:], None]):
            energy -= trip["km"] * bus.kwh_per_km
            if following is None:
                lows.append(energy - to_depot_km(trip["to_stop"]) * bus.kwh_per_km)
                break
            here, there = stops[trip["to_stop"]], stops[following["from_stop"]]
            empty, free_from, free_until = empty_km(here, there), trip["end_s"], following["start_s"]
            if trip["trip_id"] != following["trip_id"]:
                least_s = 0 if isinstance(run.min_layover_minutes, Default) else 60 * run.min_layover_minutes
                assert free_until - free_from >= (least_s if block.estimated else -300)
            if own and own[0]["start_s"] < free_until:
                charge = own.pop(0)
                assert charge["after_trip"] == trip["trip_id"]
                station = stations[charge["stop_id"]]
                near = 2 * run.site_metres / 1000
                ways = empty_km(here, station), empty_km(station, there)
                is_detour = charge["soc_before"] * percent == pytest.approx(energy - ways[0] * bus.kwh_per_km)
                if run.detours and is_detour and min(ways) > run.site_metres / 1000:
                    energy, empty = energy - ways[0] * bus.kwh_per_km, ways[1]
                    free_from += driving_s(ways[0], run)
                    free_until -= driving_s(ways[1], run)
                else:
                    assert min(apart_km(station, here), apart_km(station, there)) <= near
                    if apart_km(here, there) > near:
                        drive_s = driving_s(empty, run)
                        is_after = apart_km(station, there) < apart_km(station, here)
                        free_from, free_until = (
                            free_from + drive_s * is_after,
                            free_until - drive_s * (not is_after),
                        )
                    if charge["soc_before"] * percent < energy - 1e-6:
                        energy, empty = energy - empty * bus.kwh_per_km, 0
                assert charge["soc_before"] * percent == pytest.approx(energy)
                assert free_from + connect_s <= charge["start_s"] < charge["end_s"] <= free_until
                most_kwh = (
                    bus.charger_kw
                    * settings.conditions.efficiency
                    / 100
                    * (charge["end_s"] - charge["start_s"])
                    / 3600
                )
                assert 0 < charge["kwh"] <= most_kwh + 1e-6
                lows.append(energy)
                energy += charge["kwh"]
                assert energy <= levels.max_soc * percent + 1e-6
            energy -= empty * bus.kwh_per_km
        assert min(lows) >= levels.min_soc * percent - 1e-5
        assert block.min_soc == pytest.approx(min(lows) / percent)
        assert not own
    assert not charges

    for (stop, charger), own in plan.charging.sort_values("start_s").groupby(["stop_id", "charger"]):
        assert 1 <= charger <= stations[stop]["chargers"]
        assert (own["start_s"].to_numpy()[1:] - connect_s >= own["end_s"].to_numpy()[:-1]).all()


def day_layers(trips, stops, /, **more):
    """A trip is (block, from, to, start minute, end minute, km); `stops` maps a name to its longitude."""
    rows = [
        {"trip_id": f"t{i:03d}", "route_id": "r", "block_id": block, "from_stop": a, "to_stop": b}
        | {"start_s": 60 * start, "end_s": 60 * end, "km": km}
        | {"wkb": LineString([(stops[a], 0), (stops[b] + 1e-3 * (a == b), 0)]).wkb}
        for i, (block, a, b, start, end, km) in enumerate(trips)
    ]
    table = pd.DataFrame({"stop_id": list(stops), "lon": list(stops.values()), "lat": 0.0})
    routes = pd.DataFrame({"route_id": ["r"], "route": ["R"], "length_km": [1.0]})
    return Layers(**{"routes": routes, "trips": pd.DataFrame(rows), "stops": table, **more})


STOPS = {"a": 0.01, "b": 0.15, "c": 0.28}


def random_day(seed):
    rng = random.Random(seed)
    trips = []
    for block in "ABC":
        minute, (here, there) = rng.randrange(20), rng.sample(list(STOPS), 2)
        for _ in range(rng.choice([3, 4])):
            trips.append((block, here, there, minute, minute + 30, rng.uniform(15, 35)))
            minute, here, there = minute + 30 + rng.choice([1, 8, 12, 15, 24]), there, here
    grid = dict(zip(("grid_nodes", "grid_lines"), random_grid(rng))) if seed % 2 else {}
    settings = TimetableSettings(
        bus=rng.choice([Bus(70, 1, 200), Bus(90, 1, 200), Bus(300, 1, 200)]),
        operations=Operations(slot_minutes=rng.choice([0, 15])),
        electric_share=rng.choice([100, 100, 60, 30]),
        min_fairness=rng.choice([0, 0, 0.8]),
        costs=Costs(100_000, 300_000, 5_000, demand_charge=rng.choice([0, 10])),
        solving=EXACT,
    )
    levels = ChargeLevels(30 if settings.bus.battery_kwh == 300 else 90)
    return day_layers(trips, STOPS, zones=[strips(3)], **grid), TimetableSettings(
        **{**vars(settings), "levels": levels}
    )


def _ways(trips, settings, leaves_when_full):
    """Every choice of one run of slots or none at each layover that carries the block, as held intervals."""
    bus, levels, slot_s = settings.bus, settings.levels, 60 * settings.operations.slot_minutes
    rate, choices = bus.charger_kw * 0.95 / 3600, []
    for trip, following in zip(trips, trips[1:]):
        length = following.start_s - trip.end_s
        slots = math.ceil(length / slot_s) if slot_s else 1
        cuts = [trip.end_s + length * i // slots for i in range(slots + 1)]
        choices.append([None, *((trip.to_stop, a, b) for a in cuts for b in cuts if b - a > 120)])
    for picks in product(*choices):
        energy, held = bus.battery_kwh * levels.initial_soc / 100, []
        for trip, pick in zip(trips, [*picks, None]):
            energy -= trip.km * bus.kwh_per_km
            if energy < bus.battery_kwh * levels.min_soc / 100:
                break
            if pick:
                kwh = min(rate * (pick[2] - pick[1] - 120), bus.battery_kwh * levels.max_soc / 100 - energy)
                energy += kwh
                held.append((*pick[:2], pick[1] + 120 + kwh / rate - 1e-6 if leaves_when_full else pick[2]))
        else:
            yield held


def cheapest_day(layers, settings, leaves_when_full=False):
    blocks = {name: list(own.itertuples()) for name, own in layers.trips.groupby("block_id")}
    ways = {name: list(_ways(trips, settings, leaves_when_full)) for name, trips in blocks.items()}
    km = {name: sum(trip.km for trip in trips) for name, trips in blocks.items()}
    zone_km = {}
    for name, trips in blocks.items():
        west, east = sorted(STOPS[stop] for stop in (trips[0].from_stop, trips[0].to_stop))
        parts = [max(0, min(east, (z + 1) / 10) - max(west, z / 10)) / (east - west) for z in range(3)]
        zone_km[name] = [km[name] * part for part in parts]
    wanted_km = settings.electric_share / 100 * sum(km[name] for name in blocks if ways[name])
    sites = Layers(
        layers.routes, sites=layers.stops, grid_nodes=layers.grid_nodes, grid_lines=layers.grid_lines
    )
    needs = set()
    for picks in product(*([None, *ways[name]] for name in blocks)):
        chosen = [name for name, pick in zip(blocks, picks) if pick is not None]
        if (
            chosen
            and sum(km[name] for name in chosen) >= wanted_km - 1e-9
            and jain(zone_km, chosen) >= settings.min_fairness
        ):
            held = [interval for pick in picks for interval in pick or ()]
            at_once = [
                (stop, sum(s == stop and a <= start < b for s, a, b in held)) for stop, start, _ in held
            ]
            needs.add(tuple(dict(sorted(at_once)).items()))
    wiring = Wiring(sites, settings.costs)
    costs = [
        wiring.cheapest(dict(need), {stop: n * settings.bus.charger_kw for stop, n in need})[0]
        for need in needs
    ]
    return min(costs, default=math.inf)
