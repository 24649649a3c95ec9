"""Volumes and transports, summed in classes of density."""
