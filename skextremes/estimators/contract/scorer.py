"""A scoring function that takes part in scikit-learn's metadata routing."""

import sys
from collections.abc import Callable
from functools import update_wrapper
from typing import Any

from sklearn.utils.metadata_routing import MetadataRequest


class Scorer:
    """Call ``score(estimator, X, y, sample_weight=...)``, and by default ask for the weights."""

    def __init__(self, score: Callable[..., float], request: bool | str | None = True) -> None:
        update_wrapper(self, score, updated=())
        self._score, self._request = score, request

    def __call__(
        self, estimator: Any, X: Any, y: Any = None, *, sample_weight: Any = None
    ) -> float:
        """Return the score; higher is better."""
        return self._score(estimator, X, y, sample_weight=sample_weight)

    def set_score_request(self, *, sample_weight: bool | str | None) -> "Scorer":
        """Return a scorer that asks for weights by another name, or not at all.

        It is a new one, since the library's own scorers are shared by all who import them.
        """
        return Scorer(self, sample_weight)

    def get_metadata_routing(self) -> MetadataRequest:
        """Return what the scorer asks of a search or a cross-validation."""
        routing = MetadataRequest(owner=repr(self))
        routing.score.add_request(param="sample_weight", alias=self._request)
        return routing

    def _accept_sample_weight(self) -> bool:
        # Without routing, a search with several scorers asks each of them this.
        return True

    def __reduce__(self) -> str | tuple[Any, ...]:
        # A decorated function can be found only under the name that its scorer has taken.
        name = getattr(self, "__name__", "")
        is_named = getattr(sys.modules.get(self.__module__), name, None) is self
        return name if is_named else (Scorer, (self._score, self._request))

    def __repr__(self) -> str:
        return getattr(self, "__name__", None) or repr(self._score)
