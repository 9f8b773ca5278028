"""Detection finds each model, decodes it as if it had been named, and finds nothing in other traffic."""

import re

import pytest
from device_checks import cycles, named, on, sources, spaced, together
from device_traffic import MODELS, OPTICAL, canopen, diagnostics, noise, traffic, vehicle
from polars.testing import assert_frame_equal
from support import CORPUS, Output, candump, canmill, decode, needs_corpus


def apart(models, **options):
    """Each model on a channel of its own, named after it, so that one run tries them all."""
    return together(*(on(model, traffic(model, **options)) for model in models))


def found(output):
    return {source["settings"]["channel"]: source["model"] for source in output.summary["sources"]}


def hints(output):
    """The options that the warnings propose."""
    proposed = (re.search(r"add (--device \S+)", warning) for warning in output.summary["warnings"])
    return [match[1].split() for match in proposed if match]


def check_all_found(output, models):
    assert found(output) == {model: model for model in models}
    assert (output.summary["frames"]["unmatched"], hints(output)) == (0, [])


@pytest.mark.parametrize(
    "options",
    [{}, {"count": 3}, {"moving": False}, {"padding": b"\0"}, {"padding": b"\xaa"}],
    ids=["plain", "three cycles", "standstill", "padded with 0", "padded with 0xAA"],
)
def test_all_models_are_found_and_decoded_as_if_named(tmp_path, options):
    frames = apart(MODELS, **options)
    detected = decode(tmp_path, frames)
    check_all_found(detected, MODELS)
    given = named(tmp_path, frames, *(f"{model},channel={model}" for model in MODELS))
    for name, source in sources(given).items():
        assert sources(detected)[name]["tables"] == source["tables"] != {}
        assert (source["detected"], sources(detected)[name]["detected"]) == (False, True)
        for table in source["tables"]:
            assert_frame_equal(detected.table(name, table), given.table(name, table), check_exact=True)
    assert_frame_equal(detected.events(), given.events())


def test_all_models_are_found_without_times(tmp_path):
    lines = []
    for _, frame, channel in apart(MODELS):
        identifier, data = frame.split("#")
        shown = (
            "[0]  remote request" if data == "R" else f"[{len(data) // 2}]  {bytes.fromhex(data).hex(' ')}"
        )
        lines.append(f"  {channel}  {identifier}   {shown}\n")
    log = tmp_path / "screen.log"
    log.write_text("".join(lines))
    check_all_found(decode(tmp_path, log), MODELS)


def test_all_models_are_found_when_they_first_speak_late_on_standard_input(tmp_path):
    background = [(n / 1000, f"{0x120 + n % 40:X}#{n:016X}", MODELS[n % 10]) for n in range(150_000)]
    canmill("decode", "-", "-o", tmp_path, input=candump(together(background, apart(MODELS, start=135))))
    (folder,) = tmp_path.iterdir()
    output = Output(folder)
    assert found(output) == {model: model for model in MODELS}
    assert output.summary["frames"]["unmatched"] == len(background)


@pytest.mark.parametrize(
    ("models", "options"),
    [
        (OPTICAL, {"extended": True}),
        ([*OPTICAL[:4], "temposonics-c207", "usboard-uss4"], {"base": 0x234}),
        ([*OPTICAL[:4], "temposonics-c207", "usboard-uss4"], {"base": 0x1234, "extended": True}),
    ],
)
def test_moved_and_extended_ids(tmp_path, models, options):
    check_all_found(decode(tmp_path, apart(models, **options)), models)


def test_several_of_a_model_are_numbered_as_they_first_speak(tmp_path):
    bases = [0x500, 0x7FA, 0x503]
    output = decode(
        tmp_path, together(*(traffic("correvit-s", base=b, start=n / 99) for n, b in enumerate(bases)))
    )
    places = {name: source["settings"]["id"] for name, source in sources(output).items()}
    assert places == {"correvit-s": "0x500", "correvit-s-2": "0x7FA", "correvit-s-3": "0x503"}


def test_a_c207_is_found_with_its_byte_order_and_its_frames_before_the_replies(tmp_path):
    polled = ["181#01 01 01 02 03 04 05 06", "281#00"]
    output = decode(tmp_path, cycles([polled, ["7E9#01 01 81 01", "7E9#01 03 81 02"], polled]))
    assert output.table("temposonics-c207", "positions")["position_1_counts"].to_list() == [0x030201] * 2
    assert output.summary["frames"]["unmatched"] == 0


def test_detection_is_off_once_a_source_is_given_and_leaves_its_ids_alone(tmp_path):
    frames = together(traffic("correvit-s"), traffic("dun-s2-15"))
    assert list(sources(decode(tmp_path, frames, "--device", "own=correvit-l"))) == ["own"]
    assert list(sources(decode(tmp_path, frames, "--device", "own=correvit-l", "--detect"))) == [
        "own",
        "dun-s2-15",
    ]


DOUBTFUL = {
    "correvit-s": traffic("correvit-s", 1),
    "correvit-h-ce": traffic("correvit-h-ce", 1),
    "correvit-lf": traffic("correvit-lf", base=0x300),
    "correvit-sf": traffic("correvit-sf", 2),
    "temposonics-c207": traffic("temposonics-c207")[2:],
    "usboard-uss4": traffic("usboard-uss4", 1),
    "dun-s2-15": traffic("dun-s2-15", 1),
    "electrak-hd-sy2": [frame for frame in traffic("electrak-hd-sy2", moving=False) if "007#" in frame[1]],
}


def test_doubt_decodes_nothing_and_gives_options_that_work(tmp_path):
    frames = together(*(on(model, frames) for model, frames in DOUBTFUL.items()))
    output = decode(tmp_path, frames)
    assert (found(output), len(hints(output))) == ({}, len(DOUBTFUL))
    check_all_found(decode(tmp_path, frames, *(word for hint in hints(output) for word in hint)), DOUBTFUL)


def test_pasted_hints_keep_what_was_detected_and_do_not_collide(tmp_path):
    frames = together(*(traffic("correvit-lf", base=base) for base in [0x7FA, 0x300, 0x310]))
    output = decode(tmp_path, frames)
    assert all("--detect" in warning for warning in output.summary["warnings"])
    pasted = decode(tmp_path, frames, "--detect", *(word for hint in hints(output) for word in hint))
    places = {name: source["settings"]["id"] for name, source in sources(pasted).items()}
    assert places == {"correvit-lf": "0x7FA", "correvit-lf-2": "0x300", "correvit-lf-3": "0x310"}


def blank(*identifiers):
    return cycles([[f"{identifier}#0000000000000000" for identifier in identifiers]] * 40)


FOREIGN = {
    "diagnostics": lambda: diagnostics(rounds=2),
    "diagnostics without padding": lambda: diagnostics(rounds=2, paddings=(None,)),
    "canopen": canopen,
    "vehicles": lambda: together(*(on(f"can{seed}", vehicle(seed)) for seed in range(40))),
    "noise": lambda: noise(1),
    "zeros": lambda: blank("006", "007", "00A", "00B", "610", *(f"00000{n}" for n in [100, 101, 300, 301])),
    "one fast sender": lambda: together(spaced(*["007#E803050000000000"] * 200, step=0.02), blank("601")),
}


@pytest.mark.parametrize("kind", FOREIGN)
def test_nothing_is_found_in_other_traffic(tmp_path, kind):
    output = decode(tmp_path, FOREIGN[kind]())
    assert (found(output), hints(output)) == ({}, [])


@needs_corpus
@pytest.mark.parametrize("drive", ["car", "gnss-imu", "truck"])
def test_nothing_is_found_in_real_drives(tmp_path, drive):
    output = decode(tmp_path, CORPUS / "drives" / f"{drive}.log")
    assert (found(output), hints(output)) == ({}, [])
