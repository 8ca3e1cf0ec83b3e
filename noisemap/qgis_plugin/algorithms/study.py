"""Tools that make a study from the project's layers."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsFeature,
    QgsFields,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputFile,
    QgsProcessingParameterCrs,
    QgsProcessingParameterExtent,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
    QgsRasterLayer,
)

from ..geopackage import JoinedCopy, LayerCopy, add_layer
from ..inputs import AREA, CAR_PARKS, Input, advanced, layer_behind
from ..loading import file_of
from ..settings import Setting
from ..study_folder import STUDY, replacing_study, write_study
from ..study_text import parse_lines, study_text, toml_value
from ..vocabulary import SETTINGS, recognise
from .tool import CommandTool, Values


class StudyTool(CommandTool):
    """Saves the study with copies of its layers, and calls the command of its own name on it."""

    form: tuple[Input | Setting, ...]
    study_folder = "study"

    @property
    def inputs(self) -> list[Input]:
        return [entry for entry in self.form if isinstance(entry, Input)]

    def add_form(self) -> None:
        for entry in self.form:
            for parameter in entry.parameters():
                self.addParameter(parameter)
            if entry is AREA:
                self.addParameter(
                    QgsProcessingParameterExtent("EXTENT", "Or an extent to map", optional=True)
                )
            elif isinstance(entry, Input) and entry.role == "terrain":
                raster = QgsProcessingParameterRasterLayer(
                    "TERRAIN_RASTER", "Or terrain as a raster", optional=True
                )
                self.addParameter(raster)
        crs = QgsProcessingParameterCrs("CRS", "CRS to compute in", optional=True)
        more = QgsProcessingParameterString(
            "SETTINGS",
            "More settings, as in limits.night = 45",
            multiLine=True,
            optional=True,
        )
        self.addParameter(advanced(crs))
        self.addParameter(advanced(more))
        self.addOutput(QgsProcessingOutputFile("STUDY", "Study file"))

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        try:
            from ..dialog import StudyDialog
        except ImportError:  # a QGIS that builds its dialogs otherwise shows its own
            return None
        return StudyDialog(self.create(), parent)

    def gather(self, parameters: Values, context: QgsProcessingContext) -> None:
        self._sources: dict[str, LayerCopy | JoinedCopy] = {}
        self._read: list[Path] = []
        self._credits: list[str] = []
        self._values: dict[str, Any] = {"format_version": SETTINGS["format_version"]["default"]}
        for entry in self.inputs:
            self._gather_layer(entry, parameters, context)
        self._join_car_parks()
        self._gather_raster(self.parameterAsRasterLayer(parameters, "TERRAIN_RASTER", context))
        self._gather_extent(parameters, context)
        self._values["credit"] = " ".join(dict.fromkeys(self._credits)) or None
        if parameters.get("CRS"):
            crs = self.parameterAsCrs(parameters, "CRS", context)
            self._values["crs"] = _crs_text(crs) or None
        for setting in self.form:
            if isinstance(setting, Setting):
                self._values[setting.key] = setting.value(self, parameters, context)
        self._more = parse_lines(self.parameterAsString(parameters, "SETTINGS", context))
        if replaced := sorted(set(self._read) & set(self.listed_files())):
            raise QgsProcessingException(
                f"{replaced[0]} is an input, and would be replaced.\nChoose another folder."
            )

    def _gather_layer(
        self, entry: Input, parameters: Values, context: QgsProcessingContext
    ) -> None:
        given = parameters.get(entry.name)
        if given is None or given == "" or str(given) == "NULL":
            return
        source = self.parameterAsSource(parameters, entry.name, context)
        if source is None:
            raise QgsProcessingException(self.invalidSourceError(parameters, entry.name))
        self._sources[entry.role] = LayerCopy(source)
        self._values[entry.key] = f"{entry.role}.gpkg"
        for column in entry.columns:
            field = self.parameterAsString(parameters, entry.picker(column), context)
            self._values[f"columns.{entry.role}.{column}"] = field if field != "" else None
        if (layer := layer_behind(given, context)) is not None:
            self._credits += layer.metadata().rights()
            self._read += filter(None, [file_of(layer)])

    def _join_car_parks(self) -> None:
        """noisemap reads car parks from the garages layer."""
        parks, exits = self._sources.pop(CAR_PARKS.role, None), self._sources.get("garages")
        if not isinstance(parks, LayerCopy):
            return
        del self._values[CAR_PARKS.key]
        self._values["layers.garages"] = "garages.gpkg"
        self._sources["garages"] = parks
        if isinstance(exits, LayerCopy):
            keys = [key for key in self._values if key.startswith("columns.garages.")]
            picked = {key.split(".")[-1]: self._values.pop(key) for key in keys}
            chosen = {column: field for column, field in picked.items() if field}
            meanings = [
                recognise("garages", exits.names, chosen),
                recognise("garages", parks.names, {}),
            ]
            self._sources["garages"] = JoinedCopy([exits, parks], meanings)

    def _gather_raster(self, raster: QgsRasterLayer | None) -> None:
        if raster is None:
            return
        if "terrain" in self._sources:
            raise QgsProcessingException("Give the terrain as a raster or as points, not both.")
        provider = raster.dataProvider()
        if not Path(raster.source()).is_file() or provider.userNoDataValues(1):
            raise QgsProcessingException(
                f"{raster.name()}: the terrain must be a file, with its nodata value in it.\n"
                "Save it as a GeoTIFF, with Export > Save As."
            )
        self._values["layers.terrain"] = Path(raster.source()).resolve().as_posix()
        self._credits += raster.metadata().rights()
        if raster.crs() != provider.crs():
            self._values["layer_crs.terrain"] = _crs_text(raster.crs())

    def _gather_extent(self, parameters: Values, context: QgsProcessingContext) -> None:
        self._extent = None
        if not parameters.get("EXTENT"):
            return
        if "area" in self._sources:
            raise QgsProcessingException("Give an area or an extent to map, not both.")
        outline = QgsGeometry.fromRect(self.parameterAsExtent(parameters, "EXTENT", context))
        self._extent = outline, self.parameterAsExtentCrs(parameters, "EXTENT", context)
        self._values["layers.area"] = "area.gpkg"

    def work(self, feedback: QgsProcessingFeedback) -> Values:
        values = {key: toml_value(v) for key, v in self._values.items() if v is not None}
        values.update(self._more)
        roles = [*self._sources, *["area"] * (self._extent is not None)]
        folder = self.folder / self.study_folder
        with replacing_study(folder, [f"{role}.gpkg" for role in roles], self._read) as new:
            for role, source in self._sources.items():
                named = [v.lower() for k, v in values.items() if k.startswith(f"columns.{role}.")]
                source.write(new / f"{role}.gpkg", '"fid"' in named, feedback)
            if self._extent is not None:
                outline, crs = self._extent
                area = QgsFeature()
                area.setGeometry(outline)
                add_layer(new / "area.gpkg", "area", QgsFields(), outline.wkbType(), crs, [area])
            outputs = self.call_on(write_study(new, study_text(values)), feedback)
        feedback.pushInfo(
            "To repeat this outside QGIS:\n"
            f'  noisemap {self.identifier} "{folder / STUDY}" --out "{self.folder}"'
        )
        return {"STUDY": str(folder / STUDY), **outputs}

    def call_on(self, study: Path, feedback: QgsProcessingFeedback) -> Values:
        self.call([self.identifier, str(study)], feedback)
        return {}


def _crs_text(crs: Any) -> str:
    """Its code, unless that means something only in this QGIS."""
    return crs.authid() if crs.authid().startswith(("EPSG:", "ESRI:")) else crs.toWkt()
