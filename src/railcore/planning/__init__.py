"""Frequencies, timetable and circulation together."""
