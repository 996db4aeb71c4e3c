"""What several test files share."""

from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT.parent / "shared" / "data"
KING_COUNTY = DATA / "south_king_county"

needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the real data in ../shared/data is absent")


class Log:
    """A Progress that keeps what it is told, and cancels once it has been asked `cancel_after` times."""

    def __init__(self, cancel_after=None):
        self.infos, self.warnings, self.fractions = [], [], []
        self.cancel_after = cancel_after
        self.asked = 0

    def info(self, message):
        self.infos.append(message)

    def warn(self, message):
        self.warnings.append(message)

    def advance(self, fraction):
        self.fractions.append(fraction)

    def cancelled(self):
        self.asked += 1
        return self.cancel_after is not None and self.asked > self.cancel_after

    @property
    def text(self):
        return "\n".join(self.infos + self.warnings)
