"""Which of the day's duties share a vehicle, by blocks and links. See `duties.day_duties`."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ..arrays import Floats, Ints, floats
from ..geo import great_circle_km
from .notes import Notes
from .values import Flags, ints

NO_VEHICLE = -1

# No bus beats this in a straight line.
_FASTEST_KM_PER_HOUR = 100.0
SAME_TERMINAL_KM = 1.0
# Timetables are rounded and padded, so the trips of one bus may overlap by this much on paper.
PADDING_S = 300


def find_vehicles(duties: Any, links: Ints, notes: Notes) -> Ints:
    """A number for each duty's vehicle. A duty without times that may be any of several joins them.

    The column `block` is that of `shared_ids.blocks_by_agency`.
    """
    block = ints(duties["block"])
    links = links[np.isin(links, duties["trip"]).all(axis=1)]
    if not len(links):
        return block
    notes.info_about(
        duties["trip_id"][duties["trip"].isin(links.ravel())],
        "trip",
        "Followed the links of transfers.txt, which override block_id, on {}.",
    )
    trip, is_timed = ints(duties["trip"]), duties["start_s"].notna().to_numpy()
    # A link has no place in time if it names a trip without times, or one that stands for many departures.
    is_vague = np.isin(links, trip[~is_timed | duties["is_expanded"].to_numpy()]).any(axis=1)
    row_of = dict(zip(trip.tolist(), range(len(trip))))
    pairs = [(row_of[one], row_of[other]) for one, other in links[~is_vague].tolist()]
    vehicle = _follow(np.where(is_timed, block, NO_VEHICLE), _successors(duties, pairs, block, notes))

    # Nodes are the vehicles so far, then the feed's trips, then its blocks.
    trip_node, block_node = len(trip) + trip, len(trip) + trip.max() + 1 + block
    is_tied = np.isin(trip, links[is_vague]) | ~is_timed
    in_open_block = np.isin(block, block[~is_timed]) & (block != NO_VEHICLE)
    ties = [
        len(trip) + links[is_vague],
        np.column_stack([vehicle, trip_node])[is_tied & (vehicle != NO_VEHICLE)],
        np.column_stack([np.where(is_timed, vehicle, trip_node), block_node])[in_open_block],
    ]
    groups = groups_of(np.concatenate(ties), int(block_node.max()) + 1)
    own = np.where(vehicle != NO_VEHICLE, vehicle, trip_node)
    return ints(np.where(is_tied | (vehicle != NO_VEHICLE), groups[own], NO_VEHICLE))


def joined_blocks(duties: Any, links: Ints) -> Ints:
    """A number for each duty, which it shares with all that its `block` or any links tie it to."""
    trip, block = ints(duties["trip"]), ints(duties["block"])
    links = links[np.isin(links, trip).all(axis=1)]
    # Nodes are the feed's trips, then its blocks.
    block_node = trip.max() + 1 + block
    ties = np.concatenate([links, np.column_stack([trip, block_node])[block != NO_VEHICLE]])
    groups = groups_of(ties, int(block_node.max()) + 1)
    return ints(np.where((block != NO_VEHICLE) | np.isin(trip, links), groups[trip], NO_VEHICLE))


def gaps(duties: Any) -> tuple[Floats, Floats]:
    """The seconds and the straight km from each duty to the next."""
    one, other = duties.iloc[:-1], duties.iloc[1:]
    km = great_circle_km(one["to_lon"], one["to_lat"], other["from_lon"], other["from_lat"])
    return floats(other["start_s"]) - floats(one["end_s"]), km


def is_too_tight(gap_s: Floats, km: Floats) -> Flags:
    return np.asarray(gap_s < 3600 * np.fmax(km - SAME_TERMINAL_KM, 0) / _FASTEST_KM_PER_HOUR)


def groups_of(pairs: Ints, size: int) -> Ints:
    """For each of `size` nodes, a number that it shares with all that the pairs join it to."""
    graph = coo_matrix((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), shape=(size, size))
    return ints(connected_components(graph, directed=False)[1])


def _successors(duties: Any, pairs: list[tuple[int, int]], block: Ints, notes: Notes) -> dict[int, int]:
    """The linked rows that one bus can follow: forward in time, and neither parting nor meeting."""
    ids = duties["trip_id"].tolist()
    notes.info_about(
        (ids[one] for one, other in pairs if other < one),
        "trip",
        "Ignored the links of transfers.txt from {} to earlier trips, which mean the next day's.",
    )
    onward: dict[int, set[int]] = {}
    for one, other in pairs:
        if one < other:
            onward.setdefault(one, set()).add(other)
    direct = [
        (one, other)
        for one, others in onward.items()
        for other in others.difference(*(onward.get(via, ()) for via in others))
    ]
    start_s, end_s = duties["start_s"].tolist(), duties["end_s"].tolist()

    def doubt(pair: tuple[int, int]) -> tuple[bool, float, tuple[int, int]]:
        return block[pair[0]] != block[pair[1]], abs(start_s[pair[1]] - end_s[pair[0]]), pair

    successors: dict[int, int] = {}
    reached, forks = set(), []
    for one, other in sorted(direct, key=doubt):
        if one in successors or other in reached:
            forks.append(ids[one if one in successors else other])
        else:
            successors[one] = other
            reached.add(other)
    notes.warn_about(
        forks,
        "trip",
        "transfers.txt links several trips to or from {}. A bus cannot couple, so it keeps one link: that "
        "within its block, else the nearest in time.",
    )
    return successors


def _follow(block: Ints, successors: dict[int, int]) -> Ints:
    """Goes through the day. A trip gets the bus that is linked to it, else the free bus of its block."""
    vehicles = []
    promised: dict[int, int] = {}
    free_bus: dict[int, int] = {}
    block_of: dict[int, int] = {}
    for row, own in enumerate(block.tolist()):
        if row in promised:
            bus = promised[row]
        elif own != NO_VEHICLE:
            bus = free_bus.pop(own, row)
        else:
            bus = row if row in successors else NO_VEHICLE
        if own != NO_VEHICLE:
            block_of[bus] = own
        if row in successors:
            promised[successors[row]] = bus
        elif bus in block_of:
            free_bus[block_of[bus]] = bus
        vehicles.append(bus)
    return ints(vehicles)
