# ruff: noqa: E501
"""Invented files with the quirks that lead a reader to a wrong answer without a word."""

import pytest

from measlecast import InputError

MONTHS = "2019-01-01+31=14; 2019-02-01+28=7"
WITH_DEATHS = "2019-01-01+31=14/1; 2019-02-01+28=7/0"
ISO_WEEKS = "2019-01-07+7=5; 2019-01-14+7=3"
MMWR_WEEKS = "2019-01-06+7=5; 2019-01-13+7=3"
DISTRICTS = "Bo 2019-01-01+31=3; Kono 2019-01-01+31=1"
COUNTIES = "state,county,month,cases / Washington,King,2019-01,3 / Washington,Clark,2019-01,30 / Oregon,Washington,2019-01,1 / Oregon,Lane,2019-01,2"

READINGS = {
    MONTHS: [
        "date,reports,contacts,humidity / 2019-01,14,30,40 / 2019-02,7,10,55",
        "month,cases last month,cases this month / 2019-01,2,14 / 2019-02,14,7",
        "month,cases,reporting site note / 2019-01,14,late / 2019-02,7,on time",
        "month,cases,most affected district / 2019-01,14,Bo / 2019-02,7,Kono",
        "month,cases,state of report / 2019-01,14,final / 2019-02,7,provisional",
        "month,area,cases / 2019-01,urban,10 / 2019-01,rural,4 / 2019-02,urban,7 / 2019-02,rural,0",
        "month,sex,cases / 2019-01,M,9 / 2019-01,F,5 / 2019-01,T,14 / 2019-02,T,7",
        "mois;sexe;cas / 2019-01;0;14 / 2019-01;1;9 / 2019-01;2;5 / 2019-02;0;7 / 2019-02;1;3 / 2019-02;2;4",
        'month,label,n / 2019-01,"Measles, Indigenous",13 / 2019-01,"Measles, Imported",1 / 2019-01,Anthrax,2 / 2019-02,"Measles, Indigenous",7',
        ",Jan 2019,Feb 2019 / Anthrax,0,1 / Measles,14,7 / Q fever,1,2",
        "Month,Cases / 2019-01 ¹,14 (provisional) / Feb 2019 [p],7 p",
        "Month,Cases / 1/1/2019,14 / 2/1/2019,7",
        "Година;Месец;Заболени / 2019;I;14 / 2019;II;7",
        "Month,Report date,Cases / 2019-01,2019-02-06,14 / 2019-02,2019-03-11,7",
        "Row Labels,Sum of Cases / 2019,21 / Jan,14 / Feb,7 / Grand Total,21",
        "Extracted 12/03/2020,by,unit 4 /  / year,month,cases,births / 2019,1,14,90 / 2019,2,7,80",
    ],
    WITH_DEATHS: [
        "Monat;Neuerkrankungen;Sterbefälle / 2019-01;14;1 / 2019-02;7;0",
        "Mesec;Broj na zaboleni;Pocinati / 2019-01;14;1 / 2019-02;7;0",
        "Cases / month,n / 2019-01,14 / 2019-02,7 /  / Deaths / month,n / 2019-01,1 / 2019-02,0",
        "Measles 2019 / Disease,Jan,,Feb, / ,C,D,C,D / Measles,14,1,7,0",
        "Fatalities,PeriodStartDate,PeriodEndDate,PartOfCumulativeCountSeries,CountValue / 0,2019-01-01,2019-01-31,0,14 / 1,2019-01-01,2019-01-31,0,1 / 0,2019-02-01,2019-02-28,0,7 / 1,2019-02-01,2019-02-28,0,0 / 0,2019-01-01,2019-02-28,1,21",
        '{"cases": [{"month": "2019-01", "n": 14}, {"month": "2019-02", "n": 7}], "deaths": [{"month": "2019-01", "n": 1}, {"month": "2019-02", "n": 0}]}',
    ],
    ISO_WEEKS: [
        "w/e,cases / 13/01/2019,5 / 20/01/2019,3",
        "Semaine du;Nb de cas / lun. 7 janv. 2019;5 / lun. 14 janv. 2019;3",
        "week,cases / 2019-W02-1,5 / 2019-W03-1,3",
        "Semana que termina el;Casos / 13/01/2019;5 / 20/01/2019;3",
        "week,cases / 19W02,5 / 19W03,3",
        "Week,Cases / Week 2 (2019),5 / Week 3 (2019),3",
        "Disease,2019 Week 2,2019 Week 3 / Measles,5,3",
        "report_date,week,year,cases / 2019-01-16,2,2019,5 / 2019-01-24,3,2019,3",
    ],
    MMWR_WEEKS: [
        "anio,semanas_epidemiologicas,cantidad_casos / 2019,2,5 / 2019,3,3",
        "Year,Week,Week ending,Cases / 2019,2,12-Jan,5 / 2019,3,19-Jan,3",
    ],
    DISTRICTS: [
        "Extracted 12/03/2020,by,unit 4 /  / Month,District / ,Bo,Kono,Total,Deaths / 2019-01,3,1,4,0",
        "district,province,month,cases / Bo,South,2019-01,3 / Kono,East,2019-01,1",
        "Month,Bo,Kono,Total,Cumulative,Deaths / 2019-01,3,1,4,4,0",
        "District,Month,Cases / Bo*,2019-01,3 / Kono,2019-01,1",
        "Bo / Month,Cases / 2019-01,3 /  / Kono / Month,Cases / 2019-01,1",
        '{"Bo": [{"month": "2019-01", "cases": 3}], "Kono": [{"month": "2019-01", "cases": 1}]}',
        '[{"district": "Bo", "data": [{"month": "2019-01", "cases": 3}]}, {"district": "Kono", "data": [{"month": "2019-01", "cases": 1}]}]',
    ],
    "Chad 2019-01-01+31=3": [
        "country,who_region,month,cases / Chad,Africa,2019-01,3",
        "country,area,month,cases / Chad,1284000,2019-01,3",
        "country,province,month,cases / Chad,NA,2019-01,3",
        "country,geocode,month,cases / Chad,POINT (18 15),2019-01,3",
    ],
    "0-4 2019-01-01+31=3; 5-9 2019-01-01+31=4; unknown 2019-01-01+31=1": [
        "month,0,1-4,5-9,Age not stated / 2019-01,1,2,4,1",
        "month,0-4,5-9,Total,Cumulative / 2019-01,3,4,8,30",
        "mois;âge;cas / 2019-01;Moins d'un an;1 / 2019-01;1 à 4 ans;2 / 2019-01;5 à 9 ans;4 / 2019-01;Non renseigné;1",
    ],
    "2019-01-01+31=14; 2019-02-01+28=0": ["month,cases / 2019-01,14 / 2019-02,- / -: No reported cases"],
    "2019-01-06+7=5; 2019-01-13+7=0": [
        'MMWR Year,MMWR Week,Current week,"Current week, flag" / 2019,2,5, / 2019,3,,-'
    ],
    "2019-01-01+31=14; 2019-02-01+10=7": ["Month,Cases / Jan 2019,14 / Feb 2019 (up to 10 February),7"],
    "2019-01-01+15=5; 2019-01-16+16=3; 2019-02-01+15=4": [
        "date,cases / 2019-01-01,5 / 2019-01-16,3 / 2019-02-01,4"
    ],
    "2018-12-31+14=5; 2019-01-14+14=3": ["Year,Weeks,Cases / 2019,1-2,5 / 2019,3-4,3"],
    "2018-01-01+365=14; 2019-01-01+365=7": [
        "year,weeks_reporting,count / 2018,52,14 / 2019,49,7",
        "Year,Cases / 2018,14 / 2019 YTD,7",
        "Series Name,2018 [YR2018],2019 [YR2019] / Measles cases,14,7",
    ],
    "5-9 2019-01-13+1=2": [
        "id,onset,age,rash_site,secondary cases,measles doses / 1,2019-01-13,6,face,3,0 / 2,2019-01-13,7,trunk,0,1",
        "id,admission date,notification date,age / 1,2019-01-14,2019-01-13,6 / 2,2019-01-15,2019-01-13,7",
    ],
}


@pytest.mark.parametrize(("text", "expected"), [(text, key) for key in READINGS for text in READINGS[key]])
def test_read_with_no_option(read, brief, text, expected):
    assert brief(read(text)) == expected


@pytest.mark.parametrize(
    ("text", "location", "cases"),
    [
        ("CODE,NAME,YEAR,CASES / NER,Niger,2019,3 / TCD,Chad,2019,4", "Niger", 3),
        ("Entity,Year,Cases / Chad,2019,4 / Africa,2019,9 / World,2019,12", "all", 12),
        ("Município;Jan 2019 / 130260 Manaus;3 / 355030 São Paulo;4", "Manaus", 3),
        ("Општина;Месец;Заболени / Скопје;2019-01;3 / Штип;2019-01;4", "Shtip", 4),
        ("onset,age,Health unit / 2019-01-13,4,Huron / 2019-01-13,7,Huron / 2019-01-14,2,Erie", "Huron", 2),
        ("month,Bo,Kono,cases / 2019-01,3,1,4", "Bo", 3),
        ("month,CA,CO,ID,IN,MO,NY,TX / 2019-01,1,2,4,8,16,32,64", "all", 127),
        ("Region,District,Jan 2019 / South,Bo,3 / ,Moyamba,1 / East,Kono,8 / ,Kenema,2", "South", 4),
        (COUNTIES, "Washington, Oregon", 1),
        (COUNTIES, "all of Washington", 33),
        (
            "state,city,month,cases / Ohio,NA,2019-01,9 / Ohio,NA,2019-02,7 / Ohio,NA,2019-03,8 / Ohio,Akron,2019-01,2 / Ohio,Akron,2019-02,0 / Ohio,Akron,2019-03,3 / Ohio,Dayton,2019-02,2 / Utah,NA,2019-01,4",
            "Ohio",
            24,
        ),
    ],
)
def test_the_place_asked_for(read, text, location, cases):
    assert read(text, location=location).table["cases"].sum() == cases


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (COUNTIES, {"location": "Washington"}, "all of Washington"),
        ("date,rainfall_mm,temp_c / 2019-01,14,3 / 2019-02,7,1", {}, "--cases-column"),
        ("Mes;Casos notificados;Casos descartados;Casos confirmados / 2019-01;10;7;3", {}, "confirmados"),
        ("date,Children,Adults / 2019-01,1,2 / 2019-02,2,1", {}, "--cases-column"),
        ("date,Typhoid,Scarlet fever / 2019-01,14,3 / 2019-02,7,1", {}, "--cases-column"),
        ("month,Casos x 100.000 hab / 2019-01,3 / 2019-02,9", {}, "rates"),
        ("Year,Cases (thousands) / 1960,442 / 1961,424", {}, "thousands"),
        ("Measles deaths by month / month,number / 2019-01,10 / 2019-02,7", {}, "deaths"),
        ("Cumulative cases / month,cases / 2019-01,3 / 2019-02,9 / 2019-03,20", {}, "running totals"),
        ("ID,Date,Age,Case type / 1,2019-01-03,4,Confirmed / 2,2019-01-03,7,Discarded", {}, "--where"),
        ("Nr;Datum;Alter;Kategorie / 1;13.01.2019;4;bestätigt / 2;13.01.2019;7;verworfen", {}, "--where"),
    ],
)
def test_stops_rather_than_guess(read, text, options, cause):
    with pytest.raises(InputError, match=cause):
        read(text, **options)
