from functools import partial

import numpy as np
import pytest

from geodinv.frame import Frame
from geodinv.greens.elements.assembly import stiffness
from geodinv.greens.elements.moduli import Moduli
from geodinv.greens.elements.space import Space
from geodinv.mesh import Mesh
from geodinv.mesh.shapes import HEXAHEDRON, TETRAHEDRON


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("shape", [TETRAHEDRON, HEXAHEDRON], ids=lambda shape: shape.name)
def test_our_term_gives_the_matrix_of_sfepys_own(shape, order):
    stock = pytest.importorskip("sfepy.terms.terms_elastic").LinearElasticIsotropicTerm
    from geodinv.greens.elements.with_sfepy import sfepy_matrices

    rng = np.random.default_rng(order)
    corners = len(shape.corners)
    points = 1e3 * (shape.corners + rng.uniform(-0.1, 0.1, (corners, 3)))
    mesh = Mesh(Frame.around([0], [0]), points, [range(corners)], ground_m=np.zeros(corners))
    space, moduli = Space(mesh, order), Moduli(shape, rng.uniform(23, 25, (1, corners, 2)))
    ours = stiffness(space, moduli, sfepy_matrices).toarray()
    theirs = stiffness(space, moduli, partial(sfepy_matrices, term_type=stock)).toarray()
    np.testing.assert_allclose(ours, theirs, atol=1e-12 * theirs.max())
