"""Timetables, demand and rolling stock: what every model takes and returns."""
