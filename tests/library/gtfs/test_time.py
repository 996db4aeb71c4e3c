"""Service days, times and frequencies."""

from datetime import date

import pytest

from beb_planner.beb_planner_plugin.errors import InputError
from support import Log
from support.feeds import Feed, lengths_km

HOUR = 3600


def street(times=None):
    feed = Feed(A=(0, 0), B=(1, 0), C=(2, 0), D=(4, 0))
    feed.trip("t", "ABCD", times=times, block_id="b")
    return feed


def week():
    """One trip every day, and two more on Saturdays, on route 2."""
    feed = street()
    feed.service("market", "0000010")
    for name in ("m1", "m2"):
        feed.trip(name, "AB", route_id="2", service_id="market")
    return feed


def day_and_trips(network):
    return network.date, sorted(network.trips["trip_id"])


def test_the_busiest_day_even_of_an_expired_feed(load):
    assert day_and_trips(load(week())) == (date(2025, 1, 11), ["m1", "m2", "t"])


def test_routes_come_from_the_whole_feed_unless_a_date_is_given(load):
    feed = week()
    feed.service("church", "0000001")
    feed.trip("c", "CD", route_id="3", service_id="church")
    assert list(lengths_km(load(feed))) == ["1", "2", "3"]
    monday = load(feed, date=date(2025, 1, 13))
    assert list(lengths_km(monday)) == ["1"]
    assert day_and_trips(monday) == (date(2025, 1, 13), ["t"])


def test_a_date_without_service_is_an_error_that_offers_one(load):
    with pytest.raises(InputError, match=r"runs on 2030-01-01.*2025-01-11"):
        load(week(), date=date(2030, 1, 1))


def test_exceptions_add_and_remove_service(load):
    feed = week()
    feed.add("calendar_dates", service_id="market", date="20250111", exception_type=2)
    assert load(feed).date == date(2025, 1, 18)
    feed.add("calendar_dates", service_id="market", date="2025-01-08", exception_type=1)
    assert day_and_trips(load(feed)) == (date(2025, 1, 8), ["m1", "m2", "t"])


def test_calendar_dates_alone(load):
    feed = week()
    del feed.tables["calendar"]
    for service_id, day in [
        ("daily", 20250301),
        ("daily", 20250301),
        ("daily", 20250301),
        ("market", 20250302),
    ]:
        feed.add("calendar_dates", service_id=service_id, date=day, exception_type=1)
    assert day_and_trips(load(feed)) == (date(2025, 3, 2), ["m1", "m2"])


def test_blank_dates_give_the_busiest_weekday(load):
    feed = week()
    for service in feed["calendar"]:
        service.update(start_date="", end_date="")
    assert day_and_trips(load(feed)) == (None, ["m1", "m2", "t"])
    assert day_and_trips(load(feed, date=date(2031, 1, 6))) == (date(2031, 1, 6), ["t"])


def test_a_calendar_without_end(load):
    feed = week()
    feed["calendar"][0].update(end_date="99991231")
    feed["calendar"][1].update(start_date="20400101", end_date="")
    assert load(feed).date == date(2040, 1, 7)


def test_without_any_calendar_the_largest_service_is_taken_with_a_warning(load):
    feed = week()
    del feed.tables["calendar"]
    log = Log()
    assert day_and_trips(load(feed, progress=log)) == (None, ["m1", "m2"])
    assert "Neither calendar.txt nor calendar_dates.txt" in log.warnings[0]


@pytest.mark.parametrize(
    ("times", "start_s", "end_s"),
    [
        pytest.param(["24:30:00", "", "", "25:00:01"], 24.5 * HOUR, 25 * HOUR + 1, id="past 24:00"),
        pytest.param(["6:00", "", "", "6:30"], 6 * HOUR, 6.5 * HOUR, id="no seconds"),
        pytest.param(["11:30:00 AM", "", "", "12:30 pm"], 11.5 * HOUR, 12.5 * HOUR, id="am and pm"),
        pytest.param(["23:56:00", "23:59:00", "", "00:02:00"], 24 * HOUR - 240, 24 * HOUR + 120, id="wraps"),
        pytest.param(["6:00:00", "", "6:30:00", ""], 6 * HOUR, 7 * HOUR, id="blank last"),
        pytest.param(["", "6:00:00", "", "6:45:00"], 5.75 * HOUR, 6.75 * HOUR, id="blank first"),
        pytest.param(["6:00:00", "", "", ""], 6 * HOUR, 6 * HOUR + 864, id="one time, so 20 km/h"),
    ],
)
def test_times(load, times, start_s, end_s):
    assert load(street(times)).trips[["start_s", "end_s"]].values.tolist() == [[start_s, end_s]]


def test_a_trip_runs_from_its_first_departure_to_its_last_arrival(load):
    feed = street()
    feed["stop_times"][0].update(arrival_time="07:00:00")
    feed["stop_times"][-1].update(departure_time="09:00:00")
    assert load(feed).trips[["start_s", "end_s"]].values.tolist() == [[8 * HOUR, 8 * HOUR + 180]]


@pytest.mark.parametrize("times", [["", "", "", ""], ["9:00:00", "", "", "8:00:00"]])
def test_a_trip_that_cannot_be_timed_still_gives_its_route(load, times):
    log = Log()
    network = load(street(times), progress=log)
    assert (len(network.routes), len(network.trips)) == (1, 0)
    assert sum("leave out 1 trip (t)" in warning for warning in log.warnings) == 1


@pytest.mark.parametrize("exact_times", ["", 0, 1])
def test_frequencies_become_single_trips(load, exact_times):
    feed = street()
    for start, end, headway in [("6:00:00", "7:00:00", 1800)] * 2 + [("7:00:00", "7:20:01", 1200)]:
        feed.add(
            "frequencies",
            trip_id="t",
            start_time=start,
            end_time=end,
            headway_secs=headway,
            exact_times=exact_times,
        )
    trips = load(feed).trips
    assert trips["trip_id"].tolist() == ["t@06:00:00", "t@06:30:00", "t@07:00:00", "t@07:20:00"]
    assert trips["start_s"].tolist() == [21600, 23400, 25200, 26400]
    assert set(trips["end_s"] - trips["start_s"]) == {180}
    assert set(trips["block_id"]) == {"b" if exact_times else ""}


def test_departures_count_toward_the_busiest_day_and_keep_unique_ids(load):
    feed = week()
    feed.service("church", "0000001")
    feed.trip("c", "CD", service_id="church")
    feed.trip("c@23:30:00", "CD", service_id="church")
    feed.add("frequencies", trip_id="c", start_time="23:30:00", end_time="00:30:00", headway_secs=1800)
    assert day_and_trips(load(feed)) == (date(2025, 1, 12), ["c@23:30:00", "c@@23:30:00", "c@@24:00:00", "t"])


@pytest.mark.parametrize(
    ("file", "column", "value"),
    [
        ("stop_times", "departure_time", "0.25"),
        ("stop_times", "arrival_time", "8:75:00"),
        ("stop_times", "stop_sequence", ""),
        ("stop_times", "stop_sequence", "1,000"),
        ("calendar", "start_date", "01/02/2025"),
        ("calendar", "monday", "2"),
        ("calendar_dates", "exception_type", "0"),
        ("frequencies", "headway_secs", "0"),
        ("frequencies", "headway_secs", "1.2"),
        ("frequencies", "end_time", ""),
        ("stops", "stop_lat", "47°N"),
        ("routes", "route_type", "Bus"),
    ],
)
def test_a_value_that_cannot_be_read_is_named(load, file, column, value):
    feed = street()
    feed.add("frequencies", trip_id="t", start_time="6:00:00", end_time="7:00:00", headway_secs=600)
    feed.add("calendar_dates", service_id="daily", date="20250301", exception_type=1)
    feed[file][0][column] = value
    with pytest.raises(InputError, match=rf"{file}.txt has .*{value}.* in column {column}. Change it to"):
        load(feed)
