"""Tryton, over its JSON-RPC. The module that it calls is in ``deploy/tryton``."""
