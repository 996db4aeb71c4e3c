"""Feeds that are easily misread, from the import to the fleet plan."""

import pytest
from pytest import approx

from support import ROOT
from support.in_qgis import Feedback, rows, run, values

FEEDS = ROOT / "tests" / "cases" / "feeds"
# The garage is 5 km south of stop A.
GARAGE_LAT = 47.9550339


def planned(feed, tmp_path, depot_lat=GARAGE_LAT, **files):
    log = Feedback()
    layers = run("importgtfs", log, FEED=FEEDS / feed, **files)
    given = {name: layers[name] for name in ("STOPS", "ROUTES", "TRIPS")}
    if depot_lat:
        given["DEPOTS"] = tmp_path / "depots.csv"
        given["DEPOTS"].write_text(f"name,lon,lat\nSouth,10,{depot_lat}\n")
    return run("planfleet", log, SPARE_RATIO=0, **given), "\n".join(log.warnings)


@pytest.mark.parametrize(
    ("feed", "buses", "service_km", "warning"),
    [
        ("evening_block_cut_at_midnight", 1, 120, "Added 24 hours to the times of 2 trips"),
        ("two_operators", 2, 80, "2 operators (Agency a, Agency b)"),
        ("share_taxi", 1, 80, "Left out 1 on-demand route (TAXI)"),
        ("garage_leg_in_trip", 1, 120, "2 trips (b_0, b_5) has no pickup or drop-off"),
    ],
)
def test_buses_and_service(tmp_path, feed, buses, service_km, warning):
    plan, warnings = planned(feed, tmp_path)
    assert plan["BUS_COUNT"] == buses
    assert sum(values(plan["BLOCKS"], "km")) == approx(service_km, abs=0.1)
    assert warning in warnings


@pytest.mark.parametrize(("feed", "feed_km"), [("garage_leg_in_trip", 10), ("tods_supplement", 12)])
def test_the_pull_out_is_the_feeds_or_the_depots_and_never_both(tmp_path, feed, feed_km):
    """The supplement has no shapes, so its 10 km are multiplied by the detour factor."""
    for depot_lat, empty_km in ((GARAGE_LAT, feed_km), (47.9820136, 2 * 2 * 1.3)):
        plan, warnings = planned(feed, tmp_path, depot_lat)
        (block,) = rows(plan["BLOCKS"])
        assert (plan["BUS_COUNT"], block["km"], block["empty_km"]) == approx((1, 120, empty_km), abs=0.1)
        assert ("replaced by estimated pull-outs" in warnings) == (depot_lat != GARAGE_LAT)


@pytest.mark.parametrize(
    ("feed", "name", "suffix"),
    [
        ("tods_supplement", "Garage", "shp"),
        ("tods_supplement", "Garage", "csv"),
        ("garage_leg_in_trip", "Stop G", "gpkg"),
    ],
)
def test_without_depots_the_buses_are_kept_at_the_feeds_garage(tmp_path, feed, name, suffix):
    plan, warnings = planned(feed, tmp_path, None, STOPS=tmp_path / f"stops.{suffix}")
    assert values(plan["DEPOT_PLANS"], "name") == [name]
    assert f"kept at the feed's 1 garage ({name})" in warnings and "assumed" not in warnings


def test_the_model_uses_the_feeds_garage():
    plan = run("fleetfromgtfs", FEED=FEEDS / "tods_supplement")
    depots = next(layer for name, layer in plan.items() if name.endswith("DEPOT_PLANS"))
    assert values(depots, "name") == ["Garage"]
    (block,) = rows(next(layer for name, layer in plan.items() if name.endswith("BLOCKS")))
    assert (block["start_s"], block["end_s"]) == (20400, 43800)
