"""The crowding equilibrium: which trains passengers take, and so how full each one is."""
