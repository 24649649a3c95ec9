"""What every layer above the kernels uses: the bridge to dask, checks and metadata."""
