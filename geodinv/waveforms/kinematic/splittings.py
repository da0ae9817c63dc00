"""The two regularised problems for `x[step, column] ≥ 0`, in the form that `admm.solve` takes.

Both add `final`, a quadratic of the sum of x over its steps: static data and the moment.
"""

import numpy as np
import scipy.fft
import scipy.linalg

from geodinv.arrays import Floats
from geodinv.errors import InputError
from geodinv.inverse.quadratic import Quadratic, inverse
from geodinv.waveforms.kinematic.admm import Splitting
from geodinv.waveforms.source.convolution import Convolution

_MOST_VECTOR_ENTRIES = 10**8


class WithPrior(Splitting):
    """‖A x - b‖² + Σ over steps of xᵀ `precision` x + `final`.

    On a periodic time axis the convolution and the prior both act on each frequency alone, and the final
    slip is the frequency zero. So the quadratic falls apart into small systems. What does not fall apart
    (the windows of the data, the duration and positivity) acts on one sample at a time.

    The state is `[time, column or trace]`: slip, then waveforms, each scaled by the root of its penalty.
    """

    def __init__(self, operator: Convolution, data: Floats, precision: Floats, final: Quadratic) -> None:
        self._operator, self._precision, self._final = operator, precision, final
        self._data, self._counts = operator.padded(data), operator.padded(np.ones(data.shape))
        self._steps, self._columns = operator.shape
        extremes = scipy.linalg.eigvalsh(precision)[[0, -1]]
        prior = np.sqrt(abs(extremes.prod()))
        # Data that can be fitted exactly leave no multipliers to go by; then between the prior and the data.
        self._least_penalty = float(max(prior, 10 * np.sqrt(prior * operator.energies().mean())))
        self._factor(self._least_penalty, 0.3)

    def start(self) -> Floats:
        return np.zeros((len(self._data), self._columns + self._data.shape[1]))

    def unknowns(self, state: Floats) -> Floats:
        return np.maximum(state[: self._steps, : self._columns], 0) / self._scale[0]

    def project(self, state: Floats) -> Floats:
        point = np.zeros_like(state)
        point[: self._steps, : self._columns] = np.maximum(state[: self._steps, : self._columns], 0)
        pulled = self._scale[-1] * self._data + self._on_waves * state[:, self._columns :]
        point[:, self._columns :] = pulled / (self._counts + self._on_waves)
        return point

    def minimise(self, target: Floats) -> Floats:
        kernel, spectra = self._operator.spectrum, scipy.fft.rfft(target / self._scale, axis=0)
        pull, waves = self._on_slip * spectra[:, : self._columns], spectra[:, self._columns :]
        x = self._damped(pull)
        multiplier = (self._coupling @ (waves[..., None] - kernel @ x[..., None]))[..., 0]
        x += self._damped((multiplier.conj()[:, None] @ kernel)[:, 0].conj())
        fitted = waves - multiplier / self._on_waves
        load = pull[0] + self._on_waves * waves[0] @ kernel[0] + len(target) * self._final.vector
        x[0] = self._at_rest @ load.real
        fitted[0] = kernel[0] @ x[0]
        return scipy.fft.irfft(np.hstack([x, fitted]), len(target), axis=0) * self._scale

    def rebalance(self, state: Floats) -> Floats:
        """The best penalty is near the ratio of a part's multipliers to its variables."""
        projected = self.project(state)
        point, multiplier = projected / self._scale, (state - projected) * self._scale
        parts = np.s_[: self._steps, : self._columns], np.s_[:, self._columns :]
        if not all(point[part].any() for part in parts):
            return state
        on_slip, on_waves = (np.linalg.norm(multiplier[p]) / np.linalg.norm(point[p]) for p in parts)
        old = np.array([self._on_slip, self._on_waves])
        new = np.array([max(1.5 * on_slip, self._least_penalty), np.clip(on_waves, 0.25, 1)]).clip(
            old / 30, old * 30
        )
        if np.abs(np.log(new / old)).max() < np.log(3):
            return state
        self._factor(*new)
        return point * self._scale + multiplier / self._scale

    def _factor(self, on_slip: float, on_waves: float) -> None:
        """Woodbury's identity leaves a matrix of traces by traces at each frequency."""
        kernel = self._operator.spectrum
        self._on_slip, self._on_waves = on_slip, on_waves
        self._scale = np.sqrt(np.repeat([on_slip, on_waves], [self._columns, kernel.shape[1]]))
        damped = self._precision + on_slip * np.eye(self._columns)
        self._covariance = inverse(damped)
        spread = np.array([self._damped(block) @ block.conj().T for block in kernel])
        self._coupling = np.linalg.inv(spread + np.eye(kernel.shape[1]) / on_waves)
        static = kernel[0].real
        self._at_rest = inverse(damped + on_waves * static.T @ static + len(self._data) * self._final.matrix)

    def _damped(self, rows: np.ndarray) -> np.ndarray:
        real, imaginary = np.split(np.vstack([rows.real, rows.imag]) @ self._covariance, 2)
        return real + 1j * imaginary


class Truncated(Splitting):
    """The misfit along the leading singular vectors, with all others held to zero, plus `final`.

    It is the objective of `inverse.priors.truncation_term`, with only the leading vectors computed.
    """

    def __init__(self, operator: Convolution, data: Floats, fraction: float, final: Quadratic) -> None:
        self._shape = operator.shape
        power, vectors = leading_vectors(operator, fraction)
        self.rank, self._firmness = len(power), power[0]
        pull = vectors @ (vectors.T @ operator.apply_transposed(data).ravel())
        self._pull = pull.reshape(self._shape) + final.vector

        # The Hessian is firmness · I, except in the span of these vectors and of those that `final` sees.
        stiffness, modes = scipy.linalg.eigh(final.matrix)
        seen = stiffness > 1e-13 * stiffness[-1]
        basis, factor = np.linalg.qr(np.hstack([vectors, np.tile(modes[:, seen], (self._shape[0], 1))]))
        excess = np.concatenate([power - self._firmness, stiffness[seen]])
        self._excess, turn = scipy.linalg.eigh((factor * excess) @ factor.T)
        self._basis = basis @ turn
        self._penalty = float(np.sqrt(power[0] * power[-1]))

    def start(self) -> Floats:
        return np.zeros(self._shape)

    def project(self, state: Floats) -> Floats:
        return np.maximum(state, 0)

    def unknowns(self, state: Floats) -> Floats:
        return self.project(state)

    def minimise(self, target: Floats) -> Floats:
        load, diagonal = (self._pull + self._penalty * target).ravel(), self._firmness + self._penalty
        correction = self._basis @ (self._excess / (diagonal + self._excess) * (load @ self._basis))
        return (load - correction).reshape(self._shape) / diagonal

    def rebalance(self, state: Floats) -> Floats:
        return state


def leading_vectors(operator: Convolution, fraction: float) -> tuple[Floats, Floats]:
    """Squared singular values down to `fraction` of the largest value, and their right vectors as columns.

    Subspace iteration, on a space that grows until it reaches well below the cut.
    """
    size = int(np.prod(operator.shape))
    most, random = min(size, int(operator.window.sum())), np.random.default_rng(0)

    def normal(block: Floats) -> Floats:
        parts = np.array_split(block.reshape(*operator.shape, -1), 1 + block.shape[1] // 128, axis=2)
        return np.concatenate([operator.apply_transposed(operator.apply(p)) for p in parts], 2).reshape(
            size, -1
        )

    def refined(block: Floats) -> tuple[Floats, Floats, Floats]:
        basis = scipy.linalg.qr(block, mode="economic", overwrite_a=True, check_finite=False)[0]
        image = normal(basis)
        power, turn = scipy.linalg.eigh(basis.T @ image)
        return power[::-1], basis @ turn[:, ::-1], image

    image: Floats = np.zeros((size, 0))
    while True:
        width = min(most, max(64, 3 * image.shape[1] // 2))
        if width * size > _MOST_VECTOR_ENTRIES:
            raise InputError(
                f"truncation {fraction:g} keeps too many singular vectors; raise it, or use larger patches"
            )
        fresh = normal(random.standard_normal((size, width - image.shape[1])))
        power, vectors, image = refined(np.hstack([image, fresh]))
        if width == most or power[-1] < 0.2 * fraction**2 * power[0]:
            break
    for _ in range(4):
        power, vectors, image = refined(image)
    kept = power >= fraction**2 * power[0]
    return power[kept], vectors[:, kept]
