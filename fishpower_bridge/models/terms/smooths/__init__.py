"""Penalised smooths: the bases and penalties of Wood (2017, chapter 5), which are mgcv's."""
