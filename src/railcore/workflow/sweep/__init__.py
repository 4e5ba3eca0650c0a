"""One command over a grid of scenario values."""
