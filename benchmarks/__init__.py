"""Benchmarks. They send traffic to loopback only, and stop by themselves."""
