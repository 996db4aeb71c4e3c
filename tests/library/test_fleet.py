"""What the fleet plan decides for its buses, and what that costs, on days that can be worked by hand."""

from dataclasses import replace

import pandas as pd
import pytest
from pytest import approx

from beb_planner.beb_planner_plugin.errors import NoPlanError
from beb_planner.beb_planner_plugin.fleet import plan as way_in
from beb_planner.beb_planner_plugin.fleet_settings import Strategy
from beb_planner.beb_planner_plugin.planning import plan_fleet
from support.fleet_cases import PLAIN, STOPS, depots, replayed, shuttle, town
from support.schedules import day_layers
from support.small_cases import DEGREE_KM, strips


def by_year(plan, field):
    return plan.costs.groupby("year")[field].sum().tolist()


def test_the_discounting_matches_a_case_worked_by_hand():
    """One bus runs 50 km on 200 days for 3 years, at 10 percent. 1 a year is then worth 2.486852."""
    plan = replayed(
        town(shuttle("A", 6, [25, 25])),
        years=3,
        discount_rate=10,
        days_a_year=200,
        efficiency=80,
        energy_margin=20,
        electricity_price=0.2,
        battery_years=2,
        battery_cost_per_kwh=121,
        grant_share=50,
        upkeep_per_km=0.3,
        diesel_bus_cost=250_000,
        diesel_use=40,
        diesel_price=1.5,
        diesel_upkeep_per_km=0.5,
        diesel_co2=1.2,
        grid_co2=0.4,
    )
    # Half of bus and charger; 12,500 kWh for 2,500, and 3,000 of maintenance; a battery in year 2.
    assert by_year(plan, "electric") == approx([275_000, 5_500, 17_600, 5_500])
    assert by_year(plan, "elec_pv") == approx([275_000, 5_000, 14_545.45, 4_132.23])
    # 4,000 litres for 6,000, and 5,000 of maintenance.
    assert by_year(plan, "diesel_pv") == approx([250_000, 10_000, 9_090.91, 8_264.46])
    wanted = {
        "total_cost": 560_000,
        "life_cost": 298_677.69,
        "diesel_pv": 277_355.37,
        "per_km": 298_677.69 / 24_868.52,
        "diesel_pkm": 277_355.37 / 24_868.52,
        "even_price": 1.5 + 21_322.31 / 9_947.408,
        "co2_kg": 60 - 25,
    }
    assert plan.figures[list(wanted)].to_dict() == approx(wanted)


def test_at_the_break_even_price_both_fleets_cost_the_same():
    layers = town(shuttle("A", 6, [40] * 4, "bc"))
    price = replayed(layers, discount_rate=3).figures["even_price"]
    figures = replayed(layers, discount_rate=3, diesel_price=price).figures
    assert figures["life_cost"] == approx(figures["diesel_pv"])


def test_the_gap_leaves_out_the_buses_that_any_plan_needs():
    layers = town(shuttle("A", 6, [60, 60]), *(shuttle(name, 6, [30, 30]) for name in "BCDE"))
    figures = replayed(layers, spare_ratio=20).figures
    assert figures[["bus_count", "bus_spare", "bus_diesel", "depot_chg"]].tolist() == [6, 1, 6, 5]
    assert figures["total_cost"] - figures["cost_fixed"] == approx(300_000)


@pytest.mark.parametrize(("hour", "buses"), [(9.25, 1), (9.2, 2)])
def test_a_bus_goes_out_again_once_it_is_full(hour, buses):
    """It is back at 7:45, and 60 kWh take 90 minutes."""
    plan = replayed(town(shuttle("A", 6, [30, 30]), shuttle("B", hour, [30, 30])), charger_cost=900_000)
    assert plan.figures[["bus_count", "bus_diesel", "stations"]].tolist() == [buses, 1, 0]


def test_a_bus_that_is_not_full_by_morning_takes_a_second():
    """It is at the depot for 23.25 hours, and 70 kWh take 23.33."""
    plan = replayed(town(shuttle("A", 3, [70])), depot_kw=3)
    assert plan.figures["bus_count"] == 2


@pytest.mark.parametrize("strategy", Strategy)
def test_going_home_in_a_long_layover_is_no_swap(strategy):
    plan = replayed(town(shuttle("A", 6, [60, 60], layover=120)), strategy=strategy)
    assert plan.duties["bus"].tolist() == ["bus-1"] * 2
    assert plan.figures[["bus_count", "stations", "swaps", "blk_swap"]].tolist() == [1, 0, 0, 0]


def test_without_detours_or_swaps_the_bus_stays_out():
    plan = replayed(town(shuttle("A", 6, [60, 60], layover=120)), strategy=Strategy.NO_SWAPS, detours=False)
    assert (len(plan.duties), plan.figures["stations"]) == (1, 1)
    assert dict(plan.assumptions)["Swaps"] == "None"


def test_a_detour_to_another_terminal_saves_a_station():
    layers = town(shuttle("A", 6, [45, 45], "cc", 60), shuttle("B", 6, [45, 45], "bb", 60))
    asked = {"strategy": Strategy.NO_SWAPS, "max_empty_km": 10, "slot_minutes": 15}
    plans = [replayed(layers, detours=detours, **asked) for detours in (False, True)]
    assert [plan.figures["stations"] for plan in plans] == [2, 1]
    assert plans[1].figures["cost_empty"] - plans[0].figures["cost_empty"] == approx(3000 * 0.13 * DEGREE_KM)


def test_only_swaps_carry_a_block_without_layovers():
    layers = town(shuttle("A", 6, [60, 60, 60], layover=0), shuttle("B", 6, [30]), shuttle("C", 6, [81]))
    assert replayed(layers).blocks["status"].tolist() == ["swaps", "depot only", "cannot be done"]
    plan = replayed(layers, strategy=Strategy.NO_SWAPS)
    assert plan.blocks["status"].tolist() == ["cannot be done", "depot only", "cannot be done"]
    assert any("2 blocks with 90 percent of the km" in warning for warning in plan.warnings)
    with pytest.raises(NoPlanError, match=r"ELECTRIC_SHARE is 50, but with no swaps only 10\.3 percent"):
        replayed(layers, strategy=Strategy.NO_SWAPS, electric_share=50)


def test_blocks_that_hand_over_on_the_street_stay_one_bus():
    plan = replayed(town(shuttle("A", 6, [15, 15], "bc"), shuttle("B", 8, [15, 15], "bc")))
    assert plan.duties["block_ids"].tolist() == ["A, B"]
    assert plan.blocks["block_id"].tolist() == ["A", "B"]
    assert dict(plan.assumptions)["Blocks"].startswith("2 from the feed")
    assert "So joined they are 1," in dict(plan.assumptions)["Blocks"]


def test_a_hand_over_may_change_the_bus_and_keeps_no_block_diesel():
    first = shuttle("A", 6, [30, 30], "bc")
    asked = {"strategy": Strategy.NO_SWAPS, "charger_cost": 900_000}
    plan = replayed(town(first, shuttle("B", 8, [30, 30], "bc")), **asked)
    assert (plan.duties["block_ids"].tolist(), plan.figures["swaps"]) == (["A", "B"], 0)
    plan = replayed(town(first, shuttle("B", 8, [90], "bc")), **asked)
    assert plan.blocks["is_beb"].tolist() == [True, False]


def test_types_of_bus_never_stand_in_for_each_other():
    layers = town(shuttle("A", 6, [30]), shuttle("B", 15, [30]))
    assert replayed(layers).figures["bus_count"] == 1
    routes = pd.DataFrame({"route_id": ["r", "s"], "route": ["R", "S"], "length_km": 1.0})
    fleet = pd.DataFrame(
        {
            "route": ["S"],
            "battery_kwh": 200,
            "kwh_per_km": 2,
            "charger_kw": 300,
            "model": "Long",
            "bus_cost": 750_000,
        }
    )
    layers = replace(layers, routes=routes, fleet=fleet, trips=layers.trips.assign(route_id=["r", "s"]))
    plan = replayed(layers, diesel_bus_cost=200_000)
    assert plan.blocks["bus_type"].tolist() == ["100 kWh", "Long"]
    assert (plan.figures["cost_bus"], by_year(plan, "diesel")[0]) == (1_250_000, 500_000)
    assert "300,000 a bus in place of Long" in dict(plan.assumptions)["Diesel"]


def three_sizes():
    """A and B need a bus each, for 550,000. C also needs a station, for 300,000 more."""
    return town(shuttle("A", 6, [20, 20]), shuttle("B", 6, [30, 30]), shuttle("C", 6, [50, 50]))


@pytest.mark.parametrize(
    ("asked", "wanted"),
    [
        ({"electric_share": 30}, "B"),
        ({"electric_share": 50}, "C"),
        ({"electric_share": 80}, "BC"),
        ({"budget": 849_999}, "B"),
        ({"budget": 850_000}, "C"),
        ({"budget": 1_900_000}, "BC"),
        ({"budget": 9_000_000}, "ABC"),
    ],
)
def test_a_share_takes_the_cheapest_blocks_and_a_budget_the_most_km(asked, wanted):
    assert "".join(replayed(three_sizes(), **asked).duties["block_ids"].sort_values()) == wanted


def test_a_budget_that_buys_no_bus_or_not_the_share_is_an_error():
    with pytest.raises(NoPlanError, match="BUDGET"):
        replayed(three_sizes(), budget=500_000)
    with pytest.raises(NoPlanError, match="BUDGET"):
        replayed(three_sizes(), budget=900_000, electric_share=80)


def cut_short(monkeypatch):
    """Makes the search end with a gap of 7 percent, and a bound that is 100,000 too low."""

    def unproved(*arguments, choose=way_in.optimise_fleet):
        search = choose(*arguments)
        bound = search.cost - search.service.sunk_cost - 100_000
        return search._replace(result=replace(search.result, is_proved=False, gap=0.07, bound=bound))

    monkeypatch.setattr(way_in, "optimise_fleet", unproved)


def test_a_plan_that_ran_out_of_time_gives_its_gap_in_money_and_on_the_total(monkeypatch):
    cut_short(monkeypatch)
    plan = replayed(three_sizes())
    percent = 100 * 100_000 / plan.figures["total_cost"]
    assert plan.figures[["gap_pct", "gap_total"]].tolist() == pytest.approx([7, percent])
    assert f"could save up to 100,000, or {percent:.3g} percent of the total." in "".join(plan.warnings)


def test_a_plan_that_ran_out_of_time_under_a_budget_says_what_its_gap_is_on(monkeypatch):
    cut_short(monkeypatch)
    plan = replayed(three_sizes(), budget=900_000)
    assert "within 7 percent of the best, on the km within the budget" in "".join(plan.warnings)
    assert "km within the budget" in plan.headline()


def two_sides():
    """Two blocks in each of two zones. The western ones are nearer to the depot, and so cheaper."""
    trips = [
        trip for name, ends in zip("ABCD", ["aa", "aa", "cc", "cc"]) for trip in shuttle(name, 6, [20], ends)
    ]
    return day_layers(trips, STOPS, depots=depots(0.01), zones=[strips(2)])


def test_fairness_takes_a_dearer_block():
    free, fair = (replayed(two_sides(), electric_share=50, min_fairness=level) for level in (0, 0.9))
    assert free.zone_shares["beb_pct"].tolist() == approx([100, 0])
    assert fair.zone_shares["beb_pct"].tolist() == approx([50, 50])


def test_each_phase_is_fair_where_it_can_be():
    plan = replayed(two_sides(), phases=(25, 50, 100), min_fairness=0.9)
    assert plan.phases["beb_pct"].tolist() == approx([25, 50, 100])
    assert plan.phases["jain_index"].tolist() == approx([0.5, 1, 1])
    assert [warning[:20] for warning in plan.warnings if "fairness" in warning] == ["Phase 1 (25 percent)"]


def test_phases_buy_the_final_plan_cheapest_first():
    plan = replayed(three_sizes(), phases=(75, 25, 100))
    assert plan.blocks["phase"].tolist() == [3, 1, 2]
    assert plan.phases["cost"].tolist() == approx([550_000, 850_000, 550_000])
    assert plan.stations[["phase", "phase_chg"]].to_numpy().tolist() == [[2, "0, 1, 1"]]
    assert plan.figures["total_cost"] == replayed(three_sizes()).figures["total_cost"]


def test_no_phase_is_empty():
    plan = replayed(three_sizes(), phases=(22, 28, 95))
    assert plan.phases["beb_pct"].tolist() == approx([30, 100])


def test_a_script_may_give_the_fleets_routes_as_numbers():
    layers = town(shuttle("A", 6, [30]), fleet=pd.DataFrame({"route": [7], "battery_kwh": 200}))
    plan = plan_fleet(replace(layers, routes=layers.routes.assign(route="7")), PLAIN)
    assert plan.blocks["bus_type"].tolist() == ["200 kWh"]


def test_the_feeds_garages_are_told_apart_if_they_share_a_name():
    layers = town(shuttle("A", 6, [30], "aa"), shuttle("B", 6, [30], "cc"), depots=None)
    stops = layers.stops.assign(stop_name="Garage", is_garage=layers.stops["stop_id"] != "b")
    plan = replayed(replace(layers, stops=stops))
    assert plan.blocks["depot"].tolist() == ["Garage (a)", "Garage (c)"]
