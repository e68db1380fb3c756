"""Key accounts: admitting their orders to production cycles under a utilisation target."""
