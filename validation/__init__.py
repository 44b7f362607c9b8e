"""Published and independent results, recomputed; benchmarks against peers."""
