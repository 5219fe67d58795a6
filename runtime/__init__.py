"""Where a stage runs: as a plain call, as a Prefect task, or on a Dask cluster."""
