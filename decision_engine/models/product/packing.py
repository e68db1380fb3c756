"""A product's deliveries, none of them smaller than the order allows."""

from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.ledger.builds import Build, Builds
from decision_engine.ledger.packs import Packs
from decision_engine.models.product.mixing import Mix, Mixing
from decision_engine.models.product.sourcing import Sourced


def packed(mixing: Mixing, packs: Packs | None, so_far: Sourced) -> Mix:
    mix = mixing.best(so_far)
    if packs is None:
        return mix
    while (most := packs.most_of(mix.quantity)) < mix.quantity:
        mix = mixing.for_fewer(most).best(so_far) if most else Mix(sourced=so_far)
    builds = tuple(sorted(mix.builds, key=lambda build: build.day))
    lines = ledger.merged((build.day, build.quantity) for build in builds)
    return mix._replace(builds=_put_off(builds, packs.packed(lines)))


def _put_off(builds: Builds, deliveries: Lines) -> Builds:
    """Units wait for their delivery, and their parts stay booked as they are."""
    pieces: list[Build] = []
    for build in builds:
        own, deliveries = ledger.split_at(deliveries, build.quantity)
        first, *others = (build.share(size)._replace(day=day) for day, size in own)
        needs = zip(build.needs, first.needs, strict=True)
        booked = tuple(whole._replace(quantity=share.quantity) for whole, share in needs)
        pieces += [first._replace(needs=booked), *others]
    return tuple(pieces)
