"""The places where the executor has its work done: local processes and Dask clusters."""
