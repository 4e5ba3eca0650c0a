"""Passengers and trains by the second: dwell times, delays, and who is left behind."""
