"""Trips after midnight that are written 00:30 for 24:30, and those that truly start then."""

import pytest

from beb_planner.beb_planner_plugin.text import clock
from support.feeds import shuttle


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
