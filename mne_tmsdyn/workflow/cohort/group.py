"""The tests of a study: within each condition, between conditions, and between groups."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ... import divergence, emg, phase, state, stats
from ...emg.curves import CONDITIONING
from ...stats.evoked import effect_size
from ..sections.base import Settings
from .plan import find_condition
from .subjects import Values
from .summaries import (
    compare_groups,
    compare_responses,
    concordance,
    consistency,
    first_after,
    mean_robustness,
    without_sensory,
)

MIN_SUBJECTS = 3
_SIZES = {"gmfa_area": "GMFA area (V·s)", "pcist": "PCIst", "esv": "eSV (V²)"}
_MOST_PAIRS = 6  # of conditions that are compared although no contrast names them


@dataclass(eq=False)
class Test:
    """One row of the statistics: a result, or why there is none."""

    title: str
    result: Any = None
    why_not: str = ""
    n_subjects: int = 0
    family: str = ""  # of the tests that are corrected together; empty if it is exploratory
    effect: tuple[float, float, float] = (np.nan, np.nan, np.nan)
    scatter: Any = None  # the values behind a correlation


@dataclass(eq=False)
class Study:
    """The subjects' values, and the tests that were made of them."""

    values: Values
    conditions: list[str]
    groups: dict[str, str]
    settings: Settings
    tests: list[Test] = field(default_factory=list)

    def run(self) -> list[Test]:
        """Run every test that the design and the data allow, and list the others."""
        for name in self.conditions:
            self._within(name)
            self._between_groups(name)
        named, sham, retest = (self._pairs(key) for key in ("contrasts", "sham", "retest"))
        stimulated = [x for x in self.conditions if x not in self.values["rest"]]
        sham = sham or self._shams(stimulated)
        others = list(itertools.combinations(stimulated, 2))
        if len(others) > _MOST_PAIRS:
            why = f"There are {len(others)} such pairs. Name those that matter as study.contrasts."
            self.tests.append(Test("TEP: every pair of conditions", why_not=why))
            others = []
        others += itertools.combinations(self.values["rest"], 2)
        for a, b in dict.fromkeys(
            named + [x for x in sham + others if x[::-1] not in named + sham]
        ):
            self._contrast(a, b, (a, b) in named)
        for kind in _SIZES:
            self._over_conditions(kind)
        for pair in sham:
            self._sham(*pair)
        for pair in retest:
            self._retest(*pair)
        self._divergence(retest)
        return self.tests

    @property
    def seeded(self) -> dict[str, Any]:
        """The seed, as an argument."""
        return {"rng": self.settings["general"]["rng"]}

    def attempt(
        self,
        title: str,
        test: Callable[..., Any],
        *samples: dict[str, Any],
        family: str = "",
        paired: bool = True,
    ) -> Test | None:
        """Run a test on the subjects who have all that it needs."""
        if not any(samples) and not family:
            return None
        shared = sorted(set.intersection(*map(set, samples)))
        data = [[sample[s] for s in (shared if paired else sample)] for sample in samples]
        self.tests.append(
            own := Test(
                title, n_subjects=len(shared) if paired else sum(map(len, data)), family=family
            )
        )
        try:
            if (count := min(map(len, data))) < MIN_SUBJECTS:
                raise ValueError(
                    f"It needs {MIN_SUBJECTS} subjects with these data, and has {count}."
                )
            own.result = test(*data)
        except ValueError as error:
            own.why_not = str(error)
            return None
        effects: Any = getattr(own.result, "effects", None)
        if np.ndim(effects) and len(effects):
            own.effect = tuple(own.result.effects[0])
        elif (
            len(data) == 2
            and isinstance(own.result, stats.LevelComparison)
            and np.isscalar(data[0][0])
        ):
            own.effect = effect_size(
                *([np.subtract(data[0], data[1])] if paired else map(np.array, data))
            )
        return own

    def get(self, kind: str, condition: Any) -> dict[str, Any]:
        """Return one kind of value of each subject."""
        return self.values[kind].get(condition, {})

    def _pairs(self, key: str) -> list[tuple[str, str]]:
        found = []
        for pair in self.settings["study"][key]:
            try:
                found.append(
                    (
                        find_condition(pair[0], self.conditions),
                        find_condition(pair[1], self.conditions),
                    )
                )
            except ValueError as error:
                self.tests.append(
                    Test(f"study.{key}: {' against '.join(pair)}", why_not=str(error))
                )
        return found

    def _shams(self, names: list[str]) -> list[tuple[str, str]]:
        """Pair each condition with the sham of the same name otherwise, or the only one."""
        shams = [x for x in names if "sham" in x.lower()]
        alike = [
            (x, s)
            for x in names
            for s in shams
            if x != s and x.lower().replace("active", "sham") == s.lower()
        ]
        return alike or (
            [(x, shams[0]) for x in names if x != shams[0]][:_MOST_PAIRS] if len(shams) == 1 else []
        )

    def _within(self, name: str) -> None:
        self.attempt(f"{name}: grand average", stats.compute_grand_average, self.get("tep", name))
        for measure in ("mss", "sv"):
            self.attempt(
                f"{name}: {measure.upper()} over windows",
                partial(state.compare_state, measure=measure),
                self.get("state", name),
            )
        self.attempt(
            f"{name}: MSS and SV under added noise", mean_robustness, self.get("noise", name)
        )
        for kind, title, test in (
            ("phase_reset", "phase locking", phase.compute_group_phase_reset),
            ("phase_decay", "decay of ZPPI", phase.compute_group_phase_decay),
            ("phase_te", "transfer entropy", phase.compute_group_phase_te),
            ("phase_te_reverse", "transfer entropy, the other way", phase.compute_group_phase_te),
        ):
            self.attempt(f"{name}: {title}", partial(test, **self.seeded), self.get(kind, name))
        for kind, words in (("mep_by_state", "MEP"), ("tep_by_state", "early TEP")):
            for own in (
                x
                for x in self.values[kind]
                if name == next(c for c in self.conditions if c.startswith(x))
            ):
                self.attempt(
                    f"{own}: {words} by the state before the pulse",
                    phase.compute_group_state_effect,
                    self.get(kind, own),
                )
        if ratios := {s: x for s, x in self.get("ratio", name).items() if np.isfinite(x.ratios[0])}:
            gap = next(iter(ratios.values())).params["interval"]
            protocol = next((k for k, (a, b) in CONDITIONING.items() if a < gap <= b), "ratio")
            self.attempt(f"{name}: paired-pulse {protocol}", emg.compute_group_ratio, ratios)
            self._predict(name, protocol, {s: x.ratios[0] for s, x in ratios.items()})

    def _predict(self, name: str, protocol: str, ratios: dict[str, float]) -> None:
        """Correlate the rest before TMS with a paired-pulse ratio, as Fedele et al. did."""
        for values, words in (("exponents", "LRTC"), ("amplitudes", "alpha amplitude")):
            maps = {s: x.to_evoked(values) for s, x in self.get("preceding rest", name).items()}
            test = partial(stats.cluster_correlation, adjacency="auto", **self.seeded)
            if maps and (
                own := self.attempt(f"{name}: {words} against {protocol}", test, maps, ratios)
            ):
                found = own.result
                rows = found.clusters[0] if found.clusters else [np.abs(found.statistic).argmax()]
                picks = [found.ch_names[k] for k in rows]
                points = [(maps[s].get_data(picks).mean(), ratios[s]) for s in maps if s in ratios]
                own.scatter = pd.DataFrame(
                    points, columns=[f"{words}, {len(picks)} channels", protocol]
                )

    def _contrast(self, a: str, b: str, named: bool) -> None:
        def compare(title: str, test: Callable[..., Any], kind: str, read: Any = None) -> None:
            samples = [
                {s: read(x) if read else x for s, x in self.get(kind, own).items()}
                for own in (a, b)
            ]
            if any(samples):
                self.attempt(f"{title}: {a} against {b}", test, *samples, family=title * named)

        def levels(label: str) -> Callable[..., Any]:
            return lambda x, y: stats.compare_levels({a: x, b: y}, label=label)

        clusters = partial(stats.cluster_paired, adjacency="auto", **self.seeded)
        compare("TEP", partial(compare_responses, paired=True, **self.seeded), "tep")
        compare(
            "Time-frequency power", partial(compare_responses, paired=True, **self.seeded), "power"
        )
        for kind, label in _SIZES.items():
            compare(f"{kind} at equal trial counts", levels(label), kind)
        for measure in ("mss", "sv"):
            compare(
                f"{measure.upper()} after the pulse",
                levels(measure.upper()),
                "state",
                partial(first_after, measure=measure),
            )
        compare("Phase consistency", clusters, "phase_reset", consistency)
        for kind, title in (
            ("phase_te", "Transfer entropy"),
            ("phase_te_reverse", "Transfer entropy, the other way"),
        ):
            compare(
                title, levels("Mean corrected TE (bit)"), kind, lambda x: float(x.corrected.mean())
            )
        compare("MEP", levels("First muscle's MEP (V)"), "mep")
        compare("LRTC", clusters, "rest")
        compare("Alpha amplitude", clusters, "rest", lambda x: x.to_evoked("amplitudes"))
        self.attempt(
            f"LRTC: agreement of {a} and {b}",
            lambda x, y: stats.compute_icc(list(zip(x, y))),
            self.get("rest", a),
            self.get("rest", b),
        )

    def _over_conditions(self, kind: str) -> None:
        """Test the conditions that most subjects have; one that few have would cost the others."""
        samples = self.values[kind]
        most = max(map(len, samples.values()), default=0)
        common = {name: own for name, own in samples.items() if 2 * len(own) > most}
        if len(samples) > 1:
            rare = [name for name in samples if name not in common]
            self.tests += [
                Test(
                    f"{kind} over conditions, with {x}",
                    why_not=f"Only {len(samples[x])} subjects have it.",
                )
                for x in rare
            ]
            label = f"{_SIZES[kind]}, at equal trial counts"
            self.attempt(
                f"{kind} over conditions",
                lambda *x: stats.compare_levels(dict(zip(common, x)), label=label),
                *common.values(),
            )

    def _between_groups(self, name: str) -> None:
        for a, b in itertools.combinations(dict.fromkeys(self.groups.values()), 2):
            tests: dict[str, tuple[str, Callable[..., Any]]] = {
                "tep": ("TEP", partial(compare_responses, paired=False, **self.seeded)),
                "power": (
                    "Time-frequency power",
                    partial(compare_responses, paired=False, **self.seeded),
                ),
            }
            for kind, label in _SIZES.items():
                test = partial(compare_groups, names=(a, b), label=label)
                tests[f"between groups {kind}"] = (f"{kind} at equal trial counts", test)
            for kind, (title, own) in tests.items():
                samples = [
                    {s: x for s, x in self.get(kind, name).items() if self.groups[s] == g}
                    for g in (a, b)
                ]
                if any(samples):
                    self.attempt(
                        f"{title}: {a} against {b}, in {name}",
                        own,
                        *samples,
                        family=title,
                        paired=False,
                    )

    def _sham(self, active: str, sham: str) -> None:
        self.attempt(
            f"Similarity of {active} to {sham}",
            stats.compute_similarity,
            self.get("halves", active),
            self.get("halves", sham),
        )
        for method in ("regression", "ssp-sir"):
            test = partial(without_sensory, method=method)
            self.attempt(
                f"{active} without the sensory part, by {method}",
                test,
                self.get("tep", active),
                self.get("tep", sham),
            )

    def _retest(self, a: str, b: str) -> None:
        self.attempt(
            f"Test-retest of the response: {a} and {b}",
            concordance,
            self.get("tep", a),
            self.get("tep", b),
        )
        for kind in (*_SIZES, "mep"):
            self.attempt(
                f"Test-retest of {kind}: {a} and {b}",
                stats.compute_agreement,
                self.get(kind, a),
                self.get(kind, b),
            )

    def _divergence(self, retest: list[tuple[str, str]]) -> None:
        """Sort the indices of all pairs by their kind of change, as Casarotto et al. did."""
        kinds: dict[frozenset[str], str] = {}
        for kind, labels in self.settings["study"]["changes"].items():
            try:
                names = [find_condition(label, self.conditions) for label in labels]
                kinds |= dict.fromkeys(map(frozenset, itertools.combinations(names, 2)), kind)
            except ValueError as error:
                self.tests.append(Test(f"study.changes: {kind}", why_not=str(error)))
        kinds |= dict.fromkeys(map(frozenset, retest), "no change")
        indices: dict[str, dict[str, float]] = {}
        for pair, own in self.values["di"].items():
            indices.setdefault(kinds.get(frozenset(pair), "other change"), {}).update(
                {f"{s} {pair}": x for s, x in own.items()}
            )
        if indices:
            changed = {
                k: x for kind, own in indices.items() if kind != "no change" for k, x in own.items()
            }

            def by_kind(*samples: list[float]) -> Any:
                levels = dict(zip(indices, samples))
                return stats.compare_levels(levels, test="kruskal", label="Divergence Index (%)")

            self.attempt(
                "Divergence Index by kind of change", by_kind, *indices.values(), paired=False
            )
            self.attempt(
                "Divergence Index: ROC",
                divergence.compute_roc,
                changed,
                indices.get("no change", {}),
                paired=False,
            )
