"""EPANET 2.2 in memory: the engine for every network, and the judge of every result."""
