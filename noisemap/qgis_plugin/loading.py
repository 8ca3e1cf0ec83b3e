"""Put result files into the project: styled, in order, and in a group."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from qgis.core import (
    Qgis,
    QgsLayerTreeGroup,
    QgsLayerTreeLayer,
    QgsLayerTreeNode,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
    QgsProject,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QThread
from qgis.PyQt.QtXml import QDomDocument

from .vocabulary import STYLES

RESULT = "noisemap/result"  # a property of the layers that the next run will replace
_RANK, _PLACE = "noisemap/rank", "noisemap/place"
_SHAPES = ("point", "line", "polygon")
_placers: list[_Placer] = []  # QGIS does not keep them alive


class Shown(NamedTuple):
    layer: QgsMapLayer
    ticked: bool = True


def file_of(layer: QgsMapLayer) -> Path | None:
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return Path(parts["path"]).resolve() if parts.get("path") else None


def is_temporary(path: Path) -> bool:
    return Path(QgsProcessingUtils.tempFolder()).resolve() in path.resolve().parents


def shape_of(layer: QgsMapLayer) -> str:
    """One of "point", "line", "polygon" and "raster"; empty for anything else."""
    if not isinstance(layer, QgsVectorLayer):
        return "raster" if isinstance(layer, QgsRasterLayer) else ""
    types = QgsWkbTypes.GeometryType
    kinds = (types.PointGeometry, types.LineGeometry, types.PolygonGeometry)
    return _SHAPES[kinds.index(layer.geometryType())] if layer.geometryType() in kinds else ""


def open_layers(path: Path) -> list[QgsMapLayer]:
    """A raster; or a GeoPackage's layers that have shapes, with one for each kind of shape."""
    if path.suffix == ".tif":
        return [QgsRasterLayer(str(path), path.stem, "gdal")]
    resolving = Qgis.SublayerQueryFlag.ResolveGeometryType
    parts = (
        QgsProviderRegistry.instance().providerMetadata("ogr").querySublayers(str(path), resolving)
    )
    names, layers = [part.name() for part in parts], []
    for part in parts:
        layer = QgsVectorLayer(part.uri(), part.name(), "ogr")
        if not (shape := shape_of(layer)):
            continue
        if names.count(part.name()) > 1:
            layer.setName(f"{part.name()} ({shape}s)")
        if part.name() in STYLES and not _own_style_fits(layer, shape):
            document = QDomDocument()
            document.setContent(STYLES[part.name()][shape])
            layer.importNamedStyle(document)
        layers.append(layer)
    return layers


def _own_style_fits(layer: QgsVectorLayer, shape: str) -> bool:
    count, ids = layer.listStylesInDatabase()[:2]
    symbol = {"point": "marker", "line": "line", "polygon": "fill"}[shape]
    return count > 0 and f'type="{symbol}"' in layer.getStyleFromDatabase(ids[0])[0]


def load_on_completion(
    layers: list[Shown], title: str, place: Path, context: QgsProcessingContext
) -> None:
    """Have Processing add the layers, the first on top, to the group of that tool and place."""
    _placers[:] = [placer for placer in _placers if not placer.done]
    for rank, (layer, ticked) in enumerate(layers):
        context.temporaryLayerStore().addMapLayer(layer)
        layer.setCustomProperty(_RANK, rank)
        details = QgsProcessingContext.LayerDetails(layer.name(), context.project())
        details.forceName = True
        _placers.append(_Placer(layer, title, place, ticked))
        details.setPostProcessor(_placers[-1])
        context.addLayerToLoadOnCompletion(layer.id(), details)


class _Placer(QgsProcessingLayerPostProcessorInterface):
    """Processing adds layers in any order, all ticked, and in the user's style for any output."""

    def __init__(self, layer: QgsMapLayer, title: str, place: Path, ticked: bool) -> None:
        super().__init__()
        self._title, self._place, self._ticked, self.done = title, place, ticked, False
        self._style = QDomDocument()
        layer.exportNamedStyle(self._style)

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        self.done = True
        layer.importNamedStyle(self._style)
        root = context.project().layerTreeRoot()
        if (first := root.findLayer(layer.id())) is None:
            return
        group = self._group(root)
        ranks = [_rank(child) for child in group.children()]
        below = [index for index, rank in enumerate(ranks) if rank > _rank(first)]
        node = QgsLayerTreeLayer(layer)
        node.setItemVisibilityChecked(self._ticked)
        node.setExpanded(self._ticked and shape_of(layer) == "raster")
        group.insertChildNode(min(below, default=len(ranks)), node)
        first.parent().removeChildNode(first)

    def _group(self, root: QgsLayerTreeGroup) -> QgsLayerTreeGroup:
        mark = f"{self._title}: {self._place}"
        for group in root.findGroups():
            if group.customProperty(_PLACE) == mark:
                return group
        name = "temporary" if is_temporary(self._place) else self._place.name
        group = root.insertGroup(0, f"{self._title}: {name}")
        group.setCustomProperty(_PLACE, mark)
        return group


def _rank(node: QgsLayerTreeNode) -> int:
    layer = node.layer() if isinstance(node, QgsLayerTreeLayer) else None
    return -1 if layer is None else int(layer.customProperty(_RANK, -1))


def release(files: list[Path], project: QgsProject | None) -> None:
    """Take earlier results out of the project, as Windows cannot replace a file that is open."""
    if project is None or project.thread() != QThread.currentThread():
        return
    layers = [
        layer
        for layer in project.mapLayers().values()
        if layer.customProperty(RESULT) and file_of(layer) in files
    ]
    for layer in layers:
        if layer.isEditable():
            raise QgsProcessingException(
                f"The layer '{layer.name()}' is being edited, and would be replaced.\n"
                "Choose another folder."
            )
    project.removeMapLayers([layer.id() for layer in layers])
