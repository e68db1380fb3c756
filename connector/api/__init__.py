"""``atp api``: events and questions over HTTP. It is one more client of the bus."""
