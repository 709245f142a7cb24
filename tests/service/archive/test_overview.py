import numpy as np
import pytest

from service.archive.overview import LONGEST_WITHOUT_OVERVIEW
from service.archive.raw import RawChannel
from service.archive.reading import open_shot
from tests.support.archives import seal


@pytest.mark.parametrize("length", [5000, LONGEST_WITHOUT_OVERVIEW + 777])
def test_extremes_are_those_of_the_samples(tmp_path, length):
    random = np.random.default_rng(2)
    samples = random.integers(-30000, 30000, length, np.int16)
    channel = RawChannel(name="CH1", samples=samples, sample_rate=1e6, scale=-0.5, gaps=[(300, 900)])
    record = open_shot(seal(tmp_path, channel)).raw("CH1")
    values = samples * -0.5
    values[300:900] = np.nan
    windows = [(0, length, 100), (1, length - 1, 1), (255, 1030, 1), (290, 910, 700), (-5, 10**9, 7)]
    for start, stop, bins in windows + [(*sorted(random.integers(0, length, 2)), 50) for _ in range(10)]:
        edges, low, high = record.extremes(start, stop, bins)
        assert (edges[0], edges[-1]) == (max(start, 0), min(stop, length))
        assert len(low) == min(bins, edges[-1] - edges[0])
        np.testing.assert_array_equal(low, np.fmin.reduceat(values[: edges[-1]], edges[:-1]))
        np.testing.assert_array_equal(high, np.fmax.reduceat(values[: edges[-1]], edges[:-1]))
