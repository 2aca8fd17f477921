import numpy as np
import pytest

from fishnb import InputError, assessment, tables

ROWS = [(1990 + i, 10.5 + i, 2.25 - i / 4) for i in range(6)]


def text(header="year,catch,cpue", row="{},{},{}", rows=ROWS):
    return "\n".join([header, *(row.format(*each) for each in rows)]) + "\n"


@pytest.fixture
def read(tmp_path):
    def read(content, encoding="utf-8", **options):
        (tmp_path / "stock.csv").write_text(content, encoding=encoding)
        return assessment.read(tmp_path / "stock.csv", **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        text(),
        text(rows=ROWS[::-1]),
        text("Year;Landings (t);Trawl survey", "{};{};{}").replace(".", ","),
        "Cod in the bay\n\n" + text("YR\tTotalCatch\tcatch per hour", "{}\t{}\t{}"),
        text("year,catch,cpue,cpue CV,cpue_se,Notes,Vessel", "{},{},{},0.2,0.1,,Ada"),
        text("year,catch,effort,index", "{},{},7,{}"),
        text("species,year,catch,cpue", ",{},{},{}").replace("\n,", "\nCod,", 1),
        text("X,year,catch,cpue", "{0},{0},{1},{2}"),
        text("Season,catch,cpue", "{0[0]}/{0[1]},{1},{2}", [((y, y + 1), *r) for y, *r in ROWS]),
        text("year,catch,cpue\n,t,kg per hour") + "Total,78,\nSource: logbooks\n",
        text() + "1996,,1.0\n1997,,\n",
    ],
)
def test_files_as_people_save_them(read, content):
    assert read(content).table().reset_index().values.tolist() == list(map(list, ROWS))


def test_a_workbook_and_utf16_give_the_same_stock(read, tmp_path):
    rows = [(*row, 3, 40, 60) for row in ROWS]
    stock = read(text("year,catch,cpue,predator,Age 1,age_2+", "{},{},{},{},{},{}", rows), "utf-16")
    assert list(stock.ages) == [1, 2] and stock.predator[0] == 3
    tables.write_workbook({"data": stock.table().reset_index()}, tmp_path / "stock.xlsx")
    assert assessment.read(tmp_path / "stock.xlsx").table().equals(stock.table())


def test_gaps_are_ordinary_and_what_is_left_out_is_said(read):
    rows = [
        (*row, x, y) for row, x, y in zip(ROWS, ["", 1, 0, 2, 3, 4], ["NA"] * 5 + [1], strict=True)
    ]
    stock = read(text("year,catch (kt),cpue,acoustic,new,cv", "{},{},{},{},{},1", rows))
    np.testing.assert_array_equal(stock.indices["acoustic"], [np.nan, 1, np.nan, 2, 3, 4])
    notes = " ".join(stock.notes)
    assert "0 or less in 1992" in notes and "new is left out" in notes and "'cv'" in notes
    assert stock.units == "kt"


def test_columns_can_be_chosen_and_effort_gives_an_index(read):
    content = text("year,trawl catch,line catch,a,b", "{0},{1},1,{2},{2}")
    stock = read(content, catch=["trawl catch", "Line Catch"], indices="b")
    assert stock.catch[0] == 11.5 and list(stock.indices) == ["b"]
    assert read(text("year,catch,effort")).indices["catch per effort"][0] == 10.5 / 2.25


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text().replace("12.5", ""), "line 4: the catch of 1992 is missing"),
        (text().replace("12.5", "-3"), "line 4: catch must be at least 0"),
        (text().replace("1.75", "1.7x"), "line 4: cpue is '1.7x'"),
        (text().replace("1992", "1991"), "line 4: 1991 is repeated"),
        (text().replace("1995", "1999"), "1999 follows 1994"),
        (text().replace("1992", "1992.5"), "line 4: the year is"),
        (text("year,weight,cpue"), "no column is headed catch"),
        (text("year,catch,landings"), "several columns of catch"),
        (text("year,catch,cv"), "no index of abundance"),
        (text("year,catch,i,i", "{0},{1},{2},{2}"), "two columns for 'i'"),
        (text("stock,year,catch,cpue", "s{0},{0},{1},{2}"), "several stocks"),
        (text(row="{0},0,{2}"), "Every catch is 0"),
        (text(rows=[(y, 1, 1) for y in range(501)]), "at most 500"),
        ("year,catch,cpue\n", "number of years"),
    ],
)
def test_faults_are_named(read, content, message):
    with pytest.raises(InputError, match=f"stock.csv.*{message}"):
        read(content)
