"""An order's life: its terms, its decision, and its changes, shipments and returns."""
