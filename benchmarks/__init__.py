"""Run each as `python -m benchmarks.NAME`. Speeds are ratios to a peer within one run."""
