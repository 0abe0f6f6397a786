"""Files that the commands write or delete."""

import os
import stat

import jax
import pytest
from jax._src.compilation_cache import compress_executable

from calibrate.cli import cache
from calibrate.files.disk import check_writable, write_texts

on_posix = pytest.mark.skipif(os.name != "posix", reason="needs modes and pipes")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The command's own cache folder, without a change to JAX's settings."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(jax.config, "update", lambda *_: None)
    monkeypatch.setattr(cache, "_folder", lambda: str(tmp_path / "jaxswaption"))
    (tmp_path / "jaxswaption").mkdir()
    return tmp_path / "jaxswaption"


@on_posix
@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_a_rewritten_file_keeps_its_mode(write, mode):
    path = write("old")
    path.chmod(mode)
    write_texts({path: "new"})
    assert (path.read_text(), stat.S_IMODE(path.stat().st_mode)) == ("new", mode)


@on_posix
def test_a_named_pipe_is_written_to(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        check_writable(pipe)
        write_texts({pipe: "prices"})
        assert (reader.read(), pipe.is_fifo()) == (b"prices", True)


def test_only_the_damaged_entry_is_deleted(folder):
    whole = compress_executable(b"code" * 100)
    files = {f"jit_f-{'a' * 64}-cache": whole[:-5], f"jit_f-{'b' * 64}-cache": whole, "jit_f-notes-cache": b""}
    for name, contents in files.items():
        (folder / name).write_bytes(contents)
    assert str(folder) in cache.mend("Error reading persistent compilation cache entry for 'jit_f': cut off")
    assert sorted(path.name for path in folder.iterdir()) == list(files)[1:]


def test_our_own_folder_alone_is_trimmed_to_its_newest_entries(folder, monkeypatch):
    monkeypatch.setattr(cache, "LARGEST_CACHE", 25)
    names = ["a user's file", *(f"jit_f-{digit * 64}-cache" for digit in "123")]
    for time, name in enumerate(names):
        (folder / name).write_bytes(bytes(10))
        os.utime(folder / name, (time, time))
    with monkeypatch.context() as elsewhere:
        elsewhere.setenv("XDG_CACHE_HOME", str(folder))
        cache.keep_compiled_code()
    assert len(list(folder.iterdir())) == 4
    cache.keep_compiled_code()
    assert sorted(path.name for path in folder.iterdir()) == [names[0], *names[2:]]
