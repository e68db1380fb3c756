"""The two services, and the batch processing that replay shares with them."""
