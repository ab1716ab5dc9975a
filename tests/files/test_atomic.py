"""A file is either complete or untouched, and has the permissions of any other."""

from pathlib import Path

import pytest

from netsociality._files import atomic_path


@pytest.mark.parametrize("name", ["scores.csv", "x" * 250 + ".csv"], ids=["short", "long"])
def test_the_temporary_file_lies_beside_its_target(name):
    with atomic_path(name) as temporary:
        assert (temporary.parent, temporary.suffix) == (Path().resolve(), ".csv")
        temporary.write_text("new")
    assert [path.name for path in Path().iterdir()] == [name]
    Path("ordinary").touch()
    assert Path(name).stat().st_mode == Path("ordinary").stat().st_mode


def test_a_private_file_stays_private_while_it_is_written():
    Path("fit").touch(mode=0o600)
    mode = Path("fit").stat().st_mode
    with atomic_path("fit") as temporary:
        assert temporary.stat().st_mode == mode
    assert Path("fit").stat().st_mode == mode


def test_an_interrupted_write_leaves_only_the_old_file():
    def write():
        with atomic_path("fit") as temporary:
            temporary.write_text("half")
            raise KeyboardInterrupt

    Path("fit").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write()
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"fit": "old"}
