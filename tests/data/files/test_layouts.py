"""Files laid out as statistical offices and colleagues lay them out. The numbers are made up."""

import numpy as np
import pandas as pd
import pytest

import tailcast as tc

pytestmark = pytest.mark.filterwarnings("error")
nan = np.nan
TWO_YEARS = [float(number) for number in range(101, 125)]
MONTHS = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"


def joined(values, separator=","):
    return separator.join(f"{value:.1f}" for value in values)


# Each is the text of a file, its first period, and its columns.
LAYOUTS = {
    "fred with an empty month": (
        "observation_date,CPI\n2025-09-01,324.4\n2025-10-01,\n2025-11-01,325.0\n",
        "2025-09",
        {"CPI": [324.4, nan, 325.0]},
    ),
    "a skipped month": (
        "DATE,CPI\n2025-08-01,1\n2025-09-01,2\n2025-11-01,.\n2025-12-01,4\n",
        "2025-08",
        {"CPI": [1, 2, nan, nan, 4]},
    ),
    "fred-qd": (
        "sasdate,GDP,CPI\nfactors,0,1\ntransform,5,6\n3/1/1959,1,2\n6/1/1959,3,4\n9/1/1959,5,\n"
        "12/1/1959,6,7\n3/1/1960,8,9\n,,\n,,\n",
        "1959Q1",
        {"GDP": [1, 3, 5, 6, 8], "CPI": [2, 4, nan, 7, 9]},
    ),
    "ons with stacked frequencies": (
        '"Title","CPIH INDEX"\n"CDID","L522"\n"Release date","16-02-2022"\n"Next release",'
        '"23 March 2022"\n"Important notes",\n"2020","9"\n"2021","10"\n"2021 Q3","11"\n'
        '"2021 Q4","12"\n"2021 NOV","13"\n"2021 DEC","14"\n',
        "2021-11",
        {"L522": [13, 14]},
    ),
    "ons with many series": (
        "Title,CPI all items,CPI food\nCDID,D7BT,D7BU\nPreUnit,,\nUnit,Index,Index\n"
        "Release Date,16-02-2022,16-02-2022\nImportant Notes,,\n2021,1,2\n2021 NOV,3,4\n"
        "2021 DEC,5,6\n",
        "2021-11",
        {"D7BT": [3, 5], "D7BU": [4, 6]},
    ),
    "bls grid": (
        "Consumer Price Index\nSeries Id:,CUUR0\nBase Period:,1982-84=100\n"
        f"Years:,2022 to 2023\n\nYear,{MONTHS},Annual,HALF1,HALF2\n"
        f"2022,{joined(TWO_YEARS[:12])},1,2,3\n2023,{joined(TWO_YEARS[12:])},4,5,6\n"
        "2024,125.0,,,,,,,,,,,,,,\n",
        "2022-01",
        {"CUUR0": [*TWO_YEARS, 125]},
    ),
    "a grid with a column a year": (
        "Month,2022,2023\n"
        + "".join(f"{name},{101 + n},{113 + n}\n" for n, name in enumerate(MONTHS.split(","))),
        "2022-01",
        {"value": TWO_YEARS},
    ),
    "a grid of less than a year": (
        f"Year,{MONTHS}\n2024,1.5,2.5,3.5,,,,,,,,,\n",
        "2024-01",
        {"value": [1.5, 2.5, 3.5]},
    ),
    "a grid of quarters, newest first": (
        "Jahr;Q1;Q2;Q3;Q4;Jahresdurchschnitt\n2023;5,5;6;7;8;0\n2022;1;2;3;4;0\n",
        "2022Q1",
        {"value": [1, 2, 3, 4, 5.5, 6, 7, 8]},
    ),
    "bls flat file": (
        "series_id        \tyear\tperiod\t       value\tfootnote_codes\n"
        + "".join(
            f"{name}      \t{year}\t{period}\t     {value}\t\n"
            for name, base in (("CUUR0", 0), ("CUSR0", 10))
            for year, period, value in (
                (2022, "M11", base + 1),
                (2022, "M12", base + 2),
                (2022, "M13", 99),
                (2023, "M01", base + 3),
            )
        ),
        "2022-11",
        {"CUUR0": [1, 2, 3], "CUSR0": [11, 12, 13]},
    ),
    "bls single series": (
        "Series ID,Year,Period,Label,Value\nCUUR0,2025,M09,2025 Sep,324.8\n"
        "CUUR0,2025,M10,2025 Oct,-(X)\nCUUR0,2025,M11,2025 Nov,324.1(P)\n",
        "2025-09",
        {"Value": [324.8, nan, 324.1]},
    ),
    "bls with months across": (
        'Series ID,"Nov\n2022","Dec\n2022","Annual\n2022","Jan\n2023"\nCUUR0,1,2,9,3\n'
        "CUSR0,4,5,9,6\n",
        "2022-11",
        {"CUUR0": [1, 2, 3], "CUSR0": [4, 5, 6]},
    ),
    "eurostat tsv": (
        "freq,unit,geo\\TIME_PERIOD\t2021 \t2022 \t2023 \nA,RCH,AL\t: \t6.6 d\t5.3 ep\n"
        "A,RCH,DE\t3.2 \t8.7 \t: c\n",
        "2021",
        {"AL": [nan, 6.6, 5.3], "DE": [3.2, 8.7, nan]},
    ),
    "eurostat tsv, newest first": (
        "unit,coicop,geo\\time\t2022M02 \t2022M01 \t2021M12 \nI15,CP00,DE\t3 \t2 \t1 \n"
        "I15,CP00,FR\t6 p\t5 \t4 \nI15,CP01,DE\t9 \t8 \t7 \n",
        "2021-12",
        {"CP00 DE": [1, 2, 3], "CP00 FR": [4, 5, 6], "CP01 DE": [7, 8, 9]},
    ),
    "eurostat workbook": (
        "Data extracted on 12/03/2024 10:00:00 from [ESTAT]\nLast updated:,01/03/2024 11:00\n\n"
        "Time frequency,,Monthly\n\nTIME,2023-11,,2023-12,,2024-01,\nGEO (Labels),,,,,,\n"
        "Germany,1.5,,2.5,,3.5,p\nFrance,4.5,d,:,,6.5,\n\nSpecial value\n:,not available\n",
        "2023-11",
        {"Germany": [1.5, 2.5, 3.5], "France": [4.5, nan, 6.5]},
    ),
    "sdmx": (
        "DATAFLOW,LAST UPDATE,freq,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG,DECIMALS,BASE_PER\n"
        + "".join(
            f"HICP(1.0),17/01/24 11:00:00,Q,{geo},2023-Q{q},{base + q},{'p' * (q > 2)},1,2015\n"
            for geo, base in (("DE", 0), ("NA", 10))
            for q in (1, 2, 3)
        ),
        "2023Q1",
        {"DE": [1, 2, 3], "NA": [11, 12, 13]},
    ),
    "sdmx with one series": (
        "KEY,FREQ,TIME_PERIOD,OBS_VALUE,OBS_STATUS,OBS_COM,DECIMALS,UNIT_MULT\n"
        "ICP.M,M,2023-01,8.6,A,,1,0\nICP.M,M,2023-02,8.5,A,,1,0\nICP.M,M,2023-03,6.9,E,,1,0\n",
        "2023-01",
        {"OBS_VALUE": [8.6, 8.5, 6.9]},
    ),
    "world bank": (
        '"Data Source","World Development Indicators",\n\n"Last Updated Date","2024-06-28",\n\n'
        '"Country Name","Country Code","Indicator Name","Indicator Code","2020","2021","2022",\n'
        '"Aruba","ABW","Inflation, prices (annual %)","FP.CPI","","1.5","2.5",\n'
        '"Korea, Rep.","KOR","Inflation, prices (annual %)","FP.CPI","0.5","2.5","5.1",\n',
        "2020",
        {"Aruba": [nan, 1.5, 2.5], "Korea, Rep.": [0.5, 2.5, 5.1]},
    ),
    "world bank databank": (
        "Series Name,Country Name,2020 [YR2020],2021 [YR2021],2022 [YR2022]\n"
        "Inflation,Chile,3.0,4.5,..\nInflation,Peru,2.0,4.3,8.3\n,,,,\n"
        "Last Updated: 06/28/2024,,,,\n",
        "2020",
        {"Chile": [3, 4.5, nan], "Peru": [2, 4.3, 8.3]},
    ),
    "statistics canada": (
        "REF_DATE,GEO,Products,UOM,UOM_ID,SCALAR_ID,VECTOR,COORDINATE,VALUE,STATUS,DECIMALS\n"
        + "".join(
            f"2023-0{month},Canada,{name},2002=100,17,0,v{base},2.{base},{base + month},,1\n"
            for month in (1, 2, 3)
            for name, base in (("All-items", 10), ("Food", 20))
        ),
        "2023-01",
        {"All-items": [11, 12, 13], "Food": [21, 22, 23]},
    ),
    "australian bureau": (
        ",Index ; Sydney ;,Index ; Perth ;\nUnit,Index Numbers,Index Numbers\n"
        "Frequency,Quarter,Quarter\nCollection Month,3,3\nSeries Start,Sep-1948,Sep-1948\n"
        "Series End,Mar-1949,Mar-1949\nNo. Obs,3,3\nSeries ID,A23K,A24L\n"
        "Sep-1948,3.7,3.6\nDec-1948,3.8,3.7\nMar-1949,3.9,3.8\n",
        "1948Q3",
        {"A23K": [3.7, 3.8, 3.9], "A24L": [3.6, 3.7, 3.8]},
    ),
    "destatis": (
        "Tabelle: 61111-0002\nVerbraucherpreisindex;;;;\n;;Index;;Veränderung;\n"
        ";;2020=100;2020=100;in (%);in (%)\n2023;November;117,3;e;.;\n;Dezember;117,4;e;-;\n"
        "2024;Januar;117,6;e;+0,2;e\n;Februar;...;;...;\n__________\n"
        "© Statistisches Bundesamt (Destatis), 2024\nStand: 22.11.2024 / 06:58:59\n",
        "2023-11",
        {"Index": [117.3, 117.4, 117.6], "Veränderung": [nan, 0, 0.2]},
    ),
    "destatis with months across": (
        "Tabelle: 61111-0004\n;;2023;;2024\n;;November;Dezember;Januar\n"
        "CC13-01;Nahrungsmittel;1,5;2,5;3,5\nCC13-02;Tabak;4,5;5,5;6,5\n",
        "2023-11",
        {"CC13-01": [1.5, 2.5, 3.5], "CC13-02": [4.5, 5.5, 6.5]},
    ),
    "destatis flat file": (
        "statistics_code;time_code;time;1_variable_attribute_code;1_variable_attribute_label;"
        "value;value_unit;value_variable_label\n"
        + "".join(
            f"61111;JAHR;2023;MONAT0{n};{month};{base + n},5;{unit};{name}\n"
            for n, month in ((2, "Februar"), (1, "Januar"), (3, "März"))
            for name, unit, base in (("Index", "2020=100", 100), ("Rate", "%", 0))
        ),
        "2023-01",
        {"Index": [101.5, 102.5, 103.5], "Rate": [1.5, 2.5, 3.5]},
    ),
    "bundesbank": (
        '"";BBDP1.M.DE;BBDP1.M.DE_FLAGS\n"";Verbraucherpreisindex;\nDezimalstellen;1;\n'
        "Einheit;2020=100;\nStand vom;12.03.2024 08:00:00 Uhr;\n2023-12;117,4;\n"
        '2024-01;.;Kein Wert vorhanden\n2024-02;118,1;Vorläufiger Wert\n"";Bemerkung: neu;\n',
        "2023-12",
        {"BBDP1.M.DE": [117.4, nan, 118.1]},
    ),
    "insee": (
        '"Libellé";"Indice des prix";"Codes"\n"idBank";"001759970";""\n'
        '"Dernière mise à jour";"15/03/2024 08:45";""\n"Période";"";""\n'
        '"2024-T1";"119.21";"P"\n"2023-T4";"118.39";"A"\n"2023-T3";"118.23";"A"\n',
        "2023Q3",
        {"Indice des prix": [118.23, 118.39, 119.21]},
    ),
    "french months and spaces in numbers": (
        "Mois;PIB\njanv. 2024;1\xa0234,5\n"
        "févr. 2024;1\u202f235,5\nmars 2024;n.d.\navr. 2024;1 236\n",
        "2024-01",
        {"PIB": [1234.5, 1235.5, nan, 1236]},
    ),
    "bank of england": (
        '"Date","Rate [a]"\n"31 Mar 24","5.25"\n"29 Feb 24","5.0"\n"31 Jan 24","4.75"\n',
        "2024-01",
        {"Rate [a]": [4.75, 5, 5.25]},
    ),
    "year and quarter columns": (
        "YEAR,QUARTER,CPI1\n1968,4,#N/A\n1969,1,2.5\n1969,2,3.5\n",
        "1968Q4",
        {"CPI1": [nan, 2.5, 3.5]},
    ),
    "year and month columns, long": (
        "country,month,year,cpi,rate\nDE,12,2023,1,5\nDE,1,2024,2,6\nFR,12,2023,3,7\nFR,1,2024,4,8\n",
        "2023-12",
        {"DE cpi": [1, 2], "DE rate": [5, 6], "FR cpi": [3, 4], "FR rate": [7, 8]},
    ),
    "years over quarters, across": (
        "Table 1.1.4\nLine,,2023,2023,2024\n,,Q3,Q4,Q1\n1,GDP,1.5,2.5,3.5\n2,Goods,4.5,5.5,6.5\n",
        "2023Q3",
        {"GDP": [1.5, 2.5, 3.5], "Goods": [4.5, 5.5, 6.5]},
    ),
    "several header rows": (
        "Prices\n\n,Goods,,Services,\nDate,Index,Rate,Index,Rate\n2023Q4,1,2,3,4\n\n2024Q1,5,6,7,8\n"
        "\nSource: made up in 2024\n",
        "2023Q4",
        {"Goods Index": [1, 5], "Goods Rate": [2, 6], "Services Index": [3, 7]}
        | {"Services Rate": [4, 8]},
    ),
    "row numbers from r": (
        '"","date","cpi"\n"1",2023-01-01,1.5\n"2",2023-04-01,NA\n"3",2023-07-01,2e-1\n',
        "2023Q1",
        {"cpi": [1.5, nan, 0.2]},
    ),
    "no header": ("2021,1.5\n2022,2.5\n2023,3.5\n", "2021", {"value": [1.5, 2.5, 3.5]}),
    "values that look like years": (
        "year,starts\n2001,2001\n2002,1990\n2003,2010\n2004,1850\n",
        "2001",
        {"starts": [2001, 1990, 2010, 1850]},
    ),
    "packed months": ("yyyymm,x\n202311,1\n202312,2\n202401,3\n", "2023-11", {"x": [1, 2, 3]}),
    "shiller's months": ("Date,x\n1871.09,1\n1871.1,2\n1871.11,3\n", "1871-09", {"x": [1, 2, 3]}),
    "fractions of years": ("time,x\n2023.5,1\n2023.75,2\n2024,3\n", "2023Q3", {"x": [1, 2, 3]}),
    "spreadsheet day numbers": ("Date,x\n45292,1\n45323,2\n45352,3\n", "2024-01", {"x": [1, 2, 3]}),
    "two-digit years": ("m,x\nNov-99,1\nDec-99,2\nJan-00,3\n", "1999-11", {"x": [1, 2, 3]}),
    "percent signs, true minus and thousands": (
        'date,rate,level\n2023,−0.5%,"1,234.5"\n2024,2.5%,"1,300"\n',
        "2023",
        {"rate": [-0.5, 2.5], "level": [1234.5, 1300]},
    ),
    "spaces between fields": (
        "DATE          VALUE\n2023-01-01    1.5\n2023-02-01   12.5\n2023-03-01  123.5\n",
        "2023-01",
        {"VALUE": [1.5, 12.5, 123.5]},
    ),
    "names that look like months": (
        "date,M1,M2,M3\n2023Q1,1,2,3\n2023Q2,4,5,6\n",
        "2023Q1",
        {"M1": [1, 4], "M2": [2, 5], "M3": [3, 6]},
    ),
    "years exported as decimals, under a line of units": (
        "year,quarter,x\n(yyyy),(1-4),(%)\n2023.0,4.0,1\n2024.0,1.0,2\n",
        "2023Q4",
        {"x": [1, 2]},
    ),
    "two columns of dates": (
        "DATE,TIME PERIOD,x\n45322,2024Jan,1\n45351,2024Feb,2\n45382,2024Mar,3\n",
        "2024-01",
        {"x": [1, 2, 3]},
    ),
    "a blank line above the codes": (
        "sasdate,GDP\n\ntransform,5\n1959Q1,1\n1959Q2,2\n",
        "1959Q1",
        {"GDP": [1, 2]},
    ),
    "labels after the last date": (
        "2023,2022,2021,geo\n3,2,1,DE\n6,5,4,FR\n",
        "2021",
        {"DE": [1, 2, 3], "FR": [4, 5, 6]},
    ),
    "one grid under another": (
        "Series Id:,A\nYear,Q1,Q2,Q3,Q4\n2023,1,2,3,4\n\n"
        "Series Id:,B\nYear,Q1,Q2,Q3,Q4\n2023,5,6,7,8\n",
        "2023Q1",
        {"A": [1, 2, 3, 4], "B": [5, 6, 7, 8]},
    ),
    "side by side on the same dates, with a repeated header": (
        "date,a,,date,b\n2023-01,1,,2023-01,4\n2023-02,2,,2023-02,5\n"
        "date,a,,date,b\n2023-03,3,,2023-03,6\n",
        "2023-01",
        {"a": [1, 2, 3], "b": [4, 5, 6]},
    ),
    "repeated names": ("date,a,a\n2023,1,2\n2024,3,4\n", "2023", {"a": [1, 3], "a (2)": [2, 4]}),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layout(name, tmp_path):
    content, start, columns = LAYOUTS[name]
    (tmp_path / "file.csv").write_text(content, encoding="utf-8")
    expected = pd.DataFrame(columns, dtype=float)
    expected.index = pd.period_range(pd.Period(start), periods=len(expected), name="period")
    pd.testing.assert_frame_equal(tc.read(tmp_path / "file.csv"), expected)
