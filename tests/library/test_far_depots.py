"""Depots that are far from the routes, share a name, or come from a layer of many agencies."""

import numpy as np
import pandas as pd
import pytest

from beb_planner.beb_planner_plugin.errors import InputError
from beb_planner.beb_planner_plugin.planning import check_timetable, plan_fleet, plan_timetable
from beb_planner.beb_planner_plugin.report import plan_report
from beb_planner.beb_planner_plugin.report.maps import overview_map
from beb_planner.beb_planner_plugin.units import Units
from support import Log
from support.fleet_cases import PLAIN, depots, replayed, shuttle, town
from support.schedules import day_layers

BLOCKS = (shuttle("A", 6, [10, 10]), shuttle("B", 6, [10, 10]), shuttle("C", 6, [10, 10], "cc"))
PLANNERS = {
    "fleet": lambda layers: plan_fleet(layers, PLAIN),
    "timetable": lambda layers: plan_timetable(layers, PLAIN.day),
    "check": lambda layers: check_timetable(layers, pd.DataFrame({"lon": [], "lat": []}), PLAIN.day),
}
every_planner = pytest.mark.parametrize("planner", PLANNERS.values(), ids=PLANNERS)


def inland(*positions):
    """A bus that runs from 20 degrees east, 40 north. The depots are called X, Y and Z."""
    table = depots(*(lon for lon, _ in positions), lat=[lat for _, lat in positions])
    layers = day_layers(shuttle("A", 6, [10, 10]), {"a": 20.0}, depots=table)
    layers.stops["lat"] = 40.0
    return layers


def national(**fields):
    """2,563 garages, of which Ours is at stop a and Theirs at stop c. 300 others are 15 to 90 km away."""
    generator = np.random.default_rng(0)
    lon = [0.01, 0.11, *generator.uniform(0.25, 0.9, 300), *generator.uniform(5, 40, 2261)]
    names = ["Ours", "Theirs", *(f"Garage {number}" for number in range(2561))]
    return pd.DataFrame({"name": names, "lon": lon, "lat": 0.0, **fields})


@pytest.mark.parametrize(
    ("position", "words"),
    [
        ((-20, 40), "0.0 km with the sign of its longitude changed"),
        ((20, -40), "0.0 km with the sign of its latitude changed"),
        ((-20, -40), "0.0 km with both signs changed"),
        ((40, 20), "0.0 km with its longitude and latitude swapped"),
        ((40, -20), "0.0 km with its longitude and latitude swapped and a sign changed"),
        ((0, 0), "both its coordinates are 0"),
        ((20, 42), "222 km from the nearest terminal"),
    ],
)
def test_a_far_depot_is_named_with_the_slip_that_would_explain_it(position, words):
    planner = PLANNERS["timetable"]
    with pytest.raises(InputError, match=rf"No depot of DEPOTS is within 100 km.*: X is .*{words}\. "):
        planner(inland(position))
    (warning,) = [w for w in planner(inland((20, 40), position)).warnings if w.startswith("Depot Y is ")]
    assert f"{words}. It is left out" in warning


def test_a_sign_that_is_lost_near_the_prime_meridian_is_noticed():
    plan = plan_timetable(town(BLOCKS[2], depots=depots(-0.11)), PLAIN.day)
    assert "X is 24 km from the nearest terminal, but would be 0.0 km with the sign" in plan.warnings[0]


def test_a_remote_depot_takes_the_buses_that_a_full_one_cannot():
    plan = replayed(town(*BLOCKS[:2], depots=depots(0.01, 0.5, max_buses=1)), battery_kwh=400)
    assert plan.depot_plans["buses"].tolist() == [1, 1]
    assert plan.warnings[0].startswith("Depot Y is 54 km from the nearest terminal. Buses may still use it")


def test_a_remote_unused_depot_does_not_shrink_the_map():
    one, two = (plan_fleet(town(*BLOCKS, depots=table), PLAIN) for table in (depots(0.01), depots(0.01, 0.8)))
    assert two.depot_plans["buses"].tolist() == [3, 0]
    assert overview_map(two, Units()) == overview_map(one, Units())


@pytest.mark.parametrize("fields", [{}, {"max_buses": 50}, {"max_kw": 5000}])
def test_a_national_layer_gives_a_short_table_and_says_which_depots_are_used(fields):
    plan = replayed(town(*BLOCKS, depots=national(**fields)))
    assert plan.depot_plans[["name", "buses"]].values.tolist() == [["Ours", 2], ["Theirs", 1]]
    assert plan.warnings[0].startswith("2,560 depots of DEPOTS are left out")
    assert plan.warnings[-1] == (
        "The plan uses 2 of the 2,563 depots in DEPOTS, whoever owns them; filter the layer to the agency's "
        "own. It uses Ours with 2 buses, Theirs with 1 bus."
    )


@every_planner
def test_the_first_page_says_that_the_layer_should_be_filtered(planner):
    first_page = plan_report(planner(town(*BLOCKS, depots=national()))).split("<h2>")[0]
    assert "uses 2 of the 2,563 depots in DEPOTS, whoever owns them; filter the layer" in first_page
    assert "Ours with 2 b" in first_page


def test_enough_depots_of_a_large_layer_are_kept_to_hold_every_bus():
    blocks = [shuttle(f"B{number}", 6, [10, 10]) for number in range(6)]
    plan = replayed(town(*blocks, depots=national(max_buses=1)), battery_kwh=400)
    assert plan.depot_plans["buses"].tolist() == [1] * 6


def test_an_agencys_own_depots_get_no_warning():
    log = Log()
    plan_fleet(town(*BLOCKS, depots=depots(0.01, 0.06, 0.11)), PLAIN, log)
    assert "The plan uses 2 of the 3 depots in DEPOTS: X with 2 buses, Z with 1 bus." in log.infos
    assert not [warning for warning in log.warnings if "DEPOTS" in warning]


@pytest.mark.parametrize(
    ("names", "distinct"),
    [
        (["A", "A", "B"], ["A 1", "A 2", "B"]),
        (["A", "A", "A 2"], ["A 1", "A 3", "A 2"]),
        (["", "", "Depot 1"], ["Depot 2", "Depot 3", "Depot 1"]),
        (["", "Depot", "B"], ["Depot 1", "Depot 2", "B"]),
    ],
)
def test_no_two_depots_get_one_name(names, distinct):
    plan = replayed(town(*BLOCKS, depots=depots(0.01, 0.06, 0.11).assign(name=names)))
    assert plan.depot_plans.sort_values("lon")["name"].tolist() == distinct
