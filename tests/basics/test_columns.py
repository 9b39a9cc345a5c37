from datetime import date, timedelta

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
    st.lists(st.dates(date(1970, 1, 1), date(2026, 1, 1)), max_size=5),
    st.sampled_from(["%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%b-%y", "%Y-%m-%dT%H:%M", "%B %d, %Y"]),
)
def test_dates_keep_their_distances(days, pattern):
    days = [date(2020, 3, 31), *days]
    found = column(*(day.strftime(pattern) for day in days))
    assert found.kind == "date"
    assert list(found.values - found.values[0]) == [(day - days[0]).days for day in days]


DAYS = [date(1938, 3, 31) + timedelta(days=571 * step) for step in range(30)]


@pytest.mark.parametrize("pattern", ["%d.%m.%y", "%m/%d/%y", "%d-%b-%y", "%Y%m%d", "%d%m%Y"])
def test_births_in_two_digits_or_in_eight_keep_their_century(pattern):
    found = column(*(day.strftime(pattern) for day in DAYS))
    assert list(found.values) == [(day - date(1899, 12, 30)).days for day in DAYS]


@pytest.mark.parametrize("never", ["9999-12-31", "31.12.2999", "2099-12-31", "1900-01-01", "0000-00-00", "99991231"])
def test_a_far_date_is_no_event_and_an_unknown_one_is_open(never):
    found = column("2021-03-14", "2022-07-30", never, "", "unknown", "2020-11-21")
    assert list(found.missing) == [False, False, True, True, True, False]
    assert list(found.undated()) == [False, False, False, False, True, False]


def test_days_and_months_that_were_swapped_in_part_are_refused():
    with pytest.raises(afx.InputError, match="swapped"):
        column(*(day.strftime("%Y-%d-%m" if day.day <= 12 else "%d/%m/%Y") for day in DAYS))


@pytest.mark.parametrize("factor", [0.1, 88.4, 2.2 * 1.6])
def test_two_units_in_a_column_are_doubted_and_one_is_not(factor):
    values = np.random.default_rng(0).normal(44, 4, 60)
    assert column(*values.round(1)).doubts() == []
    assert "two units" in column(*np.where(np.arange(60) % 5, values, factor * values).round(1)).doubts()[0]


@pytest.mark.parametrize("seed", range(20))
def test_a_skewed_column_raises_no_doubt(seed):
    assert column(*np.random.default_rng(seed).lognormal(6, 1.2, 50).round()).doubts() == []


@pytest.mark.parametrize("sign", ["%", ""])
def test_percentages_beside_fractions_are_refused(sign):
    with pytest.raises(afx.InputError, match="fraction"):
        column(*(f"{value}{sign}" if value % 4 else value / 100 for value in range(40, 70)))


def test_one_category_in_several_languages_is_one():
    found = column("male", "männlich", "Homme", "weiblich", "F", "mujer")
    assert list(found.values) == ["male"] * 3 + ["female"] * 3
    assert found.summary().startswith("female: 3, male: 3")


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (["sotalol", "amiodarone", "amiodaron"], "'amiodarone' and 'amiodaron', which count as two"),
        (["Ireland", "Iceland", "Spain"], "'Ireland' and 'Iceland', which count as two"),
        (["male", "female", "mal3"], "also has 'mal3'"),
        (["hombre", "H", "M", "mujer"], "also has 'M'"),
    ],
)
def test_a_doubt_about_categories_warns_and_keeps_them_apart(cells, words):
    found = column(*cells)
    assert len(found.levels) == 3
    assert words in found.doubts()[0]


@pytest.mark.parametrize("far", [[300] * 7, list(range(300, 307)), [0] * 5, [-1], [999], [6.5, 7.1]])
def test_a_group_of_outliers_does_not_hide_itself(far):
    ages = np.random.default_rng(0).normal(66, 10, 60).round()
    assert column(*ages).doubts() == []
    assert f"{far[0]:g}" in column(*ages, *far).doubts()[0]


def test_ordinary_columns_seldom_raise_a_doubt():
    rng = np.random.default_rng(0)
    draws = [
        lambda n: rng.normal(66, 10, n).round(),
        lambda n: rng.lognormal(3.3, 0.2, n).round(1),
        lambda n: rng.exponential(24, n).round(),
        lambda n: rng.poisson(3, n),
    ]
    assert np.mean([bool(column(*draw(n)).doubts()) for draw in draws for n in [30, 60, 300] * 25]) < 0.02


def test_codes_are_categories_in_the_order_of_their_numbers():
    cells = ["10", "2", "02", "2.0", "1", "NA"]
    found = afx.Column.of("x", cells, cells, cells, categories=True)
    assert (found.levels, list(found.values)) == (("1", "2", "10"), ["10", "2", "2", "2", "1", None])
    cells = ["2", "2a", "3"]
    assert afx.Column.of("x", cells, cells, cells, categories=True).levels == ("2", "2a", "3")
