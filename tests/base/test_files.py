import errno

import pytest

import epinetics as ep
from epinetics._base.files import atomic_write, check_writable


@pytest.fixture
def path(tmp_path):
    (tmp_path / "a.csv").write_text("old")
    return tmp_path / "a.csv"


def write(path, failure=None):
    with atomic_write(path) as temporary:
        temporary.write_text("new")
        if failure:
            raise failure


def test_the_file_changes_only_at_the_end(path):
    with atomic_write(path) as temporary:
        temporary.write_text("new")
        assert (temporary.suffix, path.read_text()) == (".csv", "old")
    assert path.read_text() == "new"
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "full"), ep.InputError)],
)
def test_a_failure_spoils_nothing(path, failure, raised):
    with pytest.raises(raised):
        write(path, failure)
    assert path.read_text() == "old"
    assert list(path.parent.iterdir()) == [path]


def test_a_link_stays_a_link(path):
    link = path.with_name("link.csv")
    link.symlink_to(path)
    write(link)
    assert link.is_symlink()
    assert path.read_text() == "new"


@pytest.mark.parametrize("attempt", [write, check_writable])
@pytest.mark.parametrize(("name", "message"), [(".", "is a folder"), ("no/a.csv", "no folder")])
def test_impossible_paths(tmp_path, attempt, name, message):
    with pytest.raises(ep.InputError, match=message):
        attempt(tmp_path / name)


def test_checking_leaves_no_trace(tmp_path):
    check_writable(tmp_path / "a.csv")
    assert not list(tmp_path.iterdir())
