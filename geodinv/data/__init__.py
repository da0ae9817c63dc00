"""Observations, what each one measures, and their noise."""

from geodinv.data.dataset import Dataset, Observations
from geodinv.data.field import FieldOffsets
from geodinv.data.insar import Insar
from geodinv.data.noise import ExponentialCovariance
from geodinv.data.offsets import Offsets

__all__ = ["Dataset", "ExponentialCovariance", "FieldOffsets", "Insar", "Observations", "Offsets"]
