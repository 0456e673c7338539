"""An axis's ticks, labels and title, painted as matplotlib paints them in a fraction of its time.

Matplotlib makes five artists for every tick, and measures each label about ten times. That is half
of the time of a figure. Here one tick is moved along the axis, and each label is measured once.
"""

from functools import cache
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axis import Axis, XAxis
from matplotlib.transforms import Bbox

from ..arrays import Array

_SLACK = 1e-10  # of the axis's length, by which a tick at its end may lie outside it


class Ruler(Artist):
    """Takes the place of an axis that has major ticks only, on one side."""

    def __init__(self, axis: Axis) -> None:
        super().__init__()
        self.axis: Any = axis
        self.along, self.across = (0, 1) if isinstance(axis, XAxis) else (1, 0)
        (tick,) = axis.get_major_ticks(1)
        self.is_far = axis.get_label_position() in ("top", "right")
        self.mark = tick.tick2line if self.is_far else tick.tick1line
        self.label = tick.label2 if self.is_far else tick.label1
        self.length = tick.get_tick_padding()  # in points, outside the panel
        self.pixels_per_point = self.axis.figure.dpi / 72
        self._extent = cache(self._extent_from_anchor)
        self.set(zorder=axis.zorder, clip_on=False)
        axis.set_visible(False)

    def get_tightbbox(self, renderer: Any = None) -> Bbox | None:
        boxes = [self._arrange(*self._ticks())]
        if (multiplier := self.axis.offsetText).get_visible() and multiplier.get_text():
            boxes.append(multiplier.get_window_extent())
        if self.axis.label.get_text():
            # A long title may overhang its panel, since no margin would make room for it.
            corners = self.axis.label.get_window_extent().get_points()
            corners[:, self.along] = corners[:, self.along].mean()
            boxes.append(Bbox(corners))
        return Bbox.union(boxes)

    def draw(self, renderer: Any) -> None:
        places, texts = self._ticks()
        self._arrange(places, texts)
        points = self._points(places)
        self.mark.set_data(points.T)
        self.mark.draw(renderer)
        for point, text in zip(points, texts, strict=True):
            self.label.set_position(point)
            self.label.set_text(text)
            self.label.draw(renderer)
        self.axis.label.draw(renderer)
        self.axis.offsetText.draw(renderer)

    def _ticks(self) -> tuple[Array, list[str]]:
        """The places and labels of those that are in view."""
        places = np.asarray(self.axis.get_majorticklocs(), float)
        texts = self.axis.get_major_formatter().format_ticks(places)
        scale = self.axis.get_transform().transform
        low, high = np.sort(scale(self.axis.get_view_interval()))
        shown = np.abs(scale(places) - (low + high) / 2) <= (high - low) * (0.5 + _SLACK)
        return places[shown], [text for text, keep in zip(texts, shown, strict=True) if keep]

    def _points(self, places: Array) -> Array:
        """In data along the axis, and as a share of the panel across it."""
        points = np.full((len(places), 2), float(self.is_far))
        points[:, self.along] = places
        return points

    def _arrange(self, places: Array, texts: list[str]) -> Bbox:
        """Puts the title and any multiplier beside the labels, and returns the box of those."""
        axis, box = self.axis, self._labels_box(places, texts)
        position = list(axis.label.get_position())
        position[self.across] = self._beyond(box, axis.labelpad)
        axis.label.set_position(position)
        gap = axis.OFFSETTEXTPAD * self.pixels_per_point
        axis.offsetText.set_y(axis.axes.bbox.y1 + gap if self.along else box.y0 - gap)
        axis.offsetText.set_text(axis.get_major_formatter().get_offset())
        return box

    def _beyond(self, box: Bbox, points: float) -> float:
        """The pixel at this distance from the outer side of the box."""
        side, outwards = (box.max, 1) if self.is_far else (box.min, -1)
        return side[self.across] + outwards * points * self.pixels_per_point

    def _labels_box(self, places: Array, texts: list[str]) -> Bbox:
        """With the ticks, or without any, the edge of the panel."""
        corners = self.axis.axes.bbox.get_points().copy()
        corners[:, self.across] = self._beyond(self.axis.axes.bbox, self.length * bool(texts))
        if texts and self.label.get_visible():
            anchors = self.label.get_transform().transform(self._points(places))
            labels = anchors[:, None] + [self._extent(text) for text in texts]
            corners = np.vstack([corners, *labels])
        return Bbox([corners.min(axis=0), corners.max(axis=0)])

    def _extent_from_anchor(self, text: str) -> Array:
        self.label.set_text(text)
        anchor = self.label.get_transform().transform(self.label.get_position())
        return self.label.get_window_extent().get_points() - anchor
