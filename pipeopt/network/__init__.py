"""EPANET files: their text, their units and the model that EPANET reads from them."""
