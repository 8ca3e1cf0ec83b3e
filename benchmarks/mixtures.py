"""The errors of `dose --mix` against signals that are mixed: python benchmarks/mixtures.py"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import soundfile
from scipy import signal

import noisemap

RATE, SECONDS = 8000, 15
NAMES = ["Leq", "Lmean", "Lstd", "NPL"]


def vehicle(rng):
    """Coloured noise that passes by, swells or holds steady, at a level within 20 dB."""
    time = np.arange(RATE * SECONDS) / RATE
    noise = signal.lfilter([1], [1, -rng.uniform(0.5, 0.95)], rng.normal(size=len(time)))
    passing = 1 / np.hypot(1, (time - rng.uniform(3, 12)) / rng.uniform(1, 4))
    swell = np.sin(2 * np.pi * (time / rng.uniform(2, 10) + rng.random()))
    sound = noise * (passing, 10 ** (rng.uniform(2, 8) * swell / 20), 1)[rng.integers(3)]
    return sound / sound.std() * 10 ** (rng.uniform(-50, -30) / 20)


def mixture_errors(folder, components, count, seed=0):
    """Estimated minus true, a row for each mixture."""
    rng, rows = np.random.default_rng(seed), []
    paths = [Path(folder, f"{i}.wav") for i in range(components + 1)]
    for _ in range(count):
        parts = [vehicle(rng) for _ in range(components)]
        for path, sound in zip(paths, [*parts, sum(parts)], strict=True):
            soundfile.write(path, sound, RATE, "FLOAT")
        estimate = noisemap.dose(paths[:-1], weighting="B", full_scale=110, mix=True).mixture
        true = noisemap.dose(paths[-1], weighting="B", full_scale=110).indices.iloc[0]
        errors = {name: estimate[name] - true[name] for name in NAMES}
        rows.append(errors | {"NPL %": 100 * errors["NPL"] / true["NPL"]})
    return pd.DataFrame(rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for components in (2, 3, 5):
            errors = mixture_errors(folder, components, 100)
            figures = {
                "bias": errors.mean(),
                "mean": errors.abs().mean(),
                "worst": errors.abs().max(),
            }
            print(f"{components} components, 100 mixtures [dB]\n{pd.DataFrame(figures).round(2)}")
