from pathlib import Path

import pytest

from noisemap import InputError
from noisemap.study.loading import load_study, parse_assignments

CLEAN = """title = "噪声"
[layers]
roads = "data/roads.shp"
[propagation]
max_distance = 250
method = "iso9613"
[grid]
enabled = false
"""


def load(tmp_path, content, **overrides):
    (tmp_path / "study.toml").write_bytes(
        content if isinstance(content, bytes) else content.encode()
    )
    return load_study(tmp_path / "study.toml", overrides)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.encode("gb18030"),
        CLEAN.replace("/", "\\"),
        CLEAN.replace("/", "\\\\"),
        CLEAN.replace('"data/roads.shp"', "'data\\roads.shp'  # it's \"here\""),
        CLEAN.replace("[grid]", "[ Grid ]")
        .replace("max_d", "Max_D")
        .replace("iso", " ISO")
        .replace("false", "False"),
        CLEAN.replace("= 250", "＝　２５０").replace('"iso9613"', "“iso9613”"),
        CLEAN.replace("噪声", "\\u566a\\u58f0"),
    ],
)
def test_the_file_as_people_save_it(content, tmp_path):
    assert load(tmp_path, content) == load(tmp_path, CLEAN)


def test_paths_are_relative_to_the_file(tmp_path):
    assert Path(load(tmp_path, CLEAN).layers["roads"]) == tmp_path / "data" / "roads.shp"


def test_the_defaults():
    study = load_study(None, {})
    expected = {
        "method": "cnossos",
        "max_distance": "auto",
        "reflections": 1,
        "temperature": 15,
        "humidity": 70,
    }
    expected |= {"favourable": 0.5, "ground": 0, "wall_absorption": 0.1, "accuracy": "standard"}
    assert expected.items() <= study.propagation.model_dump().items()
    assert study.grid.model_dump() == {"cell": 10, "height": 4, "enabled": True}


def test_overrides_change_only_what_they_name(tmp_path):
    changes = parse_assignments(
        ["propagation.accuracy=exact", "propagation.favourable=[0.5, 0.75, 1]"]
    )
    settings = load(tmp_path, CLEAN, **changes).propagation
    assert (settings.accuracy, settings.favourable, settings.max_distance) == (
        "exact",
        [0.5, 0.75, 1],
        250,
    )


def test_own_hours(tmp_path):
    study = load(tmp_path, "[periods]\nday = [6, 20]\nevening = [20, 22]\nnight = [22, 6]")
    assert [period.hours for period in study.periods.periods] == [14, 2, 8]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("[propagation]\nreflection = 1", "Did you mean 'reflections'?"),
        ("[propogation]", "Did you mean 'propagation'?"),
        ("[layers]\nroad = 'a'", "Did you mean 'roads'?"),
        ("[grid]\nmax_distance = 1", "belongs under [propagation]"),
        ("[grid]\ncrs = 4549", "at the top of the file"),
        ("[propagation]\nreflections = 9", "reflections is 9, but it should be at most 3"),
        ("[propagation]\nmax_distance = 1e6", "at most 20000"),
        ("[propagation]\nhumidity = 0.7", "per cent"),
        ("[propagation]\nfavourable = [1, 1]", "one each for day, evening, night"),
        ("[propagation]\nfavourable = 50", "at most 1"),
        ("[grid]\ncell = nan", "finite"),
        ("[grid]\ncell = true", "a number is needed"),
        ("[grid]\ncell = 2,5", "cell = 2,5"),
        ("[periods]\nday = [6, 20]\nnight = [22, 6]", "where the one before ends"),
        ("format_version = 2", "Upgrade noisemap"),
    ],
)
def test_mistakes_are_named(content, words, tmp_path):
    with pytest.raises(InputError) as error:
        load(tmp_path, content)
    assert str(error.value).startswith("study.toml: ")
    assert words in str(error.value)
