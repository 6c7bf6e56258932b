"""Whatever happens between erasures, an erased person is absent or the job has stopped, and there is a way on."""

import os
import random
import signal
import subprocess
import sys

import networkx as nx
import pytest

from neo4j_anonimos import InputError, forget, run
from tests.conftest import as_typed
from tests.database.servers import ALL, taking_turns
from tests.graphs import social
from tests.keys import pseudonyms_of

STEPS = 45
PEOPLE = {number: f"Zoë {letter}" for number, letter in enumerate("abc", 21)}
SPELLINGS = (str.upper, str.lower, "{} ".format, lambda name: name.replace("ë", "e\u0308"), str)
KILLED_JOB = """
import os, signal, sys, neo4j_anonimos
def progress(message):
    if message.startswith("Writing"):
        os.kill(os.getpid(), signal.SIGKILL)
neo4j_anonimos.run(sys.argv[1], progress=progress)
"""


class Steward:
    def __init__(self, source, target, folder, place, draw):
        self.source, self.target, self.folder, self.place, self.draw = source, target, folder, place, draw
        self.names = dict(PEOPLE)
        self.erased = set()
        self.places = 0
        self.knows_erasures = True
        """Whether the destination has heard of them all. Nothing can outlast the loss of both it and the list."""
        self.has_list = True
        self.new_key()
        self.write_job()
        self.run()

    def write_job(self):
        where = {
            "clone": "replace = true",
            "hidden clone": "replace = true\npseudonymize = true",
            "in place": f'write-property = "new_{self.places}"',
            "files": f'replace = true\nto-files = "out_{self.places}"',
        }
        self.job = self.folder / "job.toml"
        shared = f'query = "{ALL}"\nproperty = "trust"\nnode-key = "name"\nkey-file = "key"\npreserve = "degree"\n'
        self.job.write_text(f"{shared}top = 2\naudit = false\n{where[self.place]}\n")

    def holds(self, person):
        names = {spell(PEOPLE[person]) for spell in SPELLINGS}
        if self.place == "in place":
            statement = f"MATCH (n:Person)-[r]-() WHERE n.name IN $names RETURN count(r.new_{self.places})"
            return self.source.value(statement, names=[*names]) > 0
        if self.place == "files":
            files = [*self.folder.glob(f"out_{self.places}/*.csv"), *self.folder.glob(f".out_{self.places}.*/*.csv")]
            return any(name in each.read_text(encoding="utf-8") for each in files for name in names)
        names |= {pseudonyms_of(self.key)(name) for name in names}
        return self.target.value("MATCH (n:Person) WHERE n.name IN $names RETURN count(n)", names=[*names]) > 0

    def run(self):
        try:
            run(self.job)
        except InputError as stop:
            assert "--overwrite" in str(stop)
            for person in self.erased:  # The way on that it names.
                forget(self.job, [self.names[person]])
            run(self.job, overwrite=True)
            self.has_list = True
        self.knows_erasures = True
        assert {person for person in PEOPLE if not self.holds(person)} == self.erased
        run(self.job)

    def forget(self):
        person = self.draw.choice([*PEOPLE])
        assert forget(self.job, [self.draw.choice([PEOPLE[person], self.names[person]])]).listed
        self.erased.add(person)

    def undo(self):
        if self.erased and self.has_list:
            person = self.draw.choice(sorted(self.erased))
            assert as_typed("forget", "--undo", self.names[person], "--job-file", self.job).code == 0
            self.erased.remove(person)

    def new_key(self):
        self.key = self.draw.randbytes(16).hex()
        (self.folder / "key").write_text(self.key)

    def new_target(self):
        if self.has_list:
            self.target.wipe()
            self.places += 1
            self.knows_erasures = False
            self.write_job()

    def lose_list(self):
        if self.knows_erasures:
            self.job.with_suffix(".erased.json").unlink(missing_ok=True)
            self.has_list = False

    def respell(self):
        person = self.draw.choice([*PEOPLE])
        old, self.names[person] = self.names[person], self.draw.choice(SPELLINGS)(PEOPLE[person])
        self.source.rows("MATCH (n:Person {name: $old}) SET n.name = $new", old=old, new=self.names[person])

    def kill(self):
        killed = subprocess.run([sys.executable, "-c", KILLED_JOB, self.job], capture_output=True, text=True)
        assert killed.returncode in (0, -signal.SIGKILL) or "--overwrite" in killed.stderr


@taking_turns(("place",), [("clone",), ("hidden clone",), ("in place",), ("files",)])
def test_any_sequence(source, target, tmp_path, monkeypatch, place):
    if "clone" not in place:
        monkeypatch.delenv("ANONIMOS_TARGET_URI")
    source.load(nx.relabel_nodes(social(24, 3), lambda node: PEOPLE.get(node, f"person {node}")))
    draw = random.Random(f"{place} {os.environ.get('SEED', 0)}")
    steward = Steward(source, target, tmp_path, place, draw)
    usual = ["run"] * 3 + ["forget"] * 2 + ["undo", "new_key", "new_target", "lose_list", "respell"]
    steps = [*draw.choices(usual, k=STEPS), "kill"]
    draw.shuffle(steps)
    for number, step in enumerate([*steps, "run"]):
        try:
            getattr(steward, step)()
        except AssertionError:
            pytest.fail(f"After {steps[: number + 1]}")
