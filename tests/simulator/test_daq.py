import numpy as np
import pytest

from sensor_models.errors import InputError
from simulator.daq import Daq, Digitiser

CLOCK = np.arange(200_000) / 1e6


def read(daq, volts=0.0, limits=None, pieces=1):
    digitiser = Digitiser(daq, 0.0, 1.0, limits, np.random.SeedSequence(5))
    signal = np.broadcast_to(volts, CLOCK.shape)
    chunks = zip(np.array_split(signal, pieces), np.array_split(CLOCK, pieces), strict=True)
    samples = np.concatenate([digitiser.convert(*chunk) for chunk in chunks])
    return samples * digitiser.scale + digitiser.offset


def test_noise_offset_and_drift_have_the_stated_sizes():
    volts = read(Daq(noise=2e-3, offset=0.03, drift=0.1))
    line = np.polyfit(CLOCK, volts, 1)
    assert line == pytest.approx([0.1, 0.03], rel=5e-3)
    assert np.std(volts - np.polyval(line, CLOCK)) == pytest.approx(2e-3, rel=0.01)


def test_hum_is_one_line_at_the_mains_frequency():
    spectrum = np.abs(np.fft.rfft(read(Daq(hum=0.01, hum_frequency=60.0, bits=None)))) * 2 / len(CLOCK)
    assert spectrum[12] == pytest.approx(0.01)
    assert np.delete(spectrum, 12).max() < 1e-12


def test_coloured_noise_forgets_at_its_corner_frequency():
    volts = read(Daq(coloured_noise=1e-3, noise_corner=1e6 / (2 * np.pi * 10), bits=None))
    assert np.std(volts) == pytest.approx(1e-3, rel=0.03)
    assert np.corrcoef(volts[10:], volts[:-10])[0, 1] == pytest.approx(np.exp(-1), abs=0.03)


def test_spikes_come_at_the_stated_rate():
    volts = read(Daq(spike_rate=5e3, spike_height=0.5, bits=None))
    assert set(volts) == {-0.5, 0.0, 0.5}
    assert np.count_nonzero(volts) == pytest.approx(1000, rel=0.1)


def test_the_converter_rounds_and_clips():
    ramp = np.linspace(-1, 1, len(CLOCK))
    volts = read(Daq(bits=8, full_scale=0.5), ramp)
    assert len(np.unique(volts)) == 256
    assert np.abs(volts - ramp.clip(-0.5, 0.5)).max() == pytest.approx(0.5 / 255, rel=0.01)


def test_the_amplifier_clips_at_the_rigs_limits():
    volts = read(Daq(), np.linspace(-1, 1, len(CLOCK)), limits=(-0.2, 0.7))
    assert (volts.min(), volts.max()) == pytest.approx((-0.2, 0.7))


def test_samples_do_not_depend_on_the_chunks():
    daq = Daq(noise=1e-3, coloured_noise=1e-3, hum=1e-3, drift=0.1, spike_rate=100)
    assert np.array_equal(read(daq), read(daq, pieces=37))


@pytest.mark.parametrize("fault", [{"bits": 1}, {"noise": -1.0}, {"sample_rate": 0.0}, {"full_scale": 0.0}])
def test_impossible_settings_are_refused(fault):
    with pytest.raises(InputError):
        Daq(**fault)
