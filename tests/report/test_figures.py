from matplotlib.figure import Figure

import afx
from afx.report import figures


def test_a_columns_name_becomes_words_and_a_patients_name_stays():
    def draw(figure):
        figure.supylabel("peak_frequency_hz")
        figure.subplots().set_title("sim_001", gid="verbatim")

    figures.draw(afx.Plot("course", "A caption.", draw), figure := Figure())
    assert (figure.texts[0].get_text(), figure.axes[0].get_title()) == ("Peak frequency (Hz)", "sim_001")
