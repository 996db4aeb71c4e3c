"""A replay of a fleet plan from its output tables alone. Nothing here uses the library's arithmetic."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
from pytest import approx

from support.schedules import driven, driving_s
from support.small_cases import apart_km, dist_flow

DAY = 86_400


def most_at_once(spans):
    """The highest sum of (start, end, amount) at one time, if they come again every day."""
    if not len(spans):
        return 0
    start, end, amount = np.array(spans, dtype=float).T
    now = start[:, None]
    return (((now - start) // DAY - (now - end) // DAY) @ amount).max()


def price_of(prices, start_s, end_s, kw):
    hours = range(int(start_s // 3600), int(end_s // 3600) + 1)
    return sum(prices[h % 24] * kw * (min(end_s / 3600, h + 1) - max(start_s / 3600, h)) for h in hours)


class FleetReplay:
    def __init__(self, plan, layers, settings):
        self.plan, self.layers, self.settings, self.day = plan, layers, settings, settings.day
        self.trips = layers.trips.set_index("trip_id").to_dict("index")
        self.stops = layers.stops.set_index("stop_id").to_dict("index")
        self.stations = plan.stations.set_index("stop_id").to_dict("index")
        self.depots = plan.depot_plans.set_index("name").to_dict("index")
        self.duties = plan.duties.to_dict("records")
        self.efficiency, self.near_km = (
            self.day.conditions.efficiency / 100,
            self.day.operations.site_metres / 500,
        )
        listed = {} if layers.fleet is None else layers.fleet.set_index("route").to_dict("index")
        self.of_route = {
            route.route_id: replace(self.day.bus, **listed.get(route.route, {}))
            for route in layers.routes.itertuples()
        }
        self.rated = {bus.model or f"{bus.battery_kwh:g} kWh": bus for bus in self.of_route.values()}
        given = {} if layers.prices is None else dict(zip(layers.prices["hour"], layers.prices["price"]))
        self.prices = [
            given[min(given, key=lambda start: (hour - start) % 24)]
            if given
            else self.day.costs.electricity_price
            for hour in range(24)
        ]
        self.usual_kwh = self.km = 0

    def empty_km(self, a, b):
        return apart_km(a, b) * self.day.operations.empty_factor

    def drive_s(self, a, b):
        return driving_s(self.empty_km(a, b), self.day.operations)

    def between_s(self, a, b):
        """Moving within a terminal takes no time."""
        return self.drive_s(a, b) * (apart_km(a, b) > self.near_km)

    def every_trip_runs_once(self):
        blocks, figures = self.plan.blocks, self.plan.figures
        block_of = {trip: row.block_id for row in blocks.itertuples() for trip in row.trip_ids.split(", ")}
        assert sorted(block_of) == sorted(self.trips)
        assert blocks["trips"].sum() == len(self.trips)
        duty_of = {trip: duty for duty in self.duties for trip in duty["trip_ids"].split(", ")}
        assert len(duty_of) == self.plan.duties["trips"].sum()
        for row in blocks.itertuples():
            own = [duty_of.get(trip) for trip in row.trip_ids.split(", ")]
            assert [duty is not None for duty in own] == [row.is_beb] * len(own)
            if row.is_beb:
                assert {(d["depot"], d["bus_type"], d["phase"]) for d in own} == {
                    (row.depot, row.bus_type, row.phase)
                }
                assert row.duty_ids == ", ".join(dict.fromkeys(duty["duty_id"] for duty in own))
                assert row.swaps == sum(a["bus"] != b["bus"] for a, b in pairwise(own))
        assert figures["swaps"] == blocks["swaps"].sum()
        assert figures["swaps"] == 0 or figures["strategy"] != "no swaps"
        km = {name: 0 if trip.get("is_empty") else trip["km"] for name, trip in self.trips.items()}
        assert figures["beb_km"] == approx(sum(km[trip] for trip in duty_of))
        assert figures["beb_pct"] == approx(100 * figures["beb_km"] / sum(km.values()))

    def no_battery_runs_low(self):
        charges = self.plan.charging.sort_values("start_s").to_dict("records")
        for duty in self.duties:
            self._drive(duty, [charge for charge in charges if charge["duty_id"] == duty["duty_id"]])
        assert len(charges) == self.plan.duties["charges"].sum()

    def _bus(self, duty):
        """As on that day. A block uses as much as on its hungriest route, which may be in another duty."""
        bus, conditions = self.rated[duty["bus_type"]], self.day.conditions
        own = [self.of_route[self.trips[trip]["route_id"]] for trip in duty["trip_ids"].split(", ")]
        assert bus.battery_kwh <= min(other.battery_kwh for other in own)
        rates = {
            b.kwh_per_km for b in self.of_route.values() if b.kwh_per_km >= max(o.kwh_per_km for o in own)
        }
        km = duty["km"] * (1 + self.day.margins.energy_margin / 100) + duty["empty_km"]
        buses = [conditions.applied_to(replace(bus, kwh_per_km=rate)) for rate in rates]
        return min(buses, key=lambda bus: abs(bus.kwh_per_km * km - duty["kwh"]))

    def _drive(self, duty, charges):
        bus, levels, depot, stops = self._bus(duty), self.day.levels, self.depots[duty["depot"]], self.stops
        legs = [leg for name in duty["trip_ids"].split(", ") for leg in driven(name, self.trips[name], stops)]
        first, last = stops[legs[0]["from_stop"]], stops[legs[-1]["to_stop"]]
        assert duty["start_s"] == approx(legs[0]["start_s"] - self.drive_s(depot, first), abs=1.1)
        assert duty["end_s"] == approx(legs[-1]["end_s"] + self.drive_s(last, depot), abs=1.1)
        per_km, margin = 100 * bus.kwh_per_km / bus.battery_kwh, self.day.margins.energy_margin / 100
        km = self.empty_km(depot, first)
        soc, lows = levels.initial_soc - km * per_km, []
        for leg, following in zip(legs, [*legs[1:], None]):
            km, soc = km + leg["km"], soc - leg["km"] * per_km * (1 + margin)
            here, there = stops[leg["to_stop"]], stops[following["from_stop"]] if following else depot
            assert not following or following["start_s"] >= leg["end_s"] - 300
            if following and charges and charges[0]["start_s"] < following["start_s"]:
                charge = charges.pop(0)
                place = self._place(charge, here, there, (soc - charge["soc_before"]) / per_km)
                ready_s = leg["end_s"] + self.between_s(here, place) + 60 * self.day.margins.late_minutes
                assert charge["start_s"] >= ready_s + 60 * self.day.operations.connect_minutes - 1e-6
                assert charge["end_s"] <= following["start_s"] - self.between_s(place, there) + 1e-6
                hours = (charge["end_s"] - charge["start_s"]) / 3600
                assert (
                    0
                    < charge["kwh"]
                    <= min(bus.charger_kw, bus.max_kw or 1e9) * self.efficiency * hours + 1e-5
                )
                lows.append(charge["soc_before"])
                km, here = km + self.empty_km(here, place), place
                soc = charge["soc_before"] + 100 * charge["kwh"] / bus.battery_kwh
                assert soc <= levels.max_soc + 1e-6
            km, soc = km + self.empty_km(here, there), soc - self.empty_km(here, there) * per_km
        assert not charges
        assert duty["min_soc"] == approx(min([*lows, soc]))
        assert duty["min_soc"] >= levels.min_soc - 1e-5
        assert duty["end_soc"] == approx(soc)
        assert duty["km"] + duty["empty_km"] == approx(km)
        duty["lacks_kwh"] = max(levels.initial_soc - soc, 0) * bus.battery_kwh / 100
        self.km, self.usual_kwh = self.km + km, self.usual_kwh + km * bus.kwh_per_km / self.efficiency

    def _place(self, charge, here, there, driven_km):
        """The stop at which the bus charges: where it is, where it goes next, or the station's own."""
        station = self.stations[charge["stop_id"]]
        places = [stop for stop in (here, there) if apart_km(stop, station) <= self.near_km]
        places += [station] * self.day.operations.detours
        place = min(places, key=lambda stop: round(abs(self.empty_km(here, stop) - driven_km), 6))
        assert self.empty_km(here, place) == approx(driven_km, abs=1e-4)
        return place

    def the_day_repeats(self):
        """Each duty is followed by one other, and those rounds take as many days as there are buses."""
        by_start = {(duty["bus"], duty["start_s"] % DAY): duty for duty in self.duties}
        followers, seconds = set(), Counter()
        for duty in self.duties:
            following = by_start[duty["next_bus"], duty["next_s"] % DAY]
            assert (following["depot"], following["bus_type"]) == (duty["depot"], duty["bus_type"])
            assert duty["end_s"] <= duty["next_s"]
            followers.add(following["duty_id"])
            seconds[duty["depot"], duty["bus_type"]] += duty["next_s"] - duty["start_s"]
        assert len(followers) == len(self.duties)
        for _, own in self.plan.duties.groupby("bus"):
            assert (own["start_s"].to_numpy()[1:] == own["next_s"].to_numpy()[:-1]).all()
        for name, depot in self.depots.items():
            assert depot["buses"] == sum(s / DAY for (at, _), s in seconds.items() if at == name)
            assert not depot["buses"] > depot["max_buses"]
        for row in self.plan.buses.itertuples():
            daily = sum(s / DAY for (_, kind), s in seconds.items() if kind == row.bus_type)
            assert row.bought - row.spare == daily
            assert abs(row.spare - daily * self.settings.prices.spare_ratio / 100) <= 0.5 + 1e-9
        assert self.plan.figures["bus_count"] == self.plan.buses["bought"].sum()

    def every_bus_leaves_full(self):
        draws = self.plan.depot_charging.to_dict("records")
        for duty in self.duties:
            own = [draw for draw in draws if draw["duty_id"] == duty["duty_id"]]
            seconds = [duty["end_s"], *(d[end] for d in own for end in ("start_s", "end_s")), duty["next_s"]]
            assert seconds == sorted(seconds)
            most_kw = min(self.day.operations.depot_kw, self.rated[duty["bus_type"]].max_kw or 1e9)
            for draw in own:
                assert (draw["depot"], draw["bus"]) == (duty["depot"], duty["bus"])
                assert draw["power_kw"] <= most_kw + 1e-6
                hours = (draw["end_s"] - draw["start_s"]) / 3600
                assert draw["kwh"] == approx(draw["power_kw"] * hours * self.efficiency)
                assert draw["cost"] == approx(price_of(self.prices, *self._span(draw)))
            assert sum(draw["kwh"] for draw in own) == approx(duty["lacks_kwh"], abs=1e-3)
        for name, depot in self.depots.items():
            own = [self._span(draw) for draw in draws if draw["depot"] == name]
            assert depot["peak_kw"] == approx(most_at_once(own), abs=1e-4)
            assert not depot["peak_kw"] > depot["max_kw"] + 1e-4

    @staticmethod
    def _span(draw):
        return draw["start_s"], draw["end_s"], draw["power_kw"]

    def no_charger_holds_two(self):
        for table, field, places, connect_s in (
            (self.plan.charging, "stop_id", self.stations, 60 * self.day.operations.connect_minutes),
            (self.plan.depot_charging, "depot", self.depots, 0),
        ):
            for (place, charger), own in table.groupby([field, "charger"]):
                assert 1 <= charger <= places[place]["chargers"]
                assert (
                    most_at_once([(a - connect_s, b, 1) for a, b in zip(own["start_s"], own["end_s"])]) == 1
                )

    def the_grid_holds(self):
        """For the small grids of `random_grid`. By day, depots count with what they draw beside a station."""
        if self.layers.grid_nodes is None:
            assert self.plan.connections.empty
            return
        nodes, lines = (
            table.to_dict("records") for table in (self.layers.grid_nodes, self.layers.grid_lines)
        )
        draws, charging = self.plan.depot_charging, self.plan.charging
        day, night = Counter(), Counter()
        for station in self.stations.values():
            day[station["node_id"]] += station["power_kw"]
        for name, own in draws.groupby("depot"):
            spans = [self._span(draw) for draw in own.to_dict("records")]
            lifted = [(a, b, 1e6) for a, b in zip(charging["start_s"], charging["end_s"])]
            day[self.depots[name]["node_id"]] += max(
                (most_at_once([*spans, s]) - 1e6 for s in lifted), default=0
            )
            night[self.depots[name]["node_id"]] += most_at_once(spans)
        lowest = []
        for load in (day, night):
            volts, amps, _ = dist_flow(nodes, lines, load)
            assert all(volts[node["node_id"]] >= node["v_min"] - 1e-6 for node in nodes[1:])
            assert not any(mva > line["rating_mva"] + 1e-6 for mva, line in zip(amps, lines))
            lowest.append(min(volts.values()))
        assert self.plan.figures["day_v_pu"] <= lowest[0] + 1e-6
        assert self.plan.figures["night_v_pu"] == approx(lowest[1])
        assert self.plan.figures["min_v_pu"] == self.plan.figures[["day_v_pu", "night_v_pu"]].min()

    def _purchases(self):
        plan, prices, costs = self.plan, self.settings.prices, self.day.costs
        sites = {} if self.layers.sites is None else self.layers.sites.set_index("stop_id").to_dict("index")
        built = () if self.layers.built is None else set(self.layers.built["stop_id"])
        nodes = {} if plan.connections.empty else self.layers.grid_nodes.set_index("node_id").to_dict("index")

        def own(stop, field, usual):
            return usual if pd.isna(value := sites.get(stop, {}).get(field)) else value

        new = [stop for stop in self.stations if stop not in built and not own(stop, "existing", 0)]
        joined = [*(self.stations[stop] for stop in new), *(d for d in self.depots.values() if d["buses"])]
        line_km = sum(apart_km(place, nodes[place["node_id"]]) for place in joined if nodes)
        bought = zip(plan.buses["bus_type"], plan.buses["bought"])
        return {
            "Buses": sum((self.rated[kind].bus_cost or prices.bus_cost) * count for kind, count in bought),
            "Depot chargers": plan.depot_plans["chargers"].sum() * prices.depot_charger_cost,
            "Stations": sum(own(stop, "site_cost", costs.station_cost) for stop in new),
            "Station chargers": plan.stations["new_chg"].sum() * costs.charger_cost,
            "Grid connections": line_km * costs.line_cost_per_km + sum(own(s, "conn_cost", 0) for s in new),
        }

    def _yearly(self):
        plan, prices, days = self.plan, self.settings.prices, self.settings.prices.days_a_year
        drawn = [self._span(draw) for draw in plan.depot_charging.to_dict("records")]
        for charge in plan.charging.itertuples():
            kw = 3600 * charge.kwh / self.efficiency / (charge.end_s - charge.start_s)
            drawn.append((charge.start_s, charge.end_s, kw))
        drawn_kwh = sum(kw * (end - start) / 3600 for start, end, kw in drawn)
        mean_price = sum(price_of(self.prices, *span) for span in drawn) / drawn_kwh
        peaks_kw = plan.stations["power_kw"].sum() + plan.depot_plans["peak_kw"].sum()
        return {
            "Energy": days * self.usual_kwh * mean_price,
            "Demand charges": 12 * self.day.costs.demand_charge * peaks_kw,
            "Maintenance": days * self.km * prices.upkeep_per_km,
            "Empty running": days * (self.km - plan.figures["beb_km"]) * prices.empty_cost_per_km,
        }

    def every_cost_adds_up(self):
        plan, figures, prices = self.plan, self.plan.figures, self.settings.prices
        purchases, yearly, years = self._purchases(), self._yearly(), int(self.day.costs.years)
        rate = 1 + prices.discount_rate / 100
        annuity = sum(rate**-year for year in range(1, years + 1))
        battery_kwh = sum(self.rated[b.bus_type].battery_kwh * b.bought for b in plan.buses.itertuples())
        renewals = sum(rate ** -int(year) for year in np.arange(0, years, prices.battery_years)[1:])
        wanted = {
            **purchases,
            **{item: annuity * amount for item, amount in yearly.items()},
            "Grant": -prices.grant_share / 100 * sum(purchases.values()),
            "New batteries": renewals * battery_kwh * prices.battery_cost_per_kwh,
        }
        table = plan.costs
        assert table["elec_pv"].tolist() == approx((table["electric"] / rate ** table["year"]).tolist())
        assert table["diesel_pv"].tolist() == approx((table["diesel"] / rate ** table["year"]).tolist())
        shown = table.groupby("item")["elec_pv"].sum().to_dict()
        loss = shown.pop("Added grid loss", 0)
        assert {**dict.fromkeys(wanted, 0), **shown} == approx(wanted, abs=0.01)
        assert figures["life_cost"] == approx(sum(wanted.values()) + loss)
        assert figures["diesel_pv"] == approx(table["diesel_pv"].sum())
        items = [*purchases, "New batteries", "Empty running"]
        parts = [figures[f"cost_{part}"] for part in ("bus", "depot", "stn", "chg", "line", "batt", "empty")]
        assert parts == approx([wanted[item] for item in items], abs=0.01)
        demand = 12 * self.day.costs.demand_charge * plan.stations["power_kw"].sum() * annuity
        assert figures["total_cost"] == approx(sum(parts) + demand + figures["cost_loss"])
        assert 0 <= figures["cost_fixed"] <= figures["total_cost"] * (1 + 1e-9)

    def the_phases_are_nested(self):
        plan, phases = self.plan, self.plan.phases
        for field in ("beb_pct", "buses", "depot_chg", "stations", "chargers"):
            assert phases[field].is_monotonic_increasing
        assert phases["beb_pct"].is_unique
        assert phases["cost"].sum() == approx(plan.costs["electric"][plan.costs["year"] == 0].sum())
        assert phases["buses"].iat[-1] == plan.figures["bus_count"]
        connect_s = 60 * self.day.operations.connect_minutes
        for phase in phases.itertuples():
            running = plan.duties[plan.duties["phase"] <= phase.phase]
            assert running["km"].sum() == approx(phase.beb_pct / 100 * plan.blocks["km"].sum())
            for stop, own in plan.charging[plan.charging["duty_id"].isin(running["duty_id"])].groupby(
                "stop_id"
            ):
                held = most_at_once([(a - connect_s, b, 1) for a, b in zip(own["start_s"], own["end_s"])])
                assert self.stations[stop]["phase"] <= phase.phase
                assert held <= int(self.stations[stop]["phase_chg"].split(", ")[phase.phase - 1])


def assert_fleet_runs(plan, layers, settings):
    replay = FleetReplay(plan, layers, settings)
    replay.every_trip_runs_once()
    replay.no_battery_runs_low()
    replay.the_day_repeats()
    replay.every_bus_leaves_full()
    replay.no_charger_holds_two()
    replay.the_grid_holds()
    replay.every_cost_adds_up()
    replay.the_phases_are_nested()
