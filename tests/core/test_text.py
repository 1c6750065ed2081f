import pandas as pd
import pytest

from mne_tmsdyn import read_table
from mne_tmsdyn._core.text import write_table


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize(
    "text",
    [
        "id,größe\n01,1.5\n02,-2\n",
        "id;größe\r\n01;1,5\r\n\r\n02;-2\r\n",
        "id\tgröße\r01\t1,5\r02\t-2",
    ],
)
def test_tables_as_people_save_them(tmp_path, encoding, text):
    (tmp_path / "t.csv").write_bytes(text.encode(encoding))
    assert read_table(tmp_path / "t.csv").to_dict("list") == {
        "id": ["01", "02"],
        "größe": [1.5, -2.0],
    }


def test_a_comma_that_could_mean_two_things_is_refused(tmp_path):
    (tmp_path / "t.csv").write_text("id,value\na,1,5\n")
    with pytest.raises(ValueError, match="semicolons"):
        read_table(tmp_path / "t.csv")


def test_text_cannot_become_a_formula(tmp_path):
    write_table(pd.DataFrame({"channel": ["=1+1", "Cz"], "value": [-1.0, 2.0]}), tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text().splitlines()[1:] == ["'=1+1,-1.0", "Cz,2.0"]


def test_a_stray_word_among_numbers_is_named(tmp_path):
    (tmp_path / "t.csv").write_text("id,value\na,1.5\nb,#DIV/0!\nc,2\n")
    with pytest.warns(RuntimeWarning, match="'#DIV/0!' is no number"):
        read_table(tmp_path / "t.csv")
