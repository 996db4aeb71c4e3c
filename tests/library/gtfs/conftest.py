import itertools

import pytest

from beb_planner.beb_planner_plugin.gtfs import import_feed
from support.feeds import write_zip


@pytest.fixture
def load(tmp_path):
    """Imports a Feed, or files' contents by name, through a zip."""
    numbers = itertools.count()
    return lambda files, **options: import_feed(
        write_zip(tmp_path / f"{next(numbers)}.zip", files), **options
    )
