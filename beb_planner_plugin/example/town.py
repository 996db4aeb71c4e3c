"""The made-up town's plan: its routes, places and streets, in km east and north of the downtown hub.

The old town in the west has short routes that one station downtown can serve, so they are the cheapest to
electrify. The suburbs in the east have long ones. That is what gives fairness something to change.
"""

from __future__ import annotations

from dataclasses import dataclass

NAME = "Alderwick"

Point = tuple[float, float]


@dataclass(frozen=True)
class Route:
    """Legs between `corners` run along the street grid or at 45 degrees to it."""

    number: str
    name: str
    corners: tuple[Point, ...]
    km_per_hour: float
    headway_minutes: int
    articulated: bool = False

    @property
    def is_loop(self) -> bool:
        return self.corners[0] == self.corners[-1]


# fmt: off
ROUTES = (
    Route("1", "Harbour", ((0, 0), (-4, 0), (-5, -1), (-7.5, -1), (-7.5, -2.5)), 19, 20),
    Route("2", "University", ((0, 0), (-2, 0), (-2, 2), (-4.5, 4.5), (-4.5, 6), (-6.5, 6)), 20, 20, True),
    Route("3", "Hospital", ((0, 0), (0, 3), (-1, 4), (-1, 7), (0.5, 7), (0.5, 8.5)), 20, 20),
    Route("4", "Old Mill", ((0, 0), (-2, 0), (-2, -2.5), (-4, -4.5), (-4, -6.5), (-5.5, -6.5)), 21, 30),
    Route("5", "Southgate", ((0, 0), (0, -2), (1, -3), (1, -6), (-0.5, -6), (-0.5, -8)), 20, 30),
    Route("6", "Old Town Loop",
          ((0, 0), (2, 0), (2, 2), (1, 3), (-4, 3), (-5, 2), (-5, 1), (-3.5, -0.5), (-3.5, -3), (-1, -3),
           (0, -2), (0, 0)), 19, 20),
    Route("10", "Eastfield",
          ((0, 0), (6, 0), (7, 1), (11, 1), (11, 3), (15, 3), (16.5, 4.5), (19, 4.5)), 25, 30, True),
    Route("11", "Airport",
          ((0, 0), (4, 0), (4, -2), (8, -6), (12, -6), (12, -7.5), (17, -7.5)), 27, 30, True),
    Route("20", "North Crosstown",
          ((-6.5, 6), (-4.5, 6), (-4, 5.5), (2, 5.5), (3, 6.5), (6, 6.5), (7.5, 5), (13, 5), (15, 3)),
          27, 30),
    Route("21", "East Crosstown",
          ((8, 9), (9.5, 7.5), (9.5, 3), (8.5, 2), (8.5, -3), (8, -3.5), (8, -6), (6, -8), (3.5, -8)),
          26, 30),
    Route("30", "Pine Ridge",
          ((0, 0), (4, 0), (4, 3), (8, 7), (8, 9), (13, 9), (15, 11), (20, 11), (21.5, 9.5), (21.5, 8)),
          29, 30),
    Route("31", "Lakeside",
          ((0, 0), (6, 0), (6, -2), (13, -2), (14.5, -3.5), (19.5, -3.5), (22, -1), (22, 1)), 30, 30),
)

PLACES: dict[Point, str] = {
    (0, 0): "Downtown Transit Center", (-1, 0): "Town Hall", (-2, 0): "Market Square",
    (2, 0): "Central Library", (4, 0): "Rail Station", (-7.5, -2.5): "Harbour Ferry Terminal",
    (-6.5, 6): "University", (0.5, 8.5): "General Hospital", (-5.5, -6.5): "Old Mill",
    (-0.5, -8): "Southgate", (19, 4.5): "Eastfield Park and Ride", (15, 3): "Eastfield Mall",
    (17, -7.5): "Airport", (8, 9): "Northgate College", (3.5, -8): "Fairgrounds",
    (8, -6): "Foundry Business Park", (21.5, 8): "Pine Ridge", (22, 1): "Lakeside",
}

DEPOTS: dict[Point, str] = {(1.5, -1.5): "Central Garage", (12, 2): "Eastfield Garage"}

# One every half km, from south to north.
_AVENUES = (
    "Quarry", "Gravel", "Foundry", "Kiln", "Tannery", "Cooper", "Weir", "Millrace", "Canal", "Ferry",
    "Wharf", "Anchor", "Meadow", "Orchard", "Garden", "Market", "Main", "Alder", "Birch", "Cedar",
    "Dogwood", "Elm", "Fir", "Hawthorn", "Hazel", "Juniper", "Larch", "Linden", "Maple", "Oak",
    "Poplar", "Rowan", "Spruce", "Sycamore", "Walnut", "Willow", "Heather", "Ridge", "Summit",
)
# fmt: on


def stop_name(point: Point) -> str:
    if point in PLACES:
        return PLACES[point]
    column, row = (round(2 * km) for km in point)
    avenue = f"{_AVENUES[_AVENUES.index('Main') + row]} Ave"
    if column == 0:
        return f"{avenue} & Center St"
    number = abs(column)
    ending = "th" if number in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")
    return f"{avenue} & {'E' if column > 0 else 'W'} {number}{ending} St"


def stop_points(route: Route) -> list[Point]:
    """A stop at every crossing."""
    points = [route.corners[0]]
    for (x1, y1), (x2, y2) in zip(route.corners, route.corners[1:]):
        steps = round(2 * max(abs(x2 - x1), abs(y2 - y1)))
        points += [(x1 + (x2 - x1) * n / steps, y1 + (y2 - y1) * n / steps) for n in range(1, steps + 1)]
    return points
