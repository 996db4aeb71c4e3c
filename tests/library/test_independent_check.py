"""A mistake is planted in the model, and the check, which shares no formula with it, must catch it."""

from dataclasses import replace

import pytest

from beb_planner.beb_planner_plugin.engine import check
from beb_planner.beb_planner_plugin.engine.search import incumbent
from beb_planner.beb_planner_plugin.errors import NoPlanError, SolverError
from beb_planner.beb_planner_plugin.planning import plan_routes, plan_timetable
from beb_planner.beb_planner_plugin.round_trips import constraints
from beb_planner.beb_planner_plugin.scheduling import options
from beb_planner.beb_planner_plugin.settings import Bus, Conditions, Costs, Operations, TimetableSettings
from support import hand_cases
from support.schedules import assert_runnable, day_layers
from support.small_cases import EXACT

# The bus has 80 kWh to spend, and gains 5 kWh a minute from the third minute of a charge.
DAY = TimetableSettings(
    Bus(100, 1, 300),
    conditions=Conditions(efficiency=100),
    operations=Operations(slot_minutes=0),
    solving=EXACT,
)


def day_with_layovers(at_b, at_c):
    """One block that is 20 kWh short, with layovers of these minutes at a dear site b and a cheap site c."""
    trips = [("1", "a", "b", 360, 420, 40), ("1", "b", "c", 420 + at_b, 540, 30)]
    layers = day_layers([*trips, ("1", "c", "a", 540 + at_c, 600, 30)], {"a": 0.0, "b": 0.2, "c": 0.4})
    return replace(layers, sites=layers.stops.assign(site_cost=[9e5, 9e5, 1e5]))


@pytest.fixture
def verdicts(monkeypatch):
    """The check's verdict on every plan that the search proposes."""
    seen = []

    def recording(*arguments):
        seen.append(check(*arguments))
        return seen[-1]

    monkeypatch.setattr(incumbent, "check", recording)
    return seen


def multiplied(function, factor):
    return lambda *arguments: factor * function(*arguments)


def runs_low(verdict):
    return not verdict.is_valid and any(trace.shortfall for trace in verdict.replay.traces.values())


@pytest.mark.parametrize(("name", "factor"), [("kwh_per_second", 2), ("connect_s", 0)])
def test_a_timetable_plan_that_charges_too_fast_is_rejected(name, factor, monkeypatch, verdicts):
    monkeypatch.setattr(options, name, multiplied(getattr(options, name), factor))
    layers = day_with_layovers(at_b=30, at_c=4)
    plan = plan_timetable(layers, DAY)
    assert runs_low(verdicts[0])
    assert plan.stations["stop_id"].tolist() == ["b"]
    assert_runnable(plan, layers, DAY)


def test_a_block_that_only_a_wrong_rate_could_carry_gets_no_plan(monkeypatch):
    monkeypatch.setattr(options, "kwh_per_second", multiplied(options.kwh_per_second, 2))
    with pytest.raises(NoPlanError, match=r"10\.0 kWh short"):
        plan_timetable(day_with_layovers(at_b=0, at_c=4), DAY)


def test_a_timetable_plan_that_ignores_the_taper_is_rejected(monkeypatch, verdicts):
    """At full power, site c would give the missing 20 kWh. But charging tapers from the level at arrival."""
    monkeypatch.setattr(Bus, "slow_share", lambda bus, max_soc: 1)
    settings = replace(DAY, bus=Bus(100, 1, 650, taper_soc=20))
    plan = plan_timetable(day_with_layovers(at_b=30, at_c=4), settings)
    assert runs_low(verdicts[0])
    assert plan.stations["stop_id"].tolist() == ["b"]


def test_a_round_trip_plan_that_charges_too_fast_is_rejected(monkeypatch, verdicts):
    """The route is 50 kWh short, and a charge gives 30."""
    layers = hand_cases.corridor({"1": ([("a", 5), ("b", 15)], 70, (0.0, 0.1))})
    monkeypatch.setattr(constraints, "charge_kwh", multiplied(constraints.charge_kwh, 2))
    plan = plan_routes(layers, hand_cases.SETTINGS)
    assert runs_low(verdicts[0])
    assert sorted(plan.stations["stop_id"]) == ["a", "b"]
    assert plan.charging["kwh"].max() <= 30


@pytest.mark.parametrize("factor", [0.5, 2])
@pytest.mark.parametrize(
    ("price", "subject"),
    [("per_kw_lost", "the cost of the grid's loss"), ("per_kw_drawn", "the demand charges")],
)
def test_a_plan_with_a_wrong_price_for_power_is_rejected(price, subject, factor, monkeypatch):
    layers = hand_cases.corridor(**hand_cases.feeder())
    settings = hand_cases.settings(costs=Costs(demand_charge=10))
    assert plan_routes(layers, settings).figures["status"] == "optimal"
    monkeypatch.setattr(Costs, price, property(multiplied(getattr(Costs, price).fget, factor)))
    with pytest.raises(SolverError, match=f"rejected, because .* disagree about {subject}\\."):
        plan_routes(layers, settings)
