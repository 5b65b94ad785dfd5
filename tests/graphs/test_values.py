"""Distributions read from files: the right values, or a message that names the line."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from hybridsim import InputError, read_config

VALUES = [4.25, -0.5, 6.0, 1250.0]


def npy(array):
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "values"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_config({"model": {"frequencies": {"file": path}}}).model.frequencies.values

    return read


@pytest.mark.parametrize(
    "content",
    [
        "4.25\n-0.5\n6\n1250",
        "4.25, -0.5, 6, 1.25e3,\n",
        "4.25\t-0.5\t6\t1250",
        "  4.25 -0.5  6 1.25D+03",
        "# Measured, 2 May\n\n4.25  # first\r\n\r\n\u22120.5\r\n% MATLAB\n6\n1250\n",
        "Run 3 of 12.03.2024\nω (rad/s)\n-----\n4.25\n-.5\n+6.\n1250\n",
        'omega,\n"4.25",\n,\n"-0.5",\n6,\n1250,\n',
        "4,25;-0,5;6;1250",
        "sep=;\nFrequenz;\n4,25;\n-0,5;\n;\n6;\n1,25E+03;\n",
        "omega\n4,25\n-0,5\n6\n1250\n",
        '"4,25"\n"-0,5"\n6\n1250\n',
        '"4,25","-0,5","6","1250"',
        '"4,25","-0,5",6,1250',
        "4,25 -0,5 6 1250",
        '"4,25"\n-0,5\n6\n1250\n',
        '"4,25";-0,5;6;1250',
        ',omega\n0,"4,25"\n1,"-0,5"\n2,6\n3,1250\n',
        "17/4\n-1/2\n6\n1250",
        "omega,lab\n4.25,x\n-0.5,x\n6,y\n1250,y",
        "omega,gene\n4.25,a\n-0.5,b\n6,c\n1250,d",
        "a,b,c,d\n4.25,-0.5,6,1250",
        '"","x"\n"1",4.25\n"2",-0.5\n"3",6\n"4",1250\n',
        pd.Series(VALUES).to_csv(),
        "Survey\n\nnode,omega\n,rad/s\n3,1250\n0,4.25\n2,6\n1,-0.5\n",
        'Survey\n""\nomega\n-\n4.25\n-0.5\n6\n1250\n',
        "1 4.25\n2 -0.5\n3 6\n4 1250\n",
        ",name,,omega,lab\n0,a,,4.25,x\n1,b,,-0.5,x\n,,,,\n2,c,,6,y\n3,d,,1250,y\n",
        "Zoë;4,25\nZoé;-0,5\ng1;6\ng2;1250\n".encode("cp1252"),
        pd.Series(VALUES, name="omega").to_csv(sep=";", decimal=","),
        json.dumps(VALUES, indent=1),
        repr(np.array(VALUES)),
        *("ω\n4.25\n-0.5\n6\n1250".encode(code) for code in ("utf-8-sig", "utf-16")),
        "Fréquence\n4.25\n-0.5\n6\n1250".encode("cp1252"),
        npy(VALUES),
        npy(np.array(VALUES, ">f4")[:, None]),
    ],
)
def test_values_are_read_as_they_were_meant(read, content):
    assert read(content) == VALUES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("4,2\n5,1\n6,8", "the comma in 4,2 could mark decimals or separate"),
        ("4,2", "the comma in 4,2"),
        ("omega\n1,234\n5,678", "line 2 has '1,234', whose comma could mark decimals or thou"),
        ('5,6,"1,234"', "line 1 has '1,234', whose comma"),
        ("1 250,75", "the comma in 1 250,75"),
        ("1,1200\n2,1300", "the comma in 1,1200"),
        ("omega,beta\n4,1\n5,2", "2 columns that could hold the values: 'omega', 'beta'"),
        ("node,omega,beta\na,4,1\nb,5,2", "2 columns that could hold the values: 'omega', 'beta'"),
        ("a,4.5\nb,5\na,6", "repeats 'a'"),
        ("node,omega\na,4.5\nb,n/a\nc,6", "line 3 has 'n/a'"),
        ("name,offset\na,NA\nb,0.5\nc,6", "line 2 has 'NA'"),
        ("name,offset\na,\nb,0.5\nc,6", "line 2 has an empty cell"),
        ("cell,offset\na,unknown\nb,0.5\nc,6", "line 2 has 'unknown'"),
        ("a,NA\nb,0.5\nc,6", "line 1 has 'NA'"),
        ("a,\nb,0.5\nc,6", "line 1 has an empty cell"),
        ("name,offset\na,1\nb,0.5\nTotal,1.5", "line 4 .* looks like a total"),
        ("1,25\n2,50\n3,75", "the comma in 1,25"),
        ("4.2 0.1\n5.1 0.2", "2 columns that could hold"),
        ("4.2\n5,1\n4.8", "line 1 has '4.2' with a point, but 5,1 has a comma"),
        ("4,2;1.234,5", "line 1 has '1.234,5'"),
        ("4.2,,5.1", "line 1 has an empty cell"),
        ("4.2\n5.1\nmean\n4.65", "line 3 has 'mean'"),
        *((f"{bad}\n5.1\n4.8", "line 1") for bad in ("4.2x", "l.5", "NaN", "NA", "#N/A", "inf")),
        *((f"{bad}\n5.1\n4.8", "line 1") for bad in ("#DIV/0!", "<0.1", "?", "omega = 4.2")),
        ("[4,25; 5,5]", "line 1"),
        ("[1 2; 3 4]", "line 1"),
        ('"4.2,5.1"', "line 1"),
        ("w1 = 4.2\n5.1", "line 1"),
        ("4,25;1\u00a0250,75", "line 1 has '.*1 250"),
        ('omega\n""\n4.2', "line 2 has an empty cell"),
        ("a,b,c\n,4.2,5.1", "line 2 has an empty cell"),
        ("[4.2 5.1 ... 4.8]", "line 1 has '...'"),
        (pd.Series([np.pi, np.e]).to_csv(index=False), "line 1 has 0, which could be"),
        ("omega\n", "line 1 has 'omega' in place of a number"),
        (b"PK\x03\x04\0\0\x08\0", "not text"),
        (npy(np.ones((2, 2))), "shape"),
        (npy([1j]), "complex"),
        (npy([1, np.nan]), "index 1 is nan"),
        (npy([{}]), "not one array of numbers"),
        (npy(VALUES)[:-3], "damaged"),
    ],
)
def test_what_is_unclear_is_refused(read, content, message):
    with pytest.raises(InputError, match=f"model.frequencies.file: .*values: .*{message}"):
        read(content)


def test_commas_are_decimal_where_no_two_nodes_could_stand_before_them(read):
    assert read("4,2\n5,1\n4,8") == [4.2, 5.1, 4.8]
