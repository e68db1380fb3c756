"""``atp load``: from an ERP's exports to the events that make the sidecar agree with them."""
