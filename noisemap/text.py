"""Text as people save it."""

import codecs
import difflib
import re
import unicodedata
from collections.abc import Iterable

from noisemap.messages import Message, listed, tr

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def guess_encoding(data: bytes) -> tuple[str, bool]:
    """The encoding of some text, and whether the bytes leave no doubt about it."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding, True
    if data[:200].count(0) > len(data[:200]) / 8:
        return "utf-16-be" if data[:200:2].count(0) > data[1:200:2].count(0) else "utf-16-le", True
    wide = [c for c in data.decode("utf-8", "surrogateescape") if not c.isascii()]
    broken = sum("\udc80" <= c <= "\udcff" for c in wide)
    if broken <= len(wide) / 5:  # a stray byte does not make it another encoding
        return "utf-8", broken == 0
    return "gb18030" if _looks_chinese(data) else "cp1252", False


def _looks_chinese(data: bytes) -> bool:
    """Western accents often decode as GB18030 too, but to rare characters outside GB 2312."""
    try:
        wide = [c for c in data.decode("gb18030") if not c.isascii()]
    except UnicodeDecodeError:
        return False
    return sum(bool(c.encode("gb2312", "ignore")) for c in wide) > 0.7 * len(wide)


def decode(data: bytes) -> str:
    text = data.decode(guess_encoding(data)[0], errors="replace")
    return re.sub(r"\r+\n?", "\n", text).lstrip("\ufeff").rstrip("\x1a")


def plain(text: str) -> str:
    """Without full-width forms, invisible marks and outer spaces."""
    visible = re.sub("[\u200b-\u200f\ufeff]", "", unicodedata.normalize("NFKC", text))
    return visible.replace("\u2212", "-").strip()


def key(text: object) -> str:
    """A name reduced to what matters when comparing: no case, unit in brackets or odd spacing."""
    name = re.sub(r"\s*[(\[].*[)\]]$", "", plain(str(text)).casefold())
    return re.sub(r"[\s\-]+", "_", name)


def suggestion(name: str, known: Iterable[str]) -> Message:
    """A sentence that names the nearest of the known names, or else all of them."""
    known = list(known)
    if close := difflib.get_close_matches(name, known, n=1):
        return tr("Did you mean '{meant}'?", meant=close[0])
    return tr("Use one of: {known}.", known=listed(known, 24))
