"""Make to order: rationing capacity that perishes, under a service level for each class."""
