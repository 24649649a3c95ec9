"""
A job on a cluster
==================

ω-surfaces for every time step, on a dask cluster, written to Zarr:
``python cluster_job.py OUTPUT.zarr INPUT.nc [INPUT.nc ...]``

It needs the extras cluster and io. For any other scheduler, change the marked line.
"""

import sys

import xarray as xr
from dask.distributed import Client

import xocean_surfaces  # noqa: F401


def main(output, *inputs):
    # Change this line to Client("tcp://scheduler:8786"), or Client(SLURMCluster(...)).
    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None):
        ds = xr.open_mfdataset(inputs, chunks={"time": 1})
        omega = ds.neutral.optimize(ds.neutral.surface("sigma2", [36.5, 36.9]))
        ds.neutral.analyze(omega).drop_encoding().to_zarr(output, consolidated=False)

    converged = xr.open_zarr(output, consolidated=False).converged.values
    print(f"{converged.sum()} of {converged.size} surfaces converged.")


if __name__ == "__main__":  # the workers import this file
    if len(sys.argv) < 3:
        raise SystemExit(__doc__)
    main(*sys.argv[1:])
