"""Pipe sizing for EPANET networks: the trade-off between cost and reliability."""
