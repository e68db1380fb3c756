"""All that touches the outside. Its public surface is the ``atp`` command, not these modules."""
