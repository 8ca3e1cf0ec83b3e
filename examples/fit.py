"""Learn the levels beside a highway from half of its measurements, and predict the other half."""

from pathlib import Path

import noisemap

DATA = Path(__file__).parents[1] / "data" / "g320"

fitted = noisemap.fit(DATA / "odd.csv", "leq_measured", "flow_veh_h,distance_m", group="period")
print(fitted.errors)
fitted.save("out/g320.json")

table = noisemap.predict(fitted, DATA / "even.csv")
error = (table.leq_measured_predicted - table.leq_measured).abs().mean()
print(f"The {fitted.kind} model is off by {error:.2f} dB on the even periods.")
