"""Speed and memory; see docs/benchmarks.md."""
