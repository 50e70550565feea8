"""The pairs that `eigsh` selects, from the library's checked solves for parts of the spectrum."""

import warnings
from dataclasses import dataclass, replace

import numpy as np

from ._modes import Pairs, Selection
from ._operands import Array
from ._results import IncompleteError
from ._solve import Pencil, Request, Wanted

# A window around the shift doubles up to so many times k, plus so many pairs. Beyond that, the
# unwanted side is crowded or the wanted one is empty, and Lanczos on the transformation is cheaper.
_WIDEST_WINDOW = 8, 32
# A Gershgorin bound this small beside the other one is a zero with rounding in it.
_ROUNDING = 1e-12
# Vectors from two solves are orthogonal to about tol times their eigenvalues' size over their gap.
# So ends that are closer than this, relatively, are made orthogonal by deflation.
_SEPARATE = 0.5


@dataclass(frozen=True)
class Spectrum:
    pencil: Pencil
    request: Request

    def part(self, name: str, k: int, target: float = 0.0, deflate: Array | None = None) -> Pairs:
        request = replace(self.request, wanted=Wanted(name, k, target), deflate=deflate)
        try:
            solution, shortfall = self.pencil.solve(request), None
        except IncompleteError as error:
            solution, shortfall = error.partial, str(error)
            # ARPACK has no such check at all, so its callers expect the pairs.
            if error.shortfall == "not_certified":
                warnings.warn(f"eigenvalues may be missing: {error}", RuntimeWarning, stacklevel=2)
                shortfall = None
        return Pairs(solution.eigenvalues, solution.eigenvectors, shortfall)

    def dominant_end(self) -> str | None:
        """The end with the eigenvalues of largest magnitude, if Gershgorin's discs show it."""
        if not self.pencil.has_entries:
            return None
        low, high = self.pencil.a.entries.gershgorin()
        if min(-low, high) > _ROUNDING * max(-low, high):
            return None
        return "largest" if high >= -low else "smallest"

    def ends(self, lowest: int, highest: int) -> Pairs:
        """So many pairs from each end, or all if the ends meet."""
        if lowest + highest >= self.pencil.a.size:
            return self.part("smallest", self.pencil.a.size)
        top = self.part("largest", highest)
        if top.shortfall or lowest == 0:
            return top
        bottom = self.part("smallest", lowest)
        size = np.abs(np.r_[bottom.values, top.values]).max()
        if not bottom.shortfall and top.values[0] - bottom.values[-1] <= _SEPARATE * size:
            bottom = self.part("smallest", lowest, deflate=top.vectors)
        vectors = np.hstack([bottom.vectors, top.vectors])
        return Pairs(np.r_[bottom.values, top.values], vectors, bottom.shortfall)

    def window(self, selection: Selection, centre: float) -> Pairs | None:
        """All pairs in an interval around `centre` that holds the wanted ones, if it is narrow.

        On the real line closed at infinity, how much an eigenvalue is wanted has one peak, at
        `centre`, and one trough. So none outside an interval beats both of the interval's ends.
        """
        n, k, buckling = self.pencil.a.size, selection.k, selection.mode == "buckling"
        one_sided = selection.which in ("LA", "SA", "BE")
        count = k
        while count <= _WIDEST_WINDOW[0] * k + _WIDEST_WINDOW[1]:
            try:
                pairs = self.part("buckling" if buckling else "nearest", count, centre)
            except ValueError:
                # Fewer pairs are finite, or A is singular in buckling. Lanczos needs neither.
                if count > k or buckling:
                    return None
                raise
            if pairs.shortfall or count == n:
                return pairs
            furthest = pairs.values[np.argmax(np.abs(pairs.values - centre))]
            ends = (0.0, pairs.values[-1]) if buckling else (furthest, 2 * centre - furthest)
            if selection.mode == "normal" and not one_sided:
                return pairs
            with_unseen = np.r_[pairs.values, np.repeat(ends, k)]
            if min(ends) < centre < max(ends) and selection.chosen(with_unseen)[-1] < count:
                return pairs
            count = min(2 * count, n)
        return None

    def candidates(self, selection: Selection) -> Pairs | None:
        """Pairs among which the wanted ones are, or None if Lanczos has to find them."""
        k, which, sigma = selection.k, selection.which, selection.sigma
        if sigma is None:
            if which in ("SA", "LA"):
                return self.part("smallest" if which == "SA" else "largest", k)
            if which == "SM":
                return self.part("nearest", k, 0.0)
            if which == "BE":
                return self.ends(k // 2, k - k // 2)
            end = self.dominant_end()
            return self.part(end, k) if end else self.ends(k, k)
        if selection.mode == "buckling":
            return self.window(selection, sigma) if sigma > 0 and which != "SM" else None
        if which == "SM":
            normal = selection.mode == "normal"
            return self.ends(k, k) if normal else self.window(selection, -sigma)
        return self.window(selection, sigma)
