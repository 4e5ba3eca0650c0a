"""Figures drawn from result tables, and the HTML page that holds them."""
