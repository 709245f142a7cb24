from concurrent.futures import ThreadPoolExecutor

import pytest

from sensor_models.errors import InputError
from service.archive.notes import NotesConflictError, edit_notes, read_notes
from service.archive.reading import open_shot
from tests.support.archives import digests, seal


@pytest.fixture
def path(tmp_path):
    return seal(tmp_path)


def test_edits_keep_their_history_and_leave_the_data_alone(path):
    before = digests(path / "raw")
    edit_notes(
        path, text="first <b>µ</b>", add_tags=["good"], conditions={"Fill pressure": "5 kPa"}, author="me"
    )
    edit_notes(path, text="second", conditions={"fill_pressure": None, "gas": "argon"})
    edit_notes(path, text="second")
    notes = open_shot(path).notes
    assert (notes.text, notes.tags, notes.conditions) == ("second", ["good"], {"gas": "argon"})
    assert [(entry["author"], entry["changes"]) for entry in notes.history] == [
        ("me", {"text": "first <b>µ</b>", "tags": ["good"], "conditions.fill_pressure": 5000.0}),
        (None, {"text": "second", "conditions.fill_pressure": None, "conditions.gas": "argon"}),
    ]
    assert digests(path / "raw") == before


def test_an_edit_does_not_overwrite_one_that_its_author_has_not_seen(path):
    edit_notes(path, text="theirs")
    with pytest.raises(NotesConflictError, match="text"):
        edit_notes(path, text="mine", revision=0)
    assert edit_notes(path, append="mine", tags=["x"], revision=0).text == "theirs\nmine"


def test_edits_side_by_side_are_all_kept(path):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda tag: edit_notes(path, add_tags=[tag]), "abcdefgh"))
    assert sorted(read_notes(path).tags) == list("abcdefgh")


@pytest.mark.parametrize(
    "edit",
    [
        {"text": "x" * 20_001},
        {"text": 5},
        {"tags": "word"},
        {"tags": [""]},
        {"add_tags": ["bell\a"]},
        {"conditions": {"fill_pressure": "5 m"}},
        {"conditions": {"fill_pressure": -1}},
        {"conditions": {"fill_temperature": float("nan")}},
        {"conditions": {"gas": 3}},
        {"conditions": {"x": [1]}},
        {"conditions": {str(number): 1 for number in range(101)}},
    ],
)
def test_a_bad_edit_changes_nothing(path, edit):
    before = digests(path)
    with pytest.raises(InputError):
        edit_notes(path, **{"append": "fine", **edit})
    assert digests(path) == before
