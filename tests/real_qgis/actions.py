"""What a user does in QGIS, and sees. Requests and answers are lines of JSON."""

import json
import os
import sys
import traceback
from pathlib import Path

from qgis import core
from qgis.PyQt.QtCore import QEventLoop, QSize
from qgis.PyQt.QtGui import QColor

application = core.QgsApplication([], True)
application.initQgis()
project = core.QgsProject.instance()
plugin = Path(sys.argv[1])
sys.path += [str(plugin.parent), f"{application.pkgDataPath()}/python/plugins"]

from processing.core.ProcessingConfig import ProcessingConfig  # noqa: E402
from processing.gui.Postprocessing import handleAlgorithmResults  # noqa: E402
from processing.tools.dataobjects import createContext  # noqa: E402

ProcessingConfig.initialize()
loaded = __import__(plugin.name).classFactory(None)
loaded.initGui()
environment = dict(os.environ)
dialogs = []


def clear():
    dialogs.clear()
    project.clear()
    choose_command("")
    os.environ.clear()
    os.environ.update(environment)


def choose_command(path):
    ProcessingConfig.settings["NOISEMAP_COMMAND"].value = path


def set_environment(**variables):
    os.environ.update(variables)


def _layer(name):
    (layer,) = project.mapLayersByName(name)
    return layer


def add(source, name, provider="ogr", subset=""):
    """Open a layer, as by dragging its file in."""
    if source.endswith(".tif"):
        layer = core.QgsRasterLayer(source, name)
    else:
        layer = core.QgsVectorLayer(source, name, provider)
        layer.setSubsetString(subset)
    assert layer.isValid(), source
    project.addMapLayer(layer)


def draw(name, wkt, save=False, **values):
    """Add a feature as the form does, which leaves "Autogenerate" in a key."""
    layer = _layer(name)
    layer.startEditing()
    feature = core.QgsVectorLayerUtils.createFeature(layer, core.QgsGeometry.fromWkt(wkt))
    for field, value in values.items():
        feature[field] = value
    assert layer.addFeature(feature)
    assert not save or layer.commitChanges()


def change(name, feature, field, value):
    layer = _layer(name)
    layer.startEditing()
    assert layer.changeAttributeValue(feature, layer.fields().indexOf(field), value)


def join(name, table, field):
    link = core.QgsVectorLayerJoinInfo()
    link.setJoinLayer(_layer(table))
    link.setJoinFieldName(field)
    link.setTargetFieldName(field)
    assert _layer(name).addJoin(link)


def select(name, expression):
    _layer(name).selectByExpression(expression)


class _Log(core.QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.said = {"infos": [], "warnings": [], "errors": []}

    def pushInfo(self, text):
        self.said["infos"].append(text)

    def pushWarning(self, text):
        self.said["warnings"].append(text)

    def reportError(self, text, fatalError=False):
        self.said["errors"].append(text)


def run(tool, selected=(), cancel_at=None, **parameters):
    """Run a tool as its dialog does: in the background, and then load the results."""
    for name in selected:
        definition = core.QgsProcessingFeatureSourceDefinition
        parameters[name] = definition(_layer(parameters[name]).id(), True)
    algorithm = application.processingRegistry().createAlgorithmById(f"noisemap:{tool}")
    log, progress, ending, waiting = _Log(), [], [], QEventLoop()
    context = createContext(log)
    acceptable, why = algorithm.checkParameterValues(parameters, context)
    assert acceptable, why
    task = core.QgsProcessingAlgRunnerTask(algorithm, parameters, context, log)
    log.progressChanged.connect(progress.append)
    log.progressChanged.connect(lambda percent: percent == cancel_at and log.cancel())
    task.executed.connect(lambda *result: (ending.extend(result), waiting.quit()))
    if algorithm.flags() & algorithm.FlagNoThreading:
        ending += algorithm.run(parameters, context, log)[::-1]
    elif not task.isCanceled():
        application.taskManager().addTask(task)
        waiting.exec()
    done, outputs = ending or (False, {})
    if done:
        assert handleAlgorithmResults(algorithm, context, core.QgsProcessingFeedback())
    texts = {kind: "\n".join(lines) for kind, lines in log.said.items()}
    return {"done": done, "outputs": outputs, "progress": progress, **texts}


def legend():
    """The group, name and tick of each layer, from the top."""
    nodes = project.layerTreeRoot().findLayers()
    return [[node.parent().name(), node.name(), node.isVisible()] for node in nodes]


def describe(name):
    layer = _layer(name)
    facts = {"crs": layer.crs().authid(), "rights": layer.metadata().rights()}
    if isinstance(layer, core.QgsRasterLayer):
        provider = layer.dataProvider()
        nodata = provider.sourceHasNoDataValue(1) and str(provider.sourceNoDataValue(1))
        labels = [label for label, _ in layer.renderer().legendSymbologyItems()]
        return facts | {"nodata": nodata, "labels": labels, "renderer": layer.renderer().type()}
    return facts | {
        "fields": {field.name(): field.alias() for field in layer.fields()},
        "count": layer.featureCount(),
        "labels": [item.label() for item in layer.renderer().legendSymbolItems()],
        "renderer": layer.renderer().type(),
    }


def colours(name, points):
    """The colour in which a layer is drawn at each point; empty where it draws nothing."""
    found = []
    for x, y in points:
        view = core.QgsMapSettings()
        view.setLayers([_layer(name)])
        view.setOutputSize(QSize(21, 21))
        view.setOutputDpi(300)
        view.setExtent(core.QgsRectangle(x - 1, y - 1, x + 1, y + 1))
        view.setBackgroundColor(QColor(0, 0, 0, 0))
        job = core.QgsMapRendererSequentialJob(view)
        job.start()
        job.waitForFinished()
        colour = job.renderedImage().pixelColor(10, 10)
        found.append(colour.name().upper() if colour.alpha() else "")
    return found


def open_dialog(tool):
    algorithm = application.processingRegistry().createAlgorithmById(f"noisemap:{tool}")
    dialogs[:] = [algorithm.createCustomParametersWidget(None)]


def fill_in(**values):
    """Set some of the open dialog's fields, and return those that then show something."""
    dialogs[0].setParameters(values)
    shown = {}
    for name, wrapper in dialogs[0].mainWidget().wrappers.items():
        value = wrapper.parameterValue()
        if isinstance(value, str | float) and value and not wrapper.wrappedWidget().isHidden():
            shown[name] = (
                project.mapLayer(str(value)).name() if project.mapLayer(str(value)) else value
            )
    return shown


def run_dialog(tool, **values):
    return run(tool, **dialogs[0].createProcessingParameters() | values)


for request in sys.stdin:
    action, arguments, keywords = json.loads(request)
    try:
        answer = {"returned": globals()[action](*arguments, **keywords)}
    except Exception:
        answer = {"raised": traceback.format_exc()}
    print(json.dumps(answer, default=str), flush=True)
os._exit(0)  # QGIS may crash while Python takes its objects apart
