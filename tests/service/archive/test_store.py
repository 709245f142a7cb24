import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from sensor_models.errors import InputError
from service.archive import arrays, catalogue, numbering
from service.archive.raw import RawChannel
from service.archive.reading import open_shot
from service.archive.store import Archive
from service.archive.verifying import find_damage
from tests.support.archives import digests, flip_byte, make_rig, raw_shot, seal, step_channel

RIG = make_rig()


def counts(samples, first=0, name="CH1", **named):
    named = {"sample_rate": 1e6, "t0": first * 1e-6, "stream_id": 7, **named}
    return RawChannel(name=name, samples=np.asarray(samples, np.int16), first_index=first, **named)


@pytest.mark.parametrize("dtype", ["int16", "int32", "float32", "float64"])
@pytest.mark.parametrize("length", [0, 1, 1000, arrays.CHUNK_LENGTH, 2 * arrays.CHUNK_LENGTH + 3])
def test_samples_come_back_as_received(tmp_path, dtype, length):
    samples = (np.random.default_rng(1).normal(size=length) * 3000).astype(dtype)
    sent = RawChannel(name="CH1", samples=samples, sample_rate=2e6, t0=-1e-3, scale=1e-4, offset=0.5)
    record = open_shot(seal(tmp_path, sent)).raw("CH1")
    assert record.samples.dtype == dtype
    assert np.array_equal(record.samples, samples)
    assert np.array_equal(record.volts, samples.astype(float) * 1e-4 + 0.5)
    assert np.array_equal(record.time, -1e-3 + np.arange(length) / 2e6)
    assert np.array_equal(record[5 : length - 1], record.volts[5 : length - 1])


@pytest.mark.parametrize("rails", [(), (-32768,), (32767,), (-32768, 32767)])
def test_gaps_are_told_from_samples_at_the_rails(tmp_path, rails):
    samples = [1, 0, 0, 4, *rails]
    shot = open_shot(seal(tmp_path, counts(samples, gaps=[(1, 3)])))
    record = shot.raw("CH1")
    np.testing.assert_array_equal(record.volts, [1, np.nan, np.nan, 4, *rails])
    assert record.samples.tolist() == [1, None, None, 4, *rails]
    assert (record.gaps, record.limits, shot.complete) == ([(1, 3)], (-32768, 32767), False)


def test_shots_are_numbered_in_turn_and_a_key_is_sealed_once(tmp_path):
    archive = Archive(tmp_path, "tube1")
    assert [archive.seal(raw_shot(key=key), RIG) for key in "abab"] == [1, 2, 1, 2]
    assert Archive(tmp_path, "tube1").seal(raw_shot(key="b"), RIG) == 2
    assert archive.path(2) == tmp_path / "tube1" / "shot-000002.zarr"


def test_writers_side_by_side_share_no_number_and_skip_none(tmp_path):
    writers = [Archive(tmp_path, "tube1") for _ in range(3)]

    def seal_all(archive):
        return [archive.seal(raw_shot(counts([key]), key=str(key)), RIG) for key in range(6)]

    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(seal_all, writers)) == [[1, 2, 3, 4, 5, 6]] * 3


@pytest.mark.parametrize("restarted", [False, True])
def test_the_number_of_a_deleted_shot_is_not_used_again(tmp_path, restarted):
    archive = Archive(tmp_path, "tube1")
    for key in "ab":
        archive.seal(raw_shot(key=key), RIG)
    shutil.rmtree(archive.path(2))
    archive = Archive(tmp_path, "tube1") if restarted else archive
    assert archive.find("b") is None
    assert archive.seal(raw_shot(key="c"), RIG) == 3


def test_numbers_and_keys_outlast_the_bookkeeping_folder(tmp_path):
    first = seal(tmp_path, key="a")
    shutil.rmtree(first.parent / ".shockflux")
    assert [seal(tmp_path, key=key).name for key in "ab"] == ["shot-000001.zarr", "shot-000002.zarr"]


def test_sealing_does_not_list_the_archive_again(tmp_path, monkeypatch):
    archive = Archive(tmp_path, "tube1")
    archive.seal(raw_shot(key="a"), RIG)
    seal(tmp_path, key="from another process")
    for module in (catalogue, numbering):
        monkeypatch.setattr(module, "shot_numbers", None)
    assert [archive.seal(raw_shot(key=key), RIG) for key in ("b", "from another process")] == [3, 2]


@pytest.mark.parametrize("name", ["..", "../out", "a/b", "a\\b", "/abs", "", ".hidden", "a\n", "x" * 65])
def test_no_name_leaves_the_archive(tmp_path, name):
    with pytest.raises(InputError, match="cannot be used as a name"):
        Archive(tmp_path / "archive", name)
    with pytest.raises(InputError, match="cannot be used as a name"):
        seal(tmp_path / "archive", step_channel(name))
    assert [path.name for path in tmp_path.iterdir()] == ["archive"]
    assert [path.name for path in (tmp_path / "archive" / "tube1").iterdir()] == [".shockflux"]


def test_rigs_that_differ_only_in_case_are_refused(tmp_path):
    seal(tmp_path)
    with pytest.raises(InputError, match="Windows and macOS"):
        Archive(tmp_path, "TUBE1")


def test_a_temperature_channel_is_not_labelled_as_volts(tmp_path):
    probe = '[sensors.t]\nkind = "temperature"\nunit = "degC"\nbacking = [{ material = "macor" }]\n'
    rig = make_rig(extra=probe + '[channels.T1]\nsensor = "t"\n[channels.T2]\nsensor = "t"\ngain = 0.01\n')
    shot = open_shot(seal(tmp_path, *map(step_channel, ["CH1", "T1", "T2", "stranger"]), rig=rig))
    assert [shot.raw(name).unit for name in shot.channels] == ["V", "degC", "V", "V"]


def test_late_samples_fill_gaps_extend_the_record_and_leave_raw_alone(tmp_path):
    path = seal(tmp_path, counts([2, 0, 0, 5], 2, gaps=[(1, 3)], complete=False), channel_count=2)
    archive, sealed = Archive(tmp_path, "tube1"), digests(path / "raw")
    assert archive.add_late(1, [counts([0, 1, 99, 3], complete=False)])
    record = open_shot(path).raw("CH1")
    assert (record.samples.tolist(), record.gaps, record.t0) == ([0, 1, 2, 3, None, 5], [(4, 5)], 0.0)
    assert archive.add_late(1, [counts([4, 5, 6], 4)])
    assert open_shot(path).raw("CH1").volts.tolist() == [0, 1, 2, 3, 4, 5, 6]
    assert not open_shot(path).complete
    assert archive.add_late(1, [counts([8, 9], name="CH2")])
    shot = open_shot(path)
    assert (shot.complete, shot.channels, shot.late) == (True, ("CH1", "CH2"), ("l001", "l002", "l003"))
    assert digests(path / "raw") == sealed
    assert not list(find_damage(path))


@pytest.mark.parametrize("rate", [1e6, 2e6])
def test_late_samples_are_kept_once(tmp_path, rate):
    seal(tmp_path, counts([0, 1], complete=False))
    late = [counts([2, 3], 2, sample_rate=rate)]
    assert [Archive(tmp_path, "tube1").add_late(1, late) for _ in range(2)] == [True, False]


def test_late_samples_at_another_rate_are_not_spliced_in(tmp_path):
    path = seal(tmp_path, counts([0, 1], complete=False))
    Archive(tmp_path, "tube1").add_late(1, [counts([2, 3], 2, sample_rate=2e6)])
    record = open_shot(path).raw("CH1")
    assert record.volts.tolist() == [0, 1]
    assert "kept but not used" in record.notes[0]


def test_late_samples_are_kept_even_if_the_sealed_ones_are_damaged(tmp_path):
    path = seal(tmp_path, counts([0, 1], complete=False))
    flip_byte(path / "raw/CH1/zarr.json")
    assert Archive(tmp_path, "tube1").add_late(1, [counts([2, 3], 2)])
    assert (path / "late/l001/CH1/samples/c/0").is_file()
