"""Write layers as GeoPackages."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsFeatureRequest,
    QgsField,
    QgsFields,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingFeedback,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

_ID, _SHAPE = "qgis_id", "qgis_shape"  # names that no column of the user's will have


def make_fields(types: dict[str, str]) -> QgsFields:
    """Fields of the types "long", "double" or "string"; Qt 5 and 6 have no constants in common."""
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


def copy_layer(
    source: QgsProcessingFeatureSource, path: Path, with_fid: bool, feedback: QgsProcessingFeedback
) -> None:
    """Write the features as QGIS shows them, under their own ids, which messages will quote."""
    own = source.fields()
    dropped = (_ID,) if with_fid else (_ID, "fid")
    kept = [index for index, name in enumerate(own.names()) if name.lower() not in dropped]
    fields = make_fields({_ID: "long"})
    for index in kept:
        fields.append(own[index])

    def copy(feature: QgsFeature, number: int, values: list[Any]) -> QgsFeature:
        made = QgsFeature(fields)
        made.setGeometry(feature.geometry())
        made.setAttributes([number, *values])
        return made

    def copies() -> Iterator[QgsFeature]:
        unsaved, highest = [], 0
        # noisemap repairs or reports invalid shapes, where Processing would stop or drop them.
        unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        for feature in source.getFeatures(QgsFeatureRequest(), unchecked):
            if feedback.isCanceled():
                raise QgsProcessingException("Cancelled.")
            if feature.id() < 0:
                unsaved.append(feature)
                continue
            highest, values = max(highest, feature.id()), feature.attributes()
            yield copy(feature, feature.id(), [values[i] for i in kept])
        # Their ids count down from -1 as they are drawn.
        for number, feature in enumerate(sorted(unsaved, key=lambda f: -f.id()), highest + 1):
            yield copy(feature, number, [_settled(own[i], feature[i]) for i in kept])

    options = (f"FID={_ID}", f"GEOMETRY_NAME={_SHAPE}", "SPATIAL_INDEX=NO")
    add_layer(path, path.stem, fields, source.wkbType(), source.sourceCrs(), copies(), *options)


def _settled(field: QgsField, value: Any) -> Any:
    """Without the word, such as "Autogenerate", that stands for a number until it is saved."""
    try:
        return field.convertCompatible(value) if field.isNumeric() else value
    except ValueError:
        return None
