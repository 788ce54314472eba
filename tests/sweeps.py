"""Which of the sweep tests a commit gets, so that a run of CI has time for its share."""

import zlib


def share_of(names, commit, shares):
    """Every ``shares``-th name in sorted order, from a place that the commit's hash gives.

    The cases of one test, which take about as long as each other, thus go to different shares.

    >>> sorted(name for commit in "abde" for name in share_of("0123456", commit, 4))
    ['0', '1', '2', '3', '4', '5', '6']
    """
    return set(sorted(names)[zlib.crc32(commit.encode()) % shares :: shares])
