from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pvhotspot.acquisition.files import rows
from pvhotspot.acquisition.files.table import parse_table, read_table
from pvhotspot.config import InputError

VALUES = [[0, 0.91], [30, -0.5], [1200.5, 8e-3]]
FORMS = {
    "commas": "0,0.91\n30,-0.5\n1200.5,0.008\n",
    "no last line end": "0,0.91\n30,-0.5\n1200.5,8E-3",
    "spaces after commas": " 0, 0.91\n+30, -.5\n1200.5, 0.008\n",
    "semicolons and decimal commas": "0;0,91\n30;-0,5\n1200,5;0,008\n",
    "semicolons and points": "0;0.91\n30;-0.5\n1200.5;0.008\n",
    "trailing separators": "0;0,91;\n30;-0,5;;\n1200,5;0,008;\n;;\n",
    "tabs and decimal commas": "0\t0,91\n30\t-0,5\n1200,5\t0,008\n",
    "aligned": "     0  0,91\n    30 -0,5\n1200,5  0,008\n",
    "quoted decimal commas": '"0","0,91"\n"30","-0,5"\n"1200,5","0,008"\n',
    "thousands points": "0;0,91\n30;-0,5\n1.200,5;0,008\n",
    "thousands commas": '0,0.91\n30,-0.5\n"1,200.5",0.008\n',
    "typography": "０;0,91\n30;\u22120,5\n1\u202f200,5;0,008\n",
    "titles": "sep=,\nRun 3; 12.01.2024, 22 °C\n\nangle,value\n0,0.91\n30,-0.5\n1200.5,0.008\n",
    "gaps and comments": "0,0.91\n\n# 2 more\n30,-0.5\n,\n1200.5,0.008\nEnd of export\n",
    "indented": ",,0,0.91\n,,30,-0.5\n,,1200.5,0.008\n",
    "label on the first row": "Frame 1,0,0.91\n,30,-0.5\n,1200.5,0.008\n",
    "remarks": "0,0.91,checked twice\n30,-0.5\n1200.5,0.008,see run 4\n",
}


def parse(text, mark=None):
    return parse_table(Path("t.csv"), text, mark)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_numbers(form):
    assert parse(FORMS[form]).values.tolist() == VALUES


@pytest.mark.parametrize(
    "header",
    ["angle,value", "# angle,value", "Title\n\nangle,value,", "angle,value,note"],
)
def test_columns_have_their_names(header):
    assert parse(f"{header}\n0,0.91\n30,0.9,ok\n").names == ("angle", "value")


def test_a_row_of_units_joins_the_names():
    assert parse("source,value\n[K],-\n300,0.9\n").names == ("source (K)", "value")


def test_a_title_is_not_a_name_and_rows_know_their_lines(tmp_path):
    (tmp_path / "t.csv").write_bytes("Glas, 22 °C, matt, neu\r\n0;0,91\r\n\r\n30;0,9\r\n".encode("utf-16"))
    table = read_table(tmp_path / "t.csv")
    assert (table.names, table.lines) == ((), (2, 4))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("n/a,2\n3,4\n", "line 1, column 1: 'n/a' is not a number"),
        ("1,2\n#DIV/0!,4\n5,6\n", "line 2, column 1: '#DIV/0!'"),
        ("1,2\n3,4\n5,n/a\n", "line 3, column 2: 'n/a'"),
        ("1,,3\n4,5,6\n", "line 1, column 2: ''"),
        (",2,7\n4,5,6\n", "line 1, column 1: ''"),
        ("x,x,x,x,x,x,x,8\n1,2,3,4,5,6,7,8\n", "line 1, column 1: 'x'"),
        ("1;" * 20 + "\n" + "1," * 30 + "\n", "but line 1 has 1"),
        ("1,2\n1_0,4\n", "'1_0' is not a number"),
        ("1,2\n3,4,5\n6,7\n", "line 2 has 3 values, but line 1 has 2"),
        ("1,2,3,4,5\n1,-", "cut short"),
        ("1,5;2,5\n3.5;4,5\n", "line 2, column 1: '3.5' has another decimal mark"),
        ("7,012\t6,998\n", "'7,012' may have decimals or thousands"),
        ("987;1.012\n", "'1.012' may have decimals or thousands"),
        ("212\t876\n7.936\t1.204\n", "'7.936' may have decimals or thousands: give --decimal-mark"),
        ("7.936\t7.940\n", "'7.936' may have decimals or thousands"),
        ("212,876,240\n655,7.936,1.204\n", "'7.936' may have decimals or thousands"),
        ("212;876;240\n655;7,936;1,204\n", "'7,936' may have decimals or thousands"),
        ("24,40,24,42\n24,48,25,42\n", "'40' may belong to the number before it.*--decimal-mark comma"),
        ("3,4,5,1,4,4\n12,2,31,7,14,5\n", "'4' may belong to the number before it"),
        ("7,936,7,940\n7,951,7,942\n", "'936' may belong to the number before it"),
        ("7 936 8 004\n7 951 7 942\n", "'004' may belong to the number before it"),
        ("1,0,005\n2,0,010\n", "'005' may belong to the number before it"),
        ("16-,2-\n0.5,3\n", "line 1, column 1: '16-' is not a number"),
        ("time\nn/a\n5\n", "line 2, column 1: 'n/a'"),
        ("(0.31),2\n(0.2),3\n", r"line 2 has '\(0.2\)'"),
        ("angle,value\n", "no row of numbers"),
        ("", "no row of numbers"),
        ("21.25,-3.50\n" * 40 + "21.25,121.2", "cut short in its last value"),
        ("7012,7013\n" * 40 + "7012,70", "cut short in its last value"),
    ],
)
def test_what_has_no_single_reading_is_refused_with_its_place(text, message):
    with pytest.raises(InputError, match=message):
        parse(text)


@pytest.mark.parametrize(("mark", "values"), [("point", [7012, 6998]), ("comma", [7.012, 6.998])])
def test_a_given_decimal_mark_settles_the_doubt(mark, values):
    assert parse("7,012\t6,998\n", mark).values.tolist() == [values]


def test_nan_is_passed_on():
    np.testing.assert_array_equal(parse("NaN,1\n-inf,2\n").values, [[np.nan, 1], [-np.inf, 2]])


def test_limits(monkeypatch):
    monkeypatch.setattr(rows, "MAX_VALUES", 5)
    for text in ("1\n" * 300_000, "1," * 200_000, "1,2\n" * 3):
        with pytest.raises(InputError, match="limit"):
            parse(text)


@pytest.mark.parametrize(
    ("text", "mark", "values"),
    [
        ("24,40,-3,5\n", "comma", [24.4, -3.5]),
        ("24,40,24,42\n", "point", [24, 40, 24, 42]),
        ("24,05,24,42\n", None, [24.05, 24.42]),  # no number starts with a zero
        ("a,b,c,d\n24,40,24,42\n", None, [24, 40, 24, 42]),
        ("24, 40, 24, 42\n", None, [24, 40, 24, 42]),
        ("0712,0714,0709,0711\n", None, [712, 714, 709, 711]),
        ("7012,7090,7012,7090\n", None, [7012, 7090, 7012, 7090]),  # two readout channels
        ("7.070E+03\t7.027E+03\n", None, [7070, 7027]),
        ("10,35\n", None, [10, 35]),
        ("876\t7.936\t0.204\n", None, [876, 7.936, 0.204]),
        ("876\t7.936\n", "comma", [876, 7936]),
        ("24,125\t7,936\n", "either", [24.125, 7.936]),
        ("876 7\u202f936\n", None, [876, 7936]),
        ("876\u00a0936\u00a012\n", None, [876, 936, 12]),
    ],
)
def test_the_data_or_the_flag_proves_one_reading(text, mark, values):
    table = parse(text, mark)
    assert (table.values.tolist(), table.warning) == ([values], None)


@pytest.mark.parametrize("text", ["24.125,24.250\n", "24,125;24,250\n"])
def test_three_decimals_throughout_follow_the_separator_with_a_warning(text):
    table = parse(text)
    assert table.values.tolist() == [[24.125, 24.25]]
    assert "is read as 24.125: give --decimal-mark" in table.warning


LOCALES = [(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", " "), (",", "\u202f")]


@settings(max_examples=600)
@given(
    locale=st.sampled_from(LOCALES),
    separator=st.sampled_from([",", ";", "\t", "|", " "]),
    quoted=st.booleans(),
    decimals=st.integers(0, 4),
    trimmed=st.booleans(),
    level=st.sampled_from([0, 24, 300, 1000, 7000, 20_000]),
    spread=st.sampled_from([0.5, 5, 40]),
    title=st.sampled_from(["", "Title\n", "Camera: A65; lens, wide\n\n"]),
    end=st.sampled_from(["\n", "{}\n", "\n\n"]),
    seed=st.integers(0, 1000),
)
def test_an_image_comes_back_or_is_refused_in_every_locale(
    locale, separator, quoted, decimals, trimmed, level, spread, title, end, seed
):
    random = np.random.default_rng(seed)
    values = random.normal(level, spread, random.integers(4, 10, 2)).round(decimals)

    def written(value):
        text = f"{value:,.{decimals}f}"
        text = text.rstrip("0").rstrip(".") if trimmed and decimals else text
        text = text.translate({ord("."): locale[0], ord(","): locale[1]})
        return f'"{text}"' if quoted else text

    text = title + "".join(separator.join(map(written, row)) + end.format(separator) for row in values)
    try:
        table = parse(text)
    except InputError as error:
        if not quoted and separator in locale:  # it may have no reading at all
            return
        assert "--decimal-mark" in str(error), text
        table = None
    if not table or table.warning:
        table = parse(text, "point" if locale[0] == "." else "comma")
    np.testing.assert_array_equal(table.values, values, err_msg=text)
