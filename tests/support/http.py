"""Asking a service's own endpoints."""

from urllib.error import HTTPError
from urllib.request import ProxyHandler, build_opener


def fetch(port, path):
    try:
        with build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{port}{path}") as response:
            return response.status, response.read().decode()
    except HTTPError as error:
        return error.code, error.read().decode()
