"""Following the remedy that an error gives, as a user would."""

import re

import pytest

import xocean_surfaces as xs


def refusal(call, match):
    with pytest.raises(xs.OceanError, match=match) as raised:
        call()
    return raised.value


def following(problem, ds, choice=0):
    """The dataset after one of the lines of a message that start with ``ds = ds.``."""
    lines = re.findall(r"ds = ds\.[\w.]+\((?:[^()]|\([^()]*\))*\)", str(problem))
    scope = {"ds": ds}
    exec(lines[choice], scope)
    return scope["ds"]
