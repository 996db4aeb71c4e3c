from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingOutputNumber, QgsProcessingParameterRasterLayer, QgsProcessingUtils

from ...beb_planner_plugin.energy.settings import (
    COLDEST_C,
    HOTTEST_C,
    BusType,
    EnergySettings,
    Heating,
    HeightUnit,
    Physics,
    Terrain,
)
from ...beb_planner_plugin.errors import InputError
from ..layers import feed_schemas, schemas
from ..layers.fields import Shape
from ..parameters import definitions as p
from ..running.algorithm import Algorithm, Group
from ..running.job import Job

if TYPE_CHECKING:
    from ..layers.elevation import RasterHeights

ANY_TRIPS = feed_schemas.ENERGY_TRIPS.using(
    *(field.name for field in feed_schemas.ENERGY_TRIPS.fields),
    needed=("km", "start_s", "end_s"),
    name="TRIPS",
)
PHYSICS = (
    ("ROLLING_RESISTANCE", "Rolling resistance", "As a share of the weight."),
    ("DRAG_AREA_M2", "Drag area (m2)", "The front's area times its drag coefficient."),
    ("CRUISE_FACTOR", "Cruise speed over mean speed", "For the drag, and the speed lost at a stop."),
    ("STOPS_PER_KM", "Stops a km", "At bus stops, signals and queues."),
    ("DRIVE_EFFICIENCY", "Drive efficiency (%)", "From the battery to the wheels."),
    ("REGENERATION", "Regeneration (%)", "What braking and descents give back."),
    ("BASE_KW", "Base load (kW)", "Lights, air and steering of a 12 m bus. It grows with the length."),
    ("HEATING_KW", "Heating (kW a degree)", "Likewise, for each degree below HEAT_BELOW_C."),
    ("HEAT_BELOW_C", "Heat below (°C)", "The outside temperature at which heating starts."),
    ("COOLING_KW", "Cooling (kW a degree)", "Likewise, for each degree above COOL_ABOVE_C."),
    ("COOL_ABOVE_C", "Cool above (°C)", "The outside temperature at which cooling starts."),
    ("EMPTY_SPEED_KMH", "Empty running: speed (km/h)", "For empty_rate."),
)
TERRAIN = (
    ("ASSUMED_CLIMB", "Climb without heights (m a km)", "The descent is the same. 0: flat."),
    ("SMOOTHING_M", "Smooth heights over (m)", "A raster's noise would count as climb."),
    ("MAX_GRADE", "Steepest road (%)", "Steeper ground is taken for a bridge or a tunnel."),
)


class TripEnergy(Algorithm):
    """Estimates each trip's kWh from its length, time and hills, the bus and the temperature.

    Give the trips that it writes to a plan on the timetable, and its fleet table to a plan of round trips.

    A trip's own kwh, climb_m, descent_m and temp_c are used as they are. What an earlier run estimated is
    estimated anew. Other plausible constants move every figure by a fifth, so give measured kWh if you can.
    """

    ID = "tripenergy"
    TITLE = "Estimate trip energy"
    GROUP = Group.feed
    ICON = "energy"
    LAYERS = (feed_schemas.ENERGY_TRIPS, schemas.ROUTE_FLEET)

    BUS_TYPE = "BUS_TYPE"
    TEMPERATURE = "TEMPERATURE"
    HEATING = "HEATING"
    ELEVATION = "ELEVATION"
    ELEVATION_UNIT = "ELEVATION_UNIT"

    def definitions(self) -> list[Any]:
        trips = p.layer(
            feed_schemas.TRIPS, "From 'Import GTFS feed', or any table with km, start_s and end_s."
        )
        trips.setDataTypes([p.SOURCE_TYPES[Shape.LINE], p.SOURCE_TYPES[Shape.NONE]])
        routes = p.layer(feed_schemas.ROUTES, "For the routes' short names, if TRIPS has no field route.")
        elevation = QgsProcessingParameterRasterLayer(self.ELEVATION, "Elevation", optional=True)
        degrees = "The day's mean, for trips that have no temp_c."
        measured = (
            "A table of kwh by trip_id, block_id or route, to calibrate on; perhaps also km and temp_c."
        )
        return [
            trips,
            # Made optional afterwards, so that the dialog still suggests the import's layer.
            p.added_later(routes),
            p.choice(self.BUS_TYPE, "Bus", BusType, "For routes whose length_m is not in FLEET."),
            p.number(
                self.TEMPERATURE,
                "Temperature (°C)",
                EnergySettings.temperature,
                degrees,
                HOTTEST_C,
                low=COLDEST_C,
            ),
            p.choice(self.HEATING, "Heating", Heating, "A fuel-fired heater takes nothing from the battery."),
            p.helped(elevation, "Heights, in any CRS. Empty: trips count as gently rolling."),
            p.choice(self.ELEVATION_UNIT, "Heights are in", HeightUnit, "Few rasters state their unit."),
            p.layer(schemas.FLEET, "A route's own length_m or mass_t. Its other values are handed on.", True),
            p.layer(schemas.MEASURED, measured, True),
            p.number(
                "MASS_T", "Mass with riders (t)", None, "Empty: 16.5 at 12 m, 24 at 18 m.", advanced=True
            ),
            *p.advanced_numbers(PHYSICS, Physics),
            *p.advanced_numbers(TERRAIN, Terrain),
            *p.sinks(self.LAYERS),
        ]

    def values(self) -> list[Any]:
        return [
            QgsProcessingOutputNumber("MEAN_KWH_PER_KM", "Mean consumption (kWh/km)"),
            QgsProcessingOutputNumber("ERROR_BEFORE", "Error before calibration (%)"),
            QgsProcessingOutputNumber("ERROR_AFTER", "Error after calibration, on rows left out (%)"),
            QgsProcessingOutputNumber("LEVEL_FACTOR", "Calibrated factor on all but heating"),
            QgsProcessingOutputNumber("HEATING_FACTOR", "Calibrated factor on heating"),
        ]

    def perform(self, job: Job) -> None:
        from ...beb_planner_plugin.energy.estimate import trip_energy
        from ..layers.other_fields import other_fields, warn_of_lookalikes

        settings = job.settings(
            EnergySettings,
            bus_type=job.choice(self.BUS_TYPE, BusType),
            heating=job.choice(self.HEATING, Heating),
            physics=job.settings(Physics),
            terrain=job.settings(Terrain),
        )
        others = other_fields(job.source(ANY_TRIPS.name), ANY_TRIPS, job.progress)
        trips = job.table(replace(ANY_TRIPS, fields=ANY_TRIPS.fields + others))
        others = tuple(field for field in others if field.name in trips)
        warn_of_lookalikes(trips, ANY_TRIPS, job.progress)
        energy = trip_energy(
            trips,
            settings,
            self._heights(job),
            job.optional_table(schemas.FLEET),
            job.optional_table(schemas.MEASURED),
            job.optional_table(feed_schemas.ROUTES.using("route", needed=("route_id",))),
            job.progress,
        )
        degrees = energy.trips["temp_c"].unique()
        job.label = f"{degrees[0]:g} °C" if len(degrees) == 1 else ""
        job.write(
            replace(feed_schemas.ENERGY_TRIPS, fields=feed_schemas.ENERGY_TRIPS.fields + others), energy.trips
        )
        job.write(schemas.ROUTE_FLEET, energy.route_fleet)
        job.results.update(
            MEAN_KWH_PER_KM=energy.kwh_per_km,
            ERROR_BEFORE=energy.calibration.error_before,
            ERROR_AFTER=energy.calibration.error_after,
            LEVEL_FACTOR=energy.calibration.factors.level,
            HEATING_FACTOR=energy.calibration.factors.heating,
        )

    def _heights(self, job: Job) -> RasterHeights | None:
        if not job.is_given(self.ELEVATION):
            return None
        from ..layers.elevation import RasterHeights

        layer = job.get("RasterLayer", self.ELEVATION)
        if layer is None or not layer.isValid():
            raise InputError("ELEVATION could not be opened as a raster; check its path and its format.")
        unit = job.choice(self.ELEVATION_UNIT, HeightUnit)
        return RasterHeights(layer, unit, job.context.transformContext(), job.progress)

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> dict[str, Any]:
        """Marks the result as trips, so that the plans' dialogs suggest it."""
        results = super().postProcessAlgorithm(context, feedback)
        destination = results.get(feed_schemas.ENERGY_TRIPS.name, "")
        if context.willLoadLayerOnCompletion(destination):
            layer = QgsProcessingUtils.mapLayerFromString(destination, context)
            if layer is not None:
                layer.setCustomProperty(p.KIND_PROPERTY, feed_schemas.TRIPS.name)
        return results
