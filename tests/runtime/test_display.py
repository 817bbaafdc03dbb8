"""Tables for Jupyter."""

from xml.etree import ElementTree

import pytest

from parkdv.runtime.display import html_table


def cells(table):
    return [[cell.text for cell in row] for row in ElementTree.fromstring(table).iter("tr")]


def test_text_stays_text():
    text = "<b>a & 'b'</b></table>"
    table = html_table(text, [text, "n"], [(text, 1 / 3), ("caf\udce9", None)])
    assert cells(table) == [[text, "n"], [text, "0.3333333333"], ["caf\\udce9", None]]
    assert ElementTree.fromstring(table).find("caption").text == text


@pytest.mark.parametrize("count", [0, 3, 20])
def test_a_short_table_is_whole(count):
    assert cells(html_table("", (), zip(range(count)))) == [[str(i)] for i in range(count)]


def test_a_long_table_keeps_its_ends_and_counts_the_rest():
    shown = [row[0] for row in cells(html_table("", (), zip(range(1000))))]
    assert shown == [*map(str, range(10)), "… 980 more rows …", *map(str, range(990, 1000))]
