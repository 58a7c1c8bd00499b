"""The fit of elution profiles to the fractions' spectra (Wiegandt and Meyer 2014, equations 1 to 6)."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np
from scipy.special import ndtr

from qckit.model.spectrum import Floats
from qckit.science.nmr.elution import tailing_peak
from qckit.science.nmr.series import Series

Method = Literal["svd", "least-squares", "non-negative", "pearson"]

_DELAYS_TRIED = 181
_SQUARED_BROADENINGS_TRIED = (0.01, 0.4, 1.2)
"""In fractions."""
_TIME_BINS_PER_FRACTION = 15
_MOST_TIME_BINS = 3000


@dataclass(frozen=True, eq=False)
class Collection:
    """What the mass spectrometer saw elute, and when the collector's fractions were open, each on its own clock."""

    time_s: Floats
    shares: Floats
    """Scans by glycans; each column sums to one."""
    start_s: Floats
    end_s: Floats

    @cached_property
    def fraction_s(self) -> float:
        return float(np.median(self.end_s - self.start_s))

    @cached_property
    def _eluted(self) -> tuple[Floats, Floats]:
        """The running total of each glycan on an even grid of times."""
        bins = np.clip(np.ptp(self.time_s) / self.fraction_s * _TIME_BINS_PER_FRACTION, 50, _MOST_TIME_BINS)
        grid_s = np.linspace(self.time_s[0], self.time_s[-1], int(bins))
        totals = np.cumsum(self.shares, 0) - self.shares / 2
        return grid_s, np.column_stack([np.interp(grid_s, self.time_s, total) for total in totals.T])

    def broadened(self, broadening_s: float, tailing: float = 0.0) -> Floats:
        """`tailing` runs from 0 for a Gaussian to 1 for a dead volume's exponential, and leaves the mean alone."""
        grid_s, totals = self._eluted
        step_s = grid_s[1] - grid_s[0]
        if not (reach := int(np.ceil(8 * broadening_s / step_s))):
            return totals
        tail = (tailing + 1e-6) ** (1 / 3)
        edges, width = (np.arange(-reach, reach + 2) - 0.5) * step_s / broadening_s + tail, np.sqrt(1 - tail**2)
        kernel = np.diff(ndtr(edges / width) - tail * tailing_peak(edges, 0, width, tail))
        kernel /= kernel.sum()
        padded = totals.take(np.arange(-reach, len(totals) + reach), axis=0, mode="clip")
        return np.column_stack([np.convolve(total, kernel, "valid") for total in padded.T])

    def profiles(self, delay_s: float | Floats, broadened: Floats) -> Floats:
        """Fractions by glycans: the share of each glycan that a fraction caught. The MS response has cancelled.

        A column of delays gives a stack of them.
        """
        grid_s = self._eluted[0]
        edges_s = np.concatenate([self.start_s, self.end_s])
        place = np.interp(edges_s - delay_s, grid_s, np.arange(len(grid_s)))
        below = np.minimum(place.astype(int), len(grid_s) - 2)
        totals = broadened[below] + (place - below)[..., None] * (broadened[below + 1] - broadened[below])
        return totals[..., len(self.start_s) :, :] - totals[..., : len(self.start_s), :]


@dataclass(frozen=True, eq=False)
class Fit:
    series: Series
    delay_s: float
    broadening_s: float
    profiles: Floats

    @cached_property
    def inverse(self) -> Floats:
        """Glycans by fractions, by singular value decomposition."""
        return np.asarray(np.linalg.pinv(self.profiles, rcond=1e-10), float)

    @cached_property
    def spectra(self) -> Floats:
        """Glycans by points: the spectrum of all of each glycan."""
        return self.inverse @ self.series.intensity

    @cached_property
    def condition_number(self) -> float:
        singular = np.linalg.svd(self.profiles / (np.linalg.norm(self.profiles, axis=0) + 1e-300), compute_uv=False)
        return float(singular[0] / singular[-1]) if singular[-1] > 1e-16 * singular[0] else 1e16

    @cached_property
    def leftover(self) -> Floats:
        """Fractions by fractions: takes measured values to their residuals."""
        return np.eye(len(self.profiles)) - self.profiles @ self.inverse

    @cached_property
    def _squares(self) -> tuple[float, float]:
        """The sum of squared residuals over the points with signal, and what noise alone would give."""
        from_noise = np.diag(self.leftover) @ self.series.noise**2 * self.series.has_signal.sum()
        return max(float(np.sum(self.leftover * self.series.products)), 0.0), float(from_noise)

    @property
    def residual_over_noise(self) -> float:
        return float(np.sqrt(self._squares[0] / self._squares[1]))

    @cached_property
    def scatter(self) -> float:
        """The relative error of each fraction's recovery that would account for the residual beyond the noise."""
        exposed = np.diag(self.leftover) @ np.diag(self.series.products)
        return float(np.sqrt(max(self._squares[0] - self._squares[1], 0) / exposed))

    @property
    def worst_ppm(self) -> float:
        residuals = self.leftover @ self.series.intensity[:, self.series.has_signal]
        return float(self.series.ppm[self.series.has_signal][np.sum(residuals**2, 0).argmax()])

    def surplus(self, values: Floats, noise: Floats) -> Floats:
        """By how many standard errors each fraction's value stands above the fitted profiles."""
        return self.leftover @ values / np.sqrt(self.leftover**2 @ (noise**2 + (self.scatter * values) ** 2) + 1e-300)


def fit_transfer(series: Series, collection: Collection, delay_range_s: tuple[float, float]) -> Fit:
    """The delay and broadening between mass spectrometer and collector that leave the least residual."""
    from scipy.optimize import OptimizeResult, minimize

    total = np.trace(series.products)
    unit_s = collection.fraction_s
    # A step of the search that changes only the delay needs the same curves again.
    broadened_by = lru_cache(maxsize=4)(collection.broadened)

    def misfit(delay_s: float | Floats, broadened: Floats) -> Floats:
        basis, singular, _ = np.linalg.svd(collection.profiles(delay_s, broadened), full_matrices=False)
        basis = basis * (singular > 1e-10 * singular[..., :1])[..., None, :]
        explained = np.sum(basis * (series.products @ basis), axis=(-2, -1))
        return np.asarray(np.log(np.maximum(1 - explained / total, 1e-14)))

    def search(square: float) -> OptimizeResult:
        """In the square of the broadening, on which the residual depends smoothly down to zero."""
        broadened = collection.broadened(unit_s * np.sqrt(square))
        delays_s = np.linspace(*delay_range_s, _DELAYS_TRIED)
        delay_s = delays_s[misfit(delays_s[:, None], broadened).argmin()]
        return minimize(
            lambda x: float(misfit(x[0] * unit_s, broadened_by(unit_s * np.sqrt(x[1]), x[2]))),
            [delay_s / unit_s, square, 0],
            method="L-BFGS-B",
            bounds=[(delay_range_s[0] / unit_s, delay_range_s[1] / unit_s), (0, 9), (0, 0.98)],
            options={"eps": 1e-6, "maxfun": 300, "ftol": 1e-6},
        )

    # With a wrong broadening, the best delay may be one that swaps each glycan for its neighbour.
    found = min(map(search, _SQUARED_BROADENINGS_TRIED), key=lambda own: own.fun)
    delay_s, broadening_s = float(found.x[0] * unit_s), float(unit_s * np.sqrt(found.x[1]))
    return Fit(
        series, delay_s, broadening_s, collection.profiles(delay_s, collection.broadened(broadening_s, found.x[2]))
    )


def pure_spectra(profiles: Floats, intensity: Floats, method: Method) -> Floats:
    """Glycans by points, by one of the paper's variants."""
    if method == "svd":
        return np.linalg.pinv(profiles, rcond=1e-10) @ intensity
    if method == "pearson":
        return np.maximum(_standardised(profiles).T @ _standardised(intensity) * intensity.sum(0).clip(min=0), 0)
    from scipy.linalg import lstsq
    from scipy.optimize import nnls

    basis, triangle = np.linalg.qr(profiles)
    reduced = basis.T @ intensity
    if method == "least-squares":
        return lstsq(triangle, reduced, cond=1e-10, lapack_driver="gelsy")[0]
    return np.column_stack([nnls(triangle, column, maxiter=100 * len(triangle))[0] for column in reduced.T])


def _standardised(columns: Floats) -> Floats:
    centred = columns - columns.mean(0)
    return centred / (np.linalg.norm(centred, axis=0) + 1e-300)
