"""Make to stock: rationing known receipts among orders that differ in what they earn."""
