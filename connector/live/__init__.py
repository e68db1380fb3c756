"""What runs in production: bus, store, the two services, operations and replay."""
