"""Fits the model's level and heating to measurements, and judges the fit on rows that it has not seen."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..arrays import Floats, floats
from ..errors import InputError
from ..progress import Progress
from ..text import count, listing

FOLDS = 5
# Heating can be told from the level only with enough rows, some of them this much colder than others.
HEATING_ROWS, HEATING_SPREAD_C = 6, 5
LOWEST_LEVEL, HIGHEST_LEVEL, MOST_HEATING = 0.4, 2.5, 4


@dataclass(frozen=True)
class Factors:
    """What multiplies the model's heating, and what multiplies all the rest."""

    level: float = 1
    heating: float = 1

    def kwh(self, other: Floats, heating: Floats) -> Floats:
        return floats(self.level * other + self.heating * heating)


@dataclass(frozen=True)
class Calibration:
    """An error is the sum of the rows' misses, in percent of their kWh. One row leaves none to judge by."""

    factors: Factors = Factors()
    error_before: float | None = None
    error_after: float | None = None


def calibrate(rows: pd.DataFrame, heat_below_c: float, progress: Progress) -> Calibration:
    """`rows` are those of `measured.compare`."""
    rows = rows.assign(
        cold=(heat_below_c - rows["temp_c"]).clip(lower=0), model=rows["other"] + rows["heating"]
    )
    is_wild = _wild(rows)
    usual = rows[~is_wild]
    ratio = usual["kwh"].sum() / usual["model"].sum()
    if not LOWEST_LEVEL <= ratio <= HIGHEST_LEVEL:
        raise InputError(
            f"MEASURED is {ratio:.3g} times the estimate, too far off to calibrate on; check that it is in "
            "kWh and km, and give km where a row covers more or less than its trips of one day."
        )
    if is_wild.any():
        progress.warn(
            f"Left out of MEASURED, as far from all the rest: {count(int(is_wild.sum()), 'row')} "
            f"({listing(rows['name'][is_wild], 5)})."
        )
    factors, before, after = _fit(usual), _error(usual, usual["model"]), _unseen_error(usual)
    heating = f"heating times {factors.heating:.3f}"
    if not _shows_heating(usual):
        heating = f"heating too, as a factor of its own needs {HEATING_ROWS} rows in cold and milder weather"
    progress.info(f"Calibrated on {count(len(usual), 'row')}: level times {factors.level:.3f}; {heating}.")
    if after is None:
        progress.warn(f"The error was {before:.1f} percent. With one row, none is left to check the fit on.")
    else:
        (progress.info if after <= before else progress.warn)(
            f"Error on rows left out of the fit: {before:.1f} percent before, {after:.1f} after."
        )
    return Calibration(factors, before, after)


def _wild(rows: pd.DataFrame) -> pd.Series:
    """Rows that miss by over twice the usual kWh a km, as a slip of the unit does."""
    usual_rate = (rows["kwh"] / rows["km"]).median()
    expected = rows["model"] * usual_rate / (rows["model"] / rows["km"]).median()
    return ((rows["kwh"] - expected).abs() > 2 * abs(usual_rate) * rows["km"]) & (len(rows) > 2)


def _shows_heating(rows: pd.DataFrame) -> bool:
    cold = rows["cold"].dropna()
    return bool(
        len(cold) >= HEATING_ROWS and cold.max() - cold.min() >= HEATING_SPREAD_C and rows["heating"].any()
    )


def _fit(rows: pd.DataFrame) -> Factors:
    """The fitted kWh add up to the measured ones."""
    share = 1.0
    if _shows_heating(rows):
        # Least squares on kWh a km, in which each row weighs as its km.
        dated = rows[rows["cold"].notna()]
        scaled = dated[["other", "heating", "kwh"]].to_numpy() / np.sqrt(dated[["km"]].to_numpy())
        level, heating = np.linalg.lstsq(scaled[:, :2], scaled[:, 2], rcond=None)[0]
        share = float(np.clip(heating / level, 0, MOST_HEATING)) if level > 0 else 1
    level = float(rows["kwh"].sum() / (rows["other"] + share * rows["heating"]).sum())
    return Factors(level, level * share)


def _unseen_error(rows: pd.DataFrame) -> float | None:
    """Each row is predicted by a fit without it, and without the other days of its trip, block or route."""
    if len(rows) < 2:
        return None
    subjects = pd.factorize(rows["name"], sort=True)[0]
    folds = (subjects if subjects.any() else np.arange(len(rows))) % FOLDS
    predicted = np.empty(len(rows))
    for fold in np.unique(folds):
        unseen = folds == fold
        predicted[unseen] = _fit(rows[~unseen]).kwh(rows["other"][unseen], rows["heating"][unseen])
    return _error(rows, predicted)


def _error(rows: pd.DataFrame, predicted: Floats) -> float:
    return float(100 * (rows["kwh"] - predicted).abs().sum() / rows["kwh"].abs().sum())
