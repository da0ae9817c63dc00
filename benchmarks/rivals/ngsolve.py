"""Our mesh and loads, assembled by NGSolve (`pip install ngsolve`) and factored once by its own Cholesky."""

import netgen.meshing
import ngsolve as ng
import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from geodinv.arrays import Floats
from geodinv.greens.elements.assembly import FORCE_UNIT_N
from geodinv.greens.elements.body import Body
from geodinv.progress import stage

_LOADS_AT_ONCE = 64


def converted(body: Body) -> tuple[ng.FESpace, sparse.csr_array]:
    """NGSolve's quadratic space on the same mesh, and the matrix that turns its unknowns into ours."""
    ours = body.space.mesh
    cell, face, is_ground = ours.boundary
    walls = ours.cells[cell[~is_ground, None], np.array(ours.shape.faces)[face[~is_ground]]]
    mesh = netgen.meshing.Mesh(dim=3)
    mesh.AddPoints(np.array(ours.points))
    mesh.AddElements(3, mesh.AddRegion("rock", dim=3), ours.cells.astype(np.int32))
    mesh.AddElements(2, mesh.AddRegion("walls", dim=2), walls.astype(np.int32))
    mesh = ng.Mesh(mesh)
    space = ng.VectorH1(mesh, order=2, dirichlet="walls")
    edges = np.array([[vertex.nr for vertex in edge.vertices] for edge in mesh.edges])
    # Its basis is linear at the vertices, plus for each edge a bubble of -1/8 at the middle.
    vertices = sparse.eye_array(mesh.nv, format="csr")
    middles = (vertices[edges[:, 0]] + vertices[edges[:, 1]]) / 2
    basis = sparse.block_array([[vertices, None], [middles, -sparse.eye_array(len(edges)) / 8]], format="csr")
    node = KDTree(basis[:, : mesh.nv] @ ours.points).query(body.space.points_m)[1]
    by_axis = sparse.block_diag(3 * [basis], format="csr")
    return space, by_axis[(node[:, None] + basis.shape[0] * np.arange(3)).ravel()]


def respond(
    space: ng.FESpace,
    lame_pa: float,
    shear_pa: float,
    loads: sparse.sparray,
    readings: sparse.sparray,
) -> Floats:
    """`[row, load]` in a uniform medium, on all of NGSolve's threads."""
    trial, test = (ng.Sym(ng.Grad(function)) for function in space.TnT())
    energy = 2 * shear_pa * ng.InnerProduct(trial, test) + lame_pa * ng.Trace(trial) * ng.Trace(test)
    columns = []
    with ng.TaskManager():
        with stage("assemble"):
            matrix = ng.BilinearForm((energy / FORCE_UNIT_N).Compile() * ng.dx, symmetric=True).Assemble().mat
        with stage("factoring"):
            inverse = matrix.Inverse(space.FreeDofs(), inverse="sparsecholesky")
        with stage("solving"):
            for start in range(0, loads.shape[1], _LOADS_AT_ONCE):
                block = loads[:, start : start + _LOADS_AT_ONCE].T.toarray()
                forces, fields = (ng.MultiVector(matrix.CreateColVector(), len(block)) for _ in range(2))
                for index, load in enumerate(block):
                    forces[index].FV().NumPy()[:] = load
                fields[:] = inverse * forces
                columns += [readings @ fields[index].FV().NumPy() for index in range(len(block))]
    return np.column_stack(columns)
