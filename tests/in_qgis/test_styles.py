"""What the styles really draw, at several scales."""

import pandas as pd
import pytest
from qgis.core import (
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProcessingContext,
    QgsRectangle,
    QgsSettings,
)
from qgis.PyQt.QtCore import QSize
from scipy import ndimage

from beb_planner.beb_planner_plugin import palette
from beb_planner.beb_planner_plugin.geo import straight_line
from beb_planner.processing_provider import preferences
from beb_planner.processing_provider.layers import feed_schemas, result_schemas
from beb_planner.processing_provider.running.arrival import Run
from beb_planner.processing_provider.running.package import packed_table
from support.in_qgis import assert_styled


def styled(schema, **columns):
    return packed_table(schema, pd.DataFrame(columns), False, Run.new("", ""), QgsProcessingContext()).layer


def drawn(layer, degrees):
    """The picture and the labels of a square map round 0, 0."""
    settings = QgsMapSettings()
    settings.setLayers([layer])
    settings.setDestinationCrs(layer.crs())
    settings.setOutputSize(QSize(200, 200))
    settings.setOutputDpi(96)
    settings.setExtent(QgsRectangle(-degrees / 2, -degrees / 2, degrees / 2, degrees / 2))
    context = QgsExpressionContext()
    context.appendScope(QgsExpressionContextUtils.mapSettingsScope(settings))
    settings.setExpressionContext(context)
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    labels = job.takeLabelingResults()
    return job.renderedImage(), [label.labelText for label in labels.labelsWithinRect(settings.extent())]


@pytest.mark.parametrize("degrees", [0.002, 0.02, 0.3])
def test_stations_across_a_street_are_all_seen(degrees):
    places = {"lon": [0, 0.0002, 0], "lat": [0, 0, 0.0001]}
    layer = styled(result_schemas.STATIONS, stop_id=["a", "b'", "c"], chargers=[9, 1, 2], **places)
    image, labels = drawn(layer, degrees)
    is_disc = [
        [image.pixelColor(x, y).name() == palette.STATION.lower() for x in range(200)] for y in range(200)
    ]
    patches, _ = ndimage.label(ndimage.binary_fill_holes(is_disc), [[1] * 3] * 3)
    assert (pd.Series(patches[patches > 0]).value_counts() > 25).sum() == 3
    assert labels


@pytest.mark.parametrize(
    ("routes", "degrees", "is_named"), [(10, 0.2, True), (150, 0.2, False), (150, 0.005, True)]
)
def test_many_routes_are_named_only_on_a_close_map(routes, degrees, is_named):
    ids = [str(number) for number in range(routes)]
    lines = [straight_line(-0.1, number / 2000, 0.1, number / 2000) for number in range(routes)]
    shares = [(0, 50, 100)[number % 3] if number > 140 else 100 for number in range(routes)]
    table = {
        "route_id": ids,
        "route": ids,
        "wkb": lines,
        "beb_pct": shares,
        "is_beb": [s > 0 for s in shares],
    }
    for schema in (feed_schemas.ROUTES, result_schemas.BEB_ROUTES):
        layer = styled(schema, **table)
        assert_styled(layer)
        assert bool(drawn(layer, degrees)[1]) == is_named


def test_a_legend_in_miles_classes_the_values_in_km():
    key = preferences.key(preferences.DISTANCE)
    QgsSettings().setValue(key, 1)
    try:
        layer = styled(feed_schemas.ENERGY_TRIPS, kwh_km=[1.0, 1.2, 1.3, 2.4])
    finally:
        QgsSettings().remove(key)
    lowest = layer.renderer().rootRule().children()[-1]
    assert lowest.label() == "Under 2 kWh/mile"
    assert [trip["kwh_km"] for trip in layer.getFeatures(lowest.filterExpression())] == [1.0, 1.2]
