"""One design on a few printable pages, for a client or a regulator."""
