"""The network from its own coordinates."""
