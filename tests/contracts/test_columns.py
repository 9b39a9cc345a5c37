from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import afx

NAN = np.nan


def column(*cells):
    return afx.Column.of("x", cells, cells, [f"r{number}" for number in range(len(cells))])


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["61", "45,5", " 70 ", "n/a", "", None, "?", "#N/A"], [61, 45.5, 70, NAN, NAN, NAN, NAN, NAN]),
        (["42 mm", "38mm", "51"], [42, 38, 51]),
        (["55 %", "−3.5%"], [55, -3.5]),
        (["1,234.5", "2,000", "7.25"], [1234.5, 2000, 7.25]),
        (["1.234,5", "2.000", "7,25"], [1234.5, 2000, 7.25]),
        (["1'200", "1 300", "1e3"], [1200, 1300, 1000]),
    ],
)
def test_numbers(cells, values):
    np.testing.assert_array_equal(column(*cells).values, values)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["M", "f", "Male", "W", "-"], ["male", "female", "male", "female", None]),
        (["Yes", "n", "TRUE", "nein"], ["yes", "no", "yes", "no"]),
        (["Persistent", "persistent ", "PAF"], ["Persistent", "Persistent", "PAF"]),
        (["2a", "2b", "3"], ["2a", "2b", "3"]),
    ],
)
def test_categories(cells, values):
    assert list(column(*cells).values) == values


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (["61", "45", ">80"], "'>80' for r2"),
        (["1,200", "900", "850"], "decimal or a thousands mark"),
        (["01/02/2020", "03/04/2021"], "day or the month"),
        (["2020-01-31", "2020-02-01", "spring"], "'spring' for r2"),
        ([*["40 mm"] * 2, *map(str, range(40, 50)), "4 cm"], "another unit"),
    ],
)
def test_what_could_be_misread_is_refused(cells, words):
    with pytest.raises(afx.InputError, match=words):
        column(*cells)


@settings(max_examples=50, deadline=None, derandomize=True)
@given(
    st.lists(st.dates(date(1970, 1, 1), date(2060, 1, 1)), max_size=5),
    st.sampled_from(["%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%b-%y", "%Y-%m-%dT%H:%M", "%B %d, %Y"]),
)
def test_dates_keep_their_distances(days, pattern):
    days = [date(2020, 3, 31), *days]
    found = column(*(day.strftime(pattern) for day in days))
    assert found.kind == "date"
    assert list(found.values - found.values[0]) == [(day - days[0]).days for day in days]
