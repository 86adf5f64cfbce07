"""Random streams, blocks, summaries and executors. It knows no SQL and no statistic by name."""
