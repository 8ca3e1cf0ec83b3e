"""Bring the catalogues in noisemap/locale up to date with the source, and list what they lack.

    python scripts/translations.py [PART ...]

A part is a package, such as `layers`, or a command's folder, such as `siting`. Each part has its
own .po file. A text that another part has translated already is filled in from there.
"""

import ast
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.pofile import read_po, write_po

PACKAGE = Path(__file__).parents[1] / "noisemap"
CATALOGUES = PACKAGE / "locale" / "zh"
KEYWORDS = ("tr", "words")
HEADER = """msgid ""
msgstr ""
"Language: zh\\n"
"Content-Type: text/plain; charset=utf-8\\n"

"""


def part_of(path: Path) -> str:
    folders = [name for name in path.relative_to(PACKAGE).parts[:-1] if name != "tools"]
    return folders[0].lstrip("_") if folders else "core"


def marked_texts(path: Path) -> Iterator[str]:
    """Babel's own extractor reads tokens, and would take the key in `words(NAMES["a"])` for one."""
    nodes = ast.walk(ast.parse(path.read_text("utf-8")))
    calls = [node for node in nodes if isinstance(node, ast.Call) and node.args]
    for call in sorted(calls, key=lambda call: (call.lineno, call.col_offset)):
        if getattr(call.func, "id", getattr(call.func, "attr", "")) not in KEYWORDS:
            continue
        first = call.args[0]
        if isinstance(first, ast.JoinedStr | ast.BinOp | ast.IfExp):
            raise ValueError(f"{path}:{call.lineno}: write the template out as one plain string")
        if isinstance(first, ast.Constant):
            yield str(first.value)


def templates(parts: list[str]) -> dict[str, list[str]]:
    """The texts that the source marks for translation, in some parts or in all."""
    found: dict[str, dict[str, None]] = defaultdict(dict)
    for path in sorted(PACKAGE.rglob("*.py")):
        for text in marked_texts(path) if part_of(path) in parts or not parts else ():
            found[part_of(path)][text] = None
    return {part: list(texts) for part, texts in found.items()}


def translations() -> dict[str, dict[str, str]]:
    """What the catalogues hold, by part. A text that is not yet translated has an empty one."""
    catalogues = {}
    for path in sorted(CATALOGUES.glob("*.po")):
        with path.open("rb") as file:
            entries = [entry for entry in read_po(file) if entry.id]
        catalogues[path.stem] = {str(e.id): "" if e.fuzzy else str(e.string) for e in entries}
    return catalogues


def write_catalogue(part: str, texts: dict[str, str]) -> None:
    catalogue = Catalog("zh")
    for english, chinese in texts.items():
        catalogue.add(english, chinese).flags.clear()  # Babel takes "10 % of" for a printf format
    with (CATALOGUES / f"{part}.po").open("wb") as file:
        file.write(HEADER.encode())
        write_po(file, catalogue, width=0, omit_header=True)


def update(parts: list[str]) -> int:
    """Rewrite the catalogues of some parts, or of all. Returns how many texts are untranslated."""
    stored, missing = translations(), 0
    known = {text: zh for texts in stored.values() for text, zh in texts.items() if zh}
    for part, texts in templates(parts).items():
        own = {text: stored.get(part, {}).get(text) or known.get(text, "") for text in texts}
        write_catalogue(part, own)
        for text in (text for text, chinese in own.items() if not chinese):
            print(f"{part}.po: {text!r}")
            missing += 1
    return missing


if __name__ == "__main__":
    sys.exit(1 if update(sys.argv[1:]) else 0)
