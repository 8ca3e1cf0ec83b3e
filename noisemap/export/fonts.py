"""Find a font with Chinese, and tell which letters no font has."""

import contextlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from matplotlib import font_manager

from noisemap.findings import Finding
from noisemap.messages import tr

_LATIN = "DejaVu Sans"  # comes with Matplotlib
# Families, the best first, and how their files' names begin.
_CHINESE_FONTS = {
    "Microsoft YaHei": "msyh",
    "DengXian": "deng",
    "SimHei": "simhei",
    "SimSun": "simsun",
    "PingFang SC": "pingfang",
    "Hiragino Sans GB": "hiragino sans gb",
    "Heiti SC": "stheiti",
    "Songti SC": "songti",
    "Arial Unicode MS": "arial unicode",
    "Noto Sans CJK SC": "notosanscjk",
    "Noto Sans SC": "notosanssc",
    "Source Han Sans SC": "sourcehansans",
    "WenQuanYi Micro Hei": "wqy-microhei",
    "WenQuanYi Zen Hei": "wqy-zenhei",
    # Before version 3.11, Matplotlib sees only the first font of a collection.
    "Noto Sans CJK JP": "notosanscjk",
    "Heiti TC": "stheiti",
    "Droid Sans Fallback": "droidsansfallback",
}


@cache
def font_families() -> tuple[str, ...]:
    """The usual font, and then one with Chinese if there is any."""
    if not _known_chinese():
        # Matplotlib lists the fonts once, and never notices one that is installed later.
        for path in sorted(font_manager.findSystemFonts()):
            if Path(path).name.lower().startswith(tuple(_CHINESE_FONTS.values())):
                with contextlib.suppress(OSError, RuntimeError):  # a file that it cannot read
                    font_manager.fontManager.addfont(path)
    return (_LATIN, *_known_chinese()[:1])


def _known_chinese() -> list[str]:
    known = set(font_manager.get_font_names())
    return [family for family in _CHINESE_FONTS if family in known]


def families_for(text: str) -> list[str]:
    """Text in ASCII does without the second font, which is slow to load."""
    return [_LATIN] if text.isascii() else list(font_families())


def font_finding(texts: Iterable[str]) -> Finding | None:
    """A warning if some letters of the texts will be drawn as boxes."""
    missing = {letter for text in texts for letter in text if not letter.isascii()}
    for family in font_families() if missing else ():
        path = font_manager.findfont(font_manager.FontProperties(family=[family]))
        font = font_manager.get_font(path)
        missing = {letter for letter in missing if not font.get_char_index(ord(letter))}
    if not (missing := {letter for letter in missing if letter.isprintable()}):
        return None
    message = tr(
        "No font was found for some letters in the figures, such as {letters}. They are drawn "
        "as boxes.\nFor Chinese, install Noto Sans CJK or Microsoft YaHei, and draw them again.",
        letters="".join(sorted(missing)[:5]),
    )
    return Finding("warning", "output", message, code="font-missing")
