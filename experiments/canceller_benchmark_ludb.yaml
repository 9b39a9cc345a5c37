# @package _global_
defaults:
  - canceller_benchmark
  - override /dataset: ludb_hybrid
  - _self_
description: Which canceller best recovers a known f-wave that was added to real heartbeats from LUDB.
designed_on: [ludb, ludb_hybrid]  # as the canceller bayes was
