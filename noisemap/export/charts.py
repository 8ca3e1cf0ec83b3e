"""What all charts share."""

import logging
import warnings
from pathlib import Path

import matplotlib
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.text import Text

_SOFTWARE = "noisemap"
_CHINESE_FONTS = (
    "Microsoft YaHei",
    "PingFang SC",
    "SimHei",
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
)


def keep_text_plain(*drawn: Artist) -> None:
    """Let users' names in what has been drawn stay plain text, with their Chinese characters."""
    installed = font_manager.get_font_names()
    fonts = ["DejaVu Sans", *(font for font in _CHINESE_FONTS if font in installed)]
    for text in (text for artist in drawn for text in artist.findobj(Text)):
        text.set_parse_math(False)
        text.set_fontfamily(fonts)


def save_chart(figure: Figure, path: Path, dpi: int = 100) -> None:
    """Save a figure as a PNG, with a tag by which `is_our_chart` recognises it."""
    keep_text_plain(figure)
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph .* missing")
        figure.savefig(path, format="png", dpi=dpi, metadata={"Software": _SOFTWARE})
    if any("Glyph" in str(warning.message) for warning in caught):
        logging.getLogger("noisemap").warning(
            "%s: Matplotlib knows no font for some letters, and draws boxes. Install Noto Sans "
            "CJK, and delete its font list in %s.", path.name, matplotlib.get_cachedir(),
        )  # fmt: skip


def is_our_chart(path: Path) -> bool:
    with path.open("rb") as file:
        return f"Software\0{_SOFTWARE}".encode() in file.read(200)
