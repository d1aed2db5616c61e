"""The spec: what it may say, how it is read, and where in it a fault lies."""
