import json

from tests.support.service import problem


def send(api, text, route="vintages", merge=None, **options):
    fields = {"options": json.dumps(options)} | ({"merge": merge} if merge else {})
    return api.http.post(f"/v1/datasets/x/{route}", files={"file": text.encode()}, data=fields)


def yearly(title, first, *values):
    return f"period,{title}\n" + "".join(f"{first + at},{x}\n" for at, x in enumerate(values))


def values(api, vintage):
    series = api.http.get(f"/v1/datasets/x/vintages/{vintage}").json()["series"]
    return {name: item["values"] for name, item in series.items()}


def test_a_preview_shows_all_and_stores_nothing(api):
    seen = send(api, "統計期,失業率(%)\n112年1月,3.5%\n", "preview").json()
    assert seen["series"]["失業率(%)"]["periods"] == ["2023-01"]
    assert seen["notes"] == [
        "Years were read as ROC years.",
        "Per cent signs were dropped, so 3% is 3.",
    ]
    assert seen["suggested_names"] == {"失業率(%)": "unemployment_rate"}
    assert seen["differences"][0]["status"] == "added"
    assert api.http.get("/v1/datasets").json()["items"] == []
    assert "Did you mean 'calendar'" in problem(send(api, "", calender="roc"), 422, "bad-request")


def test_files_merge_and_names_are_remembered(api):
    send(api, yearly("總指數", 2020, 100, 101), names={"總指數": "cpi"})
    send(api, "period,總指數,食物\n2020Q1,7,8\n", merge="values")
    third = send(api, yearly("總指數", 2021, 101.2, 103), merge="values")
    assert "總指數 as cpi" in third.json()["notes"][0]
    assert values(api, 3) == {"cpi": [100, 101.2, 103], "總指數": [7], "食物": [8]}
    assert values(api, 1) == {"cpi": [100, 101]}
    assert send(api, yearly("總指數", 2022, 103), merge="values").status_code == 200
    (change,) = api.http.get("/v1/datasets/x/differences").json()["series"]
    assert (change["name"], change["new_periods"], change["warning"]) == ("cpi", "2022", None)
    assert change["revisions"] == [{"period": "2021", "old": 101, "new": 101.2}]
    back = api.http.get("/v1/datasets/x/differences", params={"old": 3, "new": 1}).json()["series"]
    assert [(x["status"], x["lost_periods"]) for x in back][:2] == [
        ("changed", "2022"),
        ("removed", "2020Q1"),
    ]


def test_the_same_bytes_read_another_way_are_a_new_vintage(api):
    replies = [send(api, "period,a\n20Q1,1\n", calendar=x) for x in ("roc", "roc", "western")]
    assert [reply.status_code for reply in replies] == [201, 200, 201]


def test_a_new_base_is_flagged_and_never_spliced(api):
    send(api, yearly("cpi", 2016, 100, 101, 102, 103, 104, 105))
    rebased = yearly("cpi", 2018, 97.14, 98.1, 99.05, 100, 102)
    assert "been rebased" in problem(send(api, rebased, merge="values"), 422, "bad-merge")
    assert "annual in the dataset" in problem(
        send(api, "period,cpi\n2020Q1,1", merge="values"), 422, "bad-merge"
    )
    assert "0.9524 times" in send(api, rebased, merge="series").json()["notes"][0]
    assert len(values(api, 2)["cpi"]) == 5
    assert "changed its unit" in send(api, yearly("cpi", 2021, 0.1, 0.102)).json()["notes"][0]


def test_two_untitled_series_are_not_taken_for_one(api):
    send(api, yearly("value", 2020, 1, 2))
    other = yearly("value", 2021, 2.1, 3)
    assert "another series" in problem(send(api, other, merge="values"), 422, "bad-merge")
    send(api, other, merge="values", names={"value": "value"})
    assert values(api, 2) == {"value": [1, 2.1, 3]}


def test_an_overlap_too_short_to_show_a_new_base_is_noted(api):
    send(api, yearly("cpi", 2018, 100, 102, 104, 106))
    rebased = send(api, yearly("cpi", 2020, 98.1, 100, 102), "preview", merge="values")
    assert "all changed" in rebased.json()["notes"][0]
    revised = send(api, yearly("cpi", 2020, 104, 106.1, 108), "preview", merge="values")
    assert revised.json()["notes"] == []
