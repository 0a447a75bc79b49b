"""What the pipeline keeps on disk: the DuckDB stores and Dagster's own records."""
