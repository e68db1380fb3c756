"""What people do at a live sidecar: send, watch, inspect and repair."""
