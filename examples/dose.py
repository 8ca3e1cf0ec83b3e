"""Make up six recordings of passing vehicles, and estimate the sound of three at once."""

from pathlib import Path

import numpy as np
import soundfile

import noisemap

RATE = 8000
folder = Path("out/sounds")
folder.mkdir(parents=True, exist_ok=True)
random, time = np.random.default_rng(0), np.arange(15 * RATE) / RATE

files = [folder / f"vehicle-{number}.wav" for number in range(1, 7)]
for file in files:
    nearness = 1 / np.hypot(1, (time - random.uniform(4, 11)) / random.uniform(0.5, 5))
    soundfile.write(file, random.normal(0, random.uniform(0.01, 0.05), len(time)) * nearness, RATE)

result = noisemap.dose(files[:3], full_scale=110, mix=True)
print(result.indices.round(1).to_string())
print("Together: {Leq:.1f} dB(A), most of it from {dominant}.".format(**result.mixture))
