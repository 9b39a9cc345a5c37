"""Write one ECG in every format that afx reads. Each file names a patient, who must never come out again.

Every writer takes a path, samples x leads as whole counts of STEP_UV, the rate and the leads, and returns the file.
"""

import base64
import binascii
import struct
import zlib
from functools import cache

import numpy as np

STEP_UV = 5
STEP_MV = STEP_UV / 1000
SURNAME, BIRTH_DATE, PATIENT_ID = "Quackenbush", "19470203", "ID8675309"
SCP_CODES = {"I": 1, "II": 2, "V1": 3, "V2": 4, "V5": 7, "III": 61}
ISHNE_CODES = {"I": 5, "II": 6, "V1": 11, "V2": 12, "V5": 15}


@cache
def heartbeats(samples=1500, fs=250, leads=2):
    """Counts of something like an ECG of 1 mV."""
    t = np.arange(samples)[:, None] / fs
    beats = 200 * np.exp(-(((t % 0.8 - 0.3) / 0.02) ** 2)) * np.array([1, -0.7, 0.5, 1.3] * 3)[:leads]
    noise = np.random.default_rng(0).normal(0, 2, beats.shape)
    counts = np.rint(beats + 12 * np.sin(2 * np.pi * 6 * t + np.arange(leads)) + noise).astype(np.int64)
    counts.flags.writeable = False
    return counts


def wfdb_file(path, counts, fs, leads):
    path.with_suffix(".dat").write_bytes(counts.astype("<i2").tobytes())
    lines = [f"{path.stem} {len(leads)} {fs} {len(counts)}"]
    lines += [f"{path.stem}.dat 16 {1 / STEP_MV}/mV 16 0 0 0 0 {lead}" for lead in leads]
    path.with_suffix(".hea").write_text("\n".join([*lines, f"# {SURNAME} {BIRTH_DATE} {PATIENT_ID}\n"]))
    return path.with_suffix(".hea")


def edf_file(path, counts, fs, leads, bdf=False):
    import edfio

    kind, signal = (edfio.Bdf, edfio.BdfSignal) if bdf else (edfio.Edf, edfio.EdfSignal)
    scale = {"physical_range": (-30000 * STEP_UV, 30000 * STEP_UV), "digital_range": (-30000, 30000)}
    signals = [
        signal(x * float(STEP_UV), fs, label=f"ECG {lead}", physical_dimension="uV", **scale)
        for x, lead in zip(counts.T, leads)
    ]
    kind(signals, patient=edfio.Patient(code=PATIENT_ID, name=SURNAME), annotations=[]).write(path)
    return path


def bdf_file(path, counts, fs, leads):
    return edf_file(path, counts, fs, leads, bdf=True)


def ishne_file(path, counts, fs, leads, claimed=None):
    def twelve(values):
        return struct.pack("<12h", *(list(values) + [-9] * 12)[:12])

    notes = f"{SURNAME} {BIRTH_DATE}".encode()
    header = struct.pack(
        "<4Ih40s40s20s",
        len(notes),
        claimed or len(counts),
        522,
        522 + len(notes),
        1,
        b"A",
        SURNAME.encode(),
        PATIENT_ID.encode(),
    )
    header += struct.pack("<15h", 1, 1, 3, 2, 1947, 1, 1, 2020, 1, 1, 2020, 8, 0, 0, len(leads))
    header += (
        twelve(ISHNE_CODES[lead] for lead in leads) + twelve([1] * len(leads)) + twelve([1000 * STEP_UV] * len(leads))
    )
    header = (header + struct.pack("<h40sh", 0, b"digital", fs)).ljust(512, b"\0") + notes
    path.write_bytes(
        b"ISHNE1.0" + struct.pack("<H", binascii.crc_hqx(header, 0xFFFF)) + header + counts.astype("<i2").tobytes()
    )
    return path


def dicom_group(counts, fs, leads, label="RHYTHM", **more):
    from pydicom import Dataset

    def item(**values):
        dataset = Dataset()
        dataset.update(values)
        return dataset

    channels = [
        item(
            ChannelSourceSequence=[
                item(CodeValue=f"2:{SCP_CODES[lead]}", CodingSchemeDesignator="MDC", CodeMeaning=f"Lead {lead}")
            ],
            ChannelSensitivity=STEP_MV / 2,
            ChannelSensitivityCorrectionFactor=2,
            ChannelSensitivityUnitsSequence=[item(CodeValue="mV", CodingSchemeDesignator="UCUM")],
        )
        for lead in leads
    ]
    group = item(
        WaveformOriginality="ORIGINAL",
        NumberOfWaveformChannels=len(leads),
        NumberOfWaveformSamples=len(counts),
        SamplingFrequency=fs,
        MultiplexGroupLabel=label,
        ChannelDefinitionSequence=channels,
        WaveformBitsAllocated=16,
        WaveformSampleInterpretation="SS",
    )
    group.add_new("WaveformData", "OW", counts.astype("<i2").tobytes())
    for keyword, value in more.items():
        group.add_new(keyword, "OW" if isinstance(value, bytes) else "DS", value)
    return group


def dicom_file(path, counts=None, fs=None, leads=None, groups=None):
    from pydicom import Dataset

    dataset = Dataset()
    dataset.update({"PatientName": SURNAME, "PatientID": PATIENT_ID, "PatientBirthDate": BIRTH_DATE, "Modality": "ECG"})
    dataset.update({"SOPClassUID": "1.2.840.10008.5.1.4.1.1.9.1.2", "SOPInstanceUID": "1.2.3"})
    dataset.WaveformSequence = [dicom_group(counts, fs, leads)] if groups is None else groups
    dataset.save_as(path, implicit_vr=True, enforce_file_format=True)
    return path


def muse_file(path, counts, fs, leads):
    def waveform(kind, counts):
        blocks = [x.astype("<i2").tobytes() for x in counts.T]
        return (
            f"<Waveform><WaveformType>{kind}</WaveformType><SampleBase>{fs}</SampleBase><SampleExponent>0</SampleExponent>"
            + "".join(
                f"<LeadData><LeadSampleCountTotal>{len(counts)}</LeadSampleCountTotal><LeadID>{lead}</LeadID>"
                f"<LeadAmplitudeUnitsPerBit>{STEP_UV}</LeadAmplitudeUnitsPerBit>"
                f"<LeadAmplitudeUnits>MICROVOLTS</LeadAmplitudeUnits><LeadDataCRC32>{zlib.crc32(data)}</LeadDataCRC32>"
                f"<WaveFormData>{base64.b64encode(data).decode()}</WaveFormData></LeadData>"
                for lead, data in zip(leads, blocks)
            )
            + "</Waveform>"
        )

    path.write_text(
        '<?xml version="1.0" encoding="ISO-8859-1"?>\n<!DOCTYPE RestingECG SYSTEM "restecg.dtd">\n<RestingECG>'
        f"<PatientDemographics><PatientID>{PATIENT_ID}</PatientID><PatientLastName>{SURNAME}é</PatientLastName>"
        f"</PatientDemographics>{waveform('Median', counts[:100])}{waveform('Rhythm', counts)}</RestingECG>",
        "latin-1",
    )
    return path


def philips_file(path, counts, fs, leads, encoding="Base64"):
    samples = counts.T.astype("<i2")
    text = " ".join(map(str, samples.ravel())) if encoding == "Plain" else base64.b64encode(samples.tobytes()).decode()
    path.write_text(
        '<?xml version="1.0" encoding="UTF-16"?>\n<restingecgdata xmlns="http://www3.medical.philips.com">'
        "<documentinfo><documenttype>PhilipsECG</documenttype><documentversion>1.04</documentversion></documentinfo>"
        f"<dataacquisition><signalcharacteristics><samplingrate>{fs}</samplingrate>"
        f"<signalresolution>{STEP_UV}</signalresolution></signalcharacteristics></dataacquisition>"
        f"<patient><generalpatientdata><patientid>{PATIENT_ID}</patientid></generalpatientdata></patient><waveforms>"
        f'<parsedwaveforms dataencoding="{encoding}" numberofleads="{len(leads)}" leadlabels="{" ".join(leads)}" '
        f'durationperchannel="{1000 * len(counts) / fs:g}">{text}</parsedwaveforms></waveforms></restingecgdata>',
        "utf-16",
    )
    return path


def aecg_set(counts, fs, leads, start="20200101080000.000"):
    sequences = [
        f'<code code="TIME_ABSOLUTE"/><value><head value="{start}"/><increment value="{1000 / fs}" unit="ms"/></value>'
    ] + [
        f'<code code="MDC_ECG_LEAD_{lead.upper()}"/><value><origin value="{-10 * STEP_MV}" unit="mV"/>'
        f'<scale value="{STEP_UV}" unit="uV"/><digits>{" ".join(map(str, x + 10))}</digits></value>'
        for lead, x in zip(leads, counts.T)
    ]
    components = "".join(f"<component><sequence>{sequence}</sequence></component>" for sequence in sequences)
    return f"<component><sequenceSet>{components}</sequenceSet></component>"


def aecg_file(path, counts=None, fs=None, leads=None, sets=None):
    sets = sets or aecg_set(counts, fs, leads)
    path.write_text(
        f'<?xml version="1.0"?>\n<AnnotatedECG xmlns="urn:hl7-org:v3"><subject><name>{SURNAME}</name></subject>'
        f'<component><series><code code="RHYTHM"/>{sets}</series></component></AnnotatedECG>'
    )
    return path


def default_huffman(value):
    if abs(value) <= 8:
        return "1" * abs(value) + "0" + ("" if value == 0 else str(int(value < 0)))
    return "1111111110" + f"{value & 0xFF:08b}" if -128 <= value < 128 else "1111111111" + f"{value & 0xFFFF:016b}"


def scp_samples(counts, interval_us, differences=0, code=None, bimodal=0):
    """The body of section 5 or 6. `code` spells a value in bits."""
    blocks = []
    for x in counts.T:
        stored = np.r_[x[:differences], np.diff(x, differences)]
        bits = "".join(map(code, stored.tolist())) if code else ""
        blocks.append(np.packbits(np.array(list(bits), int)).tobytes() if code else stored.astype("<i2").tobytes())
    head = struct.pack(f"<HHBB{len(blocks)}H", 1000 * STEP_UV, interval_us, differences, bimodal, *map(len, blocks))
    return head + b"".join(blocks)


def scp_record(path, length, leads, bodies, subtracted=False):
    def with_crc(data):
        return struct.pack("<H", binascii.crc_hqx(data, 0xFFFF)) + data

    def section(number, body):
        body += bytes(len(body) % 2)
        return with_crc(struct.pack("<HIBB6s", number, 16 + len(body), 20, 20, b"" if number else b"SCPECG") + body)

    bodies = bodies | {
        1: struct.pack("<BH", 0, len(SURNAME) + 1) + SURNAME.encode() + b"\0\xff\0\0",
        3: bytes([len(leads), 4 | subtracted]) + b"".join(struct.pack("<IIB", 1, length, SCP_CODES[n]) for n in leads),
    }
    pointers, rest = struct.pack("<HII", 0, 136, 7), b""
    for number in range(1, 12):
        data = section(number, bodies[number]) if number in bodies else b""
        pointers += struct.pack("<HII", number, len(data), 143 + len(rest) if data else 0)
        rest += data
    path.write_bytes(with_crc(struct.pack("<I", 142 + len(rest)) + section(0, pointers) + rest))
    return path


def scp_file(path, counts, fs, leads):
    rhythm = scp_samples(counts, round(1e6 / fs), 2, default_huffman)
    return scp_record(path, len(counts), leads, {2: struct.pack("<H", 19999), 6: rhythm})


def mat_file(path, counts, fs, leads, compressed=False):
    from scipy.io import savemat

    ecg = {"name": SURNAME, "data": counts.T * STEP_MV, "Fs": fs, "leads": np.array(leads, object)}
    savemat(path, {"ECG": ecg}, appendmat=False, do_compression=compressed)
    return path


def mat7_file(path, counts, fs, leads):
    return mat_file(path, counts, fs, leads, compressed=True)


def mat73_file(path, counts, fs, leads):
    import h5py

    def text(group, name, value):
        dataset = group.create_dataset(name, data=np.array([[ord(letter)] for letter in value], "u2"))
        dataset.attrs["MATLAB_class"] = np.bytes_("char")
        return dataset

    with h5py.File(path, "w", userblock_size=512) as file:
        ecg, cells = file.create_group("ECG"), file.create_group("#refs#")
        ecg["signal"], ecg["fs"] = counts.T * STEP_UV, [[float(fs)]]
        text(ecg, "unit", "uV")
        text(ecg, "name", SURNAME)
        ecg["leads"] = np.array([[text(cells, str(i), lead).ref] for i, lead in enumerate(leads)], h5py.ref_dtype)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path


def npz_file(path, counts, fs, leads):
    with path.open("wb") as file:
        np.savez(file, ecg=counts * STEP_MV, fs=fs, leads=leads, name=SURNAME)
    return path


def npy_file(path, counts, fs, leads):
    columns = [np.arange(len(counts)) / fs, *counts.T * STEP_MV]
    with path.open("wb") as file:
        np.save(file, np.rec.fromarrays(columns, names=["time", *leads]))
    return path


def csv_file(path, counts, fs, leads):
    table = np.column_stack([np.arange(len(counts)) / fs, counts * STEP_MV])
    header = f"Patient: {SURNAME} {BIRTH_DATE}\n" + ",".join(["time", *leads])
    np.savetxt(path, table, "%.5f", ",", header=header, comments="")
    return path


def cardiosoft_file(path, counts, fs, leads, tag="StripData"):
    facts = f'<SampleRate units="Hz">{fs}</SampleRate><Resolution units="uVperLsb">{STEP_UV}</Resolution>'
    strip = "".join(
        f'<WaveformData lead="{n}">\n\t{",".join(map(str, x))}</WaveformData>' for n, x in zip(leads, counts.T)
    )
    whole = f"<SampleCountTotal>1</SampleCountTotal>{','.join(map(str, counts.ravel()))},"
    whole = f"<LeadOrder>{','.join(leads)}</LeadOrder><FullDisclosureData>{whole}</FullDisclosureData>"
    median = '<MedianSamples><WaveformData lead="I">1,2</WaveformData></MedianSamples>'
    body = f"<{tag}>{facts}{strip if tag == 'StripData' else whole}</{tag}>"
    path.write_text(f"<CardiologyXML><PatientInfo><Name>{SURNAME}</Name></PatientInfo>{median}{body}</CardiologyXML>")
    return path


def kardia_file(path, counts, fs, leads):
    ids = {"I": b"ecg ", "II": b"ecg2", "V1": b"ecg7"}
    bodies = {b"info": SURNAME.encode().ljust(264, b"\0"), b"fmt ": struct.pack("<BHHBH", 1, fs, 500, 0, 0)}
    bodies |= {b"avg ": bytes(900)} | {
        ids[n]: (x * STEP_UV * 2).astype("<i2").tobytes() for n, x in zip(leads, counts.T)
    }
    blocks = [key + struct.pack("<I", len(body)) + body for key, body in bodies.items()]
    path.write_bytes(b"ALIVE\0\0\0\4\0\0\0" + b"".join(block + struct.pack("<I", sum(block)) for block in blocks))
    return path


def labsystem_file(path, counts, fs, leads):
    lines = [
        "[Header]",
        f"Patient: {SURNAME}",
        f"Channels exported: {len(leads)}",
        f"Samples per channel: {len(counts)}",
    ]
    lines.append(f"Sample Rate: {fs}Hz")
    for number, lead in enumerate(leads, 1):
        lines += [f"Channel #:   {number}", f"Label: {lead}", f"Range: {32768 * STEP_MV:g}mv ", "Low: .5Hz"]
    lines += ["", "[Data]", *(",".join(map(str, row)) for row in counts), ""]
    path.write_bytes("\r\n".join(lines).encode())
    return path


def hdf5_file(path, counts, fs, leads):
    import h5py

    with h5py.File(path, "w") as file:
        signal = file.create_dataset("recording/ecg", data=counts * STEP_UV)
        signal.attrs.update(fs=fs, unit="uV", leads=leads, name=SURNAME)
    return path


def parquet_file(path, counts, fs, leads):
    import pandas as pd

    times = pd.Timestamp(BIRTH_DATE) + pd.to_timedelta(np.arange(len(counts)) / fs, "s")
    pd.DataFrame(counts * STEP_MV, times, leads).assign(name=SURNAME).to_parquet(path)
    return path


def workbook_file(path, counts, fs, leads):
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(["Patient", SURNAME])
    sheet = book.create_sheet("ECG")
    for row in [["Sample rate", fs], [], leads, *(counts * STEP_MV).tolist()]:
        sheet.append(row)
    book.save(path)
    return path


WRITERS = {
    "record.hea": wfdb_file,
    "record.edf": edf_file,
    "record.bdf": bdf_file,
    "record.ecg": ishne_file,
    "record.dcm": dicom_file,
    "record.scp": scp_file,
    "muse.xml": muse_file,
    "philips.xml": philips_file,
    "aecg.xml": aecg_file,
    "v5.mat": mat_file,
    "v7.mat": mat7_file,
    "v73.mat": mat73_file,
    "record.npz": npz_file,
    "record.npy": npy_file,
    "cardiosoft.xml": cardiosoft_file,
    "record.h5": hdf5_file,
    "record.parquet": parquet_file,
    "record.xlsx": workbook_file,
    "record.atc": kardia_file,
    "labsystem.txt": labsystem_file,
    "record.csv": csv_file,
}


def sample_file(folder, name, leads=("II", "V1")):
    """The 6 s of `heartbeats` at 250 Hz, in the format of a name from WRITERS."""
    return WRITERS[name](folder / name, heartbeats(leads=len(leads)), 250, list(leads))
