"""Origin-destination tables, in the forms that operators publish."""
