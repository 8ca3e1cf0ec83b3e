"""The design index of the paper on the Heda interchange: ∫ u dl, with u = 10^(L/10) of a vehicle.

It ranks designs. It is not a sound level at any place.
"""

import numpy as np

from noisemap.arrays import Floats
from noisemap.messages import tr
from noisemap.sources.pass_by import FIVE_CLASSES
from noisemap.sources.profiles import SpeedProfile

# u = α v² + β v + χ, as table 2 prints them.
QUADRATICS = {
    "small": (7589.6, -273184.0, 4e6),
    "medium": (100746.0, -6e6, 8e7),
    "large": (46174.0, -1e6, 2e7),
    "extra large": (288873.0, -1e7, 2e8),
    "motorcycle": (43587.0, -2e6, 4e7),
}


_CLASS_NAMES = {
    "small": tr("small vehicles"),
    "medium": tr("medium vehicles"),
    "large": tr("large vehicles"),
    "extra large": tr("extra large vehicles"),
    "motorcycle": tr("motorcycles"),
}


class NegativeEnergy(ValueError):
    """A printed quadratic is 0 or less at one of the speeds. The message says which."""


def piece_energies(profile: SpeedProfile, category: int, quadratic: bool) -> Floats:
    """∫ u dl over each piece, for one vehicle of one of our categories."""
    kind = FIVE_CLASSES[category]
    if not quadratic:
        return profile.integrals(kind.energy)
    roots = np.roots(QUADRATICS[kind.name])
    if np.isreal(roots).all():
        (low, high), (slowest, fastest) = np.sort(roots.real), profile.speed_ranges()
        if ((slowest <= high) & (fastest >= low)).any():
            raise NegativeEnergy(
                tr(
                    "{vehicles} from {low:.1f} to {high:.1f} km/h",
                    vehicles=_CLASS_NAMES[kind.name],
                    low=low,
                    high=high,
                )
            )
    return quadratic_integrals(profile, *QUADRATICS[kind.name])


def quadratic_integrals(profile: SpeedProfile, alpha: float, beta: float, chi: float) -> Floats:
    """∫ (α v² + β v + χ) dl over each piece, in closed form."""
    if profile.squared:
        a, b = profile.end_speeds()
        mean_square, mean = (a * a + b * b) / 2, 2 / 3 * (a * a + a * b + b * b) / (a + b)
        return (alpha * mean_square + beta * mean + chi) * np.diff(profile.limits)
    e, f, g = profile.terms.T
    quartic = (  # equations 9 to 13, from the constant up
        alpha * g**2 + beta * g + chi,
        2 * alpha * f * g + beta * f,
        alpha * f**2 + 2 * alpha * e * g + beta * e,
        2 * alpha * e * f,
        alpha * e**2,
    )
    return np.sum([m * np.diff(profile.limits**n) / n for n, m in enumerate(quartic, 1)], axis=0)
