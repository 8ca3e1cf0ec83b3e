"""What the order of imports keeps out of `SOURCE_TYPES` must still agree with it."""

import inspect
from typing import get_args

from noisemap.cli.run import run
from noisemap.layers.names.layers import COLUMNS
from noisemap.sources.models import MODELS
from noisemap.study.limit_presets import PRESETS
from noisemap.study.source_types import MOVING, SOURCE_TYPES, SourceRole
from noisemap.tools.percentiles.traffic import _VEHICLES


def test_every_type_has_a_name_a_model_columns_and_an_option():
    assert get_args(SourceRole) == tuple(SOURCE_TYPES)
    assert MODELS.keys() == SOURCE_TYPES.keys()
    assert all({"id", "name"} <= COLUMNS[role].keys() for role in SOURCE_TYPES)
    assert SOURCE_TYPES.keys() <= inspect.signature(run).parameters.keys()


def test_whatever_moves_can_be_simulated():
    assert _VEHICLES.keys() == set(MOVING)


def test_the_types_differ_in_colour():
    assert len({kind.colour for kind in SOURCE_TYPES.values()}) == len(SOURCE_TYPES)


def test_the_types_share_one_dose_effect_relation():
    """`Assessment.exposure` applies it to the sum of all sources. A second needs its own levels."""
    assert len({kind.dose_effect for kind in SOURCE_TYPES.values()}) == 1


def test_limits_cover_what_their_texts_say():
    covered = {name: set(preset.sources) for name, preset in PRESETS.items()}
    assert covered["gb3096"] == {*SOURCE_TYPES, "background"}
    assert covered["ta_laerm"] == {"garages", "sources"}
    assert covered["16bimschv"] == covered["who2018"] == {"roads", "ramps"}
