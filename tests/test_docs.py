import re

import pytest
from scenes import ROOT

from noisemap import __version__
from noisemap.layers.names.layers import COLUMNS
from noisemap.study.loading import load_study

DOCS = ROOT / "docs"


def test_the_study_page_shows_the_defaults(tmp_path):
    block = re.search(r"```toml\n(.*?)```", (DOCS / "study.md").read_text("utf-8"), re.S)[1]
    (tmp_path / "study.toml").write_text(block, "utf-8")
    assert load_study(tmp_path / "study.toml", {}).model_copy(update={"layers": {}}) == load_study(
        None, {}
    )


@pytest.mark.parametrize("role", COLUMNS)
def test_every_column_is_on_its_layers_page(role):
    pages = {role, *{"ramps": ["roads"], "traffic": ["roads", "ramps"]}.get(role, [])}
    text = "".join((DOCS / "layers" / f"{page}.md").read_text("utf-8") for page in pages)
    names = {re.sub(r"_(day|evening|night)$", "", name) for name in COLUMNS[role]} - {"id", "name"}
    assert [name for name in names if f"`{name}`" not in text and not name[-1].isdigit()] == []


def test_links_lead_somewhere():
    for page in [*ROOT.glob("*.md"), *DOCS.rglob("*.md")]:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_the_citation_names_this_version():
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
