"""Builds the wheels and checks them before a release."""
