"""The workers that a run starts itself: on this machine, on Dask, or in batch jobs."""
