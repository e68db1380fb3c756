"""Products: ordered like a resource, and had from other resources in one of several ways."""
