"""A printable page of text, tables, charts and maps."""

import base64
import io
from collections.abc import Iterable, Mapping, Sequence
from importlib.resources import files
from typing import Any

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from noisemap.export.colours import Scale
from noisemap.export.labels import COMPASS
from noisemap.export.pages.drawing import Drawing
from noisemap.export.pages.language import Translator
from noisemap.findings import KINDS, Finding
from noisemap.messages import tr
from noisemap.study.settings import Study
from noisemap.version import __version__

_HEADINGS = {"warning": tr("Warnings"), "repair": tr("Repairs"), "assumption": tr("Assumptions")}


class Document:
    """Takes finished text, in the language of `words`, and escapes all of it."""

    def __init__(self, study: Study, title: str) -> None:
        """`title` is a message, which is used if the study has no title of its own."""
        self.words, self._study = Translator(study.output.language), study
        self._title = study.title or self.words(title)
        self._blocks: list[dict[str, Any]] = []

    def heading(self, text: str, level: int = 2) -> None:
        self._add("heading", text=text, level=level)

    def paragraph(self, text: str) -> None:
        self._add("paragraph", text=text)

    def lead(self, text: str) -> None:
        """The answer that the reader came for, set to stand out."""
        self._add("lead", text=text)

    def note(self, text: str) -> None:
        self._add("note", text=text)

    def items(self, texts: Iterable[str]) -> None:
        self._add("items", texts=list(texts))

    def table(
        self,
        columns: Mapping[str, Any],
        forms: Mapping[str, str] | None = None,
        bars: tuple[str, Sequence[str]] | None = None,
    ) -> None:
        """Numbers get one decimal, or their column's format in `forms`.

        `bars` charts a column beside the table, with a colour for each row that is charted.
        """
        frame = pd.DataFrame({name: list(values) for name, values in columns.items()})
        numeric = [frame[name].dtype.kind in "fiu" for name in frame]
        cells = [
            ["–" if pd.isna(v) else format(v, (forms or {}).get(name, usual)) for v in frame[name]]
            for name, usual in zip(frame, map(_usual_form, frame.dtypes), strict=True)
        ]
        lengths = []
        if bars:
            values = frame[bars[0]][: len(bars[1])].fillna(0).abs()
            lengths = list(zip(100 * values / (values.max() or 1), bars[1], strict=True))
            lengths += [(0, "")] * (len(frame) - len(lengths))
        rows = list(zip(*cells, strict=True))
        self._add("table", names=list(frame), numeric=numeric, rows=rows, bars=lengths)

    def picture(self, figure: Figure, caption: str, scale: Scale | None = None) -> None:
        """Keep words out of the figure: Matplotlib may have no font for them, but a browser has."""
        figure.savefig(png := io.BytesIO(), format="png", metadata={"Software": None})
        keys = list(zip(scale.colours, scale.labels, strict=True)) if scale else []
        image = base64.b64encode(png.getvalue()).decode()
        self._add("picture", image=image, caption=caption, keys=keys)

    def drawing(self, drawing: Drawing, caption: str) -> None:
        svg = drawing.svg(self.words(COMPASS[0]))
        self._add("drawing", svg=svg, caption=caption, keys=drawing.keys)

    def findings(self, findings: Iterable[Finding]) -> None:
        findings = list(findings)
        for kind in KINDS[1:]:
            if messages := [self.words.translated(f.message) for f in findings if f.kind == kind]:
                self.heading(self.words(_HEADINGS[kind]))
                self.items(messages)

    def settings(self, settings: Mapping[str, Any]) -> None:
        """Nested settings under the keys of the study file, a row for each section."""
        rows = {name: _as_text(value) for name, value in settings.items()}
        rows = {name: text for name, text in rows.items() if text}
        self.heading(self.words("Settings"))
        self.table({self.words("Section"): rows, self.words("Values"): rows.values()})

    def html(self) -> str:
        folder = files(__package__)
        environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
        return environment.from_string((folder / "document.html").read_text("utf-8")).render(
            title=self._title,
            credit=self._study.credit,
            language=self.words.language,
            blocks=self._blocks,
            footer=self.words("Computed with noisemap {version}.", version=__version__),
        )

    def _add(self, kind: str, **parts: Any) -> None:
        self._blocks.append({"kind": kind, **parts})


def _usual_form(dtype: Any) -> str:
    return {"f": "z,.1f", "i": ",", "u": ","}.get(dtype.kind, "")


def _as_text(value: Any) -> str:
    if isinstance(value, Mapping):
        parts = {name: _as_text(part) for name, part in value.items()}
        return ";  ".join(
            f"{name} = {{{text}}}" if isinstance(value[name], Mapping) else f"{name} = {text}"
            for name, text in parts.items()
            if text
        )
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_as_text, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else "" if value is None else str(value)
