"""What is known of where a layer's flows come from."""

from typing import NamedTuple

import numpy as np

from noisemap.arrays import Flags, Floats

# "given" is a flow in the user's layer, of which we do not know how it was found.
FLOW_SOURCES = ("counted", "carried", "assumed", "given")


class CountedFlows(NamedTuple):
    """What the counting stations give, with a row for each line."""

    flow: Floats  # by (line, period, category) [1/h]; NaN where no station reaches
    has_mix: Flags  # its station tells the vehicle categories apart
    counted: Flags  # a station is on it; the other lines' flows are carried
    station: np.ndarray  # the station's id, or ""
    error: Floats  # on counted lines, of the flow that it would get without its station [dB]


class FlowOrigin(NamedTuple):
    source: np.ndarray  # one of FLOW_SOURCES for each feature
    counts: CountedFlows | None = None

    def with_counts(self, flow: Floats) -> Floats:
        """The layer's flows, replaced by the stations'. A bare total keeps the road's own mix."""
        if self.counts is None:
            return flow
        counted, own = self.counts.flow, flow.sum(axis=-1, keepdims=True)
        scaled = flow / np.where(own > 0, own, 1) * counted.sum(axis=-1, keepdims=True)
        replaced = np.where(self.counts.has_mix[:, None, None] | (own == 0), counted, scaled)
        return np.where(np.isnan(counted), flow, replaced)
