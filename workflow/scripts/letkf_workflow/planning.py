"""What the rules ask: the inputs, task and resources of each job."""

import hashlib
import json
import re
import sys
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, Literal

from pydantic import ValidationError
from write_report import TEMPLATE

from letkf_core.arguments import describe
from letkf_core.errors import InputError
from letkf_core.io.yaml_files import read_yaml
from letkf_core.studies.fingerprint import fingerprint
from letkf_core.studies.plan import StudyPlan
from letkf_core.studies.settings.registry import PRODUCT_KINDS
from letkf_core.studies.settings.sections import Count, Index, Section
from letkf_core.studies.settings.study import Resources, Script, check_name
from letkf_core.studies.stores.store import Stores
from letkf_workflow.search_path import settle_search_path

RUNNERS = {"figures": "draw_figure", "tables": "build_table", "claims": "judge_claims"}
STORE_RULES = {"nature": "nature", "observe": "observations", "assimilate": "assimilation"}
# Imports whose code a store's job loads and does not run.
UNUSED_IMPORTS = [
    # The job names its own kind.
    *(
        ("letkf_core.studies.jobs.making", f"letkf_core.studies.jobs.{kind}")
        for kind in ("nature", "observing", "assimilation")
    ),
]
RANKS = 100  # Of the jobs within a study.
# Rules and folders that a study's name would collide with.
RESERVED = {"all", "figure", "table", "claims", "describe", "index"}
RESERVED |= {"stores", "logs", "checkpoints", *STORE_RULES, *PRODUCT_KINDS}


class Config(Section):
    """The settings of the workflow as a whole.

    Attributes:
        scale: `smoke` checks only the wiring, `standard` is a shorter run of each study, and
            `paper` has the published sizes.
        seed: Replaces the seed of every nature run.
        studies: The folder of study files. Each file's name is a target. Python modules in it can
            be imported as models and scripts.
        results: Where outputs go, under the scale's name.
        checkpoint_seconds: The time between checkpoints.
    """

    scale: Literal["smoke", "standard", "paper"] = "standard"
    seed: Index | None = None
    studies: Path = Path("config/studies")
    results: Path = Path("results")
    checkpoint_seconds: Count = 60


def load_plan(root: Path, overrides: Mapping[str, Any]) -> "Plan":
    """A mistake in the settings ends the run with one line, not with a traceback."""
    path = root / "config" / "config.yaml"
    try:
        return Plan(root, Config.model_validate({**read_yaml(path), **overrides}))
    except ValidationError as error:
        sys.exit(f"Error: {path} or --config: {describe(error)}")
    except InputError as error:
        sys.exit(f"Error: {error}")


class Plan:
    def __init__(self, root: Path, config: Config) -> None:
        self.config, self.results = config, config.results / config.scale
        self.store_rules = STORE_RULES | {kind: kind for kind in PRODUCT_KINDS}
        self._stores = Stores(self.results / "stores")
        folder = config.studies if config.studies.is_dir() else root / config.studies
        paths = sorted([*folder.glob("*.yaml"), *folder.glob("*.yml")])
        if not paths:
            raise InputError(f"studies: there is no study file in {folder}")
        settle_search_path(folder)
        for path in paths:
            if check_name(path.stem) in RESERVED:
                raise InputError(f"{path}: the workflow itself uses the name {path.stem!r}")
        self.studies = {path.stem: StudyPlan(path, config.scale, config.seed) for path in paths}
        self.runnable = [name for name, plan in self.studies.items() if not plan.study.lacking]
        for name in self.studies.keys() - self.runnable:
            print(f"Leaving out {name}: {self._how_to_install(name)}", file=sys.stderr)
        by_priority = sorted(self.studies.values(), key=lambda plan: plan.study.priority)
        self._owner = {key: plan for plan in by_priority for key in plan.jobs}

    def study_outputs(self, name: str) -> list[Path]:
        if name not in self.runnable:
            sys.exit(f"Error: cannot run {name}: {self._how_to_install(name)}")
        folder = self.results / name
        return [*self.exhibits(name), folder / "summary.json", folder / "stores"]

    def exhibits(self, name: str) -> list[Path]:
        study, folder = self.studies[name].study, self.results / name
        images = [f"figures/{figure}.{kind}" for figure in study.figures for kind in ("png", "pdf")]
        tables = [f"tables/{table}.csv" for table in (*study.figures, *study.tables)]
        return [folder / file for file in (*images, *tables, "claims.csv")]

    def name_pattern(self, section: str) -> str:
        """Figures and tables both write `tables/<name>.csv`; the study says which rule does."""
        names = [
            f"(?<=/{study}/{folder}/){name}"
            for study, plan in self.studies.items()
            for name in getattr(plan.study, section)
            for folder in {section, "tables"}
        ]
        return "|".join(names) or "(?!)"

    def store_inputs(self, kind: str, name: str) -> list[Path]:
        key = f"{kind}/{name}"
        return [self._stores.path(source) for source in self._owner[key].jobs[key].inputs]

    def store_task(self, kind: str, name: str) -> str:
        job = self._owner[f"{kind}/{name}"].jobs[f"{kind}/{name}"]
        code = fingerprint(["make_store", *job.modules], without=UNUSED_IMPORTS)
        task = {"settings": job.settings, "inputs": job.inputs, "code": code}
        return json.dumps({"key": job.key, **task}, sort_keys=True)

    def resources(self, kind: str, name: str) -> Resources:
        return self._owner[f"{kind}/{name}"].jobs[f"{kind}/{name}"].resources

    def priority(self, kind: str, name: str) -> int:
        """Within a study, long chains of jobs start first, so that no core idles at its end."""
        plan = self._owner[f"{kind}/{name}"]
        return RANKS * plan.study.priority + _ranks(plan)[f"{kind}/{name}"]

    def label(self, kind: str, name: str) -> str:
        plan = self._owner[f"{kind}/{name}"]
        first = next(known for known, key in plan.stores.items() if key == f"{kind}/{name}")
        return f"{plan.name}: {kind} of {first.partition('.')[0]}"

    def named_stores(self, study: str) -> dict[str, str]:
        stores = self.studies[study].stores
        return {name: str(self._stores.path(key)) for name, key in stores.items()}

    def summary_task(self, name: str) -> str:
        study = self.studies[name].study
        task = {
            "name": name,
            "title": study.title,
            "priority": study.priority,
            "figures": {figure: entry.caption for figure, entry in study.figures.items()},
            "tables": {table: entry.caption for table, entry in study.tables.items()},
            "criteria": {c.statement: c.criterion.model_dump() for c in study.claims.values()},
            "stores": self.named_stores(name),
            "code": fingerprint(["describe_study"]),
        }
        return json.dumps(task)

    def report_code(self) -> str:
        return fingerprint(["write_report"]) + hashlib.sha256(TEMPLATE.read_bytes()).hexdigest()

    def caption(self, study: str, section: str, name: str) -> str:
        """As reStructuredText, in which the user's words stay plain text."""
        words = " ".join(getattr(self.studies[study].study, section)[name].caption.split())
        return re.sub(r"([^\w\s]|_)", r"\\\1", words)

    def script_resources(self, study: str) -> Resources:
        return self.studies[study].study.resources.get("figures", Resources(runtime=10))

    def script_inputs(self, study: str, section: str, name: str | None = None) -> list[str]:
        paths, scripts = self.named_stores(study), self._scripts(study, section, name)
        return sorted({paths[used] for script in scripts.values() for used in script.uses})

    def script_task(self, study: str, section: str, name: str | None = None) -> str:
        paths, scripts = self.named_stores(study), self._scripts(study, section, name)
        entries = [
            script.model_dump(mode="json", exclude={"caption"})
            | {"uses": {used: paths[used] for used in script.uses}}
            for script in scripts.values()
        ]
        modules = [script.script.rpartition(".")[0] for script in scripts.values()]
        code = fingerprint([RUNNERS[section], *modules])
        task = {"study": study, "scale": self.config.scale, "entries": entries, "code": code}
        return json.dumps(task)

    def _scripts(self, study: str, section: str, name: str | None) -> dict[str, Script]:
        scripts: dict[str, Script] = getattr(self.studies[study].study, section)
        return scripts if name is None else {name: scripts[name]}

    def _how_to_install(self, name: str) -> str:
        return "; ".join(self.studies[name].study.lacking)


@cache
def _ranks(plan: StudyPlan) -> dict[str, int]:
    """Below `RANKS`, in the order of the work in the longest chain that each job begins."""

    @cache
    def chain(key: str) -> int:
        waiting = (job.key for job in plan.jobs.values() if key in job.inputs)
        cases = plan.jobs[key].settings["cases"] if key.startswith("assimilation/") else []
        return 1 + sum(map(_member_cycles, cases)) + max(map(chain, waiting), default=0)

    order = sorted(plan.jobs, key=chain)
    return {key: RANKS * place // len(order) for place, key in enumerate(order)}


def _member_cycles(case: Mapping[str, Any]) -> int:
    last = case["cycles"] or case["nature"]["steps"] // case["steps_per_cycle"]
    first = case["start"].get("cycle") or 0
    return int(case["nature"]["runs"] * case["members"] * (last - first))
