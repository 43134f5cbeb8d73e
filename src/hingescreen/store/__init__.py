"""The Parquet chain store, and the copy of it that a run's jobs map."""
