"""Files made up after those of statistical offices around the world."""

import io
import itertools
import json
import pickle
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tailcast as tc
from tailcast.data.kinds import decide_kind, to_rate

pytestmark = pytest.mark.filterwarnings("error")
OFFICES = Path(__file__).with_name("offices")
nan = np.nan
RISING = 100 + np.arange(36) / 2
MONTHS = "Jan;Feb;Mar;Apr;May;Jun;Jul;Aug;Sep;Oct;Nov;Dec"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        return tc.read(tmp_path / "file", **options)

    return read


def assert_holds(frame, start, columns):
    expected = pd.DataFrame(columns, dtype=float)
    expected.index = pd.period_range(pd.Period(start), periods=len(expected), name="period")
    pd.testing.assert_frame_equal(frame, expected, check_exact=True)


def grid(headings, title=""):
    rows = (
        f"{2021 + n};{';'.join(map(str, row))}\n" for n, row in enumerate(RISING.reshape(3, 12))
    )
    return f"{title}Year;{headings}\n{''.join(rows)}"


@pytest.mark.parametrize(
    ("name", "start", "columns"),
    [
        ("grid_roman_months.csv", "2021-01", {"value": RISING}),
        ("grid_spanish_months.csv", "2021-01", {"value": RISING}),
        ("grid_turkish_months.csv", "2021-01", {"value": RISING}),
        ("utc_stamps_of_local_midnight.csv", "2024-01", {"cpi": [100, 100.4, 100.9, 101.3]}),
        ("year_month_columns_polish.csv", "2022-01", {"Indeks": RISING[:24]}),
        ("months_portuguese.csv", "2023-01", {"Taxa": [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]}),
        ("months_chinese.csv", "2023-01", {"总指数": [101.1, 101.2, 101.3, 101.4]}),
        ("annual.dta", "1990", {"cpi": range(60, 120, 2)}),
        ("missing_mark_ne.csv", "2023-01", {"tasa": [nan, 0.4, 0.5, 0.3]}),
        ("contents_sheet.xlsx", "2020Q1", {"Total": range(100, 112)}),
    ],
)
def test_whole_files(name, start, columns):
    assert_holds(tc.read(OFFICES / name), start, columns)


def test_labels_stay_within_their_group(read):
    expected = {"Goods": 102.5, "Goods Bread": 104.5, "Goods Fuel": 113}
    expected |= {"Services": 105.6, "Services Rent": 107.3}
    assert tc.read(OFFICES / "label_filled_across_groups.csv").loc["2023-04"].to_dict() == expected
    rows = "{0},Goods,,1\n{0},,Fuel,2\n{0},Services,,3\n{0},,Rent,4\n"
    long = read("date,group,item,x\n" + rows.format("2023-01") + rows.format("2023-02"))
    assert long.iloc[0].to_dict() == {
        "Goods": 1,
        "Goods Fuel": 2,
        "Services": 3,
        "Services Rent": 4,
    }


def test_stacked_tables(read):
    frame = tc.read(OFFICES / "repeated_year_header.csv")
    assert frame.loc["2023-02"].tolist() == [103, 206, 1, 1]
    assert "Change" in frame.attrs["descriptions"]["Food (2)"]
    table = "Item,{},{},{}\nTotal,1.5,2.5,3.5\n\n"
    assert read(table.format(2021, 2022, 2023) * 2).shape == (3, 2)
    for dates in ((2018, 2019, 2020), ("2023Q1", "2023Q2", "2023Q3")):
        with pytest.raises(tc.InputError, match="under one another with different dates"):
            read(table.format(2021, 2022, 2023) + table.format(*dates))
    with pytest.raises(tc.InputError, match="A second table, headed 'b'"):
        read("Miesiąc,a\n2023-01,1\n2023-02,2\nMiesiąc,b\n2023-03,3\n")
    grids = read(grid(MONTHS, "Food\n") + grid(MONTHS, "\nRent\n"))
    assert_holds(grids, "2021-01", {"Food": RISING, "Rent": RISING})


def test_codes_are_labels_whatever_they_are_headed(read):
    frame = tc.read(OFFICES / "long_mixed_codes.csv")
    assert frame.shape == (3, 16)
    named = frame.loc["2023-01", ["Grupo A Este", "Base Este", "Resto Oeste"]]
    assert named.tolist() == [101.5, 161.5, 176.5]
    rows = [f"{code};2023-0{n};{n}.{code[-1]}\n" for n in (1, 2, 3) for code in ("11", "12")]
    assert_holds(
        read("Kod;Okres;Wartość\n" + "".join(rows)),
        "2023-01",
        {"11": [1.1, 2.1, 3.1], "12": [1.2, 2.2, 3.2]},
    )


def test_a_count_under_an_unknown_heading_is_not_taken_for_codes(read):
    rows = (f"{2021 + n // 12};{n % 12 + 1};{value}\n" for n, value in enumerate(RISING))
    with pytest.raises(tc.InputError, match="'Mc' counts from 1 to 12 in each year"):
        read("Rok;Mc;x\n" + "".join(rows))


def test_headings_without_rows():
    with pytest.raises(tc.InputError, match=r"headings.*but no rows"):
        tc.read(OFFICES / "header_only.csv")


def test_titles_stand_beside_ids():
    frame = tc.read(OFFICES / "columns_named_by_id.csv")
    assert frame.loc["2023Q4", "XQ001"] == 114
    assert frame.attrs["descriptions"]["XQ001"][0] == "Headline prices"
    assert pickle.loads(pickle.dumps(frame)).attrs == json.loads(json.dumps(frame.attrs))


@pytest.mark.parametrize(
    ("name", "first", "last"), [("year_on_year", 5, 5.3), ("month_on_month", 5.985, 8.371)]
)
def test_chained_files_give_their_rates(name, first, last):
    values = tc.read(OFFICES / f"chained_{name}.csv").iloc[:, 0]
    rates = to_rate(values, decide_kind(values).kind)
    assert rates[["2018-01", "2023-12"]].tolist() == pytest.approx([first, last], abs=1e-3)


def test_rounding_is_named():
    frame = tc.read(OFFICES / "index_rounded_early.csv")
    with pytest.warns(tc.DataWarning, match="'rounded' looks coarsely rounded"):
        tc.inflation(frame["rounded"])
    tc.inflation(frame["exact"])


@pytest.mark.parametrize(
    "content",
    [
        "Prices, {}\ndate,a,b\n2023-01,100.5,100.1\n2023-02,100.2,100.3\n2023-03,100.4,100.1\n",
        "{}\n\ndate,a\n2023-01,100.5\n2023-02,100.2\n2023-03,100.4\n",
        "date,b,a\nunit,2015=100,{}\n2023-01,1,100.5\n2023-02,2,100.2\n2023-03,3,100.4\n",
        "date,a,unit\n2023-01,100.5,{0}\n2023-02,100.2,{0}\n2023-03,100.4,{0}\n",
        "date,a\n2023-01,100.5\n2023-02,100.2\n2023-03,100.4\n\nNote: {}\n",
        "date,item,unit,x\n2023-01,a,{0},100.5\n2023-01,b,%,1\n2023-02,a,{0},100.2\n2023-02,b,%,2\n",
        "item,unit,2023-01,2023-02,2023-03\nb,2015=100,1,2,3\na,{},100.5,100.2,100.4\n",
        "{}\nitem,2023-01,2023-02,2023-03\nb,1,2,3\na,100.5,100.2,100.4\n",
        "item,2023-01,2023-02,2023-03\n2015=100\nb,1,2,3\n{}\na,100.5,100.2,100.4\n",
        "Series Id:;a\n{}\n" + f"Year;{MONTHS}\n2023;100.5;100.2;100.4\n",
    ],
)
def test_what_a_file_says_of_a_series_decides_its_kind(read, content):
    frame = read(content.format("poprzedni miesiąc = 100"))
    assert decide_kind(frame["a"]).kind == "previous-period=100"


@pytest.mark.parametrize(
    ("start", "labels"),
    [
        ("2023-11", "XI 2023|XII 2023|I 2024"),
        ("2023-11", "2023. XI.|2023. XII.|2024. I."),
        ("2023-01", "Jan 23|Feb 23|Mrz 23"),
        ("2023-11", "nov-23|dic-23|ene-24"),
        ("2023-01", "Jänner 2023|Februar 2023|Maerz 2023"),
        ("2023-10", "listopad 2023|studeni 2023|prosinac 2023"),
        ("2023-11", "listopad 2023 r.|grudzień 2023 r.|styczeń 2024 r."),
        ("2023-11", "Ноябрь 2023 г.|Декабрь 2023 г.|Январь 2024 г."),
        ("2023-03", "MART 2023|NİSAN 2023|MAYIS 2023"),
        ("2023-01", "2023 Ocak-January|2023 Şubat-February|2023 Mart-March"),
        ("2023-01", "31 de enero de 2023|28 de febrero de 2023|31 de marzo de 2023"),
        ("2023-01", "2023ene|2023feb|2023mar"),
        ("2023-06", "jun 2023|jul 2023|avg 2023"),
        ("2023-01", "Tháng 1/2023|Tháng 2/2023|Tháng 3/2023"),
        ("2023-01", "2023年01月份|2023年02月份|2023年03月份"),
        ("2023-01", "２０２３年１月１日|２０２３年２月１日|２０２３年３月１日"),
        ("2023-01", "2023년 1월|2023년 2월|2023년 3월"),
        ("2019-03", "平成31年3月|平成31年4月|令和元年5月"),
        ("2023-01", "112年1月|112年2月|112年3月"),
        ("2023-01", "يناير ٢٠٢٣|فبراير ٢٠٢٣|مارس ٢٠٢٣"),
        ("2023-01", "ม.ค. 2566|ก.พ. 2566|มีนาคม พ.ศ. 2566"),
        ("2023-01", "ม.ค. 66|ก.พ. 66|มี.ค. 66"),
        ("2023-01", "Luna ianuarie 2023|Luna februarie 2023|Luna martie 2023 (provizoriu)"),
        ("2021", "2021|2022|20231)"),
        ("2021", "2021年|2022年|2023年"),
        ("2021", "2021 г.|2022 г.|2023 г."),
        ("2023Q1", "2023年第一季度|2023年第二季度|2023年第三季度"),
        ("2023Q1", "2023年1～3月期|2023年4～6月期|2023年7～9月期"),
        ("2023Q1", "2023.1/4|2023.2/4|2023.3/4"),
        ("2023Q1", "2023 I-III|2023 IV-VI|2023 VII-IX"),
        ("2023Q1", "I kw. 2023|II kw. 2023|III kw. 2023"),
        ("2023Q1", "I квартал 2023|II квартал 2023|III квартал 2023"),
        ("2023Q1", "1º trimestre 2023|2º trimestre 2023|3º trimestre 2023"),
        ("2023Q1", "2023 1. Çeyrek|2023 2. Çeyrek|2023 3. Çeyrek"),
        ("2023Q1", "ene-mar 2023|abr-jun 2023|jul-sep 2023"),
    ],
)
def test_dates_in_other_languages(read, start, labels):
    rows = (f"{label};{number}.5\n" for number, label in enumerate(labels.split("|")))
    assert_holds(read(";x\n" + "".join(rows)), start, {"x": [0.5, 1.5, 2.5]})


@pytest.mark.parametrize("headings", ["Año;Mes", "Год;Месяц", "Yıl;Ay", "年份;月份", "연도;월"])
def test_columns_of_years_and_months(read, headings):
    frame = read(f"{headings};x\n2023;11;1.5\n2023;12;2.5\n2024;1;3.5\n")
    assert_holds(frame, "2023-11", {"x": [1.5, 2.5, 3.5]})


def test_a_name_of_two_months_needs_the_other_dates(read):
    with pytest.raises(tc.InputError, match="different months in different languages"):
        read("date;x\nlistopad 2021;1\nlistopad 2022;2\n")


def test_codes_of_countries_are_not_months(read):
    countries = ["AR", "AN", "ARG", "DEU", "FRA", "JAM", "KEN", "LUX", "MEX", "NOR", "PAN", "SEN"]
    values = np.random.default_rng(0).normal(2, 1, (3, 12)).round(1)
    frame = pd.DataFrame(values, pd.Index([2021, 2022, 2023], name="Rok"), countries)
    for content in (frame.to_csv(), frame.T.to_csv(), frame.stack().rename("x").to_csv()):
        assert_holds(read(content), "2021", dict(zip(countries, values.T, strict=True)))


def test_twelve_months_are_never_lost_without_a_word(read):
    with pytest.warns(tc.DataWarning, match="'Agosot' stands where month 8 should.*was read"):
        assert_holds(read(grid(MONTHS.replace("Aug", "Agosot"))), "2021-01", {"value": RISING})
    for known, unknown in (("Dec", "Last"), ("Jan", "Start")):
        with pytest.warns(tc.DataWarning, match=f"'{unknown}' stands where .* not read"):
            read(grid(MONTHS.replace(known, unknown)))
    with pytest.warns(tc.DataWarning, match="12 annual series, but look like the months"):
        read(grid(";".join("ABCDEFGHIJKL")))
    with pytest.warns(tc.DataWarning, match="column after 'Jan' were left out"):
        read("Year;" + MONTHS.replace(";", ";;") + ";\n2023" + ";100.5;0.1" * 12)
    with pytest.warns(tc.DataWarning, match="No year has a date in month 1"):
        read("d;x\n" + "".join(f"{y}-{m:02};1\n" for y in (2022, 2023) for m in range(2, 13)))


@pytest.mark.parametrize("mark", ["N/E", "s/d", "n.v.", "н/д", "b.d.", "…", "·", "×", "***"])
def test_national_marks_for_a_missing_value(read, mark):
    frame = read(f"date;x\n2023-01;{mark}\n2023-02;{mark}\n2023-03;1.5\n")
    assert_holds(frame, "2023-01", {"x": [nan, nan, 1.5]})


def test_midnight_in_another_zone(read):
    def stamped(zone):
        months = pd.date_range("2024-01", periods=6, freq="MS", tz=zone).tz_convert("UTC")
        return pd.DataFrame({"x": range(1, 7)}, months)

    for zone in ("Europe/Berlin", "Europe/London", "Pacific/Auckland", "America/New_York"):
        for content in (stamped(zone).to_csv(), stamped(zone).to_parquet()):
            assert_holds(read(content), "2024-01", {"x": range(1, 7)})
        assert str(tc.inflation(stamped(zone)).index[0]) == "2024-02"
    with pytest.warns(tc.DataWarning, match="read as the 1st"):
        assert_holds(read(stamped("Asia/Kolkata").to_csv()), "2024-01", {"x": range(1, 7)})
    with pytest.warns(tc.DataWarning, match="one period early"):
        read(stamped("Europe/Berlin").tz_localize(None).to_csv())
    with pytest.warns(tc.DataWarning, match="read as written"):
        closes = read("date,x\n2024-02-29T21:00:00Z,1\n2024-03-31T20:00:00Z,2\n")
    assert_holds(closes, "2024-02", {"x": [1, 2]})
    ends = read("date,x\n2024-01-31T23:59:59Z,1\n2024-02-29T23:59:59Z,2\n")
    assert_holds(ends, "2024-01", {"x": [1, 2]})


@pytest.mark.parametrize("version", [114, 118])
@pytest.mark.parametrize(("unit", "start"), [("tm", "2023-11"), ("tq", "2023Q3"), ("ty", "2021")])
def test_stata(read, version, unit, start):
    dates = pd.period_range(pd.Period(start), periods=3).to_timestamp()
    frame, file = pd.DataFrame({"t": dates, "p": np.float32([100.1, nan, 100.3])}), io.BytesIO()
    labels = {"p": "Consumer prices"}
    frame.to_stata(file, convert_dates={"t": unit}, version=version, variable_labels=labels)
    found = read(file.getvalue())
    assert_holds(found, start, {"p": [100.1, nan, 100.3]})
    assert found.attrs["descriptions"]["p"] == ["Consumer prices"]
    with pytest.raises(tc.InputError, match="not a readable Stata file"):
        read(file.getvalue()[:-150])


def test_other_formats_are_named(read):
    with pytest.raises(tc.InputError, match="an SPSS file"):
        read(b"$FL2@(#) IBM SPSS STATISTICS\x00\x00")


SDMX = {
    "Eurostat": (
        "DATAFLOW,LAST UPDATE,freq,unit,coicop,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG,CONF_STATUS",
        "ESTAT:HICP(1.0),06/02/26 23:00:00,{freq},I15,CP00,{area},{time},{value},{flag},",
    ),
    "ECB": (
        "KEY,FREQ,REF_AREA,ICP_ITEM,ICP_SUFFIX,TIME_PERIOD,OBS_VALUE,OBS_STATUS,OBS_PRE_BREAK,"
        "DECIMALS,TITLE,UNIT_MULT",
        "ICP.{freq}.{area},{freq},{area},000000,INX,{time},{value},{flag},{value},2,HICP,0",
    ),
    "OECD": (
        "STRUCTURE,STRUCTURE_ID,ACTION,REF_AREA,Reference area,FREQ,Frequency,TIME_PERIOD,"
        "Time period,OBS_VALUE,Observation value,OBS_STATUS,UNIT_MULT,BASE_PER",
        "DATAFLOW,OECD:PRICES(1.0),I,{area},Land {area},{freq},Oft,{time},,{value},,{flag},0,2015",
    ),
    "codes with labels": (
        "DATAFLOW;FREQ: Frequency;REF_AREA: Area;TIME_PERIOD: Time;OBS_VALUE: Value;DECIMALS: N",
        "BIS:CPI(1.0);{freq}: Often;{area}: Land;{time}: {time};{comma};2: Two",
    ),
}


@pytest.mark.parametrize("office", SDMX)
@pytest.mark.parametrize("areas", [("DE", "NA"), ("276", "516")])
def test_sdmx(read, office, areas):
    """Rows come in any order, frequencies are mixed, and the series need not overlap."""
    heading, row = SDMX[office]
    observations = [
        (areas[0], "M", "2025-M02", "2.5", "p"),
        (areas[0], "Q", "2025-Q1", "9.5", ""),
        (areas[1], "M", "2025-M05", "5.5", "e"),
        (areas[0], "M", "2025-M01", "1.5", ""),
        (areas[0], "M", "2025-M03", "NaN", "M"),
        (areas[1], "M", "2025-M04", "4.5", ""),
        (areas[1], "A", "2025", "", ""),
    ]
    rows = [
        row.format(area=a, freq=f, time=t, value=v, comma=v.replace(".", ","), flag=flag)
        for a, f, t, v, flag in observations
    ]
    frame = read("\n".join([heading, *rows]))
    assert all(area in name for area, name in zip(areas, frame, strict=True))
    expected = {"a": [1.5, 2.5, nan, nan, nan], "b": [nan, nan, nan, 4.5, 5.5]}
    assert_holds(frame.set_axis(["a", "b"], axis=1), "2025-01", expected)
    assert read("\n".join([heading, *rows]), frequency="Q").to_numpy().tolist() == [[9.5]]


def test_the_wide_layout_of_the_bis_in_its_zip_archive(read):
    years, months = range(1661, 1700), pd.period_range("1698-01", periods=24, freq="M")
    dates = sorted([*map(str, years), *map(str, months)])
    lines = ["FREQ,Frequency,REF_AREA,Reference area,UNIT_MEASURE,Unit of measure,DECIMALS,Series"]
    lines[0] += "," + ",".join(dates)
    units = ((628, "Index, 2010 = 100"), (771, "Year-on-year changes, in per cent"))
    for code, frequency, length in (("A", "Annual", 4), ("M", "Monthly", 7)):
        for (unit, label), area in itertools.product(units, ("GB", "US")):
            values = ",".join("3.5" * (len(date) == length) for date in dates)
            lines.append(
                f'{code},{frequency},{area},Land,{unit},"{label}",4,{code}:{area}:{unit},{values}'
            )
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as packed:
        packed.writestr("WS_LONG_CPI_csv_col.csv", "\n".join(lines))
    frame = read(archive.getvalue())
    assert_holds(
        frame, "1698-01", {f"M:{a}:{u}": [3.5] * 24 for u in (628, 771) for a in ("GB", "US")}
    )
    assert decide_kind(frame["M:GB:771"]).kind == "year-on-year"
    assert "Land" in frame.attrs["descriptions"]["M:GB:628"]
    assert read(archive.getvalue(), frequency="annual").shape == (39, 4)


def test_a_plain_file_loads_no_other_language():
    script = (
        "import sys, tailcast as tc; from tailcast.data.files.languages import language;"
        "tc.inflation(tc.read(sys.argv[1])['exact']); print(language.cache_info().currsize)"
    )
    command = [sys.executable, "-c", script, OFFICES / "index_rounded_early.csv"]
    assert int(subprocess.check_output(command)) <= 1


def test_sections_under_one_heading_are_series_of_their_own(read):
    table = "{}\ndate,a\n2023-01,{}\n2023-02,100.1\n\n"
    frame = read(table.format("previous month = 100", 100.4) + table.format("Level", 99.5))
    assert_holds(frame, "2023-01", {"previous month = 100": [100.4, 100.1], "Level": [99.5, 100.1]})
    assert [decide_kind(frame[name]).kind for name in frame] == ["previous-period=100", "index"]
    with pytest.raises(tc.InputError, match="A second table, headed 'c'"):
        read(",a,b\n2023-01,1,2\n2023-02,3,4\n\n,c,d\n2023-03,5,6\n")
    months = "".join(f"{name};100,{n};100,5\n" for n, name in enumerate(MONTHS.split(";")))
    frame = read(f";2022;2023\nOn the month\n{months}On the year\nDec;108,4;111,9\n")
    assert frame.count().to_dict() == {"On the month": 24, "On the year": 2}


@pytest.mark.parametrize(
    ("encoding", "headings"),
    [
        ("cp1250", "led;úno;bře;dub;kvě;čvn;čvc;srp;zář;říj;lis;pro"),
        ("cp1251", "янв;фев;мар;апр;май;июн;июл;авг;сен;окт;ноя;дек"),
        ("cp1254", "Oca;Şub;Mar;Nis;May;Haz;Tem;Ağu;Eyl;Eki;Kas;Ara"),
    ],
)
def test_the_names_of_months_tell_the_code_page(read, encoding, headings):
    assert_holds(read(grid(headings).encode(encoding)), "2021-01", {"value": RISING})


def test_numerals_that_do_not_fill_the_year_draw_a_warning(read):
    assert len(read("Rok;I;II;III;IV;V\n2023;1;2;3;4;5\n")) == 5
    with pytest.warns(tc.DataWarning, match="'I' to 'X' were read as months"):
        read("year;I;II;III;IV;V;VI;VII;VIII;IX;X\n2022" + ";1.5" * 10 + "\n2023" + ";2.5" * 10)


SPANISH = "ene;feb;mar;abr;may;jun;jul;ago;sep;oct;nov;dic"
NUMERALS = "I;II;III;IV;V;VI;VII;VIII;IX;X;XI;XII"
YEARS = dict(
    zip((2021, 2022, 2023), (";".join(map(str, row)) for row in RISING.reshape(3, 12)), strict=True)
)


@pytest.mark.parametrize(
    "headings",
    [
        ";".join("EFMAMJJASOND"),
        "cpi_" + MONTHS.lower().replace(";", ";cpi_"),
        ";".join(map("/".join, zip(MONTHS.split(";"), SPANISH.split(";"), strict=True))),
        NUMERALS.replace("X", "Х").replace("I", "І"),
    ],
)
def test_twelve_headings_show_together_that_they_are_months(read, headings):
    assert_holds(read(grid(headings)), "2021-01", {"value": RISING})


def test_summaries_beside_the_months_are_left_out(read):
    rows = "".join(f"{year};9.5;{row};1;2;3;4\n" for year, row in YEARS.items())
    assert_holds(read(f"Año;Media;{SPANISH};T1;T2;T3;T4\n{rows}"), "2021-01", {"value": RISING})
    lines = ["Año" + "".join(f";{year}" + ";" * 12 for year in YEARS), f";{SPANISH};Media" * 3]
    with pytest.warns(tc.DataWarning, match="left out.*'Media'"):
        frame = read("\n".join([*lines, "x;" + ";9.5;".join(YEARS.values()) + ";9.5"]))
    assert_holds(frame, "2021-01", {"x": RISING})


@pytest.mark.parametrize(
    ("header", "block"),
    [
        (f"Año;Grupo;{SPANISH}\n", "{0};a;{1}\n;b;{1}\n"),
        (f"Grupo;{SPANISH}\n", "{0}\na;{1}\nb;{1}\n"),
        ("", "{0};" + SPANISH + "\na;{1}\nb;{1}\n\n"),
    ],
)
def test_several_series_under_each_year(read, header, block):
    frame = read(header + "".join(block.format(*year) for year in YEARS.items()))
    assert_holds(frame, "2021-01", {"a": RISING, "b": RISING})


def test_grids_named_in_their_corners(read):
    frame = read("".join(grid(SPANISH).replace("Year", name) for name in "ab"))
    assert_holds(frame, "2021-01", {"a": RISING, "b": RISING})


def test_years_over_numbered_months(read):
    years = "".join(f";{year}" + ";" * 11 for year in YEARS)
    months = "".join(f";{month}" for month in range(1, 13)) * 3
    assert_holds(read(f"{years}\n{months}\nx;{';'.join(YEARS.values())}"), "2021-01", {"x": RISING})


@pytest.mark.parametrize("numerals", [NUMERALS.split(";"), range(1, 13), ["I", "II", "III", "IV"]])
def test_numbered_items_are_not_months(read, numerals):
    values = np.random.default_rng(0).normal(2, 1, (len(numerals), 3)).round(1)
    rows = [
        f"{n};Item {'abcdefghijkl'[i]};{';'.join(map(str, values[i]))}\n"
        for i, n in enumerate(numerals)
    ]
    frame = read("No;Name;2021;2022;2023\n" + "".join(rows))
    assert [*map(str, frame.index)] == ["2021", "2022", "2023"]
    np.testing.assert_array_equal(frame, values.T)


def test_fiscal_years_are_refused(read):
    with pytest.raises(tc.InputError, match=r"2021-01 follows 2021-12.*fiscal years"):
        read(grid(f"{MONTHS[12:]};{MONTHS[:11]}"))


@pytest.mark.parametrize(
    "content",
    [
        "Año;Mes;x;Año;Mes;x\n2021;1;1.5;2022;1;4.5\n2021;2;2.5;2022;2;5.5\n2021;3;3.5;2022;3;6\n",
        "Fecha;x;Fecha;x\n202101;1;202201;4\n202102;2;202202;5\n202103;3;202203;6\n",
        ";x;;y\n" + "".join(f"{m} 2021;1;{m} 2022;2\n" for m in ("luty", "marzec", "kwiecień")),
    ],
)
def test_tables_side_by_side_in_any_language(read, content):
    with pytest.raises(tc.InputError, match="side by side with different dates"):
        read(content)


def test_the_base_period_does_not_date_a_row(read):
    months = pd.period_range("2021-01", periods=36, freq="M")
    rows = (
        f"{month};a;2015-01;{value}\n{month};b;{month - 12};{value}\n"
        for month, value in zip(months, RISING, strict=True)
    )
    assert_holds(read("od;typ;baze;x\n" + "".join(rows)), "2021-01", {"a": RISING, "b": RISING})


@pytest.mark.parametrize(
    ("content", "doubt"),
    [
        ("d;x\n2015=100\n2023-01;130\n2023=100\n2023-02;100\n", "'2015=100' and under '2023=100'"),
        ("d;unit;x\n2023-01;Base 2015;130\n2023-02;Base 2023;100\n", "its base changes"),
        ("d;x\n2020;1.5\n2021;-999\n2022;2\n2023;3\n2024;1\n", r"missing=\[-999\]"),
        ("d;x\n1402/01;1.5\n1402/02;2.5\n", "Persian"),
        ("d;x\n#REF!;0.5\n2023-02;1.5\n2023-03;2.5\n", "left out.*'#REF!'"),
        ("Grupa;Rok;x\nI;2023;1\nII;2023;2\nIII;2023;3\n", "numerals under 'grupa'"),
        ("Rok;1;2;3;4\n2022;5;1;7;2\n2023;1;8;3;9\n", "look like the quarters"),
    ],
)
def test_what_may_be_misread_draws_a_warning(read, content, doubt):
    with pytest.warns(tc.DataWarning, match=doubt):
        read(content)


def test_slips_in_a_long_table(read):
    """A name may be typed in two ways, a page may repeat the header, and a letter marks a gap."""
    header = "d;item;x\n;;3\n;;months\n"
    rows = [f"2023-0{n};Food;{n}.5\n2023-0{n};Rent;{n}\n" for n in (1, 2, 3)]
    last = rows[2].replace("Food", "FOOD.").replace(";3\n", ";c\n")
    frame = read(header + rows[0] + header + rows[1] + last)
    assert_holds(frame, "2023-01", {"Food": [1.5, 2.5, 3.5], "Rent": [1, 2, nan]})


def test_sdmx_with_its_columns_in_another_order(read):
    rows = (f"{n}.5,2023-0{n},{geo},06/02/26 23:00:00\n" for geo in ("DE", "FR") for n in (1, 2))
    frame = read("OBS_VALUE,TIME_PERIOD,geo,LAST UPDATE\n" + "".join(rows))
    assert_holds(frame, "2023-01", {"DE": [1.5, 2.5], "FR": [1.5, 2.5]})


def test_grouped_digits_are_no_date(read):
    frame = read('d,2021,2022,2023\nx,"2,003.77","1,996.04","2,019.21"\n')
    assert_holds(frame, "2021", {"x": [2003.77, 1996.04, 2019.21]})


def test_forecasts_are_dated_by_their_targets(read):
    origins = pd.period_range("2010Q1", periods=16, freq="Q")
    rows = (f"{origin};{origin + h};{h}.5\n" for origin in origins for h in range(3))
    frame = read("origin;target;x\n" + "".join(rows))
    assert (frame.shape, frame.loc["2010Q3", "2010Q1"]) == ((18, 16), 2.5)


def office(name, **options):
    return tc.read(OFFICES / name, **options)


def test_a_century_of_prices_is_an_index():
    assert decide_kind(office("century_of_prices.csv")["prices"], guess_rates=True).kind == "index"


@pytest.mark.parametrize(
    ("unit", "kind"),
    [
        ("Index", "index"),
        ("Index, 2010 = 100", "index"),
        ("Index, 2015=100, Not Seasonally Adjusted", "index"),
        ("Indice base 100 en 2015", "index"),
        ("Per cent", "rate"),
    ],
)
def test_a_unit_decides_what_small_values_are(read, unit, kind):
    rows = "".join(f"{1900 + n},{5 + n % 3}\n" for n in range(30))
    series = read(f'Title,Prices\nUnit,"{unit}"\nSeries ID,P\n{rows}').iloc[:, 0]
    assert decide_kind(series, guess_rates=True).kind == kind


def test_columns_carry_the_region_in_their_corner():
    frame = office("regions_named_in_corner.csv")
    regions, items = ("Harbour", "Upland", "Lake"), ("All items", "Food")
    assert list(frame) == [f"{region} region {item}" for region in regions for item in items]
    assert frame["Upland region Food"].iloc[0] == 100.41


def test_sdmx_leaves_out_keys_of_observations_and_deleted_rows(read):
    rows = [
        f"dataflow,{'D' if (area, month) == ('FR', 2) else 'I'},{area}.{month},{area},"
        f"2020-0{month},{100 + month}\n"
        for area in ("DE", "FR")
        for month in (1, 2, 3)
    ]
    frame = read("STRUCTURE,ACTION,OBS_KEY,REF_AREA,TIME_PERIOD,OBS_VALUE\n" + "".join(rows))
    assert list(frame) == ["DE", "FR"]
    np.testing.assert_array_equal(frame.T, [[101, 102, 103], [101, nan, 103]])


def test_a_series_of_half_years_is_not_lost_in_silence():
    with pytest.warns(tc.DataWarning, match="TOWN_B.*half years"):
        office("half_years_among_months.tsv")


def test_yearly_rates_declared_as_monthly_are_doubted():
    yearly = office("unlabelled_year_on_year.csv")["cpi"]
    assert "year-on-year" in decide_kind(yearly, "period-on-period").note
    monthly = pd.Series(np.random.default_rng(0).normal(4, 1, len(yearly)), yearly.index)
    assert decide_kind(monthly, "period-on-period").note is None


def test_zeros_among_levels_may_be_missing_values():
    with pytest.warns(tc.DataWarning, match=r"missing=\[0\]"):
        series = office("zeros_for_unsurveyed_quarters.csv").iloc[:, 0]
    with pytest.raises(tc.InputError, match="zeros"):
        tc.outlook(series)
    assert office("zeros_for_unsurveyed_quarters.csv", missing=["0"]).isna().sum().item() == 4


@pytest.mark.parametrize("mark", [-999, -999.0, "-999", "-999,00"])
def test_a_numeric_mark_is_matched_by_value(mark):
    assert office("missing_code_with_decimals.csv", missing=[mark])["index"].min() == 100.3


def test_a_number_with_a_footnote_glued_on_is_left_out():
    with pytest.warns(tc.DataWarning, match=r"101,961\).*left out"):
        frame = office("footnote_digit_glued.csv")
    assert frame.loc["2023-12"].tolist() == [100.24, 105.34]
    assert frame.max().max() == 105.34


def test_a_source_line_is_not_the_title():
    (said,) = office("source_line_as_title.csv").attrs["descriptions"].values()
    assert said[0] == "Monthly consumer price index (2020 = 100)"


def test_a_sheet_may_be_given_by_its_position_as_text():
    assert office("sheet_by_position.xlsx", sheet="1").equals(
        office("sheet_by_position.xlsx", sheet=1)
    )


def test_a_zip_archive_may_hold_notes_beside_its_table(read):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("README.txt", "Series ID: P")
        archive.writestr("P_MetaData.csv", "Title,Prices")
        archive.writestr("citation.bib", "@misc{P}")
        archive.writestr("P.csv", "date,P\n2020,1\n2021,2\n")
    assert read(file.getvalue())["P"].tolist() == [1, 2]
    with zipfile.ZipFile(file, "a") as archive:
        archive.writestr("Q.csv", "date,Q\n2020,1\n2021,2\n")
    with pytest.raises(tc.InputError, match="zip archive of 2 tables"):
        read(file.getvalue())


def test_json_from_fred(read):
    today = {"realtime_start": "2026-01-05", "realtime_end": "2026-01-05"}
    rows = [today | {"date": f"2020-0{n}-01", "value": v} for n, v in enumerate("7.9", 1)]
    frame = read(json.dumps(today | {"count": 3, "observations": rows}))
    assert str(frame.index[0]) == "2020-01"
    np.testing.assert_array_equal(frame.T, [[7, nan, 9]])
    frame = read(json.dumps([row | {"title": "Prices"} for row in rows]))
    assert frame.attrs["descriptions"]["value"][0] == "Prices"


@pytest.mark.parametrize("names", [["A"], ["A", "B"]])
def test_json_from_the_bls(read, names):
    rows = [
        {"year": "2025", "period": f"M{n:02}", "periodName": name, "value": f"{300 + n}.5"}
        | {"footnotes": [{"code": "P"}, {"code": "X"}]}
        | ({"latest": "true"} if n == 3 else {})
        for n, name in ((3, "March"), (2, "February"), (1, "January"))
    ]
    series = [{"seriesID": name, "data": rows} for name in names]
    frame = read(json.dumps({"responseTime": 9, "message": [], "Results": {"series": series}}))
    assert str(frame.index[0]) == "2025-01"
    assert frame.T.to_numpy().tolist() == [[301.5, 302.5, 303.5]] * len(names)
    assert len(names) == 1 or list(frame) == names


@pytest.mark.parametrize(
    ("content", "cause"),
    [('{"error_message": "Bad api_key"}', "Bad api_key"), ('[{"date": "2020", "v', "damaged")],
)
def test_json_without_records_is_refused(read, content, cause):
    with pytest.raises(tc.InputError, match=cause):
        read(content)


@pytest.mark.parametrize(
    "paged",
    [
        lambda rows, total: [{"page": 1, "pages": 2, "per_page": "3", "total": total}, rows],
        lambda rows, total: {"count": total, "offset": 0, "limit": 3, "observations": rows},
    ],
)
def test_one_page_of_a_longer_answer_is_refused(read, paged):
    rows = [{"date": f"2020-0{n}-01", "value": 100.5 + n} for n in (1, 2, 3)]
    assert read(json.dumps(paged(rows, 3)))["value"].tolist() == [101.5, 102.5, 103.5]
    with pytest.raises(tc.InputError, match="3 of 5 records"):
        read(json.dumps(paged(rows, 5)))


@pytest.mark.parametrize("mark", ["a)", "*)", " 1)", " 1/"])
def test_a_footnote_that_is_no_digit_of_the_number_is_a_flag(read, mark):
    assert read(f"date,P\n2020,1.5\n2021,2.5{mark}\n")["P"].tolist() == [1.5, 2.5]


def test_deleted_rows_and_keys_are_left_out_of_sdmx_in_any_order(read):
    rows = [(f"2020-0{n}", area, n, "I") for area in ("CL", "PE") for n in (1, 2, 3)]
    lines = [f"{t},{x}.{t},{x},{n},{act}" for t, x, n, act in [*rows, ("2020-04", "CL", 4, "D")]]
    frame = read("\n".join(["TIME_PERIOD,OBS_KEY,REF_AREA,OBS_VALUE,ACTION", *lines]))
    assert_holds(frame, "2020-01", {"CL": [1, 2, 3], "PE": [1, 2, 3]})


@pytest.mark.parametrize("across", [False, True])
@pytest.mark.parametrize("part", ["H", "Q"])
def test_a_column_at_another_frequency_is_named(read, part, across):
    rows = [["period", "US", "Alaska"], *([f"2020-0{n}", f"{n}.5", ""] for n in range(1, 7))]
    rows += [[f"2020{part}{n}", "", "7.5"] for n in (1, 2)]
    lines = zip(*rows, strict=True) if across else rows
    with pytest.warns(tc.DataWarning, match="'Alaska', have another frequency"):
        frame = read("\n".join(map(",".join, lines)))
    assert frame["US"].tolist() == [1.5, 2.5, 3.5, 4.5, 5.5, 6.5]


def test_tables_under_one_another_carry_the_region_in_their_corner(read):
    north, south = "North,All,Food\n2020,1,2\n2021,3,4\n", "South,All,Food\n2020,5,6\n2021,7,8\n"
    columns = {"North All": [1, 3], "North Food": [2, 4], "South All": [5, 7], "South Food": [6, 8]}
    assert_holds(read(f"{north}\n{south}"), "2020", columns)
