from connector.workbench.models.network.example import EXAMPLE

__all__ = ["EXAMPLE"]
