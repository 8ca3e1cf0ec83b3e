"""Sources whose sound power the user gives: points, lines and areas."""

import numpy as np
import shapely

from noisemap.acoustics.bands import a_weighted
from noisemap.acoustics.periods import Periods
from noisemap.arrays import Flags, Floats
from noisemap.emitters import Emitters
from noisemap.layers.geometry import AREA, LINE, refuse_multipoints
from noisemap.layers.layer import Layer
from noisemap.layers.vertical import source_vertical
from noisemap.messages import tr
from noisemap.sources.cnossos_road import car_spectrum
from noisemap.sources.periodic import Context, has_any, refuse_gaps
from noisemap.sources.shapes import Aim, extent, read_aim, spread_power
from noisemap.sources.spectra import BANDS, compare_with_total, read_energy, read_spectrum

_HEIGHT = 1.0  # [m]


def given_emitters(layer: Layer, context: Context) -> Emitters:
    refuse_multipoints(layer)
    power = _power(layer, context.periods)
    vertical = source_vertical(layer, context.terrain, _HEIGHT)
    azimuth, directivity = read_aim(layer)
    even = np.isnan(directivity[:, 0])
    layer.report(
        "warning",
        even & ~np.isnan(azimuth),
        tr("there is an azimuth but no 'directivity'"),
        tr("They radiate equally in all directions."),
        code="azimuth-without-directivity",
    )
    layer.stop_if_refused()
    aim = Aim(np.where(even, np.nan, azimuth), np.nan_to_num(directivity))
    return spread_power(layer, vertical, power, aim)


def _power(layer: Layer, periods: Periods) -> Floats:
    """The sound power [pW] by (feature, period, band): of a point, per metre or per m²."""
    present = [name for name in ("lw", "lw_total", *BANDS) if has_any(layer, name)]
    if not present:
        layer.refuse_missing(
            tr("the sound power"), tr("Add 'lw' in dB(A), or lw_63 to lw_8000 in dB.")
        )
        layer.stop_if_refused()
    spectrum = read_spectrum(layer, periods)
    each, total = read_energy(layer, "lw", periods), read_energy(layer, "lw_total", periods)
    layer.stop_if_refused()

    has_spectrum: Flags = ~np.isnan(spectrum).all(axis=-1)
    level = np.where(np.isnan(each), total / extent(layer)[:, None], each)
    remedy = tr("Give the sound power in dB, or -99 where the source is off.")
    refuse_gaps(layer, np.isnan(level) & ~has_spectrum, present[0], periods, remedy)
    layer.report(
        "error",
        (~np.isnan(each + total)).any(axis=1),
        tr("both 'lw' and 'lw_total' are given"),
        tr("Keep one."),
        code="power-given-twice",
    )
    layer.report(
        "assumption",
        (~has_spectrum).any(axis=1),
        tr("there is no spectrum"),
        tr("The A-weighted power is given the spectrum of a CNOSSOS-EU car at 30 km/h."),
        code="spectrum-assumed",
    )
    compare_with_total(layer, "lw", periods, each, spectrum)
    # Beside the power of a whole line or area, the bands may be for the whole or for a part of it.
    whole = np.where(extent(layer)[:, None] == 1, total, np.nan)
    compare_with_total(layer, "lw_total", periods, whole, spectrum)
    layer.report(
        "assumption",
        (has_spectrum & ~np.isnan(level)).any(axis=1),
        tr("there is an A-weighted power as well as a spectrum"),
        tr("The spectrum is scaled to that power."),
        code="spectrum-scaled",
    )
    for dimension, problem in (
        (LINE, tr("the power is read as per metre")),
        (AREA, tr("the power is read as per square metre")),
    ):
        rows = (shapely.get_dimensions(layer.shapes) == dimension) & np.isnan(total).any(axis=1)
        then = tr("For the power of the whole shape, use 'lw_total'.")
        layer.report("assumption", rows, problem, then, code="power-per-unit")

    spectrum = np.where(has_spectrum[..., None], np.nan_to_num(spectrum), car_spectrum())
    own_level = np.maximum(a_weighted(spectrum).sum(axis=-1), np.finfo(float).tiny)
    return spectrum / own_level[..., None] * np.where(np.isnan(level), own_level, level)[..., None]
