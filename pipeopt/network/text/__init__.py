"""The text of an EPANET file: decoding, tidying and patching it."""
