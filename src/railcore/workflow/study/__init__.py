"""Timetables judged side by side, and the models in a row that propose a better one."""
