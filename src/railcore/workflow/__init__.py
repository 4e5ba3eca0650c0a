"""Whole jobs: scenario files, and results read back."""
