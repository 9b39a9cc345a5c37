# @package _global_
defaults:
  - canceller_benchmark
  - override /dataset: aftdb
  - _self_
description: Which canceller leaves the least of the QRS and keeps the most of the f-waves, in real AF.
designed_on: [aftdb]  # as the canceller bayes was
