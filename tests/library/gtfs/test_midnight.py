"""Trips after midnight that are written 00:30 for 24:30, and those that truly start then."""

import pytest

from beb_planner.beb_planner_plugin.planning import plan_timetable
from beb_planner.beb_planner_plugin.settings import TimetableSettings
from beb_planner.beb_planner_plugin.text import clock
from support import Log
from support.feeds import layers_of, shuttle


def hours(network):
    return [start_s / 3600 for start_s in network.trips["start_s"]]


@pytest.mark.parametrize("block_id", ["b", ""])
@pytest.mark.parametrize(
    ("written", "meant"),
    [
        pytest.param([22, 23, 0, 1], [22, 23, 24, 25], id="evening"),
        pytest.param([22.5, 23.5, 0.5, 1.5], [22.5, 23.5, 24.5, 25.5], id="after a trip that ends at 24:20"),
        pytest.param([23, *range(7)], range(23, 31), id="night"),
        pytest.param([*range(5, 24), 0, 1], range(5, 26), id="all day"),
        pytest.param([5, 6, 7, 8, 22, 23, 0, 1], [22, 23, 24, 25, *range(29, 33)], id="rest"),
        pytest.param([*range(5, 11), *range(16, 24), 0], [*range(5, 11), *range(16, 25)], id="split day"),
        pytest.param([18, 19, 20, 21, 0.25, 1.25], [18, 19, 20, 21, 24.25, 25.25], id="after a break"),
    ],
)
def test_trips_that_go_on_from_the_evening_are_moved(load, written, meant, block_id):
    network = load(shuttle(*written, block_id=block_id))
    assert hours(network) == list(meant)
    assert set(network.trips["end_s"] - network.trips["start_s"]) == {3000}
    assert sum("Added 24 hours" in note for note in network.notes) == 1


@pytest.mark.parametrize("block_id", ["b", ""])
@pytest.mark.parametrize(
    "starts",
    [
        pytest.param(range(24), id="round the clock"),
        pytest.param([0, 1, 2, *range(4, 24)], id="round the clock with a pause"),
        pytest.param([*range(12), *range(15, 24)], id="round the clock with a break at noon"),
        pytest.param([0.5, 1.5, 2.5, 3.5], id="from 00:30"),
        pytest.param([0.5, 1.5, 16, 17, 18, 19], id="from 00:30 and again in the afternoon"),
        pytest.param([4, 5, 22, 23, 24, 25], id="from 04:00 until past midnight"),
        pytest.param([0.5, 1.5, 23.5, 24.5, 25.5], id="both nights"),
    ],
)
def test_other_early_trips_stay(load, starts, block_id):
    network = load(shuttle(*starts, block_id=block_id))
    assert hours(network) == list(starts)
    assert "Added 24 hours" not in " ".join(network.notes)


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        pytest.param([22, 23, 0, 25], [22, 23, 24, 25], id="before 25:00"),
        pytest.param([22, 23, 0, 25, 2, 27], range(22, 28), id="by turns"),
        pytest.param([0, 25], [24, 25], id="no evening"),
        pytest.param([*range(5, 24), *range(4)], range(5, 28), id="a short rest between two terminals"),
    ],
)
def test_a_block_is_moved_where_a_route_is_only_doubted(load, written, meant):
    assert hours(load(shuttle(*written))) == list(meant)
    network = load(shuttle(*written, block_id=""))
    assert hours(network) == sorted(written)
    assert "may belong to the end of the day" in " ".join(network.notes)


def test_trips_are_moved_before_a_pull_in_of_tods(load):
    feed = shuttle(22, 23, 0, 1)
    feed.add(
        "trips_supplement",
        route_id="1",
        service_id="daily",
        trip_id="in",
        block_id="b",
        TODS_trip_type="pull-in",
    )
    for number, (stop_id, time) in enumerate([("A", "26:00:00"), ("G", "26:15:00")]):
        feed.add(
            "stop_times_supplement",
            trip_id="in",
            stop_id=stop_id,
            stop_sequence=number,
            arrival_time=time,
            departure_time=time,
        )
    assert hours(load(feed)) == [22, 23, 24, 25, 26]


@pytest.mark.parametrize(
    ("starts", "doubted"),
    [
        pytest.param([0.5, 1.5, 16, 17, 18, 19], "2 early trips (b0.5, b1.5)", id="a long gap"),
        pytest.param([0, 1, *range(3, 24)], "2 early trips (b0, b1)", id="a short rest at one terminal"),
        pytest.param([3.5, 22, 23], "1 early trip (b3.5)", id="after 03:00"),
        pytest.param([4, 5, 6, 7, 15, 16, 17, 18], "", id="two peaks"),
        pytest.param([2, 3, 6, 7], "", id="an early morning"),
        pytest.param([0.5, 1.5, 23.5, 24.5, 25.5], "", id="both nights"),
    ],
)
def test_early_trips_that_may_end_the_day_are_named(load, starts, doubted):
    network = load(shuttle(*starts))
    assert hours(network) == starts
    doubts = [note for note in network.notes if "may belong to the end of the day" in note]
    assert [doubted in note and "add 24 hours" in note for note in doubts] == [True] * bool(doubted)


def test_the_plan_names_this_cause_of_a_day_without_depot_time(load):
    log = Log()
    plan_timetable(layers_of(load(shuttle(*range(24)))), TimetableSettings(), log)
    assert any("under an hour a day" in warning and "24:30" in warning for warning in log.warnings)


def test_a_block_is_judged_apart_from_the_others_of_its_route(load):
    feed = shuttle(0.5, 1.5, block_id="owl", feed=shuttle(22, 23, 0, 1))
    assert hours(load(feed)) == [0.5, 1.5, 22, 23, 24, 25]


def test_links_lead_over_midnight(load):
    feed = shuttle(22, 23, 0, 1, block_id="")
    for one, other in (("22", "23"), ("23", "0"), ("0", "1")):
        feed.add("transfers", from_trip_id=one, to_trip_id=other, transfer_type=4)
    trips = load(feed).trips
    assert set(trips["block_id"]) == {"linked-22"}
    assert trips["blk_next"].tolist() == ["23", "0", "1", "22"]


@pytest.mark.parametrize(
    ("seconds", "text"), [(-960, "23:44"), (-1, "23:59"), (0, "00:00"), (90600, "25:10")]
)
def test_a_time_is_never_negative(seconds, text):
    assert clock(seconds) == text
