"""Reading and writing whole files."""

import errno
import os
import stat

import pytest

from iouc import ArgumentError, DataError, IoucWarning, limits
from iouc.files.atomic import write_atomically
from iouc.files.text import read_text

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions and links")


@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_is_recognised(tmp_path, codec):
    (tmp_path / "a").write_bytes('name = "Café 需要"\r\nx = 1\r'.encode(codec))
    assert read_text(tmp_path / "a") == 'name = "Café 需要"\nx = 1\n'


@pytest.mark.parametrize("data", ["a\né € ü ö".encode("cp1252"), b"a\n\xe9" + " € ü ö".encode()])
def test_a_guessed_code_page_is_said(tmp_path, data):
    (tmp_path / "a").write_bytes(data)
    with pytest.warns(IoucWarning, match="Windows-1252.*line 2"):
        assert read_text(tmp_path / "a") == "a\né € ü ö"


def test_files_that_cannot_be_read(tmp_path, monkeypatch):
    (tmp_path / "study.toml").write_bytes(b"\xff\xfea\x00b")
    for path, message in [
        (tmp_path / "study.toml", "not valid utf-16"),
        (tmp_path / "stduy.toml", 'not found.*Did you mean "study.toml"'),
        (tmp_path / "none" / "a", "no folder"),
        (tmp_path, "is a folder"),
    ]:
        with pytest.raises(DataError, match=message):
            read_text(path)
    with pytest.raises(ArgumentError, match="not by a list"):
        read_text([1, 2])
    monkeypatch.setattr(limits, "FILE_BYTES", 4)
    with pytest.raises(DataError, match="limit of 4 bytes"):
        read_text(tmp_path / "study.toml")


def test_a_full_disk_leaves_the_old_file_and_no_other(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    write_atomically(tmp_path / "a", "old é")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(DataError, match="the disk is full"):
        write_atomically(tmp_path / "a", b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == ["old é".encode()]


def test_places_that_cannot_be_written(tmp_path):
    with pytest.raises(DataError, match="no folder"):
        write_atomically(tmp_path / "none" / "a", "")
    with pytest.raises(DataError, match="is a folder"):
        write_atomically(tmp_path, "")


@posix
def test_permissions_are_the_usual_ones_and_links_survive(tmp_path):
    (tmp_path / "usual").write_text("")
    write_atomically(tmp_path / "a", "one")
    assert (tmp_path / "a").stat().st_mode == (tmp_path / "usual").stat().st_mode
    (tmp_path / "a").chmod(0o600)
    (tmp_path / "link").symlink_to("a")
    write_atomically(tmp_path / "link", "two")
    assert (tmp_path / "a").read_text() == "two"
    assert stat.S_IMODE((tmp_path / "a").stat().st_mode) == 0o600
