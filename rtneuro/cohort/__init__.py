"""Many recordings on Dask, and group statistics."""
