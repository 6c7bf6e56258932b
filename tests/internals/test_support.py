"""Small parts that are judged alone."""

import gzip
import socket
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from neo4j_anonimos.cli.terminal import stage_log
from neo4j_anonimos.support.pairing import distinct, numbers_in, pair, repeated
from neo4j_anonimos.support.sandbox.container import ContainerServer
from neo4j_anonimos.support.sandbox.server import Unavailable
from neo4j_anonimos.support.text_files import read_bytes
from tests.files.test_reading import save


def test_a_stage_is_logged_once_and_its_progress_every_half_minute(capsys):
    steps = {0.5: "Reading", 2: "Solving: 9", 3: "Solving: 8", 31: "Solving: 7", 32: "Solving: 6", 33: "Verifying: 0%"}
    steps |= {34: "Solving: 5", 64: "Verifying: 50%"}
    report = stage_log(iter([0, *steps]).__next__)
    for message in steps.values():
        report(message)
    assert capsys.readouterr().err.splitlines() == [
        "[   2.0 s] Solving",
        "[  32.0 s] Solving: 6",
        "[  33.0 s] Verifying",
        "[  64.0 s] Verifying: 50%",
    ]


def test_gzip_reserves_only_the_memory_that_it_needs(tmp_path):
    content = np.random.default_rng(0).bytes(2_000_000)
    file = save(tmp_path, gzip.compress(content, 1))
    tracemalloc.start()
    same = read_bytes(file) == content
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert same
    assert peak < 10 * len(content)


ROWS = st.lists(st.tuples(st.integers(0, 2), st.integers(0, 2)), max_size=12)


@settings(max_examples=200)
@given(mine=ROWS, theirs=ROWS)
def test_pairing_agrees_with_a_plain_search(mine, theirs):
    wanted = [-1] * len(mine)
    for width in (2, 1):
        for place, row in enumerate(mine):
            free = (other for other, each in enumerate(theirs) if other not in wanted and each[:width] == row[:width])
            if wanted[place] < 0:
                wanted[place] = next(free, -1)
    tables = (list(np.array(rows, dtype=int).reshape(-1, 2).T) for rows in (mine, theirs))
    assert pair(*tables, required=1).tolist() == wanted


@given(*[st.lists(st.one_of(st.integers(-3, 6), st.sampled_from([2**60, -(2**60)])), max_size=30)] * 2)
def test_numbers_are_found_as_in_a_list(wanted, among):
    arrays = np.array(wanted, dtype=np.int64), np.array(among, dtype=np.int64)
    assert numbers_in(*arrays).tolist() == [among.index(each) if each in among else -1 for each in wanted]
    assert repeated(arrays[0]).tolist() == [wanted.count(each) > 1 for each in wanted]
    assert distinct(arrays[0]).tolist() == sorted({*wanted})


def test_a_docker_engine_that_fails_lets_the_demo_fall_back(monkeypatch):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        monkeypatch.setenv("DOCKER_HOST", f"tcp://127.0.0.1:{unused.getsockname()[1]}")
        with pytest.raises(Unavailable, match="Docker could not start"), ContainerServer("5.26"):
            pass
