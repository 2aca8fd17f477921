"""The file formats of Ecopath models. `fishnb.ecopath.read` chooses among them."""
