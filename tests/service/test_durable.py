import pytest

from service.durable import make_directories, replacing, write_atomically


def test_a_file_is_replaced_whole_or_left_as_it_was(tmp_path):
    file = tmp_path / "a" / "b" / "out.csv"
    make_directories(file.parent)
    write_atomically(file, b"old")
    with pytest.raises(KeyboardInterrupt), replacing(file) as partial:
        partial.write_bytes(b"half")
        raise KeyboardInterrupt
    assert [(path, path.read_bytes()) for path in file.parent.iterdir()] == [(file, b"old")]
    write_atomically(file, b"new")
    assert [(path, path.read_bytes()) for path in file.parent.iterdir()] == [(file, b"new")]


def test_an_error_names_the_file_that_was_asked_for(tmp_path):
    with pytest.raises(FileNotFoundError) as error:
        write_atomically(tmp_path / "nowhere" / "out.csv", b"")
    assert error.value.filename == str(tmp_path / "nowhere" / "out.csv")
