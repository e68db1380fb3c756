"""An event can name the preview that it was sent from, and is refused if that no longer holds."""

import json
from hashlib import blake2b

from decision_engine.schema.errors import RefusalError

OUTDATED = "previewed: things have changed since the preview, so nothing was done; look again"


def stamp_of(shown: object) -> str:
    """Numbers count by their value, however a store has spelled them."""
    plain = json.loads(json.dumps(shown, default=float), parse_int=float)
    return blake2b(json.dumps(plain, sort_keys=True).encode(), digest_size=12).hexdigest()


def check_preview(previewed: str, stamp: str) -> None:
    if previewed != stamp:
        raise RefusalError(OUTDATED)
