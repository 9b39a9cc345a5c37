"""Other people's plugin packages."""

import textwrap
from pathlib import Path

HOOK = "\n\n@afx.hookimpl\ndef afx_methods():\n    return [__name__]\n"

# A canceller that misbehaves on its nth call, counted over all processes, or on the recordings it is told to.
SABOTEUR = '''
import os, signal, time
from typing import Annotated
from pathlib import Path
import afx

def strike(place):
    """$STRIKE is 'place nth signal target folder'."""
    if plan := os.environ.get("STRIKE", "").split():
        if plan[0] == place:
            with open(Path(plan[4], "calls"), "ab") as calls:
                calls.write(b".")
                calls.flush()
                if calls.tell() == int(plan[1]):
                    # 0 is afx's own process group, which `start` gives it.
                    os.kill(0 if plan[3] == "group" else os.getpid(), getattr(signal, plan[2]))
                    time.sleep(5)

@afx.method("canceller", "saboteur")
class Saboteur:
    """Average beat subtraction, with faults."""
    fault: str = "none"
    beats: int = 0
    def __call__(self, ecg, beats, lead):
        strike("canceller")
        if len(beats) == self.beats and self.fault == "raise":
            raise ZeroDivisionError("on purpose")
        if len(beats) == self.beats and self.fault == "die":
            os._exit(9)
        return afx.create("canceller", "average")(ecg, beats, lead)

@afx.method("classifier", "saboteur")
class SabotagedClassifier:
    """Logistic regression, with faults."""
    c: Annotated[float, afx.Search(0.01, 100, log=True)] = 1.0
    def __call__(self, seed):
        strike("classifier")
        return afx.create("classifier", "logistic", c=self.c)(seed)
'''


def install(folder: Path, name: str, source: str, hook: str = HOOK) -> Path:
    """Lay a package out as pip would, in a folder to put on the path."""
    info = folder / f"{name}-1.0.dist-info"
    info.mkdir(parents=True, exist_ok=True)
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(f"[afx]\n{name} = {name}\n")
    (folder / f"{name}.py").write_text(textwrap.dedent(source) + hook)
    return folder
