"""Build fishpower_bridge/report/maps/land.npz from Natural Earth's 1:10 million land polygons.

Usage: python scripts/build_coastline.py land-10m.json

The input is the TopoJSON file of the npm package world-atlas 2.0.2 (Natural Earth 4.1.0).
"""

import json
import sys
from pathlib import Path

import numpy as np

from fishpower_bridge.report.maps.land import FILE, STEP


def rings(topology):
    """Each ring in degrees, with no jump in longitude at the date line."""
    scale, shift = (topology["transform"][key] for key in ("scale", "translate"))
    arcs = [np.cumsum(arc, axis=0) * scale + shift for arc in topology["arcs"]]
    for geometry in topology["objects"]["land"]["geometries"]:
        for numbers in (ring for polygon in geometry["arcs"] for ring in polygon):
            ring = np.vstack([arcs[i] if i >= 0 else arcs[~i][::-1] for i in numbers])
            ring[:, 0] = np.unwrap(ring[:, 0], period=360)
            if abs(ring[-1, 0] - ring[0, 0]) > 180:  # Antarctica, which is closed at the pole
                ring = np.vstack([ring, [ring[-1, 0], -90], [ring[0, 0], -90], ring[0]])
            yield ring


def rounded(ring):
    points = np.round(ring / STEP).astype(int)
    return points[np.append(True, np.diff(points, axis=0).any(axis=1))]


def main(path):
    kept = [r for r in map(rounded, rings(json.loads(Path(path).read_text()))) if len(r) > 3]
    # The steps between points are small numbers, which compress well.
    steps = np.diff(np.vstack(kept), axis=0, prepend=0).T.astype(np.int32, order="C")
    np.savez_compressed(FILE, steps=steps, sizes=np.array([len(ring) for ring in kept], np.int32))


if __name__ == "__main__":
    main(sys.argv[1])
