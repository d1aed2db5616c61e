"""What the user asks: the spec, price lists, catalogs and defaults."""
