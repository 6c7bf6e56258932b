"""A Dask scheduler, its workers and the command, each in a process of its own, on loopback."""

import contextlib
import itertools
import json
import os
import signal
import socket
import subprocess
import time

import networkx as nx
import pytest

from neo4j_anonimos import InputError, Options
from tests.certificates import self_signed
from tests.graphs import read_csv, social, write_csv
from tests.installed import SCRIPTS, installed
from tests.judge import assert_pairs_kept, assert_sets_kept
from tests.ungated import anonymize

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
JOB = ("--preserve", "paths", "--preserve", "nearest", "--k", 3)
KEY = {"ANONIMOS_KEY": "k"}
# The first worker to start a task while it holds trees is killed, with those trees.
DOOMED_WORKER = """
import contextlib, os, signal
from distributed import WorkerPlugin

class Doom(WorkerPlugin):
    def setup(self, worker):
        self.worker = worker

    def transition(self, key, start, finish, **_):
        held = [each.value[0] for each in self.worker.data.values() if type(each.value) is list]
        if finish == "executing" and any(type(each).__name__ == "PackedTrees" for each in held):
            with contextlib.suppress(FileExistsError):
                os.mkdir("killed")
                os.kill(os.getpid(), signal.SIGKILL)

async def dask_setup(worker):
    await worker.plugin_add(Doom(), name="doom")
"""
DOOMED_SCHEDULER = """
import os, signal
from distributed import SchedulerPlugin

class Doom(SchedulerPlugin):
    def transition(self, *_, **__):
        os.kill(os.getpid(), signal.SIGKILL)

def dask_setup(scheduler):
    scheduler.add_plugin(Doom())
"""


@pytest.fixture
def dask(tmp_path):
    with contextlib.ExitStack() as processes:

        def start(role, *flags, env=None, preload=None):
            if preload:
                (tmp_path / f"{role}.py").write_text(preload)
                flags = (*flags, "--preload", f"{role}.py")
            command = [SCRIPTS / "dask", role, *LOOPBACK, "--scheduler-file", "scheduler.json", *flags]
            process = processes.enter_context(subprocess.Popen(command, cwd=tmp_path, env=os.environ | (env or {})))
            processes.callback(process.kill)
            while role == "scheduler" and process.poll() is None:
                with contextlib.suppress(OSError, ValueError):
                    return json.loads((tmp_path / "scheduler.json").read_text())["address"]
                time.sleep(0.1)
            return process

        yield start


def tls_settings(folder):
    certificate, key = map(str, self_signed(folder))
    files = {"CA_FILE": certificate}
    for role in ("CLIENT", "SCHEDULER", "WORKER"):
        files |= {f"{role}__CERT": certificate, f"{role}__KEY": key}
    return {f"DASK_DISTRIBUTED__COMM__TLS__{name}": path for name, path in files.items()}


@pytest.mark.long
def test_a_cluster_finds_the_same_release_for_the_brokers(tmp_path, dask):
    address = dask("scheduler", "--port", "0")
    dask("worker", "--no-nanny", "--nthreads", "1", "--local-directory", tmp_path)
    here, there = (
        anonymize(social(200), Options(preserve="betweenness", top=3, scheduler=each), key="k").graph
        for each in (None, address)
    )
    assert [*here.edges(data="weight")] == [*there.edges(data="weight")]


@pytest.mark.parametrize("protocol", ["tcp", "tls"])
@pytest.mark.long
def test_a_cluster_that_loses_a_worker_gives_the_same_release(tmp_path, dask, cli, protocol):
    original, env = write_csv(tmp_path / "in.csv", social(200)), tls_settings(tmp_path) if protocol == "tls" else {}
    address = dask("scheduler", "--port", "0", "--protocol", protocol, env=env)
    flags = ("--no-nanny", "--nthreads", "1", "--protocol", protocol, "--local-directory", tmp_path)
    impatient = {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "4s"}  # Or a worker calls its dead peer for 30 s.
    workers = [dask("worker", *flags, env=env | impatient, preload=DOOMED_WORKER) for _ in range(2)]
    assert address.startswith(f"{protocol}://127.0.0.1:")
    assert cli("anonymize", original, tmp_path / "here.csv", *JOB, env=KEY).code == 0
    ran = installed("anonymize", original, tmp_path / "there.csv", *JOB, "--scheduler", address, env=env | KEY)
    assert ran.code == 0, ran.err
    assert {worker.poll() for worker in workers} == {None, -signal.SIGKILL}
    assert (tmp_path / "there.csv").read_bytes() == (tmp_path / "here.csv").read_bytes()


def test_a_scheduler_that_dies(tmp_path, dask):
    address = dask("scheduler", "--port", "0", preload=DOOMED_SCHEDULER)
    ran = installed("anonymize", write_csv(tmp_path / "in.csv", social(10)), tmp_path / "out", "--scheduler", address)
    assert (ran.code, "lost its Dask scheduler" in ran.err, (tmp_path / "out").exists()) == (4, True, False)


@pytest.mark.parametrize(("protocol", "says"), [("tcp", "No Dask scheduler"), ("tls", "DASK_DISTRIBUTED__COMM__TLS__")])
def test_a_scheduler_that_cannot_be_reached(monkeypatch, protocol, says):
    monkeypatch.setattr("neo4j_anonimos.support.cluster.CONNECT_SECONDS", 0.5)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match=says):
            anonymize(social(10), Options(scheduler=f"{protocol}://127.0.0.1:{unused.getsockname()[1]}"))


@pytest.mark.long
def test_pairs_and_personalized_pagerank_on_a_cluster(tmp_path, dask, cli):
    graph = social(200)
    original, address = write_csv(tmp_path / "in.csv", graph), dask("scheduler", "--port", "0")
    for _ in range(2):
        dask("worker", "--no-nanny", "--nthreads", "1", "--local-directory", tmp_path)
    sources = range(0, 200, 5)  # More than one block of them.
    named = [f"--source={source}" for source in sources]
    job = ("--preserve=paths", "--between-sources", "--preserve=personalized-pagerank", "--top=3", *named)
    assert cli("anonymize", original, tmp_path / "here.csv", *job, env=KEY).code == 0
    ran = installed("anonymize", original, tmp_path / "there.csv", *job, "--scheduler", address, env=KEY)
    assert ran.code == 0, ran.err
    assert (tmp_path / "there.csv").read_bytes() == (tmp_path / "here.csv").read_bytes()
    release = nx.relabel_nodes(read_csv(tmp_path / "there.csv", nx.DiGraph), int)
    assert_pairs_kept(graph, release, itertools.permutations(sources[::8], 2))
    assert_sets_kept(graph, release, sources[::8], 3)
