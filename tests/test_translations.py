"""Every text for users has its Chinese, and every error its code."""

import ast
import re
import string
from collections import defaultdict

from scenes import ROOT
from translations import templates, translations

STORED = translations()
SOURCE = {
    path.relative_to(ROOT): ast.parse(path.read_text("utf-8"))
    for path in (ROOT / "noisemap").rglob("*.py")
    if "qgis_plugin" not in path.parts
}
CALLS = [
    (f"{path}:{node.lineno}", node)
    for path, tree in SOURCE.items()
    for node in ast.walk(tree)
    if isinstance(node, ast.Call)
]


def gaps(text):
    return {(name, form) for _, name, form, _ in string.Formatter().parse(text) if name is not None}


def test_every_template_is_translated_and_no_translation_is_left_over():
    """If this fails, run scripts/translations.py and fill in what it lists."""
    wanted = {(part, text) for part, texts in templates([]).items() for text in texts}
    done = {(part, text) for part, texts in STORED.items() for text, zh in texts.items() if zh}
    assert wanted - done == set()
    assert done - wanted == set()


def test_a_translation_has_the_gaps_of_its_template():
    pairs = [pair for texts in STORED.values() for pair in texts.items()]
    assert [english for english, chinese in pairs if gaps(english) != gaps(chinese)] == []


def test_a_template_has_one_translation():
    chinese = defaultdict(set)
    for texts in STORED.values():
        for english, translation in texts.items():
            chinese[english].add(translation)
    assert {english: found for english, found in chinese.items() if len(found) > 1} == {}


def test_a_template_is_given_a_value_for_each_of_its_gaps():
    wrong = []
    for place, call in CALLS:
        name = getattr(call.func, "id", getattr(call.func, "attr", ""))
        given = {keyword.arg for keyword in call.keywords}
        if name in ("tr", "words") and isinstance(call.args[0], ast.Constant) and given - {None}:
            needed = {re.split(r"[.\[]", gap)[0] for gap, _ in gaps(call.args[0].value)}
            wrong += [place] * bool(None not in given and needed - given)
    assert wrong == []


def test_every_input_error_has_a_code_and_a_template():
    errors = [(p, call) for p, call in CALLS if getattr(call.func, "id", "") == "InputError"]
    assert len(errors) > 100
    assert [p for p, call in errors if "code" not in {k.arg for k in call.keywords}] == []
    assert [p for p, call in errors if isinstance(call.args[0], ast.Constant | ast.JoinedStr)] == []


def test_codes_are_lower_case_words_with_hyphens():
    calls = [call for _, call in CALLS if getattr(call.func, "attr", "") != "assign"]  # pandas's
    given = [k.value for call in calls for k in call.keywords if k.arg == "code"]
    codes = {code.value for code in given if isinstance(code, ast.Constant)}
    assert len(codes) > 100
    assert [code for code in codes if not re.fullmatch(r"[a-z0-9]+(-[a-z0-9]+)*", code)] == []
