"""Small made-up GTFS feeds, laid out in km on the equator so that their lengths can be worked out by hand."""

import csv
import io
import zipfile

import pandas as pd

from beb_planner.beb_planner_plugin.geo import KM_PER_DEGREE
from beb_planner.beb_planner_plugin.planning import Layers

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


class Feed:
    """`tables` holds each file's rows as dicts, for a test to change before it writes the feed."""

    def __init__(self, origin_lon=10.0, **stops_km):
        self.origin_lon = origin_lon
        self.tables = {"stops": [], "routes": [], "trips": [], "stop_times": []}
        self.service("daily")
        for stop_id, (east_km, north_km) in stops_km.items():
            self.stop(stop_id, east_km, north_km)

    def __getitem__(self, name):
        return self.tables.setdefault(name, [])

    def add(self, name, **row):
        self[name].append(row)

    def degrees(self, east_km, north_km):
        lon = (self.origin_lon + east_km / KM_PER_DEGREE + 180) % 360 - 180
        return f"{lon:.8f}", f"{north_km / KM_PER_DEGREE:.8f}"

    def stop(self, stop_id, east_km, north_km):
        lon, lat = self.degrees(east_km, north_km)
        self.add("stops", stop_id=stop_id, stop_name=f"Stop {stop_id}", stop_lat=lat, stop_lon=lon)

    def route(self, route_id, name=None, route_type=3, **more):
        name = route_id if name is None else name
        self.add("routes", route_id=route_id, route_short_name=name, route_type=route_type, **more)

    def service(self, service_id, days="1111111", start="20250106", end="20250202"):
        self.add(
            "calendar", service_id=service_id, **dict(zip(WEEKDAYS, days)), start_date=start, end_date=end
        )

    def shape(self, shape_id, *points_km):
        for number, point in enumerate(points_km):
            lon, lat = self.degrees(*point)
            self.add(
                "shapes", shape_id=shape_id, shape_pt_lat=lat, shape_pt_lon=lon, shape_pt_sequence=number
            )

    def trip(self, trip_id, stops, route_id="1", times=None, distances=None, **more):
        """Calls are a minute apart from 08:00 unless `times` are given. A new route is a bus route."""
        if all(route["route_id"] != route_id for route in self["routes"]):
            self.route(route_id)
        self.add("trips", **{"route_id": route_id, "service_id": "daily", "trip_id": trip_id, **more})
        for number, stop_id in enumerate(stops):
            time = times[number] if times else f"08:{number:02}:00"
            row = {"trip_id": trip_id, "arrival_time": time, "departure_time": time, "stop_id": stop_id}
            if distances:
                row["shape_dist_traveled"] = distances[number]
            self.add("stop_times", **row, stop_sequence=number + 1)

    def texts(self, **dialect):
        """Each file's text, by its name."""
        files = {}
        for name, rows in self.tables.items():
            out = io.StringIO()
            columns = list(dict.fromkeys(column for row in rows for column in row))
            writer = csv.DictWriter(out, columns, **{"lineterminator": "\n", **dialect})
            writer.writeheader()
            writer.writerows(rows)
            files[f"{name}.txt"] = out.getvalue()
        return files


def town(origin_lon=10.0):
    """Route 1 runs A, B, C and back along an L of 7 km. Route 2 runs 2 km from A to D, with no shape."""
    feed = Feed(origin_lon, A=(0, 0), B=(2, 0), C=(4, 3), D=(0, -2))
    feed.shape("out", (0, 0), (4, 0), (4, 3))
    feed.shape("back", (4, 3), (4, 0), (0, 0))
    feed.trip("out", "ABC", direction_id=0, shape_id="out", block_id="b1")
    feed.trip(
        "back", "CBA", direction_id=1, shape_id="back", block_id="b1", times=["08:10:00", "", "08:30:00"]
    )
    feed.trip("spur", "AD", route_id="2")
    return feed


def shuttle(*starts, block_id="b", feed=None, **more):
    """Trips of 50 minutes between A and B, 20 km apart, named by block and start. G is 5 km from A."""
    feed = feed or Feed(A=(0, 0), B=(20, 0), G=(-5, 0), W=(-2, 0))
    for number, start in enumerate(starts):
        minute = round(60 * start)
        times = [f"{m // 60:02}:{m % 60:02}:00" for m in (minute, minute + 50)]
        way = number % 2
        feed.trip(
            f"{block_id}{start}", ("AB", "BA")[way], times=times, block_id=block_id, direction_id=way, **more
        )
    return feed


def layers_of(network, **others):
    return Layers(network.routes, trips=network.trips, stops=network.stops, **others)


def write_folder(folder, files):
    """`files` is a Feed, or text or bytes by file name."""
    for name, content in _contents(files):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


def write_zip(path, files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", method) as archive:
        for name, content in _contents(files):
            archive.writestr(name, content)
    return path


def _contents(files):
    files = files.texts() if isinstance(files, Feed) else files
    return [(name, text.encode() if isinstance(text, str) else text) for name, text in files.items()]


def lengths_km(network):
    return dict(zip(network.routes["route_id"], network.routes["length_km"]))


def assert_same_network(one, other):
    for name in ("stops", "routes", "route_stops", "trips"):
        pd.testing.assert_frame_equal(getattr(one, name), getattr(other, name), rtol=1e-9)
    assert one.date == other.date
