"""Stopping patterns under crowding."""
