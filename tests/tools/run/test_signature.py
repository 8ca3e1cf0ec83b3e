import inspect
import re

import pytest
from scenes import road

import noisemap
from noisemap.study.settings import OWN_SECTIONS, ROLES, Study


def test_run_has_a_typed_and_documented_keyword_for_each_layer_and_setting():
    parameters = inspect.signature(noisemap.run).parameters
    keywords = {name for name, p in parameters.items() if p.kind is p.KEYWORD_ONLY}
    in_a_study = {*ROLES, *Study.model_fields} - {*OWN_SECTIONS, "format_version"}
    assert keywords == in_a_study | {"workers", "scheduler", "progress"}
    assert all(p.annotation is not p.empty for p in parameters.values())
    assert keywords <= set(re.findall(r"^(\w+) : ", inspect.getdoc(noisemap.run), re.MULTILINE))


@pytest.mark.parametrize(
    ("keywords", "words"),
    [({"gird": {}}, "Did you mean 'grid'"), ({"candidates": road()}, "Only a search has")],
)
def test_any_other_keyword_gets_an_input_error(keywords, words):
    with pytest.raises(noisemap.InputError, match=words):
        noisemap.run(roads=road(), progress=False, **keywords)


@pytest.mark.parametrize("result", ["Result", "Comparison", "Explanation"])
def test_every_property_of_a_result_is_among_its_documented_attributes(result):
    kind = getattr(noisemap, result)
    public = {n for n, member in vars(kind).items() if n[0] != "_" and not callable(member)}
    documented = set(re.findall(r"^(\w+) : ", inspect.getdoc(kind), re.MULTILINE))
    assert documented
    assert public <= documented
