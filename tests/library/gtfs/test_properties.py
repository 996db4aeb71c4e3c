"""Seeded random feeds: what must never change a result, and what damage may do."""

import math
import random

import numpy as np
import pytest
from pytest import approx

from beb_planner.beb_planner_plugin.errors import InputError
from beb_planner.beb_planner_plugin.gtfs import import_feed
from support.feeds import Feed, assert_same_network, lengths_km, write_zip


def random_feed(seed, units_a_km=1.0):
    """Walks on a street grid, which cross and retrace themselves, and each trip's true length."""
    rng = random.Random(seed)
    feed = Feed(**{f"{east}/{north}": (east, north) for east in range(-12, 13) for north in range(-12, 13)})
    feed.service("weekend", "0000011")
    true_km = {}
    for number in range(12):
        name, corners = f"t{number}", [(0, 0)]
        for _ in range(rng.randint(3, 12)):
            east, north = rng.choice([(1, 0), (-1, 0), (0, 1), (0, -1)])
            corners.append((corners[-1][0] + east, corners[-1][1] + north))
        has_shape = rng.random() < 0.7
        if has_shape:
            feed.shape(name, *corners)
        stretch = rng.choice([None, 1.004])
        feed.trip(
            name,
            [f"{east}/{north}" for east, north in corners],
            route_id=str(rng.randint(1, 4)),
            distances=stretch and [step * stretch * units_a_km for step in range(len(corners))],
            shape_id=name if has_shape else "",
            direction_id=rng.choice([0, 1, ""]),
            service_id=rng.choice(["daily", "weekend"]),
        )
        true_km[name] = (len(corners) - 1) * (stretch or (1 if has_shape else 1.2))
    feed.add("frequencies", trip_id="t0", start_time="6:00:00", end_time="7:00:00", headway_secs=900)
    feed.add("calendar_dates", service_id="weekend", date="20250111", exception_type=2)
    used = {call["stop_id"] for call in feed["stop_times"]}
    feed.tables["stops"] = [stop for stop in feed["stops"] if stop["stop_id"] in used]
    return feed, true_km


@pytest.mark.parametrize("seed", range(10))
def test_lengths_are_true_and_shuffling_rows_changes_nothing(load, seed):
    feed, true_km = random_feed(seed)
    before = load(feed)
    found_km = {trip_id.split("@")[0]: km for trip_id, km in zip(before.trips["trip_id"], before.trips["km"])}
    assert found_km == approx(true_km, rel=1e-5)
    for rows in feed.tables.values():
        random.Random(seed).shuffle(rows)
    after = load(feed)
    assert_same_network(after, before)
    assert after.notes == before.notes


@pytest.mark.parametrize("seed", range(6))
def test_the_distance_unit_changes_nothing(load, seed):
    in_km = load(random_feed(seed)[0])
    for units_a_km in (1000, 1 / 0.0003048, 1 / 1.609344):
        assert_same_network(load(random_feed(seed, units_a_km)[0]), in_km)


def damaged(feed, rng):
    junk = [
        "",
        "0",
        "-1",
        "1e999",
        "1e30",
        "nan",
        "x",
        '"',
        "99999999",
        "0.5",
        "25:61",
        "True",
        "é",
        "t1",
        "{}",
    ]
    for _ in range(rng.randint(1, 3)):
        rows = rng.choice(list(feed.tables.values()))
        column, value = rng.choice(list(rows[0])), rng.choice(junk)
        for row in rows if rng.random() < 0.3 else [rng.choice(rows)]:
            row[column] = value
    files = {name: text.encode() for name, text in feed.texts().items()}
    name = rng.choice(list(files))
    text, place = files[name], rng.randrange(len(files[name]))
    files[name] = rng.choice(
        [text, text, text[:place], text[place:], text[:place] + rng.randbytes(3) + text[place + 3 :], b""]
    )
    return files


def outcome(path):
    try:
        network = import_feed(path)
    except InputError:
        return "refused"
    assert all(math.isfinite(km) and km > 0 for km in lengths_km(network).values())
    assert np.isfinite(network.route_stops[["km", "lon", "lat"]].to_numpy()).all()
    assert network.route_stops.groupby("route_id")["km"].diff().min() >= 0
    assert network.trips["trip_id"].is_unique and (network.trips["end_s"] >= network.trips["start_s"]).all()
    assert set(network.trips["route_id"]) <= set(network.routes["route_id"])
    assert {*network.route_stops["stop_id"], *network.trips["to_stop"]} <= set(network.stops["stop_id"])
    return "read"


@pytest.mark.filterwarnings("error")
def test_damaged_tables_give_a_sound_result_or_our_error(tmp_path):
    feeds = (damaged(random_feed(seed % 5)[0], random.Random(seed)) for seed in range(150))
    assert {outcome(write_zip(tmp_path / "feed.zip", files)) for files in feeds} == {"read", "refused"}


def test_a_damaged_zip_gives_a_sound_result_or_our_error(tmp_path):
    path = write_zip(tmp_path / "feed.zip", random_feed(0)[0])
    whole, rng = path.read_bytes(), random.Random(0)
    outcomes = set()
    # The archive's directory is at its end.
    for start in [0, len(whole) - 450] * 40:
        data = bytearray(whole)
        data[rng.randrange(start, len(whole))] = rng.randrange(256)
        path.write_bytes(data)
        outcomes.add(outcome(path))
    assert outcomes == {"read", "refused"}
