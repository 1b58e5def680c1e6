"""Values that look like a date or a number, and are none."""

import datetime
import random
import re

import pytest

from letkf_core.errors import InputError
from letkf_core.io.yaml_files import read_yaml

BAD = {
    "2007-02-30": "'2007-02-30' is not a valid date",
    "[1, {start: 2007-13-01}]": "'2007-13-01' is not a valid date",
    "{2007-02-30: 1}": "not a valid date",
    "2007-02-03 25:00:00": "not a valid date",
    "2007-02-03 10:00:00 +99": "not a valid date",
    "!!timestamp soon": "not a valid date",
    "0x_": "not a valid whole number",
    "9" * 5000: "not a valid whole number",
    "!!int ''": "not a valid whole number",
    "!!int [1]": "not a valid whole number",
    "!!float many": "not a valid number",
    "!!bool perhaps": "not a valid true or false",
    "!!map text": "expected a mapping",
    "!!set [1]": "expected a mapping",
    '"C:\\UFFFFFFFF"': "escape is no character",
    "a\x7fb": "the character U+007F",
}


@pytest.mark.parametrize("value", BAD, ids=lambda value: ascii(value[:30]))
def test_a_bad_value_is_named_with_its_file_and_line(tmp_path, value):
    path = tmp_path / "study.yaml"
    path.write_text(f"title: Zürich\nnature:\n  start: {value}\n  steps: 1\n", "utf-8")
    with pytest.raises(InputError, match=rf"study\.yaml, line 3: .*{re.escape(BAD[value])}"):
        read_yaml(path)


def test_a_real_date_and_a_quoted_one_are_read(tmp_path):
    (tmp_path / "study.yaml").write_text("a: 2008-02-29\nb: '2007-02-30'")
    expected = {"a": datetime.date(2008, 2, 29), "b": "2007-02-30"}
    assert read_yaml(tmp_path / "study.yaml") == expected


def test_random_values_are_read_or_refused_by_line(tmp_path):
    rng, path, refused = random.Random(0), tmp_path / "study.yaml", 0
    tags = [
        "",
        "",
        *(f"!!{tag} " for tag in ("int", "float", "bool", "timestamp", "binary", "map")),
    ]
    pieces = [*'0019-+._:=~<eExbo[]{}"\\ ', "2007-02-", "30", "T", ".inf", "\\U", "²", "٣"]
    for _ in range(1000):
        value = rng.choice(tags) + "".join(rng.choices(pieces, k=rng.randint(1, 5)))
        path.write_text(f"a: {value}", "utf-8")
        try:
            read_yaml(path)
        except InputError as error:
            assert str(error).startswith(f"{path}, line 1: ")
            refused += 1
    assert 100 < refused < 900
