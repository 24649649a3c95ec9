"""Recover TEOS-10's polynomials for Conservative Temperature and entropy from gsw's values.

python tools/make_temperature_tables.py

Both are derived from the Gibbs function (IOC et al. 2010, appendices G and H), so each is a
polynomial in √S_A, temperature and pressure, and a least-squares fit finds it to rounding.
"""

import itertools
import json

import gsw
import numpy as np

from xocean_surfaces.kernels.seawater.formula import TABLES

SCALES = [40 * 35.16504 / 35, 40.0, 1e4]
CITATION = "IOC, SCOR and IAPSO, 2010: the TEOS-10 Manual, appendices G and H; fitted to gsw."


def conservative(s, t, p):
    return gsw.CT_from_pt(s, t)


def entropy(s, t, p):
    """Less its value at 0 °C and 0 dbar, which holds the only term that is not a power."""
    return gsw.entropy_from_t(s, t, p) - gsw.entropy_from_t(s, 0, 0)


def terms(function, degrees):
    """[c, i, j, k] for each term c·xⁱ·yʲ·zᵏ that is not zero."""
    x, y, z = np.random.default_rng(0).uniform([0, -1, -1], [1.5, 1, 1], (20_000, 3)).T
    values = function(SCALES[0] * x * x, SCALES[1] * y, SCALES[2] * z)
    powers = np.array(list(itertools.product(*(range(n + 1) for n in degrees))))
    for _ in range(2):  # once to find the terms, and once more with only those
        basis = np.stack([x**i * y**j * z**k for i, j, k in powers], axis=1)
        found = np.linalg.lstsq(basis, values)[0]
        found += np.linalg.lstsq(basis, values - basis @ found)[0]
        present = abs(found) > 1e-5
        powers, found = powers[present], found[present]
    return [[c, *power] for c, power in zip(found.tolist(), powers.tolist(), strict=True)]


def write(name, title, temperature, function, degrees):
    point = [34.7, 12.0, 3000.0][: 2 + (degrees[2] > 0)]
    result = "entropy" if function is entropy else "conservative_temperature"
    check = {
        "inputs": point,
        "quantity": result,
        "value": function(*[*point, 0][:3]),
        "atol": 1e-11,
    }
    table = {
        "title": title, "citation": CITATION, "result": result, "salinity": "absolute",
        "temperature": temperature, "third": "pressure" if degrees[2] else None,
        "salinity_root": True, "offsets": [0.0] * 3, "scales": SCALES, "checks": [check],
        "numerator": terms(function, degrees), "denominator": [[1.0, 0, 0, 0]],
    }  # fmt: skip
    lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in table.items())
    text = ",\n".join(lines).replace("], [", "],\n    [").replace("[[", "[\n    [")
    (TABLES / f"{name}.json").write_text(f"{{\n{text}\n}}\n", encoding="utf-8")


if __name__ == "__main__":
    write("teos10-ct-from-pt", "Conservative Temperature", "potential", conservative, (7, 7, 0))
    write("teos10-entropy", "Entropy, less that at 0 degC, 0 dbar", "insitu", entropy, (6, 6, 6))
