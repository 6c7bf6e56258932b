"""`make bench`, or `make bench ONLY='all_routes engines'`. It prints the tables of docs/benchmarks.md."""

import os
import sys
import tempfile
from pathlib import Path

from benchmarks import (
    brokers,
    corpus,
    database,
    graphs,
    guard,
    interfaces,
    large_clone,
    nightly,
    privacy,
    routes,
    shapes,
    size,
    stored_weights,
    tradeoff,
)
from benchmarks.measure import anonymize

SUITES = (routes.all_routes, routes.large_routes, routes.first_run, routes.astro_ph, routes.one_source)
SUITES += (corpus.corpus, routes.hundred_sources, nightly.ratings)
SUITES += (routes.engines, database.database, database.lock_waits, size.tenth_size, size.dask)
SUITES += (stored_weights.with_routes, stored_weights.million_edges, stored_weights.fresh_louvain, nightly.nightly)
SUITES += (stored_weights.recommendations, size.pairs_on_a_million_nodes, nightly.naming_changes)
SUITES += (privacy.attackers, privacy.audit_time, privacy.paper_measures, tradeoff.tradeoff, privacy.steadiness)
SUITES += (guard.false_alarms, brokers.brokers_everywhere, brokers.brokers_at_size, brokers.brokers_and_totals)
SUITES += (brokers.totals_of_random_groups, brokers.totals_by_month, shapes.shapes, interfaces.interfaces)

# They take long, and 8 GB.
ONLY_BY_NAME = (size.every_route_of_50_000, size.million_nodes, corpus.vast_corpus, large_clone.large_clone)
ONLY_BY_NAME += (routes.growth_of_routes, size.growth_of_nearest, stored_weights.growth_of_orders)

suites = {suite.__name__: suite for suite in SUITES + ONLY_BY_NAME}
if unknown := set(sys.argv[1:]) - suites.keys():
    raise SystemExit(f"There is no benchmark {min(unknown)}. Choose from: {', '.join(suites)}.")
if not os.environ.get("ANONIMOS_DATA"):
    print("ANONIMOS_DATA does not name the folder of real networks, so those are skipped.")
with tempfile.TemporaryDirectory() as work:
    os.environ["XDG_CONFIG_HOME"] = work  # For the key that a job makes.
    graphs.clustered(200, 2_000).edges.write_csv(warm_up := Path(work, "edges.csv"))
    everything = [f"--preserve={name}" for name in ("paths", "spanning-tree", "pagerank", "communities", "spread")]
    anonymize(warm_up, *everything, "--threshold=0.3", "--sample-sources=9", "--audit")  # Compiles the kernels.
    ratings = "--preserve=pagerank --top=3 --integers --max=9"
    for flags in ("--preserve=paths", "--preserve=nearest --k=10", "--between-sources --sample-sources=4", ratings):
        anonymize(warm_up, *flags.split())
    for name in sys.argv[1:] or [suite.__name__ for suite in SUITES]:
        suites[name](Path(work))
