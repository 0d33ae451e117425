"""Stores past results, so that they can be drawn, played back and exported."""
