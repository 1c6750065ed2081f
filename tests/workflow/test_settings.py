import pytest

from mne_tmsdyn.workflow import read_settings
from mne_tmsdyn.workflow.settings import format_settings

TEXT = """[general]
event = "Reiz ä"
[cleaning]
l_freq = 0.5
h_freq = "none"
cut = [-0.002, 0.012]
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text", [TEXT, TEXT.replace("\n", "\r\n"), TEXT.replace(", ", "; ").replace("0.", "0,")]
)
def test_files_as_people_save_them(tmp_path, encoding, text):
    (tmp_path / "s.toml").write_bytes(text.encode(encoding))
    settings = read_settings(tmp_path / "s.toml")
    assert settings["general"]["event"] == "Reiz ä"
    assert [settings["cleaning"][key] for key in ("l_freq", "h_freq", "cut")] == [
        0.5,
        None,
        (-0.002, 0.012),
    ]
    (tmp_path / "again.toml").write_text(
        format_settings(settings, {"cleaning": {"tmin": -1.0}}), "utf-8"
    )
    assert read_settings(tmp_path / "again.toml") == settings


@pytest.mark.parametrize(
    "text, message",
    [
        ("[cleaning]\nlfreq = 1", "'lfreq' in .cleaning.. The nearest match is 'l_freq'"),
        ("[claening]\nl_freq = 1", "nearest match is 'cleaning'"),
        ("[phase]\nl_freq = 1", "nearest match is 'cleaning.l_freq'"),
        ("l_freq = 1", r"under \[cleaning\]"),
        ("[cleaning]\nl_freq = true", "must be a number"),
        ("[cleaning]\nsfreq = 1,450", "decimals or thousands"),
        ("[lrtc]\nband = [8,5, 12,5]", "two rising numbers"),
        ("[cleaning]\npreset = auto", "not valid TOML.*line 2"),
    ],
)
def test_mistakes_are_named(tmp_path, text, message):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(ValueError, match=message):
        read_settings(tmp_path / "s.toml")
