"""Where a round-trip plan lets buses charge: at the stops of ROUTE_STOPS."""

from __future__ import annotations

import pandas as pd

from ..errors import InputError
from ..ids import align
from ..inputs import ChargingStops, Layers, merged, needed, snapped_stations, with_located_points
from ..progress import Progress
from ..settings import SNAP_METRES, RouteSettings
from ..text import count, listing

# A site may be moved this far from its stop, to the land that is available, if no other stop is then nearer.
MOVED_SITE_M = 300


def on_route_stops(layers: Layers, settings: RouteSettings, progress: Progress) -> Layers:
    """Returns the layers with each site and built station under the id of the stop where it stands."""
    route_stops = needed(layers.route_stops, "ROUTE_STOPS")
    if not _has_positions(route_stops):
        progress.info("ROUTE_STOPS has no positions, so each site serves the stop that its stop_id names.")
    stops = ChargingStops(
        route_stops, "stop", SNAP_METRES, MOVED_SITE_M, "move it onto a stop of ROUTE_STOPS"
    )
    return with_located_points(layers, stops, settings.bus, settings.costs, progress, keep_own_ids=False)


def given_stations(
    points: pd.DataFrame, layers: Layers, snap_metres: float, progress: Progress
) -> pd.DataFrame:
    """Returns one station for each stop that has points. `layers` are those from `on_route_stops`."""
    route_stops = needed(layers.route_stops, "ROUTE_STOPS")
    if not _has_positions(route_stops) and layers.sites is not None:
        # The sites are then the only stops whose positions are known.
        route_stops = route_stops[["stop_id"]].merge(layers.sites[["stop_id", "lon", "lat"]], how="left")
    stops = ChargingStops(route_stops, "stop", snap_metres, snap_metres).with_sites(
        layers.sites, layers.built
    )
    for point, match in zip(points.to_dict("records"), stops.match(points)):
        if match.served or match.site or match.is_at_named or pd.isna(point.get("lon")):
            continue
        if match.nearest is None:
            raise InputError(
                "ROUTE_STOPS has no geometry to snap the stations to; use the layer from the import."
            )
        raise InputError(
            f"The station at {point['lon']:.5f}, {point['lat']:.5f} is {match.nearest_m:,.0f} m from the "
            f"nearest stop ({match.nearest.stop_id}); move it, or raise SNAP_METRES from {snap_metres:g}."
        )
    return merged(snapped_stations(points, stops, progress), "STATIONS", progress)


def check_served(sites: pd.DataFrame, layers: Layers, calls: pd.DataFrame, progress: Progress) -> None:
    """Tells of the sites at which only other routes call than the plan's. It is an error if all are such."""
    is_served = sites["stop_id"].isin(calls["stop_id"])
    if not is_served.any():
        raise InputError(
            f"No point of SITES stands at a stop of the routes ({listing(sites['stop_id'], 5)}); "
            "move them onto stops, check the layer's CRS, or take the layers from the same feed."
        )
    idle = sites[~is_served & sites["stop_id"].isin(needed(layers.route_stops, "ROUTE_STOPS")["stop_id"])]
    built_ids = [] if layers.built is None else align(layers.built["stop_id"], sites["stop_id"])
    if len(built := idle["stop_id"][idle["stop_id"].isin(built_ids)]):
        progress.warn(f"No route of ROUTES calls at the built station at stop {listing(built)}.")
    if len(idle):
        progress.info(f"No route of ROUTES calls at {count(len(idle), 'site')}: {listing(idle['stop_id'])}.")


def _has_positions(stops: pd.DataFrame) -> bool:
    return "lon" in stops and bool(stops["lon"].notna().any())
