"""Cut the idealised runs to one period, for tests/data/runs.

    python tools/cut_runs.py FOLDER

The folder has a whole run of each model under that model's name, with the answers in expected.json.
"""

import json
import re
import sys
from pathlib import Path

import xarray as xr

TARGET = Path(__file__).parents[1] / "tests" / "data" / "runs"
VERSIONS = {
    "mom5": "MOM5, commit 6bdbdd48",
    "mom6": "MOM6, NOAA-GFDL commit f21e9ea65",
    "mom6_c": "MOM6, NOAA-GFDL commit f21e9ea65, without the Boussinesq approximation",
    "nemo": "NEMO 4.0, fmidev commit bcc94a0",
    "roms": "ROMS 4.3, commit 655d0626",
}
UNUSED_FILES = r".*(_z|_rho|_trd_T|_trdli_T)\.nc"
UNUSED_VARIABLES = (
    r"pot_rho_2|rho_dzt|tz_trans|.*_int_z|.*_2d|.*_evd_e3t|vadv_heattr|AK[ts]|omega|w|rho|"
    r"z_w|H(uon|vom)_.*|(temp|salt)_[xys](adv|diff)|(dynamics|vert_remap)_h_tendency|[uv]o|[uv]"
)
ANSWERS = "overturning_from_means", "heat_from_means", "walin", "volume_m3"


def first_period(values):
    is_by_name = isinstance(values, dict)
    return {name: first_period(x) for name, x in values.items()} if is_by_name else values[:1]


for run, version in VERSIONS.items():
    (TARGET / run).mkdir(parents=True, exist_ok=True)
    for path in sorted(Path(sys.argv[1], run).glob("*.nc")):
        if re.fullmatch(UNUSED_FILES, path.name) or (run == "mom6_c" and "rho2" in path.name):
            continue
        ds = xr.load_dataset(path, decode_cf=False)
        unused = [name for name in ds.data_vars if re.fullmatch(UNUSED_VARIABLES, name)]
        unused += ["volcello"] * ("volcello" in ds and "rho2" not in path.name)
        # A further snapshot serves as one of another period.
        steps = slice(3 if re.search("snap|his", path.name) else 1)
        ds = ds.drop_vars(unused).isel({dim: steps for dim in ds.dims if "time" in dim})
        ds.attrs = {"source": f"An idealised run of {version}"}
        encoding = {
            name: {"zlib": True, "complevel": 9} for name in ds.data_vars if ds[name].ndim > 1
        }
        ds.drop_encoding().to_netcdf(TARGET / run / path.name, encoding=encoding)
    expected = json.loads(Path(sys.argv[1], run, "expected.json").read_text())
    kept = {key: expected[key] for key in ("edges", "latitudes", "regions")}
    kept |= {k: first_period(v) for k, v in expected.items() if k.startswith(ANSWERS)}
    (TARGET / run / "expected.json").write_text(json.dumps(kept, separators=(",", ":")))
