"""Has atp-sidecar promise each sale. Licensed under the GPL, version 3 or later.

A user's transaction only leaves a mark. The relay's calls do the rest, one at a time:
``collecting`` turns marks into events, and ``booking`` takes the answers.
"""
