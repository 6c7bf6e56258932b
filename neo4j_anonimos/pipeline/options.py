"""What a release keeps, and how it is made."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Literal, get_args

from neo4j_anonimos.answers.properties.answer_options import AnswerOptions
from neo4j_anonimos.answers.properties.contract import Property, WeightRule
from neo4j_anonimos.answers.properties.registry import MODELS, NAMES, PROPERTIES
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.privacy.auditing.measures import Exposure
from neo4j_anonimos.support.settings import MAX_REMOVED, OVERWRITE, api_setting, check_settings, setting

Objective = Literal["unit", "uniform", "gaussian"]
Edge = tuple[Hashable, ...]


@dataclass(frozen=True, kw_only=True)
class Options(AnswerOptions):
    """The answers to keep, the shape of the new weights, and the means to find them."""

    preserve: tuple[str, ...] = setting(
        (), choices=NAMES, help="The answers to keep. Repeatable. Default: paths.", recorded="answers"
    )
    model: str | None = setting(
        None,
        choices=MODELS,
        help="One of the Anónimos paper's models, in place of --preserve.",
        recorded="answers",
    )

    minimum: float | None = setting(None, flag="min", help="No new weight is smaller.", recorded="form")
    maximum: float | None = setting(None, flag="max", help="No new weight is larger.", recorded="form")
    integers: bool = setting(False, help="Publish whole numbers.", recorded="form")
    k_anonymity: int | None = setting(
        None, help="Give each new weight N - 1 look-alikes at its node. Needs --mu.", recorded="form"
    )
    mu: float | None = setting(
        None, help="With --k-anonymity: new weights this close count as look-alikes.", recorded="form"
    )
    stable: bool = setting(False, help="Start from the previous release, and change few of its weights.", recorded="no")
    pseudonymize: bool = setting(
        False, help="In a clone or a file, replace each node's name by a pseudonym. Needs a key.", recorded="form"
    )
    real_names: tuple[str, ...] = setting(
        (),
        metavar="LABEL",
        help="With --pseudonymize: nodes of this label, or of this column of a file, keep their names. Repeatable.",
        recorded="form",
    )
    allow: tuple[str, ...] = setting(
        (),
        help="Publish every value of this copied property or column. Shop.kind is for one label. Repeatable.",
        recorded="form",
    )
    keep_direction: bool = setting(
        False,
        help="With --undirected, publish which way each relationship is stored. That can give weights away.",
        recorded="form",
    )

    hide_strongest: int | None = setting(
        None,
        metavar="K",
        help="Make each node's K strongest weights equal, so that nobody can tell which is first. Try 3. The answers "
        "become approximate.",
        recorded="form",
    )
    withhold: tuple[Hashable, ...] = setting(
        (),
        metavar="NODE",
        help="Ignore this node's secret weights entirely. The answers become approximate. Repeatable.",
        recorded="no",
    )
    withhold_file: Path | None = setting(None, help="A list or a table of nodes to withhold.", recorded="no")
    withheld_edges: tuple[int, ...] | None = api_setting(None, recorded="no")
    """What --withhold-query found, as places among the job's edges. A job sets this itself."""

    solver: str = setting(
        "auto", help="auto (the default), fast (built in), glpk, highs, or any solver that Pyomo knows.", recorded="no"
    )
    objective: Objective | None = setting(
        None,
        help="The coefficients of the sum that a linear solver minimises. Default: uniform.",
        recorded="no",
    )
    export_model: Path | None = setting(
        None, help="Write the inequalities to this .lp or .mps file for another solver, and stop.", recorded="no"
    )
    solution: Path | None = setting(
        None, help="Use another solver's solution of the file from --export-model.", recorded="no"
    )
    scheduler: str | None = setting(
        None,
        metavar="ADDRESS",
        help="Share the work out to this Dask cluster, which will see the secret weights.",
        recorded="no",
    )
    time_limit: float | None = setting(None, metavar="SECONDS", help="Give up cleanly after this long.", recorded="no")
    dry_run: bool = setting(
        False,
        help="Write no release. Estimate time and memory, or with --audit or --report, audit the job.",
        recorded="no",
    )
    strict: bool = setting(False, help="Treat a warning as an error: exit 2, and write nothing.", recorded="no")

    overwrite: bool = setting(False, help=OVERWRITE, recorded="no")
    max_removed: float | None = setting(None, metavar="SHARE", help=MAX_REMOVED, recorded="no")

    audit: bool | None = setting(
        None,
        help="Measure what the release gives away, before it is written. Every job does, except a dry run.",
        recorded="no",
    )
    max_exposure: Exposure | None = setting(
        None, help="If the exposure is higher than this, exit 1 and write no release. Default: moderate.", recorded="no"
    )
    report: Path | None = setting(
        None, help="Write the page to sign here, as HTML. It is not for analysts.", recorded="no"
    )
    exposed_file: Path | None = setting(
        None, help="List all whose strongest relationship is given away, for --withhold-file.", recorded="no"
    )
    ledger: Path | None = setting(
        None, help="A file that lists releases to several places, so that the audit adds them up.", recorded="no"
    )
    data_sheet: Path | None = setting(
        None, help="Write a Markdown sheet for analysts here. It holds no secret.", recorded="no"
    )

    coefficients: Mapping[Edge, float] = api_setting({}, recorded="no")
    """The objective's coefficient on an edge's cost, by (source, target)."""
    bounds: Mapping[Edge, tuple[float | None, float | None]] = api_setting({}, recorded="no")
    """The lowest and highest new weight of an edge, by (source, target)."""

    def __post_init__(self) -> None:
        check_settings(self)
        object.__setattr__(self, "traced", (self.traced,) if callable(self.traced) else tuple(self.traced))
        object.__setattr__(self, "pairs", tuple(map(tuple, self.pairs)))
        self._check_values()
        self._check_combinations()
        self._check_settings_are_read()

    @property
    def kept_properties(self) -> list[Property]:
        return [each for kind in PROPERTIES if (each := kind(self)).is_kept]

    @property
    def properties(self) -> tuple[str, ...]:
        """What is kept, with the default and the paper's models spelled out."""
        return tuple(name for each in self.kept_properties for name in each.names)

    @property
    def answers(self) -> dict[str, Any]:
        """The settings that say which answers are kept, apart from those that name nodes."""
        return {name: getattr(self, name) for name in ANSWERS}

    @property
    def keeps_routes(self) -> bool:
        return any(each.follows_routes for each in self.kept_properties)

    @property
    def takes_sources(self) -> bool:
        return self.reads("sources")

    def reads(self, setting_name: str) -> bool:
        """Whether a kept answer depends on this setting."""
        return any({*each.settings.get(setting_name, ())} & {*each.names} for each in self.kept_properties)

    @property
    def ranks_nodes(self) -> bool:
        return self.reads("among")

    @property
    def sources_act_together(self) -> bool:
        return any(each.sources_act_together for each in self.kept_properties)

    @property
    def fixes_scale(self) -> bool:
        """Whether something forbids scaling the new weights down."""
        return bool(
            self.minimum or self.integers or self.bounds or any(each.fixes_scale for each in self.kept_properties)
        )

    @property
    def is_blind(self) -> bool:
        return not any(each.blindness_breach for each in self.kept_properties)

    @property
    def can_hide_strongest(self) -> bool:
        """Whether that is worth advising. Sums in the true unit would lose their largest parts."""
        return not any(each.fixes_scale for each in self.kept_properties)

    @property
    def weight_rule(self) -> WeightRule:
        """What every secret weight must satisfy."""
        return max((each.weight_rule for each in self.kept_properties), key=get_args(WeightRule).index)

    @property
    def node_outputs(self) -> tuple[str, ...]:
        """The names of the answers that the release carries on its nodes."""
        return tuple(name for each in self.kept_properties for name in each.node_outputs)

    @property
    def inputs(self) -> list[Path | None]:
        return [
            self.sources_file,
            self.pairs_file,
            self.among_file,
            self.withhold_file,
            self.communities_file,
            self.groups_file,
            self.solution,
        ]

    @property
    def outputs(self) -> list[Path | None]:
        return [self.export_model, self.report, self.exposed_file, self.data_sheet, self.ledger]

    @property
    def withholds(self) -> bool:
        return bool(self.withhold or self.withhold_file) or self.withheld_edges is not None

    @property
    def approximates(self) -> bool:
        """Whether the answers are exact only for stand-ins."""
        return bool(self.withholds or self.hide_strongest)

    @property
    def large_is_strong(self) -> bool:
        """A small weight is the stronger only where a kept answer reads it as a cost."""
        return self.meaning == "strength" or not self.reads_costs

    @property
    def reads_costs(self) -> bool:
        return any(each.reads_costs for each in self.kept_properties)

    @property
    def shows_direction(self) -> bool:
        return self.keep_direction or not self.undirected

    @property
    def wants_audit(self) -> bool:
        """A setting that needs the audit wins over --no-audit."""
        if self.max_exposure or self.report or self.exposed_file:
            return True
        return not self.dry_run if self.audit is None else self.audit

    def _check_values(self) -> None:
        counts = {"top": self.top, "sample-sources": self.sample_sources, "k-anonymity": self.k_anonymity}
        for flag, count in counts.items():
            if count is not None and (count < 1 or count % 1):
                raise InputError(f"--{flag} must be a whole number, 1 or more.")
        if self.hide_strongest is not None and (self.hide_strongest < 2 or self.hide_strongest % 1):
            raise InputError("--hide-strongest must be a whole number, 2 or more. Try 3.")
        amounts = {"max": self.maximum, "mu": self.mu, "time-limit": self.time_limit}
        for flag, amount in amounts.items():
            if amount is not None and not 0 < amount < math.inf:
                raise InputError(f"--{flag} must be a finite number above 0.")
        if self.minimum is not None and not 0 <= self.minimum < math.inf:
            raise InputError("--min must be a finite number, 0 or more.")
        if self.max_removed is not None and not 0 <= self.max_removed <= 1:
            raise InputError("--max-removed must be a share from 0 to 1, such as 0.1 for 10%.")
        if any(len(pair) != 2 for pair in self.pairs):
            raise InputError("Give each of the pairs as (start, end).")
        if not all(0 < value < math.inf for value in self.coefficients.values()):
            raise InputError("Every coefficient must be a finite number above 0.")
        for edge, (low, high) in self.bounds.items():
            if not 0 <= (low or 0) < (math.inf if high is None else high):
                raise InputError(f"The bounds of {edge!r} must satisfy 0 <= lowest < highest.")

    def _check_combinations(self) -> None:
        conflicts = [
            *(mistake for kind in PROPERTIES for mistake in kind(self).mistakes()),
            (
                self.real_names and not self.pseudonymize,
                "--real-names makes an exception to --pseudonymize. Give that too, or all names are real.",
            ),
            (self.model and self.preserve, "--model takes the place of --preserve. Give only one of them."),
            ((self.k_anonymity is None) != (self.mu is None), "Give --k-anonymity and --mu together."),
            (
                self.stable and (self.k_anonymity or self.export_model or self.solution),
                "--stable cannot go with --k-anonymity, --export-model or --solution, which set every weight anew. "
                "Leave one out.",
            ),
            (
                self.names_pairs and (self.export_model or self.solution),
                "The inequalities of pairs are found while solving, so they cannot be exported. Leave out "
                "--export-model and --solution.",
            ),
            (self.maximum and (self.minimum or 0) > self.maximum, "--min is above --max. Swap them."),
            (
                self.export_model and self.solution,
                "Give --export-model first, and --solution in a later run.",
            ),
            (
                self.export_model and self.export_model.suffix.lower() not in (".lp", ".mps"),
                "--export-model needs a file name that ends in .lp or .mps.",
            ),
        ]
        for conflict, message in conflicts:
            if conflict:
                raise InputError(message)

    def _check_settings_are_read(self) -> None:
        for name in dict.fromkeys(name for kind in PROPERTIES for name in kind.settings):
            if name == "sources" and self.names_sources:
                check_setting_is_read(self, name, "Sources need")
            elif getattr(self, name) != getattr(AnswerOptions, name):
                check_setting_is_read(self, name, f"--{name.replace('_', '-')} needs")


ANSWERS = tuple(each.name for each in fields(Options) if each.metadata["recorded"] == "answers")
FORM = tuple(each.name for each in fields(Options) if each.metadata["recorded"] == "form")


def check_setting_is_read(options: Options, name: str, subject: str) -> None:
    """Refuse a setting that none of the kept properties would use."""
    readers = [offer for kind in PROPERTIES for offer in kind.settings.get(name, ())]
    if not {*readers} & {*options.properties}:
        raise InputError(f"{subject} --preserve {' or '.join(readers)}.")


def check_meaning_is_given(options: Options, flag: str) -> None:
    """For a flag that is nearly always given for strengths, while the default reads costs."""
    if options.reads_costs and not options.meaning:
        raise InputError(
            f"{flag} needs --meaning here. Give --meaning strength if a larger weight means closer, as with trust or "
            "a count of messages; or --meaning cost if it means farther."
        )
