import json
import pickle

import numpy as np

from noisemap.messages import argument, argument_with, command_line, lines, listed, sentences, tr


def test_a_template_is_translated_and_a_users_text_is_not():
    message = tr(
        "{file}: {problem}", file="rows", problem=tr("Did you mean '{meant}'?", meant="none")
    )
    assert message == "rows: Did you mean 'none'?"
    assert message.translated("zh") == "rows：是否应为“none”？"


def test_braces_in_a_users_text_stay_as_they_are():
    message = lines(tr("Did you mean '{meant}'?", meant="{0} {meant}"), "")
    assert message.translated("zh") == "是否应为“{0} {meant}”？"


def test_values_come_from_every_level_in_a_form_that_json_takes():
    inner = tr("{ids} {level:.1f} {gap}", ids=listed("abc", 2), level=np.float32(1.5), gap=np.nan)
    message = sentences(tr("{file}: {problem}", file="a.csv", problem=inner), tr("rows"))
    assert message == "a.csv: a, b and 1 more 1.5 nan rows"
    assert json.loads(json.dumps(message.values, allow_nan=False)) == {
        "file": "a.csv", "ids": ["a", "b"], "level": 1.5, "gap": None,
    }  # fmt: skip


def test_a_message_keeps_its_template_on_the_way_to_another_process():
    message = lines(tr("Use one of: {known}.", known=listed("abc", 1)))
    assert pickle.loads(pickle.dumps(message)).translated("zh") == "请使用其中之一：a，另有 2 个。"


def test_an_argument_is_named_as_its_caller_wrote_it():
    with command_line():
        assert argument("low_pass") == "--low-pass"
    assert argument("low_pass") == "low_pass"


def test_an_argument_with_its_value_can_be_copied_in_either_form():
    with command_line():
        assert argument_with("base_year", 2025) == "--base-year 2025"
    assert argument_with("model", "kunming") == "model='kunming'"
