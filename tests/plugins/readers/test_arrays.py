"""MATLAB and NumPy files."""

import struct
import zlib

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat, savemat

import afx
from support.ecg_files import STEP_MV, heartbeats, sample_file

X = heartbeats() * STEP_MV
TIME = np.arange(1500) / 250


@pytest.mark.parametrize(
    ("variables", "leads"),
    [
        ({"anything": X.T, "samplingRate": 250}, ["ECG1", "ECG2"]),
        ({"ecg": X, "filtered": X / 2, "r_peaks": np.arange(40), "t": TIME}, ["ECG1", "ECG2"]),
        ({"ii": X[:, 0], "V1_mV": X[:, 1], "resp": X[:, 0], "fs": 250}, ["II", "V1"]),
        ({"data": np.column_stack([TIME, X]), "labels": ["time", "II", "v1"]}, ["II", "V1"]),
        ({"val": heartbeats().astype("i2"), "units": "5uV", "Fs": 250}, ["ECG1", "ECG2"]),
    ],
)
@pytest.mark.parametrize("format", ["4", "5", "npz"])
def test_layouts(tmp_path, variables, leads, format):
    path = tmp_path / ("r.npz" if format == "npz" else "r.mat")
    np.savez(path, **variables) if format == "npz" else savemat(path, variables, format=format)
    ecg = afx.read(path)
    assert (ecg.fs, ecg.leads) == (250, leads)
    np.testing.assert_allclose(ecg.signal, X)


def test_a_real_struct_matches_scipy(data):
    path = data / "formats/A1980.mat"
    np.testing.assert_array_equal(afx.read(path, fs=500).signal, loadmat(path, simplify_cells=True)["ECG"]["data"].T)


def test_two_candidates_are_not_guessed_between(tmp_path):
    savemat(path := tmp_path / "r.mat", {"s": {"before": X, "after": X / 2}})
    with pytest.raises(afx.InputError, match=r"2 arrays.*variable"):
        afx.read(path, fs=250)
    np.testing.assert_allclose(
        afx.read(path, fs=250, reader=afx.create("reader", "matlab", variable="s.after")).signal, X / 2
    )


@pytest.mark.parametrize("x", [X, X.T, X.T.copy(), X[None], X.astype(">f4")])
def test_npy_with_leads_in_columns_or_rows(tmp_path, x):
    np.save(tmp_path / "r.npy", x)
    np.testing.assert_allclose(afx.read(tmp_path / "r.npy", fs=250, start_s=1).signal, X[250:], atol=1e-6)


@pytest.mark.parametrize(
    ("x", "message"),
    [
        (np.array([{}] * 50), "pickled"),
        (np.ones((3, 4, 50)), "shape"),
        (np.ones(50, complex), "real numbers"),
        (np.ones((1100, 1200), "i1"), "1,100 channels"),
        (np.ones(0), "no samples"),
    ],
)
def test_arrays_that_are_no_ecg(tmp_path, x, message):
    np.save(tmp_path / "r.npy", x)
    with pytest.raises(afx.InputError, match=message):
        afx.read(tmp_path / "r.npy", fs=250)


def test_sizes_that_only_a_header_claims(tmp_path):
    with (tmp_path / "r.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": (10**12, 12)})
    packed = zlib.compress(struct.pack("<II", 14, 2**32 - 8))
    (tmp_path / "r.mat").write_bytes(b"MATLAB 5.0".ljust(126) + b"IM" + struct.pack("<II", 15, len(packed)) + packed)
    with h5py.File(sample_file(tmp_path, "v73.mat"), "r+") as file:
        file.create_dataset("huge", (10**6, 10**5), "f8", chunks=True)
    for name, message in {"r.npy": "truncated", "r.mat": "limit", "v73.mat": "limit"}.items():
        with pytest.raises(afx.InputError, match=message):
            afx.read(tmp_path / name, fs=250)


def test_hdf5_links_to_other_files_are_not_followed(tmp_path):
    (tmp_path / "other").mkdir()
    other = sample_file(tmp_path / "other", "v73.mat")
    with h5py.File(path := sample_file(tmp_path, "v73.mat"), "r+") as file:
        del file["ECG/signal"]
        file["ECG/signal"] = h5py.ExternalLink(str(other), "ECG/signal")
    with pytest.raises(afx.InputError, match="no array of samples"):
        afx.read(path)


@pytest.mark.parametrize("kind", ["u1", "u2", "u4", "u8", "i1"])
@pytest.mark.parametrize("name", ["a.mat", "a.npz", "a.h5", "a.npy", "a.parquet"])
def test_integers_do_not_wrap(tmp_path, name, kind):
    counts = (heartbeats() // 2 + 90 * (kind[0] == "u")).astype(kind)
    leads, path = {"II": counts[:, 0], "V1": counts[:, 1].astype(float)}, tmp_path / name
    if name == "a.h5":
        with h5py.File(path, "w") as file:
            file.update(leads)
    else:
        {
            "a.mat": lambda: savemat(path, leads),
            "a.npz": lambda: np.savez(path, **leads),
            "a.npy": lambda: np.save(path, counts),
            "a.parquet": lambda: pd.DataFrame(leads).to_parquet(path),
        }[name]()
    np.testing.assert_allclose(afx.read(path, 250, "100/mV", leads="II,V1").signal, counts / 100)


def test_an_empty_dataset_or_attribute_is_passed_over(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update({"V1": heartbeats()[:, 0] / 200, "notes": h5py.Empty("f4"), "name": h5py.Empty("S1")})
        file.attrs.update({"fs": 250, "comment": h5py.Empty("f4")})
    assert repr(afx.read(tmp_path / "a.h5")) == "<Recording: 6 s at 250 Hz; V1>"
