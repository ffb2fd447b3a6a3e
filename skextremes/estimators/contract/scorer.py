"""A scoring function that takes part in scikit-learn's metadata routing."""

import sys
from collections.abc import Callable, Mapping
from functools import update_wrapper
from typing import Any, TypeAlias

from sklearn.utils.metadata_routing import MetadataRequest

_Request: TypeAlias = bool | str | None


class Scorer:
    """Call ``score(estimator, X, y, ...)``, and by default ask for all that it takes of each row.

    ``request`` says how to ask for the weights, and ``others`` for the rest.
    """

    def __init__(
        self,
        score: Callable[..., float],
        request: _Request = True,
        others: Mapping[str, _Request] | None = None,
    ) -> None:
        update_wrapper(self, score, updated=())
        self._score, self._request, self._others = score, request, dict(others or {})

    def __call__(
        self, estimator: Any, X: Any, y: Any = None, *, sample_weight: Any = None, **by_row: Any
    ) -> float:
        """Return the score; higher is better."""
        return self._score(estimator, X, y, sample_weight=sample_weight, **by_row)

    def set_score_request(self, **requests: _Request) -> "Scorer":
        """Return a scorer that asks for weights, or other metadata, by another name or not at all.

        It is a new one, since the library's own scorers are shared by all who import them.
        """
        request = requests.pop("sample_weight", self._request)
        if unknown := sorted(set(requests) - set(self._others)):
            known = ["sample_weight", *self._others]
            raise TypeError(f"{self!r} takes no {unknown[0]}. Set the request of one of {known}.")
        return Scorer(self, request, self._others | requests)

    def get_metadata_routing(self) -> MetadataRequest:
        """Return what the scorer asks of a search or a cross-validation."""
        routing = MetadataRequest(owner=repr(self))
        for name, request in ({"sample_weight": self._request} | self._others).items():
            routing.score.add_request(param=name, alias=request)
        return routing

    def _accept_sample_weight(self) -> bool:
        # Without routing, a search with several scorers asks each of them this.
        return True

    def __reduce__(self) -> str | tuple[Any, ...]:
        # A decorated function can be found only under the name that its scorer has taken.
        name = getattr(self, "__name__", "")
        is_named = getattr(sys.modules.get(self.__module__), name, None) is self
        return name if is_named else (Scorer, (self._score, self._request, self._others))

    def __repr__(self) -> str:
        return getattr(self, "__name__", None) or repr(self._score)
