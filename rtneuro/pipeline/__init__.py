"""Samples and triggers in, trials out. Nothing here knows of threads, sockets, clocks or files."""

from rtneuro.pipeline.pipeline import Pipeline
from rtneuro.trial import REJECTIONS, Trial

__all__ = ["REJECTIONS", "Pipeline", "Trial"]
