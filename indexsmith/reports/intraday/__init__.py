"""Indicative levels during the day, from quotes."""
