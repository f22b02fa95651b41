"""Configs, the catalogue, sweeps, result folders and the experiments of the paper."""
