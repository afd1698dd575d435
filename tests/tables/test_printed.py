import pytest

from steadyfront.evaluators.adapters.outputs.readings import find
from steadyfront.protocols.readings import Reading
from steadyfront.tables.lines import NoMatch, NotFound

WIDE = "n t u\n0 0.0 0.0\n1 0.5 4.5\n\nn t i\n0 0.0 0.0\n1 0.5 -0.25\n"
ZONES = "# Time\tzone\tpeak\n1\tinlet\t3\n1\toutlet\t4\n2\tinlet\t5\n2\toutlet\t6\n"
NODES = """
  Node Depth Summary
  --------------------------------
  Node        Type        Depth
  --------------------------------
  J1          JUNCTION     1.25
  J10         JUNCTION     2.50

  Node Inflow Summary
  --------------------------------
  Node        Type         Flow
  --------------------------------
  J1          JUNCTION     7.00
"""
CALCULIX = """
 displacements (vx,vy,vz) for set TIP and time  0.1000000E+01

        12  1.000000E-03 -2.000000E-03  3.000000E-03
        13  4.000000E-03 -5.000000E-03  6.000000E-03

 total force (fx,fy,fz) for set FIX and time  0.1000000E+01

        7.000000E+00  8.000000E+00  9.000000E+00
"""


def read(text, column, **keys):
    return find(Reading(column=column, **keys), [text]).value


@pytest.mark.parametrize(
    ("text", "column", "value"),
    [
        (WIDE, "u", 4.5),
        (WIDE, "i", -0.25),
        (WIDE.replace("\n\n", "\n"), "u", 4.5),
        (WIDE.replace(" ", ","), "u", 4.5),
        ("# t a\n1 2\n2 3\n# t b\n1 8\n2 9\n", "a", 3),
        ("t a\n1 2\n2 3\n\nmode hz\n1 50\n", "a", 3),
        ("Day               Rain  Depth (m)\n2031-05-06 07:30  1.5   4.75\n", "Depth", 4.75),
        ("Day Rain Depth [m]\n2031-05-06 07:30 1.5 4.75\n", "Rain", 1.5),
        ("Date Time Rain\n2031-05-06 07:30 1.5\n", "Rain", 1.5),
        ("Case       Flow  Water level\nbig pump   1.5   4.75\n", "Flow", 1.5),
        ("Case       Flow  Water level\nbig pump   1.5   4.75\n", "Water level", 4.75),
        ("   lift  mean drag\n0  1.25       2.75\n", "lift", 1.25),
        ("Sensor 1   Sensor 2\n4          5\n", "Sensor 2", 5),
        ("k heat p\n1 20 1\n2 30 2\nStopped after 2 steps\n", "heat", 30),
        ("k heat p\n1 20 1\n2 30 2\nFinished in 12\n", "p", 2),
        ("k heat\n1 20\n2 30\nRuntime: 12\n", "heat", 30),
        ("k heat\n1 20\n2 30\n------\nTotal 50\n", "heat", 30),
        ("k max\n1 20\n2 30\nmax 99\n", "max", 30),
        ("k heat p\n1 20 1\n\nthe heat converged\n", "heat", 20),
        ("k heat p\n1 20 1\nheat = 7\np = 8\n", "heat", 20),
        ("k heat p\n1 20 1\nWARNING: heat rises\n5 30 2\n", "heat", 30),
        ("k heat p\n1 20 1\n2 25 1\nwriting the restart file\n3 30 2\n", "heat", 30),
        ("heat history\nk p\n1 2\n\nk heat\n1 20\n", "heat", 20),
        ("% t lift drag\n1 0.5 1.5\n", "lift", 0.5),
        ("%t,lift\n1,0.5\n", "t", 1),
        ("t  force\ns  kN\n1  0.5\n", "force", 0.5),
        ("t;force\n[s];[kN]\n1;0,5\n", "force", 0.5),
        ("t force\n1,25 0,5\n", "force", 0.5),
        ("# Time fx fy fz\n3 (-1.5 2.5 0)\n", "fx", -1.5),
        ("# Time\t(px py pz)\t(vx vy vz)\n3\t(1 2 3)\t(4 5 6)\n", "vx", 4),
        ("# Time  U  p\n3  (1 2 3)  9\n", "p", 9),
        ("# Time  U  p\n3  (1 2 3)  9\n", "U", [1, 2, 3]),
        ("# Time forces(pressure viscous)\n3 ((1 2 3) (4 5 6))\n", 5, 4),
        ("# Probe 0 (0 0 1)\n# Time 0 1\n0.5 7 8\n", "1", 8),
        ("         t         x         v\n    2.0000  612.5000-1234.2500\n", "v", -1234.25),
        ("         t         x         v\n    2.0000  612.500011234.2500\n", "x", 612.5),
        ("         t         x         v\n    2.0000  612.5000**********\n", "x", 612.5),
        ("a b c\n-0.100E+01-0.250D-01-0.125-100\n", "c", -0.125e-100),
        ("t T p\n1 300 9\n", "T", 300),
        ("n T\n1 300\n\nn t\n1 0.5\n", "T", 300),
        ("t\t\tx\ty\n0.123456789\t1\t2\t\n", "x", 1),
        ("+---+---+\n| a | b |\n+---+---+\n| 1 | 2 |\n+---+---+\n", "b", 2),
        ("┃ a ┃ b ┃\n┡━━━╇━━━┩\n│ 1 │ 2 │\n└───┴───┘\n", "a", 1),
        ("n  f  v(out)  gain\n0\t10\t0.5,\t-0.25\t-3\t\n", "gain", -3),
        ("name,state\nrun,fine\n", "state", "fine"),
        ("t,x\n1,9\n2,0.5", "x", 0.5),
        ("t,x\n-,-\n1,9\n", "x", 9),
        ("\x1b[1mt x\x1b[0m\n1 \x1b[32m9\x1b[0m\n", "x", 9),
        ("1 ((0 0) (0 0))\n2 ((1 2) (3 4))\n3 ((5 6) (7 8))\n", 4, 7),
        ("1 5\n2 7\n", 2, 7),
        ("Solver 2\nt,x\n1,5\n2,7\nElapsed 3\n".replace("Elapsed", "Elapsed:"), 2, 7),
        ("2\n1.0 5.0\n2.0 7.0\n", 1, 2),
        ("1;5,5\n2;7,5\n", 2, 7.5),
        (CALCULIX, 4, 6e-3),
    ],
)
def test_the_value_is_that_of_its_own_column_and_table(text, column, value):
    assert read(text, column) == value


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        ("a b c\n1 2 3\n2 3\n", "b", "does not fit its header, in line 3: 2 3"),
        ("a b c\n1 2 3\n2 diverged\n", "b", "does not fit"),
        ("a b c\n1 2 3\n* 2 4 6\n", "b", "does not fit"),
        ("a b c\n1 2 3\nfinal 4 6\n", "b", "does not fit"),
        ("a b c d\n1 2 3 4\n2 warnings 0 errors\n", "c", "does not fit"),
        ("a     b     c\n1     2     3\n2           6\n", "b", "does not fit"),
        ("a b\n1 2.500\n2 3.750\n3 4.1", "b", "is cut off"),
        ("a b\n1 2.5e-03\n2 3.7", "b", "is cut off"),
        ("a b\n1 2\n\na b\n", "b", "no row below its header in line 4"),
        ("a b c\n1 2 3\n5 2 3\nstep was halved\n6 4 4\n", "b", "may belong to another table"),
        ("drag history\nt lift\n1 2\n", "drag", "may belong to another table"),
        ("Case Flow Level Max depth\nbig pump 1 2 3\n", "Level", "does not fit"),
        ("Day Rain Flow top level\n2031-05-06 07:30 1 2 3\n", "Flow", "does not fit"),
        ("t  Max depth\n1  2\n", "Max", "does not fit"),
        ("a;b,c\n1;2,5\n", "c", "does not fit"),
        ("t p\n1 1,234\n", "p", "may mean 1.234 or 1234"),
        ("t;p\n0,5;1.234\n", "p", "may mean 1.234 or 1234"),
        ("part mass\narm 1\nleg 2\nTotal 3\n", "mass", "ends with totals"),
        ("part mass\narm 1\nleg 2\n\nElapsed 3\n", "mass", "may belong to another table"),
        ("part,kg\narm,1\nleg,unknown\nfoot,3\n", "kg", "has a row with no numbers"),
        ("part,kg\narm,1\npiece,cost\narm,9\n", "kg", "has a row with no numbers"),
        ("at T\nbig pump 5\n# T converged\n2 warnings\n", "T", "in line 4"),
        ("1 2 3\n2 4\n", 2, "does not fit"),
        ("1 ******************** 3\n", 3, "does not fit"),
        ("1 2\n", 3, "has no column 3"),
        (CALCULIX, 2, "in more than one table, at lines 4 and 9"),
    ],
)
def test_doubt_is_an_error_and_no_default_hides_it(text, column, message):
    with pytest.raises(NotFound, match=message) as caught:
        read(text, column)
    assert isinstance(caught.value, NoMatch) == message.startswith("has no column")


@pytest.mark.parametrize(
    ("text", "column", "keys", "value"),
    [
        (WIDE, "t", {"rows": "all"}, [0, 0.5]),
        ("t x\n1 5\n\f\nRun 7, page 2\nt x\n---\n2 6\nSum 11\n", "x", {"rows": "all"}, [5, 6]),
        ("part,kg\narm,1\nleg,2\nTotal,3\n", "kg", {"rows": "all"}, [1, 2]),
        ("part,kg\narm,1\nleg,2\nTotal,3\n", "kg", {"row": {"part": "total"}}, 3),
        (ZONES, "peak", {"row": {"zone": "inlet"}}, 5),
        (ZONES, "peak", {"row": {"zone": "outlet", "Time": 1.0}}, 4),
        (ZONES, "peak", {"row": {"zone": "inlet"}, "rows": "all"}, [3, 5]),
        (ZONES, 3, {"row": {"2": "inlet"}}, 5),
        (NODES, "Depth", {"row": {"Node": "J1"}}, 1.25),
        (NODES, "Flow", {"row": {"Node": "J10"}, "default": 0}, 0),
        (NODES, "Flooding", {"row": {"Node": "J1"}, "default": 0}, 0),
        ("id q\nA 1\nB 2\n\nid q\nA 3\n", "q", {"row": {"id": "B"}, "default": 0}, 0),
        ("name,value\nstate,ok\nkg,2\nmode,fast\nhz,7\n", "value", {"row": {"name": "hz"}, "default": 0}, 7),
        ("node q\n10 1\nJ2 2\n", "q", {"row": {"node": "J2"}}, 2),
        (
            "Node   days hr:min   Total volume\nJ1        0  03:01          1.250\n",
            "Total volume",
            {},
            1.25,
        ),
        (CALCULIX, 3, {"row": {"1": 12}}, -2e-3),
    ],
)
def test_whole_columns_and_chosen_rows(text, column, keys, value):
    assert read(text, column, **keys) == value


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("t x\n1 5\n2 NaN\n3 7\n", {"rows": "all"}, 'has "NaN" where a number should be, in line 3'),
        ("t x y\n1 5 1\n2 6\n3 7 1\n", {"rows": "all"}, "does not fit its header, in line 3"),
        ("t x\n1 5\n2 6\nt x\n1 7\n", {"rows": "all"}, "starts its table a second time"),
        ("t x\n1 5\n\nf x\n1 7\n", {"rows": "all"}, "in more than one table"),
        ("t x\n" + "1 2\n" * 100_001, {"rows": "all"}, "limit of 100,000"),
        ("t at x\n1 a 5\n2 a\n", {"row": {"at": "a"}, "default": 0}, "does not fit"),
        ("at,x\na,1\nwhere,y\na,9\n", {"row": {"at": "a"}}, "may belong to another table"),
        ("t at x\n1 a 5\n", {"row": {"at": "b"}}, "has no row where at is b"),
        ("t at x\n1 a 5\n", {"row": {"att": "a"}}, r"has no column att \(it has at\)"),
        ("t at x\n1 a 5\n", {"row": {"place": "a"}, "default": 0}, "has no column place"),
        (" \n", {"default": 0}, "is empty"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_list_or_a_row_is_whole_or_an_error(text, keys, message):
    with pytest.raises(NotFound, match=message):
        read(text, "x", **keys)
