"""Numbers the depot chargers that the buses' stays take, so that none holds two buses at once."""

from __future__ import annotations

from collections.abc import Sequence

from ..units import DAY_S
from .depot_charging import Draw


def with_chargers(draws: Sequence[Draw], chargers: int) -> list[tuple[Draw, int]]:
    """A stay holds a charger from its first draw to its last.

    The day is opened at its quietest time and gone through once. A stay that runs over that time gets the
    same number at both ends if it can. If not, the numbers shift from one day to the next, as the buses' do.
    """
    spans: dict[int, tuple[int, int]] = {}
    for draw in draws:
        spans[draw.stay] = spans.get(draw.stay, draw[1:3])[0], draw.end_s
    cut_s = min(
        sorted({start_s % DAY_S for start_s, _ in spans.values()}),
        key=lambda second: sum(
            0 < (second - start_s) % DAY_S < end_s - start_s for start_s, end_s in spans.values()
        ),
        default=0,
    )
    # Each part of a stay that lies within one such day: its times in that day, its stay, and which day.
    parts = sorted(
        (max(start_s - begin_s, 0), min(end_s - begin_s, DAY_S), stay, begin_s)
        for stay, (start_s, end_s) in spans.items()
        for begin_s in range(start_s - (start_s - cut_s) % DAY_S, end_s, DAY_S)
    )
    free_s, awaited_s = [0] * chargers, [DAY_S] * chargers
    own: dict[int, int] = {}
    numbers: dict[tuple[int, int], int] = {}
    for start_s, end_s, stay, begin_s in parts:
        free = [charger for charger, second in enumerate(free_s) if second <= start_s]
        if not free:
            free, free_s, awaited_s = [len(free_s)], [*free_s, 0], [*awaited_s, DAY_S]
        charger = min(free, key=lambda c: (c != own.get(stay), awaited_s[c] < end_s, awaited_s[c]))
        free_s[charger], numbers[stay, begin_s] = end_s, charger + 1
        awaited_s[charger] = (
            (spans[stay][0] - cut_s) % DAY_S if begin_s > spans[stay][0] else awaited_s[charger]
        )
        own[stay] = charger
    found: list[tuple[Draw, int]] = []
    for draw in draws:
        for begin_s in range(draw.start_s - (draw.start_s - cut_s) % DAY_S, draw.end_s, DAY_S):
            part = draw._replace(start_s=max(draw.start_s, begin_s), end_s=min(draw.end_s, begin_s + DAY_S))
            if part.start_s > draw.start_s and found[-1][1] == numbers[draw.stay, begin_s]:
                part = part._replace(start_s=found.pop()[0].start_s)
            found.append((part, numbers[draw.stay, begin_s]))
    return found
