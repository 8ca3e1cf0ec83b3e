"""What every source model returns. One that knows more, such as traffic, returns a subclass."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from noisemap.arrays import Floats
from noisemap.emitters import Emitters
from noisemap.layers.layer import Layer
from noisemap.sources.periodic import Context


@dataclass(frozen=True)
class ModelledLayer:
    """`emitters` are by the study's periods. A subclass says where it keeps the layer's own."""

    layer: Layer
    context: Context  # with the periods that the layer was modelled in
    emitters: Emitters
    # The calibration's factor on each feature's power. `emitters` include it.
    correction: Floats | None = field(default=None, kw_only=True)

    def calibrated(self, correction: Floats) -> Self:
        """With a calibration, which is applied once: a factor for each feature."""
        power = self.emitters.power * correction[self.emitters.feature, None, None]
        return replace(self, emitters=replace(self.emitters, power=power), correction=correction)

    @property
    def gain(self) -> Floats:
        """The calibration's factor for each emitter, for a power that is worked out later."""
        if self.correction is None:
            return np.ones(len(self.emitters))
        return self.correction[self.emitters.feature]
