"""Samples and triggers in, trials out. Nothing here knows of threads, sockets, clocks or files."""

from rtneuro.pipeline.pipeline import Pipeline
from rtneuro.pipeline.trial import REJECTIONS, Trial

__all__ = ["REJECTIONS", "Pipeline", "Trial"]
