"""Absorption of sound by the air."""

import numpy as np

from noisemap.arrays import Floats

STANDARD_PRESSURE_KPA = 101.325
_EXACT_MIDBANDS_HZ = 1000 * 10 ** (0.3 * np.arange(-4, 4))


def air_absorption(
    temperature: float, humidity: float, pressure: float = STANDARD_PRESSURE_KPA
) -> Floats:
    """Attenuation in each octave band [dB/km], after ISO 9613-1:1993.

    From the temperature [°C], relative humidity [%] and pressure [kPa].
    """
    kelvin = temperature + 273.15
    theta = kelvin / 293.15
    atmospheres = pressure / STANDARD_PRESSURE_KPA
    vapour = humidity / atmospheres * 10 ** (4.6151 - 6.8346 * (273.16 / kelvin) ** 1.261)
    oxygen_hz = atmospheres * (24 + 40400 * vapour * (0.02 + vapour) / (0.391 + vapour))
    nitrogen_hz = (
        atmospheres * theta**-0.5 * (9 + 280 * vapour * np.exp(-4.170 * (theta ** (-1 / 3) - 1)))
    )
    squared = _EXACT_MIDBANDS_HZ**2
    classical = 1.84e-11 * theta**0.5 / atmospheres
    oxygen = 0.01275 * np.exp(-2239.1 / kelvin) / (oxygen_hz + squared / oxygen_hz)
    nitrogen = 0.1068 * np.exp(-3352 / kelvin) / (nitrogen_hz + squared / nitrogen_hz)
    return 8686 * squared * (classical + theta**-2.5 * (oxygen + nitrogen))
