"""The home and its DuckDB files: the market's inputs, and what each index has published."""
