"""What all charts share."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.text import Text

from noisemap.export.fonts import font_families, font_finding

SOFTWARE = "noisemap"


def keep_text_plain(*drawn: Artist) -> None:
    """Let users' names in what has been drawn stay plain text, with their Chinese characters."""
    for text in (text for artist in drawn for text in artist.findobj(Text)):
        text.set_parse_math(False)
        text.set_fontfamily(list(font_families()))


def texts_of(figure: Figure) -> list[str]:
    return [text.get_text() for text in figure.findobj(Text)]


@contextmanager
def without_glyph_warnings() -> Iterator[None]:
    """Matplotlib warns of each missing letter. `font_finding` says it once, with the remedy."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def write_png(figure: Figure, path: Path, dpi: int) -> None:
    """With a tag by which `is_our_chart` recognises it."""
    with without_glyph_warnings():
        figure.savefig(
            path, format="png", dpi=dpi, metadata={"Software": SOFTWARE},
            pil_kwargs={"compress_level": 3},
        )  # fmt: skip


def save_chart(figure: Figure, path: Path, dpi: int = 100) -> None:
    """Save a figure as a PNG, and log a warning if no font has some of its letters."""
    keep_text_plain(figure)
    write_png(figure, path, dpi)
    if finding := font_finding(texts_of(figure)):
        logging.getLogger("noisemap").warning("%s: %s", path.name, finding.message)


def is_our_chart(path: Path) -> bool:
    with path.open("rb") as file:
        return f"Software\0{SOFTWARE}".encode() in file.read(200)
