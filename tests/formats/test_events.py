from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT

import geodinv as gi
from geodinv.waveforms import read_events

pytestmark = pytest.mark.filterwarnings("error")

ORIGIN = datetime(2009, 4, 6, 1, 32, 39, 400_000, UTC)


def table(titles, cells):
    return f"event,{titles},lon,lat,depth_km\na,{cells},13.38,42.34,8.8\n"


def test_a_column_of_seconds():
    assert read_events(ROOT / "tests/cases/conventions/event-seconds-column/events.csv")[0].time == ORIGIN


@pytest.mark.parametrize(
    ("titles", "cells"),
    [
        ("year,month,day,hour,minute,second", "2009,4,6,1,32,39.4"),
        ("YYYY,MM,DD,hh,mm,ss", "2009,04,06,01,32,39.40"),
        ("yr,mo,dy,hr,mn,sec,msec", "2009,Apr,6,1,32,39,400"),
        ("year,doy,h,m,s", "2009,96,1,32,39.4"),
        ("date,time", "2009-04-06,01:32:39.4"),
        ("Date,Time (UTC)", "2009/04/06,1:32:39.4"),
        ("Date (dd/mm/yyyy),Time (hh:mm:ss)", "06/04/2009,01:32:39.4"),
        ("Date (mm/dd/yyyy),Origin time", "4/6/2009,1:32:39.4 AM"),
        ("date,time", "6 April 2009,013239.4"),
        ("date,hhmm,sec", "20090406,0132,39.4"),
        ("date,hour,min,sec", "2009-04-06,1,32,39.4"),
        ("year,month,day,time", "2009,4,6,01:32:39.4"),
        ("date,time,time_zone", "2009-04-05,20:02:39.4,-05:30"),
        ("time,seconds", "2009-04-06T01:32:00,39.4"),
        ("time,seconds", "2009-04-06T03:32:39+02:00,39.4"),
        ("time,year,month,day,sec", "2009-04-06T01:32:39.4Z,2009,4,6,39.4"),
        ("time,date", "20090406T013239.4,6/4/09"),
        ("time", "2009/04/06 01:32:39.4"),
        ("date", "2009-04-06 01:32:39.4"),
    ],
)
def test_a_time_over_several_columns(write, titles, cells):
    assert read_events(write(table(titles, cells)))[0].time == ORIGIN


@pytest.mark.parametrize(
    ("titles", "cells", "cause"),
    [
        ("date,time", "06/04/2009,01:32:39", "line 2: .* the day or the month is first"),
        ("date,time", "09-04-06,01:32:39", "a year of four digits"),
        ("year,month,day,hour,minute,second", "2009,4,31,1,32,39", "line 2: .* is not a date with a time"),
        ("year,month,day,hour,minute,second", "2009,4,6,1,32,", "line 2: second is empty"),
        ("date,hour,minute,second", "2009-04-06,1,32,75", "is not a date with a time"),
        ("date", "2009-04-06", "is not a date with a time"),
        ("time", "01:32:39", "is not a date with a time"),
        ("date,time,tz", "2009-04-06,01:32:39,CET", "time zone 'CET'"),
        ("when", "2009-04-06T01:32:39", "no column time"),
    ],
)
def test_a_doubtful_time_is_refused(write, titles, cells, cause):
    with pytest.raises(gi.InputError, match=cause):
        read_events(write(table(titles, cells)))


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (table("time,seg", "2009-04-06 01:32,39.4"), "no seconds, and 'seg' beside them is not used"),
        (table("time,sec", "2009-04-06 01:32:12,39.4"), "disagree"),
        (table("time,date", "2009-04-06 01:32:12,2009-04-07"), "disagree"),
        (
            table("time", "2009-04-06 01:32:12").replace("_km", " (km below surface)"),
            "counts from the ground",
        ),
    ],
)
def test_warnings(write, text, doubt):
    with pytest.warns(gi.GeodinvWarning, match=doubt):
        read_events(write(text))


def test_a_day_over_twelve_proves_the_order_of_its_column(write):
    text = table("date,time", "06/04/2009,01:32:39.4") + "b,17/04/2009,01:00:00,13,42,9"
    assert read_events(write(text))[0].time == ORIGIN


@given(
    time=st.datetimes(datetime(1900, 1, 1), datetime(2100, 1, 1)),
    form=st.sampled_from(
        [
            ("year month day hour min sec", "%Y %m %d %H %M %S.%f"),
            ("date time", "%Y/%m/%d %H:%M:%S.%f"),
            ("year jday hhmm sec", "%Y %j %H%M %S.%f"),
        ]
    ),
)
def test_any_time_survives_and_names_its_event(tmp_path_factory, time, form):
    path = tmp_path_factory.mktemp("events") / "a"
    path.write_text(f"{form[0]} lon lat depth_km\n{time.strftime(form[1])} 13 42 9\n")
    (event,) = read_events(path)
    assert abs(event.time - time.replace(tzinfo=UTC)) <= timedelta(microseconds=1)
    assert event.name == f"{time:%Y%m%dT%H%M%S}"
