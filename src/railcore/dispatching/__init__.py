"""When each train must leave so that nobody is left behind."""
