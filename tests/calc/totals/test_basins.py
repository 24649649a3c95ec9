"""Basins on the grids of real files."""

import numpy as np
import pytest
from helpers import runs
from helpers.oceans import levitus, needs_data
from scipy import ndimage

PLACES = {
    "Southern": [(0, -55), (200, -60), (100, -40)],
    "Atlantic": [(330, 30), (270, 25), (0, 75), (350, -25)],
    "Indian": [(70, 0), (88, 12), (110, -20)],
    "Pacific": [(180, 0), (265, 5), (115, 15), (160, -25), (180, 57)],
}


@pytest.mark.parametrize(
    "make", [levitus, pytest.param(lambda: runs.opened("tendencies"), marks=needs_data)]
)
def test_each_wet_column_has_one_basin_and_they_touch_only_at_cuts(make):
    ds = make()
    basin = ds.neutral.basins()
    codes = dict(zip(basin.flag_meanings.split(), basin.flag_values, strict=True))
    assert list(codes) == ["Southern", "Atlantic", "Indian", "Pacific", "other"]
    sigma = ds.neutral.sigma()
    assert (
        basin.isin(basin.flag_values) == sigma.notnull().any(set(sigma.dims) - {*basin.dims})
    ).all()
    for name, places in PLACES.items():
        for lon, lat in places:
            assert basin.sel(lon=lon, lat=lat, method="nearest") == codes[name], (lon, lat)
    indonesia = (abs(basin.lon - 120) < 25) & (abs(basin.lat + 3) < 15)
    bering, cape = abs(basin.lat - 66) < 5, abs(basin.lat + 34) < 3
    for first, second, cut in (
        ("Indian", "Pacific", indonesia),
        ("Atlantic", "Pacific", bering),
        ("Atlantic", "Indian", cape),
    ):
        touching = (basin == codes[first]) & ndimage.binary_dilation(basin == codes[second])
        assert not np.any(touching & ~cut)


def test_a_comparison_with_the_basins_is_one_mask():
    sea = levitus(6).neutral
    basin = sea.basins()
    atlantic = sea.census("depth", [0, 6000], regions=(basin == 2).assign_attrs(basin.attrs))
    assert atlantic == sea.census("depth", [0, 6000], regions=basin).sel(region="Atlantic")
