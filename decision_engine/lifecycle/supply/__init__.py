"""What the ERP says there is, and which promises a shortage hits."""
