"""Files for the mortality models: as people save them, and with what is wrong named."""

import numpy as np
import pandas as pd
import pytest

import bayesfish as bf

TAGS, GROUPS, CURVE = bf.TagRecovery, bf.GroupedTagRecovery, bf.CatchCurve
COHORTS, DEPLETION = bf.CohortMortality, bf.Depletion
TIMES = "time_at_large|0.5|1.25|2"
DATED = "release_date,recapture_date|2020-03-01,2020-04-15|2020-03-01,2021-01-02"
LONG = (
    "release_year,recovery_year,released,recovered|1960,1960,100,9|1960,1961,100,5|1961,1961,80,7"
)
AGES = "age,count|1,50|2,30|3,10|4,6"
YEARLY = (
    "year,age,count|2000,1,50|2000,2,30|2000,3,10|2000,4+,6|2001,1,40|2001,2,20|2001,3,9|2001,4+,3"
)
REMOVED = "catch,effort|90,2|50,2|31,2|12,1"
CLASSES = "cohort,year,catch,effort|1998,2000,90,1|1998,2001,80,2|1999,2001,70,2|1999,2002,20,1"


@pytest.fixture
def read(tmp_path):
    def read(model, text, **options):
        (tmp_path / "data.csv").write_text(text.replace("|", "\n") + "\n")
        if model is GROUPS or (model is TAGS and ("released" in text or "released" in options)):
            options = {"reporting_rate": 1} | options
        return model(tmp_path / "data.csv", **options)

    return read


SAME = {
    "decimal commas in one column": (TAGS, TIMES, "Time at large (years)|0,5|1,25|2"),
    "a total of times": (TAGS, TIMES, "tag,time_at_large|a,0.5|b,1.25|c,2|Total,3.75"),
    "day first": (
        TAGS,
        DATED,
        "Date tagged;Date recaptured|01/03/2020;15/04/2020|01/03/2020;02/01/2021",
    ),
    "month first": (TAGS, DATED, "release_date,recovery_date|3/1/2020,4/15/2020|3/1/2020,1/2/2021"),
    "month names": (
        TAGS,
        DATED,
        "release_date,recapture_date|1 Mar 2020,15-Apr-2020|20200301,2 January 2021",
    ),
    "a matrix": (GROUPS, LONG, "Year,Released,1960,1961|1960,100,9,5|1961,80,,7|Total,180,9,12"),
    "R's matrix": (GROUPS, LONG, "release_year,tagged,X1960,X1961|1961,80,0,7|1960,100,9,5"),
    "other words": (CURVE, AGES, "Age (yr),Frequency|4,6|1,50|2,30|3,10|Total,96"),
    "age groups": (CURVE, AGES, "age,n|1+,50|2+,30|3+,10|4+,6"),
    "single fish": (CURVE, AGES, "age" + "|4" * 6 + "|1" * 50 + "|2" * 30 + "|3" * 10),
    "sorted by pass": (
        DEPLETION,
        REMOVED,
        "pass,catch,effort|2,50,2|1,90,2|3,31,2|4,12,1|Total,183,7",
    ),
    "sorted by date": (
        DEPLETION,
        REMOVED,
        "date,catch,effort|2020-06-01,50,2|2020-05-30,90,2|2020-06-02,31,2|2020-06-03,12,1",
    ),
    "short years": (
        TAGS,
        DATED,
        "release_date,recapture_date|1-Mar-20,15-Apr-20|1-Mar-20,2-Jan-21",
    ),
    "ages across": (CURVE, YEARLY, "Year,Age 1,Age 2,3,age_4+|2000,50,30,10,6|2001,40,20,9,3"),
    "years across": (CURVE, YEARLY, "age,2000,2001|1,50,40|2,30,20|3,10,9|4+,6,3|Total,96,72"),
    "catch at age": (
        COHORTS,
        f"{CLASSES}|1997,2000,5,1|2000,2002,8,1",
        "year,effort,2,3|2000,1,90,5|2001,2,70,80|2002,1,8,20",
    ),
    "ages for cohorts": (
        COHORTS,
        CLASSES,
        "year,age,catch,effort|2000,2,90,1|2001,2,70,2|2001,3,80,2|2002,3,20,1",
    ),
}


@pytest.mark.parametrize(("model", "clean", "other"), SAME.values(), ids=SAME)
def test_the_same_data(read, model, clean, other):
    pd.testing.assert_frame_equal(read(model, other).data, read(model, clean).data)


def test_ways_to_give_the_number_released(read):
    def counts(text, **options):
        return list(
            read(TAGS, text, overdispersion=False, **options).program().data["observed_recovered"]
        )

    assert counts(TIMES, released=5) == counts(f"{TIMES}|NA|NA", released="rows") == [3, 2]
    assert counts("id,time_at_large|a,1|b,|c,2|d,", released="rows") == [2, 2]
    by_column = counts("release,released,time_at_large|a,9,1|a,,2|b,7,")
    assert (
        by_column
        == counts("release,time_at_large|a,1|a,2", released={"a": 9, "b": 7})
        == [2, 0, 7, 7]
    )


def test_ways_to_give_effort(read):
    def intervals(text, **options):
        return (
            read(TAGS, text, **options)._design.intervals[["start", "length", "effort"]].to_numpy()
        )

    wanted = [[0, 1.5, 2], [1.5, 1.5, 5]]
    table = pd.DataFrame({"from": [0, 1.5], "to": [1.5, 3], "effort": [2, 5]})
    for options in (
        {"effort": [2, 5], "duration": 3},
        {"effort": {0: 2, 1.5: 5}, "end": 3},
        {"effort": table},
    ):
        np.testing.assert_allclose(intervals(TIMES, **options), wanted)
    months = "months_at_large|6|15|24"
    np.testing.assert_allclose(
        intervals(months, effort={0: 2, 18: 5, 36: 0}, time_unit="months"), wanted
    )
    seasons = pd.DataFrame(
        {"start": ["2020-01-01", "2021-01-01"], "end": ["2020-04-15", "2021-01-10"], "effort": 1}
    )
    np.testing.assert_allclose(
        intervals(DATED, effort=seasons)[:, :2] * 365.25, [[0, 45.5], [305.5, 10]]
    )


def test_effort_by_calendar_year_goes_with_dates(read):
    wanted = read(TAGS, DATED, effort={"2020-01-01": 2, "2021-01-01": 5}, end="2021-12-31").options
    for effort in ({2020: 2, "2021": 5}, pd.DataFrame({"year": [2020, 2021], "effort": [2, 5]})):
        assert read(TAGS, DATED, effort=effort, end=2021).options == wanted


def test_weeks_that_run_into_a_new_year_keep_their_order(read):
    with pytest.warns(bf.AssessmentWarning, match="'week' starts again"):
        model = read(DEPLETION, "week,catch,effort|51,90,2|52,50,2|1,31,2|2,12,1")
    pd.testing.assert_frame_equal(model.data, read(DEPLETION, REMOVED).data)


def test_plus_group_and_first_age(read):
    options = read(CURVE, "age,count|0,3|1,50|2,30|3,10|4+,60").options
    assert (options["first_age"], options["plus_group"]) == (2, 4)
    assert read(CURVE, AGES, first_age="peak").options["first_age"] == 1


WARNINGS = {
    "0 is taken, for the release of 1960 in 1961": (GROUPS, LONG.replace("100,5", "100,"), {}),
    "1 fish have no age": (CURVE, "age,year|1,2000|1,2000|,2000|2,2000|3,2000|4,2000", {}),
    "taken as weights.*catch rates": (DEPLETION, REMOVED.replace("90", "90.5"), {}),
    "sum of the others": (DEPLETION, f"{REMOVED}|183,7", {}),
}


@pytest.mark.parametrize("message", WARNINGS)
def test_doubts_are_named(read, message):
    model, text, options = WARNINGS[message]
    with pytest.warns(bf.AssessmentWarning, match=message):
        read(model, text, **options)


ERRORS = {
    "count as never recovered": (TAGS, f"{TIMES}|NA", {"released": 50}),
    "more than one row.*: a": (TAGS, "tag,time_at_large|a,1|a,2", {}),
    "has no effort": (DEPLETION, "catch|90|50|31", {}),
    "What share of the tags": (TAGS, TIMES, {"released": 50, "reporting_rate": None}),
    "tags that are caught is reported": (GROUPS, LONG, {"reporting_rate": None}),
    "depend on which way": (TAGS, "time_at_large" + "|0|0|1|1|2" * 2, {}),
    "look raised": (CURVE, "age,count|1,1865|2,1119|3,373|4,224|5,37|6,0", {"last_age": 6}),
    "has no recoveries. Without any": (TAGS, "time_at_large", {"released": 50}),
    "more recoveries than releases: 3 tags": (TAGS, TIMES, {"released": 2}),
    "row 3.*before the release": (TAGS, DATED.replace("2021-01", "2020-01"), {}),
    "row 2.*-0.5 puts the recapture before": (TAGS, TIMES.replace("0.5", "-0.5"), {}),
    "row 4.*after the study's end": (TAGS, TIMES, {"duration": 1.5}),
    "row 3.*when there was no fishing": (TAGS, TIMES, {"effort": {0: 1, 1: 0, 1.5: 1}}),
    "which is the day": (TAGS, "release_date,recapture_date|01/03/2020,02/04/2020", {}),
    "State their unit": (TAGS, "time_at_large|100|340", {}),
    "unit of the other times": (TAGS, "days_at_large|100|340", {"duration": 2}),
    "Make them agree": (TAGS, "days_at_large|100|340", {"time_unit": "weeks"}),
    'say released="rows"': (TAGS, f"{TIMES}|NA", {}),
    "every row has a recapture": (TAGS, TIMES, {"released": "rows"}),
    "one number released won't do": (TAGS, "release,time_at_large|a,1|b,2", {"released": 9}),
    "must name each release": (TAGS, "release,time_at_large|a,1|b,2", {"released": {"a": 9}}),
    "starts before the first release": (
        TAGS,
        "release_year,time_at_large|1990,1",
        {"effort": {0: 1, 1: 2}},
    ),
    "overlaps": (
        TAGS,
        TIMES,
        {"effort": pd.DataFrame({"start": [0, 1], "end": [2, 3], "effort": 1})},
    ),
    "must be one, such as": (TAGS, DATED, {"end": 3}),
    "after the mixing delay": (TAGS, TIMES, {"mixing_delay": 30}),
    "only with the number released": (TAGS, TIMES, {"reporting_rate": 0.5}),
    "is a proportion": (TAGS, TIMES, {"released": 9, "reporting_rate": 80}),
    "both as an option": (TAGS, TIMES, {"M": 0.2, "priors": {"M": 0.3}}),
    "Valid names: F, M": (TAGS, TIMES, {"released": 9, "priors": {"q": 0.3}}),
    "104 tags of 1960 came back": (GROUPS, LONG.replace("100,9", "100,99"), {}),
    "not rates": (GROUPS, LONG.replace(",9", ",0.09"), {}),
    "row 5.*before their release": (GROUPS, f"{LONG}|1961,1960,80,2", {}),
    "no count for 1962": (GROUPS, f"{LONG}|1961,1963,80,2", {}),
    "differs from this release": (GROUPS, LONG.replace("1961,100", "1961,91"), {}),
    "when effort is 0": (GROUPS, LONG, {"effort": {1960: 1, 1961: 0}}),
    "data.csv has no recoveries": (GROUPS, "year,released,1,2|1,50,0,0", {}),
    "All fish are of one age": (CURVE, "age|3|3|3", {"first_age": 3}),
    "no fish from age 4 on": (CURVE, "age|3|3|3", {}),
    "0.5 is not a whole number": (CURVE, "age,count|1,0.5|2,0.3|3,0.2", {}),
    "holds percentages": (CURVE, "age,count (%)|1,50|2,30|3,20", {}),
    "lists each age once": (CURVE, "age,proportion|1,0.5|2,0.3|3,0.2", {}),
    "has no 'count' column": (CURVE, "age|1|2|3|4|5|6", {}),
    "differs from the option": (GROUPS, "year,released,effort,1|1,50,2,9", {"effort": [3]}),
    "older than the plus group": (CURVE, AGES.replace("3,", "3+,"), {}),
    "30 tags share a row": (TAGS, "time_at_large,count|1,30|2,12", {}),
    "1096 is too long": (TAGS, DATED, {"duration": 1096}),
    "needs the headers start": (TAGS, TIMES, {"effort": pd.DataFrame({"month": [1], "effort": 2})}),
    "is a rate": (DEPLETION, REMOVED.replace("catch", "catch (fish/hour)"), {}),
    "Every removal counts": (DEPLETION, REMOVED.replace("50", ""), {}),
    "two or more periods": (DEPLETION, "catch,effort|90,2", {}),
    "below the total catch": (DEPLETION, REMOVED, {"priors": {"N0": 100}}),
    "effort is 0, but": (DEPLETION, REMOVED.replace("50,2", "50,0"), {}),
    "1999 has no row for 2002": (COHORTS, CLASSES.replace("2002", "2003"), {}),
    "No year class has catches": (COHORTS, "cohort,year,catch,effort|1,1,9,1|2,2,9,2", {}),
}


@pytest.mark.parametrize("message", ERRORS)
def test_errors_name_the_cause(read, message):
    model, text, options = ERRORS[message]
    with pytest.raises(bf.InputError, match=message):
        read(model, text, **options)
