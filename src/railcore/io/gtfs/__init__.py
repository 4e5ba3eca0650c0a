"""GTFS Schedule feeds: one module for each group of tables."""
