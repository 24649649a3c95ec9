"""What every layer above the kernels uses: checks on arguments, units and outputs' metadata."""
