from collections import Counter

import pytest

import afx


def test_without_data_each_patient_has_every_level_and_all_combinations_occur():
    made = afx.create("dataset", "benchmark")(None)
    assert made.simulated
    assert list(Counter(tuple(record.subgroups.items()) for record in made.records).values()) == [2] * 27
    assert len({(record.patient, level) for record in made.records for level in record.subgroups.items()}) == 18 * 9


@pytest.mark.parametrize(
    ("folder", "dataset"),
    [
        ("ludb", "ludb_hybrid"),
        ("aftdb", "aftdb"),
        ("aftdb/learning-set", "aftdb"),
        ("mitdb", "files"),
        ("iafdb", "files"),
    ],
)
def test_the_folder_chooses_the_cohort(folder, dataset, data):
    assert afx.create("dataset", "benchmark")(data / folder) == afx.create("dataset", dataset)(data / folder)
