"""Whole tasks with progress and cancel: runs, derived series, composites and training."""
