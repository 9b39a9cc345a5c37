# @package _global_
defaults:
  - override /dataset: benchmark
  - override /features: [cancellation_error, cancellation_residue]
  - override /study: cancellation
  - _self_
description: Which canceller recovers the f-waves best.
