import pytest

from afx.cli import completion
from support.command_line import SMALL, spawn


@pytest.mark.slow
def test_the_shell_completes_commands_and_plugin_names(cli, tmp_path):
    def complete(line):
        state = {"COMP_LINE": line, "COMP_POINT": len(line), "_ARGCOMPLETE_STDOUT_FILENAME": tmp_path / "offers"}
        spawn(_ARGCOMPLETE=1, _ARGCOMPLETE_IFS="\n", **state)
        return (tmp_path / "offers").read_text("utf-8").split()

    assert complete("afx ru") == ["run", "runs"]
    assert complete("afx run canceller=pc") == ["canceller=pca"]
    assert "canceller=average,median" in completion.overrides("canceller=average,m")
    assert "tune.trials=" in completion.overrides("tune.t")
    assert "afx" in cli("completion", "bash").out


def test_the_cache_is_shown_limited_and_cleared(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("AFX_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("AFX_CACHE_GB", "0.001")
    cli("run", *SMALL)
    assert 0 < sum(path.stat().st_size for path in (tmp_path / "cache").rglob("*") if path.is_file()) <= 1e6
    (tmp_path / "cache/mine.txt").write_text("")
    assert "of 1 MB" in cli("cache").out and ": 0 entries" in cli("cache", "--clear").out
    assert (tmp_path / "cache/mine.txt").exists()


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("fetch aftbd", "Did you mean 'aftdb'"),
        ("plugins canceler", "Did you mean 'canceller'"),
        ("new canceler x", "Did you mean 'canceller'"),
        ("new canceller ../x", "lower-case"),
        ("new canceller pca", "exists already"),
        ("run --jobs 0", "greater than or equal to 1"),
        ("analyze canceller=pca", "at least one"),
        ("import nothing.afx", "no file"),
    ],
)
def test_mistakes_get_one_message_and_status_2(cli, command, expected):
    assert expected in cli(*command.split(), status=2).err
