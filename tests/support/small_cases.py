"""Seeded small networks, and their optima by enumeration. Nothing here uses the library's arithmetic."""

import math
import random
from dataclasses import dataclass, replace
from itertools import combinations, product

import pandas as pd
import pytest
from shapely import wkb
from shapely.geometry import LineString, box

from beb_planner.beb_planner_plugin.errors import NoPlanError
from beb_planner.beb_planner_plugin.planning import Layers, ZoneLayer, plan_routes
from beb_planner.beb_planner_plugin.settings import Bus, ChargeLevels, Costs, RouteSettings, SolverSettings

DEGREE_KM = 6371 * math.pi / 180
EXACT = SolverSettings(gap=0.0001)


def apart_km(a, b):
    lon1, lat1, lon2, lat2 = map(math.radians, (a["lon"], a["lat"], b["lon"], b["lat"]))
    half = (
        math.sin((lat2 - lat1) / 2) ** 2 + math.cos(lat1) * math.cos(lat2) * math.sin((lon2 - lon1) / 2) ** 2
    )
    return 2 * 6371 * math.asin(math.sqrt(half))


def strips(count):
    """Zones side by side, each 0.1 degrees wide, on the equator."""
    return ZoneLayer(
        "strips", pd.DataFrame({"wkb": [box(i / 10, -1, (i + 1) / 10, 1).wkb for i in range(count)]})
    )


def route_tables(routes):
    """`routes` maps a name to (calls, length_km, (west, east)), where a call is (stop_id, km)."""
    table = pd.DataFrame(
        {"route_id": f"id-{name}", "route": name, "length_km": km, "wkb": LineString([(w, 0), (e, 0)]).wkb}
        for name, (_, km, (w, e)) in routes.items()
    )
    calls = pd.DataFrame(
        {"route_id": f"id-{name}", "direction": 0, "seq": seq, "stop_id": stop, "km": km}
        for name, (stops, _, _) in routes.items()
        for seq, (stop, km) in enumerate(stops)
    )
    return table, calls


def random_grid(rng, size=4):
    """A weak 11 kV tree whose lines run from lower to higher numbers."""
    nodes = pd.DataFrame(
        {
            "node_id": f"n{i}",
            "lon": rng.uniform(0, 0.04),
            "lat": rng.uniform(0, 0.04),
            "kv": 11.0,
            "p_mw": rng.uniform(0.05, 0.3),
            "q_mvar": rng.uniform(0, 0.1),
            "is_source": i == 0,
            "v_min": 0.5,
            "v_max": 1.1,
            "connect": i > 0 or rng.random() < 0.4,
        }
        for i in range(size)
    )
    lines = pd.DataFrame(
        {
            "from_node": f"n{rng.randrange(max(i - 2, 0), i)}",
            "to_node": f"n{i}",
            "r_ohm": rng.uniform(0.5, 3),
            "x_ohm": rng.uniform(0.3, 2),
            "rating_mva": math.nan,
        }
        for i in range(1, size)
    )
    volts, amps, _ = dist_flow(nodes.to_dict("records"), lines.to_dict("records"), {})
    kind = rng.choice(["free", "voltage", "current"])
    if kind == "voltage":
        nodes["v_min"] = [volts[node] - rng.choice([0.004, 0.008, 0.015, 0.1]) for node in nodes["node_id"]]
    if kind == "current":
        lines["rating_mva"] = [
            mva + rng.choice([0.05, 0.2, 0.35, 2]) + (i == 0) for i, mva in enumerate(amps)
        ]
    return nodes, lines


def dist_flow(nodes, lines, added_kw):
    """Voltages, currents and loss from the DistFlow equations, in real numbers."""
    squared = {node["node_id"]: 1.0 for node in nodes}
    currents = [0.0] * len(lines)
    for _ in range(60):
        p = {node["node_id"]: node["p_mw"] + added_kw.get(node["node_id"], 0) / 1000 for node in nodes}
        q = {node["node_id"]: node["q_mvar"] for node in nodes}
        sent = {}
        for i, line in reversed(list(enumerate(lines))):
            r, x = line["r_ohm"] / 121, line["x_ohm"] / 121
            sent[i] = r, x, p[line["to_node"]] + r * currents[i], q[line["to_node"]] + x * currents[i]
            p[line["from_node"]] += sent[i][2]
            q[line["from_node"]] += sent[i][3]
        before = list(currents)
        for i, line in enumerate(lines):
            r, x, mw, mvar = sent[i]
            currents[i] = (mw * mw + mvar * mvar) / squared[line["from_node"]]
            squared[line["to_node"]] = (
                squared[line["from_node"]] - 2 * (r * mw + x * mvar) + (r * r + x * x) * currents[i]
            )
        if max(abs(a - b) for a, b in zip(before, currents)) < 1e-13:
            break
    loss_kw = sum(1000 * line["r_ohm"] / 121 * current for line, current in zip(lines, currents))
    return {node: math.sqrt(v) for node, v in squared.items()}, [math.sqrt(c) for c in currents], loss_kw


def random_costs(rng):
    return Costs(
        station_cost=rng.choice([20_000, 200_000]),
        line_cost_per_km=rng.choice([2_000, 30_000, 240_000]),
        electricity_price=rng.choice([0, 0.2, 0.2, 1]),
    )


def random_case(seed):
    rng = random.Random(seed)
    sites = pd.DataFrame(
        {"stop_id": f"s{i}", "lon": rng.uniform(0, 0.04), "lat": rng.uniform(0, 0.04)} for i in range(4)
    )
    routes = {}
    for name in "ABC":
        stops = [rng.choice(list(sites["stop_id"])) for _ in range(rng.randint(3, 6))]
        km = [0.0]
        for _ in stops:
            km.append(km[-1] + rng.uniform(2, 11))
        west = rng.uniform(0, 0.12)
        routes[name] = (list(zip(stops, km)), km[-1], (west, rng.uniform(west + 0.08, 0.3)))
    fleet = pd.DataFrame(
        {
            "route": name,
            "battery_kwh": rng.choice([25, 40, 120]),
            "kwh_per_km": 1.3,
            "charger_kw": rng.choice([100, 150]),
        }
        for name in routes
    )
    nodes, lines = random_grid(rng)
    layers = Layers(*route_tables(routes), sites, nodes, lines, fleet, [strips(3)])
    settings = RouteSettings(
        levels=ChargeLevels(initial_soc=rng.choice([10, 30, 90])),
        route_count=rng.choice([0, 0, 1, 2, 2]),
        min_fairness=rng.choice([0, 0, 0.7, 0.9, 0.97]),
        costs=random_costs(rng),
        solving=EXACT,
    )
    return layers, settings


def survives(calls, length_km, bus, levels, charging_at, capped=True):
    energy, km = bus.battery_kwh * levels.initial_soc / 100, 0
    for stop, at in [*calls, (None, length_km)]:
        energy -= (at - km) * bus.kwh_per_km
        km = at
        if energy < bus.battery_kwh * levels.min_soc / 100 - 1e-9:
            return False
        if stop in charging_at:
            energy = min(
                energy + bus.charger_kw / 5, bus.battery_kwh * levels.max_soc / 100 if capped else math.inf
            )
    return True


def all_take_energy(calls, length_km, bus, levels, charging_at):
    """Whether a bus that takes only what it needs to finish uses each of these chargers."""
    energy, km, used = bus.battery_kwh * levels.initial_soc / 100, 0, set()
    for stop, at in calls:
        energy, km = energy - (at - km) * bus.kwh_per_km, at
        enough = bus.battery_kwh * levels.min_soc / 100 + (length_km - km) * bus.kwh_per_km
        level = min(energy + bus.charger_kw / 5, bus.battery_kwh * levels.max_soc / 100, enough)
        if stop in charging_at and level > energy + 1e-6:
            energy = level
            used.add(stop)
    return used == charging_at


def jain(km_by_unit, chosen):
    totals = [sum(column) for column in zip(*km_by_unit.values())]
    shares = [
        sum(km_by_unit[unit][z] for unit in chosen) / total for z, total in enumerate(totals) if total > 0
    ]
    return sum(shares) ** 2 / (len(shares) * sum(w * w for w in shares)) if any(shares) else 0


def strip_km(routes, count=3):
    spans = {name: wkb.loads(shape).bounds[::2] for name, shape in zip(routes["route"], routes["wkb"])}
    return {
        name: [DEGREE_KM * max(0, min(east, (z + 1) / 10) - max(west, z / 10)) for z in range(count)]
        for name, (west, east) in spans.items()
    }


class Wiring:
    """The cheapest way to build and connect given stations, by trying every node for each."""

    def __init__(self, layers, costs, limits=("voltage", "current")):
        self.sites = {site["stop_id"]: site for site in layers.sites.to_dict("records")}
        self.costs, self.limits, self.flows = costs, limits, {}
        self.nodes = [] if layers.grid_nodes is None else layers.grid_nodes.to_dict("records")
        self.lines = [] if layers.grid_lines is None else layers.grid_lines.to_dict("records")

    def field(self, stop, name, default):
        value = self.sites[stop].get(name)
        return default if pd.isna(value) else value

    def loss_cost(self, added_kw):
        key = tuple(sorted(added_kw.items()))
        if key not in self.flows:
            volts, amps, loss_kw = dist_flow(self.nodes, self.lines, added_kw)
            low = any(volts[n["node_id"]] < n["v_min"] for n in self.nodes[1:]) and "voltage" in self.limits
            hot = (
                any(mva > line["rating_mva"] for mva, line in zip(amps, self.lines))
                and "current" in self.limits
            )
            hours = self.costs.loss_hours_per_day * 365 * self.costs.years
            self.flows[key] = math.inf if low or hot else loss_kw * hours * self.costs.electricity_price
        return self.flows[key]

    def cheapest(self, chargers, power_kw):
        """The cost, and whether a station is not on its nearest node."""
        costs, fixed = self.costs, 0
        stops = [
            s
            for s in self.sites
            if s in chargers or self.field(s, "required", False) or self.field(s, "existing", 0)
        ]
        for stop in stops:
            there, kw = self.field(stop, "existing", 0), power_kw.get(stop, 0)
            number = max(chargers.get(stop, 0), there, 1)
            most = 0 if self.field(stop, "excluded", False) else self.field(stop, "max_chg", math.inf)
            if number > max(most, there) or (not self.nodes and kw > self.field(stop, "spare_kw", math.inf)):
                return math.inf, False
            fixed += (number - there) * costs.charger_cost + kw * costs.demand_charge * 12 * costs.years
            if not there:
                fixed += self.field(stop, "site_cost", costs.station_cost)
                fixed += 0 if self.nodes else self.field(stop, "conn_cost", 0)
        if not self.nodes:
            return fixed, False
        open_nodes = [node for node in self.nodes if node["connect"]]
        nearest = [min(open_nodes, key=lambda node: apart_km(node, self.sites[stop])) for stop in stops]
        choices = [[near] if self.field(s, "existing", 0) else open_nodes for s, near in zip(stops, nearest)]
        best = math.inf, False
        for nodes in product(*choices):
            added, cost = {}, fixed
            for stop, node in zip(stops, nodes):
                added[node["node_id"]] = added.get(node["node_id"], 0) + power_kw.get(stop, 0)
                if not self.field(stop, "existing", 0):
                    cost += apart_km(node, self.sites[stop]) * costs.line_cost_per_km
            if cost < best[0]:
                best = min(best, (cost + self.loss_cost(added), list(nodes) != nearest))
        return best


@dataclass(frozen=True)
class Option:
    cost: float
    routes: tuple
    km: float
    jain: float
    uses_far_node: bool
    charges_twice: bool


def every_option(layers, settings, capped=True, limits=("voltage", "current")):
    """The cheapest plan of each set of routes (infinite if there is none), and how many can run."""
    calls = {r.route: [] for r in layers.routes.itertuples()}
    for call in layers.route_stops.itertuples():
        calls[call.route_id[3:]].append((call.stop_id, call.km))
    lengths = dict(zip(layers.routes["route"], layers.routes["length_km"]))
    buses = {
        row.route: Bus(row.battery_kwh, row.kwh_per_km, row.charger_kw) for row in layers.fleet.itertuples()
    }
    wiring = Wiring(layers, settings.costs, limits)
    ways = {}
    for name, stops in calls.items():
        usable = sorted({s for s, _ in stops if wiring_allows(wiring, s, buses[name].charger_kw)})
        for size in range(len(usable) + 1):
            for at in map(set, combinations(usable, size)):
                is_least = not any(way <= at for way in ways.get(name, ()))
                # Where a feeder exports, one charger more can lower the loss by more than it costs.
                exports = layers.grid_nodes is not None and "gen_mw" in layers.grid_nodes
                may_pay = exports and all_take_energy(stops, lengths[name], buses[name], settings.levels, at)
                if (is_least or may_pay) and survives(
                    stops, lengths[name], buses[name], settings.levels, at, capped
                ):
                    ways.setdefault(name, []).append(at)
    km_in_zone, options = strip_km(layers.routes), []
    for chosen in (c for size in range(1, len(ways) + 1) for c in combinations(ways, size)):
        best = math.inf, False, False
        for picks in product(*(ways[name] for name in chosen)):
            chargers, power_kw = {}, {}
            for name, stop in ((name, stop) for name, at in zip(chosen, picks) for stop in at):
                chargers[stop] = chargers.get(stop, 0) + 1
                power_kw[stop] = power_kw.get(stop, 0) + buses[name].charger_kw
            twice = any(
                [s for s, _ in calls[name]].count(stop) > 1 for name, at in zip(chosen, picks) for stop in at
            )
            best = min(best, (*wiring.cheapest(chargers, power_kw), twice))
        options.append(
            Option(best[0], chosen, sum(lengths[n] for n in chosen), jain(km_in_zone, chosen), *best[1:])
        )
    return options, len(ways)


def wiring_allows(wiring, stop, charger_kw):
    barred = wiring.field(stop, "excluded", False) or wiring.field(stop, "max_chg", 1) == 0
    weak = not wiring.nodes and charger_kw > wiring.field(stop, "spare_kw", math.inf)
    return not weak and (not barred or wiring.field(stop, "existing", 0) > 0)


def brute_force(layers, settings, **variation):
    """The best option, or None."""
    options, possible = every_option(layers, settings, **variation)
    sizes = (
        [settings.route_count]
        if settings.route_count
        else range(possible + 1)
        if settings.budget
        else [possible]
    )
    allowed = [
        option
        for option in options
        if len(option.routes) in sizes
        and option.jain >= settings.min_fairness
        and option.cost < (settings.budget or math.inf)
    ]
    return min(allowed, key=lambda option: (-option.km if settings.budget else 0, option.cost), default=None)


def assert_optimal(layers, settings, best, solver):
    settings = replace(settings, solving=replace(settings.solving, solver=solver))
    if best is None:
        with pytest.raises(NoPlanError):
            plan_routes(layers, settings)
        return
    figures = plan_routes(layers, settings).figures
    assert figures["total_cost"] == pytest.approx(best.cost, rel=2e-6, abs=1e-6)
    assert (figures["status"], figures["solver"]) == ("optimal", solver.value)
    assert figures["jain_index"] >= settings.min_fairness
