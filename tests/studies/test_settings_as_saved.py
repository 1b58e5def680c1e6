import pytest

from letkf_core.errors import InputError
from letkf_core.io.yaml_files import read_yaml


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_settings_as_people_save_and_paste_them(tmp_path, encoding):
    text = "```yaml\r\nsmall:\xa01e-3\r\nseed: 010\r\nat: 1:30\r\ntitle: Zürich\r\n```\r\n"
    (tmp_path / "study.yaml").write_bytes(text.encode(encoding))
    expected = {"small": 0.001, "seed": 10, "at": "1:30", "title": "Zürich"}
    assert read_yaml(tmp_path / "study.yaml") == expected


def test_a_tab_is_named_with_its_line(tmp_path):
    (tmp_path / "study.yaml").write_text("a:\n\tb: 1\n")
    with pytest.raises(InputError, match="line 2: YAML needs spaces"):
        read_yaml(tmp_path / "study.yaml")
