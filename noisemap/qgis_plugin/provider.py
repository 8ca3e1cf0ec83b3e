"""The plugin's entry in the Processing Toolbox."""

from __future__ import annotations

from pathlib import Path

from processing.core.ProcessingConfig import ProcessingConfig, Setting
from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .algorithms.barrier import DesignBarrier
from .algorithms.check import Check
from .algorithms.compare import Compare
from .algorithms.empty import EmptyLayers
from .algorithms.osm import ImportOsm
from .algorithms.run import NoiseMap, RunStudy
from .algorithms.site import SiteExit
from .algorithms.variants import CompareVariants
from .command import COMMAND_SETTING
from .vocabulary import VERSION

_ICON = str(Path(__file__).with_name("icon.svg"))


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "noisemap"

    def name(self) -> str:
        return "noisemap"

    def versionInfo(self) -> str:
        return VERSION

    def icon(self) -> QIcon:
        return QIcon(_ICON)

    def svgIconPath(self) -> str:
        return _ICON

    def load(self) -> bool:
        ProcessingConfig.settingIcons[self.name()] = self.icon()
        ProcessingConfig.addSetting(
            Setting(self.name(), COMMAND_SETTING, "Command", "", valuetype=Setting.FILE)
        )
        ProcessingConfig.readSettings()
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        ProcessingConfig.removeSetting(COMMAND_SETTING)

    def loadAlgorithms(self) -> None:
        for algorithm in (
            NoiseMap,
            RunStudy,
            SiteExit,
            DesignBarrier,
            Check,
            Compare,
            CompareVariants,
            ImportOsm,
            EmptyLayers,
        ):
            self.addAlgorithm(algorithm())


class Plugin:
    def initProcessing(self) -> None:
        if not hasattr(self, "_provider"):
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        QgsApplication.processingRegistry().removeProvider("noisemap")
