"""dispctl and the benchmarks."""
