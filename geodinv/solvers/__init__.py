"""Solving a stiffness matrix for many sparse loads."""

from geodinv.solvers.memory import available_memory_bytes, memory_needed_bytes
from geodinv.solvers.solver import METHODS, Solver, prepare
from geodinv.solvers.system import System

__all__ = ["METHODS", "Solver", "System", "available_memory_bytes", "memory_needed_bytes", "prepare"]
