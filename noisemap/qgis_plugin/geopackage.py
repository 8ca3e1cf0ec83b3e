"""Write layers as GeoPackages."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from qgis.core import (
    NULL,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsFeatureRequest,
    QgsField,
    QgsFields,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingFeedback,
    QgsProject,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsWkbTypes,
)

_ID, _SHAPE = "qgis_id", "qgis_shape"  # names that no column of the user's will have
_OPTIONS = (f"FID={_ID}", f"GEOMETRY_NAME={_SHAPE}", "SPATIAL_INDEX=NO")
_NEXT_LAYER = 1_000_000  # is added to the ids of a second layer in one copy


def make_fields(types: dict[str, str]) -> QgsFields:
    """Fields of the types "long", "double" or "string"; Qt 5 and 6 have no constants in common.

    For the main thread only: it makes a CRS, and in QGIS 3.22 a CRS that a task was the first to
    make is broken for all users once that task's thread has ended.
    """
    listing = "&".join(f"field={name}:{kind}(0)" for name, kind in types.items())
    return QgsVectorLayer(f"None?{listing}", "", "memory").fields()


def add_layer(
    path: Path,
    name: str,
    fields: QgsFields,
    shape: Any,
    crs: QgsCoordinateReferenceSystem,
    features: Iterable[QgsFeature],
    *layer_options: str,
) -> None:
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.layerName, options.fileEncoding = "GPKG", name, "UTF-8"
    options.layerOptions = list(layer_options)
    if path.exists():
        actions = QgsVectorFileWriter.ActionOnExistingFile
        options.actionOnExistingFile = actions.CreateOrOverwriteLayer
    writer = QgsVectorFileWriter.create(
        str(path), fields, shape, crs, QgsCoordinateTransformContext(), options
    )
    try:
        sound = writer.hasError() == QgsVectorFileWriter.WriterError.NoError
        if not (sound and all(map(writer.addFeature, features))):
            raise QgsProcessingException(
                f"The layer of {name} cannot be written to {path}: {writer.errorMessage()}"
            )
    finally:
        del writer  # only this closes the file


class LayerCopy:
    """The features as QGIS shows them, under their own ids, which messages will quote."""

    def __init__(self, source: QgsProcessingFeatureSource) -> None:
        self._source, self.crs, self._shape = source, source.sourceCrs(), source.wkbType()
        self._own, self._fields = source.fields(), make_fields({_ID: "long"})
        self.names: list[str] = self._own.names()

    def write(self, path: Path, with_fid: bool, feedback: QgsProcessingFeedback) -> None:
        dropped = (_ID,) if with_fid else (_ID, "fid")
        kept = [i for i, name in enumerate(self._own.names()) if name.lower() not in dropped]
        fields = QgsFields(self._fields)
        for index in kept:
            fields.append(self._own[index])

        def copies() -> Iterator[QgsFeature]:
            for number, feature, values in self.numbered(feedback):
                copy = QgsFeature(fields)
                copy.setGeometry(feature.geometry())
                copy.setAttributes([number, *(values[index] for index in kept)])
                yield copy

        add_layer(path, path.stem, fields, self._shape, self.crs, copies(), *_OPTIONS)

    def numbered(self, feedback: QgsProcessingFeedback) -> Iterator[tuple[int, QgsFeature, list]]:
        """Unsaved features come last, with the ids that they are likely to get."""
        unsaved, highest = [], 0
        # noisemap repairs or reports invalid shapes, where Processing would stop or drop them.
        unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        for feature in self._source.getFeatures(QgsFeatureRequest(), unchecked):
            if feedback.isCanceled():
                raise QgsProcessingException("Cancelled.")
            if feature.id() < 0:
                unsaved.append(feature)
            else:
                highest = max(highest, feature.id())
                yield feature.id(), feature, feature.attributes()
        for number, feature in enumerate(sorted(unsaved, key=lambda f: -f.id()), highest + 1):
            yield number, feature, list(map(_settled, self._own, feature.attributes()))


class JoinedCopy:
    """Several layers as one, in the first one's CRS. All values become text."""

    def __init__(self, parts: list[LayerCopy], meanings: list[dict[str, str]]) -> None:
        """`meanings` has, for each layer, the field that holds each of noisemap's columns."""
        self._parts, self._crs = parts, parts[0].crs
        self._columns = [*map(_column_indices, parts, meanings)]
        self._names = list(dict.fromkeys(name for own in self._columns for name in own))
        self._fields = make_fields({_ID: "long"})
        for name in self._names:
            field = QgsField(make_fields({"text": "string"}).at(0))
            field.setName(name)
            self._fields.append(field)
        project = QgsProject.instance()
        self._transforms = [QgsCoordinateTransform(part.crs, self._crs, project) for part in parts]

    def write(self, path: Path, with_fid: bool, feedback: QgsProcessingFeedback) -> None:
        def copies() -> Iterator[QgsFeature]:
            for i, columns in enumerate(self._columns):
                for number, feature, values in self._parts[i].numbered(feedback):
                    copy, shape = QgsFeature(self._fields), feature.geometry()
                    shape.transform(self._transforms[i])
                    copy.setGeometry(shape)
                    own = (values[columns[n]] if n in columns else None for n in self._names)
                    texts = (None if v is None or v == NULL else str(v) for v in own)
                    copy.setAttributes([number + i * _NEXT_LAYER, *texts])
                    yield copy

        any_shape = QgsWkbTypes.Type.Unknown
        add_layer(path, path.stem, self._fields, any_shape, self._crs, copies(), *_OPTIONS)


def _column_indices(part: LayerCopy, fields: dict[str, str]) -> dict[str, int]:
    """Where each column is, by noisemap's name for it if it has one."""
    ours = {field: column for column, field in fields.items()}
    return {
        ours.get(name, name.lower()): index
        for index, name in enumerate(part.names)
        if name in ours or name.lower() not in (_ID, "fid", *fields)
    }


def _settled(field: QgsField, value: Any) -> Any:
    """Without the word, such as "Autogenerate", that stands for a number until it is saved."""
    try:
        return field.convertCompatible(value) if field.isNumeric() else value
    except ValueError:
        return None
