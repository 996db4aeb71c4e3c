"""The reports' maps. As in QGIS, the number in a station's disc is its chargers."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from shapely import wkb
from shapely.geometry.polygon import orient

from .. import palette
from ..arrays import Floats, floats
from ..benefits import Benefits
from ..geo import distances_km
from ..planning import Comparison, FleetPlan, Plan
from ..units import Units
from .drawing import figure, image, plain
from .sheet import Sheet

# In degrees: about 10 m, which no page can show.
DETAIL = 1e-4
# A fleet plan's first page has less room left than the others.
FLEET_INCHES, FRONT_INCHES, FULL_INCHES = 3.5, 4.5, 7.4
TRACTS_INCHES = 5.6
# In points. It shrinks where there are more tracts than these.
LARGEST_DOT, ROOMY_TRACTS = 13, 150
MOST_STATION_NAMES, FEWEST_NAMES, MOST_ZONE_NAMES = 20, 9, 12
# In points.
DEPOT_RADIUS, PLACES_APART = 7, 45
# An unused depot is on the map if it is this near to something else that is.
UNUSED_DEPOT_KM = 10
PLACE_INK, PARTLY = "#666666", "#56B4E9"


def overview_map(plan: Plan, units: Units) -> str:
    """For the first page: depots and stations by name, and which routes are electric."""
    phases = plan.phases["phase"].tolist() if isinstance(plan, FleetPlan) else []
    routes = plan.routes.dropna(subset=["beb_pct"])
    lon, lat = _all_points(routes, plan.stations, _depots_of(plan))
    if not len(lon):
        return ""
    with figure(FLEET_INCHES if phases else FRONT_INCHES) as drawn:
        sheet = Sheet(drawn, lon, lat, units)
        legend = _equipment(sheet, plan, by_phase=len(phases) > 1)
        if len(phases) > 1:
            legend += [
                Patch(fc=palette.phase_colour(n), ec=palette.INK, lw=0.5, label=f"From phase {n}")
                for n in phases
            ]
        is_whole = routes["beb_pct"] > 99.999
        for label, own, colour, order in (
            ("Electric route", routes[is_whole], palette.BLUE, 4),
            ("Partly electric", routes[routes["is_beb"] & ~is_whole], PARTLY, 3),
            ("Not electric", routes[~routes["is_beb"]], palette.GREY, 2),
        ):
            width = 1.1 if len(routes) <= 40 else 0.5
            legend += _draw_lines(sheet, own.get("wkb", ()), label, order, color=colour, lw=width)
        _places(sheet, plan.places, plan.stations, _depots_of(plan))
        sheet.legend(legend)
        return image(drawn)


def plan_map(plan: Plan, units: Units) -> str:
    """With the zones, the grid and each route."""
    lon, lat = _all_points(plan.routes, plan.stations, _depots_of(plan))
    if not len(lon):
        return ""
    with figure(FULL_INCHES) as drawn:
        sheet = Sheet(drawn, lon, lat, units)
        legend = _equipment(sheet, plan)
        zones = _zones(sheet, plan.zone_shares)
        legend += _routes(sheet, plan.routes)
        new_line = {"color": palette.INK, "lw": 1.2, "ls": (0, (2, 1.2))}
        legend += _draw_lines(sheet, plan.connections["wkb"], "New line to the grid", 5, **new_line)
        grid = "Made-up grid line" if plan.figures["grid"] == "virtual" else "Grid line"
        legend += _draw_lines(sheet, plan.grid_flows.get("wkb", ()), grid, 2, color=palette.GRID, lw=0.7)
        sheet.legend([*legend, *zones])
        return image(drawn)


def stations_map(comparison: Comparison, units: Units) -> str:
    """The stations of a comparison, over all the routes."""
    stations, share = comparison.stations, comparison.stations["share_pct"]
    lon, lat = _all_points(comparison.routes, stations)
    if not len(lon):
        return ""
    with figure(FRONT_INCHES) as drawn:
        sheet = Sheet(drawn, lon, lat, units)
        kinds = np.where(share > 99.999, 0, np.where(share >= 50, 1, 2))
        discs = _discs(sheet, stations["max_chg"], stations, [palette.REGRET[kind][1] for kind in kinds])
        _name_stations(sheet, discs, stations)
        _places(sheet, comparison.places, stations)
        legend = [_key(*palette.REGRET[kind]) for kind in sorted(set(kinds))]
        legend += [Line2D([], [], ls="", label="The number is its\nmost chargers")] * bool(discs)
        legend += _draw_lines(sheet, comparison.routes.get("wkb", ()), "Route", 3, color=palette.GREY, lw=0.8)
        sheet.legend(legend)
        return image(drawn)


def benefits_map(plan: Plan, benefits: Benefits, units: Units) -> str:
    """The tracts on the routes: colour for the electric share, and a dot for the diesel km removed."""
    tracts = benefits.served
    with figure(TRACTS_INCHES) as drawn:
        lon, lat = _all_points(plan.routes)
        sheet = Sheet(drawn, lon, lat, units)
        most_km, dots = tracts["beb_km"].max(), []
        largest = min(LARGEST_DOT, LARGEST_DOT * np.sqrt(ROOMY_TRACTS / len(tracts)))
        for shape, share, km in zip(tracts["wkb"], tracts["beb_pct"], tracts["beb_km"]):
            inside = _shade(sheet, shape, share, palette.TRACT_SHARES, 0.2)
            if inside is not None and km:
                dots.append((*inside, largest**2 * km / most_km))
        legend = _shade_keys(palette.TRACT_SHARES)
        legend += _draw_lines(sheet, plan.routes["wkb"], "Route", 2, color=PLACE_INK, lw=0.25)
        if dots:
            sheet.axes.scatter(
                *np.array(dots).T, c=palette.REMOVED, edgecolors="white", linewidths=0.3, zorder=3
            )
            key = {"marker": "o", "ls": "", "color": palette.REMOVED, "mew": 0}
            for part in (1, 0.25):
                removed = units.distance(part * most_km, int(most_km < 40)) + " a day" * benefits.is_daily
                legend.append(
                    Line2D([], [], ms=largest * part**0.5, label=f"{removed}\nof diesel removed", **key)
                )
        _places(sheet, plan.places, plan.stations.iloc[:0])
        sheet.legend(legend)
        return image(drawn)


def _depots_of(plan: Plan) -> pd.DataFrame:
    """An unused depot is drawn only if it is among the routes, since a far one would shrink the map."""
    if not isinstance(plan, FleetPlan):
        return plan.stations.iloc[:0]
    depots = plan.depot_plans
    is_used = depots["buses"] > 0
    if is_used.all():
        return depots
    lon, lat = _all_points(plan.routes, plan.stations, depots[is_used])
    km = distances_km(depots, {"lon": lon, "lat": lat}).min(axis=1)
    return depots[is_used | (km <= UNUSED_DEPOT_KM)]


def _all_points(routes: pd.DataFrame, *places: pd.DataFrame) -> Floats:
    """A row of longitudes and a row of latitudes."""
    shapes = [shape for shape in routes.get("wkb", ()) if isinstance(shape, bytes)]
    points = [np.array(part.coords)[:, :2] for shape in shapes for part in _parts(shape)]
    return floats(
        np.concatenate([*points, *(table[["lon", "lat"]].to_numpy(dtype=float) for table in places)]).T
    )


def _parts(shape: bytes) -> list[Any]:
    geometry = wkb.loads(shape).simplify(DETAIL)
    return [part for part in getattr(geometry, "geoms", [geometry]) if not part.is_empty]


def _on(sheet: Sheet, line: Any) -> Floats:
    return sheet.points(*np.array(line.coords).T[:2])


def _draw_lines(sheet: Sheet, shapes: Iterable[object], label: str, order: int, **look: Any) -> list[Any]:
    """Returns their entry in the legend, if there are any."""
    lines = [_on(sheet, part) for shape in shapes if isinstance(shape, bytes) for part in _parts(shape)]
    if not lines:
        return []
    sheet.axes.add_collection(LineCollection(lines, zorder=order, **look))
    return [Line2D([], [], label=label, **{**look, "lw": max(look["lw"], 1)})]


def _equipment(sheet: Sheet, plan: Plan, by_phase: bool = False) -> list[Any]:
    """Every symbol comes before any name, so that no name takes a symbol's place."""
    stations, depots = plan.stations, _depots_of(plan).to_dict("records")
    phases = stations["phase"] if by_phase else [1] * len(stations)
    discs = _discs(sheet, stations["chargers"], stations, [palette.phase_colour(int(n)) for n in phases])
    spots = []
    for depot in depots:
        colour = (
            palette.phase_colour(int(depot["phase"]) if by_phase else 1) if depot["buses"] else palette.GREY
        )
        spots.append(
            sheet.symbol(sheet.points(depot["lon"], depot["lat"])[0], DEPOT_RADIUS, colour, marker="p")
        )
    for depot, spot in zip(depots, spots):
        sheet.name(spot, DEPOT_RADIUS, f"{depot['name'][:22]} ({depot['buses'] or 'unused'})", palette.WINE)
    _name_stations(sheet, discs, stations)
    return [
        *[_key("Depot (its buses\nin daily use)", palette.STATION, "p")] * bool(depots),
        *[_key("Station, with its\nnumber of chargers", palette.STATION)] * bool(discs),
    ]


def _discs(
    sheet: Sheet, chargers: pd.Series, stations: pd.DataFrame, colours: Sequence[str]
) -> list[tuple[Floats, float]]:
    """Each one's spot and radius."""
    radii = [4.6 + 0.4 * min(number, 10) for number in chargers]
    places = sheet.points(stations["lon"], stations["lat"])
    return [
        (sheet.symbol(at, radius, colour, f"{number:.0f}"), radius)
        for at, radius, colour, number in zip(places, radii, colours, chargers)
    ]


def _name_stations(sheet: Sheet, discs: Sequence[tuple[Floats, float]], stations: pd.DataFrame) -> None:
    """Discs that touch and share a name, as across a street, are named once."""
    done: list[tuple[str, Floats]] = []
    for (spot, radius), name, stop_id in zip(discs, stations["stop_name"], stations["stop_id"]):
        is_said = any(name == other and np.hypot(*(spot - at)) < 3 * radius for other, at in done)
        if len(done) < MOST_STATION_NAMES and not is_said and sheet.name(spot, radius, name or stop_id):
            done.append((name or stop_id, spot))


def _places(sheet: Sheet, places: pd.DataFrame, *named: pd.DataFrame) -> None:
    """Where few stations give names, stops far from them and from each other tell what area this is."""
    wanted = FEWEST_NAMES - sum(map(len, named))
    places = places[places["stop_name"] != ""] if len(places) else places
    if places.empty:
        return
    spots = sheet.points(places["lon"], places["lat"])
    apart = np.full(len(spots), np.inf)
    for spot in np.concatenate([sheet.points(table["lon"], table["lat"]) for table in named]):
        apart = np.minimum(apart, np.hypot(*(spots - spot).T))
    for _ in range(wanted):
        far = int(apart.argmax())
        if apart[far] < PLACES_APART:
            break
        if sheet.name(spots[far], 2, places["stop_name"].iat[far], PLACE_INK, is_near=True):
            sheet.axes.plot(*spots[far], "o", ms=2.5, color=PLACE_INK, zorder=6)
        apart = np.minimum(apart, np.hypot(*(spots - spots[far]).T))


def _key(label: str, colour: str, marker: str = "o") -> Any:
    return Line2D([], [], label=label, marker=marker, ls="", ms=9, mfc=colour, mec=palette.INK, mew=0.7)


def _routes(sheet: Sheet, routes: pd.DataFrame) -> list[Any]:
    if "wkb" not in routes:
        return []
    electric, others = routes[routes["is_beb"]], routes[~routes["is_beb"]]
    if len(electric) > palette.MOST_COLOURED_ROUTES:
        legend = _draw_lines(sheet, electric["wkb"], "With electric buses", 4, color=palette.BLUE, lw=0.7)
    else:
        legend = []
        for i, (name, shape) in enumerate(zip(electric["label"], electric["wkb"])):
            colour = palette.route_colour(i, len(electric))
            if entry := _draw_lines(sheet, [shape], f"Route {plain(name, 12)}", 4, color=colour, lw=1.6):
                line = _on(sheet, _parts(shape)[0])
                sheet.name(line[len(line) * (2 + i % 3) // 6], 0, name[:12], colour, is_near=True)
                legend += entry
    return [*legend, *_draw_lines(sheet, others["wkb"], "Not electric", 3, color=palette.GREY, lw=0.8)]


def _zones(sheet: Sheet, zones: pd.DataFrame) -> list[Any]:
    if zones.empty:
        return []
    zones = zones[zones["scheme"] == zones["scheme"].iat[0]]
    for name, share, shape in zip(zones["zone"], zones["beb_pct"], zones["wkb"]):
        inside = _shade(sheet, shape, share, palette.SHARES, 0.5)
        if inside is not None and len(zones) <= MOST_ZONE_NAMES:
            sheet.name(inside, 0, f"Zone {name[:18]}: {share:.0f}%", palette.ZONE_INK)
    return _shade_keys(palette.SHARES)


def _shade(sheet: Sheet, shape: bytes, share: float, colours: Sequence[str], edge: float) -> Floats | None:
    """Fills an area by its electric share. Returns a spot inside it, if it has any."""
    pieces = [orient(part) for part in _parts(shape) if part.geom_type == "Polygon"]
    rings = [Path(_on(sheet, r), closed=True) for piece in pieces for r in (piece.exterior, *piece.interiors)]
    if not rings:
        return None
    colour = colours[min(int(share // 20), 4)]
    # Unlike add_patch, this does not measure each of a city's tracts.
    sheet.axes.add_artist(
        PathPatch(Path.make_compound_path(*rings), fc=colour, ec=palette.ZONE_EDGE, lw=edge, zorder=1)
    )
    return floats(_on(sheet, max(pieces, key=lambda piece: piece.area).representative_point())[0])


def _shade_keys(colours: Sequence[str]) -> list[Any]:
    return [Patch(fc=c, label=f"{20 * i} to {20 * i + 20}% electric") for i, c in enumerate(colours)]
