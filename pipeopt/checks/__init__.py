"""One design, or a whole brief, held against the limits and explained."""
