import math
from dataclasses import replace

import pytest

from beb_planner.beb_planner_plugin.errors import InputError
from beb_planner.beb_planner_plugin.planning import compare_plans
from beb_planner.beb_planner_plugin.settings import ChargeLevels, SolverChoice, SolverSettings, Sweep
from beb_planner.beb_planner_plugin.text import parse_numbers
from support import king_county, needs_data
from support.hand_cases import corridor, settings
from support.small_cases import brute_force, every_option, random_case


@pytest.mark.parametrize("seed", range(12))
def test_every_scenario_is_its_own_optimum(seed):
    layers, asked = random_case(seed)
    asked = replace(asked, solving=replace(asked.solving, solver=SolverChoice.HIGHS))
    table = compare_plans(layers, Sweep((0.9, 0, 0.7), (10, 90), (1, 2, 0)), asked).scenarios
    assert len(table) == 18
    for row in table.itertuples():
        case = replace(asked, levels=ChargeLevels(row.init_soc), route_count=row.route_cnt)
        best, cheapest = (
            brute_force(layers, replace(case, min_fairness=level)) for level in (row.min_fair, 0)
        )
        if best is None:
            assert (row.status, bool(row.reason)) == ("no plan", True)
        else:
            assert row.total_cost == pytest.approx(best.cost, rel=2e-6)
            assert row.fair_price == pytest.approx(best.cost - cheapest.cost, abs=4e-6 * best.cost)
            assert row.jain_1 >= row.min_fair


@pytest.mark.parametrize("seed", range(40))
def test_the_frontier_is_every_undominated_plan(seed):
    layers, asked = random_case(seed)
    size = 1 + seed % 2
    options = [o for o in every_option(layers, asked)[0] if len(o.routes) == size and o.cost < math.inf]
    expected = []
    for option in sorted(options, key=lambda o: (round(o.cost, 4), -o.jain)):
        if not expected or option.jain > expected[-1].jain + 1e-6:
            expected.append(option)
    sweep = Sweep((), (asked.levels.initial_soc,), (size,), frontier=True)
    table = compare_plans(layers, sweep, asked).scenarios.dropna(subset=["total_cost"])
    assert list(table["total_cost"]) == pytest.approx([option.cost for option in expected], rel=2e-6)
    assert list(table["jain_1"]) == pytest.approx([option.jain for option in expected], abs=1e-5)


def test_stations_are_counted_over_the_scenarios_that_have_a_plan():
    comparison = compare_plans(corridor(), Sweep((0,), (30, 90), (0, 3)), settings())
    assert list(comparison.scenarios["status"]) == ["optimal", "no plan"] * 2
    assert comparison.stations[["stop_id", "scenarios", "share_pct", "built_in"]].values.tolist() == [
        ["b", 1, 50, "1"]
    ]


@needs_data
def test_one_run_gives_tables_4_and_5():
    layers, asked = king_county.case({"INITIAL_SOC": 10}, solving=SolverSettings(gap=0.0005))
    layers = king_county.layers("zones_population.geojson", "zones_commuters.geojson")
    comparison = compare_plans(layers, Sweep(initial_socs=(10,), route_counts=(5,)), asked)
    expected = king_county.expected_plans()[11:]
    assert list(comparison.scenarios["total_cost"]) == pytest.approx(
        [p["total_cost"] for p in expected], rel=2e-5
    )
    assert list(comparison.chargers.sum()) == [plan["chargers"] for plan in expected]


def test_lists():
    assert parse_numbers("N", "3; 1 - 3,  0.5 .25") == (3, 1, 2, 0.5, 0.25)
    for words in ("1.5", "five", "3-1", "-2"):
        with pytest.raises(InputError, match="N holds"):
            parse_numbers("N", words, whole=True)
    with pytest.raises(InputError, match="A level in MIN_FAIRNESS is 95"):
        Sweep(parse_numbers("MIN_FAIRNESS", "0,95"))
