"""Running the command line, and checking what it writes."""

from pathlib import Path

import pytest

from xocean_surfaces.cli import main


@pytest.fixture
def run(capsys):
    def command(line, status=0):
        try:
            code = main(line.split())
        except SystemExit as stop:
            code = stop.code
        printed = capsys.readouterr()
        assert code == status, printed.err
        return printed.err if status else printed.out

    return command


def assert_passes_cf(path, skip=()):
    runner = pytest.importorskip("compliance_checker.runner")
    runner.CheckSuite.load_all_available_checkers()
    passed, _ = runner.ComplianceChecker.run_checker(
        path, ["cf:1.8"], 0, "normal", skip_checks=skip, output_filename="cf.txt"
    )
    assert passed, Path("cf.txt").read_text()
