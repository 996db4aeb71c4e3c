"""The made-up town: its files, and what the demo shows with them."""

import json

import pandas as pd
import pytest
from shapely.geometry import shape
from shapely.ops import unary_union

from beb_planner.beb_planner_plugin.example import DEPOTS, FEED, FLEET, TRACTS
from beb_planner.beb_planner_plugin.example.generate import write_town
from beb_planner.beb_planner_plugin.grid import virtual_grid
from beb_planner.beb_planner_plugin.gtfs import import_feed
from beb_planner.beb_planner_plugin.planning import Layers, ZoneLayer, plan_routes
from beb_planner.beb_planner_plugin.settings import ChargeLevels, RouteSettings
from beb_planner.beb_planner_plugin.sites import select_sites
from beb_planner.beb_planner_plugin.zones import build_zones
from support import Log


def files_in(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def read_tracts():
    features = json.loads(TRACTS.read_text())["features"]
    return [shape(f["geometry"]) for f in features], pd.DataFrame([f["properties"] for f in features])


@pytest.fixture(scope="module")
def feed():
    log = Log()
    imported = import_feed(FEED, progress=log)
    assert log.warnings == []
    return imported


@pytest.fixture(scope="module")
def network(feed):
    sites = select_sites(feed.stops, feed.route_stops)
    return feed.routes, feed.route_stops, sites, *virtual_grid(sites)


@pytest.fixture(scope="module")
def zones(feed):
    shapes, counts = read_tracts()
    tracts = pd.DataFrame({"weight": counts["population"], "wkb": [each.wkb for each in shapes]})
    log = Log()
    built = build_zones(tracts, feed.routes, progress=log)
    assert log.warnings == []
    return built


def test_the_bundled_files_are_what_the_generator_writes(tmp_path):
    write_town(tmp_path)
    written, bundled = files_in(tmp_path), files_in(FEED.parent)
    assert sorted(written) == sorted(bundled)
    assert [name for name in written if written[name] != bundled[name]] == []
    assert sum(map(len, bundled.values())) < 1_500_000


def test_the_town_says_that_it_is_made_up():
    for path in (FEED / "agency.txt", FEED / "feed_info.txt", TRACTS, DEPOTS):
        assert "made up" in path.read_text()[:300]


def test_tracts_fit_together_and_commuters_differ_from_population():
    shapes, counts = read_tracts()
    assert 70 <= len(shapes) <= 100
    assert all(each.is_valid for each in shapes)
    town = unary_union(shapes)
    assert town.geom_type == "Polygon"
    assert town.area == pytest.approx(sum(each.area for each in shapes), rel=1e-9)
    assert counts["population"].corr(counts["commuters"]) < 0.6


def test_routes_and_fleet(feed):
    assert len(feed.routes) == 12
    assert feed.routes["length_km"].between(15, 75).all()
    assert set(pd.read_csv(FLEET, dtype=str)["route"]) == set(feed.routes["route"])


def test_blocks_chain_with_layovers_that_can_carry_them(feed):
    blocks = feed.trips.sort_values("start_s").groupby("block_id")
    assert 35 <= len(blocks) <= 50
    for _, trips in blocks:
        assert list(trips["to_stop"])[:-1] == list(trips["from_stop"])[1:]
        layover_minutes = (trips["start_s"].shift(-1) - trips["end_s"]).dropna() / 60
        assert layover_minutes.between(5, 20).all()
        assert trips["km"].sum() * 1.8 < 0.8 * 466 + 450 * layover_minutes.sum() / 60
    km = blocks["km"].sum()
    assert (km < 200).sum() >= 5
    assert km.between(220, 380).sum() >= 25


@pytest.mark.parametrize("with_fleet", [False, True])
def test_every_route_can_be_electrified_with_the_defaults(network, with_fleet):
    fleet = pd.read_csv(FLEET, dtype={"route": str}) if with_fleet else None
    plan = plan_routes(Layers(*network, fleet=fleet))
    assert plan.routes["is_beb"].all()
    assert len(plan.stations) >= 3


def test_fairness_changes_the_demo_plan(network, zones):
    layers = Layers(*network, zones=[ZoneLayer("population", zones)])
    levels = ChargeLevels(initial_soc=15)
    cheapest, fair, fairer = (
        plan_routes(layers, RouteSettings(levels=levels, route_count=6, min_fairness=level))
        for level in (0, 0.95, 0.99)
    )
    assert list(zones["pieces"]) == [1] * 4
    assert cheapest.figures["jain_index"] < 0.8
    for plan, level in ((fair, 0.95), (fairer, 0.99)):
        assert plan.figures["jain_index"] >= level
        assert (plan.routes["is_beb"] != cheapest.routes["is_beb"]).sum() >= 4
        assert set(plan.stations["stop_id"]) != set(cheapest.stations["stop_id"])
        assert plan.figures["total_cost"] > cheapest.figures["total_cost"]
