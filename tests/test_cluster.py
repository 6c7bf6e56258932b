"""Real Dask worker processes, on loopback."""

import os
import signal
import socket

import pytest
from distributed import Client, LocalCluster

from neo4j_anonimos import InputError, Options, anonymize
from tests.graphs import social, weights_of


def kinds_held(dask_worker):
    return {type(sealed.value).__name__ for sealed in dask_worker.data.values()}


def test_a_cluster_that_loses_a_worker_gives_the_same_release():
    graph, options = social(400), {"preserve": ("paths", "nearest"), "k": 3}
    expected = anonymize(graph, Options(**options), key="k").graph
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster, Client(cluster) as client:
        killed = []

        def kill_a_worker_that_holds_trees(message):
            if message.startswith("Solving") and not killed:
                holder = next(address for address, kinds in client.run(kinds_held).items() if "Trees" in kinds)
                killed.append(client.run(os.getpid)[holder])
                os.kill(killed[0], signal.SIGKILL)

        options = Options(**options, scheduler=cluster.scheduler_address)
        release = anonymize(graph, options, key="k", progress=kill_a_worker_that_holds_trees).graph
    assert killed
    assert weights_of(release) == weights_of(expected)


def test_a_scheduler_that_does_not_answer(monkeypatch):
    monkeypatch.setattr("neo4j_anonimos.support.cluster.CONNECT_SECONDS", 0.5)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="No Dask scheduler"):
            anonymize(social(10), Options(scheduler=f"tcp://127.0.0.1:{unused.getsockname()[1]}"))
