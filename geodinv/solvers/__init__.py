"""Solving a stiffness matrix for many sparse loads."""

from geodinv.solvers.memory import METHODS, available_memory_bytes, memory_needed_bytes
from geodinv.solvers.solver import Solver, prepare
from geodinv.solvers.system import System

__all__ = ["METHODS", "Solver", "System", "available_memory_bytes", "memory_needed_bytes", "prepare"]
