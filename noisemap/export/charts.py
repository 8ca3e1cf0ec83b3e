"""What all charts of measurements share."""

import warnings
from pathlib import Path

from matplotlib import font_manager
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


def save_chart(figure: Figure, path: Path) -> None:
    """As a PNG, in which users' names stay plain text and keep their Chinese characters."""
    installed = font_manager.get_font_names()
    for text in figure.findobj(Text):
        text.set_parse_math(False)
        text.set_fontfamily(["DejaVu Sans", *(f for f in _CHINESE_FONTS if f in installed)])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(path, format="png", dpi=100, metadata={"Software": _SOFTWARE})


def is_our_chart(path: Path) -> bool:
    with path.open("rb") as file:
        return f"Software\0{_SOFTWARE}".encode() in file.read(200)
