"""Which last and first trains should go when engineers need a longer night."""
