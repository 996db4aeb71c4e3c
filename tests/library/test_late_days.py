"""The simulator against days worked by hand, and its variation against the measurements."""

from dataclasses import replace

import numpy as np
import pytest

from beb_planner.beb_planner_plugin.engine import Solver
from beb_planner.beb_planner_plugin.planning import plan_timetable
from beb_planner.beb_planner_plugin.progress import SILENT
from beb_planner.beb_planner_plugin.service_day import DrivenBlock, assign_chargers, bookings_by_block
from beb_planner.beb_planner_plugin.service_day.dispatch import Dispatcher
from beb_planner.beb_planner_plugin.service_day.variation import draw_deviations
from beb_planner.beb_planner_plugin.settings import Bus, Conditions, Margins, Simulation, TimetableSettings
from beb_planner.beb_planner_plugin.timetable.plan import timetable_problem
from support.schedules import day_layers, random_day
from support.small_cases import EXACT

# 80 kWh to spend, and 5 kWh a minute from the third minute of a charge.
SETTINGS = TimetableSettings(Bus(100, 1, 300), conditions=Conditions(efficiency=100), solving=EXACT)
STOPS = {"a": 0.0, "b": 0.2}


def shuttle(block, start, km=55):
    return [(block, "a", "b", start, start + 60, km), (block, "b", "a", start + 70, start + 130, km)]


def dispatched(layers, settings=SETTINGS):
    timetable, problem, _ = timetable_problem(layers, settings, SILENT)
    verdict = Solver(EXACT, SILENT).solve(problem).verdict
    bookings, runs = bookings_by_block(timetable.blocks, verdict.decision), verdict.replay.traces
    driven_blocks = [DrivenBlock(timetable.blocks[n], bookings[n], runs[n]) for n in bookings]
    dispatcher = Dispatcher(driven_blocks, [station.site for station in verdict.stations], settings)
    return dispatcher, verdict, assign_chargers(timetable.blocks, bookings, runs, settings)


def one_day(dispatcher, chargers, late_minutes=(), extra_kwh=()):
    """The last two have a value for each leg of each block; by default 0."""
    zeros = [[0] * len(driven.block.legs) for driven in dispatcher.driven_blocks]
    late_s, kwh = (
        [np.array(legs, float)[:, None] for legs in given or zeros] for given in (late_minutes, extra_kwh)
    )
    return dispatcher.run(np.array(chargers, dtype=int), [60 * late for late in late_s], kwh, SILENT)


@pytest.mark.parametrize("seed", range(12))
def test_with_no_variation_buses_repeat_their_schedule(seed):
    layers, settings = random_day(2 * seed)
    trips = layers.trips if seed % 2 else layers.trips[layers.trips["block_id"] == "A"]
    settings = replace(
        settings, bus=Bus(90, 0.9, 400), levels=SETTINGS.levels, electric_share=100, min_fairness=0
    )
    dispatcher, verdict, booked = dispatched(replace(layers, trips=trips), settings)
    day = one_day(dispatcher, [[station.chargers for station in verdict.stations]])
    runs = [driven.trace for driven in dispatcher.driven_blocks]
    assert sorted(day.start_s[day.kwh > 0]) == pytest.approx(sorted(session.start_s for session in booked))
    assert day.kwh[day.kwh > 0] == pytest.approx([charge.kwh for run in runs for charge in run.charges])
    assert day.lowest_soc[0, 0] == pytest.approx([min(run.soc) for run in runs])


def test_a_late_bus_gets_only_what_is_left_of_its_layover():
    dispatcher, *_ = dispatched(day_layers(shuttle("A", 0), STOPS))
    # 90 - 55 + 5 * (8 - late) - 55
    lowest = [one_day(dispatcher, [[1]], [[late, 0]]).lowest_soc.item() for late in (0, 2, 3, 9)]
    assert lowest == pytest.approx([20, 10, 5, -20])


def test_the_first_to_come_is_served_and_the_next_waits():
    dispatcher, *_ = dispatched(day_layers(shuttle("A", 0) + shuttle("B", 10), STOPS))
    assert one_day(dispatcher, [[1], [0]]).lowest_soc[:, 0].tolist() == [[20, 20], [-20, -20]]
    # Both at once on one charger: A holds it until it leaves at 70, and B has 4 minutes less 2.
    dispatcher, *_ = dispatched(day_layers(shuttle("A", 0) + shuttle("B", 4), STOPS))
    day = one_day(dispatcher, [[1], [2]])
    assert day.wait_s[:, 0].tolist() == [0, 360]
    assert day.lowest_soc[:, 0].tolist() == [[20, -10], [20, 20]]
    # With A 5 minutes late B comes first, and holds the charger past A's departure.
    day = one_day(dispatcher, [[1]], [[5, 0], [0, 0]])
    assert (day.wait_s[:, 0].tolist(), day.lowest_soc[0, 0].tolist()) == ([300, 0], [-20, 20])


def test_a_bus_that_is_behind_makes_it_up_in_a_layover_that_was_not_booked():
    trips = [*shuttle("A", 0), ("B", "a", "b", 100, 160, 39), ("B", "b", "a", 170, 230, 39)]
    dispatcher, *_ = dispatched(day_layers(trips, STOPS))
    assert one_day(dispatcher, [[1]]).kwh[:, 0].tolist() == [40, 0]
    day = one_day(dispatcher, [[1]], extra_kwh=[[0, 0], [6, 7]])
    assert (day.kwh[1, 0], day.lowest_soc[0, 0, 1]) == pytest.approx((6, 11))


def test_margins_are_in_the_plan_and_not_in_the_day():
    settings = replace(SETTINGS, margins=Margins(2, 5))
    dispatcher, *_ = dispatched(day_layers(shuttle("A", 0, 50), STOPS), settings)
    day = one_day(dispatcher, [[1]])
    assert (day.start_s.item(), day.kwh.item(), day.lowest_soc.item()) == pytest.approx((3720, 30, 20))


class SameEveryDay:
    """Every trip is at the 90th percentile: 4.7 minutes over."""

    def random(self, shape):
        return np.full(shape, 0.9)

    standard_normal = staticmethod(np.zeros)


def test_a_delay_carries_on_until_layovers_absorb_it():
    starts = (0, 60, 122, 200)
    trips = [("A", *("ab", "ba")[i % 2], start, start + 60, 1) for i, start in enumerate(starts)]
    block = timetable_problem(day_layers(trips, STOPS), SETTINGS, SILENT)[0].blocks[0]
    late_s, _ = draw_deviations(block, 1, Simulation(), SameEveryDay())
    assert late_s[:, 0] / 60 == pytest.approx([4.7, 9.4, 12.1, 4.7])


def test_the_variation_is_the_measured_one():
    trips = [("A", *("ab", "ba")[i % 2], 90 * i, 90 * i + 50, 5) for i in range(14)]
    block = timetable_problem(day_layers(trips, STOPS), SETTINGS, SILENT)[0].blocks[0]
    late_s, extra_kwh = draw_deviations(block, 20_000, Simulation(), np.random.default_rng(0))
    assert np.quantile(late_s / 60, [0.5, 0.75, 0.9, 0.95]) == pytest.approx([-0.1, 1.8, 4.7, 6.9], abs=0.1)
    assert 0.12 < np.quantile(extra_kwh[-1] / 70, 0.95) < 0.17
    assert np.corrcoef(extra_kwh[0], extra_kwh[1] - extra_kwh[0])[0, 1] == pytest.approx(0.4, abs=0.03)


def test_a_plan_at_its_limit_is_called_poor_and_margins_mend_it():
    trips = [("A", *("ab", "ba")[i % 2], 75 * i, 75 * i + 60, 19.9) for i in range(4)]
    bare = plan_timetable(day_layers(trips, STOPS), SETTINGS)
    assert 40 < bare.figures["reliable"] == bare.blocks["reliable"].item() < 65
    assert "Reliability is poor" in bare.warnings[-1]
    # Both terminals cost the same, and their plans differ in reliability, so one is given.
    layers = day_layers(trips, STOPS)
    at_b = replace(layers, sites=layers.stops.assign(excluded=layers.stops["stop_id"] != "b"))
    safe = plan_timetable(at_b, replace(SETTINGS, margins=Margins(4, 20)))
    assert safe.figures["reliable"] > 98
    assert not any("poor" in warning for warning in safe.warnings)
