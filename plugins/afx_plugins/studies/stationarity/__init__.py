"""The study `stationarity`: its protocol, its analysis of variance and its figures."""
