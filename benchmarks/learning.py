"""The errors of `fit` on measurements that it has not seen: python benchmarks/learning.py"""

import time
from pathlib import Path
from warnings import simplefilter

import numpy as np
import pandas as pd

import noisemap

DATA = Path(__file__).parents[1] / "data"
FEATURES = ["flow_veh_h", "distance_m"]


def errors(train, test, target, **options):
    fitted = noisemap.fit(train, target, FEATURES, **options)
    return fitted.kind, noisemap.predict(fitted, test)[f"{target}_predicted"] - test[target]


def g320():
    odd, even = (pd.read_csv(DATA / "g320" / f"{name}.csv") for name in ("odd", "even"))
    print("G320: trained on the odd periods; mean absolute error on the even ones [dB]")
    for model, seeds in (("loglinear", 1), ("kunming", 1), ("network", 5), ("auto", 5)):
        for seed in range(seeds):
            started = time.process_time()
            _, error = errors(odd, even, "leq_measured", group="period", model=model, seed=seed)
            seconds = time.process_time() - started
            print(f"  {model}, seed {seed}: {error.abs().mean():.2f} ({seconds:.1f} s)", flush=True)


def tokyo():
    table = pd.read_csv(DATA / "measured" / "tokyo.csv")
    found, chosen = {model: {} for model in ("loglinear", "kunming", "network", "auto")}, []
    started = time.process_time()
    for name, test in table.groupby("municipality"):
        train = table.drop(test.index)
        kind, found["auto"][name] = errors(train, test, "leq", group="municipality")
        chosen.append(kind)
        for model in ("loglinear", "kunming", "network"):
            found[model][name] = (
                found["auto"][name]
                if model == kind
                else errors(train, test, "leq", group="municipality", model=model)[1]
            )
    print(f"Tokyo: one municipality left out at a time ({time.process_time() - started:.0f} s)")
    for model, parts in found.items():
        print(f"  {model}: RMSE {rms(pd.concat(parts.values())):.3f} dB")
    loss = pd.Series({n: rms(e) - rms(found["loglinear"][n]) for n, e in found["network"].items()})
    print(f"  auto chose {pd.Series(chosen).value_counts().to_dict()}")
    print(f"  the network loses to log-linear in {(loss > 0).sum()} of {len(loss)}, most in")
    print(f"  {loss.nlargest(3).round(2).to_dict()}")


def rms(error):
    return np.sqrt((error**2).mean())


if __name__ == "__main__":
    simplefilter("ignore", UserWarning)  # some held-out rows are outside the range of the others
    g320()
    tokyo()
