"""Gauges, and records of them whose true flux is known, made without the filters under test."""

import math

import numpy as np

from dsp.reduction import reduce
from sensor_models.channel import Channel
from sensor_models.laplace import step_response
from sensor_models.library import LIBRARY
from sensor_models.response import true_impedance
from sensor_models.sensors import Altp, Thermometer, ThinFilm
from sensor_models.stack import Layer
from tests.support import gauges

RATE = 1e6
OFFSET = 0.03

MACOR_EFFUSIVITY = math.sqrt(1.46 * 2520 * 790)
FILM = Channel(sensor=ThinFilm(volts_per_kelvin=0.0024, backing=(Layer(LIBRARY["macor"]),)), gain=20.0)
FILM_VOLTS_PER_KELVIN = 0.048

PLATE = Channel(sensor=gauges.PLATE, gain=20.0)
PLATE_WARM_THROUGH = gauges.WARM_THROUGH

ALTP = Channel(sensor=Altp(responsivity=1e-8, rise_time=2e-6), gain=100.0)

STEEL = LIBRARY["stainless-steel"]
BURIED = Channel(sensor=Thermometer(cover=(Layer(STEEL, 2e-3),), backing=(Layer(STEEL),)))


def since(start, count, rate=RATE):
    """Seconds since the position `start`, at each sample; zero before it."""
    return np.maximum(np.arange(count) - start, 0.0) / rate


def film_step(flux, start, count, rate=RATE):
    """Volts of `FILM` above its offset, in closed form: ΔT = 2q√(t/π)/e."""
    return FILM_VOLTS_PER_KELVIN * 2 * flux * np.sqrt(since(start, count, rate) / math.pi) / MACOR_EFFUSIVITY


def power_law(channel, flux, start, count, power=0.0, rate=RATE):
    """Volts above the offset under q = flux·(t·rate)^power, from the Laplace domain, electronics included."""
    impedance = true_impedance(channel.sensor, channel.ambient_temperature)

    def transfer(s):
        coupling = s / (s + math.tau * (channel.ac_coupling or 0))
        lag = 1 + s / (math.tau * (channel.amplifier_bandwidth or math.inf))
        return impedance(s) * coupling / lag * math.gamma(1 + power) * (rate / s) ** power

    signal = flux * step_response(transfer, since(start, count, rate))
    return channel.gain * channel.sensor.volts(signal, channel.ambient_temperature)


def noise(deviation, count, seed=0, memory=0.0):
    """Gaussian noise; with `memory` (in samples) it has passed a one-pole low-pass."""
    spare = math.ceil(10 * memory)
    white = np.random.default_rng(seed).standard_normal(count + spare)
    if memory:
        taps = np.exp(-np.arange(spare + 1) / memory)
        white = np.convolve(white, taps / np.linalg.norm(taps), "valid")
    return deviation * white


def quantised(volts, step):
    return np.round(volts / step) * step


def reduced(volts, channel=FILM, rate=RATE, **options):
    return reduce(OFFSET + volts, rate, channel, **options)


def flagged(result, flag):
    """The samples that carry a flag."""
    return np.flatnonzero(result.flags & flag)
