import numpy as np
import pytest

from sensor_models.errors import InputError
from tests.support.bare_frames import START_NS, frames, record

RAMP = np.arange(100_000, dtype=np.int32)


def streamed(bench, **header):
    bench.engine.set_armed(False, 0.0)
    bench.send(frames({"A": RAMP, "B": -RAMP}, 5000, last=False, **header))
    return bench


def capture(bench, last=None, at=None):
    bench.finish(bench.engine.capture(last, at))
    return bench.shots[-1]


def test_last_ends_at_the_newest_sample(bench):
    shot = capture(streamed(bench), last=0.03)
    np.testing.assert_array_equal(shot.samples["B"], -RAMP[70_000:])
    assert (shot.raw.whole, shot.raw.origin, shot.channels["A"].t0, shot.notes) == (
        True,
        "capture",
        -1e-3,
        "",
    )


def test_at_takes_the_rigs_window_or_a_stated_one(bench):
    at = START_NS / 1e9 + 0.05
    np.testing.assert_array_equal(capture(streamed(bench), at=at).samples["A"], RAMP[49_000:52_000])
    np.testing.assert_array_equal(capture(bench, last=0.02, at=at).samples["A"], RAMP[40_000:60_000])


def test_asking_for_more_than_the_buffer_holds_gives_all_of_it_with_no_gap(benches):
    shot = capture(streamed(benches(buffer_bytes=200_000)), last=30)
    held = len(shot.samples["A"])
    assert 20_000 <= held <= 35_000
    np.testing.assert_array_equal(shot.samples["A"], RAMP[-held:])
    assert shot.raw.whole
    assert "of the 30 s asked for" in shot.notes


def test_a_hole_in_the_buffer_is_a_gap(bench):
    sent = frames({"A": RAMP * 0}, 5000, last=False)
    bench.send(sent[:17] + sent[18:])
    shot = capture(bench, last=0.03)
    assert (shot.channels["A"].gaps, shot.raw.whole) == ([(15_000, 20_000)], False)
    assert "B has no samples" in shot.notes


def test_at_finds_an_earlier_stream(bench):
    streamed(bench).send(frames({"A": RAMP * 0}, 50_000, stream=8, start_ns=START_NS + 10**9))
    assert capture(bench, at=START_NS / 1e9 + 0.05).samples["A"][0] == 49_000


def test_with_no_daq_clock_a_moment_is_found_by_arrival(bench):
    shot = capture(streamed(bench, start_ns=0), at=bench.wall_ns / 1e9 - 0.02)
    assert (shot.samples["A"][0], shot.raw.trigger_ns) == (79_000, None)
    assert "clock is not set" in shot.notes


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({}, "say what to capture"),
        ({"last": 0.0}, "above zero"),
        ({"last": float("nan")}, "above zero"),
        ({"at": float("inf")}, "Unix time"),
        ({"at": 1e9}, "it reaches from 2023-11-14T22:13:20"),
    ],
)
def test_what_cannot_be_captured_is_explained(bench, asked, message):
    with pytest.raises(InputError, match=message):
        capture(streamed(bench), **asked)


def test_triggered_records_leave_nothing_to_capture(bench):
    bench.send(record({"A": RAMP}, 50_000))
    with pytest.raises(InputError, match="no continuous stream"):
        capture(bench, last=1.0)
