"""A made-up grid through the sites: the paper's Algorithm 2 and a minimum spanning tree."""

from __future__ import annotations

from dataclasses import replace
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
from scipy.spatial import Delaunay

from ..arrays import Floats, floats
from ..errors import InputError
from ..geo import EARTH_RADIUS_KM, cluster, great_circle_km, on_sphere_km, straight_line
from ..ids import column
from ..progress import SILENT, Progress, stop_if_cancelled
from ..settings import VirtualGridSettings
from ..text import count, listing
from .limits import base_breaches, base_fault
from .network import Grid, build_grid
from .powerflow import power_flow

FAR_SOURCE_KM = 100


def virtual_grid(
    sites: pd.DataFrame,
    settings: VirtualGridSettings = VirtualGridSettings(),
    source: tuple[float, float] | None = None,
    progress: Progress = SILENT,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Grid nodes and lines. The node nearest to `source` (lon, lat) feeds them, else the tree's centre."""
    sites = _in_order(sites, progress)
    # Sites on the same spot are one node, even with no spacing.
    leaders = np.unique(cluster(sites["lon"], sites["lat"], max(settings.spacing_km, 0.001)))
    nodes = sites.iloc[leaders].reset_index(drop=True)
    lon, lat = floats(nodes["lon"]), floats(nodes["lat"])
    stop_if_cancelled(progress)
    tree = _spanning_tree(lon, lat)
    is_source = nodes.index == (_centre(tree) if source is None else _nearest(lon, lat, source))

    nodes = nodes.assign(
        node_id=[str(i + 1) for i in nodes.index],
        kv=float(settings.kv),
        p_mw=np.where(is_source, 0.0, settings.load_mw),
        q_mvar=np.where(is_source, 0.0, settings.load_mvar),
        is_source=is_source,
        v_min=settings.v_min,
        v_max=settings.v_max,
        is_virtual=True,
        name=[f"stop {stop_id}" if stop_id else "" for stop_id in nodes["stop_id"]],
    )
    edges = sorted((min(a, b), max(a, b), km) for a, b, km in tree.edges(data="weight"))
    length_km = floats([km for _, _, km in edges])
    lines = pd.DataFrame(
        {
            "from_node": [str(a + 1) for a, _, _ in edges],
            "to_node": [str(b + 1) for _, b, _ in edges],
            "length_km": length_km,
            "r_ohm": length_km * settings.r_ohm_per_km,
            "x_ohm": length_km * settings.x_ohm_per_km,
            "rating_mva": settings.rating_mva or np.nan,
            "wkb": [straight_line(lon[a], lat[a], lon[b], lat[b]) for a, b, _ in edges],
        }
    )
    progress.info(
        f"Made a virtual {settings.kv:g} kV grid of {count(len(nodes), 'node')} and "
        f"{length_km.sum():,.1f} km "
        f"of line, fed at node {nodes.loc[is_source, 'node_id'].iloc[0]}. It is not the utility's network."
    )
    grid = build_grid(nodes, lines)
    is_default = replace(settings, spacing_km=VirtualGridSettings.spacing_km) == VirtualGridSettings()
    if is_default and (part := _bearable_part(grid, 1 - settings.v_min)) < 1:
        nodes = nodes.assign(p_mw=part * nodes["p_mw"], q_mvar=part * nodes["q_mvar"])
        progress.warn(
            f"A grid this long cannot bear the default load, so each node has {part * settings.load_mw:.3g} "
            "MW instead. Set LOAD_MW and LOAD_MVAR to choose your own."
        )
    elif fault := base_fault(grid, "lower LOAD_MW and LOAD_MVAR, or raise KV or RATING_MVA"):
        progress.warn(fault)
    return nodes, lines


def _in_order(sites: pd.DataFrame, progress: Progress) -> pd.DataFrame:
    """The sites in the order of their ids, which only name the nodes and may be empty or repeated."""
    sites = sites[["lon", "lat"]].assign(stop_id=column(sites, "stop_id", "")).drop_duplicates()
    is_copy = sites["stop_id"].duplicated() & (sites["stop_id"] != "")
    if is_copy.any():
        stop_ids = listing(sites["stop_id"][is_copy].unique())
        progress.warn(
            f"SITES has points in different places with the same stop_id ({stop_ids}). "
            "Each counts where it stands; correct or empty the stop_id of the copies."
        )
    return sites.sort_values(["stop_id", "lon", "lat"]).reset_index(drop=True)


def _bearable_part(grid: Grid, allowed_drop: float) -> float:
    """The default load is a city's. Spread over a whole region it would sink the grid before any charger."""
    # A light load always has a power flow, and its drop grows a little faster than in proportion.
    drop = 1000 * (1 - power_flow(replace(grid, demand_mva=grid.demand_mva / 1000)).v_pu.min())
    if drop < allowed_drop and not base_breaches(grid):
        return 1
    # Half the room in voltage is left for the chargers.
    return float(0.5 ** np.ceil(np.log2(drop / (0.45 * allowed_drop))))


def _spanning_tree(lon: Floats, lat: Floats) -> nx.Graph:
    pairs = np.array(_possible_edges(lon, lat), dtype=int).reshape(-1, 2)
    a, b = pairs.T
    graph = nx.empty_graph(len(lon))
    km = great_circle_km(lon[a], lat[a], lon[b], lat[b])
    graph.add_weighted_edges_from(zip(a.tolist(), b.tolist(), km.tolist()))
    return nx.minimum_spanning_tree(graph)


def _possible_edges(lon: Floats, lat: Floats) -> list[tuple[int, int]]:
    """The tree lies in the sphere's Delaunay triangulation, which a stereographic projection keeps."""
    if len(lon) <= 50:
        return list(combinations(range(len(lon)), 2))
    points = on_sphere_km(lon, lat) / EARTH_RADIUS_KM
    pole = points[0]
    axes = np.linalg.svd(pole[None, :])[2][1:]
    flat = points @ axes.T / (1 + points @ pole)[:, None]
    # QJ joggles the points, so that a row of sites on one line is no special case.
    triangles = np.sort(Delaunay(flat, qhull_options="QJ").simplices, axis=1).tolist()
    return sorted({pair for triangle in triangles for pair in combinations(triangle, 2)})


def _centre(tree: nx.Graph) -> int:
    """The node whose farthest node is nearest along the lines. That is always an end of the longest path."""
    from_first = nx.single_source_dijkstra_path_length(tree, 0)
    from_end = nx.single_source_dijkstra_path_length(tree, max(from_first, key=from_first.get))
    from_other_end = nx.single_source_dijkstra_path_length(tree, max(from_end, key=from_end.get))
    return int(min(tree, key=lambda node: (round(max(from_end[node], from_other_end[node]), 6), node)))


def _nearest(lon: Floats, lat: Floats, source: tuple[float, float]) -> int:
    km = great_circle_km(lon, lat, *source)
    if not km.min() <= FAR_SOURCE_KM:
        raise InputError(
            f"SOURCE is {km.min():,.0f} km from the nearest site; pick it on the map, or give it as x,y "
            "with its CRS."
        )
    return int(km.argmin())
