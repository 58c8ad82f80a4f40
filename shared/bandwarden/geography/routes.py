"""An order in which to visit places."""

from __future__ import annotations

import numpy as np


def short_route(points_m: np.ndarray, first: int) -> list[int]:
    """Indices of the points, which are east + j north. Always to the nearest, and then 2-opt: short, not shortest."""
    route, left = [first], [index for index in range(len(points_m)) if index != first]
    while left:
        route.append(left.pop(int(np.abs(points_m[left] - points_m[route[-1]]).argmin())))
    is_shorter = True
    while is_shorter:
        is_shorter = False
        for start in range(1, len(route) - 1):
            before, rest = points_m[route[start - 1]], points_m[route[start:]]
            # Reversing `rest` up to each of its points changes two legs, or one at the route's open end.
            gains_m = abs(rest[0] - before) - np.abs(rest - before)
            gains_m[:-1] += np.abs(np.diff(rest)) - np.abs(rest[1:] - rest[0])
            if gains_m.max() > 1:
                stop = start + int(gains_m.argmax()) + 1
                route[start:stop], is_shorter = route[start:stop][::-1], True
    return route
