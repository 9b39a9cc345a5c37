"""The frozen dataclasses that pass from stage to stage. Units are mV, seconds and Hz."""
