import io
import os
import re
import sys
import time
import types
from concurrent.futures import ThreadPoolExecutor
from contextlib import redirect_stderr

import pytest

import iouc
from iouc.experiment.block import Block
from tests.experiment.fixtures import run_block

TIME_LEFT = re.compile(r"[1-4]/4 \[\d\d:\d\d<\d\d:\d\d")


def slow(*_):
    time.sleep(0.11)
    return 1.0


def shown(replications=4, **options):
    with redirect_stderr(io.StringIO()) as pipe:
        run_block(slow, Block({"a": 1}, range(replications)), total=4, **options)
    return pipe.getvalue()


def test_a_pipe_gets_no_bar_unless_it_is_asked_for():
    assert shown(1) == ""
    assert TIME_LEFT.search(shown(progress=True))


def test_workers_move_the_bar():
    with ThreadPoolExecutor(2) as executor:
        assert TIME_LEFT.search(shown(progress=True, workers=executor))


@pytest.mark.parametrize("progress", [None, False])
def test_a_terminal_gets_a_bar_with_the_time_left_unless_it_is_declined(progress):
    pty = pytest.importorskip("pty")
    screen, terminal = pty.openpty()
    with os.fdopen(terminal, "w") as stream, redirect_stderr(stream):
        run_block(slow, Block({"a": 1}, range(4)), total=4, progress=progress)
        print("END", file=stream, flush=True)
        text = b""
        while b"END" not in text:
            text += os.read(screen, 2**16)
    os.close(screen)
    assert bool(TIME_LEFT.search(text.decode())) == (progress is None)


def test_a_notebook_gets_a_bar(monkeypatch):
    shell = types.SimpleNamespace(kernel=object())
    monkeypatch.setitem(sys.modules, "IPython", types.SimpleNamespace(get_ipython=lambda: shell))
    monkeypatch.setitem(sys.modules, "ipywidgets", None)
    assert TIME_LEFT.search(shown())


def test_stored_runs_count_as_done(tmp_path):
    shown(3, checkpoint=tmp_path / "runs.sqlite")
    assert "4/4" in shown(progress=True, checkpoint=tmp_path / "runs.sqlite")


def test_progress_must_be_a_flag():
    with pytest.raises(iouc.ArgumentError, match="progress must be"):
        shown(progress="yes")
