"""The generators of the tables that ship with jaxur."""
