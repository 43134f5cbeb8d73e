"""The Parquet chain store, a run's catalogue of chains, and the copy that jobs read."""
