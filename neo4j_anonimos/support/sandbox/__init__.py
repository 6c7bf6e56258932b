"""Throwaway Neo4j servers for the demo, the tests and the benchmarks. They listen on loopback only."""
