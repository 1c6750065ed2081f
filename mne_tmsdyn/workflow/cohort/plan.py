"""What a study takes, what it leaves out, and how its parts belong together."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..._core.checks import check_option, suggest
from ..._core.log import listing
from ..._core.text import read_table
from ..._core.types import PathLike
from ..sections.base import Settings
from ..settings import read_settings
from .bids import ENTITIES, Recording, find_recordings


@dataclass(kw_only=True, eq=False, repr=False)
class Plan:
    """What :func:`analyze_cohort` would do; ``print`` it.

    Attributes
    ----------
    recordings : list
        The recordings that are taken, in order, each with a ``name`` and a ``path``.
    rests : dict
        For each TMS recording that has one, the resting recording that precedes it.
    left_out, questions : dict
        Why each other file is not taken; and for some recordings, what the settings must say.
    groups : dict
        The group of each subject.
    """

    recordings: list[Recording]
    rests: dict[str, Recording]
    left_out: dict[str, str]
    questions: dict[str, str]
    groups: dict[str, str]

    def __repr__(self) -> str:
        return f"<Plan | {len(self.recordings)} recordings, {len(self.left_out)} left out>"

    def __str__(self) -> str:
        lines = [f"Taken: {len(self.recordings)} recordings"]
        for condition in dict.fromkeys(item.condition for item in self.recordings):
            own = [item for item in self.recordings if item.condition == condition]
            subjects = list(dict.fromkeys(item.entities["subject"] for item in own))
            rests = list(
                dict.fromkeys(self.rests[x.name].condition for x in own if x.name in self.rests)
            )
            role = (
                ", as rest" if own[0].is_named_rest else f", after {listing(rests)}" * bool(rests)
            )
            lines.append(
                f"  {condition}{role}: {len(own)} files of subjects {listing(subjects, 30)}"
            )
        for group in dict.fromkeys(self.groups.values()):
            lines.append(
                f"  group {group}: {listing([s for s, g in self.groups.items() if g == group], 30)}"
            )
        for title, items in (("Left out", self.left_out), ("To be settled", self.questions)):
            for why in dict.fromkeys(items.values()):
                lines.append(
                    f"{title}: {listing([k for k, v in items.items() if v == why], 30)}: {why}"
                )
        return "\n".join(lines)


def plan_cohort(
    bids_root: PathLike,
    *,
    subjects: Sequence[str] | None = None,
    sessions: Sequence[str] | None = None,
    tasks: Sequence[str] | None = None,
    settings: PathLike | Mapping[str, Any] | None = None,
) -> Plan:
    """Work out what a cohort takes and leaves out, without reading any recording.

    Parameters
    ----------
    bids_root, subjects, sessions, tasks, settings
        As in :func:`analyze_cohort`.

    Returns
    -------
    plan : Plan
        The recordings, their resting partners and the groups.
    """
    root, options = Path(bids_root).expanduser().resolve(), read_settings(settings)
    everything, left_out = find_recordings(root)
    selected = everything
    for entity, labels in (("subject", subjects), ("session", sessions), ("task", tasks)):
        if labels is not None:
            own = [
                str(x).removeprefix(f"{ENTITIES[entity]}-")
                for x in ([labels] if isinstance(labels, str) else labels)
            ]
            for label in own:
                check_option(f"A {entity}", label, sorted({x.entities[entity] for x in everything}))
            selected = [item for item in selected if item.entities[entity] in own]
    if not selected:
        raise ValueError("No recording has that combination of subject, session and task.")
    conditions = {item.condition for item in everything}
    for label in (x for pair in options["study"]["rest"].items() for x in pair):
        if not any(is_called(label, name) for name in conditions):
            raise ValueError(
                f"study.rest names {label!r}; the conditions are {listing(sorted(conditions), 20)}."
            )
    rests, questions, by_subject = {}, {}, {item.entities["subject"]: [] for item in everything}  # type: ignore[var-annotated]
    for item in everything:
        by_subject[item.entities["subject"]].append(item)
    for item in selected:
        found = _preceding_rest(item, by_subject[item.entities["subject"]], options)
        if isinstance(found, Recording):
            rests[item.name] = found
        elif found:
            questions[item.name] = found
    taken = {*selected, *rests.values()}
    left_out |= {item.name: "it was not selected" for item in everything if item not in taken}
    groups = _groups(
        root, options["study"]["groups"], [item.entities["subject"] for item in selected]
    )
    return Plan(
        recordings=selected, rests=rests, left_out=left_out, questions=questions, groups=groups
    )


def is_called(label: str, condition: str) -> bool:
    """Tell whether each word of a label is a part of a condition, with or without its key."""
    parts = re.split(r"[ ,]+", condition.lower())
    known = {*parts, *(re.split(r"[-/]", part, maxsplit=1)[-1] for part in parts)}
    return set(re.split(r"[ ,_]+", label.lower())) <= known


def find_condition(label: str, conditions: Iterable[str]) -> str:
    """Return the one condition that a label of the settings means."""
    known = list(conditions)
    if len(found := [label] if label in known else [x for x in known if is_called(label, x)]) == 1:
        return found[0]
    if found:
        raise ValueError(f"{label!r} may mean {listing(found)}. Name one in full under [study].")
    raise ValueError(
        f"There is no condition {label!r}, only {listing(known, 20)}. {suggest(label, known)}"
    )


def is_rest(item: Recording, settings: Settings) -> bool:
    """Tell whether a recording is rest, by its name or by the settings."""
    return item.is_named_rest or any(
        is_called(x, item.condition) for x in settings["study"]["rest"].values()
    )


def _preceding_rest(item: Recording, own: list[Recording], settings: Settings) -> Recording | str:
    """Return the rest before a TMS run, or else what has to be asked, if anything."""
    if is_rest(item, settings):
        return ""
    named = [
        rest for tms, rest in settings["study"]["rest"].items() if is_called(tms, item.condition)
    ]
    rests = [
        x for x in own if (is_called(named[0], x.condition) if named else is_rest(x, settings))
    ]
    rests = [x for x in rests if x.entities["session"] == item.entities["session"]] or rests
    if not rests:
        return ""
    if (
        item.acquired()
        and all(times := [x.acquired() for x in rests])
        and len({item.acquired(), *times}) > len(rests)
    ):
        if earlier := [(time, k) for k, time in enumerate(times) if time < item.acquired()]:
            return rests[max(earlier)[1]]
        if not named:
            return "every rest came after it, so none was used; to use one, set study.rest"
    if not named:
        before = [x for x in rests if not re.search("post|after", x.condition.lower())]
        likely = [x for x in before if re.search("pre|before", x.condition.lower())] or before
    if len({x.condition for x in (rests if named else likely)}) == 1:
        return (rests if named else likely)[0]
    options = listing(list(dict.fromkeys(x.condition for x in rests)))
    return f"it is unclear which rest precedes it ({options}), so none was used; set study.rest"


def _groups(root: Path, column: str | None, subjects: list[str]) -> dict[str, str]:
    if column is None:
        return {}
    table = read_table(root / "participants.tsv")
    for name in ("participant_id", column):
        check_option("A column of participants.tsv", name, table)
    table = table.dropna(subset=column)
    known = dict(
        zip(table["participant_id"].astype(str).str.removeprefix("sub-"), table[column].astype(str))
    )
    if missing := sorted(set(subjects) - set(known)):
        raise ValueError(
            f"participants.tsv gives no {column} for {listing(missing, 20)}. Add it, or leave "
            "them out with --subjects."
        )
    return {subject: known[subject] for subject in subjects}
