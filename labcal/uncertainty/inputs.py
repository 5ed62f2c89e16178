"""The inputs of a measurement equation, from which GTC derives its budget."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from labcal.uncertainty.budget import (
    Budget,
    Component,
    Distribution,
    Origin,
    Row,
    Uncertain,
    student_k,
)

_EVIDENCE = ("measured", "certificate")


class Inputs:
    """The input quantities of one measurement equation.

    A method declares each input here and writes its equation with what it gets back; `budget`
    then derives the rows. A `relative` budget holds fractions of the result.
    """

    def __init__(self, laboratory_rows: Sequence[Row] = (), *, relative: bool = False) -> None:
        self._relative = relative
        self._unused = {row.source.casefold(): row for row in laboratory_rows}
        self._replacing: dict[str, Uncertain] = {}  # the rows that stand for a method's input
        self._rivals: list[tuple[Uncertain, Uncertain]] = []  # a stated row and what was measured
        self._unapplied = 0.0
        self._inputs: list[tuple[Uncertain, dict[str, Any]]] = []

    def error(
        self,
        source: str,
        u: float | Mapping[str, float],
        *,
        dof: float | None = None,
        distribution: Distribution = "normal",
        type: Literal["A", "B"] = "B",
        correlated: bool = True,
        origin: Origin | Mapping[str, Origin] | None = None,
        shared: Mapping[str, float] | None = None,
    ) -> Uncertain:
        """Declare an error whose expectation is zero, and return it for the equation.

        Args:
            source: The row's name. A row of the recipe with this name takes its place, and is in
                the unit of the budget, whatever the unit of this input. If this input is measured
                or from a certificate, the larger of the two counts.
            u: The standard uncertainty, or named parts of it that add in quadrature.
            dof: Its degrees of freedom, if they are finite.
            correlated: Whether the same error acts at every point.
            origin: "measured" in this run, "stated" by the laboratory, from a "certificate", or
                "assumed"; one for the row, or one for each part. If left out, a Type A row is
                measured and a Type B row is assumed.
            shared: In place of `correlated`, if only parts of it act at every point: the standard
                uncertainty of each such part, by a name that is the same at every point.
        """
        if (name := source.casefold()) in self._replacing:  # one row stands for all of its name
            return 0 * self._replacing[name]
        if row := self._unused.pop(name, None):
            self._replacing[name] = self.stated(row, source=source, stated_by_laboratory=True)
            stated = origin.values() if isinstance(origin, Mapping) else [origin]
            if not all((each or default_origin(type)) in _EVIDENCE for each in stated):
                return self._replacing[name]
        parts = dict(u) if isinstance(u, Mapping) else {}
        total = math.hypot(*u.values()) if isinstance(u, Mapping) else u
        about: dict[str, Any] = {
            "distribution": distribution,
            "type": type,
            "correlated": correlated,
        }
        if shared is not None:
            about |= {"correlated": bool(shared), "by_input": dict(shared)}
        if isinstance(origin, Mapping):
            origins = {part: origin[part] for part in parts}
            about |= {"origin": main_origin(parts, origins), "part_origins": origins}
        else:
            about["origin"] = origin or default_origin(type)
        own = self._declare(abs(total), dof, about | {"source": source, "parts": parts})
        if row is None:
            return own
        self._rivals.append((self._inputs[-2][0], own))
        return own + self._replacing[name]

    def stated(self, row: Row, **about: Any) -> Uncertain:
        self._unapplied += row.correction
        kept = row.model_dump(include={"source", "distribution", "type", "correlated"})
        return row.sensitivity * self._declare(row.u, row.dof, kept | {"origin": "stated"} | about)

    def _declare(self, u: float, dof: float | None, about: dict[str, Any]) -> Uncertain:
        from GTC import ureal

        number = ureal(0.0, float(u), math.inf if dof is None else float(dof))
        self._inputs.append((number, about | {"u": u, "dof": dof}))
        return number

    def _without_the_smaller(
        self, result: Uncertain, stated: Uncertain, own: Uncertain
    ) -> Uncertain:
        from GTC import reporting

        shares = [reporting.u_component(result, each) if each.u else 0.0 for each in (stated, own)]
        dropped, share = (
            (stated, shares[0]) if abs(shares[1]) > abs(shares[0]) else (own, shares[1])
        )
        self._inputs = [each for each in self._inputs if each[0] is not dropped]
        return result - share / dropped.u * dropped if share else result

    def budget(self, result: Uncertain) -> Budget:
        from GTC import reporting

        if self._relative:
            result = result / result.x
        for error in self._replacing.values():
            result = _acting_directly(result, error)
        for rivals in self._rivals:
            result = self._without_the_smaller(result, *rivals)
        for added in self._unused.values():
            result = result + self.stated(added, stated_by_laboratory=True)
        self._unused = {}
        components = []
        for number, about in self._inputs:
            share = reporting.u_component(result, number) if number.u else 0.0
            sensitivity = share / number.u if number.u else 1.0
            row = Component(sensitivity=sensitivity, contribution=share, **about)
            row.by_input = {name: sensitivity * u for name, u in row.by_input.items()}
            components.append(row)
        dof = result.df if result.u and math.isfinite(result.df) else None
        budget = Budget(
            u=result.u, dof=dof, k=1, U=result.u, unapplied=self._unapplied, components=components
        )
        return budget.expanded(student_k(dof))


def _acting_directly(result: Uncertain, error: Uncertain) -> Uncertain:
    """The equation may take this input in kelvins or seconds. Only its sign is kept."""
    from GTC import get_covariance

    coefficient = get_covariance(result, error) / error.v if error.v else 1
    excess = coefficient - (-1 if coefficient < 0 else 1)
    return result - excess * error if abs(excess) > 1e-12 else result


def evaluate(rows: Sequence[Row]) -> Budget:
    """The budget of a sum of stated rows."""
    inputs = Inputs()
    return inputs.budget(sum(inputs.stated(row) for row in rows))


def main_origin(parts: Mapping[str, float], origins: Mapping[str, Origin]) -> Origin:
    """The origin of most of the variance."""
    variances: dict[Origin, float] = {}
    for name, u in parts.items():
        variances[origins[name]] = variances.get(origins[name], 0) + u**2
    return max(variances, key=variances.__getitem__)


def default_origin(evaluation: Literal["A", "B"]) -> Origin:
    return "measured" if evaluation == "A" else "assumed"
