"""Fixtures that the tests and the lab share: servers, hosts, signals and reference code."""
