import re
import string
import tomllib

import pytest
from scenes import ROOT

import noisemap
from noisemap.export.pages.language import Translator

CATALOGUES = sorted((ROOT / "noisemap" / "export" / "pages" / "zh").glob("*.toml"))


def test_a_translation_has_the_gaps_of_its_text_and_only_one_home():
    def gaps(text):
        return sum(name is not None for _, name, _, _ in string.Formatter().parse(text))

    texts = [pair for path in CATALOGUES for pair in tomllib.loads(path.read_text("utf-8")).items()]
    assert [english for english, chinese in texts if gaps(english) != gaps(chinese)] == []
    english = [text for text, _ in texts]
    assert [text for text in english if english.count(text) > 1] == []


def test_a_message_is_translated_part_by_part_and_keeps_users_text():
    message = "a {0}.shp: no source is in range in 3 of 1,200 features (fid 1, 2, 3).\nUnheard of."
    assert Translator("zh").message(message) == (
        "a {0}.shp：1,200 个要素中有 3 个在所有声源的计算距离之外（fid 1, 2, 3）。\nUnheard of."
    )
    assert Translator("en").message(message) == message


@pytest.mark.parametrize(
    "example", sorted((ROOT / "examples").glob("*.toml")), ids=lambda p: p.stem
)
def test_the_examples_findings_are_all_in_chinese(example):
    lines = "\n".join(map(Translator("zh").message, set(noisemap.check(example)["message"]))).split(
        "\n"
    )
    assert [line for line in lines if re.search(r"\b(the|is|are|of|no|has|as)\b", line)] == []
