import json

import numpy as np
import pytest

from shockflux import InputError, Stream, reduce
from tests.support.gauges import ALTP, COAX, FILM, PLATE, channel, clock, film_volts

VOLTS = film_volts(clock(200, 50))
BAD_SETTINGS = [
    *(("sample_rate", rate) for rate in (0, -1e6, np.nan, np.inf, "1e6", None, True, [1e6])),
    *(("channel", each) for each in ("CH1", None, PLATE)),
    *(("baseline", each) for each in ("mean", np.nan, (1, 0), [1, 2, 3], ("a", "b"), {}, True)),
    *(("model", model) for model in ("Layered", "", 3)),
]
BAD_VOLTS = [np.ones((2, 50)), 1.0, None, "volts", ["1", "2"], [1j, 2j], [[1], [1, 2]], [True, False]]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *BAD_SETTINGS,
        *(("volts", each) for each in BAD_VOLTS),
        ("t0", np.nan),
        ("t0", "0"),
        ("baseline", (1, 2)),
    ],
)
def test_reduce_names_the_bad_argument(name, value):
    with pytest.raises(InputError, match=name):
        reduce(**{"volts": VOLTS, "sample_rate": 1e6, "channel": channel(), name: value})


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *BAD_SETTINGS,
        ("noise", -1.0),
        ("noise", "2 mV"),
        ("limits", 5.0),
        ("limits", (1, -1)),
        ("limits", "ab"),
    ],
)
def test_stream_names_the_bad_argument(name, value):
    with pytest.raises(InputError, match=name):
        Stream(**{"channel": channel(), "sample_rate": 1e6, name: value})


def test_a_refused_call_leaves_the_stream_as_it_was():
    stream = Stream(channel(FILM), 1e6, "first")
    stream.push(VOLTS[:100])
    for arguments in [*((each,) for each in BAD_VOLTS), (VOLTS, 0), (VOLTS, "1"), (VOLTS, 1, np.nan)]:
        with pytest.raises(InputError):
            stream.push(*arguments)
    for arguments in [("auto",), (np.nan,), (0.0, -1.0)]:
        with pytest.raises(InputError):
            stream.rezero(*arguments)
    np.testing.assert_allclose(stream.push(VOLTS[100:]), 1e5, rtol=1e-4)


def test_an_interval_given_for_the_rate_is_caught():
    with pytest.raises(InputError, match=r"time between samples, give 1e\+06"):
        reduce(VOLTS, 1e-6, channel())


@pytest.mark.parametrize("volts", [[], [np.nan] * 9, [np.inf, np.nan]])
def test_a_record_needs_a_known_sample(volts):
    with pytest.raises(InputError, match=r"channel CH1 has no .*sample"):
        reduce(volts, 1e6, channel())


def test_a_model_that_cannot_describe_the_gauge_is_refused():
    with pytest.raises(InputError, match="never reaches a steady state"):
        reduce(VOLTS, 1e6, channel(FILM), model="steady")


def test_numpy_numbers_serve_as_arguments():
    result = reduce(VOLTS, np.array(1e6), channel(FILM), t0=np.float32(-5e-5), baseline=np.array([-1, -1e-5]))
    assert result.heat_flux[-1] == pytest.approx(1e5, rel=1e-4)


EVERYTHING = {
    "remove_drift": True,
    "remove_hum": 50.0,
    "remove_spikes": True,
    "bandwidth": 1e4,
    "zero_phase": True,
}


@pytest.mark.parametrize(
    "settings", [channel(), channel(ALTP), channel(COAX, **EVERYTHING), channel(FILM, future_samples=5)]
)
def test_awkward_records_give_a_whole_result(settings):
    rng = np.random.default_rng(0)
    for count in (1, 2, 3, 5, 9, 17, 70):
        ramp, holes = np.arange(count), np.where(rng.random(count) < 0.5, np.nan, 1.0)
        holes[-1] = 1.0
        for volts in (0 * ramp, ramp, 1e12 * (-1) ** ramp, ramp * holes, 1e-200 * rng.random(count)):
            result = reduce(volts, 1e6, settings)
            assert {len(values) for values in result.arrays.values()} == {count}
            np.testing.assert_array_equal(np.isnan(result.heat_flux), result.flags & 64 > 0)
            json.dumps(result.summary.as_dict(), allow_nan=False)
