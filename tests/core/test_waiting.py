"""The line that shows a long call to be working."""

import sys
import time

from xocean_surfaces.core import waiting


def test_only_someone_at_a_prompt_sees_it_and_it_is_cleared(monkeypatch, capsys):
    monkeypatch.setattr(waiting, "_PATIENCE", 0.01)
    monkeypatch.setattr(waiting, "is_compiling", lambda: True)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    sleep = waiting.with_sign_of_work(time.sleep)
    sleep(0.1)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(sys, "ps1", ">>> ", raising=False)
    sleep(0.5)
    lines = capsys.readouterr().err.split("\r")
    assert lines[1].startswith("ds.neutral.sleep: 0 s, compiling")
    assert lines[-2].isspace()
