"""A place to look for a gap: a direction, windows along it, and perhaps a tube around it."""

from dataclasses import dataclass

import numpy as np

from psimf.core.arrays import Floats
from psimf.verdict.windows import Windows


@dataclass(frozen=True, eq=False)
class Tube:
    """The points x with |`across` (x - `centre`)| at most 1. It is convex, and has no ends."""

    centre: Floats
    across: Floats


@dataclass(frozen=True, eq=False)
class Probe:
    """A unit direction, with the windows for each null along it. With no tube, all are counted."""

    direction: Floats
    log_concave: Windows
    unimodal: Windows
    tube: Tube | None = None

    def positions(self, points: Floats) -> Floats:
        """Return each point's place along the direction, or NaN outside the tube."""
        positions = points @ self.direction
        if self.tube is not None:
            offsets = (points - self.tube.centre) @ self.tube.across.T
            positions[np.einsum("nd,nd->n", offsets, offsets) > 1] = np.nan
        return positions
