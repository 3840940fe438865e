import base64
import csv
import errno
import io
import json
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import unquote

import edfio
import numpy as np
import pytest

from somnode.formats import corrections
from somnode.formats.reading import read, read_hypnogram
from somnode.hht.decompose import eemd
from somnode.viewer import packing
from somnode.wavelets.denoise import denoise
from somnode.workflows.analyze import analyze

NIGHT = "api/nights/0"


def values(trace):
    return np.frombuffer(base64.b64decode(trace["uv"]), "<f4")


@pytest.fixture
def client(serve, nights):
    return serve(nights / "night.edf")


def test_the_overview_is_what_analyze_finds(client, nights):
    analysis, night = analyze(nights / "night.edf"), client.get(NIGHT).json()
    assert night["stages"] == analysis.hypnogram.stages
    spindles = next(lane for lane in night["events"] if lane["kind"] == "spindle")
    assert sum(spindles["counts"]) == analysis.events.count("spindle") > 0
    assert night["spectrogram"]["shape"][1] == len(night["clock_s"]) == 80
    assert night["clock_s"][2] == 23 * 3600 + 60


def test_a_page_holds_the_epochs_own_microvolts(client, sleeper):
    page = client.get(f"{NIGHT}/epochs/40", params={"filter": 0}).json()
    true_uv = sleeper.channel("O1").samples[40 * 7500 : 41 * 7500]
    shown_uv = values(page["traces"][1]["trace"]) + np.median(true_uv)
    assert (shown_uv.min(), shown_uv.max()) == pytest.approx(
        (true_uv.min(), true_uv.max()), abs=0.2
    )
    assert shown_uv.argmax() / len(shown_uv) == pytest.approx(true_uv.argmax() / 7500, abs=0.001)
    assert [it["name"] for it in page["rhythms"]] == ["delta", "theta", "alpha", "beta", "gamma"]


def test_thinning_a_trace_keeps_a_spike_of_one_sample():
    samples = np.zeros(30_000)
    samples[[12_345, 20_001]] = 99, -77
    thinned = values(packing.trace(samples, 1000))
    assert (len(thinned), thinned.max(), thinned.min()) == (3000, 99, -77)


def test_the_cleaned_page_is_what_denoise_gives(client, nights):
    analysis = analyze(nights / "night.edf")
    epoch = int(max(analysis.events.of("blink"), key=lambda e: e.amplitude_uv).onset_s // 30)
    cleaned = denoise(analysis.night.raw, hypnogram=analysis.hypnogram).channel("C3")
    samples = cleaned.samples[epoch * 7500 : (epoch + 1) * 7500]
    expected = values(packing.trace(samples - np.median(samples), 250))

    def distance(clean):
        page = client.get(f"{NIGHT}/epochs/{epoch}", params={"filter": 0, "clean": clean}).json()
        return np.median(
            np.abs(values(page["traces"][0]["trace"]) - expected).reshape(30, -1), 1
        ).max()

    assert distance(clean=1) < 0.25 * distance(clean=0)


def test_the_modes_are_those_of_eemd_with_the_pages_settings(client, nights):
    settings = {"trials": 4, "noise": 0.3}
    answer = client.get(f"{NIGHT}/epochs/40/modes", params=settings).json()
    samples = read(nights / "night.edf").channel("C3").samples[40 * 7500 : 41 * 7500]
    peaks_uv = np.abs(eemd(samples, **settings, seed=0).imfs).max(axis=1)
    shown_uv = [lane["trace"]["peak_uv"] for lane in answer["modes"][1:-1]]
    assert shown_uv[:5] == pytest.approx(peaks_uv[:5], rel=0.02)
    assert answer["title"] == "EEMD of C3, epoch 40"


def test_a_correction_is_saved_beside_the_recording_and_flows_everywhere(
    client, nights, somnode_cli, tmp_path
):
    path = nights / "night.edf"
    recorded, before = path.read_bytes(), client.get("nights/0/summary.json").json()
    answer = client.put(f"{NIGHT}/epochs/2/stage", params={"stage": "R"}).json()
    assert (answer["stages"][2], answer["manual"]) == ("R", [2])
    assert answer["figures"]["Latency"].startswith("1.0")
    assert (corrections.load(path), path.read_bytes()) == ({2: "R"}, recorded)

    summary = client.get("nights/0/summary.json").json()
    assert summary["sleep"]["rem_min"] == before["sleep"]["rem_min"] + 0.5
    assert summary["staging"]["manual_epochs"] == [2]
    assert summary["sleep"] == json.loads(somnode_cli("stats", path, "--json")[1])["sleep"]
    row = list(csv.DictReader(io.StringIO(client.get("nights/0/hypnogram.csv").text)))[2]
    assert (row["stage"], row["manual"]) == ("R", "1")
    assert "1 epoch was corrected manually" in client.get("nights/0/report.html").text
    assert somnode_cli("export", path, tmp_path / "out.edf")[0] == 0
    exported = read_hypnogram(tmp_path / "out.edf")
    assert (exported.stages[2], exported.manual) == ("R", {2})


def test_undo_steps_back_through_corrections_and_their_removal(client, nights):
    original = client.get(NIGHT).json()["stages"]
    for stage in ("N3", "R"):
        client.put(f"{NIGHT}/epochs/5/stage", params={"stage": stage})
    assert client.delete(f"{NIGHT}/epochs/5/stage").json()["stages"] == original
    undone = [client.post(f"{NIGHT}/undo").json() for _ in range(4)]
    assert [answer["stages"][5] for answer in undone] == ["R", "N3", original[5], original[5]]
    assert [answer["epoch"] for answer in undone] == [5, 5, 5, None]
    assert not corrections.path_for(nights / "night.edf").exists()


def test_an_earlier_correction_can_be_taken_back_to_the_models_stage(serve, nights):
    corrections.save(nights / "night.edf", {0: "N3"})
    client = serve(nights / "night.edf")
    assert client.get(NIGHT).json()["stages"][0] == "N3"
    assert client.delete(f"{NIGHT}/epochs/0/stage").json()["stages"][0] == "W"


def test_a_correction_that_cannot_be_saved_is_refused(client, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr(corrections, "save", refuse)
    answer = client.put(f"{NIGHT}/epochs/5/stage", params={"stage": "R"})
    assert "Read-only file system. Copy the recording" in answer.json()["error"]
    assert client.get(NIGHT).json()["manual"] == []


def test_a_wrong_request_gets_its_reason(client):
    for method, address, reason in [
        ("GET", "epochs/80", "Give 0 to 79"),
        ("GET", "epochs/1?channel=-1", "no channel -1"),
        ("GET", "epochs/1/modes?trials=many", "Give a whole number"),
        ("GET", "epochs/1/modes?trials=99999", "use somnode hht"),
        ("GET", "epochs/1/modes?noise=nan", "Noise is nan"),
        ("GET", "epochs/1/modes?method=memd", "Use emd, eemd or ceemdan"),
        ("PUT", "epochs/1/stage?stage=N4", "not a stage"),
    ]:
        answer = client.request(method, f"{NIGHT}/{address}")
        assert (answer.status_code, reason in answer.json()["error"]) == (422, True), address


def test_a_night_that_has_grown_is_read_again(serve, nights):
    path = nights / "features.somn"
    whole = path.read_bytes()
    path.write_bytes(whole[: len(whole) // 2])
    client = serve(path)
    night = client.get(NIGHT).json()
    assert len(night["stages"]) < 45
    assert "read up to the cut" in night["notes"][0]
    path.write_bytes(whole)
    assert len(client.get(NIGHT).json()["stages"]) == 80


def test_in_a_folder_a_night_is_shown_with_the_hypnogram_beside_it(serve, nights):
    (nights / "night.hypnogram.txt").write_text("N3\n" * 80)
    assert set(serve(nights).get("api/nights/2/glance").json()["stages"]) == {"N3"}


def test_a_folder_is_read_with_the_given_coding(serve, nights):
    (nights / "night.hypnogram.txt").write_text("0\n" * 10 + "4\n" * 70)
    assert serve(nights, coding="rk").get("api/nights/2/glance").json()["stages"][20] == "N3"


def test_raw_is_raw_where_the_analysis_is_of_the_cleaned_signal(client, serve, nights, tmp_path):
    blinks = next(it for it in client.get(NIGHT).json()["events"] if it["kind"] == "blink")
    page, cleaning = (
        f"{NIGHT}/epochs/{np.argmax(blinks['counts'])}",
        serve(nights / "night.edf", clean=True),
    )
    assert cleaning.get(page).json()["traces"] == client.get(page).json()["traces"]
    assert cleaning.get(f"{page}?clean=1").json()["traces"] != client.get(page).json()["traces"]
    modes = f"{page}/modes?method=emd"
    assert cleaning.get(modes).json()["modes"] == client.get(modes).json()["modes"]
    (tmp_path / "out.edf").write_bytes(cleaning.get("nights/0/night.edf").content)
    exported, recorded = (
        read(it).channel("C3") for it in (tmp_path / "out.edf", nights / "night.edf")
    )
    np.testing.assert_allclose(exported.samples, recorded.samples, atol=0.1)


def test_an_edited_hypnogram_is_the_same_on_the_page_and_in_the_export(serve, nights):
    scored = nights / "scored.txt"
    scored.write_text("N2\n" * 80)
    client = serve(nights / "features.somn", hypnogram=scored)
    before = client.get(NIGHT).json()
    client.get("nights/0/hypnogram.csv")
    client.put(f"{NIGHT}/epochs/0/stage?stage=W")
    scored.write_text("N3\n" * 80)
    assert client.get(f"{NIGHT}/state").json()["revision"] != before["revision"]
    rows = csv.DictReader(io.StringIO(client.get("nights/0/hypnogram.csv").text))
    night = client.get(NIGHT).json()
    assert night["stages"] == [row["stage"] for row in rows] == ["W", *["N3"] * 79]
    assert night["can_undo"]


@pytest.mark.parametrize(
    ("name", "saved_as", "channels"),
    [("night.edf", "night-staged.edf", 3), ("features.somn", "features-stages.edf", 0)],
)
def test_the_night_is_exported_as_edf_with_its_corrected_stages(
    serve, nights, tmp_path, name, saved_as, channels
):
    client, path = serve(nights / name), tmp_path / saved_as
    stages = client.put(f"{NIGHT}/epochs/2/stage?stage=R").json()["stages"]
    answer = client.get("nights/0/night.edf")
    assert answer.headers["Content-Disposition"].endswith(f"''{saved_as}")
    path.write_bytes(answer.content)
    assert (read_hypnogram(path).stages, read_hypnogram(path).manual) == (stages, {2})
    assert edfio.read_edf(path).num_signals == channels
    assert ("no raw signal" in client.get(NIGHT).json()["downloads"][0]["note"]) == (not channels)


def test_each_download_has_the_nights_name(serve, nights):
    (nights / "site").mkdir()
    (nights / "features.somn").rename(nights / "site" / 'Zoë "1".somn')
    client = serve(nights)
    for name in client.get("api/session").json()["files"]:
        named = client.get(f"nights/2/{name}").headers["Content-Disposition"].split("''")[1]
        assert unquote(named) == f'site-Zoë "1"-{name}'


def test_a_recordings_own_stages_are_offered(client, serve, tmp_path):
    client.put(f"{NIGHT}/epochs/2/stage?stage=R")
    (tmp_path / "own.edf").write_bytes(client.get("nights/0/night.edf").content)
    assert client.get(NIGHT).json()["whose"]["other"] == ""
    own = serve(tmp_path / "own.edf", events=False)
    assert own.get(NIGHT).json()["whose"]["other"] == "scorer"
    assert own.get(f"{NIGHT}?stages=scorer").json()["stages"][2] == "R"


def test_a_tab_undoes_only_its_own_corrections(serve, nights):
    client = serve(nights / "features.somn")
    for tab, epoch, stage in (("a", 1, "R"), ("a", 2, "R"), ("b", 3, "R"), ("b", 2, "N3")):
        client.put(f"{NIGHT}/epochs/{epoch}/stage?stage={stage}&tab={tab}")
    assert "corrected elsewhere" in client.post(f"{NIGHT}/undo?tab=a").json()["error"]
    assert client.post(f"{NIGHT}/undo?tab=a").json()["manual"] == [2, 3]
    assert client.post(f"{NIGHT}/redo?tab=b").json()["epoch"] is None
    client.post(f"{NIGHT}/redo?tab=a")
    assert corrections.load(nights / "features.somn") == {1: "R", 2: "N3", 3: "R"}


def test_two_viewers_that_correct_at_once_lose_nothing(serve, nights):
    clients = [serve(nights / "features.somn") for _ in range(2)]
    with ThreadPoolExecutor(4) as pool:
        pool.map(lambda e: clients[e % 2].put(f"{NIGHT}/epochs/{e}/stage?stage=R"), range(40))
    assert corrections.load(nights / "features.somn") == dict.fromkeys(range(40), "R")


def test_what_reading_warns_of_is_said_once_on_the_page_and_in_the_report(serve, nights):
    path = nights / "features.somn"
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    client = serve(path)
    for _ in ("as it is", "corrected"):
        assert " ".join(client.get(NIGHT).json()["notes"]).count("read up to the cut") == 1
        assert client.get("nights/0/report.html").text.count("read up to the cut") == 1
        client.put(f"{NIGHT}/epochs/2/stage?stage=R")
