"""A source's spectrum, from columns for octaves or third octaves, unweighted or A-weighted."""

import re

import numpy as np

from noisemap.acoustics.bands import BAND_COUNT, BANDS_HZ, a_weighted, to_energy
from noisemap.acoustics.periods import Periods
from noisemap.acoustics.thirds import THIRDS_A_WEIGHTING_DB, THIRDS_HZ
from noisemap.arrays import Flags, Floats
from noisemap.layers.headings import weighting_of
from noisemap.layers.layer import Layer
from noisemap.layers.usual_names import unused_numbers
from noisemap.messages import sentences, tr
from noisemap.sources.periodic import by_period, called_by_period, has_any, origins

BANDS = [f"lw_{hz}" for hz in THIRDS_HZ]
_SILENT = -99.0  # what other noise tools write for a source that is off [dB]
_LOUDEST, _IMPLAUSIBLE = 200.0, 150.0  # above these a power is refused, or draws a warning [dB]
_SAME_LEVEL = 1.0  # a data sheet's total may differ from its rounded bands by this much [dB]
_SHAPE_ONLY = 30.0  # a spectrum this far under the total is meant only as a shape [dB]
_A_WEIGHTED = r"(?i)db ?\(?a\)?|lwa|a[- ]?(?:weighted|bewertet|计权)"
_WEIGHTING_HEADING = re.compile(r"(?i)weight|bewert|pond[eé]ra|weging|计权")


def read_energy(layer: Layer, name: str, periods: Periods) -> Floats:
    """A column of sound powers [pW] by (feature, period); NaN where it is empty."""
    level = by_period(layer, name, periods, "dB", -np.inf, _LOUDEST)
    problem = tr("'{column}' is over {level:g} dB", column=name, level=_IMPLAUSIBLE)
    layer.report("warning", (level > _IMPLAUSIBLE).any(axis=1), problem, code="power-implausible")
    for own in origins(layer, name, periods):
        if (weighting := weighting_of(layer.columns.get(own, ""))) not in (
            ("", "A", "Z") if name in BANDS else ("", "A")
        ):
            message = tr(
                "the column {column} has the weighting {weighting}.\n"
                "Give a total in dB(A), or the bands in dB or dB(A).",
                column=layer.called(own),
                weighting=weighting,
            )
            layer.note(
                "error", sentences(message, layer.way_out(own)), code="weighting-unsupported"
            )
    return np.where(level <= _SILENT, 0.0, to_energy(level))


def read_spectrum(layer: Layer, periods: Periods) -> Floats:
    """Unweighted powers [pW] by (feature, period, octave); NaN where there is no spectrum."""
    energy = np.full((len(layer), len(periods), len(BANDS)), np.nan)
    weighted = np.zeros(energy.shape, bool)
    for i, name in enumerate(BANDS):
        if has_any(layer, name):
            energy[..., i] = read_energy(layer, name, periods)
            weighted[..., i] = _is_a_weighted(layer, name, periods)
    given = ~np.isnan(energy)
    layer.report(
        "assumption",
        (weighted & given).any(axis=(1, 2)),
        tr("the bands are A-weighted"),
        tr("The weighting is taken off before the sound is propagated."),
        code="spectrum-a-weighted",
    )
    _warn_of_weighting_column(layer, (given & ~weighted).any(axis=(1, 2)))
    energy = np.where(weighted, energy / to_energy(THIRDS_A_WEIGHTING_DB), energy)

    is_middle = np.isin(THIRDS_HZ, BANDS_HZ)
    in_thirds, has_spectrum = given[..., ~is_middle].any(axis=-1), given.any(axis=-1)
    layer.report(
        "assumption",
        in_thirds.any(axis=1),
        tr("the bands are third octaves"),
        tr("Three of them are added up for each octave."),
        code="spectrum-in-thirds",
    )
    if any(has_any(layer, name) for name in np.array(BANDS)[~is_middle]):
        layer.report(
            "warning",
            (has_spectrum & ~in_thirds).any(axis=1),
            tr("of the third octaves, only the middle ones have a power"),
            tr("They are read as whole octaves. If the others are silent, write -99 for them."),
            code="thirds-read-as-octaves",
        )
    for rows, problem in (
        (in_thirds & ~given.all(axis=-1), tr("some third-octave bands have no power")),
        (
            has_spectrum & ~in_thirds & ~given[..., is_middle].all(axis=-1),
            tr("some octave bands have no power"),
        ),
    ):
        if rows.any():
            then = sentences(tr("Those bands are silent."), unused_numbers(layer))
            layer.report("warning", rows.any(axis=1), problem, then, code="spectrum-incomplete")
    octaves = np.nan_to_num(energy).reshape(*has_spectrum.shape, BAND_COUNT, 3).sum(axis=-1)
    return np.where(has_spectrum[..., None], octaves, np.nan)


def _warn_of_weighting_column(layer: Layer, unweighted: Flags) -> None:
    """A data sheet may name the weighting in a column of its own, which is not read."""
    headings = [column for name, column in layer.columns.items() if name.startswith("lw")]
    has_total = has_any(layer, "lw") or has_any(layer, "lw_total")  # the bands are compared with it
    if has_total or not unweighted.any() or any(weighting_of(h) == "Z" for h in headings):
        return
    for column in layer.unused:
        cells = layer.frame[column].astype(str).str.normalize("NFKC").str.strip()
        says_a = cells.str.fullmatch(_A_WEIGHTED) | (
            (cells == "A") & bool(_WEIGHTING_HEADING.search(column))
        )
        layer.report(
            "warning",
            unweighted & says_a.to_numpy(bool, na_value=False),
            tr("the bands are read as unweighted, though '{column}' says A", column=column),
            tr("Add [dB(A)] to their names if they are A-weighted, or else [dB(Z)]."),
            code="spectrum-weighting-doubtful",
        )


def _is_a_weighted(layer: Layer, name: str, periods: Periods) -> Flags:
    """By (feature, period). The heading says so, or the cell does, as in "74 dB(A)"."""
    weighted = np.zeros((len(layer), len(periods)), bool)
    for own, cells in origins(layer, name, periods).items():
        heading = weighting_of(layer.columns.get(own, ""))
        texts = layer.texts(own) if own in layer.columns else [""] * len(layer)
        said = {text: weighting_of(text) or heading for text in set(texts)}
        weighted |= cells & np.array([said[text] == "A" for text in texts], bool)[:, None]
    return weighted


def compare_with_total(
    layer: Layer, name: str, periods: Periods, total: Floats, spectrum: Floats
) -> None:
    """Warn where a spectrum disagrees with the A-weighted `total` that it is scaled to."""
    own = a_weighted(spectrum).sum(axis=-1)
    both = (total > 0) & (own > 0)
    shift = 10 * np.log10(np.where(both, total, np.nan) / np.where(both, own, 1))
    # One spectrum often serves several periods, and then agrees with only one of them.
    differs = both.any(axis=1) & ~((abs(shift) <= _SAME_LEVEL) | (shift > _SHAPE_ONLY)).any(axis=1)
    if not differs.any():
        return
    plain_sum = np.where(both, spectrum.sum(axis=-1), np.nan) / np.where(both, total, 1)
    is_plain_sum = (abs(10 * np.log10(plain_sum[differs])) <= _SAME_LEVEL).any()
    column = called_by_period(layer, name, periods)
    layer.report(
        "warning",
        differs,
        tr(
            "the A-weighted sum of the bands differs from {column} by up to {difference:.1f} dB",
            column=column,
            difference=np.nanmax(abs(shift[differs])),
        ),
        sentences(
            tr("The bands are scaled to {column}.", column=column),
            tr(
                "Their plain sum agrees with it. If they are A-weighted, add [dB(A)] to their "
                "names. If the total is unweighted, leave it out."
            )
            if is_plain_sum
            else "",
        ),
        code="spectrum-total-mismatch",
    )
