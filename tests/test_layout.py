"""What import-linter cannot hold of the package's layout."""

import ast
from collections import Counter

import pytest
from scenes import ROOT

PACKAGE = ROOT / "noisemap"


@pytest.mark.slow
def test_no_two_public_classes_have_one_name():
    names = Counter(
        node.name
        for path in PACKAGE.rglob("*.py")
        for node in ast.parse(path.read_text("utf-8")).body
        if isinstance(node, ast.ClassDef) and not node.name.startswith("_")
    )
    assert [name for name, count in names.items() if count > 1] == []


def test_there_are_at_most_thirteen_packages():
    assert 0 < len(list(PACKAGE.glob("*/__init__.py"))) <= 13
